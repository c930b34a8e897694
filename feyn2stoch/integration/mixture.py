"""The density that samples are drawn from.

In one *channel* each variable is u = scale × E^{1/a}, where E is exponential. So it goes as u^{a−1}
near 0, and with x = (u/scale)^a the density of the logarithms is Π a x e^{−x}. Over the ratios
alone it is Γ(n) a^{n−1} Π x / (Σ x)^n. A mixture of channels can follow an integrand that has many
regions. Each sample is weighted by the whole mixture, so the weights are smooth, and Sobol's points
keep their gain.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import lgamma, log

import numpy as np

from feyn2stoch.integration.sectors import Sectors
from feyn2stoch.integration.sobol import BATCH
from feyn2stoch.runtime.arrays import Reals

_LARGEST_LOG = 600  # of a term in a sum, so that the sum is a float


@dataclass(frozen=True, eq=False)
class Channels:
    """Channels with one exponent a. `scales` has the log of each one's scales in a row."""

    exponent: float
    scales: Reals
    shares: Reals

    @cached_property
    def _centre(self) -> Reals:
        return np.asarray(self.scales.mean(axis=0)[:, None])

    @cached_property
    def rates(self) -> Reals:
        """x is a channel's rates times the `powers` of the sample."""
        return np.asarray(np.exp(self.exponent * (self._centre.T - self.scales)))

    def powers(self, logs: Reals, *, projective: bool) -> tuple[Reals, Reals]:
        """(u / a common scale)^a, and the logarithm of their product."""
        powers = logs - self._centre
        powers *= self.exponent
        if projective:
            powers -= powers.max(axis=0)
        product = powers.sum(axis=0)
        if not projective:
            np.minimum(powers, _LARGEST_LOG / 2, out=powers)
        return np.exp(powers, out=powers), product

    def log_parts(self, sums: Reals, *, projective: bool) -> Reals:
        """From Σ x, each channel's part of the density, but for the product of the powers."""
        variables = self.scales.shape[1]
        constant = np.log(self.shares) + np.log(self.exponent * self.rates).sum(axis=1)
        if not projective:
            return np.asarray(constant[:, None] - sums)
        constant += lgamma(variables) - np.log(self.exponent)
        parts = np.log(sums)
        parts *= -variables
        parts += constant[:, None]
        return parts

    def log_density(self, logs: Reals, *, projective: bool) -> Reals:
        powers, product = self.powers(logs, projective=projective)
        return product + log_sum(self.log_parts(self.rates @ powers, projective=projective))


def log_sum(logs: Reals) -> Reals:
    """log Σ e^row. It spoils its argument."""
    if len(logs) == 1:
        return np.asarray(logs[0])
    top = logs.max(axis=0)
    logs -= top
    np.maximum(logs, -_LARGEST_LOG, out=logs)  # exp is slow where it underflows
    return np.asarray(top + np.log(np.exp(logs, out=logs).sum(axis=0)))


@dataclass(frozen=True, eq=False)
class Mixture:
    """The shares of its channels are whole numbers of slots. The `sectors` have the slots left."""

    groups: tuple[Channels, ...]
    sectors: Sectors | None
    projective: bool

    def __getstate__(self) -> dict[str, object]:
        """A copy has none of the tables, which are large and quick to make."""
        return {"groups": self.groups, "sectors": self.sectors, "projective": self.projective}

    @cached_property
    def _by_point(self) -> tuple[Reals, Reals]:
        """The scales and 1/a for each point of a batch, up to those that the sectors take."""
        shares = np.concatenate([group.shares for group in self.groups])
        points = np.rint(shares * BATCH).astype(int)
        scales = np.vstack([group.scales for group in self.groups])
        stretch = np.concatenate([np.full(len(g.scales), 1 / g.exponent) for g in self.groups])
        return np.repeat(scales.T, points, axis=1), np.repeat(stretch, points)

    def draw(self, points: Reals) -> Reals:
        """Turn a batch of uniform points into log u, in place."""
        scales, stretch = self._by_point
        taken = len(stretch)
        logs = np.log(-np.log(points[:, :taken]))
        logs *= stretch
        np.add(logs, scales, out=points[:, :taken])
        if self.sectors is not None:
            points[:, taken:] = self.sectors.draw(points[:, taken:].copy())
        return points

    def log_parts(self, logs: Reals) -> Reals:
        """What each group, and then the sectors, add to the density of the logarithms."""
        parts = [group.log_density(logs, projective=self.projective) for group in self.groups]
        if self.sectors is not None:
            parts.append(self.sectors.log_density(logs) + log(1 - len(self._by_point[1]) / BATCH))
        return np.array(parts)
