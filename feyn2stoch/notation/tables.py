"""A square matrix from a CSV file, as spreadsheets in any locale save it."""

import csv
import re
from fractions import Fraction

from feyn2stoch.notation.numbers import is_number, read_number, split_list
from feyn2stoch.notation.text import plain, without_comment, without_comments
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, plural, quoted


def read_table(text: str) -> list[list[Fraction]]:
    """Skip a title, a header row and a column of row names.

    >>> read_table("My matrix\\na;b\\n2;−0,5\\n−0,5;3")[0]
    [Fraction(2, 1), Fraction(-1, 2)]
    """
    if error := re.search(r"#(?:N/A|[A-Z/0]+[!?])", text):
        raise InputError(f"a cell holds the spreadsheet error {error[0]}.")
    if re.match(r"(?:\w+\s*=\s*)?[\[{]\s*[\[{]", without_comments(text).strip()):
        return _nested(without_comments(text))
    numbered = ((number, without_comment(line)) for number, line in enumerate(text.splitlines(), 1))
    lines = [(number, plain(line)) for number, line in numbered if line.strip(",; \t")]
    limits.check_limit("the number of rows", len(lines), limits.SITES + 10)
    if not lines:
        raise InputError("it holds no numbers.")
    last, problems = lines[-1][1], []
    separators = [mark for mark in ";\t" if mark in last][:1] or [
        mark for mark in ", " if mark in last
    ]
    if last.endswith(","):
        separators = [","]
    for separator in [*separators, ";"]:  # one column has no separator, but may have a comma
        try:
            return _square([(number, _cells(line, separator)) for number, line in lines])
        except InputError as problem:
            problems.append(problem)
    raise problems[0]


def _nested(text: str) -> list[list[Fraction]]:
    """A list of rows, as Python, NumPy or Mathematica prints it."""
    body = re.sub(r"^\w+\s*=\s*", "", plain(text)).rstrip(";")
    row = r"[\[{]([^][{}]*)[\]}]"
    if not re.fullmatch(rf"[\[{{]\s*(?:{row}\s*,?\s*)+[\]}}]", body):
        raise InputError("its brackets do not make a list of rows, such as [[2, -1], [-1, 3]].")
    rows = re.findall(row, body[1:])
    return [
        [read_number(x, f"an entry in row {i}") for x in split_list(cells)]
        for i, cells in enumerate(rows)
    ]


def _cells(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
    cells = [
        re.sub(r"^([+-]?[0-9]*),([0-9]+(?:[eE][+-]?[0-9]+)?)$", r"\1.\2", c.strip()) for c in cells
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _square(lines: list[tuple[int, list[str]]]) -> list[list[Fraction]]:
    def is_data(cells: list[str]) -> bool:
        return any(map(is_number, cells[1:] or cells))

    while lines and not is_data(lines[0][1]):
        lines = lines[1:]
    if not lines:
        raise InputError("it holds no numbers.")
    filled = {i for _, cells in lines for i, cell in enumerate(cells) if cell}
    lines = [(n, [cell for i, cell in enumerate(cells) if i in filled]) for n, cells in lines]
    counting = [[str(first + i) for i in range(len(lines) - 1)] for first in (0, 1)]
    if len(lines) > 1 and [cell for cell in lines[0][1] if cell] in counting:  # numbered columns
        lines = lines[1:]
    firsts = [cells[0] if cells else "" for _, cells in lines]
    named = not any(map(is_number, firsts)) or firsts in counting
    skipped = named and all(len(cells) == len(lines) + 1 for _, cells in lines)
    rows = []
    for number, cells in lines:
        for cell in cells[skipped:]:
            if not is_number(cell):
                raise InputError(f"line {number} has {quoted(cell)} where a number belongs.")
        if len(cells) - skipped != len(lines):
            raise InputError(
                f"line {number} has {plural(len(cells), 'number')}, and a square matrix of "
                f"{plural(len(lines), 'row')} needs {len(lines)}."
            )
        rows.append([read_number(cell, f"an entry in line {number}") for cell in cells[skipped:]])
    return rows
