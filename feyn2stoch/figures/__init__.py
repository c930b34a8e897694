"""A layout gives a Drawing, which is pure geometry. The painters put it on a page."""
