"""A matrix in brackets, as Python, NumPy, Mathematica, MATLAB and Julia write it."""

import re

from feyn2stoch.notation.matrices.matrix import TypedMatrix, TypedRow, from_rows
from feyn2stoch.notation.text import plain
from feyn2stoch.runtime.errors import InputError

_START = re.compile(r"\s*(?:\w+\s*=\s*)?(?:(?:np\.)?(?:array|matrix|Matrix)\(\s*)?(?=[\[{](?!,))")
_END = re.compile(r"(?:\s*,\s*(?:dtype=\w+|shape=\([0-9, ]*\)))*\s*\)?\s*;?\s*")
_ROW_START = re.compile(r"\s*[\[{]")
_NOT_ROWS = "its brackets do not make a list of rows, such as [[2, -1], [-1, 3]]."


def is_in_brackets(text: str) -> bool:
    return _START.match(_without_mathematica_comment(text)) is not None


def _without_mathematica_comment(text: str) -> str:
    comment = re.match(r"\s*\(\*.*?\*\)", text, re.S)
    return text[comment.end() :] if comment else text


def read_brackets(text: str) -> TypedMatrix:
    """
    >>> read_brackets("{{2, -1.*^-3}, {-0.001, 3}}").floats.tolist()
    [[2.0, -0.001], [-0.001, 3.0]]
    >>> read_brackets("A = [2 -1; -1 3];").floats.tolist()
    [[2.0, -1.0], [-1.0, 3.0]]
    """
    text = plain(_without_mathematica_comment(text)).replace("\\\n", "").replace("*^", "e")
    start = _START.match(text)
    assert start is not None
    closing = "]" if text[start.end()] == "[" else "}"
    body, found, end = text[start.end() + 1 :].rpartition(closing)
    if not (found and _END.fullmatch(end)):
        raise InputError(_NOT_ROWS)
    if _ROW_START.match(body):
        rows = _rows_in_brackets(body, closing)
    else:
        rows = [row for row in body.replace(";", "\n").split("\n") if row.strip()]
    if not rows:
        raise InputError(_NOT_ROWS)
    return from_rows((TypedRow(_cells(row)) for row in rows), len(rows))


def _rows_in_brackets(body: str, closing: str) -> list[str]:
    """A row may hold brackets of its own, as in Sqrt[2]. Those are for the cell to refuse."""
    opening = "[" if closing == "]" else "{"
    body = body.strip().removesuffix(",").rstrip()
    if not (body.startswith(opening) and body.endswith(closing)):
        raise InputError(_NOT_ROWS)
    return re.split(rf"\{closing}\s*,?\s*\{opening}", body[1:-1])


def _cells(row: str) -> list[str]:
    row = row.replace('"', "").replace("'", "").strip().removesuffix(",")
    return list(map(str.strip, row.split(","))) if "," in row else row.split()
