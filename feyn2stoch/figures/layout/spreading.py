# cython: boundscheck=False, wraparound=False, cdivision=True
"""Spread the vertices of a disc, so that it can be small. Cython compiles this file as it is.

Vertices push each other, and the straight edges that pass them. The rim pushes the inner ones, and
those on it slide along it. Steps are short, so no vertex jumps over an edge.
"""

from collections.abc import Iterable

import cython

MOST_SPREAD = 12  # vertices
_STEPS, _FIRST_STEP, _COOLING = 50, 0.07, 0.94
# Against the push between two vertices:
_EDGE_PUSH = cython.declare(cython.double, 0.6)
_RIM_PUSH = cython.declare(cython.double, 1.0)
_PULL = cython.declare(cython.double, 0.6)

Chords = list[tuple[int, int]]


def room_from_edges(points: list[complex], vertices: Iterable[int], chords: Chords) -> float:
    """The least distance of one of the vertices from a chord that is not its own."""
    least: cython.double = 99
    for v in vertices:
        for tail, head in chords:
            if v != tail and v != head:
                least = min(least, abs(_offset(points[v], points[tail], points[head])))
    return least


def spread(
    points: list[complex], chords: Chords, inner: list[int], sliding: list[int]
) -> list[complex]:
    at = cython.declare(cython.doublecomplex[12])  # MOST_SPREAD
    force = cython.declare(cython.doublecomplex[12])
    size: cython.int = len(points)
    v: cython.int
    w: cython.int
    tail: cython.int
    head: cython.int
    assert size <= MOST_SPREAD
    for v in range(size):
        at[v] = points[v]
    for step in range(_STEPS):
        for v in range(size):
            force[v] = 0
            for w in range(size):
                force[v] += _push(at[v] - at[w])
        for tail, head in chords:
            force[tail] += _PULL * (at[head] - at[tail])
            force[head] -= _PULL * (at[head] - at[tail])
            for v in range(size):
                if v != tail and v != head:
                    push: cython.doublecomplex = _EDGE_PUSH * _push(
                        _offset(at[v], at[tail], at[head])
                    )
                    force[v] += push
                    force[tail] -= 0.5 * push
                    force[head] -= 0.5 * push
        stride: cython.double = _FIRST_STEP * _COOLING**step
        for v in inner:
            from_rim: cython.double = max(1 - abs(at[v]), 0.02)
            at[v] += _move(force[v] - _RIM_PUSH / from_rim**3 * at[v], stride)
        for v in sliding:
            along_rim: cython.doublecomplex = 1j * at[v] * (force[v] * at[v].conjugate()).imag
            at[v] += _move(along_rim, stride)
            at[v] *= 1 / abs(at[v])
    return [at[v] for v in range(size)]


@cython.cfunc
@cython.exceptval(check=False)
def _offset(
    point: cython.doublecomplex, tail: cython.doublecomplex, head: cython.doublecomplex
) -> cython.doublecomplex:
    """From the nearest point of a chord."""
    along: cython.doublecomplex = head - tail + 1e-12
    part: cython.double = ((point - tail) / along).real
    return point - tail - min(max(part, 0.0), 1.0) * along


@cython.cfunc
@cython.exceptval(check=False)
def _push(apart: cython.doublecomplex) -> cython.doublecomplex:
    square: cython.double = apart.real * apart.real + apart.imag * apart.imag
    return apart * (1 / (square * square + 1e-12))


@cython.cfunc
@cython.exceptval(check=False)
def _move(force: cython.doublecomplex, stride: cython.double) -> cython.doublecomplex:
    return force * (stride / max(abs(force), 3.0))
