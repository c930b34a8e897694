"""The Grosse–Wulkenhaar model: S = N tr(E φ² + g φ^d/d), where E has N given eigenvalues.

Each face of a map takes an eigenvalue, and an edge between the faces a and b has the rate
E_a + E_b. So a map is a sum of values at a point, and each forest has its own time integral.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import product
from math import prod
from typing import Any

import numpy as np
import opt_einsum

from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.free import Free
from feyn2stoch.models.model import DIAGRAM_ROUTES
from feyn2stoch.models.point.options import point_model
from feyn2stoch.models.values import Combination
from feyn2stoch.models.wrapper import SameValues
from feyn2stoch.runtime.limits import as_size
from feyn2stoch.theory.dispersion import Mode

_PRODUCT_SECONDS, _MAP_SECONDS = 1e-5, 1e-3


class WithSpectrum(SameValues[Any]):
    """⟨tr φ^legs⟩/N. `genus` is that of a map with its legs closed into one trace."""

    tells_maps_apart = True

    def __init__(self, spectrum: Sequence[Fraction], genus: int | None, dynamics: Dynamics) -> None:
        self._levels, self._size, self._genus = Counter(spectrum), len(spectrum), genus
        rates = sorted({a + b for a in self._levels for b in self._levels})
        self._mode = {rate: mode for mode, rate in enumerate(rates)}
        weights: dict[Any, Any] = {(mode, mode): ((mode, 1),) for mode in range(len(rates))}
        inner = point_model(Fraction(1), dynamics, Free(tuple(map(Mode, rates)), weights, {}))
        shown = ", ".join(
            map(str, spectrum if self._size < 9 else [*spectrum[:3], "…", spectrum[-1]])
        )
        name = f"{self._size} × {self._size} matrix, spectrum {shown}"
        super().__init__(
            inner, name + ("" if genus is None else f", genus {genus}") + dynamics.describe()
        )
        self.routes, self.legs_alike = (
            DIAGRAM_ROUTES if dynamics.is_static else ("stochastic",),
            False,
        )

    def obstacle(self, route: str) -> str | None:
        if route in self.routes or route == "feynman":
            return self.inner.obstacle(route)
        return "is for a matrix with no --spectrum"

    def why_no_series(self) -> str | None:
        return None if min(self._levels) > 0 else "--spectrum must be positive for a series"

    def _sides(self, embedding: Map) -> tuple[list[tuple[int, int]], int, Fraction]:
        """The faces on the two sides of each edge, their number, and the power of N."""
        graph, roots = embedding.graph, embedding.roots
        after = embedding.successor | dict(zip(roots, (*roots[1:], roots[0])))
        face: dict[int, int] = {}
        faces = 0
        for h in after:
            faces += h not in face
            while h not in face:
                face[h], h = faces - 1, after[h ^ 1]
        power = graph.order - len(graph.edges) - 1
        is_wanted = self._genus is None or power + faces == -2 * self._genus
        sides = [(face[2 * e], face[2 * e + 1]) for e in range(len(graph.edges))]
        return sides, faces, Fraction(self._size) ** power * is_wanted

    def feynman(self, graph: Graph, embedding: Map | None) -> Combination[int]:
        """The faces are the indices of a network, with 1/(E_a + E_b) on each edge."""
        assert embedding is not None
        sides, faces, factor = self._sides(embedding)
        levels = np.array(list(self._levels), dtype=object)
        line, counts = (
            1 / np.add.outer(levels, levels),
            np.array(list(map(Fraction, self._levels.values()))),
        )
        network = [part for pair in sides for part in (line, pair)]
        network += [part for face in range(faces) for part in (counts[:, None], (face, faces))]
        [total] = opt_einsum.contract(*network, (faces,), optimize="greedy") if factor else [0]
        return Combination({0: total * factor})

    def stochastic(self, forests: Sequence[Forest], embedding: Map | None) -> Iterator[Any]:
        assert embedding is not None
        sides, faces, factor = self._sides(embedding)
        weights: Counter[tuple[int, ...]] = Counter()
        for levels in product(self._levels, repeat=faces) if factor else ():
            modes = (self._mode[levels[a] + levels[b]] for a, b in sides)
            weights[tuple(m for mode in modes for m in (mode, mode))] += prod(
                map(self._levels.__getitem__, levels)
            )
        totals: list[Any] = [Combination({})] * len(forests)
        for fields, weight in weights.items():
            graph = replace(embedding.graph, fields=fields)
            values = self.inner.stochastic([replace(f, graph=graph) for f in forests], None)
            totals = [total + value * (weight * factor) for total, value in zip(totals, values)]
        return iter(totals)

    def seconds(self, route: str, graph: Graph) -> float:
        """A plane map has the most faces. A network takes about three at a time."""
        faces, levels = len(graph.edges) - graph.order + 1, len(self._levels)
        if route == "feynman":
            return _MAP_SECONDS + _PRODUCT_SECONDS * as_size(levels ** min(faces, 3))
        each = self.inner.seconds(route, graph) / len(self._mode)
        return as_size(levels ** (faces - 1)) * (each + _PRODUCT_SECONDS)
