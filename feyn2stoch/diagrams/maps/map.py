"""Combinatorial maps: a graph with a cyclic order of the half-edges at each vertex."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.symmetry import automorphisms
from feyn2stoch.diagrams.maps.map_search import MapSearch, count_faces, keep_to_the_right
from feyn2stoch.runtime.results import Pictured

Slot = tuple[int, int]
"""A vertex, and a place in its cyclic order counted from the half-edge that first reached it."""

Trace = tuple[tuple[int, int, int, int], ...]
"""A map as a recipe: what the first open slot is paired with, again and again.

Each step is the other slot's vertex, the fields at both ends, and the other slot's place.
"""


@dataclass(frozen=True)
class Map(Pictured):
    """`sigma[v]` lists the half-edges at v counterclockwise, and α pairs 2e with 2e + 1."""

    graph: Graph
    sigma: tuple[tuple[int, ...], ...]

    @property
    def alpha(self) -> tuple[tuple[int, int], ...]:
        return tuple((2 * e, 2 * e + 1) for e in range(len(self.graph.edges)))

    @property
    def roots(self) -> tuple[int, ...]:
        """The half-edges of the legs."""
        return tuple(cycle[0] for cycle in self.sigma[: self.graph.legs])

    @cached_property
    def successor(self) -> dict[int, int]:
        """σ as a permutation."""
        return {cycle[i - 1]: h for cycle in self.sigma for i, h in enumerate(cycle)}

    @cached_property
    def face_cycles(self) -> tuple[tuple[int, ...], ...]:
        """The cycles of σα."""
        unseen = dict(self.successor)
        faces = []
        for h in range(len(unseen)):
            face = []
            while h ^ 1 in unseen:
                face.append(h)
                h = unseen.pop(h ^ 1)
            if face:
                faces.append(tuple(face))
        return tuple(faces)

    @cached_property
    def faces(self) -> int:
        return count_faces(self.sigma)

    @property
    def genus(self) -> int:
        """From V − E + F = 2 − 2g, summed over the components."""
        return (self.graph.loops + len(self.graph.components) - self.faces) // 2

    @cached_property
    def tree(self) -> tuple[tuple[int, int], ...]:
        """The keep-to-the-right tree, as (from, to) half-edges in the order picked."""
        return keep_to_the_right(self.graph, self.sigma)

    def trace(self, move: Sequence[int] | None = None) -> Trace:
        """With a `move`, each vertex v becomes `move[v]`."""
        field, move = self.graph.field_on, move or range(self.graph.size)
        return tuple((move[w], field(h), field(h ^ 1), place) for h, (w, place) in self.walk())

    def walk(self) -> list[tuple[int, Slot]]:
        """Read the recipe off the map: each edge's first half-edge, and the slot of its second."""
        graph = self.graph
        queue = list(self.roots)
        slots = {h: (leg, 0) for leg, h in enumerate(queue)}
        done: set[int] = set()
        steps = []
        for h in queue:
            if h not in done:
                if h ^ 1 not in slots:
                    w = graph.vertex_of(h ^ 1)
                    cycle = _starting_at(self.sigma[w], h ^ 1)
                    slots.update({other: (w, place) for place, other in enumerate(cycle)})
                    queue += cycle
                done.add(h ^ 1)
                steps.append((h, slots[h ^ 1]))
        return steps


def _starting_at(cycle: tuple[int, ...], h: int) -> tuple[int, ...]:
    place = cycle.index(h)
    return cycle[place:] + cycle[:place]


def from_cycles(legs: int, cycles: Sequence[Sequence[int]], pairs: Iterable[Sequence[int]]) -> Map:
    """Make a map of any half-edge numbers. The first `legs` cycles are the legs."""
    vertex = {h: v for v, cycle in enumerate(cycles) for h in cycle}
    number = {h: i for i, h in enumerate(h for pair in pairs for h in pair)}
    ends = [vertex[h] for h in number]
    graph = Graph(legs, len(cycles) - legs, tuple(zip(ends[::2], ends[1::2])), fields=())
    return Map(graph, tuple(tuple(number[h] for h in cycle) for cycle in cycles))


def least_trace(embedding: Map, onto: Graph, positions: Sequence[int]) -> Trace:
    """Carry a map onto an isomorphic graph, as `maps_over` would give it."""
    return min(embedding.trace([g[v] for v in positions]) for g in automorphisms(onto))


def from_trace(graph: Graph, trace: Trace) -> Map:
    sigma = [[-1] * len(at) for at in graph.half_edges]
    queue = [(leg, 0) for leg in range(graph.legs)]
    used: dict[int, int] = {}
    partners = iter(trace)
    for v, place in queue:
        if sigma[v][place] < 0:
            w, a, b, far_place = next(partners)
            if w >= graph.legs and far_place == 0:
                queue += [(w, i) for i in range(1, len(sigma[w]))]
            bundle = graph.alike[(v, a), (w, b)]
            used[bundle[0]] = used.get(bundle[0], -1) + 1
            e = bundle[used[bundle[0]]]
            h = 2 * e + (graph.ends(e)[0] != (v, a))
            sigma[v][place], sigma[w][far_place] = h, h ^ 1
    return Map(graph, tuple(map(tuple, sigma)))


def maps_over(graph: Graph) -> Iterator[Map]:
    """List each map over a graph once, by rising trace."""
    search = MapSearch(graph, automorphisms(graph))
    while search.advance():
        yield Map(graph, search.sigma())
