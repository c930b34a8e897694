"""A spanning forest with one tree at each leg, and its classes under the graph's symmetries."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod

from feyn2stoch.diagrams.graphs.causal import Causal
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.symmetry import generators


@dataclass(frozen=True)
class Forest(Causal):
    """`hooks[v]` is the tree edge from v to its parent, and −1 for a leg.

    With a `time_order`, the internal vertices from latest to earliest, it stands for that one
    sector of the forest's time integral.
    """

    graph: Graph
    hooks: tuple[int, ...]
    time_order: tuple[int, ...] | None = None

    @property
    def tree(self) -> tuple[int, ...]:
        """The tree edges, as indices of the graph's edges."""
        return tuple(sorted(self.hooks[self.graph.legs :]))

    @property
    def noise(self) -> tuple[int, ...]:
        """The noise edges: all the others."""
        tree = set(self.hooks)
        return tuple([e for e in range(len(self.graph.edges)) if e not in tree])

    @cached_property
    def parents(self) -> tuple[int, ...]:
        edges = self.graph.edges
        return tuple([sum(edges[e]) - v if e >= 0 else -1 for v, e in enumerate(self.hooks)])

    @cached_property
    def below(self) -> frozenset[int]:  # type: ignore[override]
        graph, hooks = self.graph, self.hooks
        return frozenset(
            h for v in graph.internal for h in graph.half_edges[v] if h // 2 == hooks[v]
        )

    @cached_property
    def children(self) -> tuple[tuple[int, ...], ...]:
        below: list[list[int]] = [[] for _ in self.hooks]
        for v in self.graph.internal:
            below[self.parents[v]].append(v)
        return tuple(map(tuple, below))

    def top_down(self) -> list[int]:
        """The internal vertices, each after its parent."""
        if self.time_order is not None:
            return list(self.time_order)
        queue = list(range(self.graph.legs))
        for v in queue:
            queue += self.children[v]
        return queue[self.graph.legs :]

    def is_later(self, v: int, w: int) -> bool:
        """Whether t_v ≥ t_w throughout the integral, with all the legs at one time."""
        if self.time_order is not None and min(v, w) >= self.graph.legs:
            return self.time_order.index(v) <= self.time_order.index(w)
        while w not in (v, -1):
            w = self.parents[w]
        return w == v or v < self.graph.legs

    def time_orders(self) -> Iterator[tuple[int, ...]]:
        """The total orders of the times that put each vertex after its parent."""
        if self.time_order is not None:
            yield self.time_order
            return
        first = sorted(w for leg in range(self.graph.legs) for w in self.children[leg])
        stack: list[tuple[tuple[int, ...], list[int]]] = [((), first)]
        while stack:
            placed, ready = stack.pop()
            if not ready:
                yield placed
            for v in reversed(ready):
                stack.append(((*placed, v), sorted({*ready, *self.children[v]} - {v})))


def class_of(forest: Forest) -> tuple[Forest, int]:
    """The first of the forests that symmetries of the graph take this one to, and their number."""
    graph = forest.graph
    images = [moved(forest, range(graph.size), graph)]
    seen = set(images)
    for image in images:
        fresh = {moved(image, g, graph) for g in generators(graph)} - seen
        seen |= fresh
        images += fresh
    first = min(images, key=lambda other: (other.tree, other.time_order))
    return first, len(images) * prod(len(graph.alike[graph.ends(e)]) for e in forest.tree)


def moved(forest: Forest, move: Sequence[int], onto: Graph) -> Forest:
    """Take each vertex v to `move[v]`, and each tree edge to the first that is like its image."""
    hooks = [-1] * onto.size
    for v in onto.internal:
        hooks[move[v]] = onto.alike[forest.graph.ends(forest.hooks[v], move)][0]
    return Forest(
        onto, tuple(hooks), forest.time_order and tuple(move[v] for v in forest.time_order)
    )


def on_first_edges(graph: Graph, parents: tuple[int, ...]) -> Forest:
    """The forest that reaches each parent by the first edge that goes there."""
    hooks = tuple([graph.bundles[v][w][0] if w >= 0 else -1 for v, w in enumerate(parents)])
    return Forest(graph, hooks)
