"""Subtract a forest on its own.

A subgraph diverges in a forest only if the forest spans it with one tree, since a second tree
brings a time of its own to integrate over. Its counterterm is taken at the top of that tree.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.divergences import Divergence, divergences, moved_to, subtractions


def tops_of(forest: Forest, subgraph: Divergence) -> list[int]:
    """The latest vertex of each of the trees that span the subgraph."""
    return [v for v in sorted(subgraph.vertices) if forest.hooks[v] not in subgraph.edges]


def forest_divergences(forest: Forest, dimension: Fraction) -> tuple[Divergence, ...]:
    return tuple(s for s in divergences(forest.graph, dimension) if len(tops_of(forest, s)) == 1)


def subtracted_forests(
    forest: Forest, subgraphs: Sequence[Divergence]
) -> Iterator[tuple[Fraction, Forest]]:
    """Each term with its sign. It is a forest again, with the same tree edges."""
    for subtraction in subtractions(subgraphs):
        graph = forest.graph
        for subgraph in subtraction:
            [top] = tops_of(forest, subgraph)
            graph = moved_to(graph, subgraph, top)
        yield Fraction((-1) ** len(subtraction)), Forest(graph, forest.hooks)
