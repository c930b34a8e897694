"""`--model point`: its options, and the problem that they pose."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from feyn2stoch.choices.options import GRAPH, LEGS
from feyn2stoch.models.dynamics import (
    DYNAMICS_OPTIONS,
    FREQUENCY,
    RESPONSE,
    Dynamics,
    read_question,
)
from feyn2stoch.models.model import Model
from feyn2stoch.models.options import MASS2, MODEL_PANEL
from feyn2stoch.models.point.model import Point
from feyn2stoch.models.problem import ModelKind, Problem, correlation_of_legs
from feyn2stoch.models.values import Exact
from feyn2stoch.notation.text import plain
from feyn2stoch.notation.typesetting import superscript
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.options import Given, Option


def _read_observable(text: str, flag: str) -> dict[int, Fraction]:
    from feyn2stoch.notation.expressions import read_polynomial

    return read_polynomial(text, flag)


OBSERVABLE = Option("--observable F", "A polynomial in phi.", MODEL_PANEL, read=_read_observable)


def point_model(mass2: Exact, dynamics: Dynamics) -> Model[Any]:
    """The closed forms of dynamics need SymPy, which is loaded only for them."""
    if dynamics.is_static:
        return Point(mass2)
    if dynamics.frequency is None:
        from feyn2stoch.models.point.times import Transient

        return Transient(mass2, dynamics)
    from feyn2stoch.models.point.frequencies import AtFrequency

    return AtFrequency(mass2, dynamics)


def _pose(given: Given) -> Problem:
    if OBSERVABLE in given:
        return _pose_observable(given)
    dynamics, selection = read_question(given, symbols=True)
    quantity = f"⟨φ{superscript(selection.legs)}⟩" if dynamics.is_static else dynamics.quantity()
    model = point_model(given[MASS2], dynamics)
    return correlation_of_legs(model, selection, quantity, dynamics)


def _pose_observable(given: Given) -> Problem:
    if given.any_of(LEGS, GRAPH):
        raise InputError("--observable takes the place of --legs and --graph. Give one of them.")
    if given[RESPONSE] or FREQUENCY in given:
        raise InputError("--response and --frequency are for two legs. Drop --observable.")
    dynamics, selection = read_question(given, symbols=True, one_time=True)
    written = " ".join(plain(str(given.as_written(OBSERVABLE))).split())
    model = point_model(given[MASS2], dynamics)
    return Problem(model, selection, given[OBSERVABLE], f"⟨{written}⟩", dynamics=dynamics)


POINT = ModelKind("point", (MASS2, OBSERVABLE, *DYNAMICS_OPTIONS), _pose)
