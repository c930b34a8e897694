"""The linear drift −Mx of a simulation, mode by mode, and the weights that solve it over a step."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod, tau
from typing import NamedTuple

import numpy as np
from scipy import fft, linalg

from feyn2stoch.models.equations.linear import FreePart
from feyn2stoch.models.equations.waves import AT_A_POINT, Axis, Waves
from feyn2stoch.models.finite.sites import Sites
from feyn2stoch.runtime.arrays import Reals, Signed
from feyn2stoch.theory.shapes import STIFF


class StepWeights(NamedTuple):
    """For each mode they are M, step × φ₁(z), step × φ₂(z) and √φ₁(2z), with z = −M × step.

    Here φ₁ = (e^z − 1)/z and φ₂ = (φ₁ − 1)/z. The last gives a free mode its true variance.
    """

    drift: Signed
    force: Signed
    change: Signed
    noise: Signed


class LinearPart:
    """`matrices` has M between the real fields, for each mode. The first is the smoothest.

    A lattice's modes are the waves of a real Fourier transform, and a file's the eigenvectors of A.
    """

    def __init__(
        self, linear: FreePart, mixing: Signed, shape: Sequence[int], file: Sites | None
    ) -> None:
        self._shape, self._count, self._file = tuple(shape), len(mixing), file
        self._axes = tuple(range(1, len(shape) + 1))
        drift = _by_wave(linear, shape) if file is None else _by_eigenvector(linear, file)
        unmixing = np.linalg.inv(mixing)
        self.matrices = np.real_if_close(unmixing @ drift @ mixing)
        [noise] = linear.matrix(linear.noise, AT_A_POINT, ())
        self.noise = (unmixing @ noise @ unmixing.T).real
        """The covariance of the constant noise on one site, apart from any that is conserved."""
        self._weights: dict[float, StepWeights] = {}

    def to_modes(self, state: Reals) -> Signed:
        if self._file is not None:
            _, eigenvectors = self._file.spectrum
            return eigenvectors.T @ state.reshape(self._count, len(eigenvectors), -1)
        fields = state.reshape(self._count, *self._shape, -1)
        waves = fft.rfftn(fields, axes=self._axes) if self._axes else fields
        return np.asarray(waves.reshape(self._count, -1, state.shape[1]))

    def to_sites(self, modes: Signed) -> Reals:
        columns = modes.shape[-1]
        if self._file is not None:
            _, eigenvectors = self._file.spectrum
            modes = eigenvectors @ modes
        elif self._axes:
            modes = modes.reshape(self._count, *self._shape[:-1], -1, columns)
            modes = fft.irfftn(modes, self._shape, axes=self._axes)
        return np.asarray(modes.reshape(-1, columns), dtype=float)

    def applied(self, matrices: Signed, state: Reals) -> Reals:
        """A matrix for each mode, such as M, on fields at sites."""
        return self.to_sites(times(matrices, self.to_modes(state)))

    def weights(self, step: float) -> StepWeights:
        if step not in self._weights:
            unique, back = np.unique(self.matrices.round(13), axis=0, return_inverse=True)
            each = np.array([_filters(-step * matrix) for matrix in unique])[back.ravel()]
            force, change, noise = step * each[:, 0], step * each[:, 1], each[:, 2]
            self._weights[step] = StepWeights(self.matrices, force, change, noise)
        return self._weights[step]


class LinearPartOnSites:
    """On a few sites, one matrix over all of them is quicker than the way to the modes and back."""

    def __init__(self, by_mode: LinearPart, rows: int) -> None:
        self._by_mode, self._units = by_mode, np.eye(rows)
        self._weights: dict[float, StepWeights] = {}

    def to_modes(self, state: Reals) -> Signed:
        return state[:, None]

    def to_sites(self, modes: Signed) -> Reals:
        return np.asarray(modes[:, 0], dtype=float)

    def weights(self, step: float) -> StepWeights:
        if step not in self._weights:
            by_mode = self._by_mode.weights(step)
            whole = (self._by_mode.applied(matrices, self._units)[None] for matrices in by_mode)
            self._weights[step] = StepWeights(*whole)
        return self._weights[step]


def _by_wave(linear: FreePart, shape: Sequence[int]) -> Signed:
    counts = [*shape[:-1], *(n // 2 + 1 for n in shape[-1:])]
    steps = np.indices(counts).reshape(len(counts), prod(counts))
    axes = [Axis(tau * row[None] / n) for row, n in zip(steps, shape)]
    drift = linear.matrix(linear.drift, Waves(axes, np.ones(1)), (1,))
    return np.broadcast_to(drift, (prod(counts), linear.count, linear.count))


def _by_eigenvector(linear: FreePart, file: Sites) -> Signed:
    """A stands for minus the Laplacian, which is the only derivative."""
    drift = np.zeros((file.count, linear.count, linear.count), complex)
    for (a, b), terms in linear.drift.items():
        drift[:, a, b] = terms.get((), 0) - terms.get(STIFF, 0) * file.rates
    return drift


def _filters(z: Signed) -> list[Signed]:
    """The φ's are blocks of the exponential of a larger matrix."""
    n = len(z)
    larger = np.eye(3 * n, k=n, dtype=z.dtype)
    larger[:n, :n] = z
    whole, first, second = np.split(linalg.expm(larger)[:n], 3, axis=1)
    root = linalg.sqrtm(first @ (whole + np.eye(n)) / 2)
    return [first, second, root.real if np.isrealobj(z) else root]


def times(matrices: Signed, waves: Signed) -> Signed:
    """Each mode's matrix times its fields."""
    if len(waves) == 1:
        return np.asarray(matrices[:, 0] * waves)
    return np.asarray((matrices @ waves.swapaxes(0, 1)).swapaxes(0, 1))
