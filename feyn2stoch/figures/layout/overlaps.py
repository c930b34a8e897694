"""The shapes that each edge may take, laid on a grid, which tells how much any two overlap."""

from __future__ import annotations

from cmath import phase
from collections.abc import Callable, Iterable
from itertools import chain, product
from math import hypot
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from feyn2stoch.figures.curves import Curve, Points
from feyn2stoch.figures.layout.route_costs import mark_bands, weights_inside
from feyn2stoch.figures.layout.shapes import EdgeShape
from feyn2stoch.figures.nearness import distances, points_along
from feyn2stoch.runtime.arrays import Wholes

CELL = 0.06
_THICKNESS = 0.14  # curves that come nearer than this overlap
_MEETING = 0.3  # so near to a vertex, edges may be as near as they like
_NEAR_VERTEX = 0.48  # a crossing within this counts more
_PASSING, _CLEAR = 0.24, 0.45  # the least and the wanted distance of an edge from another vertex
_AROUND = [(x, y) for x, y in product(range(-3, 4), repeat=2) if hypot(x, y) < _THICKNESS / CELL]
_NEAR_VERTEX_FACTOR, _PASSING_COST = 8, 12


def _ways_out(curve: Curve, path: Iterable[complex]) -> tuple[float, float]:
    """The direction in which it starts, and that in which it leaves the vertex's own circle."""
    start = curve[0]
    beyond = (z for z in path if abs(z - start) > _MEETING)
    return phase(curve[1] - start), phase(next(beyond, start) - start)


def _at_both_ends(curve: Curve) -> tuple[tuple[float, float], tuple[float, float]]:
    path = points_along(curve, CELL)
    return _ways_out(curve, path), _ways_out(curve[::-1], reversed(path))


class Options:
    """The shapes of one edge that keep clear of the other vertices."""

    def __init__(
        self, shapes: list[EdgeShape], ends: Points, others: Points, reach: Callable[[Curve], Curve]
    ) -> None:
        paths = [points_along(reach(shape.curve), CELL) for shape in shapes]
        points, starts = np.fromiter(chain(*paths), complex), np.cumsum([0, *map(len, paths)])
        nearest = np.minimum(distances(points, others), _CLEAR)
        room = np.minimum.reduceat(nearest, starts[:-1])
        kept = np.flatnonzero(room >= min(_PASSING, room.max()))
        self.curves = [shapes[i].curve for i in kept]
        self.costs = np.array([shapes[i].cost for i in kept]) + _PASSING_COST * (
            _CLEAR - room[kept]
        )
        self.families = np.array([hash(shapes[i].family) % 1009 for i in kept])
        self.angles = np.array([*map(_at_both_ends, self.curves)]).transpose(1, 2, 0)
        """By end, then for the tangent and for the chord, and then by shape."""
        owners = np.repeat(np.arange(len(shapes)), np.diff(starts))
        from_ends = distances(points, ends)
        used = np.isin(owners, kept) & (from_ends > _MEETING)
        self.owners, self.points = np.searchsorted(kept, owners[used]), points[used]
        is_near = np.minimum(from_ends, nearest + 0.1) < _NEAR_VERTEX
        is_near |= reach(shapes[0].curve) is not shapes[0].curve  # a free leg is all near its tip
        self.weights = np.where(is_near, _NEAR_VERTEX_FACTOR, 1).astype(np.uint16)[used]


class _OnGrid(NamedTuple):
    """The `cells` of an edge's points. `bands[rows[cell]]` marks its shapes near a cell."""

    cells: Wholes
    rows: Wholes
    bands: NDArray[np.uint8]

    @staticmethod
    def of(options: Options, corner: complex, width: int, height: int) -> _OnGrid:
        at = options.points / CELL - corner
        cells = at.imag.astype(np.intp) * width + at.real.astype(np.intp)
        around = np.array([y * width + x for x, y in _AROUND], dtype=np.intp)
        is_used = np.zeros(width * height, dtype=bool)
        is_used[cells] = True
        is_used[np.flatnonzero(is_used)[:, None] + around] = True
        rows = is_used.cumsum(dtype=np.intp) * is_used
        bands = np.zeros((rows.max() + 1, len(options.curves)), dtype=np.uint8)
        mark_bands(bands, rows, cells, around, options.owners)
        return _OnGrid(cells, rows, bands)


class Overlaps:
    def __init__(self, edges: list[Options]) -> None:
        self._options = edges
        everywhere = np.concatenate([options.points for options in self._options]) / CELL
        corner = complex(everywhere.real.min() - 4, everywhere.imag.min() - 4)
        width, height = int(np.ptp(everywhere.real)) + 9, int(np.ptp(everywhere.imag)) + 9
        self._grids = [_OnGrid.of(options, corner, width, height) for options in self._options]
        self._tables: dict[tuple[int, int], NDArray[np.float32]] = {}

    def _inside(self, edge: int, other: int) -> Wholes:
        options, grid = self._options[edge], self._grids[other]
        rows = grid.rows[self._grids[edge].cells]
        found = weights_inside(
            options.owners, options.weights, rows, grid.bands, len(options.curves)
        )
        return np.asarray(found)

    def between(self, first: int, second: int) -> NDArray[np.float32]:
        """For each two shapes, in units of one square crossing."""
        if (first, second) not in self._tables:
            inside = np.maximum(self._inside(first, second), self._inside(second, first).T)
            found = inside * np.float32(0.6 * CELL / (2 * _THICKNESS))
            found += np.float32(0.4) * (inside > 0)
            self._tables[first, second] = found
            self._tables[second, first] = np.ascontiguousarray(found.T)
        return self._tables[first, second]
