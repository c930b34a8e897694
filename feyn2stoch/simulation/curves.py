"""The series as a curve in time, for the plot of a simulation."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate
from math import prod

from feyn2stoch.calculator.series import solve
from feyn2stoch.models.problem import Couplings, Problem, fields_at_legs
from feyn2stoch.runtime.progress import tracked

_POINTS = 20


@dataclass(frozen=True)
class SeriesInTime:
    """At the time t, each leg that is later than t stands at t."""

    problem: Problem
    couplings: Couplings
    places: list[str]

    @property
    def quantity(self) -> str:
        """With t for the latest time."""
        latest = max(self.problem.dynamics.numeric_times)
        times = tuple(None if time == latest else time for time in self.problem.dynamics.times)
        if self.problem.selection.observable is not None and self.problem.selection.theory.names:
            return self.problem.quantity
        fields = fields_at_legs(self.problem.selection, self.problem.dynamics)
        return replace(self.problem.dynamics, times=times).quantity(self.places, fields)

    def partial_sums(self) -> tuple[list[float], list[list[float]]]:
        """Some times, closer together early on, and the partial sums at each."""
        times = self.problem.dynamics.numeric_times
        first = min(times)
        if self.problem.dynamics.start is not None and not self.problem.dynamics.response:
            first = self.problem.dynamics.start
        steps = (Fraction(i * (i + _POINTS), 2 * _POINTS**2) for i in range(_POINTS + 1))
        grid = [first + (max(times) - first) * step for step in steps]
        return [float(t) for t in grid], [self._at(t) for t in tracked("Series in time", grid)]

    def _at(self, now: Fraction) -> list[float]:
        times = tuple(min(time, now) for time in self.problem.dynamics.numeric_times)
        dynamics = replace(self.problem.dynamics, times=times)
        model = self.problem.model.with_dynamics(dynamics)
        problem = replace(self.problem, model=model, dynamics=dynamics)
        sums = [0.0] * problem.selection.orders.stop
        for term in solve(problem, ["stochastic"]).terms:
            factor = prod(self.couplings[d] ** count for d, count in term.content.items())
            sums[term.order] += complex(term.value).real * factor
        return list(accumulate(sums))
