"""Canonical forms, automorphisms, symmetry factors and multiplicities.

`labelling.py` sees only a graph's shape. With several fields, the symmetries are those of the shape
that keep the fields, and the canonical form has the least fields that any of them gives.
"""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from math import factorial, prod

from feyn2stoch.diagrams.graphs.content import rotations
from feyn2stoch.diagrams.graphs.graph import End, Graph, reading_order
from feyn2stoch.diagrams.graphs.labelling import (
    Labelling,
    Permutation,
    Rows,
    canonical_labelling,
    group_of,
)

Ends = list[tuple[int, int, int, int]]
"""Sorted edges, each as its two vertices and then its two fields."""


@lru_cache(maxsize=256)
def _labelling(graph: Graph, unlabeled_legs: bool = False) -> Labelling:
    return canonical_labelling(graph.legs, graph.size, graph.edges, unlabeled_legs)


def _moved(graph: Graph, move: Sequence[int], unlabeled_legs: bool = False) -> Ends:
    """Unlabeled legs all become the vertex 0."""
    if unlabeled_legs:
        move = [0] * graph.legs + list(move[graph.legs :])
    edges = (sorted(graph.ends(e, move)) for e in range(len(graph.edges)))
    return sorted((v, w, a, b) for (v, a), (w, b) in edges)


@lru_cache(maxsize=256)
def _least(graph: Graph, unlabeled_legs: bool = False) -> tuple[Ends, Permutation]:
    """The edges of the canonical form, and where each vertex stands in it."""
    labelling = _labelling(graph, unlabeled_legs)
    positions = sorted(range(graph.size), key=labelling.placed.__getitem__)
    group = group_of(labelling) if any(graph.fields) else [range(graph.size)]
    moves = (tuple(positions[v] for v in g) for g in group)
    return min((_moved(graph, move, unlabeled_legs), move) for move in moves)


def canonical_key(graph: Graph, *, unlabeled_legs: bool = False) -> Rows:
    """Equal for isomorphic graphs. Within a content, the generator lists by rising key."""
    rows = shape_key(graph, unlabeled_legs=unlabeled_legs)
    if not any(graph.fields):
        return rows
    if unlabeled_legs:
        return (*rows, *_least(graph, unlabeled_legs=True)[0])
    return (*rows, canonical_form(graph).fields)


def shape_key(graph: Graph, *, unlabeled_legs: bool = False) -> Rows:
    """The same, whatever the fields are."""
    return _labelling(graph, unlabeled_legs).rows


def canonical_positions(graph: Graph) -> Permutation:
    """Where each vertex stands in the canonical form."""
    return _least(graph)[1]


def canonical_form(
    graph: Graph, *, unlabeled_legs: bool = False, leg_fields: Sequence[int] = ()
) -> Graph:
    """Relabel a graph as the generator gives it. Unlabeled legs may get another order of fields."""
    free_legs = list(enumerate(leg_fields or graph.leg_fields))

    def end(v: int, field: int) -> End:
        if not (unlabeled_legs and v < graph.legs):
            return v, field
        return free_legs.pop([f for _, f in free_legs].index(field))

    ends = [(end(v, a), end(w, b)) for v, w, a, b in _least(graph, unlabeled_legs)[0]]
    edges, fields = reading_order(graph.legs, ends)
    kept = fields if graph.fields else ()
    return Graph(graph.legs, graph.order, edges, fields=kept, field_names=graph.field_names)


def generators(graph: Graph) -> tuple[Permutation, ...]:
    """Permutations of the vertices that generate the symmetries which fix every leg."""
    return automorphisms(graph)[1:] if any(graph.fields) else _labelling(graph).generators


def vertex_symmetries(graph: Graph, *, unlabeled_legs: bool = False) -> int:
    """How many permutations of the internal vertices keep the graph."""
    if any(graph.fields):
        return len(automorphisms(graph, unlabeled_legs))
    return _labelling(graph, unlabeled_legs).symmetries


@lru_cache(maxsize=16)
def automorphisms(graph: Graph, unlabeled_legs: bool = False) -> tuple[Permutation, ...]:
    """All the permutations of the vertices that keep the graph. The first moves nothing."""
    group = group_of(_labelling(graph, unlabeled_legs))
    if not any(graph.fields):
        return tuple(group)
    itself = _moved(graph, group[0], unlabeled_legs)
    return tuple(g for g in group if _moved(graph, g, unlabeled_legs) == itself)


def symmetry_factor(graph: Graph, *, unlabeled_legs: bool = False) -> int:
    """Count the symmetries: of vertices, of edges that are alike, and of a self-loop's two ends."""
    bundles = Counter(_moved(graph, range(graph.size), unlabeled_legs))
    return vertex_symmetries(graph, unlabeled_legs=unlabeled_legs) * prod(
        factorial(k) * (2**k if (v, a) == (w, b) else 1) for (v, w, a, b), k in bundles.items()
    )


def multiplicity(graph: Graph) -> Fraction:
    """Count the maps over a graph: Π (d − 1)! / S.

    >>> multiplicity(Graph(2, 1, ((0, 2), (2, 2), (2, 1))))
    Fraction(3, 1)
    """
    return Fraction(rotations(graph.kinds), symmetry_factor(graph))


def leg_permutations(leg_fields: Sequence[int]) -> int:
    """Only legs with one field can change places."""
    return prod(map(factorial, Counter(leg_fields).values()))


def leg_labelings(graph: Graph) -> int:
    """Count the different graphs that permutations of the legs give."""
    keeping = symmetry_factor(graph, unlabeled_legs=True) // symmetry_factor(graph)
    return leg_permutations(graph.leg_fields) // keeping


def isomorphism(graph: Graph, onto: Graph) -> list[int]:
    """Where each vertex goes in a graph that has the same canonical key."""
    placed = sorted(range(onto.size), key=canonical_positions(onto).__getitem__)
    return [placed[position] for position in canonical_positions(graph)]
