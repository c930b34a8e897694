"""The spanning trees and 2-forests behind Symanzik's polynomials.

U sums over the spanning trees of the internal edges, and F over the ways to cut one tree in two.
Each term is the product of the proper times of the edges that are left out.
"""

from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.runtime import limits

Monomial = tuple[int, ...]
"""Edges."""


class Symanzik(NamedTuple):
    """`second` goes by the legs on one side of the cut: not the side with the last of its legs."""

    first: list[Monomial]
    second: dict[tuple[int, ...], list[Monomial]]


@lru_cache(maxsize=16)
def symanzik(graph: Graph) -> Symanzik:
    """
    >>> symanzik(Graph(2, 2, ((0, 2), (2, 3), (2, 3), (3, 1))))
    Symanzik(first=[(1,), (2,)], second={(0,): [(1, 2)]})
    """
    inner = [e for e, edge in enumerate(graph.edges) if min(edge) >= graph.legs]
    first = [left_out for left_out, _ in _forests(graph, inner, graph.loops)]
    second: dict[tuple[int, ...], list[Monomial]] = defaultdict(list)
    for left_out, tree_of in _forests(graph, inner, graph.loops + 1):
        for piece in graph.components:
            trees = {v: tree_of[min(graph.bundles[v])] for v in sorted(piece) if v < graph.legs}
            if len(piece) > len(trees) and len(set(trees.values())) > 1:
                second[tuple(v for v in trees if trees[v] != trees[max(trees)])].append(left_out)
    return Symanzik(sorted(first), {legs: sorted(second[legs]) for legs in sorted(second)})


def _forests(graph: Graph, edges: list[int], spare: int) -> list[tuple[Monomial, tuple[int, ...]]]:
    """Each way to leave out `spare` edges and keep no loop, with the tree of each vertex."""
    ways: list[tuple[Monomial, tuple[int, ...]]] = [((), tuple(range(graph.size)))]
    for place, e in enumerate(edges):
        (v, w), before, ways = graph.edges[e], ways, []
        for left_out, tree_of in before:
            if len(left_out) < spare:
                ways.append(((*left_out, e), tree_of))
            if tree_of[v] != tree_of[w] and len(left_out) + len(edges) - place > spare:
                joined = tuple(tree_of[v] if tree == tree_of[w] else tree for tree in tree_of)
                ways.append((left_out, joined))
        limits.check_limit(
            "the number of terms in Symanzik's polynomials", len(ways), limits.FORESTS
        )
    return [way for way in ways if len(way[0]) == spare]
