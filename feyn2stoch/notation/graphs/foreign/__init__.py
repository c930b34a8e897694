"""The notations of other programs."""
