"""A square matrix, as people's programs save it."""
