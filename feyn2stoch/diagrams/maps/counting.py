"""Counts of maps, with no listing.

The first of h open half-edges is paired with one of the h − 1 others, or with a fresh vertex of
valence d, which leaves h + d − 2 open. The maps are the ways to get from h = legs to h = 0. This
is the Schwinger–Dyson recursion of the theory in zero dimensions.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import count as count_up
from math import comb, factorial, prod
from operator import add

from feyn2stoch.diagrams.graphs.content import Content, Kind, by_valence, half_edges_of, order_of
from feyn2stoch.runtime.progress import tracked

Powers = tuple[int, ...]
MapCounts = dict[Powers, int]


@dataclass(frozen=True)
class Grading:
    """How counts are told apart: each kind of vertex adds its `steps` to their powers."""

    steps: dict[Kind, Powers]
    within: Callable[[Powers], bool]

    @property
    def zero(self) -> Powers:
        return (0,) * max(map(len, self.steps.values()), default=0)


def by_order(kinds: Sequence[Kind], order: int) -> Grading:
    return Grading(dict.fromkeys(kinds, (1,)), lambda powers: powers[0] <= order)


def by_content(kinds: Sequence[Kind], order: int) -> Grading:
    steps = {kind: tuple(int(kind == other) for other in kinds) for kind in kinds}
    return Grading(steps, lambda powers: sum(powers) <= order)


def up_to(content: Content) -> Grading:
    steps = by_content([kind for kind, _ in content], 0).steps
    return Grading(steps, lambda powers: all(p <= n for p, (_, n) in zip(powers, content)))


def map_counts(grading: Grading, legs: int) -> MapCounts:
    """Count the maps that have a leg in every component.

    >>> list(map_counts(by_order([(0, 0, 0, 0)], 4), 2).values())
    [1, 3, 24, 297, 4896]
    """
    counts: MapCounts = {}
    level = {grading.zero: [0] * legs + [1]}
    for _ in tracked("Orders of the recursion", count_up()):
        if not level:
            break
        following: dict[Powers, list[int]] = defaultdict(list)
        for powers, ways in level.items():
            for h in range(len(ways) - 1, 1, -1):
                ways[h - 2] += (h - 1) * ways[h]
            if ways[0]:
                counts[powers] = ways[0]
            for kind, step in grading.steps.items():
                if grading.within(larger := tuple(map(add, powers, step))):
                    row = following[larger]
                    row += [0] * (len(ways) + len(kind) - 2 - len(row))
                    for h in range(1, len(ways)):
                        row[h + len(kind) - 2] += ways[h]
        level = following
    return counts


def connected_counts(grading: Grading, legs: int) -> MapCounts:
    """The cumulants of the counts: the first leg's component has k legs, and the rest is free."""
    moments = [map_counts(grading, n) for n in range(legs + 1)]
    cumulants: list[MapCounts] = [{}]
    for n in range(1, legs + 1):
        left = defaultdict(int, moments[n])
        for k in range(1, n):
            for first, a in tracked("Connected parts", cumulants[k].items()):
                for second, b in moments[n - k].items():
                    if grading.within(powers := tuple(map(add, first, second))):
                        left[powers] -= comb(n - 1, k - 1) * a * b
        cumulants.append({powers: count for powers, count in left.items() if count})
    return cumulants[legs]


def vacuum_weights(grading: Grading) -> dict[Powers, Fraction]:
    """The summed multiplicities of connected vacuum graphs, from g ∂ log Z = −g ⟨φ^d⟩ / d."""
    weights: dict[Powers, Fraction] = defaultdict(Fraction)
    for kind, step in grading.steps.items():
        for smaller, count in map_counts(grading, len(kind)).items():
            if grading.within(powers := tuple(map(add, smaller, step))):
                weights[powers] += Fraction(count, len(kind) * sum(powers))
    return weights


def summed_multiplicities(
    grading: Grading, legs: int, *, connected: bool
) -> dict[Powers, Fraction]:
    if not legs:
        return vacuum_weights(grading)
    counts = connected_counts(grading, legs) if connected else map_counts(grading, legs)
    return {powers: Fraction(count) for powers, count in counts.items()}


def count_maps(content: Content, legs: int, *, connected: bool = False) -> Fraction:
    """The summed multiplicities of the graphs of one content."""
    weights = summed_multiplicities(up_to(content), legs, connected=connected)
    return weights.get(tuple(count for _, count in content), Fraction(0))


def count_pairings(half_edges: int) -> int:
    return 0 if half_edges % 2 else prod(range(1, half_edges, 2))


def count_stochastic_maps(content: Content, legs: int) -> int:
    """Plane forests with one tree at each leg, times the matings of their leaves.

    >>> [count_stochastic_maps((((0, 0, 0, 0), p),), 2) for p in range(1, 4)]
    [6, 105, 3150]
    """
    order = order_of(content)
    leaves = legs + half_edges_of(content) - 2 * order
    alike = factorial(leaves) * prod(factorial(count) for count in by_valence(content).values())
    return legs * factorial(leaves + order - 1) // alike * count_pairings(leaves)
