"""Terms of a response action for plane waves, as polynomials in their momenta and frequencies.

A momentum is a sum of the loop's k, whose square is 1, and the free ones p₁, p₂, … of the legs.
Each p comes with a factor t, so that the power of t counts the derivatives on the legs.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations_with_replacement
from math import factorial, prod
from typing import NamedTuple

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx
from sympy import Expr

from feyn2stoch.calculator.critical.equations.terms import ResponseTerm
from feyn2stoch.diagrams.graphs.content import Kind
from feyn2stoch.theory.shapes import Derivative

MomentumSum = tuple[int, ...]
"""How often it holds k, p₁, p₂, …. Its frequency is the same sum, without that of k."""


class Wave(NamedTuple):
    field: int
    momentum: MomentumSum


class VertexPart(NamedTuple):
    """One product of the p·p and of the frequencies, in the vertex of some fields."""

    kind: Kind
    order: int
    products: tuple[int, ...]
    frequencies: tuple[int, ...]

    @property
    def power_of_the_first(self) -> int:
        """That of p₁. The products start with p₁·p₁, p₁·p₂, …."""
        return self.products[0] + sum(self.products[: len(self.kind) - 1])


VertexParts = dict[VertexPart, Expr]


def opposite(momentum: MomentumSum) -> MomentumSum:
    return tuple(-n for n in momentum)


def total(*momenta: MomentumSum) -> MomentumSum:
    return tuple(map(sum, zip(*momenta)))


def legs_of(kind: Kind) -> list[Wave]:
    """The last has what the others leave."""
    free = [tuple(int(i == leg) for i in range(len(kind))) for leg in range(1, len(kind))]
    return list(map(Wave, kind, [*free, (0,) + (-1,) * len(free)]))


class WaveAlgebra:
    """The polynomials for so many legs, up to an `order` in t.

    Each of the `constants` that is no fraction has a variable of its own.
    """

    def __init__(
        self, terms: Iterable[ResponseTerm], legs: int, order: int, constants: Iterable[Expr] = ()
    ) -> None:
        self._terms: dict[Kind, list[ResponseTerm]] = defaultdict(list)
        for term in terms:
            self._terms[term.kind].append(term)
        coefficients = [t.coefficient for alike in self._terms.values() for t in alike]
        rests = {c.as_coeff_Mul(rational=True)[1] for c in (*coefficients, *constants)} - {1}
        self._constants, self._free = sorted(rests, key=str), legs - 1
        self._pairs = list(combinations_with_replacement(range(1, legs), 2))
        count = 1 + 2 * self._free + len(self._pairs) + len(rests)
        self._ring = fmpq_mpoly_ctx.get(tuple(f"x{i}" for i in range(count)), "lex")

        t, along_k, self._frequencies, products, named = self._parted(self._ring.gens())
        self._t, self._beyond, self._named = t[0], t[0] ** (order + 1), named
        self.zero = self._ring.constant(0)
        self._gram = {(0, 0): self._ring.constant(1)}
        for i, product in enumerate(along_k, 1):
            self._gram[0, i] = self._gram[i, 0] = self._t * product
        for (i, j), product in zip(self._pairs, products):
            self._gram[i, j] = self._gram[j, i] = self._t**2 * product
        self._dot, self._vertex = cache(self._new_dot), cache(self._new_vertex)

    def _parted(self, variables: Sequence[fmpq_mpoly]) -> Iterator[tuple[fmpq_mpoly, ...]]:
        """Into t, the k·p, the frequencies, the p·p and the constants."""
        start = 0
        for count in (1, self._free, self._free, len(self._pairs), len(self._constants)):
            yield tuple(variables[start : start + count])
            start += count

    def cut(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        return polynomial % self._beyond

    def constant(self, value: Expr) -> fmpq_mpoly:
        number, rest = value.as_coeff_Mul(rational=True)
        factor = self._gram[0, 0] if rest == 1 else self._named[self._constants.index(rest)]
        return factor * fmpq(int(number.p), int(number.q))

    def frequency(self, momentum: MomentumSum, z: int) -> fmpq_mpoly:
        """What ∂/∂t gives. It counts as z derivatives."""
        parts = (n * s for n, s in zip(momentum[1:], self._frequencies))
        return self.cut(self._t**z * sum(parts, self.zero))

    def has_a_vertex(self, fields: Iterable[int]) -> bool:
        return tuple(sorted(fields)) in self._terms

    def vertex(self, waves: Iterable[Wave]) -> fmpq_mpoly:
        """The derivative of the action by these waves, whose momenta add up to 0."""
        return self._vertex(tuple(sorted(waves)))

    def _new_vertex(self, waves: tuple[Wave, ...]) -> fmpq_mpoly:
        def value(derivative: Derivative) -> fmpq_mpoly:
            places = derivative.first, derivative.second or derivative.first
            return -self._dot(*(total(*(waves[i].momentum for i in part)) for part in places))

        kind, found = tuple(wave.field for wave in waves), self.zero
        for term in self._terms.get(kind, ()):
            for shape, number in term.shapes.items():
                found += prod(map(value, shape), start=self.constant(term.coefficient * number))
        return self.cut(found * prod(map(factorial, Counter(kind).values())))

    def _new_dot(self, first: MomentumSum, second: MomentumSum) -> fmpq_mpoly:
        pairs = self._gram.items()
        return sum((first[i] * second[j] * product for (i, j), product in pairs), self.zero)

    def averaged(self, polynomial: fmpq_mpoly, dimension: Fraction) -> fmpq_mpoly:
        """Over the directions of k. That pairs the p in all ways, over d (d + 2) (d + 4) …."""
        d, found = fmpq(dimension.numerator, dimension.denominator), self.zero

        @cache
        def pairings(legs: tuple[int, ...]) -> fmpq_mpoly:
            ways = (
                self._gram[legs[0], legs[n]] / self._t**2 * pairings(legs[1:n] + legs[n + 1 :])
                for n in range(1, len(legs))
            )
            return sum(ways, self.zero) / (d + len(legs) - 2) if legs else self._gram[0, 0]

        for powers, number in polynomial.terms():
            along_k = powers[1 : 1 + self._free]
            legs = tuple(i for i, power in enumerate(along_k, 1) for _ in range(power))
            if len(legs) % 2 == 0:
                rest = (powers[0], *[0] * self._free, *powers[1 + self._free :])
                found += self._ring.from_dict({rest: number}) * pairings(legs)
        return found

    def parts(self, kind: Kind, polynomial: fmpq_mpoly) -> VertexParts:
        """Of one that holds no k."""
        terms: dict[VertexPart, list[Expr]] = defaultdict(list)
        for powers, number in polynomial.terms():
            [order], _, frequencies, products, named = self._parted(list(map(int, powers)))
            constant = sympy.Mul(*map(sympy.Pow, self._constants, named))
            fraction = sympy.Rational(int(number.p), int(number.q))
            terms[VertexPart(kind, order, products, frequencies)].append(fraction * constant)
        sums = {part: sympy.cancel(sympy.Add(*each)) for part, each in terms.items()}
        return {part: value for part, value in sums.items() if value != 0}


def parts_of(terms: Sequence[ResponseTerm], first: int | None = None) -> VertexParts:
    """A field that comes `first` has the momentum p₁."""
    found: VertexParts = {}
    for kind in dict.fromkeys(term.kind for term in terms):
        alike = [term for term in terms if term.kind == kind]
        waves = WaveAlgebra(alike, len(kind), max(term.order for term in alike))
        legs = legs_of(tuple(sorted(kind, key=lambda field: field != first)))
        found |= waves.parts(kind, waves.vertex(legs))
    return found


def operator_table(terms: Sequence[ResponseTerm], *more: VertexParts) -> sympy.Matrix:
    """A column for the operator of each term, and then for some `more`."""
    columns = [parts_of([term._replace(coefficient=sympy.S.One)]) for term in terms]
    columns += more
    rows = sorted({part for column in columns for part in column})
    return sympy.Matrix([[column.get(row, 0) for column in columns] for row in rows])


def independent(terms: Sequence[ResponseTerm]) -> list[ResponseTerm]:
    """Those whose operator is no sum of earlier ones."""
    return [terms[n] for n in operator_table(terms).to_DM().rref()[1]]
