"""Fit a mixture to an integrand, from pilot runs whose samples are then thrown away.

Each round draws from the mixture so far, and moves its channels to where the weight is. While a few
samples hold all the weight, the weights are first flattened by a power.

The mixture has narrow channels for the bulk and broad ones for the flanks. A few slots always go to
*guards*, which bound the weights in every corner, whatever the pilot has missed. Those are the
sectors, and where there are several scales, channels at the integrand's own guesses.

If the channels leave much to the sectors, a bell is tried in their place.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from feyn2stoch.integration.bell import Bell
from feyn2stoch.integration.channels import Channels, whole_numbers
from feyn2stoch.integration.integrand import Integrand, magnitude
from feyn2stoch.integration.mixture import Density, Mixture, log_sum
from feyn2stoch.integration.sectors import MOST_VARIABLES, Sectors
from feyn2stoch.integration.sobol import SLOTS, random_shifts, shifted_points
from feyn2stoch.runtime.arrays import Reals, Signed

_GUARD_SLOTS = 4
_SLOTS_BESIDE_A_BELL = 32  # the fewest for the sectors, since a bell reaches less far into corners
_PILOT_BATCH = 2048
_LEAST_USEFUL = 0.05  # of a round's samples. With fewer that count, the weights are flattened.
_MOST_ROUNDS = 14
_SHARE_STEPS = 12
_IDLE = 0.15  # the share of a group, below which it gains less than it costs
_SECTOR_COST = 1.15  # their samples are slower, and gain less from Sobol's points
_SECTOR_COST_BESIDE_A_BELL = 1.6
_LEEWAY_OF_A_BELL = 1.05  # its mean square weight may be so much larger, since it is smoother
_USEFUL_FOR_AN_AXIS = 10  # samples. With fewer, the shape of a bell is not known.
_NARROW = 0.76  # exponent. Below 1, large u is drawn more often than it is needed.
_BROAD = 0.5  # a lower one wastes most samples of a large graph, so the sectors take over there


@dataclass(frozen=True)
class Effort:
    """The pilot's `samples` in a round, and its `rounds` once the weights need no flattening."""

    samples: int
    rounds: int


class _Pilot(NamedTuple):
    """Its samples, and the log of the density that they were drawn from.

    The `weights` add up to the number of useful samples.
    """

    logs: Reals
    weights: Reals
    drawn_from: Reals

    def densities(self, mixture: Mixture) -> Reals:
        """What each part of another mixture adds to its density, in units of this one."""
        return np.asarray(np.exp(np.minimum(mixture.log_parts(self.logs) - self.drawn_from, 100)))

    def mean_square(self, mixture: Mixture) -> float:
        """Of the weights that another mixture would have, in some unit."""
        return float(np.sum(self.weights**2 / (self.densities(mixture).sum(axis=0) + 1e-100)))


def weigh(
    integrand: Integrand, mixture: Mixture, points: Reals, random: np.random.Generator
) -> tuple[Reals, Reals, Signed | None]:
    """Turn uniform points into samples. Give log u, the log of each weight, and its factor."""
    logs = mixture.draw(points[: integrand.variables])
    value, factor = integrand(points, random)
    return logs, value + logs.sum(axis=0) - log_sum(mixture.log_parts(logs)), factor


@dataclass(frozen=True)
class Draft:
    """A mixture whose `shares` are not yet whole slots: one for each part that it has."""

    fitted: tuple[Channels, ...]
    guards: Channels | None
    sectors: Sectors | None
    shares: Reals
    bell: Bell | None = None

    def least_slots(self) -> Reals:
        if self.bell is not None:
            return np.array([1.0, _SLOTS_BESIDE_A_BELL])
        slots = [1] * len(self.fitted)
        if self.guards is not None:
            slots.append(max(len(self.guards.scales), _GUARD_SLOTS))
        if self.sectors is not None:
            slots.append(_GUARD_SLOTS)
        return np.array(slots, dtype=float)

    def slots(self) -> Reals:
        least = self.least_slots()
        wanted = np.maximum(self.shares * SLOTS - least, 1e-9)
        return least + whole_numbers(wanted, SLOTS - least.sum())

    def mixture(self) -> Mixture:
        slots = tuple(map(int, self.slots()))
        present = filter(None, (self.bell, *self.fitted, self.guards, self.sectors))
        parts: list[Density] = [
            part.in_slots(count) if isinstance(part, Channels) else part
            for part, count in zip(present, slots)
        ]
        return Mixture(tuple(parts), slots)


