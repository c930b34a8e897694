"""Results as text, LaTeX, JSON or pictures, on a stream or in files."""
