"""The mean of a bounded function on the unit cube, by independent copies of Sobol's points."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from feyn2stoch.integration.estimates import Goal, Sampled
from feyn2stoch.integration.sobol import random_shifts, shifted_points
from feyn2stoch.runtime.arrays import Reals
from feyn2stoch.runtime.progress import progress
from feyn2stoch.runtime.workers import Workers

_COPIES = 24  # whose spread gives the error to 15%
_FIRST_POINTS, _MOST_AT_ONCE = 256, 2**14


class Replicas:
    """`mean` takes a batch of at most `at_once` points, one in each column.

    `seconds` are those of a batch, and of each point in it.
    """

    def __init__(
        self,
        mean: Callable[[Reals], complex],
        variables: int,
        seed: tuple[int, int],
        seconds: tuple[float, float],
        at_once: int,
    ) -> None:
        self._mean, self._seed, self._seconds = mean, seed, seconds
        self._at_once = min(2 ** (at_once.bit_length() - 1), _MOST_AT_ONCE)
        self._shifts = random_shifts(variables, _COPIES, np.random.default_rng(seed))
        self._sums, self._count = np.zeros(_COPIES, complex), 0
        self.estimate = Sampled(0, {})

    @property
    def seconds(self) -> float:
        """Those of the next doubling."""
        batch, each = self._seconds
        return _COPIES * (batch * max(1, self._count // self._at_once) + each * self._count)

    def next_sum(self, copy: int) -> complex:
        """What the next doubling adds to one copy."""
        stop = 2 * self._count or _FIRST_POINTS
        size, total = min(stop - self._count, self._at_once), 0j
        for start in range(self._count, stop, size):
            total += size * self._mean(shifted_points(self._shifts[:, [copy]], start, size))
        return total

    def add(self, sums: Sequence[complex]) -> None:
        self._sums += sums
        self._count = 2 * self._count or _FIRST_POINTS
        means = self._sums / self._count
        real, imaginary = (part.std(ddof=1) / _COPIES**0.5 for part in (means.real, means.imag))
        shifts = {(self._seed, 0): complex(real), (self._seed, 1): 1j * imaginary}
        self.estimate = Sampled(complex(means.mean()), shifts)  # type: ignore[arg-type]


def refine(
    totals: Sequence[tuple[Sequence[tuple[Replicas, float]], Callable[[], Sampled]]],
    precision: float,
    seconds: float,
    workers: Workers,
) -> None:
    """Double the samples that help most, until each total has the precision, or time is up.

    A total comes as its sampled parts with their factors, and a function for its estimate.
    """
    _double(list(dict.fromkeys(part for parts, _ in totals for part, _ in parts)), workers)
    with progress("Samples", seconds) as advance:
        while seconds > 0:
            gains: dict[Replicas, float] = {}
            for parts, estimate in totals:
                goal = Goal(estimate(), precision, sum(abs(c * r.estimate.mean) for r, c in parts))
                for part, c in parts if goal.estimate.error > goal.wanted_error > 0 else ():
                    gain = (c * part.estimate.error / goal.wanted_error) ** 2 / part.seconds
                    gains[part] = gains.get(part, 0) + gain
            if not gains:
                return
            best = max(gains.values())
            chosen = []
            for part, gain in gains.items():
                if 4 * gain >= best and seconds > 0:
                    seconds -= part.seconds
                    chosen.append(part)
            spent = sum(part.seconds for part in chosen)
            _double(chosen, workers)
            advance(spent)


def _double(parts: Sequence[Replicas], workers: Workers) -> None:
    tasks = [(part, copy) for part in parts for copy in range(_COPIES)]
    sums = list(workers.map(_next_sum, tasks))
    for i, part in enumerate(parts):
        part.add(sums[i * _COPIES : (i + 1) * _COPIES])


def _next_sum(task: tuple[Replicas, int]) -> complex:
    part, copy = task
    return part.next_sum(copy)
