"""Whether the free part on a lattice has a stationary state, wave by wave."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from feyn2stoch.models.equations.grids import one_momentum
from feyn2stoch.models.equations.linear import NO_RATE, Linear, still_modes
from feyn2stoch.models.equations.waves import AT_A_POINT
from feyn2stoch.runtime.arrays import Reals
from feyn2stoch.theory.field_theory import FieldTheory

_MOST_WAVES = 2**17  # beyond that, a long axis is tried at some of its momenta


class Spectrum(NamedTuple):
    """`slowest` leaves out the modes that have no rate.

    Those are `conserved` if no noise feeds them. `wave` is where the free part is worst.
    """

    slowest: float
    fastest: float
    turning: float
    still: int
    conserved: bool
    wave: Reals


def spectrum_of(linear: Linear, lengths: Sequence[float], mirrored: Sequence[bool]) -> Spectrum:
    most = 2 * max(1, round(_MOST_WAVES ** (1 / len(lengths)) / linear.count ** (1 / len(lengths))))
    grid = one_momentum([min(length, most) for length in lengths], mirrored)
    [waves] = grid.everything(2**62)
    count = len(waves.weights), linear.count, linear.count
    drift, noise = (
        np.broadcast_to(linear.matrix(m, waves, (1,)), count) for m in (linear.drift, linear.noise)
    )
    rates = np.diagonal(drift, axis1=1, axis2=2) if linear.is_diagonal else np.linalg.eigvals(drift)
    fastest = float(np.abs(rates).max())
    is_still = np.abs(rates) <= NO_RATE * fastest
    decays = np.where(is_still, inf, rates.real).min(axis=1)
    still = np.nonzero(is_still.any(axis=1))[0]
    projectors = ((still_modes(drift[i]), i) for i in still[:100])
    conserved = all(
        np.abs(p @ noise[i]).max() <= 1e-10 * np.abs(noise).max()
        and round(p.trace().real) == is_still[i].sum()
        for p, i in projectors
    )
    slowest = float(decays.min()) if abs(decays.min()) > NO_RATE * fastest else 0
    worst = decays.argmin() if slowest <= 0 or not len(still) else still[-1]
    wave = np.array([axis.angles[0][axis.picks][worst] for axis in waves.axes])
    return Spectrum(slowest, fastest, float(np.abs(rates.imag).max()), len(still), conserved, wave)


def bare_fields(action: FieldTheory) -> set[int]:
    """Those that stand in a vertex with no derivative of their own, so that it sees their mean."""
    found = set()
    for kind in (kind for kind in action.vertices if action.theory.initial.isdisjoint(kind)):
        for shape in action.all_shapes(kind):
            alone = {places[0] for d in shape for places in d[1:] if len(places) == 1}
            alone |= {0, 1} if len(kind) == 2 and shape else set()
            found |= {field for place, field in enumerate(kind) if place not in alone}
    return found


def drives_a_still_mode(action: FieldTheory, linear: Linear) -> bool:
    """Whether a vertex changes a uniform mode that the free part conserves."""
    n, modes = linear.count, still_modes(linear.matrix(linear.drift, AT_A_POINT, ())[0])
    forces: dict[tuple[object, ...], Reals] = defaultdict(lambda: np.zeros(n))
    for kind in (kind for kind in action.vertices if action.theory.initial.isdisjoint(kind)):
        for shape, c in action.all_shapes(kind).items():
            alone = {places[0] for d in shape for places in d[1:] if len(places) == 1}
            if len(kind) - 1 not in alone and not (len(kind) == 2 and shape):
                for symbols, number in c.expand().as_coefficients_dict().items():
                    forces[kind[:-1], shape, symbols][kind[-1] % n] += float(number)
    return any(np.abs(modes @ f).max() > 1e-10 * np.abs(f).max() for f in forces.values())
