# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
# distutils: extra_compile_args = -O2
"""Add one vertex to the unfinished faces of a map. Cython compiles this file as it is.

An unfinished face is a path of half-edges. The paths are written as bytes: the last half-edge of
each, in the order of their first ones, with two bytes to a half-edge.
"""

from typing import Any

import cython

from feyn2stoch.runtime.buffers import zeros
from feyn2stoch.runtime.progress import allow_interrupt


def add_vertex(
    states: dict[bytes, int],
    starts: list[int],
    new_starts: list[int],
    cycles: list[tuple[int, ...]],
    halves: cython.int,
    bits: int,
) -> dict[bytes, int]:
    """Sum over the vertex's `cycles`. A count moves up by so many `bits` for each closed face."""
    valence: cython.int = len(cycles[0])
    turns: cython.int[::1] = _table([h for cycle in cycles for h in cycle])
    old: cython.int[::1] = _table(starts)
    new: cython.int[::1] = _table(new_starts)
    old_count: cython.int = len(starts)
    new_count: cython.int = len(new_starts)
    first: cython.int[::1] = zeros(halves)
    last: cython.int[::1] = zeros(halves)
    store: Any = bytearray(2 * new_count + 1)
    key: cython.p_uchar = store
    following: dict[bytes, int] = {}
    turn: cython.int
    i: cython.int
    for state, count in states.items():
        allow_interrupt()
        ends: cython.p_uchar = state
        shifted = [count << bits * closed for closed in range(valence + 1)]
        for turn in range(0, valence * len(cycles), valence):
            for i in range(valence):
                h: cython.int = turns[turn + i]
                first[h ^ 1], last[h] = h ^ 1, h
            for i in range(old_count):
                end: cython.int = ends[2 * i] << 8 | ends[2 * i + 1]
                first[end], last[old[i]] = old[i], end
            faces: cython.int = 0
            for i in range(valence):  # the face that arrives by one edge leaves by the next
                start: cython.int = first[turns[turn + i] ^ 1]
                h = turns[turn + (i + 1) % valence]
                end = last[h]
                faces += start == h
                last[start], first[end] = end, start
            for i in range(new_count):
                key[2 * i], key[2 * i + 1] = last[new[i]] >> 8, last[new[i]] & 255
            paths = bytes(key[: 2 * new_count])
            following[paths] = following.get(paths, 0) + shifted[faces]
    return following


def _table(values: list[int]) -> Any:
    table = zeros(len(values))
    for i, value in enumerate(values):
        table[i] = value
    return table
