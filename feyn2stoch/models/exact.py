"""Exact numbers beyond fractions: with square roots, or with the symbols of an action."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sympy import Expr

Number = Any
"""A whole number, a fraction, or an `Irrational`. All three mix in arithmetic."""


def _operation(
    function: Callable[[Any, Any], Any], *, turned: bool = False
) -> Callable[..., Number]:
    def apply(self: Irrational, other: Number) -> Number:
        pair = self.element, in_domain(other, self.domain)
        return _simplest(function(*(pair[::-1] if turned else pair)), self.domain)

    return apply


class Irrational:
    """An element of one of SymPy's fields, where it is always in lowest terms, and never 0."""

    def __init__(self, element: Any, domain: Any) -> None:
        self.element, self.domain = element, domain

    __add__ = __radd__ = _operation(operator.add)
    __mul__ = __rmul__ = _operation(operator.mul)
    __sub__, __rsub__ = _operation(operator.sub), _operation(operator.sub, turned=True)
    __truediv__ = _operation(operator.truediv)
    __rtruediv__ = _operation(operator.truediv, turned=True)

    def __pow__(self, power: int) -> Number:
        return _simplest(self.element**power, self.domain)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Irrational) and bool(self.element == other.element)

    def __hash__(self) -> int:
        return hash(self.element)

    def __reduce__(self) -> tuple[Any, ...]:
        """SymPy's fields cannot be sent to a worker, so it builds the same one again."""
        domain = self.domain
        if domain.is_AlgebraicField:
            return _rebuilt, (domain.orig_ext, (), tuple(self.element.to_list()))
        return _rebuilt, ((), getattr(domain, "symbols", ()), as_formula(self))


def _rebuilt(roots: tuple[Expr, ...], symbols: tuple[Expr, ...], value: Any) -> Irrational:
    domain = _field(roots, symbols)
    return Irrational(domain.new(list(value)) if roots else domain.from_sympy(value), domain)


@cache
def _field(roots: tuple[Expr, ...], symbols: tuple[Expr, ...]) -> Any:
    from sympy import EX, QQ, ZZ

    return QQ.algebraic_field(*roots) if roots else ZZ.frac_field(*symbols) if symbols else EX


def in_domain(number: Number, domain: Any) -> Any:
    if isinstance(number, Irrational):
        return number.element
    return domain.convert(number.numerator) / domain.convert(number.denominator)


def _simplest(element: Any, domain: Any) -> Number:
    if domain.is_AlgebraicField:
        is_rational = len(element.to_list()) < 2
    elif domain.is_FractionField:
        is_rational = element.numer.is_ground and element.denom.is_ground
    else:
        is_rational = True  # as far as can be told at once
    if is_rational and (found := domain.to_sympy(element)).is_Rational:
        return Fraction(found.p, found.q)
    return Irrational(element, domain)


def as_numbers(formulas: Sequence[Expr]) -> list[Number]:
    """All in one field, so that they can be added and multiplied."""
    from sympy import construct_domain

    domain, elements = construct_domain(formulas, field=True, extension=True)
    return [_simplest(element, domain) for element in elements]


def as_formula(number: Number) -> Expr:
    import sympy

    if isinstance(number, Irrational):
        return number.domain.to_sympy(number.element)
    return sympy.Rational(number)
