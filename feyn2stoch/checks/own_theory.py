"""The checks that need the user's own theory, with its derivatives and its noise.

A theory with derivatives in space is put on a ring of three sites, since they vanish at a point.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from random import Random

import sympy

from feyn2stoch.calculator.results import Term
from feyn2stoch.calculator.series import solve
from feyn2stoch.checks.comparisons import Verdict
from feyn2stoch.choices.expansion import Expansion
from feyn2stoch.choices.job import Job
from feyn2stoch.models.catalog import with_components
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.equations.lattice import ByWaves, Places
from feyn2stoch.models.equations.vertices import with_fields_summed
from feyn2stoch.models.geometry import Geometry
from feyn2stoch.models.point.options import of_equations
from feyn2stoch.models.problem import Problem, correlation_of_legs
from feyn2stoch.routes.catalog import FEYNMAN, RECURSION, STOCHASTIC
from feyn2stoch.routes.route import Route
from feyn2stoch.theory.derivatives import axis_of
from feyn2stoch.theory.field_theory import FieldTheory

_RING = 3  # sites. On two, a first derivative vanishes.
_DRAWS = 20  # of values for the symbols, until the free part is stable
_TOLERANCE = 1e-9
_MOST_SECONDS = 20  # of one route
_FREQUENCY, _LAG = Fraction(2, 3), Fraction(1, 2)


def series(selection: Job, seed: int) -> Iterator[Verdict]:
    """All the routes agree: at equal times, in time and at a frequency."""
    if not selection.theory.responses.isdisjoint(selection.leg_fields):
        return
    job = _with_numbers(selection, seed)
    for asked, dynamics in _questions(job):
        problem = _posed(asked, dynamics)
        if problem.model.why_no_series():
            continue
        routes: list[Route] = [r for r in (FEYNMAN, STOCHASTIC) if not r.obstacle(problem)]
        if not (RECURSION.obstacle(problem) or _has_a_still_mode(problem)):
            routes.append(RECURSION)
        names = [r.name for r in routes if r.cost(problem, job.orders[-1]).seconds < _MOST_SECONDS]
        if len(names) < 2:
            continue
        for term in solve(problem, names).terms:
            values = {name: complex(sympy.N(getattr(term, name), 20)) for name in names}
            agree = all(_is_near(value, values[names[-1]], term) for value in values.values())
            where = f"order {term.order}{dynamics.describe()}{', response' * dynamics.response}"
            shown = ", ".join(f"{name} {value}" for name, value in values.items())
            yield None if agree else f"{where}: {shown}"


def response(selection: Job, seed: int) -> Iterator[Verdict]:
    """At a frequency, R = −θ(t) ∂C/∂t says that R(W) − R(−W) is iW C(W)."""
    job = _with_numbers(selection, seed)
    field, filters = job.leg_fields[0], replace(job.filters, connected=True)
    job = replace(job.with_legs((field, job.theory.partner(field))), filters=filters)
    problems = [_posed(job, Dynamics(frequency=_FREQUENCY))]
    problems += [
        _posed(job, Dynamics(frequency=w, response=True)) for w in (_FREQUENCY, -_FREQUENCY)
    ]
    if problems[0].model.why_no_series():
        return
    for spectrum, forward, back in zip(*(solve(p, ["stochastic"]).terms for p in problems)):
        expected = (complex(forward.value) - complex(back.value)) / (1j * _FREQUENCY)
        agree = _is_near(complex(spectrum.value), expected, spectrum, forward, back)
        yield (
            None if agree else f"order {spectrum.order}: C is {spectrum.value}, R gives {expected}"
        )


def _is_near(value: complex, other: complex, *terms: Term) -> bool:
    errors = (error or 0 for term in terms for error in (term.feynman_error, term.stochastic_error))
    return abs(value - other) <= _TOLERANCE * abs(other) + 4 * float(sum(errors))


def _questions(job: Job) -> Iterator[tuple[Job, Dynamics]]:
    """After a finite start, the free part needs no stationary state."""
    legs = job.leg_fields
    yield job, Dynamics()
    problem = _posed(job, Dynamics())
    if legs and (problem.model.why_no_series() or _has_a_still_mode(problem)):
        yield job, Dynamics((_LAG,) * len(legs), start=Fraction(0))
    if len(legs) == 2:
        connected = replace(job, filters=replace(job.filters, connected=True))
        forced = connected.with_legs((legs[0], job.theory.partner(legs[1])))
        yield connected, Dynamics(frequency=_FREQUENCY)
        yield forced, Dynamics(frequency=_FREQUENCY, response=True)
        yield job, Dynamics((_LAG, Fraction(0)))


def _has_a_still_mode(problem: Problem) -> bool:
    """The recursion then finds no stationary state, since each value of that mode has its own."""
    model = problem.model.core
    return (
        problem.dynamics.start is None and isinstance(model, ByWaves) and model.spectrum.still > 0
    )


def _posed(job: Job, dynamics: Dynamics) -> Problem:
    theory = job.rules.action
    assert theory is not None
    if not theory.has_space:
        return of_equations(job, "", dynamics)
    axes = 1 + max((axis_of(name) or 0 for name in theory.derivative_names), default=0)
    shape, job = (_RING,) * axes, with_fields_summed(job)
    places = Places(shape, ((0,) * axes,) * job.legs)
    model = ByWaves(theory, job, dynamics, places, wanted=0.01, seed=0)
    geometry = Geometry(_RING**axes, shape=shape)
    return with_components(correlation_of_legs(model, job, "", dynamics, geometry))


def _with_numbers(job: Job, seed: int) -> Job:
    """Random ones for its symbols, with which it is stable if that can be found."""
    typed, random = job.rules.action, Random(seed)
    assert typed is not None
    if not typed.theory.responses:
        typed, job = _by_vertices(typed), replace(job, filters=replace(job.filters, loops=None))
    symbols = sorted({*typed.parameters, *sympy.Matrix(typed.forces).free_symbols}, key=str)
    for _ in range(_DRAWS if symbols else 1):
        theory = typed.with_values({s: sympy.Rational(random.randint(2, 30), 7) for s in symbols})
        job = replace(job, rules=replace(job.rules, action=theory), expansion=Expansion(theory))
        if not _posed(job, Dynamics()).model.why_no_series():
            break
    return job


def _by_vertices(action: FieldTheory) -> FieldTheory:
    """The orders of a check count vertices, so they all get one coupling."""
    mark = sympy.Symbol("each vertex")
    return replace(
        action,
        vertices={kind: mark * c for kind, c in action.vertices.items()},
        shapes={k: {s: mark * c for s, c in shapes.items()} for k, shapes in action.shapes.items()},
        couplings=(mark,),
        about=None,
    )
