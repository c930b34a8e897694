"""Fields with indices, and the sum over the indices of a graph."""
