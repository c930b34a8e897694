"""A number that came from sampling, and what each independent source of error does to it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from math import hypot, sqrt
from random import Random
from typing import Any, NamedTuple

from feyn2stoch.runtime.progress import tracked

_DRAWS = 12  # which give an error to 20%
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


def errors_by_draws(
    shifts: Sequence[Mapping[Hashable, Any]], moved: Callable[[list[Any]], Sequence[float]]
) -> list[float]:
    """Carry errors through a function that is far from linear, by drawing its arguments anew.

    `shifts` has what each source does to each argument. `moved` takes a change of each argument,
    and gives the change of each result. It is not called if nothing has an error.
    """
    random, sources = Random(0), dict.fromkeys(source for step in shifts for source in step)
    changes = []
    for _ in tracked("Errors", range(_DRAWS if sources else 0)):
        draw = {source: random.gauss() for source in sources}
        changes.append(moved([sum(s * draw[i] for i, s in step.items()) for step in shifts]))
    return [hypot(*column) / sqrt(_DRAWS) for column in zip(*changes)]
