"""Exact numbers beyond fractions: with square roots, with i, or with symbols.

Each is a quotient of two of FLINT's polynomials. Their variables stand for the symbols and the
roots, and for whatever else a formula holds, such as π. A root r is kept below r² and out of the
denominator, so that equal numbers look the same.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from math import prod
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sympy import Expr

ExactNumber = Any
"""A whole number, a fraction, or an `Irrational`. All three mix in arithmetic."""

FlintPolynomial = Any
_SMALL_PRIMES = 10**4


class _Field:
    """Its variables are the square roots of the `radicands`, and then the `others`.

    A radicand may hold the roots that come after it.
    """

    def __init__(self, radicands: tuple[Expr, ...], others: tuple[Expr, ...]) -> None:
        import flint
        import sympy

        self.key, self._rational = (radicands, others), flint.fmpq
        names = tuple(f"x{i}" for i in range(len(radicands) + len(others)))
        self.ring = flint.fmpq_mpoly_ctx.get(names, "lex")
        variables, one = self.ring.gens(), self.ring.constant(1)
        self.formulas: list[Expr] = [*map(sympy.sqrt, radicands), *others]
        self._values = {f: Irrational(x, one, self) for f, x in zip(self.formulas, variables)}
        self._relations: dict[int, FlintPolynomial] = {}
        for i in reversed(range(len(radicands))):  # √(a/b) is √(ab)/b
            above, below = self.parts(self.number(radicands[i]))
            self._relations = {i: variables[i] ** 2 - above * below} | self._relations
            self._values[self.formulas[i]] = Irrational(variables[i], below, self)
            self.formulas[i] *= self.formula(below)

    def __reduce__(self) -> tuple[Any, ...]:
        return _field, self.key

    def number(self, formula: Expr) -> ExactNumber:
        if formula in self._values:
            return self._values[formula]
        if formula.is_Number:
            return Fraction(str(formula))
        if formula.is_Add or formula.is_Mul:
            return (sum if formula.is_Add else prod)(map(self.number, formula.args))
        if formula.exp.is_Integer:
            return self.number(formula.base) ** int(formula.exp)
        roots = (
            radicand ** abs(formula.exp / formula.exp.p) for radicand in _factors(formula.base)
        )
        return prod(map(self.number, roots)) ** formula.exp.p

    def parts(self, number: ExactNumber) -> tuple[FlintPolynomial, FlintPolynomial]:
        if isinstance(number, Irrational):
            return number.above, number.below
        whole = self._rational(number.numerator, number.denominator)
        return self.ring.constant(whole), self.ring.constant(1)

    def quotient(self, above: FlintPolynomial, below: FlintPolynomial) -> ExactNumber:
        """In lowest terms. 1/(a + br) is (a − br)/(a² − b²r²)."""
        for i in self._relations:
            if below.degrees()[i] > 0:
                mirrored = below - 2 * below.derivative(i) * self.ring.gen(i)
                above, below = self._reduced(above * mirrored), self._reduced(below * mirrored)
        above = self._reduced(above)
        if below.is_zero():
            raise ZeroDivisionError
        if not below.is_constant():
            common = above.gcd(below)
            above, below = above / common, below / common
        scale = below.leading_coefficient()
        if above.is_constant() and below.is_constant():
            whole = sum(above.coeffs()) / scale
            return Fraction(int(whole.p), int(whole.q))
        return Irrational(above / scale, below / scale, self)

    def _reduced(self, polynomial: FlintPolynomial) -> FlintPolynomial:
        for relation in self._relations.values():
            polynomial %= relation
        return polynomial

    def formula(self, polynomial: FlintPolynomial) -> Expr:
        from sympy import Add, Mul, Rational

        terms = (
            Mul(Rational(int(c.p), int(c.q)), *(f ** int(n) for f, n in zip(self.formulas, powers)))
            for powers, c in polynomial.terms()
        )
        return Add(*terms)

    def factors(self, polynomial: FlintPolynomial, sign: int) -> list[Expr]:
        """Those of the polynomial, or with the sign −1 those of its inverse."""
        content, parts = polynomial.factor()
        parts = [(self.ring.constant(content), 1), *parts]
        return [self.formula(part) ** (sign * int(power)) for part, power in parts]


@lru_cache(maxsize=64)
def _field(radicands: tuple[Expr, ...], others: tuple[Expr, ...]) -> _Field:
    return _Field(radicands, others)


class Irrational:
    """It is never a fraction, and so never 0."""

    def __init__(self, above: FlintPolynomial, below: FlintPolynomial, field: _Field) -> None:
        self.above, self.below, self.field = above, below, field

    def __add__(self, other: ExactNumber) -> ExactNumber:
        above, below = self.field.parts(other)
        common = self.below.gcd(below)
        mine, theirs = self.below / common, below / common
        return self.field.quotient(self.above * theirs + above * mine, mine * below)

    def __mul__(self, other: ExactNumber) -> ExactNumber:
        above, below = self.field.parts(other)
        return self.field.quotient(self.above * above, self.below * below)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> ExactNumber:
        return Irrational(-self.above, self.below, self.field)

    def __sub__(self, other: ExactNumber) -> ExactNumber:
        return self + -other

    def __rsub__(self, other: ExactNumber) -> ExactNumber:
        return -self + other

    def __truediv__(self, other: ExactNumber) -> ExactNumber:
        return self * (Fraction(1) / other)

    def __rtruediv__(self, other: ExactNumber) -> ExactNumber:
        return self.field.quotient(self.below, self.above) * other

    def __pow__(self, power: int) -> ExactNumber:
        return prod([self if power > 0 else 1 / self] * abs(power), start=Fraction(1))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Irrational):
            return False
        return bool(self.above == other.above and self.below == other.below)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((*self.above.coeffs(), *self.above.monoms(), *self.below.coeffs()))

    def __reduce__(self) -> tuple[Any, ...]:
        """FLINT's polynomials cannot be sent to a worker as they are."""
        return _rebuilt, (self.above.to_dict(), self.below.to_dict(), self.field)


