"""Numbers that carry the first terms of their Taylor series, so that formulas need no derivatives.

A `Jet` is a polynomial in ε, cut off after some power, and in *marks*, whose squares are 0. Put
x + t into a function, where t is a mark, and the coefficient of t in the result is its slope at x.

>>> t = Jet.mark(0)
>>> ((2 + t) ** 3).coefficient(marks=1), exp(3 * Jet.epsilon(top=2)).coefficient(power=2)
(12.0, 4.5)
"""

from __future__ import annotations

from collections.abc import Callable
from math import factorial, prod
from typing import TypeAlias

import numpy as np

from feyn2stoch.integration.tape import Real, apply

JetOrReal: TypeAlias = "Jet | Real"


class Jet:
    """`terms` has the coefficient of each power of ε, up to `top`, and set of marks, as bits."""

    __slots__ = ("terms", "top")

    def __init__(self, terms: dict[tuple[int, int], Real], top: int = 0) -> None:
        self.terms, self.top = {key: c for key, c in terms.items() if c != 0}, top

    @staticmethod
    def of(number: JetOrReal) -> Jet:
        return number if isinstance(number, Jet) else Jet({(0, 0): number})

    @staticmethod
    def epsilon(top: int) -> Jet:
        return Jet({(1, 0): 1.0} if top else {}, top)

    @staticmethod
    def mark(number: int) -> Jet:
        return Jet({(0, 1 << number): 1.0})

    def coefficient(self, power: int = 0, marks: int = 0) -> Real:
        return self.terms.get((power, marks), 0.0)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Jet) and self.terms == other.terms

    def __hash__(self) -> int:
        return hash(frozenset(self.terms.items()))

    def __add__(self, other: JetOrReal) -> Jet:
        other, terms = Jet.of(other), dict(self.terms)
        for key, c in other.terms.items():
            terms[key] = terms.get(key, 0.0) + c
        return Jet(terms, max(self.top, other.top))

    def __sub__(self, other: JetOrReal) -> Jet:
        other, terms = Jet.of(other), dict(self.terms)
        for key, c in other.terms.items():
            terms[key] = terms.get(key, 0.0) - c
        return Jet(terms, max(self.top, other.top))

    def __mul__(self, other: JetOrReal) -> Jet:
        other = Jet.of(other)
        top, terms = max(self.top, other.top), dict[tuple[int, int], Real]()
        for (power, marks), first in self.terms.items():
            for (other_power, other_marks), second in other.terms.items():
                if power + other_power <= top and not marks & other_marks:
                    key = power + other_power, marks | other_marks
                    terms[key] = terms.get(key, 0.0) + first * second
        return Jet(terms, top)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: Real) -> Jet:
        return Jet.of(other) - self

    def __neg__(self) -> Jet:
        return 0.0 - self

    def __truediv__(self, other: JetOrReal) -> Jet:
        return self * Jet.of(other) ** -1

    def __rtruediv__(self, other: Real) -> Jet:
        return self**-1 * other

    def __pow__(self, exponent: Jet | float) -> Jet:
        if isinstance(exponent, Jet):
            plain = exponent.coefficient()
            assert isinstance(plain, float | int)
            return self**plain * exp((exponent - plain) * log(self))
        x = self.coefficient()
        return self.through(lambda n: prod(exponent - i for i in range(n)) * x ** (exponent - n))

    def through(self, derivative: Callable[[int], Real]) -> Jet:
        """A function of this number, from its n-th derivatives at the constant term."""
        rest = self - self.coefficient()
        total, power, n = Jet({(0, 0): derivative(0)}, self.top), rest, 1
        while power.terms:
            total += power * (derivative(n) * (1 / factorial(n)))
            power, n = power * rest, n + 1
        return total


def exp(number: JetOrReal) -> Jet:
    value = apply(np.exp, Jet.of(number).coefficient())
    return Jet.of(number).through(lambda n: value)


def log(number: JetOrReal) -> Jet:
    x = Jet.of(number).coefficient()
    return Jet.of(number).through(
        lambda n: (-1) ** (n - 1) * factorial(n - 1) * x**-n if n else apply(np.log, x)
    )
