"""The series as a curve in time, for the plot of a simulation."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate
from math import prod

from feyn2stoch.calculator.series import COUPLING, solve
from feyn2stoch.models.catalog import read_problem
from feyn2stoch.models.dynamics import TIMES, Dynamics
from feyn2stoch.models.options import AT
from feyn2stoch.runtime.options import Given
from feyn2stoch.runtime.progress import tracked

_POINTS = 20


@dataclass(frozen=True)
class SeriesInTime:
    """At the time t, each leg that is later than t stands at t."""

    given: Given
    dynamics: Dynamics

    @property
    def quantity(self) -> str:
        """With t for the latest time."""
        latest = max(self.dynamics.numeric_times)
        times = tuple(None if time == latest else time for time in self.dynamics.times)
        places = [",".join(place) for place in self.given.get(AT) or ()]
        return replace(self.dynamics, times=times).quantity(places)

    def partial_sums(self) -> tuple[list[float], list[list[float]]]:
        """Some times, closer together early on, and the partial sums at each."""
        times = self.dynamics.numeric_times
        first = min(times)
        if self.dynamics.start is not None and not self.dynamics.response:
            first = self.dynamics.start
        steps = (Fraction(i * (i + _POINTS), 2 * _POINTS**2) for i in range(_POINTS + 1))
        grid = [first + (max(times) - first) * step for step in steps]
        return [float(t) for t in grid], [self._at(t) for t in tracked("Series in time", grid)]

    def _at(self, now: Fraction) -> list[float]:
        times = [min(time, now) for time in self.dynamics.numeric_times]
        problem = read_problem(self.given.with_value(TIMES, times))
        couplings = problem.couplings(self.given[COUPLING])
        sums = [0.0] * problem.selection.orders.stop
        for term in solve(problem, ["stochastic"]).terms:
            factor = prod(couplings[valence] ** count for valence, count in term.content.items())
            sums[term.order] += complex(term.value).real * factor
        return list(accumulate(sums))
