"""Spanning forests: found in a graph, or made by mating trees."""
