"""`feyn2stoch simulate`: the Langevin equation dΦ = −∇S dt + √2 dW, integrated by Heun's rule.

The walkers are independent, so the spread of their own time averages is an error bar that holds
whatever the autocorrelation. Each walker has a twin that takes double steps with the same noise.
Their difference measures the step error, and the step shrinks until that is below the bar.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from math import ceil, gcd, lcm
from typing import Any, Unpack

import numpy as np

from feyn2stoch.models.action import Action
from feyn2stoch.models.finite import Finite
from feyn2stoch.models.point import Point
from feyn2stoch.models.problem import Coupling, Problem, SeriesOptions, read_problem
from feyn2stoch.models.results import Simulation
from feyn2stoch.models.series import solve
from feyn2stoch.models.sites import Reals, Sites
from feyn2stoch.notation.numbers import read_whole
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.progress import progress

_BURN_IN, _MEASURED = 8, 24  # in relaxation times
_RECORDS = 10  # in one relaxation time
_RETRIES = 6
_SITE_SECONDS, _STEP_SECONDS = 4e-8, 6e-5


def simulate(*, coupling: Coupling, walkers: int | None = None, expansion: str | Iterable[str] | None = None, **options: Unpack[SeriesOptions]) -> Simulation:
    """Estimate a correlation from the Langevin equation itself, and give its series beside it."""
    problem = read_problem(options)
    sites, at = _field(problem)
    action = Action(sites, problem.in_action(problem.couplings(coupling)))
    action.check_bounded()
    if walkers is None:
        walkers = min(max(40_000 // sites.count, 128), 8000) * (8 if problem.start is not None else 1)
    count = read_whole(walkers, "--walkers", limits.WALKERS // sites.count, least=16)
    run = _Run(problem, action, at, count)
    run.check_duration()
    series = solve(problem, expansion, coupling=coupling)
    for _ in range(_RETRIES):
        fine, coarse = run.measure()
        if not (np.isfinite(fine).all() and np.isfinite(coarse).all()):
            run.substeps *= 2
            continue
        kept = slice(run.burn_in, None) if problem.start is None else slice(-1, None)
        mean, error = _mean_and_error(fine[kept].mean(axis=0))
        difference, spread = _mean_and_error((coarse - fine)[kept].mean(axis=0))
        step_error = (abs(difference) + spread) / 3  # the error of a second-order rule falls 4-fold
        halves = np.array_split(fine[kept], 2)
        drift = _mean_and_error(halves[1].mean(axis=0) - halves[0].mean(axis=0)) if len(halves[1]) else (0, 0)
        curve = [(float(run.interval * i), *_mean_and_error(row)) for i, row in enumerate(fine)]
        result = Simulation(mean, error, run.step, step_error, count, series, tuple(curve))
        if step_error > error / 2:
            run.substeps = ceil(run.substeps * min(4, 1.3 * (2 * step_error / error) ** 0.5))
        elif abs(drift[0]) > 3.5 * drift[1]:
            run.slow_down()
        else:
            return result
    raise InputError(
        "the walkers did not settle: they run away, or cross a barrier too rarely. Try a smaller coupling."
    )


def _field(problem: Problem) -> tuple[Sites, list[int]]:
    model, selection = problem.model, problem.selection
    if problem.vacuum or selection.filtered or selection.filters.connected or selection.given or selection.content is not None:
        raise InputError("a simulation has no diagrams to choose among, and needs a leg. Use `series` for that.")
    if isinstance(model, Finite):
        return model.sites, model.at
    if not isinstance(model, Point):
        raise InputError("simulate takes --model point, lattice, or a file.")
    if not isinstance(model.mass2, Fraction) or None in (problem.times or ()):
        raise InputError("simulate needs numbers for --mass2 and --times. With --start, give --times too.")
    return Sites("point", 1, {(0, 0): model.mass2}), [0] * selection.legs


def _mean_and_error(values: Reals) -> tuple[float, float]:
    return float(values.mean()), float(values.std(ddof=1) / len(values) ** 0.5)


class _Run:
    """The grid of times: a record is taken every `interval`, which is `substeps` double steps."""

    def __init__(self, problem: Problem, action: Action, at: list[int], walkers: int) -> None:
        self._problem, self._action, self._at, self._walkers = problem, action, at, walkers
        times = [time for time in problem.times or () if time is not None] or [Fraction(0)] * len(at)
        lags = [time - (min(times) if problem.start is None else problem.start) for time in times]
        lowest, stiffness = float(action.sites.spectrum[0][0]), action.reach()
        # One site relaxes faster in a steep potential. Many have slow modes that a bound cannot see.
        rate = max(lowest, stiffness / 40) if action.sites.count == 1 else lowest
        self.interval = Fraction(1 / (_RECORDS * rate))
        if any(lags):
            below = lcm(*(lag.denominator for lag in lags))
            unit = Fraction(gcd(*(int(lag * below) for lag in lags)), below)
            self.interval = unit / ceil(unit / self.interval)
        self._lags = [int(lag / self.interval) for lag in lags]
        per_time = 1 / (rate * float(self.interval))
        self.burn_in = ceil(_BURN_IN * per_time) if problem.start is None else 0
        self._records = self.burn_in + ceil(_MEASURED * per_time) if problem.start is None else 1
        self.substeps = ceil(float(self.interval) * stiffness / 0.7)

    @property
    def step(self) -> float:
        return float(self.interval) / (2 * self.substeps)

    def slow_down(self) -> None:
        self.interval, self.substeps = self.interval * (2 - any(self._lags)), self.substeps * (2 - any(self._lags))
        self.burn_in, self._records = self.burn_in * (1 + any(self._lags)), self._records * (1 + any(self._lags))

    def check_duration(self) -> None:
        records = self._records + max(self._lags, default=0)
        limits.check_limit("the number of values to record, from --times and --walkers,", records * self._walkers, limits.RECORDS)
        each = _STEP_SECONDS + _SITE_SECONDS * self._walkers * self._action.sites.count
        seconds = limits.as_size(3 * records * self.substeps) * each
        limits.check_duration(seconds, "this stiff equation", "a larger mass, fewer --walkers", force=self._problem.selection.force)

    def measure(self) -> tuple[Reals, Reals]:
        """The observable of each walker at each record, with single and with double steps."""
        self.check_duration()
        random, step = np.random.default_rng(self._problem.seed), self.step
        fine = coarse = np.zeros((self._action.sites.count, self._walkers))
        sites = sorted(set(self._at)) or [0]
        history = np.zeros((2, self._records + max(self._lags, default=0), len(sites), self._walkers))
        with np.errstate(all="ignore"), progress("Langevin steps", history.shape[1]) as advance:
            for record in range(1, history.shape[1]):
                for _ in range(self.substeps):
                    first, second = random.standard_normal((2, *fine.shape)) * (2 * step) ** 0.5
                    fine = self._heun(self._heun(fine, step, first), step, second)
                    coarse = self._heun(coarse, 2 * step, first + second)
                history[:, record] = fine[sites], coarse[sites]
                advance(1)
            return self._observed(history[0], sites), self._observed(history[1], sites)

    def _heun(self, fields: Reals, step: float, noise: Reals) -> Any:
        slope = self._action.gradient(fields)
        moved = fields + noise - step * slope
        return moved + step / 2 * (slope - self._action.gradient(moved))

    def _observed(self, history: Reals, sites: list[int]) -> Any:
        """After a finite start, row i has every time that is later than record i held there."""
        rows = np.arange(self._records if self._problem.start is None else len(history))
        shifted = [rows + lag if self._problem.start is None else np.minimum(rows, lag) for lag in self._lags]
        observable = self._problem.observable
        if len(self._lags) != len(self._at) or set(observable) != {len(self._at)}:
            values = history[shifted[0] if shifted else rows, 0]
            return sum((float(c) * values**n for n, c in observable.items()), 0 * values)
        legs = [history[when, sites.index(site)] for when, site in zip(shifted, self._at)]
        return float(observable[len(legs)]) * np.prod(legs, axis=0)
