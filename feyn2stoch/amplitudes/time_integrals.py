# cython: boundscheck=False, wraparound=False, initializedcheck=False
"""The time integrals of a forest, exactly. Cython compiles this file as it is.

Go through the vertices from the latest time to the earliest. While the set S is placed, every
edge from S to the rest decays, so the wait for the next vertex integrates to 1 / cut(S), where
cut(S) is the sum of those edges' rates. A vertex can come next once its parent is placed.
Plainly, that is a sum of `_one_order` over the orders. Held and Karp's dynamic programming (J. SIAM
10, 196, 1962) adds up all that reach one set before it goes on.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from math import lcm

import cython

from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.runtime.buffers import long_zeros, zeros

_SMALL_ORDER = 9
_ROOM = 2**62
_fraction = lru_cache(maxsize=2**16)(Fraction)  # most shares come again and again


@cython.final
@cython.cclass
class TimeIntegrals:
    """The shares of one graph's forests when A has the eigenvalue `rates[e]` on edge e.

    Sets of vertices are bit masks. A share is the same when all rates are scaled, so the rates
    are made whole, and the sums run in integers.
    """

    _graph: Graph
    _rates: list[int]
    _cuts: dict[int, int]
    _integrals: dict[tuple[int, ...], tuple[int, int]]
    # A small graph at unit rates is summed in 64 bits. Its sets hold only internal vertices.
    _small_below: cython.longlong
    _waits: cython.longlong[::1]
    _sums: cython.longlong[::1]
    _children: cython.int[::1]
    _stamps: cython.int[::1]  # the forest that each sum belongs to
    _stamp: cython.int

    def __init__(self, graph: Graph, rates: Sequence[Fraction] | None = None) -> None:
        scale = lcm(*[rate.denominator for rate in rates or ()])
        self._graph = graph
        self._rates = [int(rate * scale) for rate in rates] if rates else [1] * len(graph.edges)
        self._cuts = {}
        self._integrals = {}
        self._small_below = 0
        if not rates and graph.order <= _SMALL_ORDER:
            self._prepare_small()

    @cython.cfunc
    def _prepare_small(self) -> cython.void:
        """At unit rates, find for each placed set the whole number that stands for 1 / cut."""
        legs: cython.int = self._graph.legs
        order: cython.int = self._graph.order
        v: cython.int
        w: cython.int
        placed: cython.int
        self._waits, self._sums = long_zeros(1 << order), long_zeros(1 << order)
        self._children, self._stamps, self._stamp = zeros(order), zeros(1 << order), 0
        for v, w in self._graph.edges:
            for placed in range(1 << order):
                is_placed: cython.bint = v < legs or placed >> v - legs & 1
                self._waits[placed] += is_placed != (w < legs or placed >> w - legs & 1)
        common = lcm(*{self._waits[placed] or 1 for placed in range(1 << order)})
        if common**order < _ROOM:
            self._small_below = common**order
            for placed in range(1 << order):
                self._waits[placed] = common // (self._waits[placed] or 1)

    @cython.cfunc
    def _small_share(self, hooks: tuple[int, ...]) -> Fraction:
        edges: tuple[tuple[int, int], ...] = self._graph.edges
        legs: cython.int = self._graph.legs
        ready: cython.int = 0
        v: cython.int
        first: cython.int
        second: cython.int
        for v in range(len(hooks) - legs):
            self._children[v] = 0
        for v in range(legs, len(hooks)):
            first, second = edges[hooks[v]]
            if first + second - v < legs:
                ready |= 1 << v - legs
            else:
                self._children[first + second - v - legs] |= 1 << v - legs
        self._stamp += 1
        return _fraction(self._small_sum(0, ready), self._small_below)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _small_sum(self, placed: cython.int, ready: cython.int) -> cython.longlong:
        """Over the orders of the vertices that are still to come."""
        if not ready:
            return 1
        if self._stamps[placed] != self._stamp:
            total: cython.longlong = 0
            v: cython.int = 0
            while ready >> v:
                if ready >> v & 1:
                    total += self._small_sum(placed | 1 << v, ready ^ 1 << v | self._children[v])
                v += 1
            self._stamps[placed], self._sums[placed] = self._stamp, total * self._waits[placed]
        return self._sums[placed]

    def share(self, forest: Forest) -> Fraction:
        """A(G, F) / A(G) = Π_tree a_e × Σ_orders Π_steps 1 / cut, or one order's term of it."""
        if self._small_below and forest.time_order is None:
            return self._small_share(forest.hooks)
        if forest.time_order is not None:
            above, below = 1, self._one_order(forest.time_order)
        else:
            parents = forest.parents  # parallel edges give the same integral
            if parents not in self._integrals:
                self._integrals[parents] = self._all_orders(parents)
            above, below = self._integrals[parents]
        for e in forest.tree:
            above *= self._rates[e]
        return Fraction(above, below)

    def total_share(self, forests: Iterable[Forest]) -> Fraction:
        """The sum of the shares. Forests that differ by parallel edges have one time integral."""
        weights: dict[tuple[int, ...], int] = {}
        for forest in forests:
            weight = 1
            for e in forest.hooks[self._graph.legs :]:
                weight *= self._rates[e]
            weights[forest.parents] = weights.get(forest.parents, 0) + weight
        parts = [(weight, self._all_orders(parents)) for parents, weight in weights.items()]
        common = lcm(*[below for _, (_, below) in parts])
        return Fraction(sum([w * above * (common // below) for w, (above, below) in parts]), common)

    @cython.cfunc
    def _one_order(self, time_order: tuple[int, ...]) -> int:
        placed, below = _bit(self._graph.legs) - 1, 1
        for v in time_order:
            below *= self._cut(placed)
            placed |= _bit(v)
        return below

    @cython.cfunc
    def _all_orders(self, parents: tuple[int, ...]) -> tuple[int, int]:
        """Sum over the orders by dynamic programming, one size of placed set at a time."""
        legs: cython.int = self._graph.legs
        v: cython.int
        children: list[int] = [0] * len(parents)
        first = 0
        for v in range(legs, len(parents)):
            if parents[v] < legs:
                first |= _bit(v)
            else:
                children[parents[v]] |= _bit(v)
        sums: dict[int, int] = {_bit(legs) - 1: 1}
        ready: dict[int, int] = {_bit(legs) - 1: first}
        below = 1
        for _ in range(legs, len(parents)):
            common = lcm(*[self._cut(placed) for placed in sums])
            below *= common
            following: dict[int, int] = {}
            for placed, total in sums.items():
                part = total * (common // self._cuts[placed])
                waiting = choices = ready.pop(placed)
                while choices:
                    chosen = choices & -choices
                    choices ^= chosen
                    larger = placed | chosen
                    if larger in following:
                        following[larger] += part
                    else:
                        following[larger] = part
                        ready[larger] = waiting ^ chosen | children[chosen.bit_length() - 1]
            sums = following
        return sum(sums.values()), below

    @cython.cfunc
    def _cut(self, placed: int) -> int:
        cut = self._cuts.get(placed)
        if cut is None:
            cut = 0
            for (v, w), rate in zip(self._graph.edges, self._rates):
                if (placed >> v ^ placed >> w) & 1:
                    cut += rate
            self._cuts[placed] = cut
        return cut


@cython.cfunc
def _bit(v: int) -> int:
    """A Python integer, where a C shift would overflow on a large graph."""
    return 1 << v
