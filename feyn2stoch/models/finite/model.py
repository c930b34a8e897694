"""A finite matrix A. A graph is a tensor network, and a forest is summed in A's eigenbasis."""

from collections.abc import Iterator, Sequence
from copy import copy
from fractions import Fraction
from functools import cached_property
from math import inf, lcm, prod
from typing import Any, Self

import numpy as np
import opt_einsum
from numpy.typing import NDArray

from feyn2stoch.choices.selection import Selection
from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.integration.estimates import Sampled
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.finite.forests import forest_value, most_axes
from feyn2stoch.models.finite.sites import Kernel, Sites, symmetric_part
from feyn2stoch.models.free import mode_of
from feyn2stoch.models.model import DIAGRAM_ROUTES, Model
from feyn2stoch.models.sweeps import adds_to, as_asked
from feyn2stoch.models.values import PROMISED_ERROR, Plain, with_its_rounding
from feyn2stoch.runtime.arrays import Reals, Wholes
from feyn2stoch.runtime.limits import LISTED_ORDER

_MOST_ENTRIES = 2**27  # of one tensor
_MOST_PERMUTED = 8  # half-edges of a kernel

_CONTOUR_ERROR = 1e-11
_LEFT_OF_WAVES = 1e-14
_USELESS_ERROR = 0.1
_ROUNDING_GROWTH = 10  # a value holds the lowest eigenvalue to about this power

# Rough seconds, as measured.
_EDGE_SECONDS = 3e-4  # to set up one edge of a network
_FLOAT_PRODUCT_SECONDS, _EXACT_PRODUCT_SECONDS = 2e-9, 1e-6
_EXACT_ENTRY_SIZE = 20  # a long integer takes the memory of so many floats
_CONTRACTION_SECONDS = 2e-4  # to set up one step of a forest
_ENTRY_SECONDS, _ENTRY_PRODUCT_SECONDS = 1e-8, 3e-10
_PLACED_SETS_PER_ORDER = 1.5
_DYNAMIC_STEPS = 4  # dynamics has more placed sets, and longer steps
_IN_TIME = 10  # for the points of a contour, an entry costs so many times as much
_EIGENVECTOR_SPEED = 1000  # sites³ of LAPACK's steps take as long as one entry of a tensor

Tensor = NDArray[Any]
"""Of floats, or of Python's integers where values are exact."""


