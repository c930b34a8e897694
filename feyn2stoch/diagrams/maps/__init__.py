"""Combinatorial maps: those over a graph, their number, their genus, and Wick's pairings."""
