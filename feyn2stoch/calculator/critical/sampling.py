"""Integrate until the series at the fixed points are precise."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from math import inf

import numpy as np

from feyn2stoch.calculator.critical.coefficients import Coefficients, FlowFunctions, SeriesOfAFlow
from feyn2stoch.calculator.critical.eigenvalues import NoPowerSeries
from feyn2stoch.calculator.critical.fixed_points import COUPLING
from feyn2stoch.calculator.critical.powers import CouplingFlow, CutPolynomials
from feyn2stoch.calculator.critical.request import USUAL_PRECISION, ExponentsRequest
from feyn2stoch.integration.estimates import Goal, Sampled
from feyn2stoch.integration.runs import Run
from feyn2stoch.integration.sharing import integrate
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.arrays import Signed

NO_SERIES = (
    "A fixed point is left out. Two of its exponents start alike and have only one eigenvector, "
    "so they need be no series in ε."
)
_OF_THE_ONE_BEFORE = 1 / 50  # a coefficient that nearly cancels counts as at least so much
_OF_ITS_GRAPHS = {"u": 0.5, "epsilon": 0.1}  # and so much, which is about what is left for N = 1
_LEAST_SIZE = 1e-9
_FINER = 3  # for each order before the last


class SampledFlow:
    """The flow of one theory, and the way from that to the series at each of its fixed `points`."""

    def __init__(
        self, functions: FlowFunctions, powers: CutPolynomials, points: Sequence[SeriesOfAFlow]
    ) -> None:
        self.functions, self.powers = functions, powers
        self._points = dict(enumerate(points))
        self.notes: list[str] = []

    def coefficients(self, runs: Mapping[int, Run]) -> list[Coefficients]:
        """If no point is known, it is beta itself that must be precise."""
        try:
            return self.functions.coefficients([*self._points.values()] or [self._beta], runs)
        except NoPowerSeries:
            flow = self.functions.flow_from(runs)
            self._points = {n: each for n, each in self._points.items() if _has_series(each, flow)}
            self.notes.append(NO_SERIES)
            return self.functions.coefficients([*self._points.values()] or [self._beta], runs)

    def series(self, runs: Mapping[int, Run]) -> dict[int, dict[str, list[Sampled]]]:
        """For each point that has them, by its number."""
        found = self.coefficients(runs)
        return {number: each.by_name() for number, each in zip(self._points, found)}

    def terms_of_beta(self, runs: Mapping[int, Run]) -> list[list[Sampled]]:
        """For each coupling, in the order of the `powers`."""
        [found] = self.functions.coefficients([_terms_of_beta], runs)
        return list(found.by_name().values())

    def _beta(self, flow: CouplingFlow) -> dict[str, Signed]:
        """The sizes of its terms, added up for each number of loops."""
        loops = np.array(list(map(self.powers.loops_in_beta, self.powers.terms)))
        sizes = np.abs(flow.beta).sum(axis=1)
        return {"sizes": sizes @ (loops[:, None] == np.arange(loops.max() + 1))}


def _terms_of_beta(flow: CouplingFlow) -> dict[str, Signed]:
    return {str(i): flow.beta[:, i] for i in range(flow.beta.shape[1])}


def _has_series(point: SeriesOfAFlow, flow: CouplingFlow) -> bool:
    try:
        point(flow)
    except NoPowerSeries:
        return False
    return True


def check_duration(seconds: float, size: str, request: ExponentsRequest) -> None:
    ways = "fewer --loops, a looser --precision, more --jobs"
    limits.check_duration(seconds / request.workers.jobs, size, ways, force=request.force)


def precise_runs(
    flows: Sequence[SampledFlow], request: ExponentsRequest
) -> tuple[dict[int, Run], list[str]]:
    """The flows share their integrals. A note says if they fall short."""
    integrals = flows[0].functions.integrals

    def goals(runs: Mapping[int, Run]) -> list[Goal]:
        every = (found for flow in flows for found in flow.coefficients(runs))
        return [goal for found in every for goal in _goals(found, integrals.sampled, request)]

    runs = integrate(
        {number: integrals.integrals[number] for number in integrals.sampled},
        goals,
        seed=request.seed,
        workers=request.workers,
        most_seconds=inf if request.force else limits.JOB_SECONDS * request.workers.jobs,
    )
    is_short = any(goal.estimate.error > goal.wanted_error for goal in goals(runs))
    if is_short or any(run.is_doubtful for run in runs.values()):
        return runs, ["Some coefficients did not reach --precision."]
    return runs, []


def _goals(found: Coefficients, sampled: list[int], request: ExponentsRequest) -> Iterator[Goal]:
    """The earlier coefficients are cheap, so they are wanted to more digits than the last.

    A precision finer than the usual one does not push them further until it passes them.
    """
    looser = max(1, USUAL_PRECISION / request.precision)
    for i, coefficient in enumerate(found.by_integral(sampled)):
        name, power = found.names[i]
        if name.startswith(COUPLING):
            continue
        size = max(abs(coefficient.mean), _OF_ITS_GRAPHS[request.variable] * found.sizes[i])
        finer = size / _FINER ** max(0, request.loops + (name == "beta") - power)
        least = _OF_THE_ONE_BEFORE * abs(found.means[i - 1]) if power > 1 else 0
        size = min(max(size, least), looser * max(finer, least))
        yield Goal(Sampled(max(size, _LEAST_SIZE), coefficient.shifts), request.precision)
