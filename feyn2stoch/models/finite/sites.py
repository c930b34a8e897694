"""A field on finitely many sites: the matrix A, and a kernel for each valence."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import permutations
from math import lcm
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from feyn2stoch.models.geometry import Geometry
from feyn2stoch.notation.matrices.matrix import EXACT_SITES, Entries
from feyn2stoch.notation.model_files import ModelFile, read_matrix, read_model_file
from feyn2stoch.runtime.arrays import Reals, Wholes
from feyn2stoch.runtime.errors import InputError, blamed_on, plural
from feyn2stoch.theory.dispersion import Mode

_REFINED_SITES, _REFINED_DIGITS = 32, 50  # mpmath takes about a second on so many sites
_EXACT_BITS = 1500  # sites × the bits of A's entries over their common denominator
_QUICK_SPECTRUM = 1000  # sites, whose eigenvectors take a fifth of a second
_WELL_CONDITIONED = 1000  # up to this ratio of the eigenvalues, floats keep 13 digits of each
_MOST_ROUNDING = 1e-3  # an eigenvalue with fewer than three right digits may as well be 0


@dataclass(frozen=True)
class Kernel:
    """V is `weights[k]` at the sites `places[k]`, one for each half-edge, and 0 elsewhere."""

    places: Wholes
    weights: tuple[Fraction, ...]
    symmetric: bool = True


def cyclic_kernel(entries: Entries) -> Kernel:
    """Complete the entries by their rotations."""
    full: dict[tuple[int, ...], tuple[Fraction, tuple[int, ...]]] = {}
    for place, weight in entries.items():
        for i in range(len(place)):
            known, source = full.setdefault(place[i:] + place[:i], (weight, place))
            if known != weight:
                first, second = (",".join(map(str, p)) for p in (source, place))
                raise InputError(
                    f"the kernel is {known} at {first} and {weight} at {second}, "
                    "which is a rotation of it. A kernel must be cyclic."
                )
    weights = {place: weight for place, (weight, _) in sorted(full.items())}
    symmetric = all(weights.get((p[1], p[0], *p[2:]), 0) == w for p, w in weights.items())
    return Kernel(np.array(list(weights), dtype=int), tuple(weights.values()), symmetric)


def symmetric_part(kernel: Kernel) -> Kernel:
    """The mean over all orders of the half-edges."""
    totals: dict[tuple[int, ...], Fraction] = defaultdict(Fraction)
    for place, weight in zip(kernel.places.tolist(), kernel.weights, strict=True):
        totals[tuple(sorted(place))] += weight
    entries: dict[tuple[int, ...], Fraction] = {}
    for sites, total in totals.items():
        orders = set(permutations(sites))
        entries |= dict.fromkeys(orders, total / len(orders))
    return cyclic_kernel(entries)


@dataclass(frozen=True)
class Sites:
    """A has exact `entries`, or only `floats`. A valence not in `kernels` has the local vertex."""

    name: str
    count: int
    entries: Entries | None
    kernels: dict[int, Kernel] = field(default_factory=dict)
    floats: Reals | None = None
    whole: Sites | None = None
    """Those that it is one mode of."""

    def kernel(self, valence: int) -> Kernel:
        if valence in self.kernels:
            return self.kernels[valence]
        return Kernel(
            np.repeat(np.arange(self.count)[:, None], valence, axis=1), (Fraction(1),) * self.count
        )

    @cached_property
    def matrix(self) -> Reals:
        if self.entries is None:
            assert self.floats is not None
            return self.floats
        matrix = np.zeros((self.count, self.count))
        for place, entry in self.entries.items():
            matrix[place] = entry
        return matrix

    @property
    def rates(self) -> Reals:
        """The eigenvalues in rising order."""
        return self.spectrum[0]

    @cached_property
    def spectrum(self) -> tuple[Reals, Reals]:
        """The eigenvalues in rising order, and the eigenvectors as columns."""
        rates, modes = np.linalg.eigh(self.matrix)
        if self.count > _REFINED_SITES or rates[-1] < _WELL_CONDITIONED * rates[0]:
            return rates, modes
        import mpmath

        with mpmath.workdps(_REFINED_DIGITS):  # in floats, a small eigenvalue has few right digits
            matrix = mpmath.matrix(self.matrix.tolist())
            for place, entry in (self.entries or {}).items():
                matrix[place] = mpmath.mpf(entry.numerator) / entry.denominator
            rates, modes = (np.array(part.tolist(), dtype=float) for part in mpmath.eigsy(matrix))
        return rates.ravel(), modes

    @cached_property
    def lowest_rate(self) -> float:
        """For a large positive A it is good to 1%, since all the eigenvalues would take long."""
        if self.count <= _QUICK_SPECTRUM or self._cholesky is None:
            return float(self.rates[0])
        from scipy.linalg import cho_solve
        from scipy.sparse.linalg import LinearOperator, eigsh

        solve = partial(cho_solve, (self._cholesky, False), check_finite=False)
        inverse = LinearOperator(self.matrix.shape, solve, dtype=float)
        start = np.random.default_rng(0).standard_normal(self.count)
        [greatest] = eigsh(inverse, 1, v0=start, ncv=8, tol=0.01, return_eigenvectors=False)
        return float(1 / greatest)

    @cached_property
    def _cholesky(self) -> Reals | None:
        """Only a positive matrix has such a factor."""
        try:
            return np.asarray(np.linalg.cholesky(self.matrix).T, dtype=float)
        except np.linalg.LinAlgError:
            return None

    @cached_property
    def _denominator(self) -> int:
        return lcm(*(entry.denominator for entry in (self.entries or {}).values()))

    @property
    def is_small(self) -> bool:
        """Whether its `exact_inverse` is quick."""
        if self.entries is None or self.count > EXACT_SITES:
            return False
        largest = max(map(abs, self.entries.values()), default=0) * self._denominator
        return self.count * int(largest).bit_length() <= _EXACT_BITS

    @cached_property
    def exact_inverse(self) -> tuple[NDArray[Any], int]:
        """1/A as whole numbers over one denominator."""
        from sympy import ZZ
        from sympy.polys.matrices import DomainMatrix

        n, entries, scale = self.count, self.entries or {}, self._denominator
        rows = [[ZZ(int(entries.get((i, j), 0) * scale)) for j in range(n)] for i in range(n)]
        inverse, denominator = DomainMatrix(rows, (n, n), ZZ).inv_den()
        whole = np.array([[int(x) * scale for x in row] for row in inverse.to_list()], dtype=object)
        common = int(np.gcd.reduce([*whole.flat, int(denominator)], dtype=object))
        return whole // common, int(denominator) // common

    def geometry(self, legs: Sequence[int]) -> Geometry | None:
        """None if A is known only in floats. It holds the mass of --theory."""
        if self.entries is None:
            return None
        kernels = {
            valence: dict(zip(map(tuple, kernel.places.tolist()), kernel.weights))
            for valence, kernel in self.kernels.items()
        }
        return Geometry(self.count, legs, mass2=Fraction(0), matrix=self.entries, kernels=kernels)

    def for_a_mode(self, mode: Mode) -> Sites:
        """The matrix stiffness × A + mass2."""
        mass2, stiffness = mode
        if stiffness == 1 and not mass2:
            return self
        entries = None
        if self.entries is not None:
            entries = {place: stiffness * entry for place, entry in self.entries.items()}
            entries |= {(i, i): entries.get((i, i), 0) + mass2 for i in range(self.count)}
        floats = float(stiffness) * self.matrix + float(mass2) * np.eye(self.count)
        return replace(self, entries=entries, floats=floats, whole=self)

    @cached_property
    def inverse(self) -> Reals:
        if self.count <= _QUICK_SPECTRUM:
            return np.asarray(np.linalg.inv(self.matrix), dtype=float)
        from scipy.linalg.lapack import dpotri

        upper, _ = dpotri(self._cholesky)
        return np.asarray(upper + np.triu(upper, 1).T)

    @cached_property
    def rounding(self) -> float:
        """The relative error of the lowest eigenvalue, and so of values in floats."""
        is_refined = self.count <= _REFINED_SITES and self.entries is not None
        largest = np.abs(self.matrix).sum(axis=1).max()
        error = 10.0 ** -(_REFINED_DIGITS if is_refined else 16) * largest
        return float(error / abs(self.lowest_rate)) if self.lowest_rate else 1.0

    def why_not_positive(self) -> str | None:
        if self.rounding > _MOST_ROUNDING:
            return "A is not positive: it has the eigenvalue 0, to working precision"
        if self.lowest_rate < 0:
            return f"A is not positive: it has the eigenvalue {self.lowest_rate:.6g}"
        return None


def sites_from(model: object) -> tuple[Sites, tuple[int, ...]]:
    """Give the sites of a file or of a matrix, and the valences that a file names."""
    if isinstance(model, str):
        file, place = read_model_file(Path(model)), Path(model)
        name = os.fsencode(place.name).decode(errors="backslashreplace")  # it need not be UTF-8
    else:
        file, name, place = ModelFile(read_matrix(model), {}), "matrix", Path("model")
    with blamed_on(place):
        kernels = {d: cyclic_kernel(entries) for d, entries in file.kernels.items() if entries}
    floats, exact = file.matrix
    sites = Sites(f"{name}, {plural(len(floats), 'site')}", len(floats), exact, kernels, floats)
    return sites, tuple(sorted(file.kernels))
