"""The result of `exponents`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from feyn2stoch.runtime.results import Calculated

ESTIMATES = ("fixed_point", "eta", "nu", "omega", "z")


@dataclass(frozen=True)
class Estimate:
    """`error` holds both the sampling and the truncation of the series."""

    value: float
    error: float


@dataclass(frozen=True)
class CriticalModel:
    """One value of N. A series lists the coefficients of u⁰, u¹, …, or of ε⁰, ε¹, ….

    `estimates` is empty if there is no fixed point.
    """

    components: int | float
    series: dict[str, tuple[float, ...]]
    series_errors: dict[str, tuple[float, ...]]
    estimates: dict[str, Estimate]
    _course: PlotData = field(repr=False, compare=False)


class PlotData(NamedTuple):
    """For the plots: the estimates at each number of loops, then (u, beta, its error) on a grid, or
    else the way to the estimates in other dimensions.
    """

    by_loops: dict[int, dict[str, Estimate]]
    beta: Sequence[tuple[float, float, float]] = ()
    by_dimension: Callable[[], dict[float, dict[str, Estimate]]] = dict


def course_of(model: CriticalModel) -> PlotData:
    return model._course  # noqa: SLF001


@dataclass(frozen=True)
class Exponents(Calculated):
    """There is one of `models` for each number of components. `variable` is "u" or "epsilon"."""

    dim: Fraction
    loops: int
    models: tuple[CriticalModel, ...]
    notes: tuple[str, ...] = ()
    variable: str = "u"
    theory: str = "phi4"
