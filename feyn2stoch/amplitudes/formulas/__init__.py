"""A formula as data, and the ways to write it: for people, for programs and for SymPy."""
