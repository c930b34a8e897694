"""Fit a mixture to an integrand, from pilot runs whose samples are then thrown away.

Each round draws from the mixture so far, and moves its channels to where the weight is, by the EM
algorithm. While a few samples hold all the weight, the weights are first flattened by a power.

The mixture has narrow channels for the bulk and broad ones for the flanks. A few slots always go to
*guards*, which bound the weights in every corner, whatever the pilot has missed. Those are the
sectors, and where there are several scales, channels at the integrand's own guesses.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from feyn2stoch.integration.integrand import Integrand, magnitude
from feyn2stoch.integration.mixture import Channels, Mixture, log_sum
from feyn2stoch.integration.sectors import MOST_VARIABLES, Sectors
from feyn2stoch.integration.sobol import BATCH, SLOTS, random_shifts, shifted_points
from feyn2stoch.runtime.arrays import Reals, Signed

_GUARD_SLOTS = 4
_LEAST_USEFUL = 0.05  # of a round's samples. With fewer that count, the weights are flattened.
_MOST_ROUNDS = 14
_EM_STEPS = 4
_SHARE_STEPS = 12
_PRIOR_SAMPLES = 2  # hold a channel in place if it has little weight
_IDLE = 0.15  # the share of a group, below which it gains less than it costs
_SECTOR_COST = 1.15  # their samples are slower, and gain less from Sobol's points
_NARROW = 0.76  # exponent. Below 1, large u is drawn more often than it is needed.
_BROAD = 0.5  # a lower one wastes most samples of a large graph, so the sectors take over there


@dataclass(frozen=True)
class Effort:
    """The pilot's `samples` in a round, and its `rounds` once the weights need no flattening."""

    samples: int
    rounds: int


def weigh(
    integrand: Integrand, mixture: Mixture, points: Reals, random: np.random.Generator
) -> tuple[Reals, Reals, Signed | None]:
    """Turn uniform points into samples. Give log u, the log of each weight, and its factor."""
    logs = mixture.draw(points[: integrand.variables])
    value, factor = integrand(points, random)
    return logs, value + logs.sum(axis=0) - log_sum(mixture.log_parts(logs)), factor


@dataclass(frozen=True)
class Draft:
    """A mixture whose `shares` are not yet whole slots: one for each group, then the guards'."""

    integrand: Integrand
    fitted: tuple[Channels, ...]
    guards: Channels | None
    sectors: Sectors | None
    shares: Reals

    def least_slots(self) -> Reals:
        slots = [1] * len(self.fitted)
        if self.guards is not None:
            slots.append(max(len(self.guards.scales), _GUARD_SLOTS))
        if self.sectors is not None:
            slots.append(_GUARD_SLOTS)
        return np.array(slots, dtype=float)

    def slots(self) -> Reals:
        least = self.least_slots()
        wanted = np.maximum(self.shares * SLOTS - least, 1e-9)
        return least + _whole(wanted, SLOTS - least.sum())

    def without_idle_groups(self) -> Draft:
        """Every sample is weighed by every group, so one with few samples is not worth its time.

        Sectors that have few samples keep only a guard's, since theirs spoil Sobol's gain.
        """
        if self.guards is not None or self.sectors is None:
            return self
        kept = [i for i, share in enumerate(self.shares[:-1]) if share > _IDLE] or [0]
        shares = self.shares[[*kept, -1]]
        if shares[-1] < _IDLE:
            shares[-1] = 0
        fitted = tuple(self.fitted[i] for i in kept)
        return replace(self, fitted=fitted, shares=shares / shares.sum())

    def mixture(self) -> Mixture:
        groups = []
        for group, slots in zip(filter(None, (*self.fitted, self.guards)), self.slots()):
            shares = _whole(group.shares, slots) / SLOTS
            groups.append(Channels(group.exponent, group.scales[shares > 0], shares[shares > 0]))
        return Mixture(tuple(groups), self.sectors, self.integrand.projective)


def _whole(weights: Reals, total: float) -> Reals:
    """Whole numbers in proportion to the weights."""
    return np.asarray(np.diff(np.rint(np.cumsum(weights) / weights.sum() * total), prepend=0))


