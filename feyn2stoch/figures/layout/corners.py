# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""What the angles at a vertex cost, when a map is routed. Cython compiles this file as it is.

A curve leaves a vertex in two directions: that of its tangent, and that of its chord to a circle
around the vertex. A new half-edge must fall between its neighbours in both, and leave room for
those still to come.
"""

from math import pi
from typing import Any

import cython

NEVER = 1e6
"""The cost of what is forbidden."""

_NEVER = cython.declare(cython.double, NEVER)
_PI = cython.declare(cython.double, pi)
_ANGLE_COST = cython.declare(cython.double, 0.6)
_LEAST_TANGENTS = cython.declare(cython.double, 0.25)  # the angle between two
_LEAST_CHORDS = cython.declare(cython.double, 0.4)


def add_corner_costs(
    costs: Any,
    own: Any,
    preceding: Any,
    following: Any,
    behind: cython.int,
    ahead: cython.int,
    valence: cython.int,
) -> None:
    """`costs` has a row for each state, and a column for each shape of the new edge.

    The directions of its `own` end and of its neighbours, which are some steps `behind` and
    `ahead`, have the tangents first and the chords second. Each has a row, a column or both.
    """
    if not cython.compiled:
        costs += _cost(*own, *preceding, *following, behind, ahead, valence)
        return
    table: cython.double[:, ::1] = costs
    new: cython.double[:, :, :] = own
    last: cython.double[:, :, :] = preceding
    coming: cython.double[:, :, :] = following
    state: cython.Py_ssize_t
    shape: cython.Py_ssize_t
    for state in range(table.shape[0]):
        for shape in range(table.shape[1]):
            if table[state, shape] < _NEVER:
                i, j = min(state, last.shape[1] - 1), min(shape, last.shape[2] - 1)
                k, m = min(state, coming.shape[1] - 1), min(shape, coming.shape[2] - 1)
                table[state, shape] += _cost(
                    new[0, 0, shape], new[1, 0, shape],
                    last[0, i, j], last[1, i, j],
                    coming[0, k, m], coming[1, k, m],
                    behind, ahead, valence,
                )  # fmt: skip


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _cost(
    tangent: cython.double,
    chord: cython.double,
    last_tangent: cython.double,
    last_chord: cython.double,
    next_tangent: cython.double,
    next_chord: cython.double,
    behind: cython.double,
    ahead: cython.double,
    valence: cython.double,
) -> cython.double:
    """Where nothing is compiled, it takes whole arrays."""
    before: cython.double = _turned(chord - last_chord)
    after: cython.double = _turned(next_chord - chord)
    tangent_before: cython.double = _turned(tangent - last_tangent)
    tangent_after: cython.double = _turned(next_tangent - tangent)
    fits: cython.bint = (
        (before + after < 2 * _PI + 1e-6)
        & (before > behind * _LEAST_CHORDS)
        & (after > ahead * _LEAST_CHORDS)
        & (tangent_before + tangent_after < 2 * _PI + 1e-6)
        & (tangent_before > behind * _LEAST_TANGENTS)
        & (tangent_after > ahead * _LEAST_TANGENTS)
        & (abs(tangent_after - after) < _PI)  # the chords come in the order of the tangents
    )
    if cython.compiled and not fits:
        return _NEVER
    crowding: cython.double = (
        behind * behind / (before + 1e-9)
        + ahead * ahead / (after + 1e-9)
        - (behind + ahead) * (behind + ahead) / (before + after + 1e-9)
    )
    return fits * _ANGLE_COST * crowding * 2 * _PI / valence + (1 - fits) * _NEVER


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _turned(angle: cython.double) -> cython.double:
    """The difference of two directions, from 0 to 2π."""
    return angle + 2 * _PI * (angle < 0)
