"""Which blocks diverge at short distances, and how steeply the others peak.

When the E proper times of a subgraph with L loops shrink together, the integral goes as their scale
to the power E − dL/2. If that *degree* is not positive, it diverges. The worst subgraphs hold all
the edges between their vertices. What is asked of the block changes the count in four ways.

- Ends at one point and one time are one vertex, so a way between them is a loop.
- Ends that are apart, in space or in time, cannot shrink together.
- A derivative, or a correlation at a frequency, has a factor that shrinks with any way between the
  two ends. A subgraph that holds such a way gains 1.
- In a trap, nothing but the potential holds a vacuum graph. As the whole shrinks, its centre
  spreads, which takes d/2 from the degree.
"""

from fractions import Fraction
from functools import lru_cache
from math import floor, inf
from typing import NamedTuple

import numpy as np

from feyn2stoch.diagrams.graphs.graph import Edge
from feyn2stoch.models.continuum.space import Block, Space
from feyn2stoch.runtime.arrays import Reals

_BROADEST = 0.1  # the least degree that the sampler assumes, unless a subgraph does have less


class _CountedPart(NamedTuple):
    edges: int
    loops: int
    has_an_end: bool
    joins_the_ends: bool
    is_whole: bool


def _ends_coincide(block: Block) -> bool:
    """Only at a frequency do two legs at one point stay two ends."""
    return len(block.points) == 2 and block.points[0] == block.points[1] and not block.clock.times


def _are_apart(block: Block) -> bool:
    return len(set(block.points)) > 1 or len(set(block.clock.times)) > 1


def _gain(block: Block) -> int:
    """In a forest, the free lag of a correlation does what sin WD does in its graph."""
    has_a_free_lag = bool(block.points) and block.variables > len(block.edges)
    return bool(block.slope) + (block.clock.kind == "spectrum" or has_a_free_lag)


@lru_cache(maxsize=4096)
def _subgraphs(
    edges: tuple[Edge, ...], ends: int, coincide: bool, apart: bool
) -> set[_CountedPart]:
    """Each kind that occurs and can shrink."""
    size = max(map(max, edges)) + 1
    subsets = np.arange(1, 2**size)
    inside = np.zeros(len(subsets), dtype=int)
    for v, w in edges:
        inside += subsets >> v & subsets >> w & 1
    members = [subsets >> v & 1 for v in range(size)]
    held = sum(members[:ends], 0 * subsets)
    loops = inside - sum(members) + 1 + coincide * (held == 2)
    kept = (loops > 0) & ((held < 2) | (not apart))
    kinds = zip(*(column[kept].tolist() for column in (inside, loops, held)), strict=True)
    return {_CountedPart(e, n, k > 0, k == 2, e == len(edges)) for e, n, k in set(kinds)}


def _degrees(block: Block, space: Space) -> dict[_CountedPart, Fraction]:
    found = {}
    for subgraph in _subgraphs(block.edges, block.ends, _ends_coincide(block), _are_apart(block)):
        spreads = subgraph.is_whole and _has_a_free_centre(block, space)
        degree = subgraph.edges - space.dimension * (subgraph.loops + spreads) / 2
        found[subgraph] = degree + _gain(block) * subgraph.joins_the_ends
    return found


def _has_a_free_centre(block: Block, space: Space) -> bool:
    return bool(space.omega) and not block.ends


def overall_degree(block: Block, dimension: Fraction) -> Fraction | float:
    """A derivative brings one power of the scale, as does each further variable of a forest."""
    if len(block.points) > 1 or block.clock.times:
        return inf
    return block.variables - dimension * block.loops / 2 + bool(block.slope)


def least_degree(block: Block, space: Space) -> Fraction | float:
    return min(_degrees(block, space).values(), default=inf)


def diverges(block: Block, space: Space) -> bool:
    """Counterterms cure all that lies within the action, but no loop through the legs or centre."""
    for subgraph, degree in _degrees(block, space).items():
        is_outside = (subgraph.has_an_end and block.points) or (
            subgraph.is_whole and _has_a_free_centre(block, space)
        )
        if degree <= 0 and (is_outside or not space.renormalized):
            return True
    return False


def _after_subtraction(degree: Fraction) -> Fraction:
    """Each term of Taylor's series that is taken away adds 1, until the degree is positive."""
    return degree if degree > 0 else degree + floor(-degree) + 1


def distance_from_the_edge(block: Block, space: Space) -> float:
    """The least degree after subtraction, or 1 if that is less."""
    return float(min([Fraction(1), *map(_after_subtraction, _degrees(block, space).values())]))


def margin_of(block: Block, space: Space, *, projective: bool) -> float:
    """The least degree for each variable. The whole counts unless its scale is integrated."""
    margins = [Fraction(1)]
    for subgraph, degree in _degrees(block, space).items():
        if not (subgraph.is_whole and projective and block.variables == len(block.edges)):
            margins.append(_after_subtraction(degree) / subgraph.edges)
    return float(min(margins))


def degrees_of(block: Block, space: Space) -> Reals:
    """For the sampler, the degree of each set of variables, as a bit mask.

    In a forest this is a lower bound, since a noise edge is longer than its own variable. One that
    would not be positive is saved by a counterterm, a wait or a distance.
    """
    pieces = np.arange(max(block.size, 2), dtype=np.int8)[None]  # of each vertex, in each set
    sizes, loops = np.zeros((2, 1), dtype=int)
    for v, w in block.edges:
        first, second = pieces[:, [v]], pieces[:, [w]]
        sizes = np.append(sizes, sizes + 1)
        loops = np.append(loops, loops + (first == second)[:, 0])
        pieces = np.vstack([pieces, np.where(pieces == second, first, pieces)])
    joins = pieces[:, 0] == pieces[:, 1]
    loops[-1] += _has_a_free_centre(block, space)
    if not block.times.spans:
        sizes += _gain(block) * joins
    for _ in range(block.variables - len(block.edges)):  # only a short lag joins the ends
        sizes, loops = np.append(sizes, sizes + 1), np.append(loops, loops)
        joins = np.append(np.zeros_like(joins), joins)
    loops += _ends_coincide(block) * joins
    table = [
        [float(_after_subtraction(size - space.dimension * n / 2)) for n in range(loops.max() + 1)]
        for size in range(sizes.max() + 1)
    ]
    least = min(_BROADEST, distance_from_the_edge(block, space))
    return np.asarray(np.maximum(np.array(table)[sizes, loops], least))
