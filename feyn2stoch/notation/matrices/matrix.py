"""From cells of text, or from an array, to a checked symmetric matrix."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from feyn2stoch.notation.numbers import is_number, read_number
from feyn2stoch.notation.text import plain
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.arrays import Reals
from feyn2stoch.runtime.errors import InputError, plural, quoted

EXACT_SITES = 64
_ROUNDING = 1e-11  # what an inverse or a product in floats may leave, against the diagonal
_SINGLE_ROUNDING = 1e-5
_IN_DECIMALS = b"0123456789eE+-."

Entries = Mapping[tuple[int, ...], Fraction]
"""The entries of a matrix or a kernel that are not zero."""


class TypedMatrix(NamedTuple):
    """A small one also has its `exact` entries, in which 0.1 is 1/10."""

    floats: Reals
    exact: Entries | None


class TypedRow(NamedTuple):
    """`line` is where the cells stand in their file, if they have one line there."""

    cells: Sequence[str]
    line: int | None = None


def usual_spelling(cell: str) -> str:
    """A number of Mathematica, Julia or NumPy, as we write it.

    >>> [usual_spelling(cell) for cell in ("-1.`16.*^-3", "-1//2", "np.float64(2.5)")]
    ['-1.e-3', '-1/2', '2.5']
    """
    cell = re.sub(r"^np\.(?:float|int)[0-9]+\((.*)\)$", r"\1", plain(cell))
    return re.sub(r"``?[0-9.]*", "", cell).replace("*^", "e").replace("//", "/")


def is_entry(cell: str) -> bool:
    return is_number(usual_spelling(cell))


def check_sites(count: int) -> None:
    limits.check_limit("the number of sites", count, limits.SITES)


def from_rows(rows: Iterable[TypedRow], size: int) -> TypedMatrix:
    """The rows come one at a time, since the cells of a large matrix would fill the memory."""
    check_sites(size)
    floats, kept = np.zeros((size, size)), []
    for i, row in enumerate(rows):
        if len(row.cells) != size:
            place = f"row {i}" if row.line is None else f"line {row.line}"
            raise InputError(
                f"A is not square: it has {plural(size, 'row')}, and {place} has "
                f"{plural(len(row.cells), 'entry', 'entries')}."
            )
        floats[i] = _floats(row.cells)
        for j in np.flatnonzero(~np.isfinite(floats[i])).tolist():
            place = "" if row.line is None else f", in line {row.line},"
            found = quoted(row.cells[j]) if row.cells[j] else "an empty cell"
            raise InputError(
                f"A[{i},{j}]{place} must be a number such as 2, 0.1 or 3/8, not {found}."
            )
        if size <= EXACT_SITES:
            kept.append(row.cells)
    return _symmetric(floats, kept, _ROUNDING)


def _floats(cells: Sequence[str]) -> Reals:
    """NaN stands for a cell that is no number."""
    if not "".join(cells).encode(errors="replace").translate(None, _IN_DECIMALS):
        with suppress(ValueError):
            return np.fromiter(map(float, cells), float)
    return np.fromiter(map(_float, cells), float)


@lru_cache(maxsize=2**14)
def _float(cell: str) -> float:
    if not is_entry(cell):
        return np.nan
    above, _, below = re.sub("[dD]", "e", usual_spelling(cell)).partition("/")
    return float(above) / (float(below or 1) or np.nan)


def from_array(array: Any) -> TypedMatrix:
    """It may be one of SciPy's sparse ones."""
    if len(array.shape) != 2 or array.dtype.kind not in "iufc" or not min(array.shape):
        raise InputError("A must be a two-dimensional array of real numbers.")
    check_sites(max(array.shape))
    if array.shape[0] != array.shape[1]:
        raise InputError(
            f"A is not square: it has {plural(array.shape[0], 'row')} and "
            f"{plural(array.shape[1], 'column')}."
        )
    array = np.asarray(array.toarray() if hasattr(array, "toarray") else array)
    for i, j in np.argwhere(~(np.isfinite(array) & np.isreal(array)))[:1]:
        raise InputError(f"A[{i},{j}] must be a real number, not {array[i, j]}.")
    array, cells = array.real, []
    if len(array) <= EXACT_SITES:
        cells = [[str(entry) for entry in row] for row in array.tolist()]
    is_single = array.dtype.kind == "f" and array.dtype.itemsize < 8
    return _symmetric(array.astype(float), cells, _SINGLE_ROUNDING if is_single else _ROUNDING)


def _symmetric(floats: Reals, cells: Sequence[Sequence[str]], rounding: float) -> TypedMatrix:
    """An entry that differs from its mirror image only by rounding becomes the greater one."""
    sizes = np.sqrt(np.abs(np.diagonal(floats)))
    with np.errstate(over="ignore"):
        apart = np.abs(floats - floats.T) > rounding * np.outer(sizes, sizes)
    for i, j in np.argwhere(apart)[:1]:
        first, second = (repr(float(x)).removesuffix(".0") for x in (floats[i, j], floats[j, i]))
        raise InputError(f"A is not symmetric: A[{i},{j}] is {first} and A[{j},{i}] is {second}.")
    return TypedMatrix(np.maximum(floats, floats.T), _exact(cells))


def _exact(cells: Sequence[Sequence[str]]) -> Entries | None:
    try:
        rows = [[read_number(usual_spelling(cell), "an entry") for cell in row] for row in cells]
    except InputError:  # an entry such as 1e-200, too long for exact arithmetic to be of use
        return None
    sites = range(len(rows))
    entries = {(i, j): max(rows[i][j], rows[j][i]) for i in sites for j in sites}
    return {place: entry for place, entry in entries.items() if entry} if rows else None
