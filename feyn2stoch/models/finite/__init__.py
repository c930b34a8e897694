"""A field on finitely many sites: a periodic lattice, or any positive matrix from a file."""