class Finite(Model[Plain]):
    """`by_mode` has the matrix of each mode of the free part. `sites` is the first of them."""

    def __init__(
        self, by_mode: Sequence[Sites], at: Sequence[int], selection: Selection, dynamics: Dynamics
    ) -> None:
        valences, sites = selection.valences, by_mode[0]
        self._highest_order = selection.orders[-1] if selection.expansion is None else LISTED_ORDER
        self.sites, self.by_mode, self.at = sites, by_mode, list(at)
        self._kernels = {valence: sites.kernel(valence) for valence in valences}
        self.dynamics, self.description = (
            dynamics.for_legs(len(at)),
            sites.name + dynamics.describe(),
        )
        self.routes = DIAGRAM_ROUTES if dynamics.is_static else ("stochastic",)
        self.legs_alike = len(set(at)) <= 1 and dynamics.legs_alike
        self.tells_maps_apart = not all(kernel.symmetric for kernel in self._kernels.values())
        self._exact = all(sites.is_small for sites in by_mode)

    def over_all_maps(self) -> Self:
        """The action holds only the symmetric part of a kernel."""
        if not self.tells_maps_apart or max(self._kernels) > _MOST_PERMUTED:
            return self
        model = copy(self)
        model._kernels = {d: symmetric_part(kernel) for d, kernel in self._kernels.items()}  # noqa: SLF001
        model.tells_maps_apart = False
        return model

    def why_no_series(self) -> str | None:
        return next(filter(None, (sites.why_not_positive() for sites in self.by_mode)), None)

    def needs_modes(self, order: int) -> bool:
        """Whether the forests of this order are summed in A's eigenbasis."""
        return True

    @cached_property
    def _cancellation(self) -> float:
        """The waves that make the correlation of two far sites are so much larger than it."""
        if len(set(self.at)) <= 1 or not self.needs_modes(self._highest_order):
            return 1
        sites = np.array(sorted(set(self.at)))
        modes = range(len(self.by_mode))
        covariance = np.abs(
            [self.rounded_covariance(sites[:, None], sites, mode) for mode in modes]
        )
        return float(covariance.max() / covariance[covariance > 0].min())

    def rounding(self, route: str) -> float:
        error = _ROUNDING_GROWTH * max(sites.rounding for sites in self.by_mode)
        if route == "stochastic":
            error = max(error, _ROUNDING_GROWTH * float(np.finfo(float).eps) * self._cancellation)
        if self.dynamics.times and not self.dynamics.is_static:
            error = max(error, _CONTOUR_ERROR)
        return error

    def obstacle(self, route: str) -> str | None:
        if route == "stochastic" and self.rounding(route) > _USELESS_ERROR:
            return "loses all its digits between legs that are so far apart"
        return super().obstacle(route)

    def caveat(self) -> str | None:
        if (error := self.rounding("feynman")) > PROMISED_ERROR:
            return f"A is nearly singular, so values in decimals are good to about {error:.0e}."
        if PROMISED_ERROR < (error := self.rounding("stochastic")) <= _USELESS_ERROR:
            return f"The legs are far apart, so stochastic values are good to about {error:.0e}."
        return None

    def rounded_covariance(self, first: Wholes, second: Wholes, mode: int = 0) -> Reals:
        return self.by_mode[mode].inverse[first, second]

    def _places(self, graph: Graph, embedding: Map | None, at: list[int]) -> dict[int, Wholes]:
        """For each half-edge, its site in each entry of its vertex's kernel."""
        places: dict[int, Wholes] = {}
        for v, cycle in enumerate(embedding.sigma if embedding else graph.half_edges):
            if v < graph.legs:
                table = np.full((1, len(cycle)), at[v])
            else:
                table = self._kernel(len(cycle)).places
            places.update(zip(cycle, table.T))
        return places

    def _kernel(self, valence: int) -> Kernel:
        """A subtraction moves edges, and so makes vertices of other valences."""
        if valence not in self._kernels:
            self._kernels[valence] = self.sites.kernel(valence)
        return self._kernels[valence]

    def _weights(self, graph: Graph, v: int) -> Sequence[Fraction]:
        return self._kernel(graph.valence(v)).weights if v >= graph.legs else [Fraction(1)]

    # Feynman's route.

    @np.errstate(all="ignore")
    def feynman(self, graph: Graph, embedding: Map | None) -> Plain:
        """Each vertex is an index that runs over the entries of its kernel."""
        below = 1
        network: dict[tuple[int, ...], Tensor] = {}
        for v in range(graph.size):
            weights = self._weights(graph, v)
            scale = lcm(*(weight.denominator for weight in weights)) if self._exact else 1
            entries = [int(weight * scale) if self._exact else weight for weight in weights]
            network[(v,)] = np.array(entries, dtype=object if self._exact else float)
            below *= scale
        places = self._places(graph, embedding, self.at)
        for e, (v, w) in enumerate(graph.edges):
            first, second = places[2 * e + (v > w)], places[2 * e + (v <= w)]
            key = tuple(sorted({v, w}))
            first = first if v == w else first[:, None]
            if self._exact:
                inverse, denominator = self.by_mode[mode_of(graph, e)].exact_inverse
                covariance, below = inverse[first, second], below * denominator
            else:
                covariance = self.rounded_covariance(first, second, mode_of(graph, e))
            network[key] = network.get(key, 1) * covariance
        if not self._exact:
            return Plain(float(_contracted(network, ())))
        # A spare index of length 1 stays open, or NumPy would turn a whole number into 64 bits.
        spare = graph.size
        [total] = _contracted({(*key, spare): t[..., None] for key, t in network.items()}, (spare,))
        return Plain(Fraction(total, below))

    # The stochastic route.

    def stochastic(self, forests: Sequence[Forest], embedding: Map | None) -> Iterator[Plain]:
        """Between different sites the waves cancel, and leave the rounding of one site's value."""
        graph, rounding = forests[0].graph, 0.0
        places = self._places(graph, embedding, self.at)
        weights = [np.array(self._weights(graph, v), dtype=float) for v in range(graph.size)]

        def value_of(forest: Forest, places: dict[int, Wholes]) -> complex:
            diagram = as_asked(forest, self.dynamics)
            return forest_value(diagram, self.dynamics, self.by_mode, places, weights)

        for forest in forests:
            if not adds_to(forest, self.dynamics):
                yield Plain(0j if self.dynamics.is_complex else 0.0)
                continue
            if len(set(self.at)) > 1 and not rounding:
                together = self._places(graph, embedding, self.at[:1] * graph.legs)
                rounding = _LEFT_OF_WAVES * abs(value_of(forest, together))
            value = value_of(forest, places)
            yield Plain(complex(value) if self.dynamics.is_complex else value.real, rounding)

    def finish(self, value: Plain) -> Fraction | complex | Sampled:
        return with_its_rounding(value, self.rounding("stochastic"))

    def seconds(self, route: str, graph: Graph) -> float:
        sizes = [len(self._weights(graph, v)) for v in range(graph.size)]
        if route == "feynman":
            work = _elimination_work(graph, sizes)
            if work > _MOST_ENTRIES * max(sizes) / (_EXACT_ENTRY_SIZE if self._exact else 1):
                return inf
            each = _EXACT_PRODUCT_SECONDS if self._exact else _FLOAT_PRODUCT_SECONDS
            return _EDGE_SECONDS * len(graph.edges) + work * each
        entries: int = self.sites.count ** min(most_axes(graph, self.dynamics), 100)
        entries += self.sites.count**3 // _EIGENVECTOR_SPEED
        in_time = bool(self.dynamics.times) and not self.dynamics.is_static
        if entries > _MOST_ENTRIES / (2 if in_time else 1):  # complex numbers
            return inf
        steps = graph.size * _PLACED_SETS_PER_ORDER**graph.order
        if not self.dynamics.is_static:
            steps *= _DYNAMIC_STEPS
        if in_time:
            entries *= _IN_TIME
        each = _ENTRY_SECONDS + _ENTRY_PRODUCT_SECONDS * max(sizes)
        return steps * (_CONTRACTION_SECONDS + entries * each)


def _contracted(network: dict[tuple[int, ...], Tensor], left_open: tuple[int, ...]) -> Tensor:
    operands = (part for indices, tensor in network.items() for part in (tensor, indices))
    return np.asarray(opt_einsum.contract(*operands, left_open, optimize="greedy"))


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
