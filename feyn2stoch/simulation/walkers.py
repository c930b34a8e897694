"""Many walkers of dΦ = −∇S dt + √2 dW, by Heun's rule, each with a twin that takes double steps."""

from __future__ import annotations

from fractions import Fraction
from math import ceil, gcd, lcm

import numpy as np

from feyn2stoch.models.problem import Problem
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.arrays import Reals
from feyn2stoch.runtime.progress import progress
from feyn2stoch.simulation.action import Action

_BURN_IN, _MEASURED = 8, 24  # in relaxation times
_RECORDS = 10  # in one relaxation time
_STIFFNESS_PER_RATE = 40  # in one well, the curvature at its rim is at most so many times the rate
_LONGEST_STEP = 0.7  # in units of 1/stiffness. Heun's rule is stable up to 2.
_PATIENCE, _RETRY_FACTOR = 60, 4  # a further try may take so many seconds, or times the first
_SITE_SECONDS, _STEP_SECONDS = 4e-8, 6e-5


class Walkers:
    """The grid of times: a record is taken every `interval`, which is `substeps` double steps."""

    def __init__(
        self, problem: Problem, action: Action, at: list[int], *, walkers: int, seed: int
    ) -> None:
        self._seed = seed
        self._problem, self._action, self._at, self._walkers = problem, action, at, walkers
        times = [time for time in problem.times or () if time is not None] or [Fraction(0)] * len(
            at
        )
        lags = [time - (min(times) if problem.start is None else problem.start) for time in times]
        lowest, stiffness = float(action.sites.rates[0]), action.reach()
        # One site relaxes faster in a steep potential. Many may hide a slow mode.
        rate = max(lowest, stiffness / _STIFFNESS_PER_RATE) if action.sites.count == 1 else lowest
        self.interval = Fraction(1 / (_RECORDS * rate))
        if any(lags):
            below = lcm(*(lag.denominator for lag in lags))
            unit = Fraction(gcd(*(int(lag * below) for lag in lags)), below)
            self.interval = unit / ceil(unit / self.interval)
        self._lags = [int(lag / self.interval) for lag in lags]
        per_time = 1 / (rate * float(self.interval))
        self.burn_in = ceil(_BURN_IN * per_time) if problem.start is None else 0
        self._records = self.burn_in + ceil(_MEASURED * per_time) if problem.start is None else 1
        self.substeps = ceil(float(self.interval) * stiffness / _LONGEST_STEP)
        self._patience = min(max(_PATIENCE, _RETRY_FACTOR * self.seconds), limits.JOB_SECONDS)

    @property
    def step(self) -> float:
        return float(self.interval) / (2 * self.substeps)

    def slow_down(self) -> None:
        """Run twice as long. Given times fix the interval, so then there are more records."""
        if any(self._lags):
            self.burn_in, self._records = 2 * self.burn_in, 2 * self._records
        else:
            self.interval, self.substeps = 2 * self.interval, 2 * self.substeps

    @property
    def seconds(self) -> float:
        """The rough time of one measurement."""
        steps = 3 * (self._records + max(self._lags, default=0)) * self.substeps
        each = _STEP_SECONDS + _SITE_SECONDS * self._walkers * self._action.sites.count
        return limits.as_size(steps) * each

    def is_affordable(self) -> bool:
        """Whether a further try is worth its time. With `--force` it always is."""
        fits = (self._records + max(self._lags, default=0)) * self._walkers <= limits.RECORDS
        return fits and (self._problem.selection.force or self.seconds < self._patience)

    def check_duration(self) -> None:
        records = self._records + max(self._lags, default=0)
        limits.check_limit(
            "the number of values to record, from --times and --walkers,",
            records * self._walkers,
            limits.RECORDS,
        )
        limits.check_duration(
            self.seconds,
            "this stiff equation",
            "a smaller --coupling, fewer --walkers",
            force=self._problem.selection.force,
        )

    def measure(self, start: Reals | None = None) -> tuple[Reals, Reals]:
        """The observable of each walker at each record, with single and with double steps.

        They start from Φ = 0, or else from the field `start` and with other noise.
        """
        self.check_duration()
        random, step = (
            np.random.default_rng(self._seed if start is None else [self._seed, 1]),
            self.step,
        )
        fine = coarse = np.zeros((self._action.sites.count, self._walkers))
        if start is not None:
            fine = coarse = fine + start[:, None]
        sites = sorted(set(self._at)) or [0]
        history = np.zeros(
            (2, self._records + max(self._lags, default=0), len(sites), self._walkers)
        )
        with (
            np.errstate(all="ignore"),
            progress("Langevin steps", history.shape[1], steady=True) as advance,
        ):
            for record in range(1, history.shape[1]):
                for _ in range(self.substeps):
                    first, second = random.standard_normal((2, *fine.shape)) * (2 * step) ** 0.5
                    fine = self._heun(self._heun(fine, step, first), step, second)
                    coarse = self._heun(coarse, 2 * step, first + second)
                history[:, record] = fine[sites], coarse[sites]
                advance(1)
            return self._observed(history[0], sites), self._observed(history[1], sites)

    def _heun(self, fields: Reals, step: float, noise: Reals) -> Reals:
        slope = self._action.gradient(fields)
        moved = fields + noise - step * slope
        return moved + step / 2 * (slope - self._action.gradient(moved))

    def _observed(self, history: Reals, sites: list[int]) -> Reals:
        """After a finite start, row i has every time that is later than record i held there."""
        rows = np.arange(self._records if self._problem.start is None else len(history))
        shifted = [
            rows + lag if self._problem.start is None else np.minimum(rows, lag)
            for lag in self._lags
        ]
        observable = self._problem.observable
        if len(self._lags) != len(self._at) or set(observable) != {len(self._at)}:
            values = history[shifted[0] if shifted else rows, 0]
            return np.asarray(
                sum((float(c) * values**n for n, c in observable.items()), 0 * values)
            )
        legs = [history[when, sites.index(site)] for when, site in zip(shifted, self._at)]
        return np.asarray(float(observable[len(legs)]) * np.prod(legs, axis=0))
