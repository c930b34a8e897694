"""A vertex takes the tensor of one cut to that of the next.

It closes the axes of the edges that end at it, and opens those of its others. Axes have numbers as
names, and come after two that every tensor has: one for times or frequencies, and one for waves.
"""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from functools import lru_cache, partial
from math import prod
from typing import Protocol

import numpy as np
import opt_einsum

from feyn2stoch.models.tensors.bases import Basis
from feyn2stoch.runtime.arrays import Signed

_CANCELLED = 1e-15  # a product that is so much smaller than its factors is all rounding
_TIMES, _WAVES = -1, -2  # the names of the first two axes
ENTRIES = -3
"""The name of the axis over the entries of a sparse vertex."""


class TensorVertex(Protocol):
    def applied(self, weight: Signed, before: list[int], after: list[int]) -> Signed:
        """From a weight with the axes `before`, to one with the axes `after`."""


class DenseVertex:
    """A `tensor` over a few fields, with an axis for each of its half-edges.

    `rows[h]` says what each entry of that axis is made of: all the fields, or one sum of them. An
    edge's axis has the name of the half-edge at its later end, which also has its basis. Tree edges
    end at the half-edges `below`.
    """

    def __init__(
        self,
        half_edges: Sequence[int],
        tensor: Signed,
        rows: Mapping[int, Signed],
        bases: Mapping[int, Basis],
        below: Container[int],
        frequencies: int,
    ) -> None:
        self._half_edges, self._tensor, self._rows = half_edges, tensor, rows
        self._bases, self._below = bases, below
        self._matrices: dict[tuple[int, ...], tuple[Signed, list[int]]] = {}
        self.size = np.zeros(frequencies)
        """What the diagram's value would be, if nothing cancelled when this vertex came last."""

    def _matrix(self, closed: tuple[int, ...]) -> tuple[Signed, list[int]]:
        """From the modes of the edges that it closes, to those of the ones that it opens."""
        axes, tensor = list(self._half_edges), self._tensor
        loop_ends = [h for h in axes if h ^ 1 in axes and h % 2]
        for h in axes:  # each axis in turn is taken from the front, and put at the back
            if h ^ 1 in closed or h in loop_ends:
                far = self._bases[h ^ 1]
                to_modes = (far.tree if h in self._below else far.noise).swapaxes(1, 2)
            else:
                to_modes = self._bases[h].opening
            turned = tensor.reshape(len(tensor), tensor.shape[1], -1).swapaxes(1, 2)
            in_modes = turned @ (self._rows[h] @ to_modes)
            tensor = in_modes.reshape(-1, *tensor.shape[2:], to_modes.shape[2])
        for h in loop_ends:
            tensor = np.trace(tensor, axis1=1 + axes.index(h), axis2=1 + axes.index(h ^ 1))
            axes = [other for other in axes if other // 2 != h // 2]
        opened = [h for h in axes if h ^ 1 not in closed]
        order = [1 + axes.index(h) for h in (*(h ^ 1 for h in closed), *opened)]
        tensor = tensor.transpose(0, *order)
        return tensor.reshape(len(tensor), prod(tensor.shape[1 : 1 + len(closed)]), -1), opened

    def applied(self, weight: Signed, before: list[int], after: list[int]) -> Signed:
        closed = tuple(h for h in before if h not in after)
        if closed not in self._matrices:
            self._matrices[closed] = self._matrix(closed)
        matrix, opened = self._matrices[closed]
        kept = [h for h in before if h not in closed]
        turned = weight.transpose(0, 1, *(2 + before.index(h) for h in (*kept, *closed)))
        flat = turned.reshape(*weight.shape[:2], -1, matrix.shape[1])
        if not after and len(weight) == len(self.size):
            sizes = np.abs(flat) @ np.abs(matrix)
            self.size = np.maximum(self.size, sizes.reshape(len(sizes), -1).max(axis=1))
        product = flat @ matrix
        is_one_wave = product.shape[1] == 1
        if is_one_wave and largest(product) < _CANCELLED * largest(flat) * largest(matrix):
            product *= 0
        axes = kept + opened
        lengths = [self._bases[h].rates.shape[1] for h in axes]
        product = product.reshape(*product.shape[:2], *lengths)
        return np.asarray(product.transpose(0, 1, *(2 + axes.index(h) for h in after)))


def largest(array: Signed) -> float:
    return float(np.abs(array).max())


class SparseVertex:
    """A sum over `ENTRIES` of a product of factors, such as one for each half-edge.

    A local vertex on n sites has n entries, where its dense tensor would have n⁴. Each factor is an
    array with the names of its axes.
    """

    def __init__(self, factors: Sequence[tuple[Signed, list[int]]]) -> None:
        self._arrays = [array for array, _ in factors]
        self._axes = tuple(tuple(axes) for _, axes in factors)

    def applied(self, weight: Signed, before: list[int], after: list[int]) -> Signed:
        formula = _formula(tuple(before), self._axes, tuple(after))
        plan = _plan(formula, weight.shape, *(array.shape for array in self._arrays))
        return np.asarray(plan(weight, *self._arrays))


@lru_cache(maxsize=2**14)
def _formula(
    before: tuple[int, ...], own: tuple[tuple[int, ...], ...], after: tuple[int, ...]
) -> str:
    """For `einsum`, from the names of the axes."""
    letters: dict[int, str] = {}

    def word(axes: Sequence[int]) -> str:
        return "".join(letters.setdefault(a, opt_einsum.get_symbol(len(letters))) for a in axes)

    words = [word([_TIMES, _WAVES, *before]), *map(word, own)]
    return f"{','.join(words)}->{word([_TIMES, _WAVES, *after])}"


class EvenNoise:
    """The vertex of a noise that drives each mode by itself, and all with one `strength`."""

    def __init__(self, axis: int, strength: float) -> None:
        self._axis, self._strength = axis, strength

    def applied(self, weight: Signed, before: list[int], after: list[int]) -> Signed:
        return np.asarray(self._strength * weight.sum(axis=2 + before.index(self._axis)))


# To find the best order of the products takes longer than small ones do, so it is kept.
_plan = lru_cache(maxsize=4096)(partial(opt_einsum.contract_expression, optimize="greedy"))
