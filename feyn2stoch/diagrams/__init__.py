"""Integers only. Graphs, maps, forests and trees, with their generators and counts."""
