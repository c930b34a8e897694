"""The response action of some equations, term by term.

Each field x has a response x̃, and S = x̃ ∂x/∂t − x̃ f − ½ (x̃σ)², for the drift f and the noise σ.
The fields are numbered from 0, and then their responses. No term stands for the time derivative.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from math import prod
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from feyn2stoch.diagrams.graphs.content import Kind
from feyn2stoch.runtime.errors import InputError, quoted
from feyn2stoch.theory import derivatives
from feyn2stoch.theory.derivatives import DOT, LAPLACIAN, expanded, written
from feyn2stoch.theory.shapes import Shapes, shapes_of
from feyn2stoch.theory.systems import THE_EQUATION, System, noise_squared, paired, without_noise


class ResponseTerm(NamedTuple):
    """`coefficient` × `operator`, which has fields of this `kind`, and so many derivatives."""

    coefficient: Expr
    operator: Expr
    kind: Kind
    order: int
    shapes: Shapes

    @property
    def written(self) -> str:
        return written(self.coefficient * self.operator)


class ResponseAction(NamedTuple):
    fields: Sequence[Symbol]
    responses: Sequence[Symbol]
    terms: Sequence[ResponseTerm]

    @property
    def size(self) -> int:
        """The number of fields."""
        return len(self.fields)

    @property
    def variables(self) -> list[Symbol]:
        return [*self.fields, *self.responses]

    def equations_of(self, kind: Kind) -> list[int]:
        """The field of each response in it."""
        return [a - self.size for a in kind if self.size <= a < 2 * self.size]

    def charges(self, kind: Kind) -> list[int]:
        """The power of λ that a term gets, if one field gets λ and its response 1/λ."""
        return [kind.count(a) - kind.count(a + self.size) for a in range(self.size)]

    def is_linear(self, term: ResponseTerm) -> bool:
        """Whether it is a linear term of a drift."""
        return len(term.kind) == 2 and term.kind[0] < self.size

    def rates(self, field: int) -> list[ResponseTerm]:
        """The terms of a field's drift that are linear in that field."""
        return [term for term in self.terms if term.kind == (field, field + self.size)]

    def noises(self, field: int) -> list[ResponseTerm]:
        """The terms of its constant noise."""
        return [term for term in self.terms if term.kind == (field + self.size,) * 2]

    def least_order(self, field: int) -> int:
        """That of the noise and the vertices in its equation. It is 2 if the field is conserved."""
        own = [t for t in self.terms if field in self.equations_of(t.kind) and len(t.kind) > 1]
        return min((term.order for term in own if not self.is_linear(term)), default=0)


def response_action(system: System) -> ResponseAction:
    if system.has_time:
        raise InputError("a flow needs equations that are the same at all times, and these hold t.")
    responses = [Symbol(f"{field}~") for field in system.fields]
    noise = noise_squared(system, responses)
    if noise == 0:
        raise InputError("without noise there are no loops, and so no flow. Add one, such as xi.")
    drifts = [without_noise(side, system) for side in system.sides]
    variables = [*system.fields, *responses]
    density = _multiplied_out(-paired(responses, drifts) - noise / 2, variables)
    terms = [term for part in sympy.Add.make_args(density) for term in terms_of(part, variables)]
    terms.sort(key=lambda term: (len(term.kind), term.kind, term.order, term.written))
    return ResponseAction(system.fields, responses, terms)


def terms_of(part: Expr, variables: Sequence[Symbol]) -> Iterator[ResponseTerm]:
    """That of one product, unless it is a total derivative."""
    coefficient, operator = part.as_independent(*variables, as_Add=False)
    if not derivatives.bare(operator).is_polynomial(*variables):
        raise InputError(
            f"the term {quoted(written(part))} of the response action is no polynomial in the "
            "fields, so it has no one dimension. Type the first terms of its Taylor series."
        )
    for kind, shapes in shapes_of(operator, variables, THE_EQUATION).items():
        yield ResponseTerm(coefficient, operator, kind, 2 * len(next(iter(shapes))), shapes)


def _multiplied_out(formula: Expr, variables: Sequence[Symbol]) -> Expr:
    """Into products. No derivative then acts on a sum, or on a constant."""
    moved = {}
    for node in derivatives.outermost(formula):
        if node.func not in (LAPLACIAN, DOT):
            raise InputError(
                f"{quoted(written(node))} is a derivative along one axis. A flow needs an equation "
                "that is the same in all directions, with laplacian, grad and div."
            )
        sums = (sympy.Add.make_args(_multiplied_out(inner, variables)) for inner in node.args)
        moved[node] = sympy.S.Zero
        for choice in product(*sums):
            constants, rests = zip(*(x.as_independent(*variables, as_Add=False) for x in choice))
            if 1 not in rests:
                moved[node] += prod(constants) * node.func(*sorted(rests, key=str))
    return expanded(formula.xreplace(moved), THE_EQUATION)
