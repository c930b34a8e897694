"""A series at a coupling: partial sums, Borel–Padé, and in zero dimensions the exact value."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, islice
from math import prod
from typing import TYPE_CHECKING

from feyn2stoch.calculator.quadrature import Measure, why_unbounded
from feyn2stoch.calculator.results import Sums, Term
from feyn2stoch.calculator.resummation import borel_pade, to_mpf
from feyn2stoch.models.point.interpolation import rest_polynomials
from feyn2stoch.models.point.model import Point
from feyn2stoch.models.problem import Problem
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.progress import progress

if TYPE_CHECKING:
    from sympy import Expr


def summed(
    problem: Problem,
    terms: Sequence[Term],
    couplings: dict[int, Fraction],
    with_rest: bool,
    notes: list[str],
) -> Sums:
    selection = problem.selection
    if (
        selection.orders.start > problem.vacuum
        and selection.content is None
        and selection.given is None
    ):
        raise InputError(
            f"--coupling sums the series from its start. Use --order {selection.orders[-1]}."
        )
    by_order: list[Fraction | Expr] = [Fraction(0)] * selection.orders.stop
    for term in terms:
        value = Fraction(term.value) if isinstance(term.value, float) else term.value
        by_order[term.order] += value * prod(couplings[d] ** n for d, n in term.content.items())
    if any(getattr(value, "free_symbols", None) for value in by_order):
        notes.append(
            "The terms hold symbols, so the partial sums are formulas and are not resummed."
        )
        return Sums(couplings, tuple(accumulate(by_order)), None)
    resummed, pole = borel_pade(by_order, max(selection.valences, default=2))
    if pole:
        notes.append(
            "The Padé approximant has a pole on the path, so Borel–Padé is a principal value."
        )
    sums = Sums(
        couplings,
        tuple(
            total if abs(total) > 1e300 else float(to_mpf(total)) for total in accumulate(by_order)
        ),
        resummed,
    )
    model = problem.model
    if not isinstance(model, Point) or problem.times:
        return sums
    if selection.filtered or selection.given is not None or selection.content is not None:
        notes.append("Quadrature cannot honour a choice of diagrams, so there is no exact value.")
        return sums
    action = problem.in_action(couplings)
    if reason := why_unbounded(model.mass2, action):
        notes.append(f"The action is unbounded below, since {reason}. So there is no exact value.")
        return sums
    count = selection.orders.stop * with_rest
    measure = Measure(model.mass2, action, 25 + count)
    if problem.vacuum:
        exact = measure.log_z()
    elif selection.filters.connected:
        exact = sum(
            float(c) * (measure.cumulant(n) if n else 1) for n, c in problem.observable.items()
        )
    else:
        exact = measure.mean(problem.observable)
    rest = []
    with progress("Rest terms", count) as advance:
        for polynomial in islice(rest_polynomials(problem.observable, model.mass2, action), count):
            rest.append(measure.mean(polynomial))
            advance(1)
    return replace(sums, exact=exact, rest=tuple(rest) or None)
