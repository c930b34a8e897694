"""A block in which each double edge is one variable, which leaves fewer to sample.

Two parallel edges act as one, of resistance r = u₁u₂/(u₁ + u₂). The integral over their ratio at
fixed r is a function of one variable, which is tabulated:

    (4π)^{−d/2} r^{1−d/2} 4^{2−d/2} ∫ dθ cosh^{2−d}θ exp(−4m²r cosh²θ),      0 < θ < ∞.

The block is then no longer a power of the common scale, so that is sampled too.
"""

from __future__ import annotations

from collections import Counter
from functools import cache
from math import log, pi

import numpy as np

from feyn2stoch.diagrams.graphs.graph import Edge
from feyn2stoch.models.continuum.integrands.proper_times import ProperTimes
from feyn2stoch.models.continuum.power_counting import least_degree
from feyn2stoch.models.continuum.space import Block, Space
from feyn2stoch.runtime.arrays import Reals, Signed

_FEWEST_BUNDLES = 2  # with fewer, the sampled scale costs what they gain
_LEAST_DEGREE = 0.4  # nearer to a divergence, what lies below the table would count
_FIRST, _LAST = -50, 8  # of log 4m²r in the table
_COARSE, _FINE = 10, 512  # entries per e-fold: by quadrature, and from a spline through those
_TABLE_ERROR = 1e-7


def _pairs_and_singles(block: Block) -> tuple[list[Edge], list[Edge]]:
    counts = Counter((min(edge), max(edge)) for edge in block.edges)
    pairs = [edge for edge, n in counts.items() for _ in range(n // 2)]
    return pairs, [edge for edge, n in counts.items() if n % 2]


def gains_by_bundles(block: Block, space: Space) -> bool:
    """Distances need each edge's own length, and large momenta or distances have many scales.

    The table is for one mass, with the usual gradient.
    """
    if block.modes:
        return False
    is_static = space.is_flat and not (block.points or block.clock.kind or block.times.spans)
    is_soft = all(p * p <= 4 * space.mass2 for inflow in block.inflows for p in inflow)
    if not (is_static and is_soft and len(_pairs_and_singles(block)[0]) >= _FEWEST_BUNDLES):
        return False
    return least_degree(block, space) >= _LEAST_DEGREE


class Bundled(ProperTimes):
    """Its first variables are the bundles."""

    def __init__(self, block: Block, space: Space) -> None:
        pairs, singles = _pairs_and_singles(block)
        super().__init__(block._replace(edges=(*pairs, *singles)), space, sample_scale=True)
        self._whole, self._bundles = block, len(pairs)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self._whole, self.space)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Bundled) and self.__reduce__() == other.__reduce__()

    def __hash__(self) -> int:
        return hash(self._whole)

    @property
    def name(self) -> str:
        return repr(self._whole)

    @property
    def rounding(self) -> float:
        return _TABLE_ERROR * self._bundles

    def degrees(self) -> Reals:
        sets = np.arange(2**self.variables)
        bundles = sum(sets >> e & 1 for e in range(self._bundles))
        return np.asarray(super().degrees() + min(1 - self._half, 0) * bundles)

    @property
    def margin(self) -> float:
        return ProperTimes(self._whole, self.space, sample_scale=True).margin

    def regions(self, random: np.random.Generator) -> Reals:
        guesses = super().regions(random)
        guesses[:, : self._bundles] -= log(4)
        return guesses

    def __call__(self, logs: Reals, random: np.random.Generator) -> tuple[Reals, Signed | None]:
        value, factor = super().__call__(logs, random)
        bundles, (table, slopes) = logs[: self._bundles], _table(self._half)
        place = (np.clip(bundles + log(4 * self._mass2), _FIRST, _LAST) - _FIRST) * _FINE
        entry = place.astype(np.intp)
        extra = table[entry] + slopes[entry] * (place - entry) + (1 - self._half) * bundles
        extra -= 3 * self._mass2 * np.exp(bundles)  # each had e^{−m²r} already
        return value + extra.sum(axis=0), factor


@cache
def _table(half: float) -> tuple[Reals, Reals]:
    """Against log z, the log of the constants times ∫ cosh^{2−d}θ e^{−z sinh²θ}, and its steps."""
    from scipy.interpolate import CubicSpline

    coarse = np.arange(_FIRST * _COARSE, (_LAST + 1) * _COARSE) / _COARSE
    ends = np.arcsinh(np.sqrt(50 / np.exp(coarse)))  # beyond these nothing is left
    angles = ends[:, None] * (np.arange(200) + 0.5) / 200
    heights = np.cosh(angles) ** (2 - 2 * half) * np.exp(
        -np.exp(coarse)[:, None] * np.sinh(angles) ** 2
    )
    logs = np.log(heights.mean(axis=1) * ends) + (2 - half) * log(4) - half * log(4 * pi)
    table = CubicSpline(coarse, logs)(np.arange(_FIRST * _FINE, _LAST * _FINE + 2) / _FINE)
    return table[:-1], np.diff(table)
