"""An amplitude as data: a coefficient, integrations and factors. The printers share it.

A symbol is a string such as `z1`, `z_0` or `z1__2`. Its letters are the stem, the digits or the
text after one underscore are a subscript, and digits after two underscores are a superscript.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple


class Integration(NamedTuple):
    """Over all space, over a loop momentum, or over the times from `start` to `upper`."""

    variable: str
    over: Literal["space", "time", "momentum"]
    upper: str = ""
    start: str = "-oo"


@dataclass(frozen=True)
class Function:
    """The covariance C(x, y), a kernel V(x¹, …), the noise ξ(t, x), and the like.

    With no argument it is a constant, such as a coupling. `derivatives` counts primes.
    """

    name: str
    arguments: tuple[str, ...] = ()
    derivatives: int | None = None

    @property
    def plain_name(self) -> str:
        """The name for SymPy, such as V2 for V″."""
        return self.name if self.derivatives is None else f"{self.name}{self.derivatives}"


@dataclass(frozen=True)
class Line:
    """A tree edge e^{−uA}, or a noise edge e^{−uA}/A, from x to y.

    Here u = later − earlier, or its absolute value if the two times are not `ordered`.
    """

    noise: bool
    later: str
    earlier: str
    x: str
    y: str
    ordered: bool = True


def tree_line(later: str, earlier: str, x: str, y: str) -> Line:
    return Line(noise=False, later=later, earlier=earlier, x=x, y=y)


Momentum = tuple[tuple[str, int], ...]
"""A sum of momenta, each with its sign."""


@dataclass(frozen=True)
class Denominator:
    """One over a sum of rates, each with a count: a symbol, or the square of a momentum."""

    terms: tuple[tuple[str | Momentum, int], ...]


@dataclass(frozen=True)
class Sum:
    products: tuple[Product, ...]


Factor = Function | Line | Denominator | Sum
Product = tuple[tuple[Factor, int], ...]
"""Factors with their powers."""


def gathered(factors: Iterable[Factor]) -> Product:
    return tuple(Counter(factors).items())


@dataclass(frozen=True)
class Formula:
    """coefficient × constants × ∫ factors."""

    coefficient: Fraction
    constants: Product = ()
    integrations: tuple[Integration, ...] = ()
    factors: Product = ()
