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
from feyn2stoch.models.exact import Number

Powers = tuple[int, ...]
"""Those of the variables in a product, or of the couplings in a *grade*."""

Gaps = tuple[Number, ...]
"""The j and r of each gap between times that lies behind, which stand for Π x^j e^{−rx}."""

Motion = dict[tuple[Gaps, Number], dict[int, Number]]
"""A coefficient within a gap: for each factor from earlier gaps and each r, a polynomial in x."""

Polynomial = dict[Powers, dict[Powers, dict[Gaps, Number]]]
"""The coefficient of each grade and each product of the variables."""


class Term(NamedTuple):
    """factor × the product of the `children` × the derivative by each of the `parents`."""

    grade: Powers
    parents: Kind
    children: Kind
    factor: Number

    def of(self, product: Powers) -> tuple[int, Powers]:
        """What it makes of a product, but for its factor."""
        powers, count = list(product), 1
        for a in self.parents:
            count, powers[a] = count * powers[a], powers[a] - 1
        for a in self.children:
            powers[a] += 1
        return count, tuple(powers)


def lowered(grade: Powers, by: Powers) -> Powers:
    return tuple(map(sub, grade, by))


class Generator:
    """The sum of the terms. Each of the `grades` comes after those below it, and the first is 0."""

    def __init__(self, terms: Iterable[Term], variables: int, grades: Sequence[Powers]) -> None:
        self.grades, self.one = grades, (0,) * variables
        self._by_parent: list[list[Term]] = [[] for _ in range(variables)]
        for term in terms:
            self._by_parent[term.parents[0]].append(term)
        self._known: dict[Powers, dict[tuple[Powers, Powers], Number]] = {}

    def of(self, product: Powers) -> dict[tuple[Powers, Powers], Number]:
        """L of a product: the coefficient of each grade and product."""
        if product not in self._known:
            found: dict[tuple[Powers, Powers], Number] = defaultdict(int)
            for term in (t for terms, n in zip(self._by_parent, product) if n for t in terms):
                count, other = term.of(product)
                if count:
                    found[term.grade, other] += count * term.factor
            self._known[product] = {key: c for key, c in found.items() if c}
        return self._known[product]

    def through(self, legs: Sequence[Sequence[Sequence[Term]]], *, endless: bool) -> Polynomial:
        """Give the polynomial at the start, which may lie in an `endless` past.

        `legs` has those at each time, from the latest down, each as a sum of terms. The linear
        drift of a variable may hold only itself and later ones.
        """
        polynomial: Polynomial = {self.grades[0]: {self.one: {(): Fraction(1)}}}
        for gap, together in enumerate(legs, 1):
            for leg in together:
                polynomial = {g: _applied(leg, part) for g, part in polynomial.items()}
            polynomial = dict(self._evolved(polynomial, forever=endless and gap == len(legs)))
        return polynomial

    def _evolved(
        self, initial: Polynomial, *, forever: bool
    ) -> Iterator[tuple[Powers, dict[Powers, dict[Gaps, Number]]]]:
        """A product decays at the sum of its rates, and feeds those that L makes of it."""
        fed: dict[Powers, dict[Powers, Motion]] = {grade: {} for grade in self.grades}
        for grade in self.grades:
            start, found = initial.get(grade, {}), {}
            sources = fed[grade]
            sources |= {product: {} for product in start.keys() - sources}
            while sources:
                product = max(sources, key=lambda powers: (sum(powers), powers))
                images = dict(self.of(product))
                rate = -images.pop((self.grades[0], product), 0)
                motion = _relaxed(rate, start.get(product, {}), sources.pop(product))
                for (step, other), factor in images.items():
                    if (higher := tuple(map(add, grade, step))) in fed:
                        _feed(fed[higher].setdefault(other, {}), factor, motion)
                found[product] = _at_end(motion, forever)
            yield grade, found


def _applied(
    terms: Sequence[Term], polynomial: Mapping[Powers, dict[Gaps, Number]]
) -> dict[Powers, dict[Gaps, Number]]:
    found: dict[Powers, dict[Gaps, Number]] = defaultdict(lambda: defaultdict(Fraction))
    for product, coefficients in polynomial.items():
        for term in terms:
            count, other = term.of(product)
            for gaps, c in coefficients.items() if count else ():
                found[other][gaps] += count * term.factor * c
    return found


def _feed(source: Motion, factor: int, motion: Motion) -> None:
    for key, powers in motion.items():
        total = source.setdefault(key, {})
        for j, c in powers.items():
            total[j] = total.get(j, 0) + factor * c


def _relaxed(rate: Number, initial: dict[Gaps, Number], source: Motion) -> Motion:
    """Solve y′ + rate × y = source. For P e^{−rx} try Q e^{−rx}, so that Q′ + (rate − r) Q = P."""
    motion: Motion = {}
    left = defaultdict(Fraction, initial)  # what the free decay has to supply at x = 0
    for (gaps, r), powers in source.items():
        if r == rate:
            motion[gaps, r] = {j + 1: c / (j + 1) for j, c in powers.items()}
            continue
        solution: dict[int, Fraction] = {}
        for j in range(max(powers), -1, -1):
            from_above = (j + 1) * solution.get(j + 1, Fraction(0))
            solution[j] = (powers.get(j, 0) - from_above) / (rate - r)
        motion[gaps, r] = solution
        left[gaps] -= solution[0]
    for gaps, c in left.items():
        motion.setdefault((gaps, rate), {})[0] = c
    return motion


def _at_end(motion: Motion, forever: bool) -> dict[Gaps, Fraction]:
    return {
        (*gaps, j, r): c
        for (gaps, r), powers in motion.items()
        for j, c in powers.items()
        if c and not (forever and r)
    }
