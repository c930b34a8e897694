"""The real fields that a simulation follows, and how the theory's fields are made of them.

A complex field is (u + iv)/√2. Its Langevin equation, with ⟨ξ ξ̄⟩ = 2, is then the usual one for u
and for v. The real field j has the rows from j × sites on.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from math import prod
from typing import NamedTuple

import numpy as np

from feyn2stoch.diagrams.graphs.theory import Theory
from feyn2stoch.models.problem import Problem
from feyn2stoch.models.values import Exact, as_number
from feyn2stoch.runtime.arrays import Reals, Signed


class RealFields(NamedTuple):
    """`mixing[a, j]` is what the real field j gives to the field a. `at` has each leg's site.

    The real fields `start` from these values, and the series measures them from `centre`. A force
    on the field a moves them along `forces[a]`. Translations of `shape` change nothing.
    """

    sites: int
    at: list[int]
    mixing: Signed
    start: Reals
    centre: Reals
    forces: Signed
    shape: tuple[int, ...] = ()

    def rows(self, site: int) -> list[int]:
        return [j * self.sites + site for j in range(len(self.mixing))]

    def translated(self, site: int, count: int) -> list[int]:
        """The site itself, and where some translations take it."""
        return _translated(self.shape, site, count) if count > 1 else [site]


@lru_cache(maxsize=128)
def _translated(shape: tuple[int, ...], site: int, count: int) -> list[int]:
    moves = [0, *1 + np.random.default_rng(0).permutation(prod(shape) - 1)[: count - 1]]
    places = np.add(
        np.unravel_index(moves, shape), np.array(np.unravel_index(site, shape))[:, None]
    )
    return list(np.ravel_multi_index(tuple(places), shape, mode="wrap"))


def layout_of(
    problem: Problem, sites: int, at: list[int], shape: tuple[int, ...] = ()
) -> RealFields:
    theory, mixing = problem.job.rules.action, _mixing(problem.job.theory)
    start: Reals = np.zeros(len(mixing))
    centre, forces = start, np.linalg.inv(mixing).T
    if theory is not None:
        forces = np.array([list(map(as_number, row)) for row in theory.forces]) @ forces
        start = _real_fields(mixing, theory.start)
        if theory.about is not None and theory.path is None:
            start = centre = _real_fields(mixing, theory.about.values())
    return RealFields(sites, at, mixing, start, centre, forces, shape)


def _real_fields(mixing: Signed, values: Iterable[Exact]) -> Reals:
    return np.asarray(np.linalg.solve(mixing, list(map(as_number, values))).real, dtype=float)


def _mixing(theory: Theory) -> Signed:
    count = theory.moving
    pairs = [(a, b) for a, b in enumerate(theory.conjugates[:count]) if a < b]
    mixing = np.eye(count, dtype=complex if pairs else float)
    for pair in pairs:
        mixing[np.ix_(pair, pair)] = np.array([[1, 1j], [1, -1j]]) / 2**0.5
    return mixing
