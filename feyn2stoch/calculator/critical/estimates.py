"""Resum the series: at the zero of beta for those in u, and at ε for those in ε."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import pairwise
from math import gamma, hypot, inf, pi

import numpy as np
from scipy.optimize import brentq

from feyn2stoch.calculator.conformal import Conformal
from feyn2stoch.calculator.critical.results import (
    ESTIMATES,
    Estimate,
    LargeOrders,
    PlotData,
    kind_of,
)
from feyn2stoch.calculator.pade import plain_borel_pade
from feyn2stoch.integration.estimates import Sampled, errors_by_draws
from feyn2stoch.models.continuum.instanton import growth_rate

_SEARCHED = np.arange(0.25, 4.01, 0.25)  # the fixed point is at 1 with one loop, and below 2 beyond
_OF_THE_VALUE, _OF_THE_FIRST_TERM, _LARGE = 0.5, 1.5, 0.3
_CURVE_POINTS, _BEYOND_THE_ZERO = 40, 1.25
_LOWEST_DIMENSION = 2
_NOTHING = 1e-11

SeriesByName = Mapping[str, Sequence[Sampled]]
Resummation = Callable[[Mapping[str, Sequence[float]]], dict[str, Estimate]]


# In ε, an error is the largest step that a loop has made to the estimate. These numbers are fitted
# to the known exponents of O(N) in d = 3, and docs/exponents.md says how well they do.
_FADING = 0.6  # of a step, with each later loop
_OF_A_PADE_STEP = 0.5  # those jump more


def course_of_estimates(series: SeriesByName, orders: LargeOrders, dimension: Fraction) -> PlotData:
    """A complex series gets none."""
    series = {n: row for n, row in series.items() if not any(c.mean.imag for c in row)}
    epsilon = float(orders.critical - dimension)
    if not series or _loops_of(series) < 2:
        return PlotData({})
    if "beta" in series:
        bubble = gamma(epsilon / 2) / (4 * pi) ** float(dimension / 2)
        rate = growth_rate(float(dimension)) / bubble / float((orders.components or 0) + 8)
        by_loops = estimates_in_u(series, partial(at_the_fixed_point, epsilon, rate))
        zero = by_loops[max(by_loops)].get("fixed_point", Estimate(2, 0)).value
        beta = Conformal([c.mean.real for c in series["beta"]], rate, exact=2)
        grid = np.linspace(0, _BEYOND_THE_ZERO * zero, _CURVE_POINTS).tolist()
        return PlotData(by_loops, [(u, *beta.at(u)) for u in grid])
    by_loops = {_loops_of(series): _of_use(series, orders, epsilon)}
    return PlotData(by_loops, by_dimension=partial(against_dimension, series, orders))


def _loops_of(series: SeriesByName) -> int:
    return min(len(row) - 1 - (name == "beta") for name, row in series.items())


def against_dimension(
    series: SeriesByName, orders: LargeOrders
) -> dict[float, dict[str, Estimate]]:
    critical = float(orders.critical)
    lowest = _LOWEST_DIMENSION + ((orders.components or 0) >= 2) / 2  # there ν grows without bound
    lowest = min(lowest, max(critical - 1, critical / 2))
    return {
        dimension: estimates_in_epsilon(series, orders, critical - dimension)
        for dimension in np.linspace(critical, lowest, _CURVE_POINTS // 3).tolist()
    }


def estimates_in_epsilon(
    series: SeriesByName, orders: LargeOrders, epsilon: float
) -> dict[str, Estimate]:
    resum = partial(at_epsilon, epsilon, orders)
    course = [
        resum({name: [c.mean.real for c in row[: loops + 1]] for name, row in series.items()})
        for loops in range(_loops_of(series) + 1)
    ]
    found = {}
    for name, last in course[-1].items():
        values = [estimates[name].value for estimates in course]
        since = min(_first_correction(name, orders), len(values) - 2)
        steps = [abs(after - before) for before, after in pairwise(values[since:])]
        error = max(step * _FADING**age for age, step in enumerate(reversed(steps)))
        if orders.growth_rate is None:
            error = _OF_A_PADE_STEP * error + last.error
        found[name] = Estimate(last.value, error)
    return _with_sampling(found, series, resum)


def _first_correction(name: str, orders: LargeOrders) -> int:
    return orders.first_loop_of_eta if kind_of(name) in ("eta", "z") else 1


def _of_use(series: SeriesByName, orders: LargeOrders, epsilon: float) -> dict[str, Estimate]:
    """An error must be small beside what the loops add. If that is about 0, which says something
    too, it must be no larger than about their first term.
    """
    kept = {}
    for name, estimate in estimates_in_epsilon(series, orders, epsilon).items():
        free, *terms = (c.mean.real * epsilon**k for k, c in enumerate(series[name]))
        about_zero = min(_OF_THE_FIRST_TERM * abs(next(filter(None, terms), 0)), _LARGE)
        if estimate.error <= max(_OF_THE_VALUE * abs(estimate.value - free), about_zero):
            kept[name] = estimate
    return _with_nu(kept)


def estimates_in_u(series: SeriesByName, resum: Resummation) -> dict[int, dict[str, Estimate]]:
    """The estimates creep with the order, so each error also takes in the last step.

    The last takes in the errors of the coefficients too. One is empty if beta has no zero.
    """
    most = _loops_of(series)
    found: dict[int, dict[str, Estimate]] = {}
    for loops in range(2, most + 1):
        kept = {name: row[: loops + 1 + (name == "beta")] for name, row in series.items()}
        found[loops] = resum({name: [c.mean.real for c in row] for name, row in kept.items()})
        for name, before in found.get(loops - 1, {}).items() if found[loops] else ():
            value, error = found[loops][name].value, found[loops][name].error
            found[loops][name] = Estimate(value, error + abs(value - before.value))
    found[most] = _with_sampling(found[most], series, resum)
    return {loops: _with_nu(at) for loops, at in found.items()}


def to_show(estimates: Mapping[str, Estimate], exponents: Sequence[str]) -> dict[str, Estimate]:
    kinds = [kind for kind in ESTIMATES if kind in ("fixed_point", *exponents)]
    return {n: e for kind in kinds for n, e in estimates.items() if kind_of(n) == kind}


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
    epsilon: float, orders: LargeOrders, series: Mapping[str, Sequence[float]]
) -> dict[str, Estimate]:
    """The first correction of each exponent is kept as it is. With no instanton, it is Padé's."""
    found = {}
    for name, row in series.items():
        first = _first_correction(name, orders)
        free, *terms = (c * epsilon**k * (abs(c) > _NOTHING) for k, c in enumerate(row))
        if len(terms) <= first or not any(terms[first:]):
            found[name] = Estimate(free + sum(terms), 0 if terms[first:] else abs(sum(terms)))
        elif (rate := orders.growth_rate) is not None:
            found[name] = Estimate(*Conformal(row, rate, exact=first + 1, bent=True).at(epsilon))
        else:
            resummed = plain_borel_pade([0] * first + terms[first - 1 :])
            found[name] = Estimate(free + sum(terms[: first - 1]) + resummed.value, resummed.error)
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
    return found | {
        name.removeprefix("inverse_"): Estimate(1 / inverse.value, inverse.error / inverse.value**2)
        for name, inverse in found.items()
        if kind_of(name) == "inverse_nu" and abs(inverse.value) > inverse.error
    }
