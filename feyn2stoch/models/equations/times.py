"""The time integrals of a diagram, for any rates: complex, coinciding or stiff.

Between two given times the weights obey linear equations. Their Laplace transform is a sweep in
which each cut has z more, and Talbot's contour gives it back (Trefethen, Weideman and Schmelzer,
BIT 46, 653). The contour must hold all the poles, so rates that turn or grow need several steps.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cache
from math import ceil

import numpy as np

from feyn2stoch.diagrams.graphs.causal import Causal
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.equations.carriers import Rates
from feyn2stoch.models.free import initial_vertices
from feyn2stoch.models.sweeps import Placed, forced_vertex, from_leg, sum_of, sweep, to_the_end
from feyn2stoch.runtime.arrays import Signed

NODES = 28
_TURN = 2.0  # radians, or e-folds of growth, that all the edges together may make in one step
_E_FOLDS, _MOST_DECAYS = 5.0, 8  # of decay in one step, which keeps the digits of a small value


@cache
def _contour() -> tuple[Signed, Signed]:
    """Its points, from the lower half to the upper, and their weights with e^z."""
    angles = np.pi * (2 * np.arange(NODES) + 1 - NODES) / NODES
    cotangent = 1 / np.tan(0.6407 * angles)
    points = NODES * (0.5017 * angles * cotangent - 0.6122 + 0.2645j * angles)
    slopes = 0.5017 * (cotangent - 0.6407 * angles * (1 + cotangent**2)) + 0.2645j
    return points, np.exp(points) * slopes / 1j


def steps_for(gap: float, turning: float, decay: float) -> int:
    return max(1, ceil(gap * turning / _TURN), min(ceil(gap * decay / _E_FOLDS), _MOST_DECAYS))


def time_integrals(
    diagram: Causal, dynamics: Dynamics, carrier: Rates, turning: float, decay: float
) -> list[Signed]:
    """Its parts, for each wave. All the edges together turn so fast, and the legs decay so fast."""
    if dynamics.frequency is None:
        return [_in_time(diagram, dynamics, carrier, turning, decay)[0]]
    parts = []
    for leg, sign in [(0, 1)] if dynamics.response else [(0, 1), (1, -1)]:
        carrier.turn = sign * 1j * float(dynamics.frequency) if dynamics.frequency else 0
        parts.append(from_leg(leg, diagram, dynamics, carrier)[0])
    return parts


def _in_time(
    diagram: Causal, dynamics: Dynamics, carrier: Rates, turning: float, decay: float
) -> Signed:
    graph, start = diagram.graph, dynamics.start
    times = dynamics.numeric_times or [Fraction(0)] * graph.legs
    legs = sorted(range(graph.legs), key=lambda leg: -times[leg])
    ends = [times[leg] for leg in legs[1:]] + [times[legs[-1]] if start is None else start]
    states = {frozenset[int](): carrier.begin()}
    for leg, end in zip(legs, ends):
        if dynamics.response and leg == 1:  # a force acts only on what is later
            states = {s: w for s, w in states.items() if forced_vertex(graph) in s}
        states = {s | {leg}: carrier.place(w, s, leg) for s, w in states.items()}
        gap = float(times[leg] - end)
        for _ in range(count := steps_for(gap, turning, decay) if gap else 0):
            states = _after(gap / count, diagram, states, carrier)
    if start is None:
        return to_the_end(diagram, states, carrier)
    placed = frozenset(range(graph.size)) - initial_vertices(graph)
    if (weight := states.get(placed)) is None:
        return carrier.nothing()
    for v in initial_vertices(graph):
        weight, placed = carrier.place(weight, placed, v), placed | {v}
    return weight


def _after(
    time: float, diagram: Causal, states: dict[Placed, Signed], carrier: Rates
) -> dict[Placed, Signed]:
    """With real rates, half of the contour mirrors the other."""
    points, weights = (part[NODES // 2 * carrier.is_real :] / time for part in _contour())

    def wait(placed: Placed, source: Signed | None) -> Signed:
        return carrier.solved(sum_of(states.get(placed), source), placed, points)

    found = sweep(diagram, states, wait, carrier.place)
    totals = {placed: np.tensordot(weights, weight, 1)[None] for placed, weight in found}
    return {s: 2 * w.real for s, w in totals.items()} if carrier.is_real else totals
