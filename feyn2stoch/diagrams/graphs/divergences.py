"""The subgraphs that diverge at short distances, and Zimmermann's formula that subtracts them.

A connected subgraph with no bridge, E edges and L loops has the degree dL − 2E, and diverges unless
that is negative. Below the critical dimension its value at zero momentum is all that has to go. To
take that value is to move all its outer edges to one of its vertices. At the critical
dimension a subgraph of degree 2 loses its slopes in p² and in iW too.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from itertools import combinations
from math import comb
from typing import NamedTuple

from feyn2stoch.diagrams.graphs.connectivity import blocks
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.runtime import limits

_MOST_VERTEX_SETS = 200_000


@dataclass(frozen=True)
class Divergence:
    """A divergent subgraph. `edges` are indices of the graph's edges."""

    edges: tuple[int, ...]
    vertices: frozenset[int]
    degree: Fraction


Subtraction = tuple[Divergence, ...]
"""Subgraphs that are nested or apart, the smaller first. They give one term, of sign (−1)^count."""


def critical_dimension(valence: int) -> Fraction | None:
    """Where the coupling has no dimension. A mass vertex has no such dimension."""
    return Fraction(2 * valence, valence - 2) if valence > 2 else None


def can_subtract(valence: int, dimension: Fraction) -> bool:
    """Below the critical dimension, and for φ³ and φ⁴ also at it."""
    critical = critical_dimension(valence)
    return critical is None or dimension < critical or (dimension == critical and valence <= 4)


@lru_cache(maxsize=1024)
def divergences(graph: Graph, dimension: Fraction) -> tuple[Divergence, ...]:
    """The smaller come first.

    >>> sunset = Graph(2, 2, ((0, 2), (2, 3), (2, 3), (2, 3), (3, 1)))
    >>> [(found.edges, int(found.degree)) for found in divergences(sunset, Fraction(3))]
    [((1, 2, 3), 0)]
    """
    found = []
    for vertices in _vertex_sets(graph, dimension) if dimension >= 2 else ():
        inside = [e for e, (v, w) in enumerate(graph.edges) if v in vertices and w in vertices]
        for count in range(len(inside), len(vertices) - 1, -1):
            degree = dimension * (count - len(vertices) + 1) - 2 * count
            if degree < 0:
                break
            limits.check_limit("the number of subgraphs", comb(len(inside), count), limits.ROWS)
            found += [
                Divergence(edges, vertices, degree)
                for edges in combinations(inside, count)
                if _is_one_pi(graph, edges, vertices)
            ]
    return tuple(sorted(found, key=lambda subgraph: (len(subgraph.edges), subgraph.edges)))


def _vertex_sets(graph: Graph, dimension: Fraction) -> Iterator[frozenset[int]]:
    """The connected sets that may diverge: the degree is at most d − Σ (couplings' dimensions)."""
    weights = {v: float(dimension - graph.valence(v) * (dimension - 2) / 2) for v in graph.internal}
    room = float(dimension) - sum(w for w in weights.values() if w < 0) + 1e-9
    level = {frozenset([v]) for v in graph.internal}
    while level := {s for s in level if sum(max(weights[v], 0) for v in s) <= room}:
        limits.check_limit("the number of subgraphs", len(level), _MOST_VERTEX_SETS)
        yield from level
        level = {
            s | {w}
            for s in level
            for v in s
            for w in graph.bundles[v]
            if w in weights and w not in s
        }


def _is_one_pi(graph: Graph, edges: tuple[int, ...], vertices: frozenset[int]) -> bool:
    ends = tuple(graph.edges[e] for e in edges)
    joined = 1
    for part in blocks(graph.size, ends):
        size = len({v for place in part for v in ends[place]})
        if size > len(part):  # a bridge
            return False
        joined += size - 1
    return joined == len(vertices)


