"""Panels set in rows and pages, for the painters that have no typesetter behind them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from feyn2stoch.figures.drawing import Label, Text
from feyn2stoch.figures.panels import Cell, Panel

WIDTH = 19.0
PAGE_HEIGHT = 27.0
SIGN_SCALE = 1.25  # signs and numbers between pictures, against labels

CAPTION_SCALE = 0.9
_MARGIN = 0.25
_SHEET_GAP = 0.7
_EQUATION_GAP = 0.15
_ROW_GAP = 0.5
_CAPTION = 0.4


@dataclass(frozen=True)
class Placed:
    """A cell whose drawing is moved by `shift`. The labels here are already in their places."""

    cell: Cell
    shift: complex
    prefix: Label | None
    caption: Label | None


@dataclass(frozen=True)
class Page:
    """It reaches from 0 to the right and down."""

    cells: list[Placed]
    width: float
    height: float


def _prefix_width(prefix: Text | None) -> float:
    return SIGN_SCALE * (0.17 * len(prefix.plain) + 0.2) if prefix else 0


def _picture_width(cell: Cell) -> float:
    return max(cell.drawing.size.real, cell.caption.size.real if cell.caption else 0)


def _rows(panels: Iterable[Panel]) -> Iterator[list[tuple[float, Cell]]]:
    """Each cell with its left edge. An equation's later rows are indented."""
    row: list[tuple[float, Cell]] = []
    x = 0.0
    for panel in panels:
        for i, cell in enumerate(panel.cells):
            width = _prefix_width(cell.prefix) + _picture_width(cell)
            fresh = panel.equation and (i == 0 or cell.new_row)
            if row and (fresh or x + width > WIDTH):
                yield row
                row, x = [], 1.0 if panel.equation and not fresh else 0
            row.append((x, cell))
            x += width + (_EQUATION_GAP if panel.equation and cell.role != "step" else _SHEET_GAP)
    if row:
        yield row


def _label(text: Text | None, x: float, y: float) -> Label | None:
    return None if text is None else Label(complex(x, y), text)


def pages(panels: Iterable[Panel], height: float = float("inf")) -> Iterator[Page]:
    """Give at least one page."""
    placed: list[Placed] = []
    top, right = -_MARGIN, 0.0
    for row in _rows(panels):
        above = max(cell.drawing.box[1].imag - cell.drawing.axis for _, cell in row)
        below = max(cell.drawing.axis - cell.drawing.box[0].imag for _, cell in row)
        depth = below + _CAPTION if any(cell.caption for _, cell in row) else below
        if placed and above + depth - top > height:
            yield Page(placed, right + _MARGIN, _MARGIN - top - _ROW_GAP)
            placed, top, right = [], -_MARGIN, 0.0
        axis = top - above
        for x, cell in row:
            left, width = _MARGIN + x + _prefix_width(cell.prefix), _picture_width(cell)
            shift = complex(
                left + width / 2 - sum(cell.drawing.box).real / 2, axis - cell.drawing.axis
            )
            prefix = _label(cell.prefix, (_MARGIN + x + left) / 2, axis)
            foot = shift.imag + cell.drawing.box[0].imag
            caption = _label(cell.caption, left + width / 2, foot - 0.2)
            placed.append(Placed(cell, shift, prefix, caption))
            right = max(right, left + width)
        top = axis - depth - _ROW_GAP
    yield Page(placed, right + _MARGIN, max(_MARGIN - top - _ROW_GAP, _MARGIN))
