"""How the maps over a graph are spread over the genera, without listing them."""

from collections import Counter
from fractions import Fraction
from itertools import pairwise
from math import factorial, prod

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.face_paths import add_vertex


def face_counts(graph: Graph, *, legs_in_one_trace: bool = False) -> Counter[int]:
    """Count the choices of cyclic orders by their number of faces.

    Vertices are added one at a time. The state is the unfinished faces, each as its first and
    last half-edge. With `legs_in_one_trace` the legs are one vertex, in their own order.
    """
    vertices = []
    if legs_in_one_trace and graph.legs:
        vertices.append([tuple(at[0] for at in graph.half_edges[: graph.legs])])
    earlier, alike = set(range(graph.legs) if legs_in_one_trace else ()), 1
    for v in (v for piece in graph.components for v in piece if v not in earlier):
        vertices.append(_cyclic_orders(graph, v, earlier))
        alike *= factorial(graph.valence(v) - 1) // len(vertices[-1])
        earlier.add(v)
    bits = prod(map(len, vertices)).bit_length()  # one long number holds the count of each
    states, placed, starts = {b"": 1}, set[int](), list[int]()
    for cycles in vertices:
        placed.update(cycles[0])
        new_starts = sorted(h ^ 1 for h in placed if h ^ 1 not in placed)
        states = add_vertex(states, starts, new_starts, cycles, 2 * len(graph.edges), bits)
        starts = new_starts
    packed = states[b""]
    counts = (packed >> shift & (1 << bits) - 1 for shift in range(0, packed.bit_length(), bits))
    return Counter({faces: alike * count for faces, count in enumerate(counts) if count})


def _cyclic_orders(graph: Graph, v: int, earlier: set[int]) -> list[tuple[int, ...]]:
    """Self-loops, and parallel edges to a later vertex, are alike. So they come in one order."""
    first, *others = sorted(
        graph.half_edges[v], key=lambda h: graph.vertex_of(h ^ 1) not in earlier
    )
    before: dict[int, int] = {}
    for w, bundle in graph.bundles[v].items():
        edges = [e for e in bundle if e != first // 2 and w not in earlier]
        halves = [2 * e + (graph.edges[e][0] != v) for e in edges]
        before |= {second: one for one, second in pairwise(halves)}
        if w == v:
            before |= {h + 1: h for h in halves}
    orders: list[tuple[int, ...]] = [(first,)]
    for _ in others:
        orders = [
            (*order, h)
            for order in orders
            for h in others
            if h not in order and before.get(h, first) in order
        ]
    return orders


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
