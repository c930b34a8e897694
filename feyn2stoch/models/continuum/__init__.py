"""A = −Δ + m² + Ω²x² in d dimensions, in all space or on a torus."""
