"""A layout gives a Drawing, which is pure geometry. The painters put it on a page."""

LABELS = ("none", "legs", "vertices", "edges")
"""How much is labelled. Each level holds those before it."""