def _first_draft(integrand: Integrand, random: np.random.Generator) -> Draft:
    guesses, margin = integrand.regions(random), min(integrand.margin, _NARROW)
    even = np.full(len(guesses), 1 / len(guesses))
    broad = min(max(_BROAD, margin), _NARROW * 0.8)
    fitted = Channels(_NARROW, guesses, even), Channels(broad, guesses, even)
    guards = sectors = None
    if integrand.variables <= MOST_VARIABLES:
        centre = guesses[0] if len(guesses) == 1 else np.full(integrand.variables, guesses.max())
        sectors = Sectors(integrand, centre, top=0)
    if sectors is None or len(guesses) > 1:
        guards = Channels(min(margin, broad), guesses, even)
    parts = len(fitted) + (guards is not None) + (sectors is not None)
    return Draft(integrand, fitted, guards, sectors, np.full(parts, 1 / parts))


def tuned(integrand: Integrand, effort: Effort, random: np.random.Generator) -> tuple[Draft, float]:
    """Also give the rough logarithm of the integral, in units of which the weights are floats."""
    draft = _first_draft(integrand, random)
    channels = len(draft.fitted[0].scales)
    rounds_left = effort.rounds if channels == 1 else effort.rounds + 2
    samples = effort.samples + BATCH * (channels // 8)
    for _ in range(_MOST_ROUNDS):
        mixture = draft.mixture()
        logs, log_weights = _pilot(integrand, mixture, samples, random)
        if not np.isfinite(top := log_weights.max()):
            return draft, 0
        size = float(top + np.log(np.exp(log_weights - top).mean()))
        weights, power = _flattened(log_weights - top)
        drawn_from = log_sum(mixture.log_parts(logs))
        draft = replace(
            draft,
            fitted=tuple(
                _fitted(group, logs, weights, projective=integrand.projective)
                for group in draft.fitted
            ),
            sectors=draft.sectors and draft.sectors.fitted(logs, weights),
        )
        if power == 1:
            draft = _with_best_shares(draft, logs, weights, drawn_from)
            if not (rounds_left := rounds_left - 1):
                break
    return draft, size


def _with_best_shares(draft: Draft, logs: Reals, weights: Reals, drawn_from: Reals) -> Draft:
    """The variance is least where a further sample from any part would lower it alike."""
    shares = draft.slots() / SLOTS
    densities = (
        np.exp(np.minimum(draft.mixture().log_parts(logs) - drawn_from, 100)) / shares[:, None]
    )
    least, costs = draft.least_slots() / SLOTS, np.ones(len(shares))
    if draft.sectors is not None:
        costs[-1] = _SECTOR_COST
    for _ in range(_SHARE_STEPS):
        gains = densities @ (weights / (shares @ densities + 1e-100)) ** 2 / costs
        shares = shares * np.sqrt(gains / (shares @ gains))
        shares = np.maximum(shares / shares.sum(), least)
    return replace(draft, shares=shares)


def _pilot(
    integrand: Integrand, mixture: Mixture, samples: int, random: np.random.Generator
) -> tuple[Reals, Reals]:
    shifts = random_shifts(integrand.variables + integrand.uniforms, 1, random)
    all_logs, all_weights = [], []
    for start in range(0, samples, BATCH):
        logs, weights, factor = weigh(
            integrand, mixture, shifted_points(shifts, start, BATCH), random
        )
        all_logs.append(logs)
        all_weights.append(weights if factor is None else weights + np.log(magnitude(factor)))
    return np.hstack(all_logs), np.concatenate(all_weights)


def _flattened(log_weights: Reals) -> tuple[Reals, float]:
    """The weights to the highest power of 1, 1/2, 1/4, … that leaves enough useful samples."""
    power, alive = 1.0, np.isfinite(log_weights).sum()
    while True:
        weights = np.exp(power * log_weights)
        useful = weights.sum() ** 2 / (weights @ weights)
        if useful >= _LEAST_USEFUL * alive:
            return weights * (useful / weights.sum()), power
        power /= 2


def _fitted(channels: Channels, logs: Reals, weights: Reals, *, projective: bool) -> Channels:
    """Each step gives the samples to the channels that explain them, and sets each mean x to 1."""
    for _ in range(_EM_STEPS):
        powers, _ = channels.powers(logs, projective=projective)
        sums = channels.rates @ powers
        parts = channels.log_parts(sums, projective=projective)
        parts = np.exp(np.maximum(parts - parts.max(axis=0), -100))
        parts *= weights / parts.sum(axis=0)
        totals = parts.sum(axis=1) + _PRIOR_SAMPLES
        shares = parts.sum(axis=1) + 1e-9
        if projective:  # the scale that was left out has this mean
            parts *= len(logs) / sums
        means = (channels.rates * (parts @ powers.T) + _PRIOR_SAMPLES) / totals[:, None]
        scales = channels.scales + np.log(means) / channels.exponent
        channels = Channels(channels.exponent, scales, shares / shares.sum())
    return channels
