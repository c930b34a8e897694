"""The free part of a theory in floats: the drift −Mx, and a noise of covariance D."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from feyn2stoch.diagrams.graphs.graph import Line
from feyn2stoch.models.equations.batches import group_equal, lyapunov, schur
from feyn2stoch.models.equations.waves import Flow, Stencil, Waves, opposite
from feyn2stoch.models.tensors.bases import Basis, divided
from feyn2stoch.models.values import as_number
from feyn2stoch.runtime.arrays import Signed
from feyn2stoch.theory.field_theory import FieldTheory
from feyn2stoch.theory.shapes import Shapes

NO_RATE = 1e-13  # a smaller part of the fastest rate counts as 0
_MOST_LOSS = 1e3  # by which eigenvectors that are nearly parallel may multiply the rounding
_KEPT_BASES, _KEPT_WAVES = 200, 4096


def in_floats(shapes: Shapes) -> Stencil:
    return {shape: as_number(c) for shape, c in shapes.items()}


class FreePart:
    """M and D, as matrices for each wave."""

    def __init__(self, theory: FieldTheory) -> None:
        self.count, self.is_diagonal = theory.count, theory.is_diagonal
        self.drift = {line: in_floats(shapes) for line, shapes in theory.drift.items()}
        self.noise = {line: in_floats(shapes) for line, shapes in theory.noise.items()}
        self._is_complex = theory.has_a_complex_free_part
        self._bases: dict[tuple[bytes, int], Basis] = {}

    def matrix(self, entries: Mapping[Line, Stencil], waves: Waves, flow: Flow) -> Signed:
        """M or D, for fields that have this momentum."""
        values = {line: waves.factor(stencil, [flow]) for line, stencil in entries.items()}
        shape = max(map(len, values.values()), default=1), self.count, self.count
        found = np.zeros(shape, np.result_type(float, *values.values()))
        for (a, b), value in values.items():
            found[:, a, b] = value
        return found

    def _mirrored(self, drift: Signed, waves: Waves, flow: Flow) -> Signed:
        """The conjugate of M at the opposite momentum. With real coefficients that is M itself."""
        if not self._is_complex:
            return drift
        return np.broadcast_to(self.matrix(self.drift, waves, opposite(flow)).conj(), drift.shape)

    def rate(self, field: int, waves: Waves, flow: Flow) -> Signed:
        """That of a field that relaxes by itself."""
        return waves.factor(self.drift.get((field, field), {}), [flow])

    def covariance(self, waves: Waves, flow: Flow) -> Signed:
        """C, where M(k) C + C M(−k)ᵀ = D. A mode that has no rate stays at 0."""
        if not self.is_diagonal:
            basis = self.basis(waves, flow, edges=1)
            return np.asarray(basis.opening @ basis.noise)
        drift = self.matrix(self.drift, waves, flow)
        rates, others = (
            np.diagonal(matrix, axis1=1, axis2=2)
            for matrix in (drift, self._mirrored(drift, waves, flow))
        )
        below = rates[:, :, None] + others[:, None].conj()
        return divided(self.matrix(self.noise, waves, flow), below)

    def basis(self, waves: Waves, flow: Flow, edges: int) -> Basis:
        """For a diagram with so many edges, each of which may lose some digits."""
        drift, n = self.matrix(self.drift, waves, flow), self.count
        if self.is_diagonal:
            rates, one = np.diagonal(drift, axis1=1, axis2=2), np.eye(n)[None]
            return Basis(rates, 0 * one, one, one, self.covariance(waves, flow))
        drift, noise = np.broadcast_arrays(drift, self.matrix(self.noise, waves, flow))
        parts = [drift, noise, *([self._mirrored(drift, waves, flow)] if self._is_complex else [])]
        first, back = group_equal(
            [column for part in parts for column in part.reshape(-1, n * n).T]
        )
        parts = [part[first] for part in parts]
        key = (b"".join(part.tobytes() for part in parts), edges)
        if (basis := self._bases.get(key)) is None:
            basis = _basis_of(edges, *parts)
            if len(first) <= _KEPT_WAVES and len(self._bases) < _KEPT_BASES:
                self._bases[key] = basis
        return Basis(*(part[back] for part in basis))


def _basis_of(edges: int, drift: Signed, noise: Signed, mirrored: Signed | None = None) -> Basis:
    """The fields are first scaled, so that the entries of M are of like size."""
    from scipy.linalg import matrix_balance

    _, (scales, _) = matrix_balance(np.abs(drift).mean(axis=0), permute=False, separate=True)
    balanced, sizes = drift * scales / scales[:, None], np.outer(scales, scales)
    rates, vectors = (np.asarray(part, complex) for part in np.linalg.eig(balanced))
    upper = np.zeros_like(vectors)
    are_parallel = ~(np.linalg.cond(vectors) < _MOST_LOSS ** (1 / edges))
    if are_parallel.any():
        triangles, vectors[are_parallel] = schur(balanced[are_parallel])
        rates[are_parallel] = np.diagonal(triangles, axis1=1, axis2=2)
        upper[are_parallel] = np.triu(triangles, 1)
    rates = _rounded_to_zero(rates)

    stable, other = _made_stable(balanced, rates), None
    if mirrored is not None:
        other = mirrored * scales / scales[:, None]
        other = _made_stable(other, _rounded_to_zero(np.linalg.eigvals(other)))
    covariance = lyapunov(stable, noise / sizes, other) * sizes
    inverse = np.linalg.inv(vectors) / scales
    return Basis(rates, upper, scales[:, None] * vectors, inverse, inverse @ covariance)


def _rounded_to_zero(rates: Signed) -> Signed:
    return np.where(np.abs(rates) <= NO_RATE * np.abs(rates).max(axis=1, keepdims=True), 0, rates)


def _made_stable(drift: Signed, rates: Signed) -> Signed:
    """A mode with no rate gets one, which changes nothing since no noise feeds it.

    What is still not stable has a finite start, and needs no covariance.
    """
    stable = drift.astype(complex)
    for wave in np.flatnonzero((rates == 0).any(axis=1)):
        stable[wave] += still_modes(drift[wave])
    stable[np.where(rates == 0, 1, rates.real).min(axis=1) <= 0] = np.eye(drift.shape[1])
    return stable


def still_modes(drift: Signed) -> Signed:
    """The projector on the modes that have no rate."""
    from scipy.linalg import null_space

    right, left = (null_space(m, rcond=10 * NO_RATE) for m in (drift, drift.conj().T))
    return np.asarray(right @ np.linalg.pinv(left.conj().T @ right) @ left.conj().T)
