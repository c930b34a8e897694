"""Choose a curve for each edge between vertices that stay where they are.

Each edge has some hundred shapes. They are laid on a grid, so that one product of matrices tells
how much any two overlap. A beam search then adds edge after edge, keeps the cyclic orders, and
weighs overlaps, bends and uneven angles. The tables serve all the maps of a graph.
"""

from __future__ import annotations

from cmath import phase
from collections.abc import Callable, Iterator
from itertools import combinations, permutations, product
from math import hypot, pi, tau
from typing import NamedTuple

import numpy as np
from scipy import sparse

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.figures.curves import Curve, Points, line, sample
from feyn2stoch.figures.layout.geometry import Layout, crossing_points, nearest_placed
from feyn2stoch.figures.layout.planarize import Rotation
from feyn2stoch.figures.layout.shapes import Shape
from feyn2stoch.runtime.arrays import Reals, Wholes

_CELL = 0.06
_THICKNESS = 0.14  # curves that come nearer than this overlap
_MEETING = 0.3  # so near to a vertex, edges may be as near as they like
_NEAR_VERTEX = 0.48  # a crossing within this counts more
_PASSING, _CLEAR = 0.24, 0.45  # the least and the wanted distance of an edge from another vertex
_KNOT, _KNOT_COST = 0.2, 30  # the wanted distance of two crossings, and the cost of none
_TIP_TO_DOT, _TIP_TO_CROSSING, _TIP_TO_EDGE = 0.4, 0.3, 0.21  # wanted around a free leg's tip
_LABEL_REACH = 0.3
_LEAST_ANGLES = np.array([0.25, 0.4])  # between tangents, and between chords
_CROSSING_COST, _NEAR_VERTEX_FACTOR, _PASSING_COST, _ANGLE_COST = 2.0, 8, 12, 0.6
_CANDIDATES = 12  # times the beam's width, among which the best of each family are kept
_POLISHES, _POLISHED, _RESERVES = 3, 8, 60  # rounds; states; states if the best has a knot
_VARIATIONS, _SLIGHT_KNOT = 20, 2  # shapes tried for each edge, unless the knot costs no more
_NEVER = 1e6

_AROUND = np.array(
    [complex(x, y) for x, y in product(range(-3, 4), repeat=2) if hypot(x, y) < _THICKNESS / _CELL]
)


class Routed(NamedTuple):
    cost: float
    layout: Layout
    choices: Wholes  # the number of each edge's shape


def _ways_out(curve: Curve) -> tuple[float, float]:
    """The direction in which it starts, and that in which it leaves the vertex's own circle."""
    path = sample(curve, _CELL) - curve[0]
    return phase(curve[1] - curve[0]), phase(path[np.argmax(np.abs(path) > _MEETING)])


