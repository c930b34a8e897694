"""A forest whose legs have different times, or that starts from Φ = 0, for a finite A.

Between two given times, the tensor W of each placed set obeys dW/dx = −cut × W + source, where the
source comes from the sets with one vertex fewer. Radau's collocation solves that on stretches that
double in length from each end. It is stable for any rate, and never divides by a difference of
rates, so they may coincide.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import schur

from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.finite.modes import ModeTensors
from feyn2stoch.models.free import initial_vertices
from feyn2stoch.models.sweeps import Placed, forced_vertex, sweep, to_the_end, widest_cut
from feyn2stoch.runtime.arrays import Reals, Signed

NODES = 16  # on a stretch that doubles, they follow any exponential to 1e-12
_E_FOLDS = 4  # by which the slowest correlation may fall on one stretch
_FIRST_E_FOLDS = 2  # by which the fastest may fall on the first
_UNDERFLOW = 750  # e-folds, after which nothing is left to follow
_MOST_ENTRIES = 2**21  # of a tensor at all the moments that are worked on at once


class _Rule(NamedTuple):
    """Nodes in (0, 1]. The integral from 0 to each is a matrix, here in Schur's form U T U†."""

    nodes: Reals
    unitary: Signed
    triangle: Signed


@cache
def _rule() -> _Rule:
    nodes = legendre.legroots([0] * (NODES - 1) + [-1, 1]).real
    polynomials = np.linalg.inv(legendre.legvander(nodes, NODES - 1))
    integrals = legendre.legval(nodes, legendre.legint(polynomials, lbnd=-1)).T / 2
    triangle, unitary = schur(integrals, output="complex")
    return _Rule((nodes + 1) / 2, unitary, triangle)


def stretches(gap: float, slowest: float, fastest: float, *, both_ends: bool) -> Reals:
    """Their lengths. After a finite start, the noise also changes quickly at the early end."""
    if both_ends:
        half = stretches(gap / 2, slowest, fastest, both_ends=False)
        return np.concatenate([half, half[::-1]])
    marks = [0.0]
    while marks[-1] < gap:
        length = marks[-1] or _FIRST_E_FOLDS / fastest
        if marks[-1] * slowest < _UNDERFLOW:
            length = min(length, _E_FOLDS / slowest)
        marks.append(min(marks[-1] + length, gap))
    return np.diff(marks)


class TimeSweep:
    def __init__(self, tensors: ModeTensors, dynamics: Dynamics) -> None:
        self._tensors, self._dynamics, self._forest = tensors, dynamics, tensors.forest

    def value(self) -> float:
        graph, start = self._forest.graph, self._dynamics.start
        times = self._dynamics.numeric_times
        legs = sorted(range(graph.legs), key=lambda leg: -times[leg])
        ends = [times[leg] for leg in legs[1:]] + [times[legs[-1]] if start is None else start]
        states = {frozenset[int](): self._tensors.begin()}
        for leg, end in zip(legs, ends):
            if self._dynamics.response and leg == 1:  # a force acts only on what is later
                states = {s: w for s, w in states.items() if forced_vertex(graph) in s}
            ages = None if start is None else np.array([float(times[leg] - start)])
            states = {s | {leg}: self._tensors.place(w, s, leg, ages) for s, w in states.items()}
            if times[leg] > end:
                states = self._through_gap(states, times[leg], end)
        if start is None:
            return float(to_the_end(self._forest, states, self._tensors)[0])
        placed = frozenset(range(graph.size)) - initial_vertices(graph)
        if (weight := states.get(placed)) is None:
            return 0.0
        for v in initial_vertices(graph):
            weight, placed = self._tensors.place(weight, placed, v), placed | {v}
        return float(weight[0])

    def _through_gap(
        self, states: dict[Placed, Signed], later: Fraction, earlier: Fraction
    ) -> dict[Placed, Signed]:
        graph, rates, start = self._forest.graph, self._tensors.rates, self._dynamics.start
        lengths = stretches(
            float(later - earlier),
            slowest=min(each[0] for each in rates) * graph.legs,
            fastest=max(each[-1] for each in rates) * 2 * len(graph.edges),
            both_ends=start is not None,
        )
        ages = None
        if start is not None:
            left = np.append(lengths[:0:-1].cumsum()[::-1], 0) + float(earlier - start)
            ages = left + np.outer(1 - _rule().nodes, lengths)
        together = max(
            1, _MOST_ENTRIES // (NODES * self._tensors.count ** min(widest_cut(graph), 50))
        )
        for first in range(0, len(lengths), together):
            some = slice(first, first + together)
            states = self._along(states, lengths[some], None if ages is None else ages[:, some])
        return states

    def _along(
        self, initial: dict[Placed, Signed], lengths: Reals, ages: Reals | None
    ) -> dict[Placed, Signed]:
        def wait(placed: Placed, source: Signed | None) -> Signed:
            return _solved(self._tensors.cut_rates(placed), lengths, initial.get(placed), source)

        weights = sweep(self._forest, initial, wait, partial(self._tensors.place, ages=ages))
        return {placed: weight[-1:].copy() for placed, weight in weights}


def _solved(rates: Reals, lengths: Reals, initial: Signed | None, source: Signed | None) -> Signed:
    """W at each node of each stretch.

    There (1 + length × rate × ∫) W = W(0) + length × ∫ source.
    """
    _, unitary, triangle = _rule()
    turns = np.outer(lengths, rates).ravel()
    sides = np.zeros((NODES, 2, len(turns)), dtype=complex)
    sides[:, 0] = unitary.conj().sum(axis=0)[:, None]
    if source is not None:
        scaled = source.reshape(NODES, len(lengths), -1) * lengths[:, None]
        sides[:, 1] = triangle @ unitary.conj().T @ scaled.reshape(NODES, -1)
    flat = sides.reshape(NODES, -1)
    for i in reversed(range(NODES)):
        sides[i] -= turns * (triangle[i, i + 1 :] @ flat[i + 1 :]).reshape(2, -1)
        sides[i] /= 1 + turns * triangle[i, i]
    solved = (unitary @ flat).real.reshape(NODES, 2, len(lengths), -1)
    decay, weight = solved[:, 0], solved[:, 1]
    carried = 0 if initial is None else initial.ravel()
    for stretch in range(len(lengths)):
        weight[:, stretch] += decay[:, stretch] * carried
        carried = weight[-1, stretch]
    return np.asarray(weight.reshape(-1, *rates.shape))
