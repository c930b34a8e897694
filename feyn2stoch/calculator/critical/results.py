"""The result of `exponents`."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from feyn2stoch.runtime.calculated import Calculated

SERIES = ("beta", "eta", "inverse_nu", "z")
ESTIMATES = ("fixed_point", "eta", "nu", "omega", "z")


@dataclass(frozen=True)
class Estimate:
    """`error` holds both the sampling and the truncation of the series."""

    value: float
    error: float


@dataclass(frozen=True)
class CriticalModel:
    """One value of N. A series lists the coefficients of u⁰, u¹, ….

    `estimates` is empty if beta shows no zero.
    """

    components: int
    series: dict[str, tuple[float, ...]]
    series_errors: dict[str, tuple[float, ...]]
    estimates: dict[str, Estimate]
    _course: Course = field(repr=False, compare=False)


class Course(NamedTuple):
    """For the plot: the estimates at each number of loops, and (u, beta, its error) on a grid."""

    by_loops: dict[int, dict[str, Estimate]]
    beta: list[tuple[float, float, float]]


def course_of(model: CriticalModel) -> Course:
    return model._course  # noqa: SLF001


@dataclass(frozen=True)
class Exponents(Calculated):
    """There is one of `models` for each number of components."""

    dim: Fraction
    loops: int
    models: tuple[CriticalModel, ...]
    notes: tuple[str, ...] = ()
