"""The fixed points of an equation at one loop, and the exponents there."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from math import floor, prod
from typing import NamedTuple

import numpy as np
import sympy
from scipy.linalg import orth
from sympy import Expr, Matrix, Symbol

from feyn2stoch.calculator.critical import models
from feyn2stoch.calculator.critical.betas import any_values
from feyn2stoch.calculator.critical.equations.conditions import in_numbers
from feyn2stoch.calculator.critical.equations.counting import Scaling
from feyn2stoch.calculator.critical.equations.flow import OneLoopFlow
from feyn2stoch.calculator.critical.equations.waves import parts_of
from feyn2stoch.calculator.critical.fixed_points import COUPLING, falling_eigenvalues, is_stable
from feyn2stoch.calculator.critical.roots import one_loop_points, rank_of
from feyn2stoch.runtime.arrays import Signed

_NOTHING = 1e-7
_MOST_PATHS = 2500  # more than for an action, since ratios of rates raise the degrees
_TRIALS = 3  # values of the couplings, at which the masses that the flow makes are looked for
_MOST_SIGNS = 8  # fields, of which each choice of signs is tried


class FixedPoint(NamedTuple):
    """A coupling is `first` × ε to its loop weight. `slopes` is ∂β/∂g over ε."""

    first: Signed
    slopes: Signed
    is_real: bool
    is_real_above: bool

    @property
    def is_stable(self) -> bool:
        return is_stable(self.slopes)


def fixed_points(flow: OneLoopFlow) -> tuple[list[FixedPoint], list[str]]:
    """Of those that differ by the sign of a field, it keeps the most positive. Notes come too."""
    couplings = flow.coupled.couplings
    betas = Matrix([sympy.cancel(a + b) for a, b, _ in zip(flow.tree, flow.loop, couplings)])
    tops, bottoms = zip(*map(sympy.fraction, betas))
    polynomials = [sympy.Poly(top, *couplings) for top in tops]
    if not any(flow.loop[: len(couplings)]):
        return [], ["One loop adds nothing to beta. A fixed point would start with more loops."]
    for coupling, top in zip(couplings, tops):
        if top == 0:
            name = flow.coupled.meanings[coupling]
            return [], [f"{name} does not flow at one loop. Fixed points need a number for it."]
    if prod(polynomial.total_degree() for polynomial in polynomials) > _MOST_PATHS:
        return [], [models.on_too_many_points(len(couplings))]
    terms = sorted({term for polynomial in polynomials for term in polynomial.monoms()})
    table = np.array([[complex(p.coeff_monomial(term)) for term in terms] for p in polynomials])
    found = one_loop_points(np.array(terms, float), np.real_if_close(table))

    weights = np.array([float(weight) for weight in flow.coupled.loop_weights.values()])
    slopes, action = betas.jacobian(couplings), _ActionInNumbers(flow)

    def counts(point: Signed) -> bool:
        """It is not the free theory, no pole of beta, and no field grows there."""
        values = _values(couplings, point)
        is_finite = np.abs(in_numbers(Matrix(bottoms), values)).min() > _NOTHING
        return bool(is_finite and np.abs(point[weights > 0]).max() > 1e-4 and action.relaxes(point))

    kept: list[Signed] = []
    for point in sorted(filter(counts, found.isolated), key=rank_of):
        if not any(action.differ_by_signs(point, other) for other in kept):
            kept.append(point)
    points = [
        FixedPoint(
            point,
            in_numbers(slopes, _values(couplings, point)),
            action.is_real(point),
            action.is_real(point * (-1 + 0j) ** weights),
        )
        for point in kept
    ]
    degenerate = sum(map(counts, found.degenerate))
    notes = list(models.on_the_points(len(points), degenerate))
    if points and not degenerate and not any(point.is_real and point.is_stable for point in points):
        notes += _on_the_reach(points, has_ratios=not weights.all())
    return points, notes


def _on_the_reach(points: Sequence[FixedPoint], *, has_ratios: bool) -> Iterator[str]:
    goal = "strong coupling or to an infinite ratio" if has_ratios else "strong coupling"
    yield (
        "No fixed point is both real and stable. So below the critical dimension the flow runs to "
        f"{goal}, and an expansion in ε cannot reach the physical fixed point."
    )
    for number, point in enumerate(points, 1):
        if point.is_real_above and point.is_stable and not point.is_real:
            yield (
                f"Fixed point {number} is real only above the critical dimension, and unstable "
                "there. It parts weak coupling from strong."
            )


def _values(couplings: Sequence[Symbol], point: Signed) -> dict[Symbol, Expr]:
    return dict(zip(couplings, map(sympy.sympify, point.tolist())))


class _ActionInNumbers:
    def __init__(self, flow: OneLoopFlow) -> None:
        self._action, self._couplings = flow.coupled.action, flow.coupled.couplings
        self._parts = parts_of(self._action.terms)

    def _at(self, point: Signed) -> Signed:
        return in_numbers(Matrix(list(self._parts.values())), _values(self._couplings, point))[:, 0]

    def relaxes(self, point: Signed) -> bool:
        count = self._action.size
        rates = np.zeros((count, count), complex)
        for part, value in zip(self._parts, self._at(point)):
            if len(part.kind) == 2 and part.kind[0] < count:
                rates[part.kind[1] - count, part.kind[0]] = value
        return bool(np.isfinite(rates).all() and np.linalg.eigvals(rates).real.min() > -_NOTHING)

    def is_real(self, point: Signed) -> bool:
        """The variance of a constant noise must not be negative either."""
        kinds = [(a + self._action.size,) * 2 for a in range(self._action.size)]
        noises = [x for part, x in zip(self._parts, self._at(point)) if part.kind in kinds]
        is_negative = any(minus_variance.real > _NOTHING for minus_variance in noises)
        return bool(np.abs(point.imag).max() < _NOTHING and not is_negative)

    def differ_by_signs(self, first: Signed, second: Signed) -> bool:
        charges = np.array([self._action.charges(part.kind) for part in self._parts])
        one, other = self._at(first), self._at(second)
        choices = product((0, 1), repeat=min(self._action.size, _MOST_SIGNS))
        turns = (charges[:, :_MOST_SIGNS] @ choice % 2 for choice in choices)
        return any(np.allclose(np.where(turn, -one, one), other, atol=_NOTHING) for turn in turns)


def one_loop_series(flow: OneLoopFlow, scaling: Scaling, point: FixedPoint) -> dict[str, Signed]:
    """Each has one trial. A coupling is over the root of ε that it goes with, if it has one."""
    couplings, action = flow.coupled.couplings, flow.coupled.action
    values = _values(couplings, point.first)
    changes = (Matrix(flow.tree) + Matrix(flow.loop))[len(couplings) :, :]
    z, *dimensions = in_numbers(changes.applyfunc(sympy.cancel), values)[:, 0]
    series = {
        f"dimension_{field}": np.array([[float(free), change]])
        for field, free, change in zip(action.fields, scaling.dimensions, dimensions)
    }
    series["z"] = np.array([[scaling.z, z]])
    if flow.mass_kinds:
        charges = Matrix([[1, *(-n for n in action.charges(kind))] for kind in flow.mass_kinds])
        matrix = (flow.masses + sympy.diag(*(charges * changes))).applyfunc(sympy.cancel)
        span = _made_from_equal_masses(matrix, flow)
        slopes = span.conj().T @ in_numbers(matrix, values) @ span
        free = flow.mass_dimension * np.eye(len(slopes))
        series |= falling_eigenvalues("inverse_nu", np.array([[free, slopes]]))
    series |= falling_eigenvalues("omega", np.array([[0 * point.slopes, point.slopes]]))
    for (coupling, weight), first in zip(flow.coupled.loop_weights.items(), point.first):
        series[COUPLING + coupling.name] = np.array([[0] * floor(weight) + [first]])
    return series


def _made_from_equal_masses(matrix: Matrix, flow: OneLoopFlow) -> Signed:
    """A column for each direction, of length 1."""
    trials = [in_numbers(matrix, any_values(flow.coupled.couplings, n)) for n in range(_TRIALS)]
    span = (np.arange(matrix.rows) < flow.equal_masses)[:, None] + 0j
    for _ in range(matrix.rows):
        span = orth(np.hstack([span, *(trial @ span for trial in trials)]), _NOTHING)
    return span
