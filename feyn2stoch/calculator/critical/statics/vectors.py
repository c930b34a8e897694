"""The exponents of O(N) and of the Lee–Yang edge, whose actions need not be typed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from feyn2stoch.calculator.critical.coefficients import FlowFunctions
from feyn2stoch.calculator.critical.fixed_points import series_in_u
from feyn2stoch.calculator.critical.models import ONE_LOOP, has_a_transition, model_of
from feyn2stoch.calculator.critical.powers import CouplingFlow, CutPolynomials
from feyn2stoch.calculator.critical.request import ExponentsRequest
from feyn2stoch.calculator.critical.results import CriticalModel, Exponents, LargeOrders
from feyn2stoch.calculator.critical.sampling import SampledFlow, precise_runs
from feyn2stoch.calculator.critical.statics.actions import Valence, vector_model
from feyn2stoch.calculator.critical.statics.flow import functions_of_actions, loops_by_legs
from feyn2stoch.calculator.critical.statics.points import first_terms, series_at
from feyn2stoch.calculator.critical.statics.weights import FlowWeights
from feyn2stoch.runtime.arrays import Signed

_MANY_COMPONENTS = 10
_TOWARDS_TWO = (
    "Towards two dimensions the errors of the estimates cannot be trusted: the exponents are not "
    "smooth there, which no series shows. In d = 2, η for N = 1 comes out well below the exact 1/4."
)


def exponents_of_vectors(
    valence: Valence, counts: Sequence[Fraction], request: ExponentsRequest
) -> Exponents:
    """There is one model for each number of components."""
    loops = loops_by_legs(valence, request)
    theories = [FlowWeights(vector_model(valence, count), loops) for count in counts]
    powers = CutPolynomials(1, valence.vertices_per_loop, request.loops)
    functions = functions_of_actions(theories, powers, request)
    flows = [_flow(each, theory, powers, request) for each, theory in zip(functions, theories)]
    runs, last_notes = precise_runs(flows, request)
    models, notes = [], list[str]()
    for count, theory, flow in zip(counts, theories, flows):
        orders, components = theory.action.large_orders, float(count)
        model = model_of(flow.series(runs)[0], orders, request)
        models.append(replace(model, components=components if count % 1 else int(count)))
        notes += _warnings(models[-1], orders, request)
    if valence == 4 and request.dimension < 3 and any(model.estimates for model in models):
        notes.append(_TOWARDS_TWO)
    return Exponents(
        request.dimension,
        request.loops,
        tuple(models),
        (*dict.fromkeys(notes), *last_notes),
        request.variable,
        f"phi{valence}",
        valence.dimension,
    )


def _flow(
    functions: FlowFunctions, theory: FlowWeights, powers: CutPolynomials, request: ExponentsRequest
) -> SampledFlow:
    def in_u(flow: CouplingFlow) -> dict[str, Signed]:
        return request.wanted(series_in_u(flow, powers, float(request.epsilon)))

    if request.variable == "u":
        return SampledFlow(functions, powers, [in_u])
    [first] = first_terms(functions.flow_at_one_loop(), theory, powers).isolated
    return SampledFlow(functions, powers, [partial(series_at, first, theory, powers, request)])


def _warnings(
    model: CriticalModel, orders: LargeOrders, request: ExponentsRequest
) -> Iterator[str]:
    which = f"For N = {model.components}"
    if request.loops == 1:
        yield ONE_LOOP
    elif not has_a_transition(orders, request):
        yield f"{which} there are no estimates: in d = 2, N ≥ 2 has no such transition."
    elif not model.estimates and request.variable == "u":
        yield f"{which}, beta shows no zero."
    elif lost := [name for name in request.exponents if name not in model.estimates]:
        yield f"{which} these have too large an error, and are left out: {', '.join(lost)}."
    if model.estimates and (model.components or 0) > _MANY_COMPONENTS:
        yield (
            f"{which} the errors of the estimates cannot be trusted. With many components the "
            "first terms do not yet grow as the resummation assumes."
        )
