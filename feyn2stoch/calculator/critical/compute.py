"""`feyn2stoch exponents`: integrate until the series are precise, and then resum them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction
from math import inf

from feyn2stoch.calculator.critical import estimates
from feyn2stoch.calculator.critical.coefficients import Coefficients, FlowFunctions
from feyn2stoch.calculator.critical.options import USUAL_PRECISION, ExponentsRequest, read_request
from feyn2stoch.calculator.critical.results import ESTIMATES, CriticalModel, Exponents, PlotData
from feyn2stoch.choices.options import FORCE, JOBS, SCHEDULER
from feyn2stoch.integration.estimates import Goal, Sampled
from feyn2stoch.integration.runs import Run
from feyn2stoch.integration.sharing import integrate
from feyn2stoch.models.options import SEED
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.options import Given
from feyn2stoch.runtime.workers import Workers

_OF_THE_ONE_BEFORE = 1 / 50  # a coefficient that nearly cancels counts as at least so much
_OF_ITS_GRAPHS = {"u": 0.5, "epsilon": 0.1}  # and so much, which is about what is left for N = 1
_FINER = 3  # for each order before the last
_ROUNDING = 1e-14
_MANY_COMPONENTS = 10

# As measured, at the usual precision.
_FOUR_LOOP_SECONDS = {"u": 1, "epsilon": 3}
_DEARER_PER_LOOP = {"u": 6, "epsilon": 14}
_WITHOUT_THE_VERTEX = 0.5


def compute_exponents(given: Given) -> Exponents:
    request, force = read_request(given), given[FORCE]
    workers = Workers(given[JOBS], given.get(SCHEDULER))
    ways = "fewer --loops, a looser --precision, more --jobs"
    limits.check_duration(
        _seconds(request) / workers.jobs, f"{request.loops} loops", ways, force=force
    )
    functions = FlowFunctions(request)
    models = range(len(request.counts))

    def goals(runs: Mapping[int, Run]) -> list[Goal]:
        every = (functions.coefficients(model, runs) for model in models)
        return [goal for found in every for goal in _goals(found, functions.sampled, request)]

    integrands = {number: functions.integrals[number] for number in functions.sampled}
    most_seconds = inf if force else limits.JOB_SECONDS * workers.jobs
    runs = integrate(
        integrands, goals, seed=given[SEED], workers=workers, most_seconds=most_seconds
    )
    found = tuple(
        _model(request, count, functions.coefficients(model, runs).by_name())
        for model, count in enumerate(request.counts)
    )
    notes = list(_warnings(request, found))
    is_short = any(goal.estimate.error > goal.wanted_error for goal in goals(runs))
    if is_short or any(run.is_doubtful for run in runs.values()):
        notes.append("Some coefficients did not reach --precision.")
    name = f"phi{request.theory.valence}"
    return Exponents(request.dimension, request.loops, found, tuple(notes), request.variable, name)


def _goals(found: Coefficients, sampled: list[int], request: ExponentsRequest) -> Iterator[Goal]:
    """The earlier coefficients are cheap, so they are wanted to more digits than the last.

    A precision finer than the usual one does not push them further until it passes them.
    """
    looser = max(1, USUAL_PRECISION / request.precision)
    for i, coefficient in enumerate(found.by_integral(sampled)):
        name, power = found.names[i]
        size = max(abs(coefficient.mean), _OF_ITS_GRAPHS[request.variable] * found.sizes[i])
        finer = size / _FINER ** (request.loops + (name == "beta") - power)
        least = _OF_THE_ONE_BEFORE * abs(found.means[i - 1]) if power > 1 else 0
        size = min(max(size, least), looser * max(finer, least))
        yield Goal(Sampled(size, coefficient.shifts), request.precision)


def _seconds(request: ExponentsRequest) -> float:
    variable = request.variable
    seconds = _FOUR_LOOP_SECONDS[variable] * _DEARER_PER_LOOP[variable] ** (request.loops - 4)
    if request.theory.valence == 3:
        seconds *= 20
    elif variable == "epsilon" and set(request.series) <= {"eta", "z"}:
        seconds *= _WITHOUT_THE_VERTEX
    return float(seconds * max(0.02, (USUAL_PRECISION / request.precision) ** 2))


def _has_no_transition(request: ExponentsRequest, count: Fraction) -> bool:
    return request.dimension == 2 and count >= 2


def _model(
    request: ExponentsRequest, count: Fraction, series: dict[str, list[Sampled]]
) -> CriticalModel:
    course = PlotData({})
    if not _has_no_transition(request, count):
        course = estimates.course_of_estimates(series, request.theory, request.dimension, count)
    wanted = ("fixed_point", *request.exponents)
    last = course.by_loops.get(request.loops, {})
    found = {name: last[name] for name in ESTIMATES if name in last and name in wanted}
    means = {name: tuple(_tidy(c) for c in row) for name, row in series.items()}
    errors = {
        name: tuple(c.error if _is_sampled(c) else 0.0 for c in row) for name, row in series.items()
    }
    components = int(count) if count.denominator == 1 else float(count)
    return CriticalModel(components, means, errors, found, course)


def _warnings(request: ExponentsRequest, models: tuple[CriticalModel, ...]) -> Iterator[str]:
    for count, model in zip(request.counts, models):
        if _has_no_transition(request, count):
            yield (
                f"For N = {model.components} there are no estimates: in two dimensions, N ≥ 2 has "
                "no such transition."
            )
        elif not model.estimates and request.variable == "u":
            yield f"For N = {model.components}, beta shows no zero."
        elif "nu" in request.exponents and "nu" not in model.estimates:
            yield f"For N = {model.components} ν is left out, since 1/ν cannot be told from 0."
        if model.estimates and count > _MANY_COMPONENTS:
            yield (
                f"For N = {model.components} the errors of the estimates cannot be trusted. With "
                "many components the first terms do not yet grow as the resummation assumes."
            )
    if request.theory.valence == 4 and request.dimension < 3 and any(m.estimates for m in models):
        yield (
            "Towards two dimensions the errors of the estimates cannot be trusted: the exponents "
            "are not smooth there, which no series shows. In d = 2, η for N = 1 comes out well "
            "below the exact 1/4."
        )


def _is_sampled(coefficient: Sampled) -> bool:
    return coefficient.error > _ROUNDING * abs(coefficient.mean)


def _tidy(coefficient: Sampled) -> float:
    """One that is exact but for rounding keeps the digits that it has."""
    return (
        coefficient.mean.real if _is_sampled(coefficient) else round(coefficient.mean.real, 13) + 0
    )
