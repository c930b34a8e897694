"""What a diagram can be worth. Each kind of value adds up, and scales by a fraction."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from fractions import Fraction
from math import hypot
from typing import TYPE_CHECKING, Generic, Protocol, Self, TypeAlias, TypeVar

if TYPE_CHECKING:
    from sympy import Expr

Exact: TypeAlias = "Fraction | Expr"
Key = TypeVar("Key", bound=Hashable)


class Linear(Protocol):
    def __add__(self, other: Self) -> Self: ...

    def __mul__(self, factor: Fraction) -> Self: ...


@dataclass(frozen=True)
class Plain:
    """Just a number."""

    number: Fraction | float

    def __add__(self, other: Plain) -> Plain:
        return Plain(self.number + other.number)

    def __mul__(self, factor: Fraction) -> Plain:
        return Plain(self.number * factor)


@dataclass(frozen=True)
class Sampled:
    """A mean, and the shift that one standard error of each independent source gives it.

    So a source that enters twice is counted right.
    """

    mean: float
    shifts: dict[Hashable, float]

    @property
    def error(self) -> float:
        return hypot(*self.shifts.values())

    def __add__(self, other: Sampled) -> Sampled:
        shifts = dict(self.shifts)
        for source, shift in other.shifts.items():
            shifts[source] = shifts.get(source, 0) + shift
        return Sampled(self.mean + other.mean, shifts)

    def __mul__(self, factor: Fraction) -> Sampled:
        shifts = {source: shift * factor for source, shift in self.shifts.items()}
        return Sampled(self.mean * factor, shifts)


@dataclass(frozen=True)
class Combination(Generic[Key]):
    """Exact coefficients of functions that only the model knows, such as the powers of N."""

    terms: dict[Key, Fraction]

    def __add__(self, other: Combination[Key]) -> Combination[Key]:
        terms = dict(self.terms)
        for key, coefficient in other.terms.items():
            terms[key] = terms.get(key, 0) + coefficient
        return Combination(terms)

    def __mul__(self, factor: Fraction) -> Combination[Key]:
        return Combination({key: coefficient * factor for key, coefficient in self.terms.items()})


Finished: TypeAlias = "Fraction | Expr | float | Sampled"
"""A value as the user gets it."""


def single(key: Key, coefficient: Fraction | int = 1) -> Combination[Key]:
    return Combination({key: Fraction(coefficient)})


def simplest(value: Exact) -> Exact:
    """Turn a SymPy number that is rational into a Fraction."""
    if isinstance(value, Fraction) or not value.is_Rational:
        return value
    return Fraction(value.p, value.q)
