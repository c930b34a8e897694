"""`feyn2stoch exponents`: integrate until the series are precise, and then resum them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise

from feyn2stoch.calculator.critical import options
from feyn2stoch.calculator.critical.estimates import beta_curve, estimates_by_loops
from feyn2stoch.calculator.critical.flow import flow_series
from feyn2stoch.calculator.critical.results import Course, CriticalModel, Estimate, Exponents
from feyn2stoch.calculator.critical.vertex_functions import (
    VertexFunctions,
    space_of,
    vertex_functions,
)
from feyn2stoch.integration.estimates import Goal, Sampled
from feyn2stoch.listings.options import FORCE, JOBS, SCHEDULER
from feyn2stoch.models.continuum.instanton import growth_rate
from feyn2stoch.models.continuum.space import Blocks
from feyn2stoch.models.continuum.table import Table
from feyn2stoch.models.options import SEED
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.options import Given
from feyn2stoch.runtime.workers import Workers

_CANCELLED = 1 / 50  # a coefficient counts as at least this part of the one before it
_FOUR_LOOP_SECONDS, _DEARER_PER_LOOP = 5, 14  # as measured, at the usual precision
_ROUNDING = 1e-14
_USUAL_PRECISION = {"beta": 0.03, "eta": 0.05, "inverse_nu": 0.06, "z": 0.06}
_BEYOND_THE_ZERO = 1.25  # where the plot of beta ends


def compute_exponents(given: Given) -> Exponents:
    dimension, counts = given[options.DIMENSION], given[options.COUNTS]
    loops, precision = given[options.MOST_LOOPS], given.get(options.COEFFICIENT_PRECISION)
    seed, force = given[SEED], given[FORCE]
    workers = Workers(given[JOBS], given.get(SCHEDULER))
    effort = (_USUAL_PRECISION["eta"] / precision) ** 2 if precision else 1
    seconds = _FOUR_LOOP_SECONDS * _DEARER_PER_LOOP ** (loops - 4) * effort
    ways = "fewer --loops, a looser --precision, more --jobs"
    limits.check_duration(seconds / workers.jobs, f"{loops} loops", ways, force=force)
    space = space_of(dimension)
    table = Table(space)
    with workers.started() as pool:
        functions = vertex_functions(space, loops, counts, pool)

        def all_series() -> list[dict[str, list[Sampled]]]:
            return [
                flow_series(_estimated(table, one), float(dimension), count)
                for one, count in zip(functions, counts)
            ]

        def goals() -> list[Goal]:
            return [goal for series in all_series() for goal in _goals(series, precision)]

        sums = [total for one in functions for row in one for total in row]
        table.fill(sums, goals, seed=seed, workers=pool, force=force)
    bubble = table.estimate(functions[0].plain[0]).mean.real
    rate = growth_rate(float(dimension)) / bubble
    models = tuple(
        _model(count, series, float(dimension), rate / (count + 8))
        for count, series in zip(counts, all_series())
    )
    notes = [f"For N = {m.components}, beta shows no zero." for m in models if not m.estimates]
    if table.in_doubt or any(goal.estimate.error > goal.wanted_error for goal in goals()):
        notes.append("Some coefficients did not reach --precision.")
    if dimension < 3:
        notes.append(
            "Towards two dimensions beta is not smooth at its zero, which no error of a series "
            "shows. In d = 2, η comes out far below the exact 1/4."
        )
    return Exponents(dimension, loops, models, tuple(notes))


def _estimated(table: Table, functions: VertexFunctions[Blocks]) -> VertexFunctions[Sampled]:
    return VertexFunctions(*([table.estimate(total) for total in row] for row in functions))


def _goals(series: Mapping[str, list[Sampled]], precision: float | None) -> Iterator[Goal]:
    for name, row in series.items():
        for before, term in pairwise(row[1:]):
            size = max(abs(term.mean), _CANCELLED * abs(before.mean))
            yield Goal(Sampled(size, term.shifts), precision or _USUAL_PRECISION[name])


def _model(
    count: int, series: dict[str, list[Sampled]], dimension: float, rate: float
) -> CriticalModel:
    loops = len(series["eta"]) - 1
    by_loops = estimates_by_loops(series, dimension, rate)
    zero = by_loops[loops].get("fixed_point", Estimate(2, 0)).value
    course = Course(by_loops, beta_curve(series["beta"], rate, _BEYOND_THE_ZERO * zero))
    means = {name: tuple(_tidy(c) for c in row) for name, row in series.items()}
    errors = {
        name: tuple(c.error if _is_sampled(c) else 0.0 for c in row) for name, row in series.items()
    }
    return CriticalModel(count, means, errors, by_loops[loops], course)


def _is_sampled(coefficient: Sampled) -> bool:
    return coefficient.error > _ROUNDING


def _tidy(coefficient: Sampled) -> float:
    """One that is exact but for rounding keeps the digits that it has."""
    return (
        coefficient.mean.real if _is_sampled(coefficient) else round(coefficient.mean.real, 13) + 0
    )
