# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
# distutils: extra_compile_args = -O3
"""Points along curves, and how near they come to each other. Cython compiles this file as it is.

Every layout is judged by these few loops. A point of the plane is a complex number.
"""

from collections.abc import Iterable
from typing import Any

import cython
import numpy as np

_MOST_STEPS = cython.declare(cython.int, 200)  # along one piece of a curve
_FAR = cython.declare(cython.double, 9)  # the distance to no point at all
_PARALLEL = cython.declare(cython.double, 0.01)  # the angle below which two pieces are one line

Polyline = list[complex]


def points_along(curve: tuple[complex, ...], step: cython.double) -> Polyline:
    """Both ends are included, and the points are about `step` apart."""
    a: cython.doublecomplex = curve[0]
    path: list[complex] = [a]
    piece: cython.int
    i: cython.int
    for piece in range(len(curve) // 3):
        b: cython.doublecomplex = curve[3 * piece + 1]
        c: cython.doublecomplex = curve[3 * piece + 2]
        d: cython.doublecomplex = curve[3 * piece + 3]
        length: cython.double = (abs(a - b) + abs(b - c) + abs(c - d) + abs(a - d)) / 2
        steps: cython.int = min(int(length / step + 1e-6) + 1, _MOST_STEPS)
        for i in range(1, steps + 1):
            t: cython.double = cython.cast(cython.double, i) / steps
            s: cython.double = 1 - t
            path.append(s * s * s * a + 3 * s * t * (s * b + t * c) + t * t * t * d)
        a = d
    return path


def distances(
    spots: Any, points: Any, half: cython.doublecomplex = 0, reach: cython.double = 99
) -> Any:
    """From a box around each spot to the nearest point. `half` leads to the box's corner.

    Points that are out of `reach` of all the spots may be left out. The first branch says it
    plainly, and is the quicker one where nothing is compiled.
    """
    if not cython.compiled:
        points = points[
            np.abs(points - spots.flat[0]) < np.abs(spots - spots.flat[0]).max() + reach
        ]
        wide = np.maximum(np.abs(spots.real[..., None] - points.real) - half.real, 0)
        high = np.maximum(np.abs(spots.imag[..., None] - points.imag) - half.imag, 0)
        return np.sqrt((wide * wide + high * high).min(axis=-1, initial=_FAR**2))
    xs: cython.double[::1] = np.array(spots.real, dtype=float).ravel()
    ys: cython.double[::1] = np.array(spots.imag, dtype=float).ravel()
    others: cython.doublecomplex[::1] = np.ascontiguousarray(points, dtype=complex)
    squares = np.full(spots.size, _FAR * _FAR)
    least: cython.double[::1] = squares
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    left: cython.double = xs[0]
    right: cython.double = left
    bottom: cython.double = ys[0]
    top: cython.double = bottom
    for i in range(xs.shape[0]):
        left, right, bottom, top = (
            min(left, xs[i]),
            max(right, xs[i]),
            min(bottom, ys[i]),
            max(top, ys[i]),
        )
    for j in range(others.shape[0]):
        point: cython.doublecomplex = others[j]
        if (
            max(left - point.real, point.real - right, bottom - point.imag, point.imag - top)
            > reach
        ):
            continue
        for i in range(xs.shape[0]):
            across: cython.double = _positive_part(abs(xs[i] - point.real) - half.real)
            up: cython.double = _positive_part(abs(ys[i] - point.imag) - half.imag)
            least[i] = min(least[i], across * across + up * up)
    return np.sqrt(squares).reshape(spots.shape)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _positive_part(x: cython.double) -> cython.double:
    return (x + abs(x)) / 2


def close_pairs(
    points: Polyline, owners: Iterable[int], reach: cython.double, least: cython.int = 1
) -> list[tuple[int, int]]:
    """The places (i, j) of points that are within reach, where i's owner is greater by `least`."""
    array = np.fromiter(points, complex, len(points))
    order = np.argsort(array.real)
    places: cython.Py_ssize_t[::1] = _quick(order)
    from_left: cython.doublecomplex[::1] = _quick(array[order])
    owner: cython.Py_ssize_t[::1] = _quick(np.fromiter(owners, np.intp, len(points))[order])
    count: cython.Py_ssize_t = len(points)
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    pairs = []
    for i in range(count):
        for j in range(i + 1, count):
            apart: cython.doublecomplex = from_left[j] - from_left[i]
            if apart.real >= reach:
                break
            if _square(apart) < reach * reach and abs(owner[i] - owner[j]) >= least:
                pairs.append(
                    (places[i], places[j]) if owner[i] > owner[j] else (places[j], places[i])
                )
    return pairs


def _quick(array: Any) -> Any:
    """Compiled loops read arrays fastest, and Python reads lists."""
    return array if cython.compiled else array.tolist()


def within(points: Polyline, centre: cython.doublecomplex, reach: cython.double) -> list[int]:
    """The places of the points that are within reach of the centre."""
    found = []
    i: cython.Py_ssize_t
    for i in range(len(points)):
        point: cython.doublecomplex = points[i]
        if _square(point - centre) < reach * reach:
            found.append(i)
    return found


def nearest(points: Polyline, centre: cython.doublecomplex) -> float:
    """The distance from the centre to the nearest of the points."""
    least: cython.double = _FAR * _FAR
    point: cython.doublecomplex
    for point in points:
        least = min(least, _square(point - centre))
    return least**0.5


def crossings_of(paths: list[Polyline]) -> Polyline:
    """Where the polygons cross each other or themselves."""
    middles: list[complex] = []
    steps: list[complex] = []
    longest: cython.double = 0
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    path: list[complex]
    for number, path in enumerate(paths, 1):
        # A nudge takes the inner points off a symmetric crossing.
        nudge: cython.doublecomplex = 1e-5 * (0.54 + 0.84j) ** number
        start: cython.doublecomplex = path[0]
        for i in range(1, len(path)):
            end: cython.doublecomplex = path[i]
            end += nudge if i + 1 < len(path) else 0
            middles.append(0.5 * (start + end))
            steps.append(end - start)
            longest, start = max(longest, _square(end - start)), end
    found = []
    for j, i in close_pairs(middles, range(len(middles)), longest**0.5, 2):
        u: cython.doublecomplex = steps[i]
        w: cython.doublecomplex = steps[j]
        cross: cython.double = _cross(u, w)
        if cross * cross > _PARALLEL * _PARALLEL * _square(u) * _square(w):
            start, end = middles[i], middles[j]
            s: cython.double = _cross(end - start, w) / cross
            t: cython.double = _cross(end - start, u) / cross
            if max(abs(s), abs(t)) < 0.5 - 1e-7:
                found.append(start + s * u)
    return found


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _square(z: cython.doublecomplex) -> cython.double:
    return z.real * z.real + z.imag * z.imag


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _cross(u: cython.doublecomplex, w: cython.doublecomplex) -> cython.double:
    return u.real * w.imag - u.imag * w.real
