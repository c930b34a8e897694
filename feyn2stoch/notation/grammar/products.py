"""From the factors of a term to its value: what each derivative acts on, and what a slash divides.

What has two readings is refused with both.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

import sympy
from sympy import Expr

from feyn2stoch.notation.grammar.nodes import Node, Place, core_of
from feyn2stoch.notation.grammar.operators import (
    DELTA,
    DIVERGENCE,
    NABLA,
    Operators,
    is_an_operator,
)
from feyn2stoch.theory import derivatives


class Multiplicand(NamedTuple):
    """`is_derived` says that it starts with a derivative, which has acted."""

    node: Node
    value: Expr
    is_derived: bool = False


class Products:
    """`settled` turns a Δ that acts on nothing into a symbol, and refuses any other derivative."""

    def __init__(self, operators: Operators, settled: Callable[[Expr, Place], Expr]) -> None:
        self._operators, self._settled = operators, settled
        self.has_laplacian_delta = False

    def value_of(self, factors: list[Multiplicand]) -> Expr:
        for i in reversed(range(len(factors))):
            node, value, _ = factors[i]
            is_multiplied = i + 1 < len(factors) and factors[i + 1].node.joint == "*"
            if value == DELTA and is_multiplied:  # nobody writes Δ*φ for a Laplacian
                factors[i] = Multiplicand(node, self._settled(value, node.place))
            elif is_an_operator(value):
                factors[i:] = self._after_acting(factors[i], factors[i + 1 :])
        total = factors[0].value
        for i, factor in enumerate(factors[1:], 1):
            if factor.node.is_adjacent:
                self._check_neighbours(factors[max(i - 2, 0) : i], factor)
            if is_an_operator(total) and self._operators.varies(factor.value):
                total = self._settled(total, factors[i - 1].node.place)
            if factor.node.joint == "/":
                total = total / self._settled(factor.value, factor.node.place)
            else:
                total = derivatives.product(total, factor.value)
        return total

    def _after_acting(self, operator: Multiplicand, rest: list[Multiplicand]) -> list[Multiplicand]:
        """It acts on the next factor that holds a field, with the constants before that."""
        value = operator.value
        if value == NABLA and rest and rest[0].node.joint == "*":
            value = DIVERGENCE
        length = self._length_of_operand(rest, wants_a_vector=value == DIVERGENCE)
        if not length:
            is_a_sign = core_of(operator.node).kind == "symbol"  # as ∇ is, and Δ may not be
            if not (is_a_sign and rest and rest[0].node.is_adjacent) or is_an_operator(
                rest[-1].value
            ):
                return [operator._replace(value=value), *rest]
            length = 1  # it will be told that this is a constant
        place = operator.node.place.up_to(rest[length - 1].node.place)
        operand = self._operand(rest[:length])
        self.has_laplacian_delta |= value.has(DELTA)
        if value == NABLA and (
            squared := self._gradient_squared(operator, rest[length - 1], operand, place)
        ):
            result = squared
        else:
            result = self._operators.apply(value, operand, place)
        if value == DELTA and rest[length - 1].node.kind == "power":
            place.doubt("Δ is the Laplacian of the whole power. For a symbol, write Delta.")
        if rest[length:] and self._may_be_acted_on(rest[length]):
            sign, first = operator.node.typed, rest[0].node.place.up_to(place).typed
            more = rest[length].node
            place.up_to(more.place).doubt(
                f"{sign} acts on {first} alone. For more, write {sign}({first} {more.typed})."
            )
        return [Multiplicand(operator.node._replace(place=place), result, True), *rest[length:]]

    def _length_of_operand(self, rest: list[Multiplicand], *, wants_a_vector: bool) -> int:
        """0 if nothing follows that varies. In ∇·n∇φ, the operand goes on until it is a vector."""
        lengths = [i + 1 for i, factor in enumerate(rest) if self._operators.varies(factor.value)]
        for length in lengths if wants_a_vector else ():
            if self._operators.is_a_current(rest[length - 1].value):
                return length
        return lengths[0] if lengths else 0

    def _operand(self, factors: list[Multiplicand]) -> Expr:
        operand = sympy.S.One
        for node, value, _ in factors:
            value = self._settled(value, node.place)
            operand = operand / value if node.joint == "/" else derivatives.product(operand, value)
        return operand

    def _gradient_squared(
        self, nabla: Multiplicand, last: Multiplicand, operand: Expr, place: Place
    ) -> Expr | None:
        """∇(φ²) is a vector, so ∇φ² is nearly always meant as (∇φ)²."""
        base, power = operand.as_base_exp()
        if last.node.kind != "power" or not power.is_even or self._operators.is_a_current(base):
            return None
        sign, inside = nabla.node.typed, last.node.parts[0].typed
        place.doubt(
            f"{place.typed} is ({sign} {inside})^{power}. For the gradient of the power, write "
            f"{sign}({inside}^{power})."
        )
        return derivatives.power(self._operators.apply(NABLA, base, place), power)

    def _may_be_acted_on(self, factor: Multiplicand) -> bool:
        is_a_step = factor.node.kind == "name" and factor.node.text.startswith("d")
        is_apart = factor.is_derived or is_a_step or not factor.node.is_adjacent
        return not is_apart and self._operators.varies(factor.value)

    def _check_neighbours(self, before: list[Multiplicand], factor: Multiplicand) -> None:
        """Two factors stand side by side. In g/4 φ⁴ and in 1/2 m², only one reading is meant."""
        last, node = before[-1].node, factor.node
        if last.kind == "number" and core_of(node).kind == "number":
            whole = last.place.up_to(node.place)
            raise whole.two_readings(f"{last.typed}*{node.typed}", f"{last.typed}{node.typed}")
        is_constant = not (self._operators.varies(factor.value) or is_an_operator(factor.value))
        is_a_short_root = last.kind == "root" and re.fullmatch(r"√\w+", last.typed)
        if is_a_short_root and is_constant and not node.joint and node.text != "dt":
            last.place.doubt(
                f"The root is {last.typed}. For more, write √({last.typed[1:]} {node.typed})."
            )
        if last.joint == "/" and is_constant and not node.is_a("name", "dt"):
            above = before[0].node
            are_numbers = all(part.kind in ("number", "factorial") for part in (above, last))
            if not (node.joint and are_numbers):
                a, b, c = above.typed, last.typed, node.typed
                raise above.place.up_to(node.place).two_readings(f"({a}/{b})*{c}", f"{a}/({b}*{c})")
