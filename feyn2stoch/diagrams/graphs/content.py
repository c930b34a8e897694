"""The vertex content of a diagram: how many internal vertices it has of each kind."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from math import factorial, prod

Kind = tuple[int, ...]
"""A kind of vertex: the field on each of its half-edges, in rising order. φ⁴ is (0, 0, 0, 0)."""

Content = tuple[tuple[Kind, int], ...]
"""Pairs (kind, count) by rising valence, with no zero count."""


def power(valence: int) -> Kind:
    """That power of the first field."""
    return (0,) * valence


def content_of(kinds: Iterable[Kind]) -> Content:
    """
    >>> content_of([(0, 0, 1), (1,), (0, 0, 1)])
    (((1,), 1), ((0, 0, 1), 2))
    """
    return tuple(sorted(Counter(kinds).items(), key=lambda entry: (len(entry[0]), entry[0])))


def kinds_of(content: Content) -> list[Kind]:
    return [kind for kind, count in content for _ in range(count)]


def by_valence(content: Content) -> dict[int, int]:
    counts: dict[int, int] = {}
    for kind, count in content:
        counts[len(kind)] = counts.get(len(kind), 0) + count
    return counts


def shape_of(content: Content) -> Content:
    """Forget the fields."""
    return tuple((power(valence), count) for valence, count in by_valence(content).items())


def order_of(content: Content) -> int:
    return sum(count for _, count in content)


def half_edges_of(content: Content) -> int:
    return sum(len(kind) * count for kind, count in content)


def rotations(content: Content) -> int:
    """Count the ways to give every vertex a cyclic order: Π (d − 1)!."""
    return prod(factorial(len(kind) - 1) ** count for kind, count in content)


def relabelings(content: Content) -> int:
    """Count the Wick pairings that give one map: Π p! d^p."""
    return prod(factorial(count) * d**count for d, count in by_valence(content).items())


def contents(kinds: Sequence[Kind], order: int) -> Iterator[Content]:
    """List the contents of one order.

    >>> [by_valence(content) for content in contents([power(3), power(4)], 2)]
    [{3: 2}, {3: 1, 4: 1}, {4: 2}]
    """
    if order == 0:
        yield ()
        return
    for place, kind in enumerate(kinds):
        others = kinds[place + 1 :]
        for count in range(order, 0 if others else order - 1, -1):
            for rest in contents(others, order - count):
                yield ((kind, count), *rest)


def with_one_more(content: Content, kind: Kind) -> Content:
    return content_of([*kinds_of(content), kind])


def with_one_less(content: Content, kind: Kind) -> Content:
    return tuple((k, n - (k == kind)) for k, n in content if (k, n) != (kind, 1))


def with_their_parts(wanted: Iterable[Content]) -> list[Content]:
    """These contents and all that lie within them, by rising order."""
    found, waiting = set(), list(wanted)
    while waiting:
        if (content := waiting.pop()) not in found:
            found.add(content)
            waiting += [with_one_less(content, kind) for kind, _ in content]
    return sorted(found, key=order_of)
