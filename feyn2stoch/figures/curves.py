"""Curves as chains of cubic Bézier pieces. A point of the plane is a complex number."""

import itertools
from cmath import phase, rect
from collections.abc import Sequence
from functools import lru_cache
from math import ceil, pi, sin, tan

import numpy as np
from numpy.typing import NDArray

from feyn2stoch.figures.nearness import points_along

Curve = tuple[complex, ...]
"""3n + 1 control points."""

Points = NDArray[np.complex128]

_TOLERANCE = 0.035


def line(start: complex, end: complex) -> Curve:
    return start, (2 * start + end) / 3, (start + 2 * end) / 3, end


def is_line(curve: Curve) -> bool:
    return len(curve) == 4 and all(
        abs(a - b) < 1e-6 for a, b in zip(curve, line(curve[0], curve[3]))
    )


def arc(start: complex, end: complex, bend: float) -> Curve:
    """The circular arc that leaves its chord by the angle `bend`, to the left."""
    if abs(bend) < 0.02:
        return line(start, end)
    radius = (end - start) * rect(1, bend) / (2j * sin(bend))
    return (*_around(start + radius, -radius, -2 * bend)[:-1], end)


def circle(start: complex, centre: complex) -> Curve:
    return (*_around(centre, start - centre, -2 * pi)[:-1], start)


def _around(centre: complex, radius: complex, angle: float) -> Curve:
    pieces = ceil(abs(angle) / 2.1)
    pieces += pieces == 3  # an even number puts a joint in the middle
    handle = 4j / 3 * tan(angle / pieces / 4)
    points = [centre + radius]
    for _ in range(pieces):
        after = radius * rect(1, angle / pieces)
        points += [centre + radius * (1 + handle), centre + after * (1 - handle), centre + after]
        radius = after
    return tuple(points)


def locate(curve: Curve, at: float) -> tuple[int, float]:
    """The piece, and the place in it, for a parameter that runs from 0 to 1 along the curve."""
    pieces = len(curve) // 3
    piece = min(int(at * pieces), pieces - 1)
    return piece, at * pieces - piece


def point_at(curve: Curve, at: float) -> tuple[complex, complex]:
    """A point of the curve, and its direction there."""
    piece, t = locate(curve, at)
    a, b, c, d = curve[3 * piece : 3 * piece + 4]
    s = 1 - t
    tangent = s * s * (b - a) + 2 * s * t * (c - b) + t * t * (d - c)
    return s**3 * a + 3 * s * t * (s * b + t * c) + t**3 * d, rect(1, phase(tangent))


def without(curve: Curve, spots: Sequence[complex], radius: float) -> list[Curve]:
    """The parts of a curve that lie further than the radius from each of the spots."""
    parts: list[list[complex]] = []
    is_open, t = False, np.linspace(0, 1, 201)
    for i in range(0, len(curve) - 1, 3):
        piece = np.array(curve[i : i + 4])
        kept = np.abs((_bernstein(t) @ piece)[:, None] - spots).min(axis=1) > radius
        changes = np.flatnonzero(np.diff(kept, prepend=False, append=False))
        for first, last in zip(changes[::2], changes[1::2] - 1):
            start, *rest = _between(piece, t[first], t[last])
            if first or not is_open:
                parts.append([start])
            parts[-1] += rest
        is_open = bool(kept[-1])
    return [tuple(part) for part in parts]


def halves(curve: Curve, at: float) -> tuple[Curve, Curve]:
    piece, t = locate(curve, at)
    cut = np.array(curve[3 * piece : 3 * piece + 4])
    first = (*curve[: 3 * piece], *(_between(cut, 0, t) if t else curve[3 * piece :][:1]))
    return first, (*_between(cut, t, 1), *curve[3 * piece + 4 :])


def _between(piece: Points, first: float, last: float) -> list[complex]:
    ends = _bernstein(np.array([first, last])) @ piece
    steps = np.diff(piece)
    handles = [
        (last - first) * (steps @ [(1 - t) ** 2, 2 * t * (1 - t), t**2]) for t in (first, last)
    ]
    return [complex(z) for z in (ends[0], ends[0] + handles[0], ends[1] - handles[1], ends[1])]


@lru_cache(maxsize=256)
def _basis(count: int) -> NDArray[np.float64]:
    return _bernstein(np.arange(1, count + 1) / count)


def _bernstein(t: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.stack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3], axis=1)


def sample(curve: Curve, step: float) -> Points:
    """Points along the curve, both ends included, about `step` apart."""
    return np.array(points_along(curve, step), dtype=complex)


def squeezed(curve: Sequence[complex], factor: float) -> Curve:
    """Multiply all angles about the origin by a factor. A circle through it becomes a petal."""

    def move(z: complex) -> complex:
        return rect(abs(z), factor * phase(z))

    anchors = (curve[3 * round(i / 3)] for i in range(len(curve)))
    return tuple(
        move(a) + (move(a + (z - a) / 1000) - move(a)) * 1000 for a, z in zip(anchors, curve)
    )


def fitted(points: Points) -> Curve:
    """A smooth curve of few pieces along a polygon."""
    chord = points[-1] - points[0]
    if (
        abs(chord) > 0.1
        and np.abs(((points - points[0]) / chord).imag).max() * abs(chord) < _TOLERANCE
    ):
        return line(complex(points[0]), complex(points[-1]))
    sides = np.diff(points)
    sides /= np.abs(sides)
    turns = np.angle(sides[1:] / sides[:-1]) / 2
    first, last = np.clip(turns[[0, -1]], -0.3, 0.3)
    tangents = np.append(sides, sides[-1]) * np.exp(1j * np.concatenate([[-first], -turns, [last]]))
    for pieces in range(1, len(points)):
        joints = np.linspace(0, len(points) - 1, pieces + 1).round().astype(int)
        fits = [
            _fit(points[i : j + 1], tangents[i], tangents[j]) for i, j in itertools.pairwise(joints)
        ]
        if max(error for _, error in fits) < _TOLERANCE:
            break
    return (complex(points[0]), *(complex(z) for piece, _ in fits for z in piece[1:]))


def _fit(points: Points, leaving: complex, arriving: complex) -> tuple[Points, float]:
    """One piece with the given tangents and a circular arc's handles, and how far off it is."""
    start, end = points[0], points[-1]
    lengths = np.concatenate([[0], np.abs(np.diff(points)).cumsum()])
    turn = min(
        abs(phase(leaving / (end - start or 1))) + abs(phase(arriving / (end - start or 1))), 4
    )
    handle = abs(end - start) / (3 * np.cos(turn / 4) ** 2)
    piece = np.array([start, start + handle * leaving, end - handle * arriving, end])
    if len(points) == 2:
        return piece, 0.0
    dense = np.concatenate([piece[:1], _basis(int(lengths[-1] / 0.02) + 1) @ piece])
    return piece, float(np.abs(points[:, None] - dense).min(axis=1).max())
