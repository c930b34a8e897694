# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
# distutils: extra_compile_args = -O3
"""The inner loops of `routing.py`. Cython compiles this file as it is.

Each has a first branch in NumPy, which says it plainly and runs where nothing is compiled.
"""

from math import pi
from typing import Any

import cython
import numpy as np

NEVER = 1e6
"""The cost of what is forbidden."""

_NEVER = cython.declare(cython.double, NEVER)
_PI = cython.declare(cython.double, pi)
_ANGLE_COST = cython.declare(cython.double, 0.6)
_LEAST_TANGENTS = cython.declare(cython.double, 0.25)  # the angle between two
_LEAST_CHORDS = cython.declare(cython.double, 0.4)


def mark_bands(bands: Any, rows: Any, cells: Any, around: Any, owners: Any) -> None:
    """Point i marks the shape `owners[i]` in the rows of the cells `around` its own."""
    if not cython.compiled:
        bands[rows[cells[:, None] + around], owners[:, None]] = 1
        return
    marks: cython.uchar[:, ::1] = bands
    row_of: cython.Py_ssize_t[::1] = rows
    cell_of: cython.Py_ssize_t[::1] = cells
    steps: cython.Py_ssize_t[::1] = around
    owner_of: cython.Py_ssize_t[::1] = owners
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    for i in range(cell_of.shape[0]):
        for j in range(steps.shape[0]):
            marks[row_of[cell_of[i] + steps[j]], owner_of[i]] = 1


def add_rows(costs: Any, table: Any, rows: Any, factor: cython.double) -> None:
    """Each row of `costs` gains one of the table's, times the factor."""
    if not cython.compiled:
        costs += factor * table[rows].astype(float)
        return
    sums: cython.double[:, ::1] = costs
    terms: cython.float[:, ::1] = table
    row_of: cython.Py_ssize_t[:] = rows
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    for i in range(sums.shape[0]):
        row: cython.Py_ssize_t = row_of[i]
        for j in range(sums.shape[1]):
            sums[i, j] += factor * terms[row, j]


def weights_inside(owners: Any, weights: Any, rows: Any, bands: Any, shapes: int) -> Any:
    """For two edges' shapes, the weight of the first one's points in the second one's band.

    Point i belongs to the shape `owners[i]`, and lies in the bands that `bands[rows[i]]` marks.
    """
    found = np.zeros((shapes, bands.shape[1]), dtype=np.uint16)
    if not cython.compiled:
        for shape in range(shapes):
            found[shape] = weights[owners == shape] @ bands[rows[owners == shape]]
        return found
    sums: cython.ushort[:, ::1] = found
    marks: cython.uchar[:, ::1] = bands
    owner_of: cython.Py_ssize_t[::1] = owners
    row_of: cython.Py_ssize_t[::1] = rows
    weight_of: cython.ushort[::1] = weights
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    for i in range(row_of.shape[0]):
        if row_of[i]:  # the first row is empty
            weight: cython.ushort = weight_of[i]
            target: cython.p_ushort = cython.address(sums[owner_of[i], 0])
            source: cython.p_uchar = cython.address(marks[row_of[i], 0])
            for j in range(marks.shape[1]):
                target[j] += weight * source[j]
    return found


def add_corner_costs(
    costs: Any,
    own: Any,
    preceding: Any,
    following: Any,
    behind: cython.int,
    ahead: cython.int,
    valence: cython.int,
) -> None:
    """A new half-edge must fall between its neighbours, and leave room for those still to come.

    `costs` has a row for each state, and a column for each shape of the new edge. The neighbours
    are some steps `behind` and `ahead`. Each of the three has the directions of its tangents and
    then those of its chords, as a column over the states or as a row over the shapes.
    """
    if not cython.compiled:
        costs += _cost(*own, *preceding, *following, behind, ahead, 2 * pi / valence)
        return
    table: cython.double[:, ::1] = costs
    new: cython.double[:, ::1] = np.ascontiguousarray(own.reshape(2, -1))
    last: cython.double[:, ::1] = np.ascontiguousarray(preceding.reshape(2, -1))
    coming: cython.double[:, ::1] = np.ascontiguousarray(following.reshape(2, -1))
    last_by_shape: cython.bint = preceding.shape[2] > 1 or preceding.shape[1] < table.shape[0]
    coming_by_shape: cython.bint = following.shape[2] > 1 or following.shape[1] < table.shape[0]
    even: cython.double = 2 * _PI / valence
    state: cython.Py_ssize_t
    shape: cython.Py_ssize_t
    added: cython.double[:, ::1] = np.empty_like(costs)
    for state in range(table.shape[0]):
        first: cython.Py_ssize_t = 0  # many states have the same neighbours, and share a row
        while not (
            (last_by_shape or _are_alike(last, first, state))
            and (coming_by_shape or _are_alike(coming, first, state))
        ):
            first += 1
        for shape in range(table.shape[1] if first == state else 0):
            i: cython.Py_ssize_t = shape if last_by_shape else state
            j: cython.Py_ssize_t = shape if coming_by_shape else state
            added[state, shape] = _cost(
                new[0, shape], new[1, shape],
                last[0, i], last[1, i],
                coming[0, j], coming[1, j],
                behind, ahead, even,
            )  # fmt: skip
        for shape in range(table.shape[1]):
            table[state, shape] += added[first, shape]


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _are_alike(
    ways: cython.double[:, ::1], i: cython.Py_ssize_t, j: cython.Py_ssize_t
) -> cython.bint:
    return ways[1, i] == ways[1, j] and ways[0, i] == ways[0, j]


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
    even: cython.double,
) -> cython.double:
    """Where nothing is compiled, it takes whole arrays."""
    before: cython.double = _turned(chord - last_chord)
    after: cython.double = _turned(next_chord - chord)
    if cython.compiled and before + after > 2 * _PI + 1e-6:
        return _NEVER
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
    # Each corner costs steps²/angle. This is what the two new ones cost more than the old one.
    uneven: cython.double = behind * after - ahead * before
    crowding: cython.double = uneven * uneven / (before * after * (before + after) + 1e-9)
    return fits * _ANGLE_COST * crowding * even + (1 - fits) * _NEVER


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _turned(angle: cython.double) -> cython.double:
    """The difference of two directions, from 0 to 2π."""
    return angle + 2 * _PI * (angle < 0)
