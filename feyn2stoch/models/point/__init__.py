"""Zero dimensions, where A is the number m²."""
