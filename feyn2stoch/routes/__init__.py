"""The routes to a series. Each says what stops it, what it costs, and what its terms are."""
