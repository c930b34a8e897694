"""Resum the series, find the zero of beta, and read off the exponents there."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import hypot, sqrt

import numpy as np
from scipy.optimize import brentq

from feyn2stoch.calculator.conformal import Conformal
from feyn2stoch.calculator.critical.results import Estimate
from feyn2stoch.integration.estimates import Sampled

_SEARCHED = np.arange(0.25, 4.01, 0.25)  # the fixed point is at 1 with one loop, and below 2 beyond
_DRAWS = 12  # of the coefficients within their errors, which gives the effect of those to 20%
_CURVE_POINTS = 60


def estimates_by_loops(
    series: Mapping[str, Sequence[Sampled]], dimension: float, rate: float
) -> dict[int, dict[str, Estimate]]:
    """The estimates creep with the order, so each error also takes in the last step."""
    loops = range(2, len(series["eta"]))
    found = {n: _estimates(series, n, dimension, rate) for n in loops}
    for n in loops[1:]:
        for name in found[n] if found[n - 1] else ():
            step = abs(found[n][name].value - found[n - 1][name].value)
            found[n][name] = Estimate(found[n][name].value, found[n][name].error + step)
    return found


def _estimates(
    series: Mapping[str, Sequence[Sampled]], loops: int, dimension: float, rate: float
) -> dict[str, Estimate]:
    """From the terms up to so many loops. It is empty if beta has no zero."""
    kept = {name: row[: loops + 1 + (name == "beta")] for name, row in series.items()}
    best = _resummed({n: [c.mean.real for c in row] for n, row in kept.items()}, dimension, rate)
    terms = [term for row in kept.values() for term in row]
    sources = list(dict.fromkeys(source for term in terms for source in term.shifts))
    shifts = np.array([[term.shifts.get(source, 0).real for source in sources] for term in terms])
    squares = dict.fromkeys(best, 0.0)
    for draw in np.random.default_rng(0).standard_normal((_DRAWS, len(sources))):
        moves = iter(shifts @ draw)
        moved = {name: [c.mean.real + next(moves) for c in row] for name, row in kept.items()}
        other = _resummed(moved, dimension, rate)
        if not other:
            return {}
        for name in best:
            squares[name] += (other[name].value - best[name].value) ** 2 / _DRAWS
    return {n: Estimate(e.value, hypot(e.error, sqrt(squares[n]))) for n, e in best.items()}


def _resummed(
    series: Mapping[str, Sequence[float]], dimension: float, rate: float
) -> dict[str, Estimate]:
    beta = Conformal(series["beta"], rate, exact=2)
    above = next((u for u in _SEARCHED if beta.at(u)[0] > 0), None)
    if above is None:
        return {}
    zero = float(brentq(lambda u: beta.at(u)[0], above / 4, above, xtol=1e-8))
    slope = Conformal([k * c for k, c in enumerate(series["beta"])][1:], rate, exact=1)
    spread = min(beta.at(zero)[1] / abs(slope.at(zero)[0]), zero / 2)

    def at_the_zero(function: Conformal) -> Estimate:
        value, error = function.at(zero)
        moved = (function.at(zero + spread)[0] - function.at(zero - spread)[0]) / 2
        return Estimate(value, hypot(error, moved))

    eta, inverse_nu, z = (
        at_the_zero(Conformal(series[name], rate, exact=1)) for name in ("eta", "inverse_nu", "z")
    )
    omega, epsilon = at_the_zero(slope), 4 - dimension
    return {
        "fixed_point": Estimate(zero, spread),
        "eta": eta,
        "nu": Estimate(1 / inverse_nu.value, inverse_nu.error / inverse_nu.value**2),
        "omega": Estimate(epsilon * omega.value, epsilon * omega.error),
        "z": z,
    }


def beta_curve(
    beta: Sequence[Sampled], rate: float, end: float
) -> list[tuple[float, float, float]]:
    resummed = Conformal([c.mean.real for c in beta], rate, exact=2)
    return [(float(u), *resummed.at(u)) for u in np.linspace(0, end, _CURVE_POINTS)]
