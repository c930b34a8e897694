"""An order of a graph's vertices in which few ends are open at a time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from math import factorial, prod
from typing import NamedTuple

from feyn2stoch.diagrams.graphs.graph import Edge
from feyn2stoch.diagrams.indices.terms import VertexTensor

_PER_END = 12  # by about so much each open end multiplies the number of states
_MOST_FOLLOWED = 40  # which are all the sets of one size, with up to seven vertices


class _Beginning(NamedTuple):
    cost: int
    order: tuple[int, ...]


def narrow_order(edges: Sequence[Edge], tensors: Mapping[int, VertexTensor]) -> tuple[int, ...]:
    """It follows the best few beginnings. The more ways a vertex has, the more it follows.

    The end of an edge that has no tensor stays open.
    """
    ways = max((sum(map(len, tensor.ways.values())) for tensor in tensors.values()), default=0)
    followed = 1 if ways <= 3 else min(2 * ways, _MOST_FOLLOWED)
    neighbours: dict[int, list[int]] = {v: [] for v in tensors}
    for v, w in edges:
        neighbours[v].append(w)
        neighbours.get(w, []).append(v)
    beginnings = [_Beginning(0, ())]
    for _ in tensors:
        best: dict[frozenset[int], _Beginning] = {}
        for cost, order in beginnings:
            goals = [w for v in order for w in neighbours[v] if w not in order]
            for v in tensors.keys() & goals or tensors.keys() - order:
                longer = (*order, v)
                open_ends = [w for w in (*goals, *neighbours[v]) if w not in longer]
                beginning = _Beginning(cost + _states_with(open_ends), longer)
                joined = frozenset(longer)
                best[joined] = min(beginning, best.get(joined, beginning))
        beginnings = sorted(best.values())[:followed]
    return beginnings[0].order


def _states_with(goals: list[int]) -> int:
    """About how many there are. Ends with the same goal may change places."""
    return int(_PER_END ** len(goals)) // prod(map(factorial, Counter(goals).values()))
