"""Tables of whole numbers for the compiled files. They also work where those run as Python."""

from array import array
from typing import Any


def zeros(count: int) -> Any:
    """Cython reads it as `cython.int[::1]`."""
    return array("i", bytes(4 * count + 4))


def long_zeros(count: int) -> Any:
    """Cython reads it as `cython.longlong[::1]`."""
    return array("q", bytes(8 * count + 8))
