"""A graph with labelled legs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import TYPE_CHECKING

from feyn2stoch.diagrams.graphs.content import Content, by_valence, content_of
from feyn2stoch.runtime.results import Pictured

Edge = tuple[int, int]
Line = tuple[int, int]
"""The fields at the two ends of an edge."""

End = tuple[int, int]
"""A vertex, and the field on one of its half-edges."""


@dataclass(frozen=True)
class Graph(Pictured):
    """Vertices 0 … legs − 1 are the legs, and the next `order` are the internal vertices.

    Edge e is made of the half-edge 2e, at `edges[e][0]`, and 2e + 1, at `edges[e][1]`.
    `fields` has the field on each half-edge, or nothing where all are 0. It numbers the
    `field_names`, if the fields have names.
    """

    legs: int
    order: int
    edges: tuple[Edge, ...]
    given_names: tuple[str, ...] | None = field(default=None, repr=False)
    if TYPE_CHECKING:  # we must say which fields a graph has, and a user's program need not
        fields: tuple[int, ...] = field(kw_only=True)
    else:
        fields: tuple[int, ...] = field(default=(), kw_only=True, repr=False)
    field_names: tuple[str, ...] = field(default=(), kw_only=True, repr=False)

    @property
    def size(self) -> int:
        """The number of vertices, legs included."""
        return self.legs + self.order

    @property
    def internal(self) -> range:
        return range(self.legs, self.size)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return self.given_names or default_names(self.legs, self.order)

    @cached_property
    def half_edges(self) -> tuple[tuple[int, ...], ...]:
        """The half-edges at each vertex."""
        at: list[list[int]] = [[] for _ in range(self.size)]
        for e, (v, w) in enumerate(self.edges):
            at[v].append(2 * e)
            at[w].append(2 * e + 1)
        return tuple(map(tuple, at))

    @cached_property
    def bundles(self) -> tuple[dict[int, list[int]], ...]:
        """For each vertex, the parallel edges that join it to each neighbour, itself included."""
        at: tuple[dict[int, list[int]], ...] = tuple({} for _ in range(self.size))
        for e, (v, w) in enumerate(self.edges):
            if w in at[v]:
                at[v][w].append(e)
            else:
                at[v][w] = at[w][v] = [e]
        return at

    @cached_property
    def alike(self) -> dict[tuple[End, End], list[int]]:
        """The edges that have the same two ends, fields included, under both their orders."""
        found: dict[tuple[End, End], list[int]] = {}
        for e in range(len(self.edges)):
            first, second = self.ends(e)
            found[second, first] = found.setdefault((first, second), [])
            found[first, second].append(e)
        return found

    @property
    def edge_fields(self) -> tuple[tuple[str, str], ...] | None:
        """For each edge, the names of the fields at its two ends."""
        names = [self.field_names[f] for f in self.fields] if self.field_names else None
        return None if names is None else tuple(zip(names[::2], names[1::2]))

    @property
    def leg_fields(self) -> tuple[int, ...]:
        return tuple(self.field_on(h) for h, *_ in self.half_edges[: self.legs])

    @property
    def sources(self) -> list[int]:
        """The internal vertices with one edge."""
        return [v for v in self.internal if self.valence(v) == 1]

    @property
    def content(self) -> tuple[tuple[int, int], ...]:
        """Each valence, with the number of its vertices."""
        return tuple(by_valence(self.kinds).items())

    @cached_property
    def kinds(self) -> Content:
        return content_of(
            tuple(sorted(map(self.field_on, at))) for at in self.half_edges[self.legs :]
        )

    @cached_property
    def components(self) -> tuple[tuple[int, ...], ...]:
        """The vertices of each connected piece, breadth first from its lowest vertex."""
        seen: set[int] = set()
        pieces = []
        for start in range(self.size):
            if start not in seen:
                seen.add(start)
                piece = [start]
                for v in piece:
                    fresh = [w for w in self.bundles[v] if w not in seen]
                    seen.update(fresh)
                    piece += fresh
                pieces.append(tuple(piece))
        return tuple(pieces)

    @property
    def connected(self) -> bool:
        return len(self.components) == 1

    @property
    def loops(self) -> int:
        return len(self.edges) - self.size + len(self.components)

    def valence(self, vertex: int) -> int:
        return len(self.half_edges[vertex])

    def field_on(self, half_edge: int) -> int:
        return self.fields[half_edge] if self.fields else 0

    def line(self, edge: int) -> Line:
        return self.field_on(2 * edge), self.field_on(2 * edge + 1)

    def ends(self, edge: int, move: Sequence[int] | None = None) -> tuple[End, End]:
        """With a `move`, each vertex v becomes `move[v]`."""
        (v, w), (a, b) = self.edges[edge], self.line(edge)
        return ((move[v], a), (move[w], b)) if move else ((v, a), (w, b))

    def vertex_of(self, half_edge: int) -> int:
        return self.edges[half_edge >> 1][half_edge & 1]

    def other_end(self, edge: int, vertex: int) -> int:
        v, w = self.edges[edge]
        return w if v == vertex else v


@cache
def default_names(legs: int, order: int) -> tuple[str, ...]:
    return (*(f"x{i + 1}" for i in range(legs)), *(f"z{i + 1}" for i in range(order)))


def reading_order(
    legs: int, edges: Iterable[Sequence[End]]
) -> tuple[tuple[Edge, ...], tuple[int, ...]]:
    """Write edges as the paper's formulas do: from x1, through the vertices, to the other legs.

    Give them and their fields.

    >>> reading_order(2, [((1, 7), (2, 8)), ((2, 5), (0, 6))])
    (((0, 2), (2, 1)), (6, 5, 8, 7))
    """
    inner: list[tuple[int, int, int, int]] = []
    outer: list[tuple[int, int, int, int]] = []
    for (v, a), (w, b) in map(sorted, edges):
        (inner if v == 0 or v >= legs else outer).append((v, w, a, b))
    found = sorted(inner)
    found += [(v, w, a, b) if w < legs else (w, v, b, a) for v, w, a, b in sorted(outer)]
    return tuple(row[:2] for row in found), tuple(f for row in found for f in row[2:])
