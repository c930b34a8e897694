"""Dynamics at a point without diagrams, from the generator L = ∂² − (φ + Σ g φ^{d−1}) ∂.

In units of 1/m², the mean of a polynomial f(φ) a time x later is the polynomial e^{xL} f. So go
from the latest leg to the earliest: multiply by φ at a leg, differentiate where a force acts, and
evolve in between. At the start, φ = 0. Order by order, a coefficient is a sum of terms x^j e^{−rx}.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from feyn2stoch.diagrams.graphs.content import Content, half_edges_of, order_of, with_one_less

Gaps = tuple[int, ...]
"""The j and r of each gap between times that lies behind, which stand for Π x^j e^{−rx}."""

Motion = dict[tuple[Gaps, int], dict[int, Fraction]]
"""A coefficient within a gap: for each factor from earlier gaps and each r, a polynomial in x."""


class Monomial(NamedTuple):
    """φ^degree, times the couplings that `content` counts."""

    content: Content
    degree: int


Polynomial = dict[Monomial, dict[Gaps, Fraction]]


def mean_of_legs(
    groups: Sequence[Sequence[int]], contents: Iterable[Content], *, response: bool, endless: bool
) -> dict[Content, dict[Gaps, Fraction]]:
    """`groups` has the legs at each time, from the latest down. The past may be `endless`."""
    needed = _with_their_parts(contents)
    polynomial: Polynomial = {Monomial((), 0): {(): Fraction(1)}}
    for gap, legs in enumerate(groups, 1):
        for leg in legs:
            is_forced = response and leg == 1
            polynomial = _derivative(polynomial) if is_forced else _times_phi(polynomial)
        polynomial = _evolved(polynomial, needed, forever=endless and gap == len(groups))
    return {content: terms for (content, degree), terms in polynomial.items() if degree == 0}


def _with_their_parts(contents: Iterable[Content]) -> list[Content]:
    found, waiting = set(), list(contents)
    while waiting:
        if (content := waiting.pop()) not in found:
            found.add(content)
            waiting += [with_one_less(content, kind) for kind, _ in content]
    return sorted(found, key=order_of)


def _times_phi(polynomial: Polynomial) -> Polynomial:
    return {Monomial(content, n + 1): terms for (content, n), terms in polynomial.items()}


def _derivative(polynomial: Polynomial) -> Polynomial:
    return {
        Monomial(content, n - 1): {gaps: n * c for gaps, c in terms.items()}
        for (content, n), terms in polynomial.items()
        if n
    }


def _evolved(initial: Polynomial, contents: list[Content], *, forever: bool) -> Polynomial:
    """The coefficient of φ^n decays at the rate n. The noise and each vertex feed it."""
    motions: dict[Monomial, Motion] = {}
    highest = max((monomial.degree for monomial in initial), default=0)
    for content in contents:
        for n in range(highest + half_edges_of(content) - 2 * order_of(content), -1, -1):
            feeders = [((n + 2) * (n + 1), Monomial(content, n + 2))]
            for kind, _ in content:
                degree = n - len(kind) + 2
                feeders.append((degree, Monomial(with_one_less(content, kind), degree)))
            source: Motion = defaultdict(lambda: defaultdict(Fraction))
            for factor, feeder in feeders:
                for key, powers in motions.get(feeder, {}).items() if factor else ():
                    for j, c in powers.items():
                        source[key][j] += factor * c
            here = Monomial(content, n)
            motions[here] = _relaxed(n, initial.get(here, {}), source)
    return {monomial: _at_end(motion, forever) for monomial, motion in motions.items() if motion}


def _relaxed(rate: int, initial: dict[Gaps, Fraction], source: Motion) -> Motion:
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
