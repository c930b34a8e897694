"""A layout gives a Drawing, which is pure geometry. The painters put it on a page."""

from typing import NamedTuple

LABELS = ("none", "legs", "vertices", "edges", "momenta")
"""How much is labelled. Each level but the last holds those before it."""


class Style(NamedTuple):
    """What the user chose for the pictures. With no `labels`, those follow what is drawn.

    Beside a formula they may also be "times", which label the edges. Beside σ and α, a map also
    has the numbers of its `half_edges`. In an equation of pictures the legs have their
    `names_below`, where no sign can be read as standing between two of them.
    """

    labels: str | None = None
    incoming: int | None = None
    half_edges: bool = False
    names_below: bool = False
