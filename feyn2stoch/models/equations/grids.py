"""The independent momenta of a graph on a lattice: all their values, or a sample of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from math import inf, prod, tau
from operator import mul

import numpy as np

from feyn2stoch.models.equations.waves import Axis, Waves
from feyn2stoch.runtime.arrays import Reals, Signed

_MOST_ON_AN_AXIS = 2**23


@dataclass(frozen=True)
class Grid:
    """The first momenta are `fixed`, and the others each have the `phases` e^{ik·r}, by their r.

    Both are given axis by axis. An axis is `mirrored` if the theory cannot tell its two directions
    apart.
    """

    lengths: tuple[float, ...]
    fixed: tuple[tuple[float, ...], ...]
    phases: tuple[tuple[int, ...], ...]
    mirrored: tuple[bool, ...]

    @property
    def free(self) -> int:
        return len(self.phases[0])

    def _is_folded(self, axis: int) -> bool:
        return self.mirrored[axis] and all(abs(np.sin(p)) < 1e-14 for p in self.fixed[axis])

    @property
    def size(self) -> float:
        """About the number of waves that `everything` gives."""
        counts = [min(length, 1e9) ** min(self.free, 9) for length in self.lengths]
        if max(counts) > _MOST_ON_AN_AXIS or (self.free and inf in self.lengths):
            return inf
        return prod(max(n / 2, 1) if self._is_folded(i) else n for i, n in enumerate(counts))

    def _with_fixed(self, axis: int, angles: Reals) -> tuple[Reals, Signed]:
        """All the momenta, and the phases."""
        fixed = np.repeat(np.array(self.fixed[axis])[:, None], angles.shape[1], axis=1)
        turns = np.array(self.phases[axis], dtype=float) @ angles
        return np.vstack([fixed, angles]), np.exp(1j * turns) if turns.any() else turns + 1

    def _whole_axis(self, axis: int) -> tuple[Reals, Signed]:
        """Of two waves that mirror each other, one stands for both."""
        length = int(self.lengths[axis]) if self.free else 1
        steps = np.indices([length] * self.free).reshape(self.free, length**self.free)
        angles, weights = self._with_fixed(axis, tau * steps / length)
        weights = weights / len(weights)
        if not (self.free and self._is_folded(axis)):
            return angles, weights
        own, mirror = (
            np.arange(len(weights)),
            np.ravel_multi_index(tuple(-steps % length), [length] * self.free),
        )
        kept = own <= mirror
        return angles[:, kept], (weights.real * (1 + (own < mirror)))[kept]

    def everything(self, at_once: int) -> Iterator[Waves]:
        tables = [self._whole_axis(axis) for axis in range(len(self.lengths))]
        counts = [len(weights) for _, weights in tables]
        for first in range(0, prod(counts), at_once):
            picks = np.unravel_index(np.arange(first, min(first + at_once, prod(counts))), counts)
            axes = [
                Axis(angles, some) if angles.shape[1] < at_once else Axis(angles[:, some])
                for (angles, _), some in zip(tables, picks)
            ]
            yield Waves(axes, reduce(mul, (w[some] for (_, w), some in zip(tables, picks))))

    def sample(self, points: Reals, focus: float) -> Waves:
        """From points in the unit cube. A `focus` up to 1 draws them toward the momentum 0."""
        turns = tau * (points - 0.5).reshape(len(self.lengths), self.free, -1)
        weights: Signed = (1 - focus * np.cos(turns)).prod(axis=(0, 1)) / points.shape[1]
        axes = []
        for axis, (length, angles) in enumerate(zip(self.lengths, turns - focus * np.sin(turns))):
            if length < inf:
                angles = np.round(angles * length / tau) * tau / length
            angles, phases = self._with_fixed(axis, angles)
            axes.append(Axis(angles))
            weights = weights * phases
        return Waves(axes, weights)


def one_momentum(lengths: Sequence[float], mirrored: Sequence[bool]) -> Grid:
    return Grid(tuple(lengths), ((),) * len(lengths), ((0,),) * len(lengths), tuple(mirrored))
