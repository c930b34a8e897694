"""A series by each route, how far each route goes, and the sum at a coupling."""
