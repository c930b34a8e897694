"""Canonical forms, automorphisms, symmetry factors and multiplicities."""

from fractions import Fraction
from functools import lru_cache
from math import factorial, prod

from feyn2stoch.diagrams.graphs.content import rotations
from feyn2stoch.diagrams.graphs.graph import Graph, reading_order
from feyn2stoch.diagrams.graphs.labelling import Labelling, Permutation, Rows, canonical_labelling
from feyn2stoch.runtime import limits


@lru_cache(maxsize=256)
def _labelling(graph: Graph, unlabeled_legs: bool = False) -> Labelling:
    return canonical_labelling(graph.legs, graph.size, graph.edges, unlabeled_legs)


def canonical_key(graph: Graph, *, unlabeled_legs: bool = False) -> Rows:
    """Equal for isomorphic graphs. Within a content, the generator lists by rising key."""
    return _labelling(graph, unlabeled_legs).rows


def canonical_positions(graph: Graph) -> Permutation:
    """Where each vertex stands in the canonical form."""
    placed = _labelling(graph).placed
    return tuple(sorted(range(graph.size), key=placed.__getitem__))


def canonical_form(graph: Graph, *, unlabeled_legs: bool = False) -> Graph:
    """Relabel a graph as the generator gives it."""
    edges: list[tuple[int, int]] = []
    free_legs = iter(range(graph.legs))
    for v, (_, *row) in enumerate(canonical_key(graph, unlabeled_legs=unlabeled_legs)):
        for w, count in zip(row[::3], row[1::3]):
            for _ in range(-count):
                if unlabeled_legs and v < graph.legs:
                    edges.append((next(free_legs), w or next(free_legs)))
                else:
                    edges.append((v, w))
    return Graph(graph.legs, graph.order, reading_order(graph.legs, edges), fields=())


def generators(graph: Graph) -> tuple[Permutation, ...]:
    """Permutations of the vertices that generate the symmetries which fix every leg."""
    return _labelling(graph).generators


def vertex_symmetries(graph: Graph) -> int:
    """How many permutations of the vertices keep the graph and fix every leg."""
    return _labelling(graph).symmetries


@lru_cache(maxsize=16)
def automorphisms(graph: Graph) -> tuple[Permutation, ...]:
    """All the permutations of the vertices that keep the graph and fix every leg."""
    count = _labelling(graph).symmetries
    limits.check_limit("the number of the graph's symmetries", count, limits.SYMMETRIES)
    group = [tuple(range(graph.size))]
    seen = set(group)
    for element in group:
        fresh = {tuple(g[v] for v in element) for g in generators(graph)} - seen
        seen |= fresh
        group += sorted(fresh)
    return tuple(group)


def symmetry_factor(graph: Graph) -> int:
    """Count the symmetries: of vertices, of parallel edges, and of the two ends of a self-loop."""
    return _labelling(graph).symmetries * prod(
        factorial(len(bundle)) * (2 ** len(bundle) if v == w else 1)
        for v in graph.internal
        for w, bundle in graph.bundles[v].items()
        if w >= v
    )


def multiplicity(graph: Graph) -> Fraction:
    """Count the maps over a graph: Π (d − 1)! / S.

    >>> multiplicity(Graph(2, 1, ((0, 2), (2, 2), (2, 1))))
    Fraction(3, 1)
    """
    return Fraction(rotations(graph.kinds), symmetry_factor(graph))


def leg_labelings(graph: Graph) -> int:
    """Count the different graphs that permutations of the legs give."""
    legs = range(graph.legs)
    propagators = sum(max(edge) in legs for edge in graph.edges)
    at_vertices = prod(factorial(sum(w in legs for w in graph.bundles[v])) for v in graph.internal)
    keeping = at_vertices * factorial(propagators) * 2**propagators
    moving = _labelling(graph, unlabeled_legs=True).symmetries // _labelling(graph).symmetries
    return int(factorial(graph.legs) // (keeping * moving))


def isomorphism(graph: Graph, onto: Graph) -> list[int]:
    """Where each vertex goes in a graph that has the same canonical key."""
    placed = _labelling(onto).placed
    return [placed[position] for position in canonical_positions(graph)]
