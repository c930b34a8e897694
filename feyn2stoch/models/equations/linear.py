"""The free part of a theory in floats: the drift −Mx, and a noise of covariance D."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from feyn2stoch.diagrams.graphs.graph import Line
from feyn2stoch.models.equations.waves import Flow, Stencil, Waves
from feyn2stoch.runtime.arrays import Signed
from feyn2stoch.theory.field_theory import FieldTheory
from feyn2stoch.theory.shapes import Shapes

NO_RATE = 1e-13  # a smaller part of the fastest rate counts as 0
_MOST_LOSS = 1e3  # by which eigenvectors that are nearly parallel may multiply the rounding
_KEPT_BASES = 20_000


def in_floats(shapes: Shapes) -> Stencil:
    return {shape: float(c) for shape, c in shapes.items()}


class Basis(NamedTuple):
    """M = U T U⁻¹, where T has the `rates` and, if eigenvectors will not do, an `upper` triangle.

    Each array has an axis over the waves first. `tree` is U⁻¹, and `noise` is U⁻¹ C.
    """

    rates: Signed
    upper: Signed
    opening: Signed
    tree: Signed
    noise: Signed


class Linear:
    """M and D, as matrices for each wave."""

    def __init__(self, theory: FieldTheory) -> None:
        self.count, self.is_diagonal = theory.count, theory.is_diagonal
        self.drift = {line: in_floats(shapes) for line, shapes in theory.drift.items()}
        self.noise = {line: in_floats(shapes) for line, shapes in theory.noise.items()}
        self._bases: dict[tuple[bytes, bytes, int], tuple[Signed, ...]] = {}

    def matrix(self, entries: Mapping[Line, Stencil], waves: Waves, flow: Flow) -> Signed:
        """M or D, for fields that have this momentum."""
        values = {line: waves.factor(stencil, [flow]) for line, stencil in entries.items()}
        shape = max(map(len, values.values()), default=1), self.count, self.count
        found = np.zeros(shape, np.result_type(float, *values.values()))
        for (a, b), value in values.items():
            found[:, a, b] = value
        return found

    def rate(self, field: int, waves: Waves, flow: Flow) -> Signed:
        """That of a field that relaxes by itself."""
        return waves.factor(self.drift.get((field, field), {}), [flow])

    def covariance(self, waves: Waves, flow: Flow) -> Signed:
        """C, where MC + CM† = D. A mode that has no rate stays at 0."""
        if not self.is_diagonal:
            basis = self.basis(waves, flow, edges=1)
            return np.asarray(basis.opening @ basis.noise)
        rates = np.diagonal(self.matrix(self.drift, waves, flow), axis1=1, axis2=2)
        return divided(
            self.matrix(self.noise, waves, flow), rates[:, :, None] + rates[:, None].conj()
        )

    def basis(self, waves: Waves, flow: Flow, edges: int) -> Basis:
        """For a diagram with so many edges, each of which may lose some digits."""
        drift, n = self.matrix(self.drift, waves, flow), self.count
        if self.is_diagonal:
            rates, one = np.diagonal(drift, axis1=1, axis2=2), np.eye(n)[None]
            return Basis(rates, 0 * one, one, one, self.covariance(waves, flow))
        drift, noise = np.broadcast_arrays(drift, self.matrix(self.noise, waves, flow))
        mixing = np.random.default_rng(0).random((2, n, n))
        marks = (drift * mixing[0] + noise * mixing[1]).sum(axis=(1, 2))
        _, first, back = np.unique(marks, return_index=True, return_inverse=True)
        found = [self._one_basis(drift[i], noise[i], edges) for i in first]
        return Basis(*(np.array(parts)[back] for parts in zip(*found)))

    def _one_basis(self, drift: Signed, noise: Signed, edges: int) -> tuple[Signed, ...]:
        from scipy import linalg

        if (key := (drift.tobytes(), noise.tobytes(), edges)) in self._bases:
            return self._bases[key]
        balanced, (scales, _) = linalg.matrix_balance(drift, permute=False, separate=True)
        rates, vectors = np.linalg.eig(balanced)
        upper = np.zeros_like(vectors)
        if not np.linalg.cond(vectors) < _MOST_LOSS ** (1 / edges):
            triangle, vectors = linalg.schur(balanced, output="complex")
            rates, upper = np.diagonal(triangle), np.triu(triangle, 1)
        rates = np.where(np.abs(rates) > NO_RATE * np.abs(rates).max(), rates, 0)
        inverse, vectors = np.linalg.inv(vectors) / scales, scales[:, None] * vectors
        stable = balanced + still_modes(balanced) if not rates.all() else balanced
        is_stable = np.linalg.eigvals(stable).real.min() > 0  # or else there is a finite start
        covariance, sizes = noise, np.outer(scales, scales)
        if is_stable:
            covariance = linalg.solve_continuous_lyapunov(stable + 0j, noise / sizes) * sizes
        if len(self._bases) > _KEPT_BASES:
            self._bases.clear()
        return self._bases.setdefault(key, (rates, upper, vectors, inverse, inverse @ covariance))


def still_modes(drift: Signed) -> Signed:
    """The projector on the modes that have no rate."""
    from scipy.linalg import null_space

    right, left = (null_space(m, rcond=10 * NO_RATE) for m in (drift, drift.conj().T))
    return np.asarray(right @ np.linalg.pinv(left.conj().T @ right) @ left.conj().T)


def divided(above: Signed, below: Signed) -> Signed:
    """What has no rate has no weight either, and gives 0."""
    return np.asarray(above / (below if below.all() else np.where(below == 0, np.inf, below)))
