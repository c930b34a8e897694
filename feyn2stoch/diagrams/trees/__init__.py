"""The rooted trees that solve a differential equation."""
