"""The flow of an action."""
