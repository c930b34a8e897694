"""`--model point`: its options, and the problem that they pose."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from feyn2stoch.choices.job import Job
from feyn2stoch.choices.theories import Purpose
from feyn2stoch.models.along_a_path import along_a_path
from feyn2stoch.models.dynamics import DYNAMICS_OPTIONS, INITIAL, Dynamics, read_question
from feyn2stoch.models.free import ONE_FIELD, Free, at_a_point, with_fields
from feyn2stoch.models.geometry import Geometry
from feyn2stoch.models.model import Model
from feyn2stoch.models.options import MASS2, OBSERVABLE
from feyn2stoch.models.point.model import Point
from feyn2stoch.models.problem import ModelKind, Problem, correlation_of_legs, fields_at_legs
from feyn2stoch.models.values import Exact
from feyn2stoch.notation.typesetting import superscript, write_moment
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.options import Given


def point_model(mass2: Exact, dynamics: Dynamics, free: Free = ONE_FIELD) -> Model[Any]:
    """The closed forms of dynamics need SymPy, which is loaded only for them."""
    if dynamics.is_static:
        return with_fields(Point(mass2, free), free)
    if free.rounded and (
        None in dynamics.times or not isinstance(dynamics.frequency, Fraction | None)
    ):
        raise InputError(
            "these masses have no short closed form. Give times and frequencies as numbers."
        )
    if dynamics.frequency is None:
        from feyn2stoch.models.point.times import Transient

        return with_fields(Transient(mass2, dynamics, free), free)
    from feyn2stoch.models.point.frequencies import AtFrequency

    return with_fields(AtFrequency(mass2, dynamics, free), free)


def _pose(given: Given, purpose: Purpose) -> Problem:
    dynamics, job = read_question(
        given, purpose, symbols=True, mass2=given[MASS2], local=True, follows_paths=True
    )
    fields = fields_at_legs(job, dynamics)
    quantity = write_moment(fields) if fields else f"⟨φ{superscript(job.legs)}⟩"
    if not dynamics.is_static:
        quantity = dynamics.quantity(fields=fields)
    if job.rules.action is not None and job.rules.action.path is not None:
        return along_a_path("point", job, quantity, dynamics, Geometry())
    if job.theory.responses:
        return of_equations(job, quantity, dynamics)
    mass2, free = given[MASS2], ONE_FIELD
    if job.rules.action is not None:
        free = at_a_point(job.rules.action)
        mass2 = free.scale
    model = point_model(mass2, dynamics, free)
    return correlation_of_legs(model, job, quantity, dynamics, Geometry(mass2=mass2))


def of_equations(job: Job, quantity: str, dynamics: Dynamics) -> Problem:
    from feyn2stoch.models.equations.model import AtAPoint
    from feyn2stoch.models.equations.vertices import with_fields_summed

    job = with_fields_summed(job)
    return correlation_of_legs(AtAPoint(job, dynamics), job, quantity, dynamics, Geometry())


POINT = ModelKind("point", (MASS2, OBSERVABLE, INITIAL, *DYNAMICS_OPTIONS), _pose)