class _Options:
    """The shapes of one edge that keep clear of the other vertices."""

    def __init__(
        self, shapes: list[Shape], ends: Points, others: Points, reach: Callable[[Curve], Curve]
    ) -> None:
        paths = [sample(reach(shape.curve), _CELL) for shape in shapes]
        points, starts = np.concatenate(paths), np.cumsum([0, *map(len, paths)])
        nearest = np.abs(points[:, None] - others).min(axis=1, initial=_CLEAR)
        room = np.minimum.reduceat(nearest, starts[:-1])
        kept = np.flatnonzero(room >= min(_PASSING, room.max()))
        self.curves = [shapes[i].curve for i in kept]
        self.costs = np.array([shapes[i].cost for i in kept]) + _PASSING_COST * (
            _CLEAR - room[kept]
        )
        self.families = np.array([hash(shapes[i].family) % 1009 for i in kept])
        self.angles = np.array([[_ways_out(c), _ways_out(c[::-1])] for c in self.curves]).transpose(
            1, 2, 0
        )
        """By end, then for the tangent and for the chord, and then by shape."""
        owners = np.repeat(np.arange(len(shapes)), np.diff(starts))
        from_ends = np.abs(points[:, None] - ends).min(axis=1)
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
        self._lines = [self._on_grid(options, np.zeros(1, complex)) for options in self._options]
        self._bands = [
            self._on_grid(options, _AROUND).sign().T.tocsr() for options in self._options
        ]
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
        at = (options.points[:, None] / _CELL + offsets - self._corner).ravel()
        cells = at.imag.astype(int) * self._width + at.real.astype(int)
        weights, owners = (np.repeat(x, len(offsets)) for x in (options.weights, options.owners))
        return sparse.csr_array(
            (weights, (owners, cells)), shape=(len(options.curves), self._cells)
        )

    def _overlap(self, first: int, second: int) -> Reals:
        """For each two shapes, in units of one square crossing."""
        if first > second:
            return self._overlap(second, first).T
        if (first, second) not in self._overlaps:
            one, other = (self._lines[e] @ self._bands[f] for e, f in permutations((first, second)))
            inside = np.maximum(one.toarray(), other.toarray().T)
            found = np.where(inside > 0, 0.4 + 0.6 * inside * _CELL / (2 * _THICKNESS), 0)
            self._overlaps[first, second] = found.astype(np.float32)
        return self._overlaps[first, second]

    def route(self, sigma: Rotation, width: int, *, plane: bool) -> Routed | None:
        """The best layout found. One that is `plane` has no overlap at all."""
        edges, beam = self._order(), np.zeros((1, len(self._options)), dtype=int)
        totals, families = np.zeros(1), np.zeros(1, dtype=np.int64)
        for count, e in enumerate(edges):
            costs = (totals[:, None] + self._costs(e, edges[:count], beam, sigma, plane)).ravel()
            best = np.flatnonzero(costs < _NEVER)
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
            if costs[shape] < _NEVER:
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
        for _, e in product(range(_POLISHES), edges):
            costs = self._costs(e, [other for other in edges if other != e], beam, sigma, plane)
            best = costs.round(6).argmin(axis=1)
            totals = totals + costs[rows, best] - costs[rows, beam[:, e]]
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
        costs = np.tile(options.costs, (len(beam), 1))
        for other in done:
            costs += (3 * _NEVER if plane else _CROSSING_COST) * self._overlap(other, e)[
                beam[:, other]
            ]
        angles = {
            2 * other + side: self._options[other].angles[side][:, beam[:, other], None]
            for other in done
            for side in (0, 1)
        }
        for side, v in enumerate(self._graph.edges[e]):
            cycle, own = list(sigma.get(v, ())), options.angles[side][:, None]
            if len(cycle) > 1:
                costs += _angle_costs(cycle, 2 * e + side, own, angles)
            angles[2 * e + side] = own
        return costs


def _angle_costs(cycle: list[int], h: int, own: Reals, angles: dict[int, Reals]) -> Reals | float:
    """A new half-edge must fall between its neighbours, and leave room for those still to come."""
    if not (neighbours := nearest_placed(cycle, h, angles)):
        return 0
    (previous, behind), (coming, ahead) = neighbours
    following, preceding = angles[coming], angles[previous]
    states: Wholes | slice = slice(None)
    if (
        following.shape == preceding.shape and following.shape[-1] == 1
    ):  # many states are alike here
        pairs = (following[1] + 1j * preceding[1]).ravel()
        _, first, states = np.unique(pairs, return_index=True, return_inverse=True)
        following, preceding = following[:, first], preceding[:, first]
    after, before, even = _turned(following - own), _turned(own - preceding), tau / len(cycle)

    def crowding(angle: Reals, steps: int) -> Reals:
        return np.asarray(steps**2 * even / (angle[1] + 1e-9))

    added = (
        crowding(after, ahead) + crowding(before, behind) - crowding(after + before, ahead + behind)
    )
    least = _LEAST_ANGLES[:, None, None]
    fits = (after + before < tau + 1e-6) & (after > ahead * least) & (before > behind * least)
    fits &= np.abs(after[0] - after[1]) < pi  # the chords come in the order of the tangents
    return np.where(fits.all(axis=0), _ANGLE_COST * added, _NEVER)[states]


def _turned(angles: Reals) -> Reals:
    """From 0 to 2π. It is much quicker than %."""
    return np.asarray(angles - tau * np.floor(angles / tau))
