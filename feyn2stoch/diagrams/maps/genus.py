"""How the maps over a graph are spread over the genera, without listing them."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from fractions import Fraction
from itertools import permutations
from math import factorial

from feyn2stoch.diagrams.graphs.graph import Graph

_Paths = frozenset[tuple[int, int]]


def face_counts(graph: Graph, *, legs_in_one_trace: bool = False) -> Counter[int]:
    """Count the choices of cyclic orders by their number of faces.

    Vertices are added one at a time. The state is the unfinished faces, each as its first and
    last half-edge. With `legs_in_one_trace` the legs are one vertex, in their own order.
    """
    states: dict[_Paths, Counter[int]] = {frozenset(): Counter({0: 1})}
    if legs_in_one_trace and graph.legs:
        states = _add_vertex(states, [tuple(at[0] for at in graph.half_edges[: graph.legs])])
    for piece in graph.components:
        for v in piece:
            if v >= graph.legs or not legs_in_one_trace:
                first, *others = graph.half_edges[v]
                states = _add_vertex(states, ((first, *rest) for rest in permutations(others)))
    return states[frozenset()]


def _add_vertex(
    states: dict[_Paths, Counter[int]], cycles: Iterable[tuple[int, ...]]
) -> dict[_Paths, Counter[int]]:
    following: dict[_Paths, Counter[int]] = defaultdict(Counter)
    for cycle in cycles:
        for paths, counts in states.items():
            last = dict(paths)
            first = {end: start for start, end in paths}
            closed = 0
            for i, after in enumerate(cycle):
                before = cycle[i - 1] ^ 1
                start, end = first.pop(before, before), last.pop(after, after)
                if start == after:
                    closed += 1
                else:
                    last[start], first[end] = end, start
            target = following[frozenset(last.items())]
            for faces, count in counts.items():
                target[faces + closed] += count
    return following


def face_states(graph: Graph) -> float:
    """Roughly the most states that `face_counts` holds: the pairings across its widest cut."""
    placed: set[int] = set()
    most, cut, choices = 1, 0, 1
    for v in (v for piece in graph.components for v in piece):
        cut += sum(
            -len(e) if w in placed else len(e) for w, e in graph.bundles[v].items() if w != v
        )
        choices *= factorial(graph.valence(v) - 1)
        most = max(most, min(factorial(min(cut, 50)), choices))
        placed.add(v)
    return float(most)


def genus_fraction(graph: Graph, genus: int) -> Fraction:
    """The part of a graph's maps that have this genus.

    >>> genus_fraction(Graph(2, 1, ((0, 2), (2, 2), (2, 1))), 0)
    Fraction(1, 1)
    """
    counts = face_counts(graph)
    return Fraction(counts[graph.loops + len(graph.components) - 2 * genus], counts.total())
