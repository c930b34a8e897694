"""A stochastic diagram: a graph whose tree edges are directed and have no cycle."""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence
from functools import cached_property
from itertools import pairwise

from feyn2stoch.diagrams.graphs.graph import Graph

SUMMED = "*"
"""The name of a field that stands for the sum over all of them."""


class Causal:
    """A tree edge has one of the half-edges `below` at its earlier end. The others are noise edges.

    A vertex of the drift has one parent, and a vertex of the noise has two. Where a force acts, a
    leg has one. A `Forest` is the case that an action gives.
    """

    time_order: tuple[int, ...] | None = None

    def __init__(self, graph: Graph, below: frozenset[int]) -> None:
        self.graph, self.below = graph, below

    @staticmethod
    def of(graph: Graph, responses: Container[int]) -> Causal:
        return Causal(graph, frozenset(h for h, f in enumerate(graph.fields) if f in responses))

    @property
    def heads(self) -> dict[int, int]:
        """Each tree edge, with the vertex that it points to."""
        return {h // 2: self.graph.vertex_of(h) for h in sorted(self.below)}

    @property
    def noise(self) -> tuple[int, ...]:
        return tuple(sorted(set(range(len(self.graph.edges))) - self.heads.keys()))

    @cached_property
    def above(self) -> tuple[frozenset[int], ...]:
        """The parents of each vertex."""
        graph = self.graph
        return tuple(
            frozenset(graph.vertex_of(h ^ 1) for h in at if h in self.below)
            for at in graph.half_edges
        )

    def with_an_order(self, rows: Iterable[Sequence[int]]) -> Causal:
        """In each row, a vertex also counts as a parent of the next."""
        above = list(self.above)
        for row in rows:
            for later, earlier in pairwise(row):
                above[earlier] |= {later}
        ordered = Causal(self.graph, self.below)
        ordered.above = tuple(above)
        return ordered

    def top_down(self) -> list[int]:
        """The internal vertices, each after its parents. Those on or below a cycle never come."""
        graph, found = self.graph, []
        placed = set(range(graph.legs))
        while ready := [v for v in graph.internal if v not in placed and self.above[v] <= placed]:
            found += ready
            placed.update(ready)
        return found
