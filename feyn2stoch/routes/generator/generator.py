"""Dynamics without diagrams, from the generator L of a Langevin equation on a few variables.

The mean of a polynomial f a time x later is the polynomial e^{xL} f. So go from the latest leg to
the earliest: multiply by the field at a leg, differentiate where a force acts, and evolve in
between. Order by order, a coefficient is a sum of terms x^j e^{−rx}.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from operator import add, sub
from typing import NamedTuple

from feyn2stoch.diagrams.graphs.content import Kind
from feyn2stoch.models.exact import ExactNumber

Degrees = tuple[int, ...]
"""Those of the variables in a product, or of the couplings in a *grade*."""

Gaps = tuple[ExactNumber, ...]
"""The j and r of each gap between times that lies behind, which stand for Π x^j e^{−rx}."""

Evolution = dict[tuple[Gaps, ExactNumber], dict[int, ExactNumber]]
"""A coefficient within a gap: for each factor from earlier gaps and each r, a polynomial in x."""

GradedInTime = dict[Degrees, dict[Degrees, dict[Gaps, ExactNumber]]]
"""The coefficient of each grade and each product of the variables."""


class Move(NamedTuple):
    """factor × the product of the `children` × the derivative by each of the `parents`."""

    grade: Degrees
    parents: Kind
    children: Kind
    factor: ExactNumber

    def with_factor(self, factor: ExactNumber) -> "Move":
        return self._replace(factor=factor)

    def of(self, product: Degrees) -> tuple[int, Degrees]:
        """What it makes of a product, but for its factor."""
        powers, count = list(product), 1
        for a in self.parents:
            count *= powers[a]
            powers[a] -= 1
        for a in self.children:
            powers[a] += 1
        return count, tuple(powers)


def raised(grade: Degrees, by: Degrees) -> Degrees:
    return tuple(map(add, grade, by))


def lowered(grade: Degrees, by: Degrees) -> Degrees:
    return tuple(map(sub, grade, by))


class Generator:
    """The sum of the moves. Each of the `grades` comes after those below it, and the first is 0."""

    def __init__(self, moves: Iterable[Move], variables: int, grades: Sequence[Degrees]) -> None:
        self.grades, self.one = grades, (0,) * variables
        self._by_parent: list[list[Move]] = [[] for _ in range(variables)]
        for move in moves:
            self._by_parent[move.parents[0]].append(move)
        self._known: dict[Degrees, dict[tuple[Degrees, Degrees], ExactNumber]] = {}

    def of(self, product: Degrees) -> dict[tuple[Degrees, Degrees], ExactNumber]:
        """L of a product: the coefficient of each grade and product."""
        if product not in self._known:
            found: dict[tuple[Degrees, Degrees], ExactNumber] = defaultdict(int)
            for move in (t for moves, n in zip(self._by_parent, product) if n for t in moves):
                count, other = move.of(product)
                if count:
                    found[move.grade, other] += count * move.factor
            self._known[product] = {key: c for key, c in found.items() if c}
        return self._known[product]

    def through(self, legs: Sequence[Sequence[Sequence[Move]]], *, endless: bool) -> GradedInTime:
        """Give the polynomial at the start, which may lie in an `endless` past.

        `legs` has those at each time, from the latest down, each as a sum of moves. The linear
        drift of a variable may hold only itself and later ones.
        """
        polynomial: GradedInTime = {self.grades[0]: {self.one: {(): Fraction(1)}}}
        for gap, together in enumerate(legs, 1):
            for leg in together:
                polynomial = {g: _applied(leg, part) for g, part in polynomial.items()}
            polynomial = dict(self._evolved(polynomial, forever=endless and gap == len(legs)))
        return polynomial

    def _evolved(
        self, initial: GradedInTime, *, forever: bool
    ) -> Iterator[tuple[Degrees, dict[Degrees, dict[Gaps, ExactNumber]]]]:
        """A product decays at the sum of its rates, and feeds those that L makes of it."""
        fed: dict[Degrees, dict[Degrees, Evolution]] = {grade: {} for grade in self.grades}
        for grade in self.grades:
            start, found = initial.get(grade, {}), {}
            sources = fed[grade]
            sources |= {product: {} for product in start.keys() - sources}
            while sources:
                product = max(sources, key=lambda powers: (sum(powers), powers))
                images = dict(self.of(product))
                rate = -images.pop((self.grades[0], product), 0)
                evolution = _relaxed(rate, start.get(product, {}), sources.pop(product))
                for (step, other), factor in images.items():
                    if (higher := raised(grade, step)) in fed:
                        _feed(fed[higher].setdefault(other, {}), factor, evolution)
                found[product] = _at_end(evolution, forever)
            yield grade, found


def _applied(
    moves: Sequence[Move], polynomial: Mapping[Degrees, dict[Gaps, ExactNumber]]
) -> dict[Degrees, dict[Gaps, ExactNumber]]:
    found: dict[Degrees, dict[Gaps, ExactNumber]] = defaultdict(lambda: defaultdict(Fraction))
    for product, coefficients in polynomial.items():
        for move in moves:
            count, other = move.of(product)
            for gaps, c in coefficients.items() if count else ():
                found[other][gaps] += count * move.factor * c
    return found


def _feed(source: Evolution, factor: int, evolution: Evolution) -> None:
    for key, powers in evolution.items():
        total = source.setdefault(key, {})
        for j, c in powers.items():
            total[j] = total.get(j, 0) + factor * c


def _relaxed(rate: ExactNumber, initial: dict[Gaps, ExactNumber], source: Evolution) -> Evolution:
    """Solve y′ + rate × y = source. For P e^{−rx} try Q e^{−rx}, so that Q′ + (rate − r) Q = P."""
    evolution: Evolution = {}
    left = defaultdict(Fraction, initial)  # what the free decay has to supply at x = 0
    for (gaps, r), powers in source.items():
        if r == rate:
            evolution[gaps, r] = {j + 1: c / (j + 1) for j, c in powers.items()}
            continue
        solution: dict[int, Fraction] = {}
        for j in range(max(powers), -1, -1):
            from_above = (j + 1) * solution.get(j + 1, Fraction(0))
            solution[j] = (powers.get(j, 0) - from_above) / (rate - r)
        evolution[gaps, r] = solution
        left[gaps] -= solution[0]
    for gaps, c in left.items():
        evolution.setdefault((gaps, rate), {})[0] = c
    return evolution


def _at_end(evolution: Evolution, forever: bool) -> dict[Gaps, Fraction]:
    return {
        (*gaps, j, r): c
        for (gaps, r), powers in evolution.items()
        for j, c in powers.items()
        if c and not (forever and r)
    }
