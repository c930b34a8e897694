"""One integral being sampled, in pieces of work that can run anywhere.

The points come in copies, each with a random shift of its own, so each copy is an unbiased
estimate. Their spread is the error. A piece of work depends only on the seed, the integrand's name
and its place in the sequence, so the result is the same wherever the pieces run.
"""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, field, replace
from hashlib import sha256
from itertools import pairwise
from math import exp, gcd, sqrt

import numpy as np

from feyn2stoch.integration.integrand import CubeMean, Integrand, magnitude
from feyn2stoch.integration.mixture import Mixture
from feyn2stoch.integration.sobol import BATCH, SLOTS, random_shifts, shifted_points
from feyn2stoch.integration.tuning import Effort, tuned, weigh
from feyn2stoch.runtime.arrays import Signed

COPIES = 32
_TASK_POINTS = 2**15  # of each copy: about a tenth of a second
_FIRST_ON_A_CUBE = 128  # points of each copy
_ROUNDING = 1e-15  # of a weight, for each unit of its logarithm's size
_USUAL_LOG = 100  # the logarithms that make up a weight add up to about so much in size
_FEWEST_USEFUL = 30  # samples. With fewer, not even the size of the integral is known.
_ENOUGH_USEFUL = 400  # with fewer, the error itself is in doubt


@dataclass(frozen=True)
class Tally:
    """The sum of the weights in each copy, and of their sizes and their squares in all."""

    sums: Signed
    sizes: float = 0
    squares: float = 0

    def __add__(self, other: Tally) -> Tally:
        return Tally(self.sums + other.sums, self.sizes + other.sizes, self.squares + other.squares)


@dataclass(frozen=True)
class Run:
    """Weights are in units of e^`log_unit`. `level` counts how often it has been tuned anew."""

    integrand: Integrand | CubeMean
    seed: int
    level: int
    mixture: Mixture | None
    log_unit: float
    points: int = 0  # of each copy
    tally: Tally = field(default_factory=lambda: Tally(np.zeros(COPIES)))

    @property
    def mean(self) -> complex:
        mean: complex = self.tally.sums.mean().item()
        return mean / self.points

    @property
    def copies(self) -> Signed:
        """The estimate from each copy, in a row for each integral that shares the samples."""
        return np.asarray(self.tally.sums * (exp(self.log_unit) / self.points))

    @property
    def useful(self) -> float:
        """How many samples of equal weight would be as good."""
        return self.tally.sizes**2 / self.tally.squares if self.tally.squares else 0

    @property
    def is_doubtful(self) -> bool:
        return self.useful < _ENOUGH_USEFUL

    @property
    def has_converged(self) -> bool:
        return self.useful >= _FEWEST_USEFUL

    @property
    def shifts(self) -> list[complex]:
        """What one standard error does to the mean. A complex one has two independent errors."""
        deviations = (self.tally.sums / self.points - self.mean) / sqrt(COPIES * (COPIES - 1))
        along = float(np.linalg.norm(deviations.real))
        if not self.has_converged:
            along = max(along, self.tally.sizes / (self.points * COPIES))
        if not np.iscomplexobj(deviations):
            return [along]
        direction = deviations.real / (along or 1)
        leaning = float(direction @ deviations.imag)
        across = float(np.linalg.norm(deviations.imag - leaning * direction))
        return [complex(along, leaning), complex(0, across)]

    @property
    def rounding(self) -> float:
        """The relative error that more samples do not lower."""
        return self.integrand.rounding + _ROUNDING * max(_USUAL_LOG, abs(self.log_unit))

    @property
    def seconds(self) -> float:
        """The rough cost so far."""
        return self.points * COPIES * self.integrand.seconds

    def tasks(self, points: int) -> list[tuple[int, int]]:
        """The stretches of the sequence that bring it to so many points."""
        marks = [mark for mark in range(0, points, _TASK_POINTS) if mark > self.points]
        return list(pairwise([self.points, *marks, points])) if points > self.points else []

    def with_tally(self, tally: Tally, points: int) -> Run:
        return replace(self, points=points, tally=self.tally + tally)


def _random(integrand: Integrand | CubeMean, seed: int, *place: int) -> np.random.Generator:
    digest = sha256(f"{seed} {place} {integrand.name}".encode()).digest()
    return np.random.default_rng(int.from_bytes(digest))


@np.errstate(all="ignore")
def started(integrand: Integrand | CubeMean, seed: int, level: int, effort: Effort) -> Run:
    if isinstance(integrand, CubeMean):
        run = Run(integrand, seed, level, None, 0)
        return run.with_tally(sampled(run, 0, _FIRST_ON_A_CUBE), _FIRST_ON_A_CUBE)
    draft, log_unit = tuned(copy(integrand), effort, _random(integrand, seed, level))
    if draft.sectors is not None:
        draft = replace(draft, sectors=replace(draft.sectors, integrand=integrand))
    run = Run(integrand, seed, level, draft.mixture(), log_unit)
    return run.with_tally(sampled(run, 0, SLOTS), SLOTS)


@np.errstate(all="ignore")
def sampled(run: Run, start: int, stop: int) -> Tally:
    if isinstance(run.integrand, CubeMean):
        return _sampled_evenly(run.integrand, run.seed, start, stop)
    assert run.mixture is not None
    integrand = copy(run.integrand)  # a run keeps no tables
    coordinates = integrand.variables + integrand.uniforms
    shifts = random_shifts(coordinates, COPIES, _random(integrand, run.seed, run.level, -1))
    random = _random(integrand, run.seed, run.level, start)
    tally = Tally(np.zeros(COPIES))
    while start < stop:
        count = _power_of_two(start, stop, most=BATCH)
        together = BATCH // count
        sums, sizes, squares = [], 0.0, 0.0
        for first in range(0, COPIES, together):
            points = shifted_points(shifts[:, first : first + together], start, count)
            _, log_weights, factor = weigh(integrand, run.mixture, points, random)
            weights = np.exp(log_weights - run.log_unit)
            if factor is not None:
                weights = weights * factor
            sums.append(weights.reshape(*weights.shape[:-1], count, together).sum(axis=-2))
            weights = magnitude(weights)
            sizes += float(weights.sum())
            squares += float(np.square(weights).sum())
        tally += Tally(np.concatenate(sums, axis=-1), sizes, squares)
        start += count
    if not np.isfinite(tally.squares):
        raise OverflowError
    return tally


def _sampled_evenly(function: CubeMean, seed: int, start: int, stop: int) -> Tally:
    """Each copy is a batch by itself, and all its samples count as useful."""
    shifts = random_shifts(function.uniforms, COPIES, _random(function, seed))
    sums, samples = np.zeros(COPIES, complex), COPIES * (stop - start)
    while start < stop:
        count = _power_of_two(start, stop, most=2 ** (function.at_once.bit_length() - 1))
        for number in range(COPIES):
            sums[number] += count * function.mean(shifted_points(shifts[:, [number]], start, count))
        start += count
    return Tally(sums, samples, samples)


def _power_of_two(start: int, stop: int, most: int) -> int:
    """The length of the next stretch of Sobol's sequence."""
    count = gcd(start, most)
    while start + count > stop:
        count //= 2
    return count
