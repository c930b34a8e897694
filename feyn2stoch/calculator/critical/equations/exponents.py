"""The power counting of some equations, their beta functions, and the exponents at each point."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import sympy
from sympy import Expr, Symbol

from feyn2stoch.calculator.critical import betas, models
from feyn2stoch.calculator.critical.equations.counting import Scaling
from feyn2stoch.calculator.critical.equations.flow import NoFlow, OneLoopFlow, one_loop_flow
from feyn2stoch.calculator.critical.equations.many_loops import TimeOrderFlow
from feyn2stoch.calculator.critical.equations.points import (
    FixedPoint,
    fixed_points,
    one_loop_series,
)
from feyn2stoch.calculator.critical.equations.sizes import orders_up_to
from feyn2stoch.calculator.critical.equations.time_orders import OnlyOneLoop
from feyn2stoch.calculator.critical.estimates import SeriesByName
from feyn2stoch.calculator.critical.fixed_points import COUPLING
from feyn2stoch.calculator.critical.powers import CouplingFlow
from feyn2stoch.calculator.critical.request import ExponentsRequest
from feyn2stoch.calculator.critical.results import Exponents, FlowData, LargeOrders
from feyn2stoch.calculator.critical.sampling import SampledFlow, precise_runs
from feyn2stoch.integration.estimates import Sampled
from feyn2stoch.runtime.arrays import Signed

USUAL_LOOPS = 2


def exponents_of_equations(scaling: Scaling, request: ExponentsRequest) -> Exponents:
    critical = scaling.critical
    counted = Exponents(
        request.dimension,
        1,
        (),
        variable="epsilon",
        theory="equation",
        critical_dim=int(critical) if critical.denominator == 1 else critical,
        beta={},
        power_counting=scaling.summary(),
    )
    try:
        flow = one_loop_flow(scaling)
    except NoFlow as reason:
        return replace(counted, loops=0, notes=(str(reason),))
    betas.check_symbols(sympy.Tuple(*flow.coupled.meanings.values()).free_symbols)
    points, notes = fixed_points(flow)
    if free := " and ".join(scaling.without_a_scale):
        notes.append(f"No term fixes the scale of {free}, so no dimension is given for that.")
    result = _Findings(flow, scaling, request._replace(loops=1), points)
    if request.loops > 1:
        try:
            result.add_loops(request)
        except OnlyOneLoop as reason:
            notes.append(f"This equation has one loop and no more, since {reason}.")
    return result.added_to(counted, [*flow.notes, *notes])


class _Findings:
    """The terms of beta, and the series at each point. They start with those of one loop."""

    def __init__(
        self,
        flow: OneLoopFlow,
        scaling: Scaling,
        request: ExponentsRequest,
        points: Sequence[FixedPoint],
    ) -> None:
        self._flow, self._scaling, self._request, self._points = flow, scaling, request, points
        d = sympy.Rational(scaling.critical)
        of_a_loop = 2 / ((4 * sympy.pi) ** (d / 2) * sympy.gamma(d / 2))
        self._weights = {g.name: weight for g, weight in flow.coupled.loop_weights.items()}
        self._units = {name: complex(of_a_loop**-weight) for name, weight in self._weights.items()}
        one_loop = {name: of_a_loop * formula for name, formula in zip(self._weights, flow.loop)}
        self._terms = betas.first_terms(one_loop, self._weights)
        self._notes: list[str] = []
        self._series: Mapping[int, SeriesByName] = {
            number: {
                name: [Sampled(c, {}) for c in row[0].tolist()]
                for name, row in self._wanted(one_loop_series(flow, scaling, point)).items()
            }
            for number, point in enumerate(points)
        }

    def _wanted(self, series: Mapping[str, Signed]) -> dict[str, Signed]:
        couplings = {name: row for name, row in series.items() if name.startswith(COUPLING)}
        free = {f"dimension_{name}" for name in self._scaling.without_a_scale}
        return {
            n: row for n, row in self._request.wanted(series).items() if n not in free
        } | couplings

    def add_loops(self, request: ExponentsRequest) -> None:
        in_time = TimeOrderFlow(self._flow, self._scaling, request.loops)

        def series_at(point: FixedPoint, flow: CouplingFlow) -> dict[str, Signed]:
            return self._wanted(in_time.series_at(point.first, flow))

        functions = in_time.functions(orders_up_to(in_time.rules, request))
        sampled = SampledFlow(
            functions, in_time.powers, [partial(series_at, p) for p in self._points]
        )
        runs, last_notes = precise_runs([sampled], request)
        self._request, self._series = request, sampled.series(runs)
        self._terms = betas.with_later_terms(
            self._terms, sampled.terms_of_beta(runs), self._units, in_time.powers, request.loops
        )
        self._notes = [*sampled.notes, *last_notes]

    def added_to(self, result: Exponents, notes: list[str]) -> Exponents:
        """A coupling is named by its meaning."""
        meanings, request = self._flow.coupled.meanings, self._request
        names = {g.name: str(meaning) for g, meaning in meanings.items()}
        z_at_one_loop = self._flow.loop[len(meanings)]
        orders = LargeOrders(request.critical, first_loop_of_eta=1 if z_at_one_loop != 0 else 2)
        found = []
        for number, series in self._series.items():
            point = self._points[number]
            model = models.model_of(series, orders, request)
            model = models.with_couplings(model, series, self._units, stable=point.is_stable)
            assert model.couplings is not None and model.coupling_errors is not None
            found.append(
                replace(
                    model,
                    real=point.is_real,
                    couplings={names[g]: row for g, row in model.couplings.items()},
                    coupling_errors={names[g]: row for g, row in model.coupling_errors.items()},
                )
            )
            notes += models.on_the_estimates(model, request)
        typed: dict[Symbol, Expr] = dict(meanings)
        return replace(
            result,
            loops=request.loops,
            models=tuple(found),
            notes=tuple(dict.fromkeys([*notes, *self._notes])),
            beta={names[g]: betas.as_a_formula(t).xreplace(typed) for g, t in self._terms.items()},
            _flow=FlowData(self._terms, self._weights, {g.name: x for g, x in meanings.items()}),
        )
