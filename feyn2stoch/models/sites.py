"""A field on finitely many sites: the matrix A, and a kernel for each valence."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import product
from math import prod

import numpy as np
from numpy.typing import NDArray

from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError

Entries = Mapping[tuple[int, ...], Fraction]
"""The entries of a matrix or a kernel that are not zero."""

Reals = NDArray[np.float64]


@dataclass(frozen=True)
class Kernel:
    """V is `weights[k]` at the sites `places[k]`, one for each half-edge, and 0 elsewhere."""

    places: NDArray[np.int64]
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

    @cached_property
    def spectrum(self) -> tuple[Reals, Reals]:
        """The eigenvalues in rising order, and the eigenvectors as columns."""
        return np.linalg.eigh(self.matrix)

    def check(self) -> None:
        """Refuse a matrix that is not symmetric and positive."""
        for (i, j), entry in self.entries.items():
            if (mirror := self.entries.get((j, i), 0)) != entry:
                raise InputError(
                    f"A is not symmetric: A[{i},{j}] is {entry} and A[{j},{i}] is {mirror}."
                )
        lowest, highest = self.spectrum[0][[0, -1]]
        if lowest <= 1e-14 * abs(highest) * self.count**0.5:
            shown = f"{lowest:.6g}" if lowest < -1e-12 * abs(highest) else "0, to working precision"
            raise InputError(f"A is not positive: it has the eigenvalue {shown}.")


def lattice(shape: Sequence[int], mass2: Fraction) -> Sites:
    """−Δ + m² on a periodic lattice of spacing 1. The last coordinate counts fastest."""
    limits.check_limit("the number of sites", prod(shape), limits.SITES)
    number = {place: i for i, place in enumerate(product(*map(range, shape)))}
    bonds: Counter[tuple[int, ...]] = Counter()
    for place, i in number.items():
        for axis, length in enumerate(shape):
            j = number[(*place[:axis], (place[axis] + 1) % length, *place[axis + 1 :])]
            bonds.update([(i, i), (j, j)])
            bonds.subtract([(i, j), (j, i)])
    entries: Entries = {(i, j): n + mass2 * (i == j) for (i, j), n in bonds.items()}
    return Sites(
        f"lattice of {'×'.join(map(str, shape))} sites, m² = {mass2}", len(number), entries
    )
