"""A finite matrix A. A graph is a tensor network, and a forest is summed in A's eigenbasis."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property, reduce
from math import inf, lcm, prod
from typing import Any

import numpy as np
import opt_einsum
from numpy.typing import NDArray

from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.listings.selection import Selection
from feyn2stoch.models.finite.sites import Sites
from feyn2stoch.models.model import Model
from feyn2stoch.models.values import Plain
from feyn2stoch.runtime.arrays import Reals, Wholes

EXACT_SITES = 64
_EXACT_BITS = 1500  # sites × the bits of A's entries over their common denominator
_MOST_ENTRIES = 2**27  # of one tensor


_PROMISED_ERROR = 1e-10
_USELESS_ERROR = 0.1
_ROUNDING_GROWTH = 10  # a value holds the lowest eigenvalue to about this power

# Rough seconds, as measured.
_EDGE_SECONDS = 3e-4  # to set up one edge of a network
_FLOAT_PRODUCT_SECONDS, _EXACT_PRODUCT_SECONDS = 2e-9, 1e-6
_EXACT_ENTRY_SIZE = 20  # a long integer takes the memory of so many floats
_CONTRACTION_SECONDS = 2e-4  # to set up one step of a forest
_ENTRY_SECONDS, _ENTRY_PRODUCT_SECONDS = 1e-8, 3e-10
_PLACED_SETS_PER_ORDER = 1.5
_EIGENVECTOR_SPEED = 1000  # sites³ of LAPACK's steps take as long as one entry of a tensor

Tensor = NDArray[Any]
"""Of floats, or of Python's integers where values are exact."""


