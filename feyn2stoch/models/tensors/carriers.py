"""What the sweep over a diagram's times carries: a tensor over the modes of the edges in the cut.

Its first axis runs over the points of a contour or over frequencies, and its second over the waves.
A wait solves with the sum of M over the cut's edges, which is diagonal or triangular in the modes.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from math import prod
from operator import add

import numpy as np

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.models.sweeps import Placed
from feyn2stoch.models.tensors.bases import ModeAxis, divided
from feyn2stoch.models.tensors.vertices import TensorVertex
from feyn2stoch.runtime.arrays import Signed

_MOST_INVERTED = 256  # entries of a weight


class Rates:
    """Where each edge has one mode, the vertices are plain factors, which the sweep leaves out.

    `rates` has the sum of those of the edges from one vertex to another. `turns` has iW for each
    frequency W. Large tensors save memory with fewer `points_at_once` of a contour.
    """

    points_at_once = 1000

    def __init__(self, rates: Mapping[tuple[int, int], Signed]) -> None:
        self.rates = rates
        self.turns: Signed = np.zeros(1)
        self.is_real = all(map(np.isrealobj, rates.values()))

    def begin(self) -> Signed:
        return np.ones((1, 1))

    def nothing(self) -> Signed:
        return np.zeros((1, 1))

    def place(self, weight: Signed, placed: Placed, vertex: int) -> Signed:
        return weight

    def solved(self, weight: Signed, placed: Placed, shifts: Signed) -> Signed:
        """weight/(cut + shift), for each shift."""
        cut = sum(r for (v, w), r in self.rates.items() if v in placed and w not in placed)
        return divided(weight, shifts[:, None] + cut)

    def wait(self, weight: Signed, placed: Placed, *, between_legs: bool) -> Signed:
        return self.solved(weight, placed, -self.turns if between_legs else np.zeros(1))


class Tensors(Rates):
    """`axes` has the axis of each edge, by the half-edge at its later end."""

    def __init__(
        self,
        graph: Graph,
        vertices: Sequence[TensorVertex],
        axes: Mapping[int, ModeAxis],
        inverses: dict[tuple[int, complex], Signed] | None = None,
        *,
        is_real: bool,
    ) -> None:
        """At a point all edges are alike, so diagrams may share the `inverses` of small cuts."""
        super().__init__({})
        self._vertices, self._inverses, self.is_real = vertices, inverses, is_real
        self._edges = [(graph.vertex_of(h), graph.vertex_of(h ^ 1), axes[h]) for h in axes]
        self._cuts: dict[Placed, tuple[list[ModeAxis], list[int]]] = {}

    def _cut(self, placed: Placed) -> tuple[list[ModeAxis], list[int]]:
        """Its edges, and the names of their axes."""
        if placed not in self._cuts:
            edges = [axis for v, w, axis in self._edges if v in placed and w not in placed]
            self._cuts[placed] = edges, sorted({axis.name for axis in edges})
        return self._cuts[placed]

    def place(self, weight: Signed, placed: Placed, vertex: int) -> Signed:
        (_, before), (_, after) = self._cut(placed), self._cut(placed | {vertex})
        return self._vertices[vertex].applied(weight, before, after)

    def solved(self, weight: Signed, placed: Placed, shifts: Signed) -> Signed:
        size, key = prod(weight.shape[2:]), (weight.ndim, complex(shifts[0]))
        if self._inverses is None or len(shifts) > 1 or size > _MOST_INVERTED:
            return self._solved(weight, placed, shifts)
        if key not in self._inverses:
            units = np.eye(size).reshape(size, *weight.shape[1:])
            self._inverses[key] = self._solved(units, placed, shifts).reshape(size, size)
        return np.asarray(weight.reshape(-1, size) @ self._inverses[key]).reshape(weight.shape)

    def _solved(self, weight: Signed, placed: Placed, shifts: Signed) -> Signed:
        """With triangles, 1/(Λ + N) is the sum of (−N/Λ)^j/Λ, which ends since N is nilpotent."""
        edges, names = self._cut(placed)
        total: Signed = np.zeros((1, 1))
        lengths: list[int] = []
        for name in reversed(names):  # so the last axis is long, which NumPy is quick at
            rates = reduce(add, [edge.rates for edge in edges if edge.name == name])
            total = rates[:, :, None] + total[:, None]
            total = total.reshape(len(total), -1)
            lengths.insert(0, rates.shape[1])
        total = (shifts[:, None, None] + total).reshape(len(shifts), len(total), *lengths)
        triangles = [(2 + names.index(e.name), e.upper) for e in edges if e.upper is not None]
        solution = step = divided(weight, total)
        while triangles and step.any() and np.isfinite(step).all():
            pushed = reduce(add, (_times(step, axis, upper) for axis, upper in triangles))
            step = -divided(pushed, total)
            solution = solution + step
        return solution


def _times(weight: Signed, axis: int, matrix: Signed) -> Signed:
    turned = weight.swapaxes(axis, -1)
    found = turned.reshape(*weight.shape[:2], -1, weight.shape[axis]) @ matrix
    return np.asarray(found.reshape(*found.shape[:2], *turned.shape[2:]).swapaxes(axis, -1))
