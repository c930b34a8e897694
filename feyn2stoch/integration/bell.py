"""A density for variables that grow and shrink together, as those of a subgraph do.

The logarithms are a centre plus a matrix times numbers z, each of which has the logistic density
1/(4 cosh²(z/2)). That is a bell, whose tails fall exponentially, as the integrand's do. The matrix
tilts it along the integrand's ridges. It is one smooth map of the cube, which suits Sobol's points.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import pi, sqrt

import numpy as np

from feyn2stoch.runtime.arrays import Reals

_SPREAD_OF_Z = pi / sqrt(3)
_WIDER = 1.15  # than the integrand, since too few samples in a tail do more harm than too many


@dataclass(frozen=True, eq=False)
class Bell:
    """A `Density`. If it is `projective`, it is over the ratios to the first variable.

    `centre` is a column, and the matrix `axes` is triangular.
    """

    centre: Reals
    axes: Reals
    projective: bool

    @staticmethod
    def fitted_to(logs: Reals, weights: Reals, *, projective: bool) -> Bell:
        """It takes the mean and the covariance of the weighted samples."""
        free = _free(logs, projective=projective)
        centre = (free @ weights / weights.sum())[:, None]
        moves = (free - centre) * np.sqrt(weights / weights.sum())
        triangle = np.asarray(np.linalg.qr(moves.T, mode="r")).T  # its square is the covariance
        return Bell(centre, triangle * (_WIDER / _SPREAD_OF_Z), projective)

    def draw(self, points: Reals) -> Reals:
        used = points[: len(self.axes)]
        logs = np.zeros(points.shape)
        logs[self.projective :] = self.centre + self.axes @ np.log(used / (1 - used))
        return logs

    def log_density(self, logs: Reals) -> Reals:
        falls = -np.abs(self._inverse @ (_free(logs, projective=self.projective) - self.centre))
        log_volume = np.log(np.abs(np.diag(self.axes))).sum()
        return np.asarray(
            falls.sum(axis=0) - 2 * np.log((1 + np.exp(falls)).prod(axis=0)) - log_volume
        )

    @cached_property
    def _inverse(self) -> Reals:
        return np.asarray(np.linalg.inv(self.axes), dtype=float)


def _free(logs: Reals, *, projective: bool) -> Reals:
    return np.asarray(logs[1:] - logs[0]) if projective else logs
