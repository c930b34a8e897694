"""Power counting: the critical dimension, that of each field, and the terms that matter there.

Time scales as length^z. A field has the dimension x, and its response d − x, which keeps the time
derivative as it is. A term's coefficient then has the dimension

    d + z − its derivatives − the dimensions of its fields.

The critical dimension is the lowest at which none of those need be positive: a linear program.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import sympy
from scipy.optimize import linprog

from feyn2stoch.calculator.critical.equations.terms import ResponseAction, ResponseTerm
from feyn2stoch.calculator.critical.results import PowerCounting
from feyn2stoch.diagrams.graphs.content import Kind
from feyn2stoch.runtime.errors import InputError, quoted
from feyn2stoch.theory.names import conjugate_name

_NOTHING = 1e-7
_INFEASIBLE = 2  # as linprog reports it


class Scaling(NamedTuple):
    """In the `critical` dimension. The `action` has only the marginal terms."""

    action: ResponseAction
    critical: Fraction
    z: int
    dimensions: Sequence[Fraction]
    tuned: Sequence[ResponseTerm]
    irrelevant: Sequence[ResponseTerm]

    def degree(self, kind: Kind) -> Fraction:
        """How many derivatives a term with these fields has if it is marginal."""
        every = [*self.dimensions, *(self.critical - x for x in self.dimensions)]
        return self.critical + self.z - sum(every[a] for a in kind)

    @property
    def without_a_scale(self) -> list[str]:
        """The fields that can be rescaled with no change in any term. They have no dimension."""
        names = [field.name for field in self.action.fields]
        rows = [self.action.charges(term.kind) for term in self.action.terms]
        rows += [
            [(name == own) - (name == conjugate_name(own)) for name in names]
            for own in names
            if conjugate_name(own) in names
        ]
        free = sympy.Matrix(rows).nullspace()
        return [name for a, name in enumerate(names) if any(way[a] for way in free)]

    def summary(self) -> PowerCounting:
        lists = self.action.terms, self.tuned, self.irrelevant
        marginal, tuned, irrelevant = (tuple(term.written for term in terms) for terms in lists)
        every = zip(map(str, self.action.fields), self.dimensions)
        dimensions = {name: x for name, x in every if name not in self.without_a_scale}
        return PowerCounting(self.z, dimensions, marginal, tuned, irrelevant)


def count_powers(typed: ResponseAction) -> Scaling:
    tuned = [term for term in typed.terms if _is_tuned(term, typed)]
    action = typed._replace(terms=[term for term in typed.terms if term not in tuned])
    z = _dynamic_exponent(action)
    if all(len(term.kind) == 2 for term in action.terms):
        raise InputError(
            f"the equation is linear and its noise constant, so nothing flows: z is {z} exactly."
        )
    # Each term has the dimension slopes · (d, x₁, x₂, …) + z − order.
    slopes = [
        [1 - len(action.equations_of(term.kind)), *(-n for n in action.charges(term.kind))]
        for term in action.terms
    ]
    bounds = [term.order - z for term in action.terms]
    critical = _critical_dimension(slopes, bounds)
    marginal = _most_marginal(action, slopes, bounds, critical)

    # What the marginal terms leave free is shared evenly between a field and its response.
    table = sympy.Matrix([slopes[n] for n in marginal])
    halves = sympy.ones(action.size, 1) * critical / 2
    sides = sympy.Matrix([bounds[n] for n in marginal]) - table[:, 0] * critical
    dimensions = halves + table[:, 1:].pinv() * (sides - table[:, 1:] * halves)
    return Scaling(
        action._replace(terms=[action.terms[n] for n in marginal]),
        critical,
        z,
        [Fraction(int(x.p), int(x.q)) for x in dimensions],
        tuned,
        [term for n, term in enumerate(action.terms) if n not in marginal],
    )


def _is_tuned(term: ResponseTerm, action: ResponseAction) -> bool:
    """Sources and masses are 0 at the critical point. A conserved field's mass has a Laplacian."""
    if not action.is_linear(term):
        return len(term.kind) == 1
    [field] = action.equations_of(term.kind)
    has_a_stiffer_one = any(rate.order > term.order for rate in action.rates(field))
    return has_a_stiffer_one and term.order <= action.least_order(field)


def _dynamic_exponent(action: ResponseAction) -> int:
    """That of the fastest field."""
    rates = [rate for field in range(action.size) for rate in action.rates(field) if rate.order]
    if not rates and any(term.order for term in action.terms if action.is_linear(term)):
        raise InputError(
            "no field diffuses by itself, as in a wave equation. With friction, a second "
            "derivative in time is irrelevant, so leave it out."
        )
    if not rates:
        raise InputError(
            "no field diffuses, so there are no lengths to scale. An equation needs a term such "
            f"as laplacian({action.fields[0]})."
        )
    z = min(rate.order for rate in rates)
    for rate in rates:
        [number] = rate.shapes.values()
        relaxes = rate.coefficient * number * (-1) ** (z // 2)
        is_alone = sum((r.kind, r.order) == (rate.kind, z) for r in rates) == 1
        if rate.order == z and is_alone and relaxes.is_negative:
            raise InputError(
                f"with the term {quoted(rate.written)} of the response action, long waves grow. "
                "There is no critical point at zero momentum. Turn its sign, or leave it out."
            )
    return z


def _critical_dimension(slopes: Sequence[Sequence[int]], bounds: Sequence[int]) -> Fraction:
    lowest = linprog(np.eye(len(slopes[0]))[0], slopes, bounds, bounds=(None, None))
    if lowest.status == _INFEASIBLE:
        raise InputError(
            "some term is relevant in every dimension, so there is no critical one to expand "
            "about. Leave out the linear terms that are 0 at the critical point, and make a "
            "coloured noise white."
        )
    if not lowest.success or lowest.fun < _NOTHING:
        raise InputError(
            "the vertices are irrelevant in every dimension above 0, so the exponents are those of "
            "the linear equation."
        )
    return Fraction(lowest.fun).limit_denominator(10**4)


def _most_marginal(
    action: ResponseAction,
    slopes: Sequence[Sequence[int]],
    bounds: Sequence[int],
    critical: Fraction,
) -> list[int]:
    """Each term is made marginal if those before it allow that. The fewest fields come first."""
    rows: list[Sequence[float]] = [[1] + [0] * action.size]
    sides, marginal = [float(critical)], []
    for n, row in enumerate(slopes):
        highest = linprog(-np.array(row), slopes, bounds, rows, sides, bounds=(None, None))
        if highest.success and -highest.fun > bounds[n] - _NOTHING:
            rows.append(row)
            sides.append(bounds[n])
            marginal.append(n)
    return marginal
