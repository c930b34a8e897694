"""The times of a forest's vertices, as sums of the durations of its tree edges."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from itertools import chain
from operator import sub

from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.forests.subtraction import tops_of
from feyn2stoch.diagrams.graphs.divergences import Divergence
from feyn2stoch.models.continuum.space import Order, TimeRow, Times

Pair = tuple[int, int]
"""A later vertex, and an earlier one."""


@dataclass(frozen=True)
class Ages:
    """A vertex's age is the sum of the `variables` on its way up to its leg.

    The tree of a `delayed` leg is older by one more variable. The legs may have `leg_times`.
    """

    forest: Forest
    variables: list[int]
    pairs: Sequence[Pair]
    delayed: int | None = None
    leg_times: Sequence[Fraction] = ()

    def leg_time(self, vertex: int) -> Fraction:
        return self.leg_times[_way_up(self.forest, vertex)[-1]] if self.leg_times else Fraction(0)

    def row(self, vertex: int) -> TimeRow:
        way = _way_up(self.forest, vertex)
        hooks = {self.forest.hooks[v] for v in way}
        row = tuple(int(e in hooks) for e in self.variables)
        return row if self.delayed is None else (*row, int(way[-1] == self.delayed))

    def _apart(self, v: int, w: int) -> tuple[TimeRow, float]:
        """w is later than v by row · variables − offset."""
        return tuple(map(sub, self.row(v), self.row(w))), float(self.leg_time(v) - self.leg_time(w))

    def times(self, edges: list[int], noise: Collection[int]) -> Times:
        forest = self.forest
        pairs = [pair for pair in self.pairs if forest.hooks[pair[1]] in self.variables]
        orders = []
        for later, earlier in pairs:
            row, offset = self._apart(later, forest.parents[earlier])
            orders.append(Order(self.variables.index(forest.hooks[earlier]), row, -offset))
        ends = (forest.graph.edges[e] if e in noise else (0, 0) for e in edges)
        spans, offsets, leans = zip(*(self._span(v, w, pairs) for v, w in ends))
        return Times(spans, offsets, orders=tuple(orders), leans=leans)

    def _span(self, v: int, w: int, pairs: list[Pair]) -> tuple[TimeRow, float, TimeRow]:
        """Below a pair of vertices, it is counted from those."""
        leans = [0] * len(pairs)
        for i, (later, earlier) in enumerate(pairs):
            for sign, first, second in ((1, earlier, later), (-1, later, earlier)):
                if first in _way_up(self.forest, v) and second in _way_up(self.forest, w):
                    leans[i] = sign
                    below = self._apart(v, first)[0], self._apart(w, second)[0]
                    return tuple(map(sub, *below)), 0.0, tuple(leans)
        return *self._apart(v, w), tuple(leans)


def _way_up(forest: Forest, vertex: int) -> list[int]:
    way = [vertex]
    while way[-1] >= forest.graph.legs:
        way.append(forest.parents[way[-1]])
    return way


def time_orders(forest: Forest, subgraphs: Iterable[Divergence]) -> list[list[Pair]]:
    """Split the forest's integral, so that the sampler can follow each of its peaks.

    A divergent subgraph that two trees span is finite, but peaks where their tops meet in time.
    With either top as the later one, their distance becomes a variable. Each list has its latest
    pair first.
    """
    found: list[list[Pair]] = [[]]
    for subgraph in subgraphs:
        tops = tops_of(forest, subgraph)
        if len(tops) == 2 and (tops[0], tops[1]) not in chain(*found):
            both = (tops[0], tops[1]), (tops[1], tops[0])
            with suppress(CycleError):  # their order is settled already
                found = [_sorted(forest, [*pairs, pair]) for pairs in found for pair in both]
    return found


def _sorted(forest: Forest, pairs: list[Pair]) -> list[Pair]:
    sorter = TopologicalSorter({v: [forest.parents[v]] for v in forest.graph.internal})
    for later, earlier in pairs:
        sorter.add(earlier, later)
    latest_first = list(sorter.static_order())
    return sorted(pairs, key=lambda pair: latest_first.index(pair[1]))
