"""Equations at a point: by their diagrams in floats, and by their generator exactly."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from functools import cached_property
from math import inf
from typing import Any, Self, TypeVar

import numpy as np
from sympy import Matrix, Tuple

from feyn2stoch.choices.job import Job
from feyn2stoch.diagrams.graphs.causal import Causal
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.models.dynamics import Dynamics, scanned_frequencies
from feyn2stoch.models.equations.integrand import FloatTheory, WaveDiagram
from feyn2stoch.models.equations.vertices import Choice
from feyn2stoch.models.equations.waves import AT_A_POINT
from feyn2stoch.models.model import Model
from feyn2stoch.models.sweeps import widest_cut
from feyn2stoch.models.tensors.times import NODES, Pace
from feyn2stoch.models.values import Finished, Plain, Summable, with_its_rounding
from feyn2stoch.runtime.limits import as_size
from feyn2stoch.runtime.memory import remembered
from feyn2stoch.theory.equations import Equations
from feyn2stoch.theory.field_theory import FieldTheory
from feyn2stoch.theory.stationary import slowest_rate

Value = TypeVar("Value", bound=Summable)

USUAL_ROUNDING = 1e-11  # of a value in which little cancels
MOST_ENTRIES = 2**26  # of one tensor

# Rough seconds, as measured.
STEP_SECONDS, ENTRY_SECONDS = 3e-5, 2e-8
_STATES_PER_ORDER = 1.4


class InFloats(Model[Value]):
    """Its values hold the numbers of their vertices, for the `choices` of one monomial."""

    def __init__(self, action: FieldTheory, job: Job, dynamics: Dynamics) -> None:
        self.action, self.dynamics, self.theory = action, dynamics, job.theory
        self._legs, self.legs_alike = job.leg_fields, dynamics.legs_alike
        self.choices: tuple[Choice, ...] = ((),)

    @cached_property
    def numbers(self) -> FloatTheory:
        return FloatTheory(self.action, self.theory, self.dynamics)

    def by_coupling(self, graph: Graph) -> Iterator[tuple[Any, Self]]:
        if not (self.theory.responses or self.action.shapes):
            yield None, self
            return
        for symbols, choices in self.numbers.vertices.choices(graph).items():
            model = copy(self)
            model.choices = tuple(choices)
            yield symbols, model

    @property
    def is_complex(self) -> bool:
        dynamics = self.dynamics
        is_a_spectrum = (
            self.theory.conjugates[self._legs[0]] == self._legs[-1] if self._legs else True
        )
        if self.action.is_complex:
            return True
        return bool(dynamics.frequency) and (dynamics.response or not is_a_spectrum)

    def rounding(self, route: str) -> float:
        return USUAL_ROUNDING

    def work(self, graph: Graph) -> tuple[float, float]:
        """The steps of a diagram's sweeps, and the entries of its largest tensor for one wave."""
        dynamics, linear = self.dynamics, self.numbers.linear
        has_start, times = dynamics.start is not None, dynamics.numeric_times
        noise = len(graph.edges) - graph.order
        steps = graph.size * _STATES_PER_ORDER ** min(graph.order + noise * has_start, 200)
        fields = 1 if linear.is_diagonal and not self.numbers.vertices.summed else linear.count
        entries = as_size(fields ** min(max(widest_cut(graph), 2 * noise * has_start), 100))
        if (
            largest := as_size(fields ** max(map(graph.valence, graph.internal), default=1))
        ) > MOST_ENTRIES:
            entries = largest  # of a vertex
        earliest = min(times, default=0) if dynamics.start is None else dynamics.start
        if span := float(max(times, default=earliest) - earliest):
            rates = self.numbers.at_a_point(1).rates
            turning = len(graph.edges) * max(np.abs(rates.imag).max(), -rates.real.min())
            steps *= 1 + Pace(turning).steps(span)
            entries *= NODES
        return steps * (1 + 2 * (dynamics.frequency is not None)), entries


class AtAPoint(InFloats[Plain]):
    routes = ("stochastic",)
    needs_a_check = True
    action: Equations

    def __init__(self, job: Job, dynamics: Dynamics, name: str = "point") -> None:
        assert job.rules.action is not None
        super().__init__(job.rules.action, job, dynamics)
        self.description = name + dynamics.describe()

    def why_no_series(self) -> str | None:
        if self.dynamics.start is None and (reason := self.action.why_not_stable()):
            if self.action.about is not None and self.action.theory.kinds and self.is_marginal():
                return f"{reason} to expand about. Only `simulate` does without one"
            return f"{reason}. Give it a rate, a --start, or a stable point for --loops"
        return None

    def is_marginal(self) -> bool:
        return slowest_rate(self.action.rates) == 0

    def obstacle(self, route: str) -> str | None:
        formulas = [*self.action.mass.values(), *Matrix(self.action.forces)]
        symbols = sorted(map(str, Tuple(*formulas, self.dynamics.frequency or 0).free_symbols))
        if None in self.dynamics.times:
            symbols.append("t")
        if route == "stochastic" and symbols:
            return f"needs numbers for {', '.join(symbols)}"
        return super().obstacle(route)

    def of_a_diagram(self, graph: Graph) -> Plain:
        if self.dynamics.amputated and not graph.order:
            return Plain(0j)
        frequencies = scanned_frequencies(self.dynamics)

        def at_each_frequency() -> list[Plain]:
            flows, below = (
                ((),) * (2 * len(graph.edges)),
                Causal.of(graph, self.theory.responses).below,
            )
            diagram = WaveDiagram(
                self.numbers, graph, below, self.choices, flows, frequencies=frequencies
            )
            return diagram.totals(AT_A_POINT)

        if not frequencies:
            return at_each_frequency()[0]
        values = remembered(("values", self.action, graph, self.choices), at_each_frequency)
        return values[frequencies.index(self.dynamics.frequency)]

    def finish(self, value: Plain) -> Finished:
        if isinstance(value.number, complex) and not self.is_complex:
            value = Plain(value.number.real, value.rounding)
        return with_its_rounding(value, USUAL_ROUNDING)

    def seconds(self, route: str, graph: Graph) -> float:
        steps, entries = self.work(graph)
        if entries > MOST_ENTRIES:
            return inf
        return steps * (STEP_SECONDS + entries * ENTRY_SECONDS)
