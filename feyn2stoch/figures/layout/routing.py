"""Choose a curve for each edge between vertices that stay where they are.

Each edge has some hundred shapes. A beam search adds edge after edge, keeps the cyclic orders, and
weighs overlaps, bends and uneven angles. One router serves all the maps of a graph.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.figures.curves import Curve, line, sample
from feyn2stoch.figures.layout.geometry import Layout, crossing_points, nearest_placed
from feyn2stoch.figures.layout.overlaps import CELL, Options, Overlaps
from feyn2stoch.figures.layout.planarize import Rotation
from feyn2stoch.figures.layout.route_costs import NEVER, add_corner_costs, add_rows
from feyn2stoch.figures.layout.shapes import EdgeShape
from feyn2stoch.runtime.arrays import Reals, Wholes

_KNOT, _KNOT_COST = 0.2, 30  # the wanted distance of two crossings, and the cost of none
_TIP_TO_DOT, _TIP_TO_CROSSING, _TIP_TO_EDGE = 0.4, 0.3, 0.21  # wanted around a free leg's tip
_LABEL_REACH = 0.3
_CROSSING_COST = 2.0
_CANDIDATES = 12  # times the beam's width, among which the best of each family are kept
_POLISHES, _POLISHED, _RESERVES = 3, 8, 60  # rounds; states; states if the best has a knot
_VARIATIONS, _SLIGHT_KNOT = 20, 2  # shapes tried for each edge, unless the knot costs no more


class Routed(NamedTuple):
    cost: float
    layout: Layout
    choices: Wholes  # the number of each edge's shape


class _Corner(NamedTuple):
    """A half-edge goes between two that are placed, some steps `behind` and `ahead` of it."""

    half_edge: int
    last: int
    behind: int
    coming: int
    ahead: int
    valence: int


class _Addition(NamedTuple):
    """An edge is added to those that are `done`. Only its `corners` depend on the map."""

    edge: int
    done: tuple[int, ...]
    corners: tuple[_Corner, ...]


class _Beam(NamedTuple):
    """For each state of the search: its shapes, its cost, and a number for its shapes' families."""

    shapes: Wholes
    totals: Reals
    families: Wholes


class Router:
    """`shapes` has the choices for each edge. A leg that has no place in `points` is free."""

    def __init__(
        self, graph: Graph, points: dict[int, complex], shapes: list[list[EdgeShape]]
    ) -> None:
        self._graph, self._points = graph, points
        self._options = [self._options_of(e, choices) for e, choices in enumerate(shapes)]
        self._overlaps = Overlaps(self._options)
        self._beam_after = lru_cache(maxsize=512)(self._search)  # many maps start alike

    def _options_of(self, edge: int, shapes: list[EdgeShape]) -> Options:
        own = self._graph.edges[edge]

        def with_label(curve: Curve) -> Curve:
            """A free leg needs room for its name."""
            if all(v in self._points for v in own):
                return curve
            vertex, tip = (curve[0], curve[-1]) if own[0] in self._points else (curve[-1], curve[0])
            return line(vertex, tip + _LABEL_REACH * (tip - vertex) / abs(tip - vertex))

        ends = np.array([self._points[v] for v in own if v in self._points])
        others = np.array([z for v, z in self._points.items() if v not in own], dtype=complex)
        return Options(shapes, ends, others, with_label)

    def route(self, sigma: Rotation, width: int, *, plane: bool) -> Routed | None:
        """The best layout found. One that is `plane` has no overlap at all."""
        edges = self._order()
        steps = tuple(self._step(e, edges[:count], sigma) for count, e in enumerate(edges))
        beam, totals, _ = self._beam_after(steps, width, plane)
        if not len(beam):
            return None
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

    def _search(self, steps: tuple[_Addition, ...], width: int, plane: bool) -> _Beam:
        if not steps:
            return _Beam(
                np.zeros((1, len(self._options)), np.intp), np.zeros(1), np.zeros(1, np.int64)
            )
        beam, totals, families = self._beam_after(steps[:-1], width, plane)
        options = self._options[e := steps[-1].edge]
        costs = self._costs(steps[-1], beam, plane)
        costs += totals[:, None]
        best = _cheapest(costs.ravel(), _CANDIDATES * width)
        states, choices = np.divmod(best, len(options.curves))
        families = (families[states] * 1009 + options.families[choices]) % (2**50 - 27)
        kept = np.array(_first_of_each(families.tolist(), width), dtype=int)
        beam = beam[states[kept]]
        beam[:, e] = choices[kept]
        return _Beam(beam, costs.flat[best[kept]], families[kept])

    def _varied(self, found: Routed, e: int, sigma: Rotation, plane: bool) -> Iterator[Routed]:
        """The same layout with each of the next best shapes for one edge."""
        others = [other for other in range(len(self._options)) if other != e]
        [costs] = self._costs(self._step(e, others, sigma), np.array([found.choices]), plane)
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
        paths = {e: sample(curve, CELL) for e, curve in layout.curves.items()}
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
        last = np.array([[len(options.curves) - 1 for options in self._options]], np.intp)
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
        steps = [self._step(e, [other for other in edges if other != e], sigma) for e in edges]
        unchanged = 0
        for _, e in product(range(_POLISHES), edges):
            if unchanged == len(edges):
                break
            costs = self._costs(steps[e], beam, plane)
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

    def _step(self, e: int, done: list[int], sigma: Rotation) -> _Addition:
        placed, corners = {2 * other + side for other in done for side in (0, 1)}, []
        for h, v in enumerate(self._graph.edges[e], 2 * e):
            cycle = sigma.get(v, ())
            if cycle and (neighbours := nearest_placed(cycle, h, placed)):
                corners.append(_Corner(h, *neighbours[0], *neighbours[1], len(cycle)))
            placed.add(h)
        return _Addition(e, tuple(done), tuple(corners))

    def _costs(self, step: _Addition, beam: Wholes, plane: bool) -> Reals:
        """What each shape of an edge would add to each state of the beam."""
        e, done, corners = step
        options = self._options[e]
        costs = np.repeat(options.costs[None], len(beam), axis=0)
        factor = 3 * NEVER if plane else _CROSSING_COST
        for other in done:
            add_rows(costs, self._overlaps.between(other, e), beam[:, other], factor)

        def directions(h: int) -> Reals:
            angles = self._options[h // 2].angles[h % 2]
            return np.asarray(angles[:, None] if h // 2 == e else angles[:, beam[:, h // 2], None])

        for h, last, behind, coming, ahead, valence in corners:
            own, preceding, following = map(directions, (h, last, coming))
            add_corner_costs(costs, own, preceding, following, behind, ahead, valence)
        return costs


def _cheapest(costs: Reals, count: int) -> Wholes:
    """Their places, in order. Of two that are equal to six decimals, the earlier comes first."""
    places = np.flatnonzero(costs < NEVER)
    keys = np.rint(costs[places] * 1e6).astype(np.int64) * len(costs) + places
    if len(keys) > count:
        keys = np.partition(keys, count)[:count]
    return np.sort(keys) % len(costs)


def _first_of_each(families: list[int], count: int) -> list[int]:
    firsts: dict[int, int] = {}
    for place, family in enumerate(families):
        firsts.setdefault(family, place)
        if len(firsts) == count:
            break
    return list(firsts.values())
