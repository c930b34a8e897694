"""Many walkers of a Langevin equation, each with a twin that takes double steps."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from math import ceil, gcd, lcm, prod
from typing import NamedTuple, Protocol

import numpy as np

from feyn2stoch.models.problem import Problem
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.arrays import Reals, Signed
from feyn2stoch.runtime.progress import progress
from feyn2stoch.simulation.fields import Layout

_BURN_IN, _MEASURED = 8, 24  # in relaxation times
_RECORDS = 10  # in one relaxation time
_SPECTRUM_TURN = 0.3  # radians between two records, which Simpson's rule follows to 1e-4
_LONGEST_STEP = 0.7  # in units of 1/stiffness. Heun's rule is stable up to 2.
_PATIENCE, _RETRY_FACTOR = 60, 4  # a further try may take so many seconds, or times the first
_KICK = 1e-7  # of the free field's size: far above rounding, and far below any nonlinearity
_CURVE_POINTS = 40
_MOST_WATCHED = 2**22  # records × walkers × translations
_SITE_SECONDS, _STEP_SECONDS = 4e-8, 6e-5


class Motion(Protocol):
    """The steps of an equation. A state has so many `rows`, and `components` columns for a walker.

    `rate` is the slowest, `frequency` the fastest that matters, and `stiffness` limits the step.
    """

    rows: int
    components: int
    error_order: int

    @property
    def rate(self) -> float: ...

    @property
    def frequency(self) -> float: ...

    @property
    def stiffness(self) -> float: ...

    @property
    def size(self) -> float: ...

    def other_well(self) -> Reals | None: ...

    def noise(self, random: np.random.Generator, step: float, walkers: int) -> Reals: ...

    def advanced(self, state: Reals, step: float, noise: Reals) -> Reals: ...


class Escape(Exception):
    """Some walkers have left the range of floats, by the time in `args`."""


class Measurement(NamedTuple):
    """The observable of each walker at each record, with single and with double steps."""

    fine: Reals
    coarse: Reals
    curve: list[tuple[float, Reals]]


class Walkers:
    """The grid of times: a record is taken every `interval`, which is `substeps` double steps."""

    def __init__(
        self, problem: Problem, motion: Motion, layout: Layout, *, walkers: int, seed: int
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
                    fine = [
                        motion.advanced(motion.advanced(f, step, first), step, second) for f in fine
                    ]
                    coarse = [motion.advanced(f, 2 * step, first + second) for f in coarse]
                if not np.isfinite([fine[0].sum(), coarse[0].sum()]).all():
                    raise Escape(float(record * self.interval))
                history[:, record] = self._recorded(fine), self._recorded(coarse)
                advance(1)
            if self._problem.selection.filters.connected and len(self._at) > 1 and not self._kicks:
                over = (
                    (1, 3) if self._in_equilibrium else (3,)
                )  # for a cumulant of two or three legs
                history -= history[:, self.burn_in :].mean(axis=over, keepdims=True)
            observed = [self._observed(rows, self._lags) for rows in history]
            return Measurement(observed[0], observed[1], self._curve(history[0]))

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
        forced = self._problem.selection.leg_fields[1]
        is_real = self._problem.selection.theory.conjugates[forced] == forced
        return np.ones(self._walkers) if is_real else 1j ** (np.arange(self._walkers) % 2)

    def _kicked(self, fields: Reals) -> list[Reals]:
        layout, forced = self._layout, self._problem.selection.leg_fields[1]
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
        correlation = _sliding(settled, settled[:count]) / count
        last = 2 * max(self._motion.frequency, abs(float(self._problem.dynamics.frequency or 0)))
        frequencies = np.linspace(0, last, _CURVE_POINTS + 1)
        return [(float(w), self._by_walker(self._weights(w) @ correlation)) for w in frequencies]

    def _by_walker(self, values: Reals) -> Reals:
        return np.asarray(values.reshape(*values.shape[:-1], -1, self._walkers).mean(axis=-2))

    def averaged(self, rows: Reals) -> Reals:
        """Each walker's mean after the burn-in, or its last value after a finite start."""
        return np.asarray(rows[self.burn_in :].mean(axis=0) if self._in_equilibrium else rows[-1])

    def _observed(self, history: Signed, lags: list[int]) -> Reals:
        """After a finite start, row i has every time that is later than record i held there."""
        if (frequency := self._problem.dynamics.frequency) is not None:
            field, weights = history[:, 0].real, self._weights(float(frequency))[:, None]
            return self._by_walker(field[: self._records] * _sliding(field, weights))
        rows = np.arange(self._records if self._in_equilibrium else len(history))
        if self._problem.dynamics.response and self._in_equilibrium:  # from the last kick before
            first, period = self._kicks.start, self._kicks.step
            rows = first + np.maximum(rows - first, 0) // period * period
        shifted = [rows + lag if self._in_equilibrium else np.minimum(rows, lag) for lag in lags]
        if self._problem.dynamics.response:
            return np.asarray(history[shifted[0], 0].real)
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
