"""The density that samples are drawn from, which is a mixture of a few others.

Each sample is weighted by the whole mixture, so the weights are smooth, and Sobol's points keep
their gain.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import log
from typing import Protocol

import numpy as np

from feyn2stoch.integration.sobol import SLOTS
from feyn2stoch.runtime.arrays import Reals

LARGEST_LOG = 600  # of a term in a sum, so that the sum is a float


class Density(Protocol):
    """Of the logarithms of the variables. For a projective integrand, it is of their differences.

    Arrays have a row for each variable and a column for each sample.
    """

    def draw(self, points: Reals) -> Reals:
        """Turn uniform points into log u."""

    def log_density(self, logs: Reals) -> Reals: ...


@dataclass(frozen=True, eq=False)
class Mixture:
    """Each of its `parts` draws the points of so many `slots`."""

    parts: tuple[Density, ...]
    slots: tuple[int, ...]

    def draw(self, points: Reals) -> Reals:
        """Turn uniform points into log u, in place. They come slot after slot."""
        start, in_a_slot = 0, points.shape[1] // SLOTS
        for part, slots in zip(self.parts, self.slots):
            own = points[:, start : start + slots * in_a_slot]
            own[:] = part.draw(own)
            start += slots * in_a_slot
        return points

    def log_parts(self, logs: Reals) -> Reals:
        """What each part adds to the density."""
        pairs = zip(self.parts, self.slots)
        return np.array([part.log_density(logs) + log(slots / SLOTS) for part, slots in pairs])


def log_sum(logs: Reals) -> Reals:
    """log Σ e^row. It spoils its argument."""
    if len(logs) == 1:
        return np.asarray(logs[0])
    top = logs.max(axis=0)
    logs -= top
    np.maximum(logs, -LARGEST_LOG, out=logs)  # exp is slow where it underflows
    return np.asarray(top + np.log(np.exp(logs, out=logs).sum(axis=0)))
