"""A graph as lines that carry self-energies, with the other subgraphs that must be subtracted.

A self-energy that diverges more than linearly has a slope in p² and in iW that matters too. A chain
of edges with such self-energies between them is one *line*. Each self-energy has a skeleton of its
own.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from feyn2stoch.diagrams.graphs.divergences import Divergence, needed_divergences
from feyn2stoch.diagrams.graphs.graph import Edge, Graph


class Chain(NamedTuple):
    """Lines are numbered through the whole graph. `edges` are its stretches."""

    number: int
    ends: Edge
    edges: tuple[int, ...]
    self_energies: tuple[Skeleton, ...]


class Subgraph(NamedTuple):
    lines: frozenset[int]
    vertices: frozenset[int]
    degree: Fraction


class Skeleton(NamedTuple):
    """`subgraphs` come from the smallest on. `degree` is None unless it diverges as a whole."""

    lines: tuple[Chain, ...]
    ends: tuple[int, ...]
    subgraphs: tuple[Subgraph, ...]
    degree: Fraction | None

    def all_lines(self) -> Iterator[Chain]:
        for line in self.lines:
            yield line
            for inner in line.self_energies:
                yield from inner.all_lines()


def sets_apart(subgraphs: Sequence[Subgraph]) -> list[tuple[Subgraph, ...]]:
    """Each set of them that have no vertex in common, from the empty one on."""
    found: list[tuple[Subgraph, ...]] = [()]
    for new in subgraphs:
        apart = [some for some in found if all(new.vertices.isdisjoint(s.vertices) for s in some)]
        found += [(*some, new) for some in apart]
    return found


def skeleton_of(
    graph: Graph,
    edges: Sequence[int],
    ends: Sequence[int],
    dimension: Fraction,
    passed: Collection[int] = (),
) -> Skeleton:
    """Of the part with these edges. A line goes on through the `passed` vertices, which have two.

    >>> sunset = ((0, 2), (2, 3), (2, 3), (2, 3), (3, 1))
    >>> [line] = skeleton_of(Graph(2, 2, sunset), range(5), (0, 1), Fraction(4)).lines
    >>> line.ends, [len(inner.lines) for inner in line.self_energies]
    ((0, 1), [3])
    """
    return _SkeletonBuilder(graph, needed_divergences(graph, dimension), passed).skeleton(
        list(edges), tuple(ends)
    )


class _SkeletonBuilder:
    def __init__(self, graph: Graph, subgraphs: list[Divergence], passed: Collection[int]) -> None:
        self._passed = passed
        self._graph, self._subgraphs, self._numbers = graph, subgraphs, count()

    def skeleton(self, edges: list[int], ends: tuple[int, ...]) -> Skeleton:
        within = [s for s in self._subgraphs if set(s.edges) < set(edges)]
        self_energies = self._outermost_self_energies(within, edges)
        hidden = {e for s in self_energies for e in s.edges}
        lines = self._lines([e for e in edges if e not in hidden], self_energies)
        subgraphs = []
        for subgraph in within:
            if held := [line for line in lines if line.edges[0] in subgraph.edges]:
                vertices = frozenset(v for line in held for v in line.ends)
                numbers = frozenset(line.number for line in held)
                subgraphs.append(Subgraph(numbers, vertices, subgraph.degree))
        degree = next((s.degree for s in self._subgraphs if set(s.edges) == set(edges)), None)
        return Skeleton(tuple(lines), ends, tuple(subgraphs), degree)

    def _outermost_self_energies(
        self, within: list[Divergence], edges: list[int]
    ) -> list[Divergence]:
        def is_clear_of(first: Divergence, second: Divergence) -> bool:
            shared = first.vertices & second.vertices
            return not shared or shared in (first.vertices, second.vertices)

        def has_two_edges_out(subgraph: Divergence) -> bool:
            halves = [h for v in subgraph.vertices for h in self._graph.half_edges[v]]
            outer = [h // 2 for h in halves if h // 2 not in subgraph.edges]
            return len(set(outer)) == len(outer) == 2 and set(outer) <= set(edges)

        found = [
            s
            for s in within
            if s.degree > 1 and has_two_edges_out(s) and all(is_clear_of(s, t) for t in within)
        ]
        found = [s for s in found if not any(s.vertices < t.vertices for t in found)]
        vertices = {v for e in edges for v in self._graph.edges[e]}
        is_a_ring = sum(len(s.vertices) for s in found) == len(vertices)  # a line needs ends
        return [] if is_a_ring else found

    def _lines(self, edges: list[int], self_energies: list[Divergence]) -> list[Chain]:
        graph, left, lines = self._graph, list(edges), []
        holder = {v: subgraph for subgraph in self_energies for v in subgraph.vertices}
        on_the_way = {*holder, *self._passed}
        ends = {v for e in edges for v in graph.edges[e]} - on_the_way
        if len(ends) < 2:  # a ring needs some
            on_the_way -= set(sorted(self._passed)[: 2 - len(ends)])
        while left:
            first, start = next((e, v) for e in left for v in graph.edges[e] if v not in on_the_way)
            left.remove(first)
            v, carried, own = sum(graph.edges[first]) - start, [], [first]
            while v in on_the_way:
                passed = holder[v].vertices if v in holder else {v}
                [(edge, way_out)] = [(e, w) for e in left for w in graph.edges[e] if w in passed]
                if v in holder:
                    carried.append(self.skeleton(list(holder[v].edges), (v, way_out)))
                left.remove(edge)
                own.append(edge)
                v = sum(graph.edges[edge]) - way_out
            lines.append(Chain(next(self._numbers), (start, v), tuple(own), tuple(carried)))
        return lines
