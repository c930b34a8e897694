"""Many walkers of a Langevin equation, each with a twin that takes double steps."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from math import ceil, gcd, lcm, prod
from typing import NamedTuple

import numpy as np

from feyn2stoch.models.problem import Problem
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.arrays import Reals, Signed
from feyn2stoch.runtime.progress import progress
from feyn2stoch.simulation.fields import RealFields
from feyn2stoch.simulation.steps import Motion, advanced
from feyn2stoch.simulation.tails import has_heavy_tails

_BURN_IN, _MEASURED = 8, 24  # in relaxation times
_RECORDS = 10  # in one relaxation time
_SPECTRUM_TURN = 0.3  # radians between two records, which Simpson's rule follows to 1e-4
_LONGEST_STEP = 0.7  # in units of 1/stiffness. Heun's rule is stable up to 2.
_PATIENCE, _RETRY_FACTOR = 60, 4  # a further try may take so many seconds, or times the first
_KICK = 1e-7  # of the free field's size: far above rounding, and far below any nonlinearity
_CURVE_POINTS = 40
_FEWEST_TRIED, _MOST_TRIED = 16, 2000  # walkers, and walkers × rows, whose well is looked for
_MOST_WATCHED = 2**22  # records × walkers × translations
_SITE_SECONDS, _STEP_SECONDS = 4e-8, 6e-5


class Escape(Exception):
    """Some walkers have left the range of floats, by the time in `args`."""


class Measurement(NamedTuple):
    """The observable of each walker at each record, with single and with double steps."""

    fine: Reals
    coarse: Reals
    curve: list[tuple[float, Reals]]
    last_state: Reals
    has_heavy_tails: bool


class Walkers:
    """The grid of times: a record is taken every `interval`, which is `substeps` double steps."""

    def __init__(
        self, problem: Problem, motion: Motion, layout: RealFields, *, walkers: int, seed: int
    ) -> None:
        self._seed, self._layout, at = seed, layout, layout.at
        self._problem, self._motion, self._at, self._walkers = problem, motion, at, walkers
        times = problem.dynamics.for_legs(len(at)).numeric_times or [Fraction(0)] * len(at)
        start = problem.dynamics.start
        self._origin = min(times, default=Fraction(0)) if start is None else start
        self._in_equilibrium, lags = start is None, [time - self._origin for time in times]
        rate, stiffness, self.error_order = motion.rate, motion.stiffness, motion.error_order
        self.interval = Fraction(1 / (_RECORDS * rate))
        if (frequency := problem.dynamics.frequency) is not None:
            fastest = max(motion.frequency, abs(float(frequency)))
            self.interval = min(self.interval, Fraction(_SPECTRUM_TURN / fastest))
        if any(lags):
            below = lcm(*(lag.denominator for lag in lags))
            unit = Fraction(gcd(*(int(lag * below) for lag in lags)), below)
            self.interval = unit / ceil(unit / self.interval)
        self._lags = [int(lag / self.interval) for lag in lags]
        per_time = 1 / (rate * float(self.interval))
        self.burn_in = ceil(_BURN_IN * per_time) if start is None else 0
        self._records = self.burn_in + ceil(_MEASURED * per_time) if start is None else 1
        if frequency is not None:  # the correlation is followed as long as the start is forgotten
            self._lags = [self.burn_in + self.burn_in % 2, 0]
        self.substeps = ceil(float(self.interval) * stiffness / _LONGEST_STEP)
        self._patience = min(max(_PATIENCE, _RETRY_FACTOR * self.seconds), limits.JOB_SECONDS)

    @property
    def step(self) -> float:
        return float(self.interval) / (2 * self.substeps)

    def slow_down(self) -> None:
        """Run twice as long. Given times fix the interval, so then there are more records."""
        if any(self._lags):
            self.burn_in, self._records = 2 * self.burn_in, 2 * self._records
            self._lags[0] *= 1 if self._problem.dynamics.frequency is None else 2
        else:
            self.interval, self.substeps = 2 * self.interval, 2 * self.substeps

    @property
    def seconds(self) -> float:
        """The rough time of one measurement."""
        steps = 3 * (self._records + max(self._lags, default=0)) * self.substeps
        fields = self._walkers * self._motion.components * (1 + self._problem.dynamics.response)
        each = _STEP_SECONDS + _SITE_SECONDS * fields * self._motion.rows
        return limits.as_size(steps) * each

    def is_affordable(self) -> bool:
        """Whether a further try is worth its time. With `--force` it always is."""
        fits = (self._records + max(self._lags, default=0)) * self._walkers <= limits.RECORDS
        return fits and (self._problem.job.force or self.seconds < self._patience)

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
            force=self._problem.job.force,
        )

    def measure(self, start: Reals | None = None) -> Measurement:
        """They start as the layout says, or else from the field `start` and with other noise."""
        self.check_duration()
        random = np.random.default_rng(self._seed if start is None else [self._seed, 1])
        step, walkers = self.step, self._walkers
        motion = self._motion
        shape = motion.rows, motion.components * walkers
        # The fields, and for a response also their copies that get a kick.
        fine = [np.zeros(shape) for _ in range(1 + self._problem.dynamics.response)]
        for fields in fine:
            usual = np.repeat(self._layout.start, self._layout.sites)
            fields[:, :walkers] = (usual if start is None else start)[:, None]
        coarse = list(fine)
        records = self._records + max(self._lags, default=0)
        columns = self._places * walkers
        history = np.zeros((2, records, len(self._watched), columns), self._layout.mixing.dtype)
        history[:, 0] = self._recorded(fine)
        with np.errstate(all="ignore"), progress("Langevin steps", records, steady=True) as advance:
            for record in range(1, records):
                if record - 1 in self._kicks:
                    fine, coarse = self._kicked(fine[0]), self._kicked(coarse[0])
                for _ in range(self.substeps):
                    first, second = (motion.noise(random, step, walkers) for _ in range(2))
                    fine = [advanced(motion, state, step, first) for state in fine]
                    fine = [advanced(motion, state, step, second) for state in fine]
                    coarse = [advanced(motion, state, 2 * step, first + second) for state in coarse]
                if not np.isfinite([fine[0].sum(), coarse[0].sum()]).all():
                    raise Escape(float(record * self.interval))
                history[:, record] = self._recorded(fine), self._recorded(coarse)
                advance(1)
            if self._problem.job.filters.connected and len(self._at) > 1 and not self._kicks:
                self._take_means_off(history)
            observed, with_double_steps = (self._observed(rows, self._lags) for rows in history)
            is_heavy = self._has_heavy_tails(history[0], observed)
            return Measurement(
                observed, with_double_steps, self._curve(history[0]), fine[0], is_heavy
            )

    def _take_means_off(self, history: Signed) -> None:
        """For a cumulant of two or three legs. Until the walkers settle, their mean still moves."""
        settled = self.burn_in if self._in_equilibrium else history.shape[1]
        early, late = history[:, :settled], history[:, settled:]
        early -= early.mean(axis=3, keepdims=True)
        if late.size:
            late -= late.mean(axis=(1, 3), keepdims=True)

    def _has_heavy_tails(self, history: Signed, observed: Reals) -> bool:
        if not self._motion.may_have_heavy_tails:
            return False
        degree = 1 if self._kicks else max(map(len, self._problem.observable))
        fields = history[self.burn_in :].swapaxes(0, 1) if self._in_equilibrium else ()
        return has_heavy_tails(fields, degree, self.averaged(observed))

    @property
    def is_in_a_well(self) -> bool:
        """Whether the series is one about the point where the walkers begin, in equilibrium."""
        theory = self._problem.job.rules.action
        has_a_point = theory is not None and theory.about is not None
        return has_a_point and self._in_equilibrium and self._motion.components == 1

    def share_that_left(self, state: Reals) -> float:
        """That of the walkers which, with no more noise, do not slide back to where they began."""
        motion, step = self._motion, 2 * self.step
        home = np.repeat(self._layout.start, self._layout.sites)[:, None]
        state = state[:, : max(_FEWEST_TRIED, _MOST_TRIED // len(state))]
        far = np.abs(state - home).max() / 10
        silence = 0 * motion.noise(np.random.default_rng(0), step, state.shape[1])
        with np.errstate(all="ignore"):
            for _ in range(self.burn_in * self.substeps):
                state = advanced(motion, state, step, silence)
        return float(np.mean(np.abs(state - home).mean(axis=0) > far))

    @cached_property
    def _watched(self) -> list[tuple[int, int]]:
        """Each field and site that is recorded."""
        products = [
            legs[:1] if self._problem.dynamics.response else legs
            for legs in self._problem.observable
        ]
        return sorted({leg for legs in products for leg in zip(legs, self._at)}) or [(0, 0)]

    @property
    def _kicks(self) -> range:
        """The records at which a force acts. In equilibrium it acts again after each response."""
        if not self._problem.dynamics.response:
            return range(0)
        if not self._in_equilibrium:
            return range(self._lags[1], self._lags[1] + 1)
        return range(self.burn_in % self._lags[0], self._records, self._lags[0])

    @property
    def _kick(self) -> float:
        return _KICK * self._motion.size

    @property
    def _places(self) -> int:
        """On a lattice, the legs are also watched where translations take them."""
        records = (self._records + max(self._lags, default=0)) * self._walkers
        most = 1 if self._problem.dynamics.response else _MOST_WATCHED // records
        return max(1, min(prod(self._layout.shape), most))

    @cached_property
    def _phases(self) -> Signed:
        """A complex field is kicked along 1 and along i in turn, which parts ψ from ψ̄."""
        forced = self._problem.job.leg_fields[1]
        is_real = self._problem.job.theory.conjugates[forced] == forced
        return np.ones(self._walkers) if is_real else 1j ** (np.arange(self._walkers) % 2)

    def _kicked(self, fields: Reals) -> list[Reals]:
        layout, forced = self._layout, self._problem.job.leg_fields[1]
        along = layout.forces[forced % len(layout.forces)][:, None] * self._phases
        size = 1 if np.isrealobj(self._phases) else 2
        kicked = fields.copy()
        kicked[layout.rows(self._at[1]), : self._walkers] += self._kick * size * along.real
        return [fields, kicked]

    def _recorded(self, copies: list[Reals]) -> Signed:
        """The first component of the watched fields, or its response to the kick."""
        layout, seen = self._layout, []
        for fields in copies:
            by_field = fields[:, : self._walkers].reshape(len(layout.mixing), layout.sites, -1)
            rows = []
            for a, site in self._watched:
                moved = by_field[:, layout.translated(site, self._places)]
                rows.append(
                    layout.mixing[a] @ (moved.reshape(len(moved), -1) - layout.centre[:, None])
                )
            seen.append(np.array(rows))
        return np.asarray(
            (seen[1] - seen[0]) / (self._kick * self._phases) if len(seen) == 2 else seen[0]
        )

    def _curve(self, history: Signed) -> list[tuple[float, Reals]]:
        """Each walker's mean at some times t, where every leg that is later stands at t."""
        if self._problem.dynamics.frequency is not None:
            return self._spectrum(history[:, 0].real)
        last, curve = max(self._lags, default=0), []
        first = self._lags[1] + 1 if self._problem.dynamics.response else 0
        for now in range(last, first - 1, -ceil(last / _CURVE_POINTS))[::-1] if last else ():
            rows = self._observed(history, [min(lag, now) for lag in self._lags])
            curve.append((float(self._origin + now * self.interval), self.averaged(rows)))
        return curve

    def _weights(self, frequency: float) -> Reals:
        """Simpson's, for ∫ 2 cos(Wt) C(t) dt."""
        lags = np.arange(self._lags[0] + 1)
        simpson = np.where((lags == 0) | (lags == lags[-1]), 1, 2 + 2 * (lags % 2))
        return np.asarray(
            2 * np.cos(frequency * float(self.interval) * lags) * simpson * float(self.interval) / 3
        )

    def _spectrum(self, field: Reals) -> list[tuple[float, Reals]]:
        """Each walker's, at some frequencies."""
        settled = field[self.burn_in :]
        count = len(settled) - self._lags[0]
        correlation = self._unit * _sliding(settled, settled[:count]) / count
        last = 2 * max(self._motion.frequency, abs(float(self._problem.dynamics.frequency or 0)))
        frequencies = np.linspace(0, last, _CURVE_POINTS + 1)
        return [(float(w), self._by_walker(self._weights(w) @ correlation)) for w in frequencies]

    @property
    def _unit(self) -> float:
        """The coefficient of the two legs of a spectrum or a response."""
        [coefficient] = self._problem.observable.values()
        return float(coefficient)

    def _by_walker(self, values: Reals) -> Reals:
        return np.asarray(values.reshape(*values.shape[:-1], -1, self._walkers).mean(axis=-2))

    def averaged(self, rows: Reals) -> Reals:
        """Each walker's mean after the burn-in, or its last value after a finite start."""
        return np.asarray(rows[self.burn_in :].mean(axis=0) if self._in_equilibrium else rows[-1])

    def _observed(self, history: Signed, lags: list[int]) -> Reals:
        """After a finite start, row i has every time that is later than record i held there."""
        if (frequency := self._problem.dynamics.frequency) is not None:
            field, weights = history[:, 0].real, self._weights(float(frequency))[:, None]
            return self._unit * self._by_walker(field[: self._records] * _sliding(field, weights))
        rows = np.arange(self._records if self._in_equilibrium else len(history))
        if self._problem.dynamics.response and self._in_equilibrium:  # from the last kick before
            first, period = self._kicks.start, self._kicks.step
            rows = first + np.maximum(rows - first, 0) // period * period
        shifted = [rows + lag if self._in_equilibrium else np.minimum(rows, lag) for lag in lags]
        if self._problem.dynamics.response:
            return np.asarray(self._unit * history[shifted[0], 0].real)
        total = np.zeros((len(rows), history.shape[2]))
        for fields, coefficient in self._problem.observable.items():
            legs = [
                history[when, self._watched.index(leg)]
                for when, leg in zip(shifted, zip(fields, self._at))
            ]
            total += float(coefficient) * np.prod(legs, axis=0).real
        return self._by_walker(total)


def _sliding(long: Reals, short: Reals) -> Reals:
    """Σ_j long[i + j] short[j], for each i at which the short one fits."""
    first, second = (np.fft.rfft(rows, len(long), axis=0) for rows in (long, short))
    return np.fft.irfft(first * second.conj(), len(long), axis=0)[: len(long) - len(short) + 1]
