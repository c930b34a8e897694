# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The sum of the shares of many forests, exactly, order by order of the times.

Each forest adds the product of its tree edges' rates to every total order that it allows. The
orders form a tree, by their latest vertices, and each branch is then divided by its cut. Cython
compiles this file as it is.
"""

from fractions import Fraction

import cython

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.runtime.buffers import long_zeros, zeros

MOST_ORDER = 9
_ROOM = 2**62


def highest_rate(graph: Graph) -> int:
    """With whole rates up to this, every sum fits in 64 bits, whichever forests are added once."""
    ways: int = len(graph.edges)
    for v in graph.internal:
        ways *= graph.valence(v)
    return int(min((_ROOM / ways) ** (1 / (graph.order + 1)), 10**6))


@cython.final
@cython.cclass
class OrderSums:
    """Internal vertices count from 0 here, and a set of them is a bit mask."""

    _legs: cython.int
    _order: cython.int
    _rate: cython.longlong[::1]  # [vertex, neighbour]: of all the edges between them
    _cut: cython.longlong[::1]  # by placed set
    _lowest: cython.int[::1]  # by set: its first vertex
    _children: cython.int[::1]  # by vertex, in the present forest
    _branches: cython.int[::1]  # [node, next vertex]: a node, or 0
    _nodes: cython.int
    _weight: cython.longlong[::1]  # by node, for those that end an order
    _added: cython.longlong
    _is_whole: cython.bint

    def __init__(self, graph: Graph, rates: list[int]) -> None:
        size: cython.int = graph.size
        legs: cython.int = graph.legs
        self._legs, self._order, self._nodes = legs, graph.order, 1
        self._rate, self._cut = long_zeros(size * size), long_zeros(1 << graph.order)
        self._lowest, self._children = zeros(1 << graph.order), zeros(size)
        self._branches, self._weight = zeros(64 * graph.order), long_zeros(64)
        v: cython.int
        w: cython.int
        rate: cython.longlong
        placed: cython.int
        for (v, w), rate in zip(graph.edges, rates):
            self._rate[v * size + w] += rate
            self._rate[w * size + v] += rate
            for placed in range(1 << self._order):
                if (v < legs or placed >> v - legs & 1) != (w < legs or placed >> w - legs & 1):
                    self._cut[placed] += rate
        for placed in range(2, 1 << self._order, 2):
            self._lowest[placed] = self._lowest[placed >> 1] + 1

    def add(self, parents: cython.int[::1]) -> None:
        """Add some choices of parents, which follow each other.

        Each stands for parallel edges too.
        """
        size: cython.int = self._legs + self._order
        at: cython.int
        v: cython.int
        for at in range(0, len(parents), size):
            ready: cython.int = 0
            self._added = 1
            for v in range(self._order):
                self._children[v] = 0
            for v in range(self._order):
                parent: cython.int = parents[at + self._legs + v]
                self._added *= self._rate[(self._legs + v) * size + parent]
                if parent < self._legs:
                    ready |= 1 << v
                else:
                    self._children[parent - self._legs] |= 1 << v
            self._add_orders(0, ready)

    @cython.cfunc
    def _add_orders(self, node: cython.int, ready: cython.int) -> cython.void:
        if not ready:
            self._weight[node] += self._added
        untried: cython.int = ready
        while untried:
            v: cython.int = self._lowest[untried]
            untried &= untried - 1
            if not self._branches[node * self._order + v]:
                self._add_node(node * self._order + v)
            self._add_orders(
                self._branches[node * self._order + v], ready ^ 1 << v | self._children[v]
            )

    @cython.cfunc
    def _add_node(self, branch: cython.int) -> cython.void:
        if self._nodes + 1 == len(self._weight):
            branches: cython.int[::1] = zeros(4 * self._nodes * self._order)
            weight: cython.longlong[::1] = long_zeros(4 * self._nodes)
            kept: cython.int = self._nodes * self._order
            branches[:kept], weight[: self._nodes] = (
                self._branches[:kept],
                self._weight[: self._nodes],
            )
            self._branches, self._weight = branches, weight
        self._branches[branch] = self._nodes
        self._nodes += 1

    def total(self) -> Fraction:
        """If the theorem holds, each division comes out whole. If not, fractions take over."""
        self._is_whole = True
        total = self._whole_sum(0, 0)
        return Fraction(total) if self._is_whole else self._exact_sum(0, 0)

    @cython.cfunc
    def _whole_sum(self, node: cython.int, placed: cython.int) -> cython.longlong:
        if placed + 1 == 1 << self._order:
            return self._weight[node]
        total: cython.longlong = 0
        v: cython.int
        for v in range(self._order):
            if self._branches[node * self._order + v]:
                total += self._whole_sum(self._branches[node * self._order + v], placed | 1 << v)
        self._is_whole &= total % self._cut[placed] == 0
        return total // self._cut[placed]

    def _exact_sum(self, node: int, placed: int) -> Fraction:
        if placed + 1 == 1 << self._order:
            return Fraction(self._weight[node])
        total = Fraction(0)
        for v in range(self._order):
            if branch := self._branches[node * self._order + v]:
                total += self._exact_sum(branch, placed | 1 << v)
        return total / self._cut[placed]
