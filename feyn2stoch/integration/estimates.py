"""A number that came from sampling, and what each independent source of error does to it."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from math import hypot
from typing import NamedTuple

_MAY_BE_ZERO = 4  # standard errors
_SMALL_PART = 0.1


@dataclass(frozen=True)
class Sampled:
    """A mean, and the shift that one standard error of each independent source gives it.

    So a source that enters twice is counted right.
    """

    mean: complex
    shifts: dict[Hashable, complex]

    @property
    def error(self) -> float:
        return hypot(*map(abs, self.shifts.values()))

    @property
    def real(self) -> Sampled:
        return Sampled(self.mean.real, {source: s.real for source, s in self.shifts.items()})

    def __add__(self, other: Sampled) -> Sampled:
        shifts = dict(self.shifts)
        for source, shift in other.shifts.items():
            shifts[source] = shifts.get(source, 0) + shift
        return Sampled(self.mean + other.mean, shifts)

    def __mul__(self, factor: complex) -> Sampled:
        shifts = {source: shift * factor for source, shift in self.shifts.items()}
        return Sampled(self.mean * factor, shifts)


class ErrorSource(NamedTuple):
    """One independent error of the integral with this `number`. Only a `sampled` one can shrink."""

    number: int
    part: int
    sampled: bool = True


class Goal(NamedTuple):
    """A result that is wanted to the relative error `precision`, as three standard errors.

    Its parts, whose sizes add up to `size`, may cancel. While it cannot be told from 0, it is
    wanted to that precision of a small part of the size.
    """

    estimate: Sampled
    precision: float
    size: float = 0

    @property
    def wanted_error(self) -> float:
        scale = abs(self.estimate.mean)
        if scale < _MAY_BE_ZERO * self.estimate.error:
            scale = max(scale, self.size * _SMALL_PART)
        return self.precision * scale / 3
