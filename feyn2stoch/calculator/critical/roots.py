"""The fixed points at one loop: all the solutions of some polynomial equations.

They are followed from the known solutions of gⁿ = 1, as those equations turn into the true ones.
With a complex factor in the way, every isolated solution is at the end of a path (Morgan and
Sommese, Appl. Math. Comput. 24, 101).
"""

from __future__ import annotations

from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from feyn2stoch.runtime.arrays import Reals, Signed
from feyn2stoch.runtime.progress import tracked

_TURNS = np.exp(0.93j), np.exp(2.17j)  # two, in case a step jumps from one path to another
_STILL_TO_GO = np.concatenate([np.linspace(1, 0.1, 120), np.geomspace(0.1, 1e-12, 280)[1:]])
_LATE = 60  # steps before the end. A path that triples in size over those goes to infinity.
_SINGULAR, _SAME, _NOTHING, _ROUNDING = 1e-5, 1e-6, 1e-10, 1e-14
MOST_PATHS = 256


class OneLoopPoints(NamedTuple):
    """The free theory is none of them. At a `degenerate` one, some ω is 0."""

    isolated: list[Signed]
    degenerate: list[Signed]
    has_some_at_infinity: bool


def one_loop_points(exponents: Reals, coefficients: Reals) -> OneLoopPoints:
    """There is a row of `coefficients` for each equation, and one of `exponents` for each term."""
    units, system = _balanced(_OneLoopEquations(exponents.astype(int), coefficients))
    if len(coefficients) == 1:
        powers = system.exponents[:, :1]
        polynomial = system.coefficients[0] @ (powers == np.arange(powers.max() + 1))
        ends, escapes = np.roots(polynomial[::-1]).astype(complex)[:, None], not polynomial[-1]
    else:
        paths = [system.followed(turn) for turn in _TURNS]
        ends, escapes = np.vstack([end for end, _ in paths]), all(lost for _, lost in paths)
    isolated, degenerate = list[Signed](), list[Signed]()
    for point, slopes in zip(ends, system.at(ends)[1]):
        size = np.abs(point).max()
        known = degenerate if np.linalg.svd(slopes)[1][-1] < _SINGULAR else isolated
        if size > _SAME and all(np.abs(point - other).max() > _SAME * size for other in known):
            real, imaginary = (x * (np.abs(x) > _NOTHING * size) for x in (point.real, point.imag))
            known.append(real + 1j * imaginary)
    return OneLoopPoints([units * x for x in isolated], [units * x for x in degenerate], escapes)


def _balanced(system: _OneLoopEquations) -> tuple[Reals, _OneLoopEquations]:
    """Units for the couplings that bring the coefficients near 1, and the equations in those."""
    exponents, coefficients = system
    count = len(coefficients)
    equations, terms = np.nonzero(np.abs(coefficients) > _ROUNDING * np.abs(coefficients).max())
    factors = np.hstack([exponents[terms], np.eye(count)[equations]])
    logs = np.linalg.lstsq(factors, -np.log(np.abs(coefficients[equations, terms])), rcond=None)[0]
    coefficients = coefficients * np.exp(exponents @ logs[:count])
    coefficients /= np.abs(coefficients).max(axis=1, keepdims=True)
    return np.exp(logs[:count]), _OneLoopEquations(exponents, coefficients)


def rank_of(point: Signed) -> tuple[object, ...]:
    """Real ones come first, and of those the ones with fewer couplings."""
    parts = np.round(-np.concatenate([point.real, point.imag]) / np.abs(point).max(), 6)
    return point.imag.any(), np.count_nonzero(point), parts.tolist()


class _OneLoopEquations(NamedTuple):
    exponents: np.ndarray
    coefficients: Reals

    def at(self, points: Signed) -> tuple[Signed, Signed]:
        """The value of each equation, and the matrix of slopes."""
        powers = np.ones((points.shape[1], self.exponents.max() + 1, len(points)), complex)
        for n in range(1, powers.shape[1]):
            powers[:, n] = powers[:, n - 1] * points.T
        factors = [own[n] for own, n in zip(powers, self.exponents.T)]
        slopes = [
            (self.coefficients * n) @ prod(factors[:i] + factors[i + 1 :], start=powers[i, n - 1])
            for i, n in enumerate(self.exponents.T)
        ]
        return (self.coefficients @ prod(factors)).T, np.array(slopes).T

    @np.errstate(all="ignore")
    def followed(self, turn: complex) -> tuple[Signed, bool]:
        """The ends of the paths that stay finite, and whether some do not."""
        degrees = ((self.coefficients != 0) * self.exponents.sum(axis=1)).max(axis=1)
        starts = (np.exp(2j * np.pi * np.arange(degree) / degree) for degree in degrees)
        points, sizes = np.array(list(product(*starts))), []
        for share in tracked("Fixed points", _STILL_TO_GO):
            for _ in range(3):  # Newton's steps
                values, slopes = self.at(points)
                values = (1 - share) * values + share * turn * (points**degrees - 1)
                first_slopes = degrees * points[:, None] ** (degrees - 1) * np.eye(len(degrees))
                points = points - _solved(
                    (1 - share) * slopes + share * turn * first_slopes, values
                )
            sizes.append(np.abs(points).max(axis=1))
        stays = sizes[-1] < 3 * sizes[-_LATE] + _SAME
        points = points[stays]
        for _ in range(5):
            values, slopes = self.at(points)
            points = points - (np.linalg.pinv(slopes, _NOTHING) @ values[..., None])[..., 0]
        residues = np.abs(self.at(points)[0]).max(axis=1)
        return points[residues < _NOTHING * (1 + np.abs(points).max(axis=1))], not stays.all()


def _solved(matrices: Signed, sides: Signed) -> Signed:
    try:
        return np.linalg.solve(matrices, sides[..., None])[..., 0]
    except np.linalg.LinAlgError:
        return np.asarray((np.linalg.pinv(np.nan_to_num(matrices)) @ sides[..., None])[..., 0])
