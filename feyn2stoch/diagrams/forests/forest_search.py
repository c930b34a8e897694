# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Give every internal vertex a parent among its neighbours, in each way with no cycle.

Plainly, try every choice of parents, and keep those with no cycle. Here that is a backtrack, as in
Read and Tarjan (Networks 5, 237, 1975). The vertices farthest from the legs choose first, so no
partial choice is a dead end. Cython compiles this file as it is.
"""

from typing import Any

import cython

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.runtime.buffers import zeros


@cython.final
@cython.cclass
class ForestSearch:
    """`nearest_first` has the internal vertices by their distance from the legs."""

    _size: cython.int
    _order: cython.int
    _chooser: cython.int[::1]  # by depth
    _first_option: cython.int[::1]  # by depth
    _taken: cython.int[::1]  # by depth: an option
    _neighbour: cython.int[::1]  # by option
    _parent: cython.int[::1]  # by vertex
    _first_edge: cython.int[::1]  # [vertex, neighbour]
    _parallel: cython.int[::1]  # by first edge
    _marks: cython.int[::1]  # by edge
    _depth: cython.int

    def __init__(self, graph: Graph, nearest_first: list[int]) -> None:
        size, halves = graph.size, 2 * len(graph.edges)
        self._size, self._order, self._depth = size, graph.order, 0
        self._chooser, self._first_option, self._taken = zeros(size), zeros(size + 1), zeros(size)
        self._neighbour, self._parallel, self._marks = zeros(halves), zeros(halves), zeros(halves)
        self._parent, self._first_edge = zeros(size), zeros(size * size)
        option = 0
        for depth, v in enumerate(reversed(nearest_first)):
            for w, bundle in graph.bundles[v].items():
                self._neighbour[option], self._first_edge[v * size + w] = w, bundle[0]
                self._parallel[bundle[0]] = len(bundle)
                option += 1
            self._chooser[depth], self._first_option[depth + 1] = v, option
        for v in range(size):
            self._parent[v] = -1
        self._taken[0] = -1

    @cython.ccall
    def advance(self) -> cython.bint:
        """Go on to the next choice of parents, unless there is none."""
        if self._order == 0:
            self._depth -= 1
            return self._depth == -1
        while self._depth >= 0:
            if not self._choose_next():
                self._depth -= 1
            elif self._depth + 1 == self._order:
                return True
            else:
                self._depth += 1
                self._taken[self._depth] = self._first_option[self._depth] - 1
        return False

    @cython.cfunc
    @cython.exceptval(check=False)
    def _choose_next(self) -> cython.bint:
        v: cython.int = self._chooser[self._depth]
        option: cython.int
        self._parent[v] = -1
        for option in range(self._taken[self._depth] + 1, self._first_option[self._depth + 1]):
            top: cython.int = self._neighbour[option]
            while self._parent[top] >= 0:
                top = self._parent[top]
            if top != v:
                self._parent[v], self._taken[self._depth] = self._neighbour[option], option
                return True
        return False

    def parents(self) -> tuple[int, ...]:
        v: cython.int
        return tuple([self._parent[v] for v in range(self._size)])

    def next_parents(self, most: cython.int) -> Any:
        """Up to so many more choices, one after another in a table."""
        table = zeros(most * self._size)
        parents: cython.int[::1] = table
        at: cython.int = 0
        v: cython.int
        while at < most * self._size and self.advance():
            for v in range(self._size):
                parents[at + v] = self._parent[v]
            at += self._size
        return table[:at]

    def classes(
        self, symmetries: tuple[tuple[int, ...], ...]
    ) -> list[tuple[int, tuple[int, ...], tuple[int, ...]]]:
        """For the first forest of each class: −(the size of the class), its tree and its hooks."""
        found = []
        v: cython.int
        while self.advance():
            if fixing := self._symmetries_that_fix(symmetries):
                hooks = tuple([self._hook(v, self._parent[v]) for v in range(self._size)])
                tree = sorted(hooks[self._size - self._order :])
                count: int = len(symmetries) // fixing
                for e in tree:
                    count *= self._parallel[e]
                found.append((-count, tuple(tree), hooks))
        return found

    @cython.cfunc
    @cython.exceptval(check=False)
    def _hook(self, v: cython.int, parent: cython.int) -> cython.int:
        return self._first_edge[v * self._size + parent] if parent >= 0 else -1

    @cython.cfunc
    def _symmetries_that_fix(self, symmetries: tuple[tuple[int, ...], ...]) -> cython.int:
        """Count them, or give 0 if one leads to a forest whose sorted edges come first."""
        fixing: cython.int = 0
        v: cython.int
        e: cython.int
        for g in symmetries:
            for v in range(self._size - self._order, self._size):
                self._marks[self._hook(v, self._parent[v])] += 1
                self._marks[self._hook(g[v], g[self._parent[v]])] -= 1
            difference: cython.int = 0
            for e in range(len(self._marks) - 1, -1, -1):
                difference, self._marks[e] = self._marks[e] or difference, 0
            if difference < 0:
                return 0
            fixing += difference == 0
        return fixing
