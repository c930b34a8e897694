"""Dynamics at a point without diagrams, from the generator L = Σ (∂_ā − ∂S/∂ā) ∂_a.

In units of 1/m², the mean of a polynomial f(φ) a time x later is the polynomial e^{xL} f. So go
from the latest leg to the earliest: multiply by φ at a leg, differentiate where a force acts, and
evolve in between. At the start, φ has its initial value. Order by order, a coefficient is a sum of
terms x^j e^{−rx}. No fields may mix.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from feyn2stoch.diagrams.graphs.content import (
    Content,
    Kind,
    content_of,
    kinds_of,
    with_one_less,
    with_their_parts,
)
from feyn2stoch.diagrams.graphs.theory import Theory, arrangements, without
from feyn2stoch.models.exact import Number
from feyn2stoch.models.free import Free

Gaps = tuple[Number, ...]
"""The j and r of each gap between times that lies behind, which stand for Π x^j e^{−rx}."""

Motion = dict[tuple[Gaps, Number], dict[int, Number]]
"""A coefficient within a gap: for each factor from earlier gaps and each r, a polynomial in x."""

Polynomial = dict[Content, dict[Kind, dict[Gaps, Number]]]
"""The coefficient of each product of couplings and of fields."""


class Generator:
    def __init__(self, theory: Theory, free: Free, contents: Iterable[Content]) -> None:
        self._conjugates, self._first_initial = theory.conjugates, min(theory.initial, default=0)
        self._rates = {a: free.masses[modes[0][0]] for (a, _), modes in free.weights.items()}
        moving = (
            tuple(p for p in content if p[0][0] not in theory.initial) for content in contents
        )
        self._contents = with_their_parts(moving)

    def mean_of_legs(
        self, groups: Sequence[Sequence[int]], fields: Kind, *, response: bool, endless: bool
    ) -> dict[Content, dict[Gaps, Number]]:
        """`groups` has the legs at each time, from the latest down. The past may be `endless`."""
        polynomial: Polynomial = {(): {(): {(): Fraction(1)}}}
        for gap, legs in enumerate(groups, 1):
            for leg in legs:
                if response and leg == 1:
                    polynomial = _derivative(polynomial, self._conjugates[fields[leg]])
                else:
                    polynomial = _times(polynomial, fields[leg])
            polynomial = self._evolved(polynomial, forever=endless and gap == len(groups))
        means = {}
        for content, by_product in polynomial.items():
            for product, terms in by_product.items():
                if (
                    self._first_initial or not product
                ):  # each field that is left is an initial value
                    values = [(self._first_initial + self._conjugates[a],) for a in product]
                    means[content_of([*kinds_of(content), *values])] = terms
        return means

    def _evolved(self, initial: Polynomial, *, forever: bool) -> Polynomial:
        """A product of fields decays at the sum of their rates. Vertices and noise feed it."""
        motions: dict[Content, dict[Kind, Motion]] = {}
        for content in self._contents:
            sources: dict[Kind, Motion] = {product: {} for product in initial.get(content, ())}
            for kind, _ in content:
                for product, motion in motions[with_one_less(content, kind)].items():
                    for factor, larger in self._by_a_vertex(product, kind):
                        _feed(sources.setdefault(larger, {}), factor, motion)
            motions[content] = found = {}
            while sources:
                product = max(sources, key=len)
                rate, start = sum(self._rates[a] for a in product), initial.get(content, {})
                found[product] = _relaxed(rate, start.get(product, {}), sources.pop(product))
                for factor, smaller in self._by_the_noise(product):
                    _feed(sources.setdefault(smaller, {}), factor, found[product])
        return {
            c: {p: _at_end(m, forever) for p, m in found.items()} for c, found in motions.items()
        }

    def _by_a_vertex(self, product: Kind, kind: Kind) -> Iterator[tuple[int, Kind]]:
        for a in set(product):
            if self._conjugates[a] in kind:
                others = without(kind, self._conjugates[a])
                larger = tuple(sorted(without(product, a) + others))
                yield product.count(a) * arrangements(others), larger

    def _by_the_noise(self, product: Kind) -> Iterator[tuple[int, Kind]]:
        for a in set(product):
            if (partner := self._conjugates[a]) in (rest := without(product, a)):
                yield product.count(a) * rest.count(partner), without(rest, partner)


def _feed(source: Motion, factor: int, motion: Motion) -> None:
    for key, powers in motion.items():
        total = source.setdefault(key, {})
        for j, c in powers.items():
            total[j] = total.get(j, 0) + factor * c


def _times(polynomial: Polynomial, field: int) -> Polynomial:
    return {
        content: {tuple(sorted((*product, field))): terms for product, terms in by_product.items()}
        for content, by_product in polynomial.items()
    }


def _derivative(polynomial: Polynomial, field: int) -> Polynomial:
    return {
        content: {
            without(product, field): {gaps: product.count(field) * c for gaps, c in terms.items()}
            for product, terms in by_product.items()
            if field in product
        }
        for content, by_product in polynomial.items()
    }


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
