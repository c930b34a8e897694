"""A theory, however it was typed: its fields, its free part, its noise and its vertices."""
