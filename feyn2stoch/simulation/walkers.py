"""Many walkers of a Langevin equation, each with a twin that takes double steps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import chain
from math import ceil, gcd, lcm, prod
from typing import NamedTuple

import numpy as np

from feyn2stoch.diagrams.graphs.content import Kind
from feyn2stoch.models.formulas import compiled
from feyn2stoch.models.problem import Problem
from feyn2stoch.models.values import as_number
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.arrays import Reals, Signed
from feyn2stoch.runtime.progress import progress
from feyn2stoch.simulation.fields import RealFields
from feyn2stoch.simulation.motion import Motion
from feyn2stoch.simulation.scales import Scales
from feyn2stoch.simulation.steps import advanced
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
    """`rows` has the observable of each walker at each record, for the first question.

    `means` has each walker's result for each question, with single and with double steps.
    """

    rows: Signed
    means: list[tuple[Signed, Signed]]
    curve: list[tuple[float, Signed]]
    last_state: Reals
    has_heavy_tails: bool


class Walkers:
    """The grid of times: a record is taken every `interval`, which is `substeps` double steps."""

    def __init__(
        self,
        problems: Sequence[Problem],
        motion: Motion,
        scales: Scales,
        *,
        walkers: int,
        seed: int,
    ) -> None:
        """The `problems` differ only in their times or their frequency."""
        problem, layout, at = problems[0], motion.layout, motion.layout.at
        self._problem, self._motion, self._scales = problem, motion, scales
        self._layout, self._at, self._walkers, self._seed = layout, at, walkers, seed
        questions = [each.dynamics.for_legs(len(at)) for each in problems]
        times = [question.numeric_times or [Fraction(0)] * len(at) for question in questions]
        start = problem.dynamics.start
        self._origin = min(chain(*times), default=Fraction(0)) if start is None else start
        self._in_equilibrium = start is None
        lags = [time - self._origin for time in chain(*times)]
        self._frequencies = [float(q.frequency) for q in questions if q.frequency is not None]
        self._formula = _formula_of(problem, layout)
        rate, stiffness, self.error_order = scales.rate, scales.stiffness, motion.error_order
        self.interval = Fraction(1 / (_RECORDS * rate))
        if self._frequencies:
            fastest = max(scales.frequency, *map(abs, self._frequencies))
            self.interval = min(self.interval, Fraction(_SPECTRUM_TURN / fastest))
        if any(lags):
            below = lcm(*(lag.denominator for lag in lags))
            unit = Fraction(gcd(*(int(lag * below) for lag in lags)), below)
            self.interval = unit / ceil(unit / self.interval)
        self._asked = [[int((t - self._origin) / self.interval) for t in legs] for legs in times]
        self._lags = [max(of_a_leg) for of_a_leg in zip(*self._asked)]
        per_time = 1 / (rate * float(self.interval))
        self.burn_in = ceil(_BURN_IN * per_time) if start is None else 0
        self._records = self.burn_in + ceil(_MEASURED * per_time) if start is None else 1
        if self._frequencies:  # the correlation is followed as long as the start is forgotten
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
        history = np.zeros((2, records, len(self._watched), columns), self._recorded(fine).dtype)
        history[:, 0] = self._recorded(fine)
        with np.errstate(all="ignore"), progress("Langevin steps", records, steady=True) as advance:
            for record in range(1, records):
                if record - 1 in self._kicks:
                    fine, coarse = self._kicked(fine[0]), self._kicked(coarse[0])
                now = float(self._origin + (record - 1) * self.interval)
                for time in now + 2 * step * np.arange(self.substeps):
                    first, second = (motion.noise(random, step, walkers) for _ in range(2))
                    fine = [advanced(motion, state, step, first, time) for state in fine]
                    fine = [advanced(motion, state, step, second, time + step) for state in fine]
                    coarse = [
                        advanced(motion, state, 2 * step, first + second, time) for state in coarse
                    ]
                if not np.isfinite([fine[0].sum(), coarse[0].sum()]).all():
                    raise Escape(float(record * self.interval))
                history[:, record] = self._recorded(fine), self._recorded(coarse)
                advance(1)
            if self._problem.job.filters.connected and len(self._at) > 1 and not self._kicks:
                self._take_means_off(history)
            rows = self._observed(history[0], self._asked[0])
            means = list(zip(*map(self._means, history)))
            is_heavy = self._has_heavy_tails(history[0], rows)
            return Measurement(rows, means, self._curve(history[0]), fine[0], is_heavy)

    def _means(self, history: Signed) -> list[Signed]:
        """Each walker's answer to each question."""
        if self._frequencies:
            return self._spectra(history, self._frequencies)
        return [self._mean_at(history, lags) for lags in self._asked]

    def _mean_at(self, history: Signed, lags: list[int]) -> Signed:
        return self.averaged(self._observed(history, lags, only_the_last=not self._in_equilibrium))

    def _take_means_off(self, history: Signed) -> None:
        """For a cumulant of two or three legs. Until the walkers settle, their mean still moves."""
        settled = self.burn_in if self._in_equilibrium else history.shape[1]
        early, late = history[:, :settled], history[:, settled:]
        early -= early.mean(axis=3, keepdims=True)
        if late.size:
            late -= late.mean(axis=(1, 3), keepdims=True)

    def _has_heavy_tails(self, history: Signed, observed: Signed) -> bool:
        if not self._motion.may_have_heavy_tails:
            return False
        degree = 1 if self._kicks or self._formula else max(map(len, self._products))
        fields = history[self.burn_in :].swapaxes(0, 1) if self._in_equilibrium else ()
        return has_heavy_tails(fields, degree, self.averaged(observed))

    @property
    def is_in_a_well(self) -> bool:
        """Whether the series is one about the point where the walkers begin, in equilibrium."""
        theory = self._problem.job.rules.action
        has_a_point = theory is not None and theory.about is not None and theory.path is None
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
    def _products(self) -> dict[Kind, complex]:
        """The observable in the recorded fields, which are not measured from a moving path."""
        products = self._problem.observable.items()
        return {legs: as_number(c) for legs, c in products if legs or not self._problem.has_a_path}

    @cached_property
    def _watched(self) -> list[tuple[int, int]]:
        """Each field and site that is recorded."""
        if self._formula:
            return [(0, self._at[0])]
        products = [
            legs[:1] if self._problem.dynamics.response else legs for legs in self._products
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
        return _KICK * self._scales.size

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
        along = layout.forces[self._problem.job.theory.partner(forced)][:, None] * self._phases
        size = 1 if np.isrealobj(self._phases) else 2
        kicked = fields.copy()
        kicked[layout.rows(self._at[1]), : self._walkers] += self._kick * size * along.real
        return [fields, kicked]

    def _recorded(self, copies: list[Reals]) -> Signed:
        """The first component of the watched fields, or its response to the kick."""
        layout, seen = self._layout, []
        for fields in copies:
            by_field = fields[:, : self._walkers].reshape(len(layout.mixing), layout.sites, -1)
            if self._formula:
                places = layout.translated(self._at[0], self._places)
                return self._formula(by_field)[places].reshape(1, -1)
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

    def _curve(self, history: Signed) -> list[tuple[float, Signed]]:
        """Each walker's mean at some times t, where every leg that is later stands at t.

        At a frequency it is the spectrum. A scan has its own points.
        """
        if self._asked[1:]:
            return []
        if self._frequencies:
            last = 2 * max(self._scales.frequency, abs(self._frequencies[0]))
            frequencies = np.linspace(-last * np.iscomplexobj(history), last, _CURVE_POINTS + 1)
            return list(zip(frequencies.tolist(), self._spectra(history, frequencies.tolist())))
        last, curve = max(self._lags, default=0), []
        first = self._lags[1] + 1 if self._problem.dynamics.response else 0
        for now in range(last, first - 1, -ceil(last / _CURVE_POINTS))[::-1] if last else ():
            means = self._mean_at(history, [min(lag, now) for lag in self._lags])
            curve.append((float(self._origin + now * self.interval), means))
        return curve

    def _weights(self, frequency: float) -> Signed:
        """Simpson's, for ∫ e^{iWt} C(t) dt over the positive times."""
        lags = np.arange(self._lags[0] + 1)
        simpson = np.where((lags == 0) | (lags == lags[-1]), 1, 2 + 2 * (lags % 2))
        interval = float(self.interval)
        return np.asarray(np.exp(1j * frequency * interval * lags) * simpson * interval / 3)

    def _two_legs(self, history: Signed) -> tuple[Signed, Signed, bool]:
        """The records of each, and whether they are one real field."""
        [legs] = self._products
        first, second = (self._watched.index(leg) for leg in zip(legs, self._at))
        return history[:, first], history[:, second], first == second and np.isrealobj(history)

    def _spectra(self, history: Signed, frequencies: Sequence[float]) -> list[Signed]:
        """Each walker's, at some frequencies. Either leg may be the later one."""
        first, second, are_one = self._two_legs(history[self.burn_in :])
        count = len(first) - self._lags[0]
        ahead = self._by_walker(_sliding(first, second[:count])) * self._unit / count
        if are_one:
            return [2 * self._weights(w).real @ ahead for w in frequencies]
        behind = self._by_walker(_sliding(second, first[:count])) * self._unit / count
        return [self._weights(w) @ ahead + self._weights(-w) @ behind for w in frequencies]

    @property
    def _unit(self) -> complex:
        """The coefficient of the two legs of a spectrum or a response."""
        [coefficient] = self._products.values()
        return coefficient

    def _by_walker(self, values: Signed) -> Signed:
        return np.asarray(values.reshape(*values.shape[:-1], -1, self._walkers).mean(axis=-2))

    def averaged(self, rows: Signed) -> Signed:
        """Each walker's mean after the burn-in, or its last value after a finite start."""
        return np.asarray(rows[self.burn_in :].mean(axis=0) if self._in_equilibrium else rows[-1])

    def _observed(self, history: Signed, lags: list[int], *, only_the_last: bool = False) -> Signed:
        """After a finite start, row i has every time that is later than record i held there."""
        if self._frequencies:  # the part with the first leg later shows whether it has settled
            first, second, are_one = self._two_legs(history)
            weights = 2 * self._weights(self._frequencies[0])[:, None]
            later = _sliding(first, weights.real if are_one else weights)
            return np.real(self._unit * self._by_walker(second[: self._records] * later))
        rows = np.arange(self._records if self._in_equilibrium else len(history))
        rows = rows[-1:] if only_the_last else rows
        if self._problem.dynamics.response and self._in_equilibrium:  # from the last kick before
            first_kick, period = self._kicks.start, self._kicks.step
            rows = first_kick + np.maximum(rows - first_kick, 0) // period * period
        shifted = [rows + lag if self._in_equilibrium else np.minimum(rows, lag) for lag in lags]
        if self._problem.dynamics.response:
            return np.asarray(self._unit * history[shifted[0], 0])
        if self._formula:
            return self._by_walker(history[shifted[0], 0])
        total: Signed = np.zeros((len(rows), history.shape[2]))
        for fields, coefficient in self._products.items():
            legs = [
                history[when, self._watched.index(leg)]
                for when, leg in zip(shifted, zip(fields, self._at))
            ]
            total = total + coefficient * np.prod(legs, axis=0)
        return self._by_walker(total)


def _formula_of(problem: Problem, layout: RealFields) -> Callable[[Reals], Signed] | None:
    """An observable whose terms are not the whole of it is evaluated on every site.

    The function takes the real fields, by field, site and walker.
    """
    observable = problem.job.observable
    if observable is None or observable.formula is None:
        return None
    theory = problem.job.rules.field_theory(1)
    fields = theory.fields[: theory.count]
    is_whole = observable.formula.is_polynomial(*fields) and not observable.shapes
    if is_whole and not problem.has_a_path:
        return None
    shape = problem.geometry.shape if problem.geometry else ()
    evaluator = compiled(observable.formula, len(shape))
    units = np.array([float(theory.unit(a)) for a in range(theory.count)])

    def on_every_site(real: Reals) -> Signed:
        whole = np.tensordot(units[:, None] * layout.mixing, real, 1)
        values = evaluator(
            dict(zip(fields, whole.reshape(len(fields), *(shape or [layout.sites]), -1)))
        )
        return np.asarray(values + np.zeros((*(shape or [layout.sites]), real.shape[-1]))).reshape(
            real.shape[1:]
        )

    return on_every_site


def _sliding(long: Signed, short: Signed) -> Signed:
    """Σ_j long[i + j] short[j], for each i at which the short one fits."""
    is_real = np.isrealobj(long) and np.isrealobj(short)
    forward, back = (np.fft.rfft, np.fft.irfft) if is_real else (np.fft.fft, np.fft.ifft)
    first, second = (forward(rows, len(long), axis=0) for rows in (long, short.conj()))
    return back(first * second.conj(), len(long), axis=0)[: len(long) - len(short) + 1]
