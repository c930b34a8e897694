"""Counts of maps, with no listing.

The first open half-edge is paired with one of the others, or with a fresh vertex, whose other
half-edges are then open. The maps are the ways to get from the legs to nothing open. With a
covariance on each line, this is the Schwinger–Dyson recursion of the theory in zero dimensions.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial
from itertools import count as count_up
from math import factorial, prod
from operator import add, le
from typing import Any

from feyn2stoch.diagrams.cumulants import cumulant
from feyn2stoch.diagrams.graphs.content import (
    Content,
    Kind,
    by_valence,
    half_edges_of,
    order_of,
    with_their_parts,
)
from feyn2stoch.diagrams.graphs.graph import Line
from feyn2stoch.diagrams.graphs.theory import Theory, arrangements, without
from feyn2stoch.runtime.progress import tracked

Powers = tuple[int, ...]
MapCounts = dict[Powers, Any]
"""Whole numbers, or sums of products of covariances."""

Open = tuple[int, ...]
"""The number of open half-edges with each field."""


@dataclass(frozen=True)
class Grading:
    """How counts are told apart: each kind of vertex adds its `steps` to their powers.

    Each edge counts with the `covariance` of its line.
    """

    steps: Mapping[Kind, Powers]
    within: Callable[[Powers], bool]
    covariance: Mapping[Line, Any]

    @property
    def zero(self) -> Powers:
        return (0,) * max(map(len, self.steps.values()), default=0)


def by_order(theory: Theory, order: int) -> Grading:
    steps = dict.fromkeys(theory.kinds, (1,))
    return Grading(steps, lambda powers: powers[0] <= order, dict.fromkeys(theory.lines, 1))


def by_content(
    kinds: Sequence[Kind], wanted: Iterable[Content], covariance: Mapping[Line, Any]
) -> Grading:
    steps = {kind: tuple(int(kind == other) for other in kinds) for kind in kinds}
    parts = {tuple(dict(part).get(kind, 0) for kind in kinds) for part in with_their_parts(wanted)}
    return Grading(steps, parts.__contains__, covariance)


def map_counts(grading: Grading, legs: Kind) -> MapCounts:
    """Count the maps that have a leg in every component. `legs` has their fields.

    >>> from feyn2stoch.diagrams.graphs.theory import of_powers
    >>> list(map_counts(by_order(of_powers([4]), 4), (0, 0)).values())
    [1, 3, 24, 297, 4896]
    """
    fields = range(1 + max(map(max, grading.covariance)))
    moves = cache(partial(_moves, grading))
    counts: MapCounts = {}
    level: dict[Powers, dict[Open, Any]] = {grading.zero: {tuple(map(legs.count, fields)): 1}}
    for _ in tracked("Orders of the recursion", count_up()):
        if not level:
            break
        following: dict[Powers, dict[Open, Any]] = defaultdict(lambda: defaultdict(int))
        for powers, ways in level.items():
            larger = {kind: tuple(map(add, powers, step)) for kind, step in grading.steps.items()}
            rows = {kind: following[p] for kind, p in larger.items() if grading.within(p)}
            by_size: dict[int, dict[Open, Any]] = defaultdict(lambda: defaultdict(int))
            for state, count in ways.items():
                by_size[sum(state)][state] = count
            for size in range(max(by_size, default=0), 0, -1):
                for state, count in by_size.get(size, {}).items():
                    for kind, after, factor in moves(state):
                        if kind is None:
                            by_size[size - 2][after] += factor * count
                        elif kind in rows:
                            rows[kind][after] += factor * count
            if closed := sum(by_size[0].values()):
                counts[powers] = closed
        level = following
    return counts


def _moves(grading: Grading, state: Open) -> list[tuple[Kind | None, Open, Any]]:
    """What the first open half-edge can meet: a kind of vertex, or None for another half-edge."""
    first = next(field for field, count in enumerate(state) if count)
    rest = [count - (field == first) for field, count in enumerate(state)]
    found: list[tuple[Kind | None, Open, Any]] = []
    for (start, end), covariance in grading.covariance.items():
        if start == first and rest[end]:
            fewer = tuple(count - (field == end) for field, count in enumerate(rest))
            found.append((None, fewer, covariance * rest[end]))
        for kind in grading.steps if start == first else ():
            if end in kind:
                others = without(kind, end)
                more = tuple(count + others.count(field) for field, count in enumerate(rest))
                found.append((kind, more, covariance * arrangements(others)))
    return found


def connected_counts(grading: Grading, legs: Kind) -> MapCounts:
    """The cumulants of the counts."""

    def times(first: Powers, second: Powers) -> Powers | None:
        powers = tuple(map(add, first, second))
        return powers if grading.within(powers) else None

    return cumulant(tuple(sorted(legs)), partial(map_counts, grading), times)


def vacuum_weights(grading: Grading) -> MapCounts:
    """The summed multiplicities of connected vacuum graphs, from g ∂ log Z = −g ⟨φ^d⟩ / d."""
    weights: MapCounts = defaultdict(Fraction)
    for kind, step in grading.steps.items():
        for smaller, count in map_counts(grading, kind).items():
            if grading.within(powers := tuple(map(add, smaller, step))):
                weights[powers] += count * Fraction(arrangements(kind), len(kind) * sum(powers))
    return weights


def summed_multiplicities(grading: Grading, legs: Kind, *, connected: bool) -> MapCounts:
    if not legs:
        return vacuum_weights(grading)
    counts = connected_counts(grading, legs) if connected else map_counts(grading, legs)
    return {powers: count * Fraction(1) for powers, count in counts.items()}


def count_maps(theory: Theory, shape: Content, legs: Kind, *, connected: bool) -> Fraction:
    """The summed multiplicities of the graphs that have the valences of `shape`."""
    counts = by_valence(shape)
    kinds = [kind for kind in theory.kinds if len(kind) in counts]
    steps = {kind: tuple(int(len(kind) == valence) for valence in counts) for kind in kinds}
    top = tuple(counts.values())
    grading = Grading(
        steps, lambda powers: all(map(le, powers, top)), dict.fromkeys(theory.lines, 1)
    )
    found = summed_multiplicities(grading, legs, connected=connected)
    return Fraction(found.get(top, 0))


def count_pairings(half_edges: int) -> int:
    return 0 if half_edges % 2 else prod(range(1, half_edges, 2))


def count_stochastic_maps(content: Content, legs: int) -> int:
    """Plane forests with one tree at each leg, times the matings of their leaves.

    >>> [count_stochastic_maps((((0, 0, 0, 0), p),), 2) for p in range(1, 4)]
    [6, 105, 3150]
    """
    order = order_of(content)
    leaves = legs + half_edges_of(content) - 2 * order
    if leaves < 0:  # more sources than can hang on the trees
        return 0
    alike = factorial(leaves) * prod(factorial(count) for count in by_valence(content).values())
    return legs * factorial(leaves + order - 1) // alike * count_pairings(leaves)
