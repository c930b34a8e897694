"""From the series at a fixed point to its `CriticalModel`, and what there is to say of that."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from feyn2stoch.calculator.critical import estimates
from feyn2stoch.calculator.critical.estimates import SeriesByName
from feyn2stoch.calculator.critical.fixed_points import COUPLING
from feyn2stoch.calculator.critical.request import ExponentsRequest
from feyn2stoch.calculator.critical.results import CriticalModel, LargeOrders, PlotData
from feyn2stoch.integration.estimates import Sampled

ONE_LOOP = "One loop gives no estimates, since their errors come from the next."
_ROUNDING, _NOTHING = 1e-14, 1e-12


def model_of(series: SeriesByName, orders: LargeOrders, request: ExponentsRequest) -> CriticalModel:
    series = {n: _real_if_it_is(row) for n, row in series.items() if not n.startswith(COUPLING)}
    course = PlotData({})
    if has_a_transition(orders, request):
        course = estimates.course_of_estimates(series, orders, request.dimension)
    found = estimates.to_show(course.by_loops.get(request.loops, {}), request.exponents)
    return CriticalModel(None, _means(series), _errors(series), found, course)


def has_a_transition(orders: LargeOrders, request: ExponentsRequest) -> bool:
    is_a_vector = orders.growth_rate is not None and (orders.components or 0) >= 2
    return not (request.dimension == 2 and is_a_vector)


def with_couplings(
    model: CriticalModel, series: SeriesByName, units: Mapping[str, complex], *, stable: bool
) -> CriticalModel:
    """The `units` turn the couplings of the flow into those that were typed."""
    typed = {
        name: _real_if_it_is([c * unit for c in series[COUPLING + name]])
        for name, unit in units.items()
    }
    is_real = not any(isinstance(c.mean, complex) for row in typed.values() for c in row)
    return replace(
        model, couplings=_means(typed), coupling_errors=_errors(typed), real=is_real, stable=stable
    )


def on_the_estimates(model: CriticalModel, request: ExponentsRequest) -> Iterator[str]:
    """For a theory that was typed."""
    if request.loops == 1:
        yield ONE_LOOP
        return
    if request.dimension < request.critical - 1:
        yield "So far below the critical dimension, the estimates' errors have not been tested."
    is_real = not any(c.imag for row in model.series.values() for c in row)
    if is_real and len(model.estimates) < len(model.series):
        yield "Estimates whose error is too large to say anything are left out."


def on_the_points(isolated: int, degenerate: int) -> Iterator[str]:
    if degenerate:
        yield (
            "Some fixed points are left out, since an ω is 0 there at one loop. They lie on a line "
            "of fixed points, or several points coincide, and neither gives a series in ε."
        )
    if not isolated:
        yield "There is no isolated fixed point but the free one."


def on_too_many_points(couplings: int) -> str:
    return (
        f"{couplings} couplings have too many fixed points to list. Give terms that a symmetry "
        "relates the same coupling."
    )


def _real_if_it_is(series: Sequence[Sampled]) -> list[Sampled]:
    size = max(abs(c.mean) for c in series)
    if all(abs(c.mean.imag) <= 1e-9 * size + _NOTHING for c in series):
        return [c.real for c in series]
    return list(series)


def _means(series: SeriesByName) -> dict[str, tuple[complex, ...]]:
    return {name: tuple(map(_tidy, row)) for name, row in series.items()}


def _errors(series: SeriesByName) -> dict[str, tuple[float, ...]]:
    return {name: tuple(map(_error, row)) for name, row in series.items()}


def _error(coefficient: Sampled) -> float:
    is_rounding = coefficient.error <= _ROUNDING * abs(coefficient.mean)
    is_zero = abs(coefficient.mean) + coefficient.error < _NOTHING
    return 0.0 if is_rounding or is_zero else coefficient.error


def _tidy(coefficient: Sampled) -> complex:
    """One that is exact but for rounding keeps the digits that it has."""
    mean = coefficient.mean
    if _error(coefficient):
        return mean
    real, imaginary = (round(x, 13) * (abs(x) >= _NOTHING) + 0 for x in (mean.real, mean.imag))
    return complex(real, imaginary) if imaginary else real