def _rebuilt(above: dict[Any, Any], below: dict[Any, Any], field: _Field) -> Irrational:
    return Irrational(field.ring.from_dict(above), field.ring.from_dict(below), field)


def _factors(radicand: Expr) -> list[Expr]:
    """√6 is √2 √3, or else the three roots would pass for independent."""
    import sympy

    if not radicand.is_Integer:
        return [radicand]
    return list(map(sympy.Integer, sympy.factorint(radicand, _SMALL_PRIMES, multiple=True)))


def as_numbers(formulas: Sequence[Expr]) -> list[ExactNumber]:
    """All in one field, so that they can be added and multiplied.

    >>> from sympy import sqrt
    >>> two, three, six = as_numbers([sqrt(2), sqrt(3), sqrt(6)])
    >>> two * three / six, as_formula(1 / (1 + two))
    (Fraction(1, 1), -1 + sqrt(2))
    """
    import sympy

    radicands: dict[Expr, None] = {}
    others: dict[Expr, None] = {}

    def collect(formula: Expr) -> None:
        if formula.is_Add or formula.is_Mul or (formula.is_Pow and formula.exp.is_Integer):
            for part in formula.args:
                collect(part)
        elif formula.is_Pow and formula.exp.is_Rational and formula.exp.q == 2:
            collect(formula.base)
            radicands.update(dict.fromkeys(_factors(formula.base)))
        elif formula is sympy.I:
            radicands[sympy.S.NegativeOne] = None
        elif not formula.is_Number:
            others[formula] = None

    formulas = list(map(sympy.sympify, formulas))
    for formula in formulas:
        collect(formula)
    return list(map(_field(tuple(reversed(radicands)), tuple(others)).number, formulas))


def as_formula(number: ExactNumber, *, factored: bool = False) -> Expr:
    import sympy

    if not isinstance(number, Irrational):
        return sympy.Rational(int(number.numerator), int(number.denominator))
    field = number.field
    if not (factored and any(formula.free_symbols for formula in field.formulas)):
        return field.formula(number.above) / field.formula(number.below)
    return sympy.Mul(*field.factors(number.above, 1), *field.factors(number.below, -1))
