"""The beta functions of a typed action, and the exponents at each of its fixed points."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import sympy
from sympy import Expr

from feyn2stoch.calculator.critical import betas, models
from feyn2stoch.calculator.critical.coefficients import FlowFunctions
from feyn2stoch.calculator.critical.fixed_points import is_stable, slopes_at_one_loop
from feyn2stoch.calculator.critical.powers import CutPolynomials
from feyn2stoch.calculator.critical.request import ExponentsRequest
from feyn2stoch.calculator.critical.results import Exponents, FlowData, kind_of
from feyn2stoch.calculator.critical.roots import MOST_PATHS
from feyn2stoch.calculator.critical.sampling import SampledFlow, precise_runs
from feyn2stoch.calculator.critical.statics.flow import functions_of_actions, loops_by_legs
from feyn2stoch.calculator.critical.statics.points import first_terms, series_at
from feyn2stoch.calculator.critical.statics.typed_actions import TypedAction
from feyn2stoch.calculator.critical.statics.weights import FlowWeights
from feyn2stoch.runtime.arrays import Signed

_FEW_COUPLINGS = 3
_AT_INFINITY = (
    "Beta is degenerate: its one-loop terms all vanish along some direction. A fixed point there "
    "is no series in ε, and is left out. That of the random Ising model goes in √ε."
)


def usual_loops(typed: TypedAction) -> int:
    """As many as take a few seconds."""
    has_few = len(typed.vertices) <= _FEW_COUPLINGS and all(
        len(species.ranges) <= 2 for species in typed.species
    )
    return 2 if typed.in_fractions.valence == 3 else 4 if has_few else 3


def exponents_of_an_action(typed: TypedAction, request: ExponentsRequest) -> Exponents:
    action, valence = typed.in_fractions, typed.in_fractions.valence
    weights = typed.weights(loops_by_legs(valence, request))
    powers = CutPolynomials(len(action.vertices), valence.vertices_per_loop, request.loops)
    [functions] = functions_of_actions([weights], powers, request)
    firsts, notes = _first_terms(typed, functions, weights, powers)
    points = [partial(series_at, first, weights, powers, request) for first in firsts]
    flow = SampledFlow(functions, powers, points)
    runs, last_notes = precise_runs([flow], request)

    units, found = _units_of(typed), []
    for number, series in flow.series(runs).items():
        model = models.model_of(series, action.large_orders, request)
        slopes = slopes_at_one_loop(functions.flow_at_one_loop(), firsts[number], powers)
        found.append(models.with_couplings(model, series, units, stable=is_stable(slopes)))
        if "eta" in request.series and "eta" not in map(kind_of, series):
            notes.append("Where the fields mix, they have no η of their own, and it is left out.")
        notes += models.on_the_estimates(model, request)

    loop_weights = dict.fromkeys(action.vertices, sympy.Rational(1, powers.per_loop))
    terms = betas.first_terms(dict(_one_loop_beta(typed)), loop_weights)
    if weights.loops[valence] > 1:
        sampled = flow.terms_of_beta(runs)
        terms = betas.with_later_terms(terms, sampled, units, powers, weights.loops[valence])
    return Exponents(
        request.dimension,
        request.loops,
        tuple(found),
        (*dict.fromkeys([*flow.notes, *notes]), *last_notes),
        theory="action",
        variable="epsilon",
        critical_dim=valence.dimension,
        beta={name: betas.as_a_formula(each) for name, each in terms.items()},
        _flow=FlowData(terms, loop_weights),
    )


def _first_terms(
    typed: TypedAction, functions: FlowFunctions, weights: FlowWeights, powers: CutPolynomials
) -> tuple[list[Signed], list[str]]:
    """Those of the couplings at each fixed point, and notes on the points that are left out."""
    if typed.symbols:
        values = ",".join(f"{symbol}=3" for symbol in typed.symbols)
        return [], [f"Fixed points and more loops need numbers, as in --set {values}."]
    if (powers.per_loop + 1) ** powers.couplings > MOST_PATHS:
        return [], [models.on_too_many_points(powers.couplings)]
    points = first_terms(functions.flow_at_one_loop(), weights, powers)
    notes = [_AT_INFINITY] if points.has_some_at_infinity else []
    notes += models.on_the_points(len(points.isolated), len(points.degenerate))
    return points.isolated, notes


def _units_of(typed: TypedAction) -> dict[str, complex]:
    """Each typed coupling over the one that the flow has, which takes in the factor of a loop."""
    valence = typed.in_fractions.valence
    power = sympy.Rational(valence.dimension, 2 * valence.vertices_per_loop)
    return {name: complex((4 * sympy.pi) ** power / c) for name, c in typed.factors.items()}


def _one_loop_beta(typed: TypedAction) -> Iterator[tuple[str, Expr]]:
    of_a_loop = (4 * sympy.pi) ** (-typed.in_fractions.valence.dimension // 2)
    for name, formula in typed.one_loop_beta().items():
        yield name, of_a_loop * formula
