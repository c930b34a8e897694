"""Choose a curve for each edge between vertices that stay where they are.

Each edge has some hundred shapes. They are laid on a grid, so that one product of matrices tells
how much any two overlap. A beam search then adds edge after edge, keeps the cyclic orders, and
weighs overlaps, bends and uneven angles. The tables serve all the maps of a graph.
"""

from __future__ import annotations

from cmath import phase
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, combinations, permutations, product
from math import hypot
from typing import NamedTuple

import numpy as np
from scipy import sparse

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.figures.curves import Curve, Points, line, sample
from feyn2stoch.figures.layout.corners import NEVER, add_corner_costs
from feyn2stoch.figures.layout.geometry import Layout, crossing_points, nearest_placed
from feyn2stoch.figures.layout.planarize import Rotation
from feyn2stoch.figures.layout.shapes import Shape
from feyn2stoch.figures.nearness import distances, points_along
from feyn2stoch.runtime.arrays import Reals, Wholes

_CELL = 0.06
_THICKNESS = 0.14  # curves that come nearer than this overlap
_MEETING = 0.3  # so near to a vertex, edges may be as near as they like
_NEAR_VERTEX = 0.48  # a crossing within this counts more
_PASSING, _CLEAR = 0.24, 0.45  # the least and the wanted distance of an edge from another vertex
_KNOT, _KNOT_COST = 0.2, 30  # the wanted distance of two crossings, and the cost of none
_TIP_TO_DOT, _TIP_TO_CROSSING, _TIP_TO_EDGE = 0.4, 0.3, 0.21  # wanted around a free leg's tip
_LABEL_REACH = 0.3
_CROSSING_COST, _NEAR_VERTEX_FACTOR, _PASSING_COST = 2.0, 8, 12
_CANDIDATES = 12  # times the beam's width, among which the best of each family are kept
_POLISHES, _POLISHED, _RESERVES = 3, 8, 60  # rounds; states; states if the best has a knot
_VARIATIONS, _SLIGHT_KNOT = 20, 2  # shapes tried for each edge, unless the knot costs no more

_AROUND = np.array(
    [complex(x, y) for x, y in product(range(-3, 4), repeat=2) if hypot(x, y) < _THICKNESS / _CELL]
)


class Routed(NamedTuple):
    cost: float
    layout: Layout
    choices: Wholes  # the number of each edge's shape


def _ways_out(curve: Curve, path: Iterable[complex]) -> tuple[float, float]:
    """The direction in which it starts, and that in which it leaves the vertex's own circle."""
    start = curve[0]
    beyond = (z for z in path if abs(z - start) > _MEETING)
    return phase(curve[1] - start), phase(next(beyond, start) - start)


def _at_both_ends(curve: Curve) -> tuple[tuple[float, float], tuple[float, float]]:
    path = points_along(curve, _CELL)
    return _ways_out(curve, path), _ways_out(curve[::-1], reversed(path))


class _Options:
    """The shapes of one edge that keep clear of the other vertices."""

    def __init__(
        self, shapes: list[Shape], ends: Points, others: Points, reach: Callable[[Curve], Curve]
    ) -> None:
        paths = [points_along(reach(shape.curve), _CELL) for shape in shapes]
        points, starts = np.array([*chain(*paths)]), np.cumsum([0, *map(len, paths)])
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
        self.weights = np.where(is_near, _NEAR_VERTEX_FACTOR, 1.0)[used]


