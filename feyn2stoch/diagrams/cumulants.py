"""Cumulants from moments, for series of any kind."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Mapping
from functools import cache
from itertools import product
from math import comb, prod
from typing import Any, TypeVar

from feyn2stoch.runtime.progress import tracked

Leg = TypeVar("Leg", bound=Hashable)
Key = TypeVar("Key", bound=Hashable)


def cumulant(
    legs: tuple[Leg, ...],
    moment: Callable[[tuple[Leg, ...]], Mapping[Key, Any]],
    times: Callable[[Key, Key], Key | None],
) -> dict[Key, Any]:
    """The moment, less each way in which the first leg is joined to only some of the others.

    A series has a coefficient for each key. `times` gives the key of the product of two terms, or
    None if that lies beyond the series. Here is the variance of a die:

    >>> from fractions import Fraction
    >>> def moment(legs): return {0: Fraction(sum(x ** len(legs) for x in range(1, 7)), 6)}
    >>> cumulant(("x", "x"), moment, max)
    {0: Fraction(35, 12)}
    """
    moment_of = cache(moment)

    @cache
    def connected(legs: tuple[Leg, ...]) -> dict[Key, Any]:
        total, others = defaultdict(int, moment_of(legs)), Counter(legs[1:])
        for taken in product(*(range(count + 1) for count in others.values())):
            joined = Counter(dict(zip(others, taken)))
            if not (apart := tuple((others - joined).elements())):
                continue
            ways = prod(map(comb, others.values(), taken))
            piece, rest = connected((legs[0], *joined.elements())), moment_of(apart)
            for first, a in tracked("Connected parts", piece.items()):
                for second, b in rest.items():
                    if (key := times(first, second)) is not None:
                        total[key] -= ways * a * b
        return {key: coefficient for key, coefficient in total.items() if coefficient}

    return connected(legs)