class Finite(Model[Plain]):
    def __init__(self, sites: Sites, at: Sequence[int], selection: Selection) -> None:
        valences, self._highest_order = selection.valences, selection.orders[-1]
        self.sites, self.at = sites, list(at)
        self._kernels = {valence: sites.kernel(valence) for valence in valences}
        self.description = sites.name
        self.legs_alike = len(set(at)) <= 1
        self.tells_maps_apart = not all(kernel.symmetric for kernel in self._kernels.values())
        self._scale = lcm(*(entry.denominator for entry in sites.entries.values()))
        bits = int(max(map(abs, sites.entries.values())) * self._scale).bit_length()
        self._exact = sites.count <= EXACT_SITES and sites.count * bits <= _EXACT_BITS

    def needs_modes(self, order: int) -> bool:
        """Whether the forests of this order are summed in A's eigenbasis."""
        return True

    @cached_property
    def _cancellation(self) -> float:
        """The waves that make the correlation of two far sites are so much larger than it."""
        if self.legs_alike or not self.needs_modes(self._highest_order):
            return 1
        sites = np.array(sorted(set(self.at)))
        covariance = np.abs(self.rounded_covariance(sites[:, None], sites))
        return float(covariance.max() / covariance[covariance > 0].min())

    def rounding(self, route: str) -> float:
        error = _ROUNDING_GROWTH * self.sites.rounding
        if route == "stochastic":
            error = max(error, _ROUNDING_GROWTH * float(np.finfo(float).eps) * self._cancellation)
        return error

    def obstacle(self, route: str) -> str | None:
        if route == "stochastic" and self.rounding(route) > _USELESS_ERROR:
            return "loses all its digits between legs that are so far apart"
        return super().obstacle(route)

    def caveat(self) -> str | None:
        if (error := self.rounding("feynman")) > _PROMISED_ERROR:
            return f"A is nearly singular, so values in decimals are good to about {error:.0e}."
        if _PROMISED_ERROR < (error := self.rounding("stochastic")) <= _USELESS_ERROR:
            return f"The legs are far apart, so stochastic values are good to about {error:.0e}."
        return None

    @cached_property
    def _inverse(self) -> Reals:
        return np.asarray(np.linalg.inv(self.sites.matrix), dtype=float)

    def rounded_covariance(self, first: Wholes, second: Wholes) -> Reals:
        return self._inverse[first, second]

    def _places(self, graph: Graph, embedding: Map | None) -> dict[int, Wholes]:
        """For each half-edge, its site in each entry of its vertex's kernel."""
        places: dict[int, Wholes] = {}
        for v, cycle in enumerate(embedding.sigma if embedding else graph.half_edges):
            table = np.array([[self.at[v]]]) if v < graph.legs else self._kernels[len(cycle)].places
            places.update(zip(cycle, table.T))
        return places

    def _weights(self, graph: Graph, v: int) -> Sequence[Fraction]:
        return self._kernels[graph.valence(v)].weights if v >= graph.legs else [Fraction(1)]

    # Feynman's route.

    @cached_property
    def _exact_covariance(self) -> tuple[Tensor, int]:
        """1/A as whole numbers over one denominator."""
        from sympy import ZZ
        from sympy.polys.matrices import DomainMatrix

        n = self.sites.count
        rows = [
            [ZZ(int(self.sites.entries.get((i, j), 0) * self._scale)) for j in range(n)]
            for i in range(n)
        ]
        inverse, denominator = DomainMatrix(rows, (n, n), ZZ).inv_den()
        whole = np.array(
            [[int(x) * self._scale for x in row] for row in inverse.to_list()], dtype=object
        )
        common = int(np.gcd.reduce([*whole.flat, int(denominator)], dtype=object))
        return whole // common, int(denominator) // common

    @np.errstate(all="ignore")
    def feynman(self, graph: Graph, embedding: Map | None) -> Plain:
        """Each vertex is an index that runs over the entries of its kernel."""
        below = self._exact_covariance[1] ** len(graph.edges) if self._exact else 1
        network: dict[tuple[int, ...], Tensor] = {}
        for v in range(graph.size):
            weights = self._weights(graph, v)
            scale = lcm(*(weight.denominator for weight in weights)) if self._exact else 1
            entries = [int(weight * scale) if self._exact else weight for weight in weights]
            network[(v,)] = np.array(entries, dtype=object if self._exact else float)
            below *= scale
        places = self._places(graph, embedding)
        for e, (v, w) in enumerate(graph.edges):
            first, second = places[2 * e + (v > w)], places[2 * e + (v <= w)]
            key = tuple(sorted({v, w}))
            first = first if v == w else first[:, None]
            if self._exact:
                covariance = self._exact_covariance[0][first, second]
            else:
                covariance = self.rounded_covariance(first, second)
            network[key] = network.get(key, 1) * covariance
        if not self._exact:
            return Plain(float(_contracted(network, ())))
        # A spare index of length 1 stays open, or NumPy would turn a whole number into 64 bits.
        spare = graph.size
        [total] = _contracted({(*key, spare): t[..., None] for key, t in network.items()}, (spare,))
        return Plain(Fraction(total, below))

    # The stochastic route.

    def stochastic(self, forests: Sequence[Forest], embedding: Map | None) -> Iterator[Plain]:
        places = self._places(forests[0].graph, embedding)
        return (Plain(self._forest_value(forest, places)) for forest in forests)

    @np.errstate(all="ignore")
    def _forest_value(self, forest: Forest, places: dict[int, Wholes]) -> float:
        """Carry a tensor over the modes of the cut edges, from the latest vertex down."""
        graph = forest.graph
        placed: frozenset[int] = frozenset()
        tensor = np.array(1.0)
        for leg in range(graph.legs):
            tensor, placed = self._absorb(forest, places, tensor, placed, leg), placed | {leg}
        level = {placed: tensor}
        for _ in graph.internal:
            following: dict[frozenset[int], Reals] = {}
            for placed, tensor in level.items():
                waited = tensor / self._summed_rates(len(_cut(graph, placed)))
                for v in graph.internal:
                    if v not in placed and forest.parents[v] in placed:
                        part = self._absorb(forest, places, waited, placed, v)
                        following[placed | {v}] = following.get(placed | {v}, 0) + part
            level = following
        return float(*level.values())

    def _summed_rates(self, edges: int) -> Reals:
        """For each choice of a mode on each of the edges."""
        if self.sites.count == 1:
            return np.array(edges * self.sites.rates[0])
        return np.asarray(reduce(np.add.outer, [self.sites.rates] * edges))

    def _absorb(
        self,
        forest: Forest,
        places: dict[int, Wholes],
        tensor: Reals,
        placed: frozenset[int],
        v: int,
    ) -> Reals:
        """Close the edges that end at v, and open its others. A noise edge brings 1/eigenvalue."""
        graph, (rates, modes) = forest.graph, self.sites.spectrum
        entry = len(graph.edges)
        weights = np.array(self._weights(graph, v), dtype=float)
        operands: list[Reals | list[int]] = [tensor, _cut(graph, placed)]
        for h in graph.half_edges[v]:
            far = graph.vertex_of(h ^ 1)
            if far != v:
                closes_noise = far in placed and h // 2 != forest.hooks[v]
                operands += [modes[places[h]] / (rates if closes_noise else 1), [entry, h // 2]]
            elif h % 2:
                weights = weights * (modes[places[h]] * modes[places[h ^ 1]] / rates).sum(axis=1)
        if self.sites.count == 1:  # there is nothing to sum, and NumPy has only 64 axes
            return np.array(
                tensor * weights.sum() * prod(np.sum(factor) for factor in operands[2::2])
            )
        still_open = _cut(graph, placed | {v})
        return np.asarray(
            opt_einsum.contract(*operands, weights, [entry], still_open, optimize="greedy")
        )

    def finish(self, value: Plain) -> Fraction | float:
        return value.number

    def seconds(self, route: str, graph: Graph) -> float:
        sizes = [len(self._weights(graph, v)) for v in range(graph.size)]
        if route == "feynman":
            work = _elimination_work(graph, sizes)
            if work > _MOST_ENTRIES * max(sizes) / (_EXACT_ENTRY_SIZE if self._exact else 1):
                return inf
            each = _EXACT_PRODUCT_SECONDS if self._exact else _FLOAT_PRODUCT_SECONDS
            return _EDGE_SECONDS * len(graph.edges) + work * each
        order = [v for piece in graph.components for v in piece if v >= graph.legs]
        cuts = [
            len(_cut(graph, frozenset([*range(graph.legs), *order[:i]])))
            for i in range(graph.order + 1)
        ]
        widest = max(*cuts, *(len(set(graph.bundles[v])) for v in range(graph.size)))
        entries: int = self.sites.count ** min(widest, 100)
        entries += self.sites.count**3 // _EIGENVECTOR_SPEED
        if entries > _MOST_ENTRIES:
            return inf
        steps = graph.size * _PLACED_SETS_PER_ORDER**graph.order
        each = _ENTRY_SECONDS + _ENTRY_PRODUCT_SECONDS * max(sizes)
        return steps * (_CONTRACTION_SECONDS + entries * each)


def _contracted(network: dict[tuple[int, ...], Tensor], left_open: tuple[int, ...]) -> Tensor:
    operands = (part for indices, tensor in network.items() for part in (tensor, indices))
    return np.asarray(opt_einsum.contract(*operands, left_open, optimize="greedy"))


def _cut(graph: Graph, placed: frozenset[int]) -> list[int]:
    return [e for e, (v, w) in enumerate(graph.edges) if (v in placed) != (w in placed)]


def _elimination_work(graph: Graph, sizes: list[int]) -> float:
    """The products that summing out the vertices takes, the one with fewest neighbours first."""
    around = {
        v: {w for w in graph.bundles[v] if w != v and w >= graph.legs} for v in graph.internal
    }
    work = 0
    while around:
        v = min(around, key=lambda v: len(around[v]))
        near = around.pop(v)
        work += sizes[v] * prod(sizes[w] for w in near)
        for w in near:
            around[w] = (around[w] | near) - {v, w}
    return float(min(work, 10**100))
