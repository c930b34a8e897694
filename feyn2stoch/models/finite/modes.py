"""A forest as tensors over A's modes, with an axis for each edge out of the placed vertices."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache, partial, reduce
from typing import Any

import numpy as np
import opt_einsum

from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.finite.sites import Sites
from feyn2stoch.models.free import mode_of
from feyn2stoch.models.sweeps import Placed, cut_edges
from feyn2stoch.runtime.arrays import Reals, Signed, Wholes


class ModeTensors:
    """`places` and `weights` give each vertex's kernel. Axis 0 of a tensor runs over moments."""

    def __init__(
        self,
        forest: Forest,
        by_mode: Sequence[Sites],
        places: dict[int, Wholes],
        weights: Sequence[Reals],
        dynamics: Dynamics,
    ) -> None:
        self.forest, self._places, self._weights = forest, places, weights
        edges, self.count = range(len(forest.graph.edges)), by_mode[0].count
        self.rates, self._modes = zip(*(by_mode[mode_of(forest.graph, e)].spectrum for e in edges))
        self._turn = 1j * float(dynamics.frequency) if dynamics.frequency else 0
        self._noise = set(forest.noise)
        if dynamics.response:
            self._noise.remove(forest.graph.half_edges[1][0] // 2)

    def _axes(self, edges: list[int]) -> list[int]:
        """One site needs no axes, of which NumPy has only 64."""
        return edges if self.count > 1 else []

    def cut_rates(self, placed: Placed) -> Reals:
        """For each choice of a mode on each of the edges in the cut."""
        rates = [self.rates[e] for e in cut_edges(self.forest.graph, placed)]
        if self.count == 1:
            return np.array(sum(rate for [rate] in rates))
        return np.asarray(reduce(np.add.outer, rates, np.array(0.0)))

    def begin(self) -> Signed:
        return np.ones(1)

    def nothing(self) -> Signed:
        return np.zeros(1)

    def wait(self, weight: Signed, placed: Placed, *, between_legs: bool) -> Signed:
        return weight / (self.cut_rates(placed) - (self._turn if between_legs else 0))

    def place(
        self, weight: Signed, placed: Placed, vertex: int, ages: Reals | None = None
    ) -> Signed:
        """Close the edges that end at the vertex, and open its others.

        A noise edge brings 1/a, or (1 − e^{−2a × age})/a at an age after a finite start.
        """
        graph = self.forest.graph
        moment, entry = len(graph.edges), len(graph.edges) + 1
        kernel, opened = self._weights[vertex][None], []
        axes = self._axes(cut_edges(graph, placed))
        for h in graph.half_edges[vertex]:
            edge, far = h // 2, graph.vertex_of(h ^ 1)
            modes, variance = self._modes[edge], 1 / self.rates[edge][None]
            if ages is not None:
                variance = -np.expm1(-2 * np.outer(ages, self.rates[edge])) * variance
            if far == vertex:
                if h % 2:
                    loop = modes[self._places[h]] * modes[self._places[h ^ 1]]
                    kernel = kernel * (variance @ loop.T)
                continue
            if far in placed and edge in self._noise:
                shape = [self.count if other == edge else 1 for other in axes]
                weight = weight * variance.reshape(-1, *shape)
            if self._axes([edge]):
                opened += [modes[self._places[h]], [entry, edge]]
            else:
                kernel = kernel * modes[0, 0]
        kernel = np.broadcast_to(kernel, (len(weight), kernel.shape[1]))
        still_open = self._axes(cut_edges(graph, placed | {vertex}))
        operands: list[Any] = [weight, [moment, *axes], kernel, [moment, entry], *opened]
        return _contracted(operands[::2], operands[1::2], [moment, *still_open])


def _contracted(tensors: list[Signed], indices: list[list[int]], left_open: list[int]) -> Signed:
    """To find the best order of the products takes longer than small ones do, so it is kept."""
    letters: dict[int, str] = {}
    words = [
        "".join(letters.setdefault(i, opt_einsum.get_symbol(len(letters))) for i in word)
        for word in (*indices, left_open)
    ]
    formula = f"{','.join(words[:-1])}->{words[-1]}"
    return np.asarray(_plan(formula, *(tensor.shape for tensor in tensors))(*tensors))


_plan = lru_cache(maxsize=4096)(partial(opt_einsum.contract_expression, optimize="greedy"))