class Router:
    """`shapes` has the choices for each edge. A leg that has no place in `points` is free."""

    def __init__(self, graph: Graph, points: dict[int, complex], shapes: list[list[Shape]]) -> None:
        self._graph, self._points = graph, points
        self._options = [self._options_of(e, choices) for e, choices in enumerate(shapes)]
        everywhere = np.concatenate([options.points for options in self._options]) / _CELL
        self._corner = complex(everywhere.real.min() - 4, everywhere.imag.min() - 4)
        self._width = int(np.ptp(everywhere.real)) + 9
        self._cells = self._width * (int(np.ptp(everywhere.imag)) + 9)
        self._lines = [
            self._on_grid(option, np.zeros(1, complex)).T.tocsr() for option in self._options
        ]
        self._bands = [self._on_grid(option, _AROUND).sign() for option in self._options]
        self._overlaps: dict[tuple[int, int], Reals] = {}

    def _options_of(self, edge: int, shapes: list[Shape]) -> _Options:
        own = self._graph.edges[edge]

        def with_label(curve: Curve) -> Curve:
            """A free leg needs room for its name."""
            if all(v in self._points for v in own):
                return curve
            vertex, tip = (curve[0], curve[-1]) if own[0] in self._points else (curve[-1], curve[0])
            return line(vertex, tip + _LABEL_REACH * (tip - vertex) / abs(tip - vertex))

        ends = np.array([self._points[v] for v in own if v in self._points])
        others = np.array([z for v, z in self._points.items() if v not in own], dtype=complex)
        return _Options(shapes, ends, others, with_label)

    def _on_grid(self, options: _Options, offsets: Points) -> sparse.csr_array:
        """A row for each cell, and a column for each shape."""
        at = (options.points[:, None] / _CELL + offsets - self._corner).ravel()
        cells = at.imag.astype(int) * self._width + at.real.astype(int)
        weights, owners = (np.repeat(x, len(offsets)) for x in (options.weights, options.owners))
        return sparse.csr_array(
            (weights, (cells, owners)), shape=(self._cells, len(options.curves))
        )

    def _overlap(self, first: int, second: int) -> Reals:
        """For each two shapes, in units of one square crossing."""
        if (first, second) not in self._overlaps:
            one, other = (self._lines[e] @ self._bands[f] for e, f in permutations((first, second)))
            inside = np.maximum(one.toarray(), other.toarray().T)
            found = np.where(inside > 0, 0.4 + 0.6 * inside * _CELL / (2 * _THICKNESS), 0)
            self._overlaps[first, second] = found.astype(np.float32)
            self._overlaps[second, first] = found.T.astype(np.float32, order="C")
        return self._overlaps[first, second]

    def route(self, sigma: Rotation, width: int, *, plane: bool) -> Routed | None:
        """The best layout found. One that is `plane` has no overlap at all."""
        edges, beam = self._order(), np.zeros((1, len(self._options)), dtype=int)
        totals, families = np.zeros(1), np.zeros(1, dtype=np.int64)
        for count, e in enumerate(edges):
            costs = (totals[:, None] + self._costs(e, edges[:count], beam, sigma, plane)).ravel()
            best = np.flatnonzero(costs < NEVER)
            if len(best) > _CANDIDATES * width:
                best = best[
                    np.argpartition(costs[best], _CANDIDATES * width)[: _CANDIDATES * width]
                ]
            best = best[np.lexsort((best, costs[best].round(6)))]
            states, choices = np.divmod(best, len(self._options[e].curves))
            families = (families[states] * 1009 + self._options[e].families[choices]) % (2**50 - 27)
            kept = np.sort(np.unique(families, return_index=True)[1])[:width]
            if not len(kept):
                return None
            beam, totals, families = beam[states[kept]], costs[best[kept]], families[kept]
            beam[:, e] = choices[kept]
        winner = self._polished(beam[:_POLISHED].copy(), totals[:_POLISHED], sigma, plane)
        if not self._knot_cost(winner.layout):
            return winner
        reserves = map(self._routed, beam[:_RESERVES], totals)  # polishing would tie it again
        winner = min(winner, *reserves, key=self._whole_cost)
        for e in edges:
            if self._knot_cost(winner.layout) <= _SLIGHT_KNOT:
                break
            winner = min(winner, *self._varied(winner, e, sigma, plane), key=self._whole_cost)
        return winner

    def _varied(self, found: Routed, e: int, sigma: Rotation, plane: bool) -> Iterator[Routed]:
        """The same layout with each of the next best shapes for one edge."""
        others = [other for other in range(len(self._options)) if other != e]
        [costs] = self._costs(e, others, np.array([found.choices]), sigma, plane)
        for shape in costs.round(6).argsort(kind="stable")[:_VARIATIONS]:
            if costs[shape] < NEVER:
                choices = found.choices.copy()
                choices[e] = shape
                yield self._routed(choices, found.cost + costs[shape] - costs[found.choices[e]])

    def _whole_cost(self, found: Routed) -> float:
        return round(found.cost + self._knot_cost(found.layout), 6)

    def _knot_cost(self, layout: Layout) -> float:
        """What no table of pairs sees: crossings so near that their gaps run together, and
        anything that crowds the tip of a free leg."""
        spots = crossing_points(list(layout.curves.values()))
        shares = [abs(a - b) / _KNOT for a, b in combinations(spots, 2)]  # of the room wanted
        paths = {e: sample(curve, _CELL) for e, curve in layout.curves.items()}
        for leg in layout.points.keys() - self._points.keys():
            tip = layout.points[leg]
            dots = [z for v, z in layout.points.items() if v != leg]
            shares += [abs(z - tip) / _TIP_TO_DOT for z in dots]
            shares += [abs(z - tip) / _TIP_TO_CROSSING for z in spots]
            shares += [
                np.abs(path - tip).min() / _TIP_TO_EDGE
                for e, path in paths.items()
                if leg not in self._graph.edges[e]
            ]
        return float(_KNOT_COST * (1 - min([1, *shares])))

    def improved(self, sigma: Rotation) -> Layout:
        """Start from the last shape of each edge, which together are plane."""
        last = np.array([[len(options.curves) - 1 for options in self._options]])
        return self._polished(last, np.zeros(1), sigma, plane=True).layout

    def _order(self) -> list[int]:
        """Those with no choice, and then vertex by vertex."""
        graph = self._graph
        place = {v: i for i, v in enumerate(v for piece in graph.components for v in piece)}

        def rank(e: int) -> tuple[bool, int, int]:
            first, second = sorted(place[v] for v in graph.edges[e])
            return len(self._options[e].curves) > 1, second, -first

        return sorted(range(len(graph.edges)), key=rank)

    def _polished(self, beam: Wholes, totals: Reals, sigma: Rotation, plane: bool) -> Routed:
        """Let each edge in turn take its best shape among the others."""
        edges, rows = range(len(self._options)), np.arange(len(beam))
        unchanged = 0
        for _, e in product(range(_POLISHES), edges):
            if unchanged == len(edges):
                break
            costs = self._costs(e, [other for other in edges if other != e], beam, sigma, plane)
            best = costs.round(6).argmin(axis=1)
            totals = totals + costs[rows, best] - costs[rows, beam[:, e]]
            unchanged = unchanged + 1 if (beam[:, e] == best).all() else 1
            beam[:, e] = best
        winner = totals.round(6).argmin()
        return self._routed(beam[winner], totals[winner])

    def _routed(self, choices: Wholes, cost: float) -> Routed:
        curves = {e: options.curves[choices[e]] for e, options in enumerate(self._options)}
        tips = {v: curves[e][-side] for e in curves for side, v in enumerate(self._graph.edges[e])}
        return Routed(float(cost), Layout(tips | self._points, curves), choices)

    def _costs(self, e: int, done: list[int], beam: Wholes, sigma: Rotation, plane: bool) -> Reals:
        """What each shape of an edge would add to each state of the beam."""
        options = self._options[e]
        overlaps = np.zeros((len(beam), len(options.costs)), dtype=np.float32)
        for other in done:
            overlaps += self._overlap(other, e)[beam[:, other]]
        costs: Reals = options.costs + (3 * NEVER if plane else _CROSSING_COST) * overlaps
        placed = {2 * other + side for other in done for side in (0, 1)}

        def directions(h: int) -> Reals:
            angles = self._options[h // 2].angles[h % 2]
            return np.asarray(angles[:, None] if h // 2 == e else angles[:, beam[:, h // 2], None])

        for h, v in enumerate(self._graph.edges[e], 2 * e):
            cycle = sigma.get(v, ())
            if cycle and (neighbours := nearest_placed(cycle, h, placed)):
                (last, behind), (coming, ahead) = neighbours
                own, preceding, following = map(directions, (h, last, coming))
                add_corner_costs(costs, own, preceding, following, behind, ahead, len(cycle))
            placed.add(h)
        return costs
