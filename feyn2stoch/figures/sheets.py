"""Many panels as a sheet: a section for each order, with numbered items on a grid."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain, groupby, islice
from math import ceil
from typing import NamedTuple

from feyn2stoch.figures.drawing import Ink, Text
from feyn2stoch.figures.fields import inks_in
from feyn2stoch.figures.panels import Cell, Panel, legend_of

SIGN_SCALE = 1.25  # signs and numbers between pictures, against labels
_GRID_GAP = 0.5
_USUAL_WIDTH = 0.85  # the part of a section's pictures that fit in one column


class Section(NamedTuple):
    """Each panel comes with its number in the listing, or with none if it is alone."""

    heading: Text | None
    items: list[tuple[Text | None, Panel]]

    @property
    def column(self) -> float:
        """The width of a column. A wider picture takes several."""
        widths = sorted(cell_width(p.cells[0]) for _, p in self.items if not p.equation)
        if not widths:
            return 0
        usual = widths[int(_USUAL_WIDTH * len(widths))]
        return (widths[-1] if widths[-1] < 1.3 * usual else usual) + _GRID_GAP


def sections(panels: Iterable[Panel]) -> Iterator[Section]:
    """If fields are drawn, the last one is their legend."""
    inks: set[Ink] = set()
    for section in _by_order(panels):
        inks |= inks_in(cell.drawing for _, panel in section.items for cell in panel.cells)
        yield section
    if inks:
        yield Section(None, [(None, legend_of(inks))])


def _by_order(panels: Iterable[Panel]) -> Iterator[Section]:
    numbered = enumerate(panels, 1)
    if len(first := list(islice(numbered, 2))) < 2:
        yield Section(None, [(None, panel) for _, panel in first])
        return
    for order, items in groupby(chain(first, numbered), key=lambda item: item[1].order):
        heading = None if order is None else Text(f"Order {order}")
        yield Section(heading, [(Text(f"{number}."), panel) for number, panel in items])


def sign_width(sign: Text | None) -> float:
    return SIGN_SCALE * (0.17 * len(sign.plain) + 0.2) if sign else 0


def picture_width(cell: Cell) -> float:
    return max(cell.drawing.size.real, cell.caption.size.real if cell.caption else 0)


def cell_width(cell: Cell) -> float:
    return sign_width(cell.prefix) + picture_width(cell) + sign_width(cell.suffix)


def columns_for(cell: Cell, column: float) -> int:
    return ceil((cell_width(cell) + _GRID_GAP / 2) / column)
