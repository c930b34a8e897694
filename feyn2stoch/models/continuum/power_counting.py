"""Which blocks diverge at short distances, and how steeply the others peak.

When the E proper times of a subgraph with L loops shrink together, the integral goes as their scale
to the power E − dL/2. If that is not positive, it diverges. The worst subgraphs hold all the edges
between their vertices. Ends that stand at different points cannot shrink together.
"""

from fractions import Fraction
from functools import lru_cache
from math import inf

import numpy as np

from feyn2stoch.diagrams.graphs.graph import Edge
from feyn2stoch.models.continuum.space import Block
from feyn2stoch.runtime.arrays import Reals


@lru_cache(maxsize=4096)
def _proper_subgraphs(edges: tuple[Edge, ...], points: int) -> set[tuple[int, int]]:
    """The numbers of edges and of loops that occur, but for the whole."""
    size = max(map(max, edges)) + 1
    subsets = np.arange(1, 2**size - (points < 2))
    inside = np.zeros(len(subsets), dtype=int)
    for v, w in edges:
        inside += subsets >> v & subsets >> w & 1
    members = [subsets >> v & 1 for v in range(size)]
    loops = inside - sum(members) + 1
    kept = (loops > 0) & (sum(members[:points]) <= 1)
    found = set(zip(inside[kept].tolist(), loops[kept].tolist()))
    if points < 2 and len(edges) > size:
        found.add((len(edges) - 1, len(edges) - size))
    return found


def overall_degree(block: Block, dimension: Fraction) -> Fraction | float:
    """A derivative brings one power of the scale, as does each further variable of a forest."""
    if len(block.points) > 1 or block.clock.times:
        return inf
    return block.variables - dimension * block.loops / 2 + bool(block.slope)


def least_degree(block: Block, dimension: Fraction) -> Fraction | float:
    subgraphs = _proper_subgraphs(block.edges, len(block.points))
    degrees = (edges - dimension * loops / 2 for edges, loops in subgraphs)
    return min([overall_degree(block, dimension), *degrees])


def diverges(block: Block, dimension: Fraction) -> bool:
    return dimension >= 2 and least_degree(block, dimension) <= 0  # since L ≤ E


def margin_of(block: Block, dimension: float, *, projective: bool) -> float:
    """The least of (E − dL/2) / E. The whole counts unless its scale is integrated exactly."""
    subgraphs = _proper_subgraphs(block.edges, len(block.points))
    degrees = [(edges - dimension * loops / 2, edges) for edges, loops in subgraphs]
    margins = [(degree if degree > 0 else 1 - -degree % 1) / edges for degree, edges in degrees]
    if len(block.points) < 2 and (block.variables > len(block.edges) or not projective):
        degree = len(block.edges) - dimension * block.loops / 2
        margins.append(degree / len(block.edges) if degree > 0 else (degree + 1) / block.variables)
    return min([1, *margins])


def degrees_of(block: Block, dimension: float) -> Reals:
    """E − dL/2 for each set of variables. One that is not an edge's adds 1, and closes no loop."""
    pieces = np.arange(block.size, dtype=np.int8)[None]  # for each set, the piece of each vertex
    degrees = np.zeros(1)
    for v, w in block.edges:
        first, second = pieces[:, [v]], pieces[:, [w]]
        closes = (first == second)[:, 0]
        degrees = np.append(degrees, degrees + np.where(closes, 1 - dimension / 2, 1))
        pieces = np.vstack([pieces, np.where(pieces == second, first, pieces)])
    for _ in range(block.variables - len(block.edges)):
        degrees = np.append(degrees, degrees + 1)
    # A set that would diverge is saved by a counterterm, a derivative, a wait or a distance.
    degrees[1:] = np.where(degrees[1:] > 0, degrees[1:], 1 - np.abs(degrees[1:]) % 1)
    return degrees
