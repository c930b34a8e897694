"""Resum the series: at the zero of beta for those in u, and at ε for those in ε."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from math import gamma, hypot, inf, pi

import numpy as np
from scipy.optimize import brentq

from feyn2stoch.calculator.conformal import Conformal
from feyn2stoch.calculator.critical.results import Estimate, PlotData
from feyn2stoch.calculator.critical.theories import CriticalTheory
from feyn2stoch.integration.estimates import Sampled, errors_by_draws
from feyn2stoch.models.continuum.instanton import growth_rate

_SEARCHED = np.arange(0.25, 4.01, 0.25)  # the fixed point is at 1 with one loop, and below 2 beyond
_MOST_GAIN = 4  # by which an error may fall in one loop
_CURVE_POINTS, _BEYOND_THE_ZERO = 40, 1.25
_LOWEST_DIMENSION = 2

SeriesByName = Mapping[str, Sequence[Sampled]]
Resummation = Callable[[Mapping[str, Sequence[float]]], dict[str, Estimate]]


def course_of_estimates(
    series: SeriesByName, theory: CriticalTheory, dimension: Fraction, count: Fraction
) -> PlotData:
    epsilon = float(theory.dimension - dimension)
    if "beta" in series:
        bubble = gamma(epsilon / 2) / (4 * pi) ** float(dimension / 2)
        rate = growth_rate(float(dimension)) / bubble / float(count + 8)
        by_loops = estimates_by_loops(series, partial(at_the_fixed_point, epsilon, rate))
        zero = by_loops[max(by_loops)].get("fixed_point", Estimate(2, 0)).value
        beta = Conformal([c.mean.real for c in series["beta"]], rate, exact=2)
        grid = np.linspace(0, _BEYOND_THE_ZERO * zero, _CURVE_POINTS).tolist()
        return PlotData(by_loops, [(u, *beta.at(u)) for u in grid])
    by_loops = estimates_by_loops(series, partial(at_epsilon, epsilon, theory, count))
    return PlotData(by_loops, by_dimension=partial(against_dimension, series, theory, count))


def against_dimension(
    series: SeriesByName, theory: CriticalTheory, count: Fraction
) -> dict[float, dict[str, Estimate]]:
    found = {}
    lowest = _LOWEST_DIMENSION + (count >= 2) / 2  # towards d = 2, ν then grows without bound
    for dimension in np.linspace(theory.dimension, lowest, _CURVE_POINTS // 3).tolist():
        resum = partial(at_epsilon, theory.dimension - dimension, theory, count)
        by_loops = estimates_by_loops(series, resum)
        found[dimension] = by_loops[max(by_loops)]
    return found


def estimates_by_loops(series: SeriesByName, resum: Resummation) -> dict[int, dict[str, Estimate]]:
    """The estimates creep with the order, so each error also takes in the last step.

    The last takes in the errors of the coefficients too. One is empty if beta has no zero.
    """
    most = min(len(row) - 1 - (name == "beta") for name, row in series.items())
    found: dict[int, dict[str, Estimate]] = {}
    for loops in range(2, most + 1):
        kept = {name: row[: loops + 1 + (name == "beta")] for name, row in series.items()}
        found[loops] = resum({name: [c.mean.real for c in row] for name, row in kept.items()})
        for name, before in found.get(loops - 1, {}).items() if found[loops] else ():
            value, error = found[loops][name].value, found[loops][name].error
            error += abs(value - before.value)
            if "beta" not in series:  # with a third parameter, it may be small by accident
                error = max(error, before.error / _MOST_GAIN)
            found[loops][name] = Estimate(value, error)
    found[most] = _with_sampling(found[most], series, resum)
    return {loops: _with_nu(at) for loops, at in found.items()}


def _with_sampling(
    best: dict[str, Estimate], series: SeriesByName, resum: Resummation
) -> dict[str, Estimate]:
    def moved(changes: list[complex]) -> list[float]:
        moves = iter(changes)
        other = resum({n: [(c.mean + next(moves)).real for c in row] for n, row in series.items()})
        return [other[name].value - best[name].value if other else inf for name in best]

    shifts = [term.shifts for row in series.values() for term in row]
    errors = dict(zip(best, errors_by_draws(shifts, moved)))
    if inf in errors.values():  # in some draw, beta has no zero
        return {}
    return {n: Estimate(e.value, hypot(e.error, errors.get(n, 0))) for n, e in best.items()}


def at_epsilon(
    epsilon: float, theory: CriticalTheory, count: Fraction, series: Mapping[str, Sequence[float]]
) -> dict[str, Estimate]:
    """The first correction of each exponent is kept as it is."""
    found = {}
    for name, row in series.items():
        first = theory.first_loop_of_eta if name in ("eta", "z") else 1
        resummed = Conformal(row, theory.growth_rate(count), exact=first + 1, bent=True)
        found[name] = Estimate(*resummed.at(epsilon))
    return found


def at_the_fixed_point(
    epsilon: float, rate: float, series: Mapping[str, Sequence[float]]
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

    omega = at_the_zero(slope)
    found = {"fixed_point": Estimate(zero, spread)}
    found |= {
        n: at_the_zero(Conformal(row, rate, exact=1)) for n, row in series.items() if n != "beta"
    }
    return found | {"omega": Estimate(epsilon * omega.value, epsilon * omega.error)}


def _with_nu(found: dict[str, Estimate]) -> dict[str, Estimate]:
    inverse = found.get("inverse_nu")
    if inverse and abs(inverse.value) > inverse.error:
        return found | {"nu": Estimate(1 / inverse.value, inverse.error / inverse.value**2)}
    return found
