"""The graphs of the functions f, and what each gives when its indices are summed.

A graph with two legs adds to B and T, which are quadratic in the fields. One with the legs of a
vertex adds to V. It also adds to Q, which is Γ₂ with a mass inserted: that takes the place of any
vertex that has only two edges inside the graph.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cache
from math import factorial
from typing import NamedTuple

from feyn2stoch.calculator.critical.blocks import single_blocks
from feyn2stoch.calculator.critical.statics.actions import Valence
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.indices.contractions import Contractions
from feyn2stoch.diagrams.indices.terms import Invariant, VertexTensor, add_to


class FlowGraph(NamedTuple):
    """`factor` is its sign over its symmetries. −log Z has minus the sum of the graphs."""

    graph: Graph
    factor: Fraction


class MassInsertion(NamedTuple):
    """A quadratic term on one edge of a graph."""

    edge: int
    tensor: VertexTensor


@cache
def flow_graphs(valence: Valence, legs: int, loops: int) -> list[FlowGraph]:
    """The sign of B is that of a slope, since the momentum p brings e^{−p²R}."""
    order = loops * valence.vertices_per_loop + (legs > 2)
    sign = (-1) ** (order + (legs > 2))
    return [
        FlowGraph(graph, Fraction(sign, symmetry))
        for graph, symmetry in single_blocks([int(valence)] * order, legs)
    ]


class GraphSums:
    """Sums over the indices, with the same tensor at each vertex."""

    def __init__(self, contractions: Contractions, potential: Invariant) -> None:
        self._contractions, self.vertex = contractions, VertexTensor(potential)

    def of(
        self, graph: Graph, insertion: MassInsertion | None, others: Mapping[int, VertexTensor] = {}
    ) -> Invariant:
        """Some vertices may have `others` for their tensors."""
        edges = {e: edge for e, edge in enumerate(graph.edges) if min(edge) >= graph.legs}
        tensors = {v: others.get(v, self.vertex) for v in graph.internal}
        halves = []
        if insertion is not None:
            tensors[graph.size] = insertion.tensor
            halves = [(v, graph.size) for v in edges.pop(insertion.edge)]
        return self._contractions.of([*edges.values(), *halves], tensors)

    def with_a_mass(
        self, graph: Graph, insertion: MassInsertion | None, mass: VertexTensor
    ) -> Invariant:
        """The legs of a vertex that the mass replaces no longer count among the symmetries."""
        total: Invariant = {}
        legs = self.vertex.valence - 2
        for v in _vertices_with(legs, graph):
            add_to(total, self.of(graph, insertion, {v: mass}), factorial(legs))
        return total

    def on_each_leg(self, tensor: VertexTensor, quadratic: VertexTensor) -> Invariant:
        """The change of a term when φ moves by Mφ, times (n − 1)! for n legs."""
        return self._contractions.of([(0, 1)], {0: tensor, 1: quadratic})


def _vertices_with(legs: int, graph: Graph) -> Iterator[int]:
    for v in graph.internal:
        if sum(v in graph.bundles[leg] for leg in range(graph.legs)) == legs:
            yield v
