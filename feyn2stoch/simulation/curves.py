"""The series as a curve in time or in frequency, for the plot of a simulation."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate
from math import prod

from feyn2stoch.calculator.series import solve
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.problem import Couplings, Problem, fields_at_legs
from feyn2stoch.runtime.progress import tracked

_POINTS, _FREQUENCIES = 20, 80


@dataclass(frozen=True)
class SeriesInTime:
    """At the time t, each leg that is later than t stands at t."""

    problem: Problem
    couplings: Couplings
    places: list[str]

    @property
    def is_a_spectrum(self) -> bool:
        return self.problem.dynamics.frequency is not None

    @property
    def quantity(self) -> str:
        """With t for the latest time."""
        if self.is_a_spectrum:
            return self.problem.quantity
        latest = max(self.problem.dynamics.numeric_times)
        times = tuple(None if time == latest else time for time in self.problem.dynamics.times)
        if self.problem.job.observable is not None and self.problem.job.theory.names:
            return self.problem.quantity
        fields = fields_at_legs(self.problem.job, self.problem.dynamics)
        return replace(self.problem.dynamics, times=times).quantity(self.places, fields)

    def partial_sums(self, last: float) -> tuple[list[float], list[list[float]]]:
        """Some times, closer together early on, or frequencies up to the `last`, with the sums."""
        dynamics, times = self.problem.dynamics, self.problem.dynamics.numeric_times
        if self.is_a_spectrum:
            grid = [Fraction(last) * i / _FREQUENCIES for i in range(_FREQUENCIES + 1)]
            each = [replace(dynamics, frequency=frequency) for frequency in grid]
            return list(map(float, grid)), list(map(self._at, tracked("Spectrum", each)))
        first = min(times)
        if self.problem.dynamics.start is not None and not self.problem.dynamics.response:
            first = self.problem.dynamics.start
        steps = (Fraction(i * (i + _POINTS), 2 * _POINTS**2) for i in range(_POINTS + 1))
        grid = [first + (max(times) - first) * step for step in steps]
        each = [replace(dynamics, times=tuple(min(time, now) for time in times)) for now in grid]
        return list(map(float, grid)), list(map(self._at, tracked("Series in time", each)))

    def _at(self, dynamics: Dynamics) -> list[float]:
        model = self.problem.model.with_dynamics(dynamics)
        problem = replace(self.problem, model=model, dynamics=dynamics)
        sums = [0.0] * problem.job.orders.stop
        for term in solve(problem, ["stochastic"]).terms:
            factor = prod(self.couplings[d] ** count for d, count in term.content.items())
            sums[term.order] += complex(term.value).real * factor
        return list(accumulate(sums))
