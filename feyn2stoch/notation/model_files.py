"""Model files: the matrix A, and in TOML or JSON also the vertices."""

import re
import tomllib
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from feyn2stoch.notation.graphs.documents import json_values
from feyn2stoch.notation.matrices import containers
from feyn2stoch.notation.matrices.brackets import is_in_brackets, read_brackets
from feyn2stoch.notation.matrices.matrix import (
    Entries,
    TypedMatrix,
    TypedRow,
    from_array,
    from_rows,
)
from feyn2stoch.notation.matrices.suffixes import MODEL_SUFFIXES, SUFFIXES
from feyn2stoch.notation.matrices.tables import read_table
from feyn2stoch.notation.numbers import read_number, read_whole, split_list
from feyn2stoch.notation.text import read_bytes, read_text, without_comments
from feyn2stoch.notation.theories import read_valence
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, blamed_on, near_miss, quoted

_CONTAINERS = {
    ".npy": containers.read_npy,
    ".npz": containers.read_npz,
    ".mat": containers.read_mat,
}
_MATLAB_COMMENT = re.compile(  # and no sign of per cent, as in 50 %
    r"^[ \t]*%\{[ \t]*$[\s\S]*?^[ \t]*%\}|(?:^|(?<=[][;]))[ \t]*%.*|(?<=[ \t])%.*[A-Za-z]{2}.*",
    re.MULTILINE,
)


@dataclass(frozen=True)
class ModelFile:
    """`kernels` has each valence that the file names, with None for the local vertex."""

    matrix: TypedMatrix
    kernels: dict[int, Entries | None]


def read_model_file(path: Path) -> ModelFile:
    """A bare matrix is a model too."""
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{quoted(path)} does not end as a model file does: {' '.join(SUFFIXES)}.")
    if suffix not in MODEL_SUFFIXES:
        return ModelFile(_matrix_in(path), {})
    text = read_text(path, limits.MATRIX_BYTES)
    with blamed_on(path):
        if suffix == ".json" and text.lstrip().startswith("["):
            return ModelFile(read_brackets(text), {})
        document = _table(_document(text, suffix), ("A", "vertex"), "the file")
        given = document.get("A")
        is_a_name = isinstance(given, str) and given.isprintable()
        matrix = _matrix_in(path.parent / str(given)) if is_a_name else read_matrix(given)
        return ModelFile(matrix, _vertices(document.get("vertex", []), len(matrix.floats)))


def _matrix_in(path: Path) -> TypedMatrix:
    if reader := _CONTAINERS.get(path.suffix.lower()):
        data = read_bytes(path, limits.MATRIX_BYTES)
        if reader is not containers.read_mat or b"\0" in data:  # Octave saves .mat as text
            with blamed_on(path):
                return reader(data)
    text = read_text(path, limits.MATRIX_BYTES)
    with blamed_on(path):
        return read_written_matrix(text)


def read_written_matrix(text: str) -> TypedMatrix:
    if containers.is_matrix_market(text):
        return containers.read_matrix_market(text)
    if error := re.search(r"#(?:N/A|[A-Z/0]+[!?])", text):
        raise InputError(f"a cell holds the spreadsheet error {error[0]}.")
    if re.search(r"\bSparseArray\[", text):
        raise InputError("it is a SparseArray of Mathematica. Export Normal[A], or A as .mtx.")
    if octave := re.search(r"^# type: (sparse .*|.*struct|cell)$", text, re.MULTILINE):
        raise InputError(f"it is Octave's text for a {octave[1]}. Save the matrix alone, with -v7.")
    text = without_comments(_MATLAB_COMMENT.sub("", text) if "%" in text else text)
    return read_brackets(text) if is_in_brackets(text) else read_table(text)


def read_matrix(matrix: Any) -> TypedMatrix:
    """Take A itself: a list of rows, or a matrix of NumPy, SciPy, pandas or SymPy."""
    if hasattr(matrix, "to_numpy"):
        matrix = matrix.to_numpy()
    if hasattr(matrix, "dtype") and matrix.dtype.kind != "O":
        return from_array(matrix)
    if hasattr(matrix, "tolist"):
        matrix = matrix.tolist()
    rows = list(matrix) if _is_a_list(matrix) else []
    if not (rows and all(map(_is_a_list, rows))):
        raise InputError("A must be a list of rows, such as [[2, -1], [-1, 3]], or a file's name.")
    return from_rows((TypedRow(list(map(str, row))) for row in rows), len(rows))


def _is_a_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | dict)


def _document(text: str, suffix: str) -> Any:
    """Decimals stay text, so that 0.1 is read as exactly 1/10."""
    if suffix == ".json":
        values = list(
            json_values(text, parse_float=str, parse_int=str, object_pairs_hook=_once_each)
        )
        return _from_pandas(values[0]) if len(values) == 1 else None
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


def _from_pandas(document: object) -> object:
    """`to_json` gives a table for each column, or else the rows under "data"."""
    if not (isinstance(document, dict) and document):
        return document
    if set(document) - {"index"} == {"columns", "data"}:
        return {"A": document["data"]}
    columns = list(document.values())
    if all(isinstance(column, dict) and list(column) == list(columns[0]) for column in columns):
        return {"A": [list(column.values()) for column in columns]}
    return document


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
