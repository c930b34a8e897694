"""The time integrals of a diagram, for any rates: complex, coinciding or stiff.

Between two given times the weights obey linear equations. Their Laplace transform is a sweep in
which each cut has z more, and the trapezoid rule on a parabola gives it back (Weideman and
Trefethen, Math. Comp. 76, 1341). The parabola must keep clear of all the poles, so rates that turn
or grow need several steps. A step errs by a fixed part of the weights before it. So the slowest
decay is taken out first, and a step in which the weights still fall far is cut in two.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import ceil, exp, tau
from typing import NamedTuple

import numpy as np

from feyn2stoch.diagrams.graphs.causal import Causal
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.free import initial_vertices
from feyn2stoch.models.sweeps import Placed, forced_vertex, from_leg, sum_of, sweep, to_the_end
from feyn2stoch.models.tensors.carriers import Rates
from feyn2stoch.models.tensors.vertices import largest
from feyn2stoch.runtime.arrays import Signed

NODES = 40  # on a usual contour
_TIP, _DEPTH = 6.0, 33.0  # the parabola's tip, and the e-folds that it reaches
_WIDEST = 0.14  # spacing, at which the growth of e^z beyond the parabola does not show
_PER_POLE = 3.0  # more e-folds, for each pole that may coincide
_TURN = 3.0  # radians, or e-folds of growth, that all the edges together may make in one step
_MOST_FALL = 300.0  # of the weights in one step, beyond the slowest decay
_NOTHING_LEFT = 1e-290


class Pace(NamedTuple):
    """How fast all the edges together turn and grow, and the `slowest` decay that every cut has."""

    turning: float = 0
    growth: float = 0
    slowest: float = 0

    def steps(self, gap: float) -> int:
        return max(1, ceil(gap * max(self.turning, self.growth) / _TURN))

    def contour(self, time: float, poles: int) -> tuple[Signed, Signed]:
        """Its points, from the lower half to the upper, and their weights with e^{z × time}."""
        clearance = 1 - (self.turning * time / (2 * _TIP)) ** 0.5
        spacing = min(tau * clearance / (_DEPTH + _PER_POLE * poles), _WIDEST)
        half = ceil((1 + _DEPTH / _TIP) ** 0.5 / spacing)
        roots = 1 + 1j * spacing * (np.arange(-half, half) + 0.5)
        points = _TIP * roots**2 + (self.growth - self.slowest) * time
        return points / time, np.exp(points) * roots * _TIP * spacing / np.pi / time


def pace_of(rates: Sequence[Signed]) -> Pace:
    """From the rates of each edge."""
    return Pace(
        turning=sum(np.abs(each.imag).max() for each in rates),
        growth=sum(max(0, -each.real.min()) for each in rates),
        slowest=max(0, min((each.real.min() for each in rates), default=0)),
    )


def with_noise_vertices(diagram: Causal) -> tuple[Causal, dict[int, int]]:
    """After a finite start a noise edge is two tree edges, that meet in a vertex of the noise.

    Also give where each half-edge has gone. The new vertices come last.
    """
    graph = diagram.graph
    edges, below = list(graph.edges), set(diagram.below)
    moved = {h: h for h in range(2 * len(edges))}
    for meeting, e in enumerate(diagram.noise, graph.size):
        v, w = edges[e]
        moved[2 * e + 1] = 2 * len(edges)
        below |= {2 * e + 1, 2 * len(edges) + 1}
        edges[e] = (v, meeting)
        edges.append((w, meeting))
    added = len(edges) - len(graph.edges)
    fields = graph.fields and (*graph.fields, *[0] * (2 * added))
    longer = Graph(graph.legs, graph.order + added, tuple(edges), fields=fields)
    return Causal(longer, frozenset(below)), moved


def time_integrals(
    diagram: Causal,
    dynamics: Dynamics,
    carrier: Rates,
    rates: Sequence[Signed],
    frequencies: Sequence[Fraction] = (),
) -> list[Signed]:
    """Its parts, by frequency and by wave. A spectrum has one for each order of its legs.

    `rates` has those of each edge. A scan gives many `frequencies` in place of the one asked for.
    """
    if dynamics.frequency is None:
        return [_in_time(diagram, dynamics, carrier, pace_of(rates) if dynamics.times else Pace())]
    asked = np.array(frequencies or [dynamics.frequency], dtype=float)
    parts = []
    for leg, sign in [(0, 1)] if dynamics.response else [(0, 1), (1, -1)]:
        carrier.turns = sign * 1j * asked if asked.any() else asked
        part = from_leg(leg, diagram, dynamics, carrier)
        parts.append(np.broadcast_to(part, (len(asked), part.shape[1])))
    return parts


def _in_time(diagram: Causal, dynamics: Dynamics, carrier: Rates, pace: Pace) -> Signed:
    graph, start = diagram.graph, dynamics.start
    times = dynamics.numeric_times or [Fraction(0)] * graph.legs
    legs = sorted(range(graph.legs), key=lambda leg: -times[leg])
    ends = [times[leg] for leg in legs[1:]] + [times[legs[-1]] if start is None else start]
    states = {frozenset[int](): carrier.begin()}
    for count, (leg, end) in enumerate(zip(legs, ends), 1):
        if dynamics.response and leg == 1:  # a force acts only on what is later
            states = {s: w for s, w in states.items() if forced_vertex(graph) in s}
        states = {s | {leg}: carrier.place(w, s, leg) for s, w in states.items()}
        if gap := float(times[leg] - end):
            own = (
                pace if _are_joined(graph, legs[:count], legs[count:]) else pace._replace(slowest=0)
            )
            states = _through_gap(gap, own, diagram, states, carrier)
    if start is None:
        return to_the_end(diagram, states, carrier)
    placed = frozenset(range(graph.size)) - initial_vertices(graph)
    if (weight := states.get(placed)) is None:
        return carrier.nothing()
    for v in initial_vertices(graph):
        weight, placed = carrier.place(weight, placed, v), placed | {v}
    return weight


def _are_joined(graph: Graph, later: list[int], earlier: list[int]) -> bool:
    """Whether an edge lies in every cut between these legs."""
    pieces = map(set, graph.components)
    return any(not piece.isdisjoint(later) and not piece.isdisjoint(earlier) for piece in pieces)


def _through_gap(
    gap: float, pace: Pace, diagram: Causal, states: dict[Placed, Signed], carrier: Rates
) -> dict[Placed, Signed]:
    waiting = [gap / pace.steps(gap)] * pace.steps(gap)
    while waiting:
        time = waiting.pop()
        after = _after(pace.contour(time, diagram.graph.order + 1), diagram, states, carrier)
        expected = _largest(states) * exp(-pace.slowest * time)
        if expected > _NOTHING_LEFT and _largest(after) < expected / _MOST_FALL:
            waiting += [time / 2, time / 2]
        else:
            states = after
    return states


def _largest(states: dict[Placed, Signed]) -> float:
    return max((largest(weight) for weight in states.values()), default=0)


def _after(
    contour: tuple[Signed, Signed], diagram: Causal, states: dict[Placed, Signed], carrier: Rates
) -> dict[Placed, Signed]:
    """With real rates, half of the contour mirrors the other."""
    points, factors = (part[len(part) // 2 * carrier.is_real :] for part in contour)
    totals: dict[Placed, Signed] = {}
    for first in range(0, len(points), carrier.points_at_once):
        some = slice(first, first + carrier.points_at_once)
        for placed, weight in _transforms(points[some], diagram, states, carrier):
            part = (factors[some] @ weight.reshape(len(weight), -1)).reshape(1, *weight.shape[1:])
            totals[placed] = sum_of(totals.get(placed), 2 * part.real if carrier.is_real else part)
    return totals


def _transforms(
    points: Signed, diagram: Causal, states: dict[Placed, Signed], carrier: Rates
) -> Iterator[tuple[Placed, Signed]]:
    """Laplace's, of the weight of each placed set."""

    def wait(placed: Placed, source: Signed | None) -> Signed:
        return carrier.solved(sum_of(states.get(placed), source), placed, points)

    return sweep(diagram, states, wait, carrier.place)
