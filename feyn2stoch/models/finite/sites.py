"""A field on finitely many sites: the matrix A, and a kernel for each valence."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from pathlib import Path

import numpy as np

from feyn2stoch.notation.model_files import Entries, read_matrix, read_model_file
from feyn2stoch.runtime.arrays import Reals, Wholes
from feyn2stoch.runtime.errors import InputError, blamed_on, plural

_REFINED_SITES, _REFINED_DIGITS = 32, 50  # mpmath takes about a second on so many sites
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


@dataclass(frozen=True)
class Sites:
    """A valence with no entry in `kernels` has the local vertex."""

    name: str
    count: int
    entries: Entries
    kernels: dict[int, Kernel] = field(default_factory=dict)

    def kernel(self, valence: int) -> Kernel:
        if valence in self.kernels:
            return self.kernels[valence]
        return Kernel(
            np.repeat(np.arange(self.count)[:, None], valence, axis=1), (Fraction(1),) * self.count
        )

    @cached_property
    def matrix(self) -> Reals:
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
            matrix = mpmath.zeros(self.count)
            for place, entry in self.entries.items():
                matrix[place] = mpmath.mpf(entry.numerator) / entry.denominator
            rates, modes = (np.array(part.tolist(), dtype=float) for part in mpmath.eigsy(matrix))
        return rates.ravel(), modes

    @cached_property
    def rounding(self) -> float:
        """The relative error of the lowest eigenvalue, and so of values in floats."""
        digits = _REFINED_DIGITS if self.count <= _REFINED_SITES else 16
        lowest = self.rates[0]
        largest = np.abs(self.matrix).sum(axis=1).max()
        return float(10.0**-digits * largest / abs(lowest)) if lowest else 1.0

    def check(self) -> None:
        """Refuse a matrix that is not symmetric and positive."""
        for (i, j), entry in self.entries.items():
            if (mirror := self.entries.get((j, i), 0)) != entry:
                raise InputError(
                    f"A is not symmetric: A[{i},{j}] is {entry} and A[{j},{i}] is {mirror}."
                )
        if self.rounding > _MOST_ROUNDING:
            raise InputError("A is not positive: it has the eigenvalue 0, to working precision.")
        if (lowest := self.rates[0]) < 0:
            raise InputError(f"A is not positive: it has the eigenvalue {lowest:.6g}.")


def sites_from(model: object) -> tuple[Sites, tuple[int, ...]]:
    """Give the sites of a file or of a matrix, and the valences that a file names."""
    if isinstance(model, str):
        file, name, place = read_model_file(Path(model)), Path(model).name, Path(model)
    else:
        file, name, place = read_matrix(model), "matrix", Path("model")
    with blamed_on(place):
        kernels = {d: cyclic_kernel(entries) for d, entries in file.kernels.items() if entries}
        sites = Sites(f"{name}, {plural(file.sites, 'site')}", file.sites, file.matrix, kernels)
        sites.check()
    return sites, tuple(sorted(file.kernels))
