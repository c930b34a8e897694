"""The Gaussian integral over the positions of a block, as an electrical network.

An edge gives exp(−c (x − y)² / 2), where c is its *conductance*. To integrate over a vertex is the
star–mesh step: it gives (2π/S)^{d/2}, where the *pivot* S sums its conductances, and joins each two
of its neighbours by c c′ / S. Nothing is ever subtracted, so no digit is lost, whatever the scales.
"""

from __future__ import annotations

import operator
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple, TypeVar

import numpy as np

from feyn2stoch.diagrams.graphs.graph import Edge
from feyn2stoch.integration.mixture import log_sum
from feyn2stoch.models.continuum.integrands.star_mesh import IS_COMPILED, eliminate
from feyn2stoch.runtime.arrays import Reals

_RANGE = 600  # e-folds between conductances, within which floats do. Beyond, logarithms are added.

Number = TypeVar("Number", bound=Any)


class StarToMesh(NamedTuple):
    """`star` has the link to each neighbour, and `mesh` the link for each pair of those."""

    vertex: int
    star: dict[int, int]
    mesh: list[int]


class Solution(NamedTuple):
    """Logarithms: of the product of all the pivots, of the last few, and of some links."""

    determinant: Reals
    last_pivots: Reals
    links: Reals


class Network:
    """The steps that integrate over all but the first `fixed` vertices.

    The first `ends` go last.
    """

    def __init__(self, edges: Sequence[Edge], fixed: int, ends: int) -> None:
        self.link: dict[Edge, int] = {}
        self._fixed = fixed
        self._around: dict[int, dict[int, int]] = defaultdict(dict)
        self._link_of_edge = np.array(
            [self._join(v, w) if v != w else -1 for v, w in edges], dtype=np.intc
        )
        self.steps: list[StarToMesh] = []
        waiting = [v for v in sorted(self._around) if v >= fixed]
        while waiting:
            v = min(waiting, key=lambda v: (v < ends, len(self._around[v])))
            waiting.remove(v)
            star = self._around.pop(v)
            neighbours = list(star)
            for w in neighbours:
                del self._around[w][v]
            mesh = [
                self._join(w, other) for i, w in enumerate(neighbours) for other in neighbours[:i]
            ]
            self.steps.append(StarToMesh(v, star, mesh))
        numbers = [
            n for step in self.steps for n in (len(step.star), *step.star.values(), *step.mesh)
        ]
        self._program = np.array(numbers, dtype=np.intc)

    def _join(self, v: int, w: int) -> int:
        link = self.link.setdefault((min(v, w), max(v, w)), len(self.link))
        self._around[v][w] = self._around[w][v] = link
        return link

    def solve(
        self, logs: Reals, wanted: Sequence[int], last: int, conductances: Reals | None = None
    ) -> Solution:
        """`logs` are those of the `conductances`, which may be given if none is far below 1."""
        top: Reals | float = 0
        if conductances is None:
            top = logs.max(axis=0)
            conductances = np.exp(logs - top)
        links = np.zeros((len(self.link), logs.shape[1]))
        pivots = np.zeros((len(self.steps), logs.shape[1]))
        if IS_COMPILED:
            eliminate(conductances, self._link_of_edge, self._program, links, pivots)
        else:
            each_pivot, each_link = self.star_mesh(conductances)
            for row, pivot in enumerate(each_pivot):
                pivots[row] = pivot
            for link in wanted:
                links[link] = each_link[link]
        found = Solution(
            _log_of_product(pivots) + len(pivots) * top,
            np.log(pivots[len(pivots) - last :]) + top,
            np.log(links[list(wanted)]) + top,
        )
        if np.ptp(logs) > _RANGE:  # a quick look at all the samples, before one at each
            wide = np.flatnonzero(np.ptp(logs, axis=0) > _RANGE)
            for rows, right in zip(found, self._in_logarithms(logs[:, wide], wanted, last)):
                rows[..., wide] = right
        return found

    def star_mesh(self, conductances: Iterable[Number]) -> tuple[list[Number], dict[int, Number]]:
        """The pivots and the links, in any kind of number. `star_mesh.py` is this, compiled."""
        links: dict[int, Number] = {}

        def add(link: int, more: Number) -> None:
            links[link] = links[link] + more if link in links else more

        for link, conductance in zip(self._link_of_edge.tolist(), conductances):
            add(link, conductance)
        pivots = []
        for step in self.steps:
            star = [links[link] for link in step.star.values()]
            pivots.append(reduce(operator.add, star))
            pairs = (
                first / pivots[-1] * second for i, first in enumerate(star) for second in star[:i]
            )
            for link, pair in zip(step.mesh, pairs):
                add(link, pair)
        return pivots, links

    def shortest(self, lengths: Iterable[Number], add: np.ufunc = np.add) -> dict[int, Number]:
        """The length of each link: its shortest way through the vertices that went before."""
        links: dict[int, Number] = {}

        def offer(link: int, length: Number) -> None:
            links[link] = np.minimum(links[link], length) if link in links else length

        for link, length in zip(self._link_of_edge.tolist(), lengths):
            offer(link, length)
        for step in self.steps:
            star = [links[link] for link in step.star.values()]
            pairs = (add(first, second) for i, first in enumerate(star) for second in star[:i])
            for link, pair in zip(step.mesh, pairs):
                offer(link, pair)
        return links

    def between_ends(self, links: Mapping[int, Number]) -> dict[Edge, Number]:
        """Those that join two of the fixed vertices."""
        return {pair: links[link] for pair, link in self.link.items() if pair[1] < self._fixed}

    def _in_logarithms(self, conductances: Reals, wanted: Sequence[int], last: int) -> Solution:
        links: dict[int, Reals] = {}

        def add(link: int, more: Reals) -> None:
            links[link] = log_sum(np.array([links[link], more])) if link in links else more

        for link, conductance in zip(self._link_of_edge, conductances):
            if link >= 0:
                add(link, conductance)
        pivots = np.zeros((len(self.steps), conductances.shape[1]))
        for step, pivot in zip(self.steps, pivots):
            star = [links[link] for link in step.star.values()]
            pivot[:] = log_sum(np.array(star))
            pairs = (first + second for i, first in enumerate(star) for second in star[:i])
            for link, pair in zip(step.mesh, pairs):
                add(link, pair - pivot)
        kept = np.array([links[link] for link in wanted]).reshape(len(wanted), pivots.shape[1])
        return Solution(pivots.sum(axis=0), pivots[len(pivots) - last :], kept)


def _log_of_product(rows: Reals) -> Reals:
    """One logarithm is quicker than many."""
    logs = np.log(rows.prod(axis=0))
    if not np.abs(logs).max() < _RANGE:
        return np.asarray(np.log(rows).sum(axis=0))
    return np.asarray(logs)


def spanning_ways(edges: Sequence[Edge], order: Iterable[int]) -> tuple[Reals, list[int]]:
    """Take the edges in this order into a spanning tree, unless they close a loop.

    Give the way from vertex 0 to each vertex, as a row of signed edges, and the edges left over.
    """
    size = max(map(max, edges)) + 1
    ways, piece, spare = np.zeros((size, len(edges))), np.arange(size), []
    for e in order:
        v, w = edges[e]
        if piece[v] == piece[w]:
            spare.append(e)
            continue
        moved = piece == piece[w]
        ways[moved] += ways[v] - ways[w]
        ways[moved, e] += 1
        piece[moved] = piece[v]
    return ways - ways[0], spare
