"""The flow of an equation beyond one loop, from the integrals of its time orders.

Each graph adds to f_X = −m² ∂X/∂m², for a vertex, for a mass, or for the slopes B and T of a
self-energy. The mass flows too, so X gets δ = 2 f_X/(1 + f_B), and the rest is as at one loop.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cache
from math import factorial, gamma, prod

import numpy as np
import sympy
from sympy import Expr

from feyn2stoch.calculator.critical.coefficients import FlowFunctions, FlowIntegrals
from feyn2stoch.calculator.critical.equations.counting import Scaling
from feyn2stoch.calculator.critical.equations.flow import OneLoopFlow, divergent_kinds, mass_term
from feyn2stoch.calculator.critical.equations.integrals import (
    TimeOrderIntegral,
    with_subgraphs_in_a_row,
)
from feyn2stoch.calculator.critical.equations.time_orders import (
    FieldChoice,
    GraphRules,
    OnlyOneLoop,
    TimedGraph,
    TimeOrder,
)
from feyn2stoch.calculator.critical.equations.waves import VertexPart, VertexParts, parts_of
from feyn2stoch.calculator.critical.fixed_points import series_in_epsilon
from feyn2stoch.calculator.critical.powers import CouplingFlow, CutPolynomials
from feyn2stoch.diagrams.graphs.content import Kind
from feyn2stoch.diagrams.graphs.skeleton import Skeleton
from feyn2stoch.runtime.arrays import Reals, Signed

_FieldShares = frozenset[tuple[FieldChoice, Fraction]]
_UNLIKE = "its fields are not related by a symmetry, so their rates and their masses flow apart"


class TimeOrderFlow:
    """f has the rows of the unknowns of the flow's conditions, then 1/ν, and last f_B itself."""

    def __init__(self, flow: OneLoopFlow, scaling: Scaling, loops: int) -> None:
        self._flow, self._scaling, self._loops = flow, scaling, loops
        action = self._action = flow.coupled.action
        if any(term.order for term in action.terms if not action.is_linear(term)):
            raise OnlyOneLoop("its vertices or its noise have derivatives")
        self._coefficients = parts_of(action.terms)
        linear = {part: c for part, c in self._coefficients.items() if part.order}
        own = [(a, a + action.size) for a in range(action.size)]
        rates = set(linear.values())
        if scaling.z != 2 or [part.kind for part in linear] != own or len(rates) > 1:
            raise OnlyOneLoop("its fields do not all diffuse at one rate, with k²")
        [self._rate], self._stiffnesses = rates, list(linear)
        weights = set(flow.coupled.loop_weights.values())
        if len(weights) > 1:
            raise OnlyOneLoop("a loop does not bring the same power of each of its couplings")
        if min(weights).p != 1:
            raise OnlyOneLoop("its vertices have so many legs that subgraphs diverge as powers")
        self.powers = CutPolynomials(len(flow.coupled.couplings), int(min(weights).q), loops)
        self._tree = self._polynomials([*flow.tree, flow.tree[self.powers.couplings], 0])

        self._masses = [mass_term(kind, 0, action).kind for kind in own]
        self._vertices = {p.kind: c for p, c in self._coefficients.items() if not p.order}
        self._vertices |= dict.fromkeys(self._masses, sympy.S.One)
        made_masses = [mass_term(kind, 0, action).kind for kind in self._pairs(2)]
        targets = {*divergent_kinds(action, scaling), *made_masses}
        self.rules = GraphRules(action.size, set(self._vertices), targets, scaling.critical)
        self._added = cache(self._new_added)

    def _pairs(self, degree: int) -> Iterator[Kind]:
        count = self._action.size
        pairs = ((a, b + count) for a in range(count) for b in range(count))
        return (kind for kind in pairs if self._scaling.degree(kind) == degree)

    def functions(self, orders: list[TimeOrder]) -> FlowFunctions:
        """Orders of one graph are one integral, if they subtract the same and add to f alike."""
        groups: dict[tuple[TimedGraph, Skeleton, _FieldShares], list[TimeOrder]] = defaultdict(list)
        skeleton_of = cache(lambda timed: timed.skeleton(self._scaling.critical))
        for order in orders:
            whole = Fraction(order.weights.total())
            shares = frozenset((choice, n / whole) for choice, n in order.weights.items())
            skeleton = with_subgraphs_in_a_row(skeleton_of(order.timed), order.places)
            groups[order.timed, skeleton, shares].append(order)
        integrals, places = [], []
        for number, ((timed, skeleton, shares), group) in enumerate(groups.items()):
            functions, top = (
                "BT" if timed.is_a_self_energy else "V",
                self._loops - timed.graph.loops,
            )
            added = [self._added(name, shares, timed.graph.loops) for name in functions]
            places.append(
                np.array([self._times_epsilon(x, k) for x in added for k in range(top + 1)])
            )
            integrals.append(
                TimeOrderIntegral(
                    timed.graph,
                    functions,
                    self._scaling.critical,
                    Fraction(0),
                    top,
                    number,
                    skeleton,
                    np.array([order.places for order in group], np.int8),
                    np.array([float(order.weights.total()) for order in group]),
                )
            )
        return FlowFunctions(FlowIntegrals(integrals), places, self._flow_of)

    def _new_added(self, function: str, shares: _FieldShares, loops: int) -> Reals:
        """What a graph's integral adds to each row of f."""
        values, mark = self._by_the_legs(shares), 2 * self._action.size
        masses = {kind: values.pop(kind) for kind in list(values) if mark in kind}
        of_the_mass, slope = _common(masses, self._masses), sympy.S.Zero
        if function == "V":
            added = self._added_to_vertices(values)
        else:
            value = -_common(values, [part.kind for part in self._stiffnesses]) / self._rate
            if function == "B":
                added, slope = dict.fromkeys(self._stiffnesses, value * self._rate), value
            else:
                added, of_the_mass = self._added_by_the_responses(value), -value
        unknowns = self._flow.conditions.solved(added)
        if unknowns is None:
            raise OnlyOneLoop("more loops make terms that its couplings cannot follow")
        rows = [*unknowns, unknowns[self.powers.couplings] + of_the_mass, slope]
        return self._polynomials(rows) * (gamma(self._scaling.critical / 2) / 2) ** loops

    def _by_the_legs(self, shares: _FieldShares) -> dict[Kind, Expr]:
        """The factor of the integral, for each choice of fields on the legs."""
        values: dict[Kind, Expr] = defaultdict(int)
        for (legs, vertices), share in shares:
            factors = (-self._vertices[kind] for kind in vertices)
            values[legs] -= share * prod(factors) / self._rate ** (len(vertices) - 1)
        return {kind: sympy.expand(x) for kind, x in values.items() if sympy.expand(x) != 0}

    def _added_to_vertices(self, values: Mapping[Kind, Expr]) -> VertexParts:
        if any(self._scaling.degree(kind) for kind in values):
            raise OnlyOneLoop("a graph that is no self-energy diverges as a power")
        added: VertexParts = {}
        for kind, value in values.items():
            free = len(kind) - 1
            part = VertexPart(kind, 0, (0,) * (free * (free + 1) // 2), (0,) * free)
            added[part] = value * prod(map(factorial, Counter(kind).values()))
        return added

    def _added_by_the_responses(self, value: Expr) -> VertexParts:
        """They are rescaled, to take in the `value` that is added to the time derivative."""
        return {
            part: -value * len(self._action.equations_of(part.kind)) * coefficient
            for part, coefficient in self._coefficients.items()
        }

    def _polynomials(self, formulas: list[Expr]) -> Reals:
        couplings = self._flow.coupled.couplings
        table = np.zeros((len(formulas), len(self.powers.terms)))
        for row, formula in zip(table, map(sympy.expand, formulas)):
            if not formula.is_polynomial(*couplings) or formula.has(sympy.I):
                raise OnlyOneLoop("its flow is no real polynomial in its couplings")
            for term, number in sympy.Poly(formula, *couplings).terms():
                row[self.powers.place[*term, 0]] = number
        return table

    def _times_epsilon(self, polynomials: Reals, power: int) -> Reals:
        epsilon = self.powers.variable(self.powers.couplings)
        for _ in range(power):
            polynomials = self.powers.times(epsilon, polynomials).real
        return polynomials

    def _flow_of(self, f: Reals) -> CouplingFlow:
        powers, one = self.powers, self.powers.variable(None)
        over: Signed = one
        for _ in range(self._loops):  # 1/(1 + f_B) gains a loop with each step
            over = one - powers.times(f[:, -1:], over)
        rows = self._times_epsilon(self._tree, 1) + 2 * powers.times(f, over)
        beta, z, fields, inverse_nu, _ = np.split(
            rows, [powers.couplings, powers.couplings + 1, -2, -1], axis=1
        )
        free = np.array(self._scaling.dimensions, float)[:, None] * one
        return CouplingFlow(beta, free + fields, 2 * one + z, 2 * one + inverse_nu[:, None])

    def series_at(self, first: Signed, flow: CouplingFlow) -> dict[str, Signed]:
        names = [coupling.name for coupling in self._flow.coupled.couplings]
        return series_in_epsilon(flow, first, self.powers, names, self._of_the_fields)

    def _of_the_fields(self, dimensions: Signed, z: Signed) -> dict[str, Signed]:
        fields = enumerate(self._action.fields)
        return {f"dimension_{field}": dimensions[..., a] for a, field in fields} | {"z": z[..., 0]}


def _common(values: Mapping[Kind, Expr], kinds: list[Kind]) -> Expr:
    """The value that these kinds share, while no other has one."""
    found = {values.get(kind, sympy.S.Zero) for kind in kinds}
    if len(found) > 1 or values.keys() - set(kinds):
        raise OnlyOneLoop(_UNLIKE)
    return found.pop()
