"""An amplitude as data: a coefficient, integrations and factors. The printers share it.

A symbol is a string such as `z1`, `z_0` or `z1__2`. Its letters are the stem, the digits or the
text after one underscore are a subscript, and digits after two underscores are a superscript.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import reduce
from math import gcd
from operator import and_
from typing import Any, Literal, NamedTuple


class Integration(NamedTuple):
    """Over all space, a loop's momentum or frequency, or the times from `start` to `upper`."""

    variable: str
    over: Literal["space", "time", "momentum", "frequency"]
    upper: str = ""
    start: str = "-oo"

    @property
    def is_of_a_loop(self) -> bool:
        """Programs get the integrand of these, with their variables as symbols."""
        return self.over in ("momentum", "frequency")


@dataclass(frozen=True)
class Function:
    """The covariance C(x, y), a kernel V(x¹, …), the noise ξ(t, x), and the like.

    With no argument it is a constant, such as a coupling. `derivatives` counts primes. In a theory
    of several fields, `fields` has the one that it belongs to, or the two that it mixes.
    """

    name: str
    arguments: tuple[str, ...] = ()
    derivatives: int | None = None
    fields: tuple[str, ...] = ()

    @property
    def plain_name(self) -> str:
        """The name for SymPy, such as V2 for V″."""
        name = self.name if self.derivatives is None else f"{self.name}{self.derivatives}"
        return with_fields(name, self.fields)


def with_fields(name: str, fields: tuple[str, ...]) -> str:
    """
    >>> with_fields("C", ("phi", "conj(psi)"))
    'C_phi_psibar'
    """
    return "_".join([name, *(f.replace("conj(", "").replace(")", "bar") for f in fields)])


@dataclass(frozen=True)
class Parameter:
    """A formula in the symbols of a user's action, with its text for each printer's `language`."""

    texts: tuple[str, ...]
    expression: Any = field(compare=False)


@dataclass(frozen=True)
class Propagator:
    """A tree edge e^{−uA}, or a noise edge e^{−uA}/A, from x to y.

    Here u = later − earlier, or its absolute value if the two times are not `ordered`. In an
    equation it may have a `momentum` in place of x and y, or neither.
    """

    noise: bool
    later: str
    earlier: str
    x: str
    y: str
    ordered: bool = True
    fields: tuple[str, ...] = ()
    momentum: NamedMomentum | None = None

    @property
    def plain_name(self) -> str:
        return with_fields("K" if self.noise else "H", self.fields)


def tree_line(later: str, earlier: str, x: str, y: str) -> Propagator:
    return Propagator(noise=False, later=later, earlier=earlier, x=x, y=y)


NamedMomentum = tuple[tuple[str, int], ...]
"""A sum of momenta, each with its sign. A name such as `s1*p` has the variables of slopes too."""


@dataclass(frozen=True)
class Stiff:
    """The square of a momentum, times a field's stiffness."""

    stiffness: Parameter
    momentum: NamedMomentum


Rate = str | NamedMomentum | Parameter | Stiff


@dataclass(frozen=True)
class Denominator:
    """One over a sum a of rates, each with a count: a symbol, or the square of a momentum.

    With a `frequency` ω it is 1/(a − iω), or for `noise` 1/(ω² + a²).
    """

    terms: tuple[tuple[Rate, int], ...]
    frequency: NamedMomentum = ()
    noise: bool = False


@dataclass(frozen=True)
class Sum:
    """Each product has a whole coefficient."""

    terms: tuple[tuple[Product, int], ...]


class Square(NamedTuple):
    momentum: NamedMomentum


class SignedQuotient(NamedTuple):
    """± Π above / below. A factor is a number, a symbol, a square, or a sum in brackets."""

    above: tuple[int | str | Square | Parameter | Algebra, ...]
    below: int | str | Algebra = 1
    negative: bool = False


class Algebra(NamedTuple):
    """A sum of terms. People and programs get spaces around its signs, unless it is `tight`."""

    terms: tuple[SignedQuotient, ...]
    tight: bool = False


def monomial(*factors: int | str | Square | Parameter | Algebra) -> Algebra:
    return Algebra((SignedQuotient(factors),))


@dataclass(frozen=True)
class Applied:
    """exp(x), the power x^y, or the step θ(x − |y|).

    People read the `short` arguments, if there are any. Those hold the letters U and F, for the
    polynomials `symanzik`.
    """

    name: Literal["exp", "power", "step"]
    arguments: tuple[Algebra, ...]
    short: tuple[Algebra, ...] = ()
    symanzik: tuple[Algebra, Algebra] | None = None


Factor = Function | Parameter | Propagator | Denominator | Sum | Applied
Product = tuple[tuple[Factor, int], ...]
"""Factors with their powers."""


def gathered(factors: Iterable[Factor]) -> Product:
    return tuple(Counter(factors).items())


def added(terms: Iterable[tuple[Product, int]]) -> tuple[int, Product]:
    """A sum as a number times a product. Equal terms are added, and common factors taken out."""
    written: dict[frozenset[tuple[Factor, int]], Product] = {}
    counts: Counter[Product] = Counter()
    for product, count in terms:
        counts[written.setdefault(frozenset(product), product)] += count
    kept = [(Counter(dict(product)), count) for product, count in counts.items() if count]
    if not kept:
        return 0, ()
    common = reduce(and_, (powers for powers, _ in kept))
    if len(kept) == 1:
        return kept[0][1], tuple(common.items())
    number = gcd(*(count for _, count in kept))
    rest = Sum(tuple((tuple((powers - common).items()), n // number) for powers, n in kept))
    return number, (*common.items(), (rest, 1))


class Slope(NamedTuple):
    """Keeps the terms in p² and in iW of the subgraph with these `edges`.

    If the factors have a `variable` s for it, those are the terms in s and in s², at s = 1.
    """

    edges: tuple[str, ...]
    variable: str = ""


@dataclass(frozen=True)
class Formula:
    """coefficient × constants × ∫ factors, plus any `further` terms with other integrals."""

    coefficient: Fraction
    constants: Product = ()
    integrations: tuple[Integration, ...] = ()
    factors: Product = ()
    further: tuple[Formula, ...] = ()
    slopes: tuple[Slope, ...] = ()
    """They act on the factors, the first one first."""
