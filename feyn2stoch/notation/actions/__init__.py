"""A user's own theory: a typed action, or a file."""
