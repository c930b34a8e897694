"""One graph: its vertices and edges, its blocks, and its symmetries."""
