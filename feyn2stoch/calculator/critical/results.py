"""The result of `exponents`."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from feyn2stoch.runtime.results import Calculated

if TYPE_CHECKING:
    from sympy import Expr

ESTIMATES = ("fixed_point", "eta", "nu", "omega", "z")


def kind_of(name: str) -> str:
    """That of a series or an estimate, without its field or its number.

    >>> kind_of("eta_a"), kind_of("inverse_nu_2"), kind_of("fixed_point")
    ('eta', 'inverse_nu', 'fixed_point')
    """
    return "eta" if name.startswith(("eta_", "dimension_")) else re.sub("_[0-9]+$", "", name)


@dataclass(frozen=True)
class Estimate:
    """`error` holds both the sampling and the truncation of the series."""

    value: float
    error: float


@dataclass(frozen=True)
class CriticalModel:
    """One fixed point. A series lists the coefficients of u⁰, u¹, …, or of ε⁰, ε¹, ….

    That of O(N) has its `components`. That of a typed theory has the series of its `couplings`, and
    says if those are `real`, and if it is `stable` at small ε.
    """

    components: int | float | None
    series: dict[str, tuple[complex, ...]]
    series_errors: dict[str, tuple[float, ...]]
    estimates: dict[str, Estimate]
    _course: PlotData = field(repr=False, compare=False)
    couplings: dict[str, tuple[complex, ...]] | None = None
    coupling_errors: dict[str, tuple[float, ...]] | None = None
    real: bool | None = None
    stable: bool | None = None


class LargeOrders(NamedTuple):
    """What is known of a theory's series, to resum them.

    If it has a `growth_rate`, their terms in ε^k grow as k! (−rate)^k. O(N) has its `components`.
    """

    critical: Fraction
    first_loop_of_eta: int
    growth_rate: float | None = None
    components: Fraction | None = None


class PlotData(NamedTuple):
    """For the plots: the estimates at each number of loops, then (u, beta, its error) on a grid, or
    else the way to the estimates in other dimensions.
    """

    by_loops: dict[int, dict[str, Estimate]]
    beta: Sequence[tuple[float, float, float]] = ()
    by_dimension: Callable[[], dict[float, dict[str, Estimate]]] = dict


def course_of(model: CriticalModel) -> PlotData:
    return model._course  # noqa: SLF001


class BetaTerm(NamedTuple):
    """A power of ε counts as a loop. Up to one loop the coefficient is exact."""

    loops: int
    monomial: Expr
    coefficient: Expr | complex
    error: float = 0


class FlowData(NamedTuple):
    """For the text and the plot of a typed theory.

    At a fixed point each coupling goes as ε to its loop weight. A coupling that is a product of
    typed symbols has a short name here, and one of the `meanings`.
    """

    beta: Mapping[str, Sequence[BetaTerm]]
    loop_weights: Mapping[str, Expr]
    meanings: Mapping[str, Expr] = {}


@dataclass(frozen=True)
class PowerCounting:
    """That of an equation, in its critical dimension. A field scales as length^−dimension.

    The terms are those of its response action. `tuned` ones are 0 at the critical point.
    """

    z: int
    dimensions: dict[str, Fraction]
    marginal: tuple[str, ...]
    tuned: tuple[str, ...]
    irrelevant: tuple[str, ...]


@dataclass(frozen=True)
class Exponents(Calculated):
    """There is one of `models` for each number of components, or for each fixed point.

    `variable` is "u" or "epsilon". A typed theory has the `beta` of each coupling, and an equation
    also its `power_counting`.
    """

    dim: Fraction
    loops: int
    models: tuple[CriticalModel, ...]
    notes: tuple[str, ...] = ()
    variable: str = "u"
    theory: str = "phi4"
    critical_dim: int | Fraction = 4
    beta: dict[str, Expr] | None = None
    _flow: FlowData | None = field(default=None, repr=False, compare=False)
    power_counting: PowerCounting | None = None


def flow_data_of(result: Exponents) -> FlowData | None:
    return result._flow  # noqa: SLF001
