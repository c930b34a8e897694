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
    """Each way to leave out `spare` edges and keep no loop, with the tree of each vertex.

    All but `graph.loops` of those edges cut a piece in two. No way is followed that cuts more.
    """
    apart = tuple(range(graph.size))
    still_to_come = [apart]  # the pieces that the edges after each one make
    for e in reversed(edges[1:]):
        still_to_come.append(_joined(still_to_come[-1], *graph.edges[e]))
    ways: list[tuple[Monomial, tuple[int, ...], int]] = [((), apart, spare - graph.loops)]
    for e, later in zip(edges, reversed(still_to_come)):
        (v, w), before, ways = graph.edges[e], ways, []
        for left_out, tree_of, cuts_left in before:
            cuts = not _are_linked(v, w, tree_of, later)
            if len(left_out) < spare and cuts <= cuts_left:
                ways.append(((*left_out, e), tree_of, cuts_left - cuts))
            if tree_of[v] != tree_of[w]:
                ways.append((left_out, _joined(tree_of, v, w), cuts_left))
        limits.check_limit(
            "the number of terms in Symanzik's polynomials", len(ways), limits.FORESTS
        )
    return [(left_out, tree_of) for left_out, tree_of, _ in ways if len(left_out) == spare]


def _joined(piece_of: tuple[int, ...], v: int, w: int) -> tuple[int, ...]:
    kept, gone = piece_of[v], piece_of[w]
    return tuple([kept if piece == gone else piece for piece in piece_of])


def _are_linked(v: int, w: int, first: tuple[int, ...], second: tuple[int, ...]) -> bool:
    """Whether one can go from v to w, by steps within the pieces of either kind."""
    if first[v] == first[w] or second[v] == second[w]:
        return True
    overlaps, reached = set(zip(first, second)), {first[v]}
    while first[w] not in reached:
        touched = {other for one, other in overlaps if one in reached}
        further = {one for one, other in overlaps if other in touched}
        if further == reached:
            return False
        reached = further
    return True