def outer_vertices(graph: Graph, subgraph: Divergence) -> list[int]:
    """The vertex of each half-edge that leaves the subgraph."""
    halves = ((v, h) for v in sorted(subgraph.vertices) for h in graph.half_edges[v])
    return [v for v, h in halves if h // 2 not in subgraph.edges]


def is_subtracted_away(graph: Graph, dimension: Fraction) -> bool:
    """No momentum enters a subgraph that hangs on one vertex, so nothing is left of it."""
    return any(len(set(outer_vertices(graph, s))) <= 1 for s in divergences(graph, dimension))


def needed_divergences(graph: Graph, dimension: Fraction) -> list[Divergence]:
    """One that holds all the ends of a larger one adds nothing: once it is a point, no momentum
    enters that one.
    """
    found = divergences(graph, dimension)

    def adds_nothing(subgraph: Divergence) -> bool:
        return any(
            set(subgraph.edges) < set(larger.edges)
            and larger.degree >= subgraph.degree
            and subgraph.vertices.issuperset(outer_vertices(graph, larger))
            for larger in found
        )

    return [subgraph for subgraph in found if not adds_nothing(subgraph)]


def subtractions(subgraphs: Sequence[Divergence]) -> list[Subtraction]:
    """Zimmermann's forests, from the empty one on."""
    found: list[Subtraction] = [()]
    for new in subgraphs:
        found += [
            (*chosen, new)
            for chosen in found
            if all(set(s.edges) < set(new.edges) or not s.vertices & new.vertices for s in chosen)
        ]
        limits.check_limit("the number of subtractions", len(found), limits.ROWS)
    return found


def moved_to(graph: Graph, subgraph: Divergence, anchor: int) -> Graph:
    """Move the outer edges of a subgraph to one of its vertices."""
    edges = list(graph.edges)
    for e, (v, w) in enumerate(edges):
        if e not in subgraph.edges:
            edges[e] = (
                anchor if v in subgraph.vertices else v,
                anchor if w in subgraph.vertices else w,
            )
    return replace(graph, edges=tuple(edges))


def subtracted_graphs(
    graph: Graph, subgraphs: Sequence[Divergence], *, every_anchor: bool = False
) -> Iterator[tuple[Fraction, Graph]]:
    """Each term with its weight. Where space is not uniform, average over `every_anchor`."""
    for subtraction in subtractions(subgraphs):
        terms = [(Fraction(1), graph)]
        for subgraph in subtraction:
            before, terms = terms, []
            for weight, term in before:
                anchors = outer_vertices(term, subgraph) or [min(subgraph.vertices)]
                counts = Counter(anchors if every_anchor else anchors[:1])
                for anchor, count in counts.items():
                    share = Fraction(count, counts.total())
                    terms.append((-weight * share, moved_to(term, subgraph, anchor)))
        yield from terms


class WrittenTerm(NamedTuple):
    """A term as formulas and pictures show it.

    The `chosen` subgraphs are taken at zero momentum in `graph`, but for the `slopes` among them.
    Of those, the terms in p² and in iW are meant.
    """

    graph: Graph
    chosen: Subtraction
    slopes: Subtraction

    @property
    def sign(self) -> Fraction:
        return Fraction((-1) ** len(self.chosen))


def written_terms(
    graph: Graph, subgraphs: Sequence[Divergence], anchor: Callable[[Graph, Divergence], int | None]
) -> Iterator[WrittenTerm]:
    """A subgraph that has no `anchor` to move to has only a slope."""
    for chosen in subtractions(subgraphs):
        terms = [WrittenTerm(graph, chosen, ())]
        for subgraph in chosen:
            before, terms = terms, []
            for term in before:
                if (vertex := anchor(term.graph, subgraph)) is not None:
                    terms.append(term._replace(graph=moved_to(term.graph, subgraph, vertex)))
                if subgraph.degree == 2:
                    terms.append(term._replace(slopes=(*term.slopes, subgraph)))
        yield from terms


def written_graphs(graph: Graph, dimension: Fraction, *, critical: bool) -> Iterator[WrittenTerm]:
    def first_outer_vertex(term: Graph, subgraph: Divergence) -> int:
        return outer_vertices(term, subgraph)[0]

    subgraphs = (needed_divergences if critical else divergences)(graph, dimension)
    return written_terms(graph, subgraphs, first_outer_vertex)
