"""The time integrals of a forest, exactly. Cython compiles this file as it is.

Go through the vertices from the latest time to the earliest. While the set S is placed, every
edge from S to the rest decays, so the wait for the next vertex integrates to 1 / cut(S), where
cut(S) is the sum of those edges' rates. A vertex can come next once its parent is placed.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import lcm

import cython

from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.graph import Graph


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

    def __init__(self, graph: Graph, rates: Sequence[Fraction] | None = None) -> None:
        scale = lcm(*[rate.denominator for rate in rates or ()])
        self._graph = graph
        self._rates = [int(rate * scale) for rate in rates] if rates else [1] * len(graph.edges)
        self._cuts = {}
        self._integrals = {}

    def share(self, forest: Forest) -> Fraction:
        """A(G, F) / A(G) = Π_tree a_e × Σ_orders Π_steps 1 / cut, or one order's term of it."""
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
