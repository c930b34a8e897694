"""Finitely many sites, exactly: a point, a small lattice, or the matrix of a file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from feyn2stoch.models.values import Exact

BySites = Mapping[tuple[int, ...], Fraction]
"""A number for some choices of sites."""


@dataclass(frozen=True)
class Geometry:
    """A lattice has a `shape`. A file has a `matrix` instead, which stands for minus the Laplacian.

    `legs` has the site of each leg. `mass2` is that of --theory, and `kernels` are its vertices
    that are not local, by valence.
    """

    sites: int = 1
    legs: Sequence[int] = ()
    mass2: Exact = Fraction(1)
    shape: tuple[int, ...] = ()
    matrix: BySites | None = None
    kernels: Mapping[int, BySites] = field(default_factory=dict)

    def variable(self, field: int, site: int) -> int:
        """The number of a field on a site."""
        return field * self.sites + site

    def at_legs(self, fields: Sequence[int]) -> tuple[int, ...]:
        """The variable of each leg. All the legs of an observable are at the first site given."""
        sites = self.legs if len(self.legs) == len(fields) else [*self.legs, 0][:1] * len(fields)
        return tuple(map(self.variable, fields, sites))