def _first_draft(integrand: Integrand, guesses: Reals) -> Draft:
    def channels(exponent: float) -> Channels:
        even = np.full(len(guesses), 1 / len(guesses))
        return Channels(exponent, guesses, even, integrand.projective)

    margin = min(integrand.margin, _NARROW)
    broad = min(max(_BROAD, margin), _NARROW * 0.8)
    guards = sectors = None
    if integrand.variables <= MOST_VARIABLES:
        centre = guesses[0] if len(guesses) == 1 else np.full(integrand.variables, guesses.max())
        sectors = Sectors(integrand, centre, top=0)
    if sectors is None or len(guesses) > 1:
        guards = channels(min(margin, broad))
    parts = 2 + (guards is not None) + (sectors is not None)
    return Draft((channels(_NARROW), channels(broad)), guards, sectors, np.full(parts, 1 / parts))


def tuned(integrand: Integrand, effort: Effort, random: np.random.Generator) -> tuple[Draft, float]:
    """Also give the rough logarithm of the integral, in units of which the weights are floats."""
    guesses = integrand.regions(random)
    draft = _first_draft(integrand, guesses)
    rounds_left = effort.rounds if len(guesses) == 1 else effort.rounds + 2
    samples = effort.samples + _PILOT_BATCH * (len(guesses) // 8)
    for _ in range(_MOST_ROUNDS):
        mixture = draft.mixture()
        logs, log_weights = _pilot(integrand, mixture, samples, random)
        if not np.isfinite(top := log_weights.max()):
            return draft, 0
        size = float(top + np.log(np.exp(log_weights - top).mean()))
        weights, power = _flattened(log_weights - top)
        draft = replace(
            draft,
            fitted=tuple(group.fitted(logs, weights) for group in draft.fitted),
            sectors=draft.sectors and draft.sectors.fitted(logs, weights),
        )
        if power == 1:
            pilot = _Pilot(logs, weights, log_sum(mixture.log_parts(logs)))
            draft = _with_best_shares(draft, pilot)
            if not (rounds_left := rounds_left - 1):
                return _with_fewer_parts(draft, pilot, projective=integrand.projective), size
    return draft, size


def _with_fewer_parts(draft: Draft, pilot: _Pilot, *, projective: bool) -> Draft:
    """Every sample is weighed by every part, so one with few samples is not worth its time.

    Sectors that have few samples keep only a guard's, since theirs spoil Sobol's gain.
    """
    if draft.guards is not None or draft.sectors is None:
        return draft
    kept = [i for i, share in enumerate(draft.shares[:-1]) if share > _IDLE] or [0]
    shares = draft.shares[[*kept, -1]]
    if shares[-1] < _IDLE:
        shares[-1] = 0
    fitted = tuple(draft.fitted[i] for i in kept)
    draft = replace(draft, fitted=fitted, shares=shares / shares.sum())
    if not shares[-1] or pilot.weights.sum() < _USEFUL_FOR_AN_AXIS * len(pilot.logs):
        return draft
    bell = Bell.fitted_to(pilot.logs, pilot.weights, projective=projective)
    other = _with_best_shares(Draft((), None, draft.sectors, np.full(2, 1 / 2), bell), pilot)
    most = _LEEWAY_OF_A_BELL * pilot.mean_square(draft.mixture())
    return other if pilot.mean_square(other.mixture()) < most else draft


def _with_best_shares(draft: Draft, pilot: _Pilot) -> Draft:
    """The variance is least where a further sample from any part would lower it alike."""
    shares = draft.slots() / SLOTS
    densities = pilot.densities(draft.mixture()) / shares[:, None]
    least, costs = draft.least_slots() / SLOTS, np.ones(len(shares))
    if draft.sectors is not None:
        costs[-1] = _SECTOR_COST if draft.bell is None else _SECTOR_COST_BESIDE_A_BELL
    for _ in range(_SHARE_STEPS):
        gains = densities @ (pilot.weights / (shares @ densities + 1e-100)) ** 2 / costs
        shares = shares * np.sqrt(gains / (shares @ gains))
        shares = np.maximum(shares / shares.sum(), least)
    return replace(draft, shares=shares)


def _pilot(
    integrand: Integrand, mixture: Mixture, samples: int, random: np.random.Generator
) -> tuple[Reals, Reals]:
    shifts = random_shifts(integrand.variables + integrand.uniforms, 1, random)
    all_logs, all_weights = [], []
    for start in range(0, samples, _PILOT_BATCH):
        logs, weights, factor = weigh(
            integrand, mixture, shifted_points(shifts, start, _PILOT_BATCH), random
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
