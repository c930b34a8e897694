"""The weight of each graph in the functions f, as a polynomial in the couplings.

The flow must stay among the typed vertices. The masses are those that it makes from equal ones, so
their span grows until it holds all that the graphs give. Its first member is the gradient term.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import factorial
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mpoly_ctx

from feyn2stoch.calculator.critical.statics.actions import CriticalAction
from feyn2stoch.calculator.critical.statics.graphs import GraphSums, MassInsertion, flow_graphs
from feyn2stoch.calculator.critical.statics.spans import Span, exact, to_float
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.indices.contractions import Contractions
from feyn2stoch.diagrams.indices.terms import FieldProduct, Invariant, Scalar, VertexTensor, add_to
from feyn2stoch.runtime.arrays import Reals
from feyn2stoch.runtime.progress import tracked

Weight = dict[tuple[int, tuple[int, ...]], float]
"""For each component of a function and each power of the couplings."""


class GraphWeights(NamedTuple):
    """`whole` has the weight in B, or those in V and Q.

    `by_edge` has the same with each further mass on each edge. It is needed where the fields have
    different η, and only in graphs that leave room for the loops of η.
    """

    graph: Graph
    whole: dict[str, Weight]
    by_edge: dict[tuple[int, int], dict[str, Weight]]


class NotClosed(Exception):
    """The flow makes the `monomials`, in a way that the couplings cannot follow."""

    def __init__(self, monomials: Sequence[FieldProduct]) -> None:
        self.monomials = monomials


class _MoreMasses(Exception):
    """Their span has grown, so the weights start anew."""


class FlowWeights:
    """`loops` has the most for each number of legs.

    When φ moves by half of each mass times φ, the vertices and the masses change by the matrices
    `legs_of_vertices` and `legs_of_masses`.
    """

    def __init__(self, action: CriticalAction, loops: dict[int, int]) -> None:
        self.action, self.loops = action, loops
        self.vertices, self.masses = Span(action.vertices.values()), Span([action.gradient_term])
        ring = fmpq_mpoly_ctx.get(tuple(f"g{i}" for i in range(len(action.vertices))), "lex")
        potential: Invariant = {}
        for coupling, vertex in zip(ring.gens(), action.vertices.values()):
            add_to(potential, exact(vertex), coupling)
        sizes = {name: _rational(size) for name, size in action.sizes.items()}
        lines = [1 / _rational(stiffness) for stiffness in action.stiffness]
        self._sums = GraphSums(Contractions(action.species, sizes, lines, potential), potential)
        self._zero = ring.constant(0)
        while True:
            try:
                self._tensors = [VertexTensor(mass) for mass in self.masses.basis]
                self.legs_of_masses = self._on_the_legs(self.masses)
                self.legs_of_vertices = self._on_the_legs(self.vertices)
                self.graphs = list(self._all_graphs())
                return
            except _MoreMasses:
                continue

    def _all_graphs(self) -> Iterator[GraphWeights]:
        valence = self.action.valence
        graphs = [
            (loops + valence.first_loop_of_eta <= most, *each)
            for loops in range(1, max(self.loops.values()) + 1)
            for legs, most in self.loops.items()
            for each in (flow_graphs(valence, legs, loops) if loops <= most else ())
        ]
        for leaves_room, graph, factor in tracked("Weights", graphs):
            inner = [e for e, edge in enumerate(graph.edges) if min(edge) >= graph.legs]
            by_edge = {
                (m, e): self._weights(graph, factor, MassInsertion(e, self._tensors[m]))
                for m in range(1, len(self._tensors) if leaves_room else 1)
                for e in inner
            }
            yield GraphWeights(graph, self._weights(graph, factor, None), by_edge)

    def _weights(
        self, graph: Graph, factor: Fraction, insertion: MassInsertion | None
    ) -> dict[str, Weight]:
        whole = self._sums.of(graph, insertion)
        if graph.legs == 2:
            return {"B": _in_floats(self._coordinates(whole, self.masses), factor)}
        with_masses = [
            self._coordinates(self._sums.with_a_mass(graph, insertion, mass), self.masses)
            for mass in self._tensors
        ]
        return {
            "V": _in_floats(self._coordinates(whole, self.vertices), factor),
            "Q": _in_floats([c for row in zip(*with_masses) for c in row], factor),
        }

    def _on_the_legs(self, span: Span) -> Reals:
        """By the mass, the term that is made, and the term that is changed."""
        changes = np.zeros((len(self._tensors), len(span.basis), len(span.basis)))
        for m, mass in enumerate(self._tensors):
            for j, term in enumerate(map(VertexTensor, span.basis)):
                changed = self._coordinates(self._sums.on_each_leg(term, mass), span)
                changes[m, :, j] = [to_float(sum(c.coeffs())) for c in changed]
                changes[m, :, j] /= 2 * factorial(term.valence - 1)
        return changes

    def _coordinates(self, invariant: Invariant, span: Span) -> list[Scalar]:
        coordinates, rest = span.split({m: c + self._zero for m, c in invariant.items()})
        if rest and span is self.vertices:
            raise NotClosed(list(rest))
        if rest:
            by_power: dict[tuple[int, ...], Invariant] = defaultdict(dict)
            for monomial, polynomial in rest.items():
                for power, c in polynomial.to_dict().items():
                    by_power[power][monomial] = c
            for part in by_power.values():
                largest = max(part.values(), key=abs)
                span.take_in({monomial: c / largest for monomial, c in part.items()})
            raise _MoreMasses
        return [c + self._zero for c in coordinates]


def _rational(number: Fraction) -> fmpq:
    return fmpq(number.numerator, number.denominator)


def _in_floats(polynomials: Sequence[Scalar], factor: Fraction) -> Weight:
    return {
        (component, tuple(map(int, power))): to_float(c * _rational(factor))
        for component, polynomial in enumerate(polynomials)
        for power, c in polynomial.to_dict().items()
    }
