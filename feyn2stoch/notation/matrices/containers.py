"""The files that NumPy and SciPy open for us: .npy, .npz, MATLAB's .mat and Matrix Market."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any
from zipfile import ZipFile

import numpy as np

from feyn2stoch.notation.matrices.matrix import TypedMatrix, check_sites, from_array
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, plural, quoted
from feyn2stoch.runtime.notes import note

_WHOLE = rb"[+-]?+[0-9]++"
_DECIMAL = rb"[+-]?+(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][+-]?+[0-9]++)?"


@contextmanager
def _read_as(kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a damaged file fails in many ways
        cause = str(error).partition("\n")[0].rstrip(".")[:100]
        raise InputError(f"it is not a {kind} of numbers: {cause}.") from None


def _chosen(names: Iterable[str]) -> str:
    """The array that is called A, or the only one."""
    names = list(names)
    if len(names) == 1:
        return names[0]
    if "A" not in names:
        found = f"the arrays {quoted(', '.join(names))}" if names else "no array"
        raise InputError(f"it holds {found}. Save the matrix alone, or under the name A.")
    note(f"Only the array A is read, and not {quoted(', '.join(n for n in names if n != 'A'))}.")
    return "A"


def read_npy(data: bytes) -> TypedMatrix:
    with _read_as(".npy file"):
        array = np.lib.format.read_array(BytesIO(data), allow_pickle=False)
    return from_array(array)


def read_npz(data: bytes) -> TypedMatrix:
    """From `numpy.savez`, or from `scipy.sparse.save_npz`."""
    with _read_as(".npz file"):
        unpacked = sum(part.file_size for part in ZipFile(BytesIO(data)).infolist())
        limits.check_limit("the number of bytes in it", unpacked, limits.MATRIX_BYTES)
        arrays = np.load(BytesIO(data), allow_pickle=False)
        if {"format", "shape", "data"} <= set(arrays):
            from scipy.sparse import load_npz

            return from_array(_checked(load_npz(BytesIO(data))))
        return from_array(arrays[_chosen(arrays)])


def _checked(array: Any) -> Any:
    """SciPy trusts the indices of a sparse matrix, unless it is asked not to."""
    if hasattr(array, "check_format"):
        array.check_format()
    return array


def read_mat(data: bytes) -> TypedMatrix:
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError("it is in MATLAB's format 7.3, which is HDF5. Save it with -v7.")
    with _read_as(".mat file"):
        variables = {name: (shape, kind) for name, shape, kind in whosmat(BytesIO(data))}
        name = _chosen(variables)
        shape, kind = variables[name]
        if kind in ("struct", "cell", "char", "object"):
            raise InputError(f"{name} is a {kind}, and no matrix. Save the matrix alone.")
        check_sites(max(shape))
        arrays = loadmat(BytesIO(data), variable_names=[name], spmatrix=False)
        return from_array(_checked(arrays[name]))


def is_matrix_market(text: str) -> bool:
    return re.match(r"\s*%%?MatrixMarket", text, re.I) is not None


def read_matrix_market(text: str) -> TypedMatrix:
    from scipy.io import mminfo, mmread

    data = text.lstrip().encode() + b"\n"
    with _read_as("Matrix Market file"):
        rows, columns, entries, layout, field, symmetry = mminfo(BytesIO(data))
        check_sites(max(rows, columns))
        if field == "pattern":
            note("The file is a pattern, so each entry that it names is 1.", explains=True)
        limits.check_limit("the number of entries", entries, rows * columns)
        if layout == "array" and symmetry != "general":  # only one triangle is there
            entries = rows * (rows + 1) // 2
        _check_lines(data, layout, field, entries)
        unsigned = re.sub(rb"(?<=\s)\+", b"", data) if b"+" in data else data  # SciPy takes none
        array = mmread(BytesIO(unsigned), spmatrix=False)
    if layout == "coordinate":
        places = np.sort(array.row.astype(np.int64) * columns + array.col)
        for place in places[1:][places[1:] == places[:-1]][:1]:
            raise InputError(
                f"the entry {place // columns + 1} {place % columns + 1} comes twice, itself or as "
                "its mirror image. Give it once."
            )
    return from_array(array)


def _check_lines(data: bytes, layout: str, field: str, entries: int) -> None:
    """SciPy stops at the first character of a line that it does not expect, and says nothing."""
    numbers = [_WHOLE, _WHOLE] if layout == "coordinate" else []
    numbers += {"pattern": [], "integer": [_WHOLE], "complex": [_DECIMAL] * 2}.get(
        field, [_DECIMAL]
    )
    entry = rb"[ \t]*+" + rb"[ \t]++".join(numbers)
    header = re.match(rb"(?:%.*\n|\s*\n)*.*\n", data)
    assert header is not None
    body = data[header.end() :]
    if bad := re.search(rb"\n(?!(?:" + entry + rb")?[ \t]*+\n|\Z)", b"\n" + body):
        end = bad.start()
        number = data.count(b"\n", 0, header.end() + end) + 1
        line = body[end : body.index(b"\n", end)].decode()
        raise InputError(
            f"line {number} needs {plural(len(numbers), 'number')}, not {quoted(line)}."
        )
    if (found := body.rstrip().count(b"\n") + bool(body.strip())) < entries:
        raise InputError(f"it ends after {found} of its {plural(entries, 'entry', 'entries')}.")
