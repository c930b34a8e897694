"""A polynomial drift along straight lines from the start, which show its wells and its walls.

Where the drift comes from an action, the integral of the force along a line is that action.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from feyn2stoch.runtime.arrays import Reals
from feyn2stoch.simulation.motion import Motion

RARE_ACTION = 6  # walkers seldom climb higher, since e^−6 is 1/400
_SIZES = 1.1 ** np.arange(-300, 300)
_DISTANCES = np.concatenate([-_SIZES[::-1], [0], _SIZES])
_START = len(_SIZES)  # the place of the distance 0


class Profile(NamedTuple):
    """The fields are the start + a distance × `line`, whose mean square over the sites is 1.

    `pull` is minus the force along the line, on a mean site, at each distance. `rate` is the slope
    of its linear part, and the noise along the line has the covariance 2 × `temperature`.
    """

    line: Reals
    pull: Reals
    rate: float
    temperature: float

    @property
    def action(self) -> Reals:
        """On a mean site, and 0 at the start."""
        steps = np.diff(_DISTANCES) * (self.pull[1:] + self.pull[:-1]) / 2
        below, above = -np.cumsum(steps[:_START][::-1])[::-1], np.cumsum(steps[_START:])
        return np.asarray(np.concatenate([below, [0], above]) / self.temperature)

    @property
    def _nonlinear_pull(self) -> Reals:
        return np.asarray(self.pull - self.rate * _DISTANCES)

    def holding_rate(self, sites: int) -> float:
        """That at which the nonlinear terms alone relax the line. It is 0 if they do not hold it.

        At the distance x where they give all the sites an action of about 1, it is T/(sites × x²).
        """
        inward = (self._nonlinear_pull - self._nonlinear_pull[::-1])[_START + 1 :] / 2
        [held] = np.nonzero(sites * _SIZES * inward >= self.temperature)
        return self.temperature / (sites * _SIZES[held[0]] ** 2) if len(held) else 0.0

    def walls(self, height: float) -> list[tuple[float, float]]:
        """Where the action passes the height for good: the distance, and the nonlinear slope."""
        [inside] = np.nonzero(self.action < height)
        slopes = np.abs(np.gradient(self._nonlinear_pull, _DISTANCES))
        ends = [i for i in (inside[0], inside[-1]) if 0 < i < len(_DISTANCES) - 1]
        return [(abs(_DISTANCES[i]), slopes[i]) for i in ends if np.isfinite(slopes[i])]

    def wells(self) -> list[tuple[float, float]]:
        """The action and the distance of each minimum but the start."""
        action = self.action
        is_lowest = (action[1:-1] < action[:-2]) & (action[1:-1] < action[2:])
        return [(action[i], _DISTANCES[i]) for i in 1 + np.flatnonzero(is_lowest) if i != _START]


@np.errstate(all="ignore")
def profiles_of(motion: Motion) -> list[Profile | None]:
    """Along the slowest smooth mode, and then along each field. With no noise there is none."""
    uniform, smoothest = motion.for_uniform_fields(), motion.linear.matrices[0]
    rates, vectors = np.linalg.eig(smoothest)
    slowest = vectors[:, rates.real.argmin()].real
    softest = even = np.ones(uniform.sites)
    if motion.file is not None:
        softest = motion.file.spectrum[1][:, 0] * uniform.sites**0.5
    lines = [(slowest / np.linalg.norm(slowest), softest)]
    lines += [(field, even) for field in np.eye(len(smoothest))]
    return [_profile(uniform, fields, by_site) for fields, by_site in lines]


def _profile(motion: Motion, fields: Reals, by_site: Reals) -> Profile | None:
    linear = motion.linear
    temperature = float(fields @ linear.noise @ fields) / 2
    if not temperature > 0:
        return None
    line, count = np.outer(fields, by_site).ravel().astype(float), len(_DISTANCES)
    state = np.zeros((motion.rows, motion.components * count))  # the other components stay at 0
    start = np.repeat(motion.layout.start, motion.sites)
    state[:, :count] = start[:, None] + np.outer(line, _DISTANCES)
    pull = -line @ motion.force(state, 0)[:, :count] / motion.sites
    if motion.file is None:
        rate = (fields @ linear.matrices[0] @ fields).real
    else:
        rate = line @ linear.applied(linear.matrices, line[:, None])[:, 0] / motion.sites
    return Profile(line, pull, float(rate), temperature)
