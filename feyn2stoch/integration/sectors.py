"""A density that follows the integrand into every corner: Borinsky's tropical sampling.

Sort the variables by size. In such a *Hepp sector*, the ratio of the k smallest to the next one
goes as its power ω, the degree of that set. One table over all sets gives the chance of each
sector, so weights are bounded however near a divergence is (arXiv:2008.12310). The density has
kinks, and its samples jump from sector to sector, so Sobol's points gain little here.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from math import log
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from feyn2stoch.integration.integrand import Integrand
from feyn2stoch.integration.sector_loops import (
    LOOPS_ARE_COMPILED,
    add_slopes,
    choose_orders,
    place_sizes,
)
from feyn2stoch.runtime.arrays import Reals

MOST_VARIABLES = 20  # the tables then take 16 MB and a second
_SOFTENING = 0.68  # of the degrees. A sum is broader than its largest term: this halves the error.
_SINGLE_RANGE = 1000  # of logarithms that single precision sorts well enough
_NARROWEST = 0.85  # exponent of the largest variable, as for a channel


class _Tables(NamedTuple):
    """For each set: its degree, and the integral over the ratios within it divided by that."""

    degrees: Reals
    chances: Reals
    lowest: NDArray[np.int8]
    log_total: float
    top_exponent: float


@lru_cache(maxsize=8)
def _tables(integrand: Integrand) -> _Tables:
    degrees = _SOFTENING * integrand.degrees()
    top_exponent = min(degrees[-1], _NARROWEST)
    degrees[[0, -1]] = 1
    sets, chances = np.arange(len(degrees)), np.zeros(len(degrees))
    sizes = sum(sets >> e & 1 for e in range(integrand.variables))
    chances[0] = 1
    for size in range(1, integrand.variables + 1):
        layer = sets[sizes == size]  # the chances of larger sets are still 0, and so add nothing
        chances[layer] = (
            sum(chances[layer ^ 1 << e] for e in range(integrand.variables)) / degrees[layer]
        )
    degrees[[0, -1]] = 0
    lowest = np.log2(np.maximum(sets & -sets, 1)).astype(np.int8)
    return _Tables(degrees, chances, lowest, log(chances[-1]), top_exponent)


@dataclass(frozen=True, eq=False)
class Sectors:
    """A `Density`, measured from `centre`. If the scale counts, the largest u is near e^`top`."""

    integrand: Integrand
    centre: Reals
    top: float = 0

    def draw(self, points: Reals) -> Reals:
        tables, points = _tables(self.integrand), points.copy()
        sets, logs = np.empty(points.shape, dtype=np.intc), np.empty(points.shape)
        if LOOPS_ARE_COMPILED:
            choose_orders(points, tables.chances, tables.degrees, sets)
        else:
            _choose_orders(points, tables.chances, sets)
        gaps = np.log(np.clip(points, 1e-300, 1 - 1e-16, out=points), out=points)
        if self.integrand.projective:
            gaps[-1] = 0
        else:
            gaps[-1] = self.top + np.log(-gaps[-1]) / tables.top_exponent
        if LOOPS_ARE_COMPILED:
            place_sizes(gaps, tables.degrees, tables.lowest, sets, logs)
        else:
            sizes = np.vstack([gaps[-1], gaps[:-1] / tables.degrees[sets[:-1]]]).cumsum(axis=0)
            taken = -np.diff(sets, axis=0, prepend=len(tables.degrees) - 1)
            np.put_along_axis(logs, tables.lowest[taken], sizes, axis=0)
        logs += self.centre[:, None]
        return logs

    def log_density(self, logs: Reals) -> Reals:
        tables = _tables(self.integrand)
        logs = logs - self.centre[:, None]
        total = np.full(logs.shape[1], -tables.log_total)
        if LOOPS_ARE_COMPILED and logs.min() > -_SINGLE_RANGE:
            add_slopes(
                logs, logs.astype(np.float32), np.zeros(logs.shape, np.intc), tables.degrees, total
            )
        else:
            orders = logs.argsort(axis=0)
            gaps = np.diff(np.take_along_axis(logs, orders, axis=0), axis=0)
            total -= (tables.degrees[np.cumsum(1 << orders[:-1], axis=0)] * gaps).sum(axis=0)
        if not self.integrand.projective:
            power = tables.top_exponent * (logs.max(axis=0) - self.top)
            total += log(tables.top_exponent) + power - np.exp(power)
        return total

    def fitted(self, logs: Reals, weights: Reals) -> Sectors:
        if self.integrand.projective:
            return self
        exponent = _tables(self.integrand).top_exponent
        powers = exponent * (logs - self.centre[:, None]).max(axis=0) + np.log(
            weights / weights.sum()
        )
        return replace(self, top=float(np.logaddexp.reduce(powers)) / exponent)


def _choose_orders(points: Reals, chances: Reals, sets: NDArray[np.intc]) -> None:
    bits, samples = 1 << np.arange(len(points))[:, None], np.arange(points.shape[1])
    left = np.full(len(samples), bits.sum())
    for step, point in enumerate(points):
        each = np.where(left & bits, chances[left ^ bits], 0)
        running = each.cumsum(axis=0)
        below = point * running[-1]
        chosen = (running[:-1] < below).sum(axis=0)
        sets[step] = left = left ^ 1 << chosen
        point[:] = 1 - (running[chosen, samples] - below) / chances[left]
