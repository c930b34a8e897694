"""Model files, in TOML or JSON: the matrix A, and the vertices."""

import re
import tomllib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from feyn2stoch.notation.graphs.documents import json_values
from feyn2stoch.notation.numbers import read_number, read_whole, split_list
from feyn2stoch.notation.tables import read_table
from feyn2stoch.notation.text import read_bytes, read_text
from feyn2stoch.notation.theories import read_valence
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.arrays import Reals
from feyn2stoch.runtime.errors import InputError, blamed_on, near_miss, plural, quoted

MATRIX_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".npy")
SUFFIXES = (".toml", ".json", *MATRIX_SUFFIXES)
_ROUNDING = 1e-13  # what a few hundred operations in floats may leave, against the largest entry


Entries = Mapping[tuple[int, ...], Fraction]
"""The entries of a matrix or a kernel that are not zero."""


@dataclass(frozen=True)
class ModelFile:
    """`kernels` has each valence that the file names, with None for the local vertex."""

    sites: int
    matrix: Entries
    kernels: dict[int, Entries | None]


def read_model_file(path: Path) -> ModelFile:
    """A bare matrix is a model too."""
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"a model file ends in .toml or .json, and {quoted(path)} does not.")
    bare = path.suffix.lower() in MATRIX_SUFFIXES
    text = "" if bare else read_text(path)
    with blamed_on(path):
        document = {"A": path.name} if bare else _document(text, path.suffix.lower())
        document = _table(document, ("A", "vertex"), "the file")
        rows = _rows(document.get("A"), path.parent)
        return _model(rows, _vertices(document.get("vertex", []), len(rows)))


def _document(text: str, suffix: str) -> Any:
    """Decimals stay text, so that 0.1 is read as exactly 1/10."""
    if suffix == ".json":
        values = list(
            json_values(text, parse_float=str, parse_int=str, object_pairs_hook=_once_each)
        )
        if len(values) != 1:
            return None
        return {"A": values[0]} if isinstance(values[0], list) else values[0]
    if re.match(r"\s*\[\s*\[\s*[-0-9]", text):
        raise InputError("in TOML the matrix needs its name. Write A = [[2, -1], [-1, 3]].")
    try:
        return tomllib.loads(
            text.replace("−", "-").replace("\u00a0", " "),
            parse_float=lambda number: number.replace("_", ""),
        )
    except (ValueError, RecursionError) as error:
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise InputError(f"the TOML is broken: {cause}.") from None


def _once_each(pairs: list[tuple[str, object]]) -> dict[str, object]:
    found: dict[str, object] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"the key {quoted(key)} comes twice.")
        found[key] = value
    return found


def _table(table: object, known: Collection[str], what: str) -> dict[str, object]:
    if not isinstance(table, dict):
        raise InputError(f"{what} must be a table with the keys {' and '.join(known)}.")
    for key in table:
        if key not in known:
            hint = near_miss(key, known) or near_miss(key.swapcase(), known)
            raise InputError(
                f"{what} has the unknown key {quoted(key)}.{hint} Its keys are "
                f"{' and '.join(known)}."
            )
    return table


def _rows(matrix: object, folder: Path) -> list[list[Fraction]]:
    if isinstance(matrix, str) and matrix.isprintable():
        if not matrix.lower().endswith(".npy"):
            text = read_text(folder / matrix)
            try:
                matrix = read_table(text)
            except InputError as error:
                raise InputError(f"in the matrix {quoted(matrix)}, {error}") from None
        else:
            matrix = _array(folder / matrix)
    if not (isinstance(matrix, list) and matrix and all(isinstance(row, list) for row in matrix)):
        raise InputError("A must be a list of rows, such as [[2, -1], [-1, 3]], or a file's name.")
    limits.check_limit("the number of sites", len(matrix), limits.SITES)
    for i, row in enumerate(matrix):
        if len(row) != len(matrix):
            raise InputError(
                f"A is not square: it has {plural(len(matrix), 'row')}, and row {i} has "
                f"{plural(len(row), 'entry', 'entries')}."
            )
    zero = Fraction(0)
    return [
        [zero if x == 0 and x is not False else _entry(x, f"A[{i},{j}]") for j, x in enumerate(row)]
        for i, row in enumerate(matrix)
    ]


