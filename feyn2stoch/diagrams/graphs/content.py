"""The vertex content of a diagram: how many internal vertices it has of each valence."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from math import factorial, prod

Content = tuple[tuple[int, int], ...]
"""Pairs (valence, count) by rising valence, with no zero count."""


def content_of(valences: Iterable[int]) -> Content:
    """Gather the valences of some vertices.

    >>> content_of([4, 3, 3])
    ((3, 2), (4, 1))
    """
    return tuple(sorted(Counter(valences).items()))


def valences_of(content: Content) -> list[int]:
    return [valence for valence, count in content for _ in range(count)]


def order_of(content: Content) -> int:
    return sum(count for _, count in content)


def half_edges_of(content: Content) -> int:
    return sum(valence * count for valence, count in content)


def rotations(content: Content) -> int:
    """Count the ways to give every vertex a cyclic order: Π (d − 1)!."""
    return prod(factorial(valence - 1) ** count for valence, count in content)


def relabelings(content: Content) -> int:
    """Count the Wick pairings that give one map: Π p! d^p."""
    return prod(factorial(count) * valence**count for valence, count in content)


def contents(valences: Sequence[int], order: int) -> Iterator[Content]:
    """List the contents of one order.

    >>> list(contents([3, 4], 2))
    [((3, 2),), ((3, 1), (4, 1)), ((4, 2),)]
    """
    if order == 0:
        yield ()
        return
    for place, valence in enumerate(valences):
        others = valences[place + 1 :]
        for count in range(order, 0 if others else order - 1, -1):
            for rest in contents(others, order - count):
                yield ((valence, count), *rest)


def with_one_less(content: Content, valence: int) -> Content:
    return tuple((d, n - (d == valence)) for d, n in content if (d, n) != (valence, 1))
