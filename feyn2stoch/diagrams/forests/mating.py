"""Stochastic diagrams from their definition: one tree per leg, with the leaves mated by noise.

Nothing here knows of the graph generator, the map generator or the forest finder.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.content import Content, by_valence
from feyn2stoch.diagrams.maps.counting import count_pairings, count_stochastic_maps
from feyn2stoch.diagrams.maps.map import Map, from_cycles
from feyn2stoch.diagrams.maps.wick import Pairing, pairings
from feyn2stoch.runtime.progress import progress

NOISE_COVARIANCE = 2


@dataclass(frozen=True)
class Mated:
    """Mated plane trees, as a map with a forest, and the weight of all that it stands for."""

    embedding: Map
    forest: Forest
    weight: Fraction


@dataclass(frozen=True)
class _PlaneTrees:
    """One plane tree per leg: the half-edges by vertex, in tree edges, and at the leaves."""

    cycles: tuple[range, ...]
    edges: Pairing
    leaves: tuple[int, ...]


def _plane_forests(content: Content, legs: int) -> Iterator[_PlaneTrees]:
    """Substitute the Langevin equation into itself: each Φ becomes noise, or a vertex of more Φ."""
    start = _PlaneTrees(tuple(range(leg, leg + 1) for leg in range(legs)), (), ())
    stack = [(start, tuple(range(legs)), by_valence(content))]
    while stack:
        trees, fields, left = stack.pop()
        if not fields:
            if not any(left.values()):
                yield trees
            continue
        h, first = fields[0], trees.cycles[-1].stop
        stack.append((_PlaneTrees(trees.cycles, trees.edges, (*trees.leaves, h)), fields[1:], left))
        for valence in (valence for valence, count in left.items() if count):
            cycle = range(first, first + valence)
            grown = _PlaneTrees((*trees.cycles, cycle), (*trees.edges, (h, first)), trees.leaves)
            stack.append((grown, (*cycle[1:], *fields[1:]), {**left, valence: left[valence] - 1}))


def matings(content: Content, legs: int, *, as_maps: bool) -> Iterator[Mated]:
    """Contract the leaves in every way. Unless `as_maps`, matings with equal edges come as one.

    Two leaves give covariance × ∫ ds e^{−(t−s)A} e^{−(t′−s)A} = (covariance / 2) e^{−|t−t′|A} / A.
    """
    alike: dict[tuple[Pairing, Pairing], tuple[_PlaneTrees, Pairing]] = {}
    counts: Counter[tuple[Pairing, Pairing]] = Counter()
    with progress("Matings", count_stochastic_maps(content, legs)) as advance:
        for trees in _plane_forests(content, legs):
            vertex = [v for v, cycle in enumerate(trees.cycles) for _ in cycle]
            branches = tuple((vertex[a], vertex[b]) for a, b in trees.edges)
            for pairs in pairings(sorted(trees.leaves)):
                if as_maps:
                    yield _mated(trees, pairs, legs, 1)
                else:
                    key = branches, tuple(sorted([(vertex[a], vertex[b]) for a, b in pairs]))
                    counts[key] += 1
                    alike.setdefault(key, (trees, pairs))
            advance(count_pairings(len(trees.leaves)))
    for key, (trees, pairs) in alike.items():
        yield _mated(trees, pairs, legs, counts[key])


def _mated(trees: _PlaneTrees, pairs: Pairing, legs: int, count: int) -> Mated:
    embedding = from_cycles(legs, trees.cycles, trees.edges + pairs)
    forest = Forest(embedding.graph, (-1,) * legs + tuple(range(len(trees.edges))))
    return Mated(embedding, forest, count * Fraction(NOISE_COVARIANCE, 2) ** len(pairs))
