"""Add the integrals up to the functions f, and carry their errors to the exponents' series."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from math import prod, sqrt
from typing import NamedTuple

import mpmath
import numpy as np
from scipy import sparse

from feyn2stoch.calculator.critical.integrals import FlowIntegral
from feyn2stoch.calculator.critical.powers import CouplingFlow
from feyn2stoch.integration.estimates import ErrorSource, Sampled
from feyn2stoch.integration.runs import COPIES, Run
from feyn2stoch.runtime.arrays import Reals, Signed

_STEP = 1e-4  # of an integral, for the slopes of the series
_ROUNDING = 1e-13  # of the largest term so far in a series. A smaller change counts as none.
_TRIAL_ENTRIES = 2**20  # of f, in all the trials that run together
_STALE = 0.1  # the slopes are found anew once the integrals have moved by this much of their size

SeriesOfAFlow = Callable[[CouplingFlow], Mapping[str, Signed]]


class Coefficients(NamedTuple):
    """All the series of one model, end to end. `names` has the series and the power of each.

    `shifts` says how each moves with one standard error of each copy of each sampled integral.
    `sizes` says how large each would be if the graphs did not cancel each other.
    """

    names: list[tuple[str, int]]
    means: Signed
    shifts: Signed
    rounding: Reals
    sizes: Reals

    def by_integral(self, numbers: Sequence[int]) -> list[Sampled]:
        """The errors that each integral adds, which is what the sampler asks."""
        errors = np.linalg.norm(self.shifts, axis=2).T.tolist()
        sources = [ErrorSource(number, 0) for number in numbers]
        lasting = ErrorSource(-1, 0, sampled=False)
        return [
            Sampled(mean, dict(zip(sources, row)) | {lasting: rounding})
            for mean, row, rounding in zip(self.means.tolist(), errors, self.rounding.tolist())
        ]

    def by_name(self) -> dict[str, list[Sampled]]:
        """With as few sources of error as keep the correlations between the coefficients."""
        shifts = np.concatenate([*self.shifts, np.diag(self.rounding)], axis=1)
        fewer = np.asarray(np.linalg.qr(shifts.T, mode="r")).T
        found: dict[str, list[Sampled]] = {}
        for (name, _), mean, row in zip(self.names, self.means.tolist(), fewer.tolist()):
            found.setdefault(name, []).append(Sampled(mean, dict(enumerate(row))))
        return found


class FlowIntegrals:
    """Those that some theories need, and share. Their rows stand end to end."""

    def __init__(self, integrals: Sequence[FlowIntegral]) -> None:
        self.integrals = integrals
        self._closed_forms = [integral.closed_form() for integral in integrals]
        self.sampled = [n for n, value in enumerate(self._closed_forms) if value is None]
        ends = np.cumsum([0, *(integral.rows for integral in integrals)]).tolist()
        self.rows = list(map(slice, ends, ends[1:]))

    def copies(self, runs: Mapping[int, Run]) -> Reals:
        """An integral that has no run yet counts as 0."""
        copies = np.zeros((self.rows[-1].stop, COPIES))
        for number, (rows, value) in enumerate(zip(self.rows, self._closed_forms)):
            if value is not None or number in runs:
                copies[rows] = runs[number].copies if value is None else value[:, None]
        return copies


class FlowFunctions:
    """Those of one theory. They are linear in the rows of the integrals."""

    def __init__(
        self,
        integrals: FlowIntegrals,
        places: Iterable[Reals],
        flow_of: Callable[[Reals], CouplingFlow],
    ) -> None:
        """Each integral has `places`: what each of its rows adds to the array f."""
        self.integrals, self._flow_of = integrals, flow_of
        blocks = []
        for integral, block in zip(integrals.integrals, places, strict=True):
            self._shape = block.shape[1:]
            block = block.reshape(-1, integral.top + 1, prod(self._shape))
            if not integral.epsilon:
                block = _over_gamma(integral) @ block
            blocks.append(sparse.csr_array(block.reshape(integral.rows, -1)))
        self._matrix = sparse.vstack(blocks, format="csr")
        self._slopes: list[Signed] = []
        self._models: Sequence[SeriesOfAFlow] = ()
        self._slopes_at = np.zeros(self._matrix.shape[0])

    def flow(self, means: Reals) -> CouplingFlow:
        """For a row of means of the integrals in each trial."""
        return self._flow_of((means @ self._matrix).reshape(len(means), *self._shape))

    def flow_from(self, runs: Mapping[int, Run]) -> CouplingFlow:
        return self.flow(self.integrals.copies(runs).mean(axis=1)[None])

    def flow_at_one_loop(self) -> CouplingFlow:
        return self.flow_from({})

    def coefficients(
        self, models: Sequence[SeriesOfAFlow], runs: Mapping[int, Run]
    ) -> list[Coefficients]:
        integrals, copies = self.integrals, self.integrals.copies(runs)
        means = copies.mean(axis=1)
        deviations = (copies - means[:, None]) / sqrt(COPIES * (COPIES - 1))
        moved = np.abs(means - self._slopes_at).sum()
        if self._models != models or moved > _STALE * np.abs(means).sum():
            self._slopes, self._slopes_at = self._slopes_of(models, means), means
            self._models = models
        flow, found = self.flow(means[None]), []
        sampled = [integrals.rows[number] for number in integrals.sampled]
        rounding = np.array([runs[number].rounding for number in integrals.sampled])
        for model, slopes in zip(models, self._slopes):
            series = model(flow)
            names = [(name, k) for name, row in series.items() for k in range(row.shape[1])]
            shifts = np.array([slopes[:, rows] @ deviations[rows] for rows in sampled])
            effects = np.abs([slopes[:, rows] @ means[rows] for rows in sampled])
            shifts, effects = (
                shifts.reshape(-1, len(names), COPIES),
                effects.reshape(-1, len(names)),
            )
            values, sizes = _end_to_end(series)[0], np.linalg.norm(effects, axis=0)
            found.append(Coefficients(names, values, shifts, rounding @ effects, sizes))
        return found

    def _slopes_of(self, models: Sequence[SeriesOfAFlow], means: Reals) -> list[Signed]:
        """Of each model's coefficients, by each row that is sampled."""
        integrals = self.integrals
        moved = [i for n in integrals.sampled for i in range(len(means))[integrals.rows[n]]]
        steps = _STEP * np.maximum(np.abs(means), 0.1 * np.abs(means).mean())
        together = max(16, _TRIAL_ENTRIES // self._matrix.shape[1])
        slopes: dict[int, Signed] = {}
        for start in range(0, len(moved) or 1, together):
            rows = moved[start : start + together]
            trials = np.tile(means, (1 + len(rows), 1))
            trials[1 + np.arange(len(rows)), rows] += steps[rows]
            flow = self.flow(trials)
            for number, model in enumerate(models):
                series = model(flow)
                values = _end_to_end(series)
                usual = values[0]
                changes = values[1:] - usual
                sizes = [np.maximum.accumulate(np.abs(row[0])) for row in series.values()]
                changes[np.abs(changes) < _ROUNDING * np.concatenate(sizes)] = 0
                table = slopes.setdefault(number, np.zeros((len(usual), len(means)), usual.dtype))
                table[:, rows] = changes.T / steps[rows]
        return list(slopes.values())


def _end_to_end(series: Mapping[str, Signed]) -> Signed:
    return np.hstack(list(series.values()))


def _over_gamma(integral: FlowIntegral) -> Reals:
    """Each loop leaves Γ(1 + ε/2) to the coupling. This multiplies a series by what that takes."""
    orders = integral.top + 1
    terms = _gamma_terms(integral.graph.loops, integral.top)
    return np.array([[terms[k - j] if k >= j else 0 for k in range(orders)] for j in range(orders)])


@cache
def _gamma_terms(loops: int, top: int) -> list[float]:
    return list(map(float, mpmath.taylor(lambda x: mpmath.gamma(1 + x / 2) ** -loops, 0, top)))
