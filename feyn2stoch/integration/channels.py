"""A density for variables that each have a scale, and hardly depend on each other.

In one *channel* each variable is u = scale × E^{1/a}, where E is exponential. So it goes as u^{a−1}
near 0, and with x = (u/scale)^a the density of the logarithms is Π a x e^{−x}. Over the ratios
alone it is Γ(n) a^{n−1} Π x / (Σ x)^n. Several channels can follow an integrand that has many
regions.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from math import lgamma

import numpy as np

from feyn2stoch.integration.mixture import LARGEST_LOG, log_sum
from feyn2stoch.runtime.arrays import Reals

_EM_STEPS = 4
_PRIOR_SAMPLES = 2  # hold a channel in place if it has little weight


@dataclass(frozen=True, eq=False)
class Channels:
    """A `Density`. Its channels have one exponent a, and `scales` has a row of logs for each."""

    exponent: float
    scales: Reals
    shares: Reals
    projective: bool

    def in_slots(self, slots: int) -> Channels:
        """To draw from them, each must have a whole number of the slots."""
        shares = whole_numbers(self.shares, slots) / slots
        return replace(self, scales=self.scales[shares > 0], shares=shares[shares > 0])

    def draw(self, points: Reals) -> Reals:
        counts = np.rint(self.shares * points.shape[1]).astype(int)
        logs = np.log(-np.log(points))
        logs *= 1 / self.exponent
        logs += np.repeat(self.scales.T, counts, axis=1)
        return logs

    def log_density(self, logs: Reals) -> Reals:
        powers, product = self._powers(logs)
        return product + log_sum(self._log_parts(self._rates @ powers))

    def fitted(self, logs: Reals, weights: Reals) -> Channels:
        channels = self
        for _ in range(_EM_STEPS):
            channels = channels._moved(logs, weights)
        return channels

    @cached_property
    def _centre(self) -> Reals:
        return np.asarray(self.scales.mean(axis=0)[:, None])

    @cached_property
    def _rates(self) -> Reals:
        """x is a channel's rates times the `_powers` of the sample."""
        return np.asarray(np.exp(self.exponent * (self._centre.T - self.scales)))

    def _powers(self, logs: Reals) -> tuple[Reals, Reals]:
        """(u / a common scale)^a, and the logarithm of their product."""
        powers = logs - self._centre
        powers *= self.exponent
        if self.projective:
            powers -= powers.max(axis=0)
        product = powers.sum(axis=0)
        if not self.projective:
            np.minimum(powers, LARGEST_LOG / 2, out=powers)
        return np.exp(powers, out=powers), product

    def _log_parts(self, sums: Reals) -> Reals:
        """From Σ x, each channel's part of the density, but for the product of the powers."""
        variables = self.scales.shape[1]
        constant = np.log(self.shares) + np.log(self.exponent * self._rates).sum(axis=1)
        if not self.projective:
            return np.asarray(constant[:, None] - sums)
        constant += lgamma(variables) - np.log(self.exponent)
        parts = np.log(sums)
        parts *= -variables
        parts += constant[:, None]
        return parts

    def _moved(self, logs: Reals, weights: Reals) -> Channels:
        """One step of EM: each channel takes the samples that it explains, and sets mean x to 1."""
        powers, _ = self._powers(logs)
        sums = self._rates @ powers
        parts = self._log_parts(sums)
        parts = np.exp(np.maximum(parts - parts.max(axis=0), -100))
        parts *= weights / parts.sum(axis=0)
        totals = parts.sum(axis=1) + _PRIOR_SAMPLES
        shares = parts.sum(axis=1) + 1e-9
        if self.projective:  # the scale that was left out has this mean
            parts *= len(logs) / sums
        means = (self._rates * (parts @ powers.T) + _PRIOR_SAMPLES) / totals[:, None]
        scales = self.scales + np.log(means) / self.exponent
        return replace(self, scales=scales, shares=shares / shares.sum())


def whole_numbers(weights: Reals, total: float) -> Reals:
    """They are in proportion to the weights."""
    return np.asarray(np.diff(np.rint(np.cumsum(weights) / weights.sum() * total), prepend=0))
