"""What a diagram can be worth, besides a number. Each kind adds up, and scales by a fraction."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from fractions import Fraction
from math import hypot
from typing import Any


@dataclass(frozen=True)
class Sampled:
    """A mean with one standard error. Different diagrams are sampled independently."""

    mean: float
    error: float

    def __add__(self, other: Sampled) -> Sampled:
        return Sampled(self.mean + other.mean, hypot(self.error, other.error))

    def __mul__(self, factor: Fraction) -> Sampled:
        return Sampled(self.mean * factor, self.error * abs(factor))


@dataclass(frozen=True)
class Combination:
    """Exact coefficients of functions that only the model knows, such as the powers of N."""

    terms: dict[Any, Fraction]

    def __add__(self, other: Combination) -> Combination:
        terms = dict(self.terms)
        for key, coefficient in other.terms.items():
            terms[key] = terms.get(key, 0) + coefficient
        return Combination(terms)

    def __mul__(self, factor: Fraction) -> Combination:
        return Combination({key: coefficient * factor for key, coefficient in self.terms.items()})


def single(key: Hashable, coefficient: Fraction | int = 1) -> Combination:
    return Combination({key: Fraction(coefficient)})


def simplest(value: Any) -> Any:
    """Turn a SymPy number that is rational into a Fraction."""
    return Fraction(value.p, value.q) if getattr(value, "is_Rational", False) else value
