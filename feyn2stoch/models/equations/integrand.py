"""A diagram for a batch of waves: its value at a point, with other rates and factors."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property, partial, reduce
from operator import add, mul

import numpy as np

from feyn2stoch.diagrams.graphs.causal import SUMMED, Causal
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.theory import Theory
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.equations.batches import adjoint, group_equal
from feyn2stoch.models.equations.linear import NO_RATE, FreePart
from feyn2stoch.models.equations.vertices import Choice, Vertices, kind_at
from feyn2stoch.models.equations.waves import AT_A_POINT, Flow, Waves, opposite
from feyn2stoch.models.free import INITIAL
from feyn2stoch.models.tensors.bases import ModeAxis, divided
from feyn2stoch.models.tensors.carriers import Rates, Tensors
from feyn2stoch.models.tensors.times import time_integrals, with_noise_vertices
from feyn2stoch.models.tensors.vertices import DenseVertex
from feyn2stoch.models.values import Plain, as_number
from feyn2stoch.runtime.arrays import Signed, Wholes
from feyn2stoch.runtime.memory import remembered
from feyn2stoch.theory.field_theory import FieldTheory

ROUNDING = 1e-14  # of the sum of the sizes of what is added up
_RATES_AT_ONCE = 2**12  # so many, at all the points of a contour, stay in the cache


class FloatTheory:
    """An action in floats, the `theory` of its graphs, and the times that are asked for."""

    def __init__(self, action: FieldTheory, theory: Theory, dynamics: Dynamics) -> None:
        self.theory, self.dynamics, summed = theory, dynamics, SUMMED in theory.names
        self.linear = FreePart(action)
        self.vertices = remembered(
            ("vertices", action, summed), partial(Vertices, action, summed=summed)
        )
        self.forces = np.array([list(map(as_number, row)) for row in action.forces])
        self.inverses: dict[int, dict[tuple[int, complex], Signed]] = defaultdict(dict)
        self.at_a_point = cache(partial(self.linear.basis, AT_A_POINT, ()))

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"at_a_point": partial(self.linear.basis, AT_A_POINT, ())}

    def propagator(self, waves: Waves, flow: Flow) -> Signed:
        """⟨a b⟩ of an action: the inverse of its free part, less any mode with no mass."""
        drift = self.linear.matrix(self.linear.drift, waves, flow)
        if self.linear.is_diagonal:
            inverse = divided(np.eye(self.linear.count), drift)
        else:
            inverse = np.linalg.pinv(drift, NO_RATE, hermitian=np.allclose(drift, adjoint(drift)))
        return inverse[:, :, self.theory.conjugates[: self.linear.count]]


@dataclass(frozen=True)
class WaveDiagram:
    """`below` has the earlier ends of the tree edges, and `choices` the vertices' terms to sum.

    With the empty choice each vertex counts as 1. `flows` has the momentum of each half-edge. The
    self-loops that are `averaged` have none, and take the covariance on one site.
    """

    numbers: FloatTheory
    graph: Graph
    below: frozenset[int]
    choices: tuple[Choice, ...]
    flows: tuple[Flow, ...]
    averaged: frozenset[int] = frozenset()
    frequencies: tuple[Fraction, ...] = ()
    """Those of a scan, which one sweep does together."""

    @cached_property
    def _diagram(self) -> tuple[Causal, dict[int, int]]:
        """The one that is swept, with its initial values marked, and where the half-edges went."""
        graph, initial = self.graph, self.numbers.theory.initial
        marks = tuple(INITIAL if field in initial else 0 for field in graph.fields)
        diagram = Causal(Graph(graph.legs, graph.order, graph.edges, fields=marks), self.below)
        if self.numbers.dynamics.start is not None:
            return with_noise_vertices(diagram)
        return diagram, {h: h for h in range(2 * len(graph.edges))}

    def rows(self, h: int, waves: Waves) -> Signed:
        """The fields that a half-edge stands for. Each row is a sum of them."""
        numbers, field = self.numbers, self.graph.field_on(h)
        theory, dynamics, one = numbers.theory, numbers.dynamics, np.eye(numbers.linear.count)
        is_a_leg = self.graph.vertex_of(h) < self.graph.legs
        if numbers.vertices.summed and SUMMED in theory.names[field]:
            return one
        if h in self.below:
            is_a_force = is_a_leg and not dynamics.amputated
            return (numbers.forces if is_a_force else one)[[theory.partner(field) % len(one)]]
        if not (is_a_leg and dynamics.amputated):
            return one[[field]]
        if dynamics.response:  # the inverse of the bare response is F⁻¹ (M − iW)
            return np.linalg.inv(numbers.forces.T)[[field]]
        return numbers.linear.matrix(numbers.linear.drift, waves, self.flows[h])[0, [field]]

    def tensors(self, choice: Choice, waves: Waves) -> list[tuple[list[int], Signed]]:
        """That of each vertex, with its half-edges."""
        graph, found = self.graph, []
        for v in range(graph.size):
            at = sorted(graph.half_edges[v], key=graph.field_on)
            tensor: Signed = np.ones([1] * (1 + len(at)))
            if v >= graph.legs and choice:
                flows = [self.flows[h] for h in at]
                tensor = self.numbers.vertices.tensor(
                    kind_at(graph, v), choice[v - graph.legs], waves, flows
                )
            found.append((at, tensor))
        return found

    def vertex_factor(self, waves: Waves) -> Signed:
        """For a graph whose fields are not summed."""
        return reduce(add, (self._factor_of(choice, waves) for choice in self.choices))

    def _factor_of(self, choice: Choice, waves: Waves) -> Signed:
        graph = self.graph
        factors: list[Signed] = [np.ones(1)]
        for v, symbols in zip(graph.internal, choice):
            flows = [self.flows[h] for h in sorted(graph.half_edges[v], key=graph.field_on)]
            factors.append(self.numbers.vertices.factor(kind_at(graph, v), symbols, waves, flows))
        return reduce(mul, sorted(factors, key=len))

    @np.errstate(all="ignore")
    def feynman(self, waves: Waves, on_one_site: Signed | None) -> Plain:
        """Feynman's rule has the inverse of the free part on each edge, and no times."""
        values = self.vertex_factor(waves)
        for h in range(0, len(self.flows), 2):
            line = (
                self.numbers.propagator(waves, self.flows[h])
                if h // 2 not in self.averaged
                else on_one_site
            )
            ends = np.outer(self.rows(h, waves), self.rows(h ^ 1, waves))
            values = values * (ends * np.asarray(line)).sum(axis=(-2, -1))
        values = values * waves.weights
        return Plain(complex(values.sum()), ROUNDING * np.abs(values).sum())

    @property
    def is_scalar(self) -> bool:
        linear = self.numbers.linear
        return linear.is_diagonal and (linear.count == 1 or not self.numbers.vertices.summed)

    def total(self, waves: Waves, on_one_site: Signed | None = None) -> Plain:
        """The sum over the waves, with their weights."""
        [value] = self.totals(waves, on_one_site)
        return value

    @np.errstate(all="ignore")
    def totals(self, waves: Waves, on_one_site: Signed | None = None) -> list[Plain]:
        """The same, at each of the `frequencies`."""
        if self.is_scalar:
            parts = [self._with_rates(waves, on_one_site)]
        else:
            parts = [self._with_tensors(choice, waves, on_one_site) for choice in self.choices]
        values, sizes = np.sum(parts, axis=0)
        return list(map(Plain, values.tolist(), (ROUNDING * sizes.real).tolist()))

    def _integrals(self, carrier: Rates, rates: Sequence[Signed]) -> list[Signed]:
        """`rates` has those of each edge."""
        dynamics = self.numbers.dynamics.for_legs(self.graph.legs)
        return time_integrals(self._diagram[0], dynamics, carrier, rates, self.frequencies)

    def _with_tensors(self, choice: Choice, waves: Waves, on_one_site: Signed | None) -> Signed:
        """A row of values by frequency, and a row of the sizes of what was added up."""
        (diagram, moved), linear = self._diagram, self.numbers.linear
        edges, numbers = len(diagram.graph.edges), self.numbers
        basis = cache(
            lambda k: linear.basis(waves, k, edges) if waves.axes else numbers.at_a_point(edges)
        )
        rows = {moved[h]: self.rows(h, waves) for h in moved}
        bases = {moved[h]: basis(self.flows[h]) for h in moved if h not in self.below}
        for h in (2 * e for e in self.averaged):
            one = np.eye(linear.count)[None]
            bases[h] = bases[h]._replace(opening=one, noise=np.asarray(on_one_site)[None])
        tensors = [([moved[h] for h in at], tensor) for at, tensor in self.tensors(choice, waves)]
        for at in diagram.graph.half_edges[self.graph.size :]:
            rows |= dict.fromkeys(at, np.eye(linear.count))
            tensors.append((list(at), linear.matrix(linear.noise, waves, self.flows[at[0] ^ 1])))
        frequencies = len(self.frequencies) or 1
        vertices = [
            DenseVertex(at, tensor, rows, bases, diagram.below, frequencies)
            for at, tensor in tensors
        ]
        axes = {
            h: ModeAxis(h, b.rates, b.upper if b.upper.any() else None) for h, b in bases.items()
        }
        inverses = None if waves.axes else numbers.inverses[edges]
        carrier = Tensors(diagram.graph, vertices, axes, inverses, is_real=False)
        rates = {h // 2: basis.rates for h, basis in bases.items()}
        parts = self._integrals(carrier, list(rates.values()))
        sizes = [np.abs(part * waves.weights).sum(axis=1) for part in parts]
        sizes += [vertex.size * np.abs(waves.weights).sum() for vertex in vertices]
        size = reduce(np.maximum, sizes)
        return np.array([(sum(parts) * waves.weights).sum(axis=1), size], dtype=complex)

    def _with_rates(self, waves: Waves, on_one_site: Signed | None) -> Signed:
        """Each edge has one mode, so the time integrals are a factor beside all the others."""
        amplitude = self.vertex_factor(waves)
        for e in range(len(self.graph.edges)):
            amplitude = amplitude * self._edge_factor(e, waves, on_one_site)
        weights = amplitude * waves.weights
        sizes, at_once = np.abs(weights), len(weights)
        by_edge, between = self._rates(waves)

        if not self._is_at_one_time:
            # These integrals are slow, so waves with the same rates share them.
            first, back = group_equal([np.zeros(len(weights)), *between.values()])
            between = _of_some_waves(between, first)
            weights = np.bincount(back, weights.real) + 1j * np.bincount(back, weights.imag)
            sizes, at_once = np.bincount(back, sizes), _RATES_AT_ONCE
        total = np.zeros((2, len(self.frequencies) or 1), complex)
        for start in range(0, len(weights), at_once):
            some = slice(start, start + at_once)
            for part in self._integrals(Rates(_of_some_waves(between, some)), by_edge):
                total[0] += (part * weights[some]).sum(axis=1)
                total[1] += (np.abs(part) * sizes[some]).sum(axis=1)
        return total

    @property
    def _is_at_one_time(self) -> bool:
        dynamics = self.numbers.dynamics
        return len(set(dynamics.times)) <= 1 and dynamics.start is None

    def _edge_factor(self, edge: int, waves: Waves, on_one_site: Signed | None) -> Signed:
        """What an edge gives apart from its decay in time."""
        linear, flow = self.numbers.linear, self.flows[2 * edge]
        [first], [second] = self.rows(2 * edge, waves), self.rows(2 * edge + 1, waves)
        if 2 * edge in self.below or 2 * edge + 1 in self.below:
            return np.asarray(first @ second)
        if edge in self.averaged:
            return np.asarray(first @ on_one_site @ second)
        if self.numbers.dynamics.start is None:
            noise = linear.covariance(waves, flow)
        else:
            noise = linear.matrix(linear.noise, waves, flow)
        a, b = np.abs(first).argmax(), np.abs(second).argmax()
        return np.asarray(noise[:, a, b] * (first[a] * second[b]))

    def _rates(self, waves: Waves) -> tuple[list[Signed], dict[tuple[int, int], Signed]]:
        """That of each edge, and their sum over the edges from one vertex to another."""
        diagram, moved = self._diagram
        by_edge: dict[int, Signed] = {}
        between: dict[tuple[int, int], Signed] = {}
        for h in moved.keys() - self.below:
            if h // 2 in self.averaged:
                continue
            field = int(np.abs(self.rows(h, waves)).argmax())
            rate = self.numbers.linear.rate(field, waves, self.flows[h])
            by_edge[moved[h] // 2] = rate
            here, there = self.graph.vertex_of(h), diagram.graph.vertex_of(moved[h] ^ 1)
            if here != there:
                between[here, there] = between.get((here, there), 0) + rate
        return list(by_edge.values()), between


def _of_some_waves(
    rates: dict[tuple[int, int], Signed], some: slice | Wholes
) -> dict[tuple[int, int], Signed]:
    """A rate that is the same for all the waves stands only once."""
    return {ends: rate[some] if len(rate) > 1 else rate for ends, rate in rates.items()}


def flows_of(momenta: Sequence[Flow]) -> tuple[Flow, ...]:
    """Those of the half-edges, from those along the edges."""
    return tuple(each for flow in momenta for each in (flow, opposite(flow)))
