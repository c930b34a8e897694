# cython: boundscheck=False, cdivision=True
"""How far each edge of a disc bends, once its vertices are placed. Cython compiles this file."""

from cmath import phase
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import pi, tau
from typing import NamedTuple

import cython

_FLAT_RIM, _LENS_BULGE = 1.3, 0.45  # a double edge on a flatter piece of rim bulges inward more
_BENDING_ROUNDS, _SPRING, _DAMPING = 60, 0.25, 0.2
_NEARLY_STRAIGHT = 0.12  # a smaller bend looks like a mistake
_GAP = 0.95  # the angle that two edges at a vertex should keep, where there is room


@dataclass(frozen=True)
class Piece:
    """Edges over the vertices 0, 1, …, of which 0 is the entry.

    `ports` lead on to legs, and `loads` are the sizes of the parts with no leg that hang there.
    """

    edges: tuple[tuple[int, int], ...]
    ports: tuple[bool, ...]
    loads: tuple[int, ...]

    @cached_property
    def bundles(self) -> dict[tuple[int, int], list[int]]:
        found: dict[tuple[int, int], list[int]] = {}
        for e, (v, w) in enumerate(self.edges):
            found.setdefault((min(v, w), max(v, w)), []).append(e)
        return found


class _Ray(NamedTuple):
    """An edge leaves a vertex at `angle` + `slope` × the free number of its `bundle`."""

    angle: float
    slope: float
    bundle: int


def bends_in_disc(block: Piece, cycle: tuple[int, ...], points: list[complex]) -> dict[int, float]:
    """Bend the inner edges until no two at a vertex are too close, keeping each bundle even.

    Each bundle has one free number x, and its edge i has the bend offset_i + slope_i × x.
    """
    bundles = block.bundles
    valence = [sum(edge.count(v) for edge in block.edges) for v in range(len(points))]
    room = [min(_GAP, pi / (d - 1) if v in cycle else tau / d) for v, d in enumerate(valence)]
    rim = dict(zip(cycle, (*cycle[1:], 0)))
    rest, lines, sides = {}, {}, {}
    around: list[list[tuple[float, int, float, int, tuple[int, int]]]] = [[] for _ in points]
    for (v, w), edges in bundles.items():
        gap = min(room[v], room[w])
        sides[v, w] = side = 1 if rim.get(v) == w else -1 if rim.get(w) == v else 0
        outer = (side * phase(points[v] / (points[w] or 1)) % tau) / 2
        if len(edges) != 2:
            lens = 2 * outer / max(len(edges) - 1, 1)
        elif outer < _FLAT_RIM:
            lens = outer + _LENS_BULGE
        else:
            lens = outer
        rest[v, w] = max(lens, 0.8 * gap) if side else 0.0
        for i, e in enumerate(edges):
            lines[e] = (
                (side * outer, -side * i) if side else ((i - (len(edges) - 1) / 2) * gap * 1.1, 1)
            )
            for end, far, sign in ((v, w, 1), (w, v, -1)):
                inward = -points[end] if end in cycle else 1
                chord = phase((points[far] - points[end]) / inward)
                rank = sign * (lines[e][0] + lines[e][1] * rest[v, w])
                around[end].append((round(chord, 6), sign, rank, e, (v, w)))
    place = {pair: i for i, pair in enumerate(bundles)}
    corners = []
    for v, ends in enumerate(around):
        ends.sort(key=lambda end: (end[1] * sides[end[4]], end[0], end[2]))  # the rim is outermost
        rays = [
            _Ray(chord + sign * lines[e][0], sign * lines[e][1], place[pair])
            for chord, sign, _, e, pair in ends
        ]
        corners += [(low, high, room[v]) for low, high in pairwise(rays)]
        corners += [] if v in cycle else [(rays[-1], rays[0], room[v] - tau)]
    weights = [len(edges) ** 2 for edges in bundles.values()]
    value = dict(zip(bundles, _settled(list(rest.values()), weights, corners)))
    bends = {e: lines[e][0] + lines[e][1] * value[pair] for pair in bundles for e in bundles[pair]}
    return {e: bend if abs(bend) > _NEARLY_STRAIGHT else 0.0 for e, bend in bends.items()}


def _settled(
    rest: list[float], weights: list[int], corners: list[tuple[_Ray, _Ray, float]]
) -> list[float]:
    """A spring pulls each free number to its rest, and a corner narrower than wanted pushes."""
    value: list[float] = rest
    low: cython.double
    high: cython.double
    low_slope: cython.double
    high_slope: cython.double
    wanted: cython.double
    plain = [(*low_ray, *high_ray, angle) for low_ray, high_ray, angle in corners]
    for _ in range(_BENDING_ROUNDS):
        push: list[float] = [_SPRING * (at_rest - x) for at_rest, x in zip(rest, value)]
        for low, low_slope, i, high, high_slope, j, wanted in plain:
            low += low_slope * cython.cast(cython.double, value[i])
            high += high_slope * cython.cast(cython.double, value[j])
            if high - low < wanted:
                push[i] -= low_slope * (wanted - high + low)
                push[j] += high_slope * (wanted - high + low)
        value = [x + _DAMPING * force / weight for x, force, weight in zip(value, push, weights)]
    return value
