"""Sobol's points, from any place in the sequence, in copies that are each shifted at random."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from feyn2stoch.runtime.arrays import Reals

SLOTS = 256
"""Sobol's first coordinate is kept apart: it deals the points out evenly to so many slots."""
BATCH = 8192
"""So many samples are worked on at once, which keeps their arrays in the processor's cache."""

_BITS, _MANTISSA = 30, 52
_ONE = np.float64(1).view(np.uint64)
MOST_POINTS = 2**_BITS

Digits = NDArray[np.uint64]


@cache
def _direction(variables: int, bit: int) -> Digits:
    """What one bit of a point's index adds to its digits. SciPy lists points in Gray's order."""
    from scipy.stats import qmc

    engine = qmc.Sobol(variables + 1, scramble=False, bits=_BITS)
    engine.fast_forward(2 ** (bit + 1) - 1)
    return np.asarray(engine.random(1)[0, 1:] * 2**_MANTISSA, dtype=np.uint64)


@cache
def _first_points(variables: int, count: int) -> Digits:
    if count == 1:
        return np.zeros((variables, 1), dtype=np.uint64)
    half = _first_points(variables, count // 2)
    return np.hstack([half, half ^ _direction(variables, (count // 2).bit_length() - 1)[:, None]])


@cache
def _by_slot(variables: int, count: int) -> Digits:
    """The points in the order of their first coordinate, which is the index, bits reversed."""
    order = np.arange(count).reshape([2] * (count.bit_length() - 1)).transpose().ravel()
    return np.ascontiguousarray(_first_points(variables, count)[:, order])


def random_shifts(variables: int, copies: int, random: np.random.Generator) -> Digits:
    return random.integers(2**_MANTISSA, size=(variables, copies), dtype=np.uint64)


def shifted_points(shifts: Digits, start: int, count: int) -> Reals:
    """`count` points from `start` on, slot after slot, each followed by its other copies.

    `count` is a power of 2 that divides `start`.
    """
    variables = len(shifts)
    for bit in range(start.bit_length()):
        if start >> bit & 1:
            shifts = shifts ^ _direction(variables, bit)[:, None]
    # With the exponent of 1 above them, the digits are a float from 1 to 2.
    digits = _by_slot(variables, count)[:, :, None] ^ (shifts | _ONE)[:, None, :]
    points = digits.reshape(variables, -1).view(np.float64)
    points -= 1 - 2.0 ** -(_MANTISSA + 1)
    return points
