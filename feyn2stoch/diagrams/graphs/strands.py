"""The factor of a graph when the field has N components, and the vertex is (φ·φ)^{d/2}.

Such a vertex pairs its half-edges, in each way with the same chance. That joins the edges into
strands, and each closed strand gives N. Every leg carries the same component, so an open strand
gives 1. Pairs are split off one at a time, and ways that leave the same graph are merged, so the
cost follows the width of the graph and not its order.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache

from feyn2stoch.diagrams.graphs.graph import Edge, Graph

Polynomial = dict[int, Fraction]
"""The coefficient of each power of N."""

_OUTSIDE = -1  # where all the legs end


@lru_cache(maxsize=1024)
def component_factor(graph: Graph) -> Polynomial:
    """
    >>> tadpole = Graph(2, 1, ((0, 2), (2, 2), (2, 1)))
    >>> {power: str(c) for power, c in component_factor(tadpole).items()}
    {0: '2/3', 1: '1/3'}
    """
    ends = [[v if v >= graph.legs else _OUTSIDE for v in edge] for edge in graph.edges]
    ways: dict[tuple[Edge, ...], Counter[int]] = {_sorted(ends): Counter({0: 1})}
    total = 1
    for v in (v for piece in graph.components for v in piece if v >= graph.legs):
        for left in range(graph.valence(v), 0, -2):
            total *= left - 1
            before, ways = ways, defaultdict(Counter)
            for edges, counts in before.items():
                for (rest, closed), times in Counter(_split_off(edges, v)).items():
                    for power, count in counts.items():
                        ways[rest][power + closed] += count * times
    return {power: Fraction(count, total) for power, count in sorted(ways[()].items())}


def _split_off(edges: tuple[Edge, ...], v: int) -> Iterator[tuple[tuple[Edge, ...], int]]:
    """Pair the first half-edge at v with each other. Give what is left, and the strands closed."""
    (first, side), *others = [
        (e, i) for e, edge in enumerate(edges) for i in (0, 1) if edge[i] == v
    ]
    for second, other_side in others:
        rest = [edge for e, edge in enumerate(edges) if e not in (first, second)]
        if first == second:
            yield _sorted(rest), 1
        else:
            yield _sorted([*rest, (edges[first][1 - side], edges[second][1 - other_side])]), 0


def _sorted(edges: Iterable[Sequence[int]]) -> tuple[Edge, ...]:
    return tuple(sorted((min(edge), max(edge)) for edge in edges if max(edge) != _OUTSIDE))


def value_at(polynomial: Polynomial, components: int | Fraction) -> Fraction:
    return sum((c * components**power for power, c in polynomial.items()), Fraction(0))
