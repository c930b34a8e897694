"""The flow of an action or an equation, its fixed points, and their exponents."""