def _array(path: Path) -> object:
    data = BytesIO(read_bytes(path))
    try:
        array = np.lib.format.read_array(data, allow_pickle=False)
    except Exception:  # a damaged header fails in many ways
        raise InputError(f"{quoted(path.name)} is not a .npy file of numbers.") from None
    return _listed(array, quoted(path.name))


def _entry(value: object, what: str) -> Fraction:
    return value if isinstance(value, Fraction) else read_number(value, what)


def read_matrix(matrix: Any) -> ModelFile:
    """Take A itself: a list of rows, or a matrix of NumPy, SciPy or SymPy."""
    if hasattr(matrix, "toarray"):
        limits.check_limit("the number of sites", max(matrix.shape), limits.SITES)
        matrix = matrix.toarray()
    if isinstance(matrix, np.ndarray) and matrix.dtype != object:
        matrix = _listed(np.asarray(matrix), "the model")
    elif hasattr(matrix, "tolist"):
        matrix = matrix.tolist()
    elif isinstance(matrix, Iterable):
        matrix = [list(row) if isinstance(row, Iterable) else row for row in matrix]
    return _model(_rows(matrix, Path()), {})


def _model(rows: list[list[Fraction]], kernels: dict[int, Entries | None]) -> ModelFile:
    matrix: Entries = {(i, j): x for i, row in enumerate(rows) for j, x in enumerate(row) if x}
    return ModelFile(len(rows), matrix, kernels)


def _listed(array: Reals, name: str) -> object:
    """Floats that differ from their mirror images only by rounding are made symmetric."""
    if array.dtype.kind not in "iuf" or array.ndim != 2:
        raise InputError(f"{name} must hold a two-dimensional array of real numbers.")
    if array.dtype.kind == "f" and array.size and array.shape == array.T.shape:
        with np.errstate(all="ignore"):
            close = np.abs(array - array.T) <= _ROUNDING * np.abs(array).max()
        array = np.where(close, np.maximum(array, array.T), array)
    return array.tolist()


def _vertices(tables: object, sites: int) -> dict[int, Entries | None]:
    found: dict[int, Entries | None] = {}
    for entry in tables if isinstance(tables, list) else [tables]:
        table = _table(entry, ("valence", "kernel"), "a vertex")
        if "valence" not in table:
            raise InputError("a vertex needs a valence.")
        if (valence := read_valence(table["valence"])) in found:
            raise InputError(
                f"two vertices have the valence {valence}. Add their kernels up in one."
            )
        found[valence] = _kernel(table["kernel"], valence, sites) if "kernel" in table else None
    return found


def _kernel(table: object, valence: int, sites: int) -> Entries:
    if not (isinstance(table, dict) and table):
        raise InputError('a kernel must be a table such as { "0,0,1,1" = 1 }.')
    limits.check_limit(
        "the number of entries in a kernel", len(table) * valence, limits.KERNEL_ENTRIES
    )
    entries: dict[tuple[int, ...], Fraction] = {}
    for key, weight in table.items():
        place = tuple(
            read_whole(site, f"a site in {quoted(key)}", 10**9) for site in split_list(key)
        )
        if len(place) != valence:
            raise InputError(f"the kernel's entry {quoted(key)} needs {valence} sites.")
        if max(place) >= sites:
            raise InputError(
                f"the kernel's entry {quoted(key)} names site {max(place)}, and the sites are "
                f"0 to {sites - 1}."
            )
        if place in entries:
            raise InputError(f"the kernel's entry {quoted(key)} comes twice.")
        entries[place] = read_number(weight, f"the kernel's entry {quoted(key)}")
    return entries
