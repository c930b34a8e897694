"""Subtract a forest on its own.

A subgraph diverges in a forest only if the forest spans it with one tree, since a second tree
brings a time of its own to integrate over. Its counterterm is taken at the top of that tree. That
time lowers the degree by 2, so a subgraph of degree 2 still diverges with two trees. It then
renormalizes the noise, and goes with the slope in iW.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.divergences import (
    Divergence,
    WrittenTerm,
    divergences,
    moved_to,
    needed_divergences,
    subtractions,
    written_terms,
)
from feyn2stoch.diagrams.graphs.graph import Graph


def tops_of(forest: Forest, subgraph: Divergence) -> list[int]:
    """The latest vertex of each of the trees that span the subgraph."""
    return [v for v in sorted(subgraph.vertices) if forest.hooks[v] not in subgraph.edges]


def forest_divergences(forest: Forest, dimension: Fraction) -> tuple[Divergence, ...]:
    found = divergences(forest.graph, dimension)
    return tuple(s for s in found if s.degree >= 2 * (len(tops_of(forest, s)) - 1))


def written_forests(
    forest: Forest, dimension: Fraction, *, critical: bool
) -> Iterator[WrittenTerm]:
    def top(term: Graph, subgraph: Divergence) -> int | None:
        first, *others = tops_of(forest, subgraph)
        return None if others else first

    needed = (needed_divergences if critical else divergences)(forest.graph, dimension)
    subgraphs = [s for s in forest_divergences(forest, dimension) if s in needed]
    return written_terms(forest.graph, subgraphs, top)


def subtracted_forests(
    forest: Forest, subgraphs: Sequence[Divergence]
) -> Iterator[tuple[Fraction, Forest]]:
    """Each term with its sign. It is a forest again, with the same tree edges. It has no slopes."""
    for subtraction in subtractions([s for s in subgraphs if len(tops_of(forest, s)) == 1]):
        graph = forest.graph
        for subgraph in subtraction:
            [top] = tops_of(forest, subgraph)
            graph = moved_to(graph, subgraph, top)
        yield Fraction((-1) ** len(subtraction)), Forest(graph, forest.hooks)
