"""The simple curves that an edge between fixed places may take.

An edge is a piece of Euler's spiral, whose curvature changes evenly, so it never wobbles. Lines and
circular arcs are among those. A self-loop is a circle or a petal, and a free leg is a short line.
"""

from __future__ import annotations

from cmath import rect
from functools import cache
from itertools import product
from math import pi
from typing import NamedTuple

import numpy as np

from feyn2stoch.figures.curves import Curve, Points, circle, line, squeezed

_TURN = pi / 8  # between the directions that are tried
_WIDEST = 10  # turns away from the chord, which is beyond straight back
_LONGEST = 5.5  # chords
_SAMPLES = 48
_LOOP_RADII = (0.3, 0.42, 0.62, 0.9, 1.3, 1.8)
_PETALS = (1, 0.5, 0.25)  # the opening, as a part of a circle's
_LEG_LENGTHS = (0.7, 0.45)

# What makes a curve ugly. A quarter circle costs about 1.
_BENDING, _LENGTH, _UNEVEN = 0.3, 0.8, 0.06
_PETAL_COST, _SHORT_LEG_COST, _TURNED_LEG_COST = 5, 0.7, 1.6


class EdgeShape(NamedTuple):
    """`family` is the same for shapes that differ only a little."""

    curve: Curve
    cost: float
    family: tuple[int, ...]


@cache
def _spirals() -> list[EdgeShape]:
    """From 0 to 1. At the length s, the direction is α + (β − α) s + twist × s (1 − s)."""
    turns = np.array(list(product(range(-_WIDEST, _WIDEST + 1), repeat=2)))
    alpha, beta = _TURN * turns.T[:, :, None]
    s = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    twist = -3 * (alpha + beta)
    for _ in range(12):  # Newton's steps bring the end onto the chord
        steps = np.exp(1j * (alpha + (beta - alpha) * s + twist * s * (1 - s)))
        miss, slope = steps.imag.sum(axis=1), (steps.real * s * (1 - s)).sum(axis=1)
        twist -= np.clip(miss / np.where(np.abs(slope) > 1e-3, slope, 1), -1, 1)[:, None]
    shapes = []
    for (a, b), k, way in zip(turns, twist[:, 0], steps):
        if way.sum().real > _SAMPLES / _LONGEST and abs(way.sum().imag) < 1e-3:
            first, last, length = a * _TURN, b * _TURN, _SAMPLES / way.sum().real
            curvature = last - first + k * (1 - 2 * s)
            cost = _BENDING * np.mean(curvature**2) / length + _LENGTH * (length**1.6 - 1) / 1.6
            cost += _UNEVEN * abs(k)
            curve = _through(np.append(0, way.cumsum() / way.sum()), first, last, k, length)
            shapes.append(EdgeShape(curve, float(cost), (round(a / 3), round(b / 3))))
    return shapes


def _through(points: Points, first: float, last: float, twist: float, length: float) -> Curve:
    """Bézier pieces along a spiral."""
    if first == last == 0:
        return line(0, 1)
    pieces = 2 if abs(last - first) + abs(twist) / 2 < 3.3 else 4
    s = np.linspace(0, 1, pieces + 1)
    handles = np.exp(1j * (first + (last - first) * s + twist * s * (1 - s))) * length / pieces / 3
    joints = points[:: _SAMPLES // pieces]
    controls = np.stack([joints - 1.03 * handles, joints, joints + 1.03 * handles], axis=1)
    return tuple(map(complex, controls.ravel()[1:-1]))


def edge_shapes(start: complex, end: complex) -> list[EdgeShape]:
    return [
        EdgeShape((*(start + z * (end - start) for z in curve[:-1]), end), cost, family)
        for curve, cost, family in _spirals()
    ]


def loop_shapes(vertex: complex, towards: float) -> list[EdgeShape]:
    """They prefer the direction `towards`. Each comes in both senses."""
    shapes = []
    for (size, radius), petal, turn in product(enumerate(_LOOP_RADII), _PETALS, range(-7, 9)):
        if petal == 1 or size in (1, 2):
            direction = rect(1, towards + turn * _TURN)
            unit = circle(0, radius) if petal == 1 else squeezed(circle(0, radius), petal)
            curve = tuple(vertex + z * direction for z in unit)
            cost = 2 * _LENGTH * radius + _PETAL_COST * (1 - petal) + 0.02 * abs(turn)
            for sense in (1, -1):
                shapes.append(EdgeShape(curve[::sense], cost, (round(turn / 3), size // 2, sense)))
    return shapes


def leg_shapes(vertex: complex, towards: float, *, leg_first: bool) -> list[EdgeShape]:
    shapes = []
    for length, turn in product(_LEG_LENGTHS, range(-7, 9)):
        tip = vertex + rect(length, towards + turn * _TURN)
        cost = _TURNED_LEG_COST * abs(turn) / 4
        if length < _LEG_LENGTHS[0]:
            cost += _SHORT_LEG_COST
        curve = line(tip, vertex) if leg_first else line(vertex, tip)
        shapes.append(EdgeShape(curve, cost, (round(turn / 3),)))
    return shapes
