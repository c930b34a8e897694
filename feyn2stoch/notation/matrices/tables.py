"""A matrix as a table of text: from a spreadsheet in any locale, NumPy, pandas or R.

The last line shows the separator and the number of columns, and so how many rows the matrix has.
What stands above or to the left of it must be labels, and nothing that could be an entry.
"""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from feyn2stoch.notation.matrices.matrix import (
    TypedMatrix,
    TypedRow,
    check_sites,
    from_rows,
    is_entry,
)
from feyn2stoch.notation.text import plain
from feyn2stoch.runtime.errors import InputError, quoted
from feyn2stoch.runtime.notes import note
from feyn2stoch.runtime.progress import tracked

_MOST_ABOVE = 10  # lines of titles
_NO_VALUE = re.compile(
    r"[-+].*|[0-9.]+[;\t].*|na|nan|n/a|<na>|null|none|inf|infinity|indeterminate|missing|true|false|\?+|\.+",
    re.I,
)
_TITLE_OF_LABELS = re.compile(r"(?:[^\W\d_]{3}|id|no\b)[\w :./\\]*|i", re.I)
_PLAINLY_QUOTED = re.compile(r'^"(\w+)"')  # as R starts each row, which then splits much faster
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]*,[0-9]+(?:[eE][+-]?[0-9]+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")


class _TableLine(NamedTuple):
    number: int
    text: str


def read_table(text: str) -> TypedMatrix:
    """
    >>> read_table("My matrix\\na;b\\n2;−0,5\\n−0,5;3").floats.tolist()
    [[2.0, -0.5], [-0.5, 3.0]]
    """
    lines = [
        _TableLine(number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.lstrip(',; \t"\u00a0') and not re.fullmatch("sep=.", line)
    ]
    if not lines:
        raise InputError("it holds no numbers.")
    check_sites(len(lines) - _MOST_ABOVE)
    problems = []
    for separator in _separators(lines):
        try:
            return _TypedTable(lines, separator).matrix()
        except InputError as problem:
            problems.append(problem)
    raise problems[0]


def _separators(lines: list[_TableLine]) -> list[str]:
    """Those that the last line allows, the likelier first."""
    bare = re.sub(r'"[^"]*"', "x", lines[-1].text)
    if ";" in bare or "\t" in bare:
        return [";"] if ";" in bare else ["\t", " "]
    has_decimal_commas = re.search(r"^\s*\[[0-9]+,\]|[0-9] +[-+0-9]", bare)
    if "," not in bare or has_decimal_commas:
        return [" "]
    may_be_one_number = not any("," in line.text for line in lines[:-1])
    if may_be_one_number and re.fullmatch(r"\s*\S+ +" + _DECIMAL_COMMA.pattern, bare):
        if lines[1:] or bare != lines[-1].text:  # as R writes a label and a number
            return [" "]
        raise InputError(
            f"the comma in {quoted(bare)} could mark decimals or end a label. Drop the label."
        )
    return [",", " "] if may_be_one_number else [","]


def _is_name(cell: str) -> bool:
    return bool(cell) and not (is_entry(cell.replace(",", ".")) or _NO_VALUE.fullmatch(cell))


def _are_labels(cells: list[str]) -> bool:
    """Names, or numbers that count the sites."""
    from_0, from_1 = ([str(first + i) for i in range(len(cells))] for first in (0, 1))
    return all(map(_is_name, cells)) or cells == from_0 or (cells == from_1 and len(cells) > 1)


def _is_title(words: list[str]) -> bool:
    """It starts with a word, and is mostly words."""
    starts_well = bool(words) and _is_name(words[0]) and re.match(r"\W*[^\W\d]", words[0])
    return bool(starts_well) and 2 * sum(map(_is_name, words)) > len(words)


@dataclass
class _TypedTable:
    lines: list[_TableLine]
    separator: str
    _has_points: bool = False
    _with_comma: str = ""
    """A cell with a comma. It is one that cannot mark thousands, if there is any such."""

    def _cells(self, line: _TableLine) -> list[str]:
        text = line.text if line.text.isascii() else plain(f"|{line.text}|")[1:-1]
        if self.separator == " ":
            text = text.replace("\t", " ").strip()
        text = _PLAINLY_QUOTED.sub(r"\1", text, count=1) if text.startswith('"') else text
        if '"' in text:
            try:
                [cells] = csv.reader([text], delimiter=self.separator, skipinitialspace=True)
            except csv.Error:
                raise InputError(f"line {line.number} has broken quotes.") from None
        else:
            cells = text.split(None if self.separator == " " else self.separator)
        return list(map(str.strip, cells)) if " " in text else cells

    @cached_property
    def _empty_columns(self) -> set[int]:
        """Those that a spreadsheet left between the others, or before them."""
        empty = {i for i, cell in enumerate(self._cells(self.lines[-1])) if not cell}
        for line in self.lines if empty else ():
            filled = {i: cell for i, cell in enumerate(self._cells(line)) if cell}
            if len(filled) > 1 or not _is_title(list(filled.values())):
                empty.difference_update(filled)
        return empty

    def _filled(self, line: _TableLine) -> list[str]:
        cells = self._cells(line)
        if self._empty_columns:
            cells = [cell for i, cell in enumerate(cells) if i not in self._empty_columns]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    @cached_property
    def _width(self) -> int:
        return len(self._filled(self.lines[-1]))

    def matrix(self) -> TypedMatrix:
        has_names = self._has_names(self._width - 1)
        size = self._width - 1 if has_names else self._width
        above = 0
        while above < len(self.lines) - size and self._is_heading(self.lines[above], size):
            above += 1
        rows = self.lines[above:]
        matrix = from_rows(self._rows(rows, skipped=int(has_names)), len(rows))
        self._check_commas()
        if has_names and (corner := self._corner(size)):
            note(f"The row and the column that start with {quoted(corner)} are taken as labels.")
        for line in self.lines[:above]:
            if not self._labels_columns(line, size):
                note(f"Line {line.number}, {quoted(line.text)}, is taken as a title.")
        return matrix

    def _corner(self, size: int) -> str:
        """The cell above the rows' labels."""
        cells = self._filled(self.lines[-size - 1]) if len(self.lines) > size else []
        return cells[0] if len(cells) == size + 1 else ""

    def _has_names(self, size: int) -> bool:
        """Whether the first column labels the last so many lines."""
        if not 0 < size <= len(self.lines):
            return False
        if not _is_name(self._first(self.lines[-1])) and self._first(self.lines[-size]) not in "01":
            return False
        labels = [self._first(line) for line in self.lines[-size:]]
        is_rs_only_row = labels == ["1"] and len(self.lines) > 1
        if not (_are_labels(labels) or is_rs_only_row):
            return False
        corner = self._corner(size)  # with its row and column, it could be a larger matrix
        if corner and not (_is_name(corner) and _TITLE_OF_LABELS.fullmatch(corner)):
            return False
        return all(self._is_heading(line, size) for line in self.lines[:-size])

    def _first(self, line: _TableLine) -> str:
        return next(iter(self._filled(line._replace(text=_start_of(line.text)))), "")

    def _labels_columns(self, line: _TableLine, size: int) -> bool:
        cells = self._filled(line)
        if len(cells) == size + 1 == self._width and not is_entry(cells[0]):
            cells = cells[1:]
        return len(cells) == size and _are_labels(cells)

    def _is_heading(self, line: _TableLine, size: int) -> bool:
        if self._labels_columns(line, size):
            return True
        words = [cell for cell in self._cells(line) if cell]
        is_above_other_columns = len(words) > 1 and not self._filled(line)[0]
        return _is_title(words) and not (is_above_other_columns and line is self.lines[-size - 1])

    def _rows(self, lines: list[_TableLine], skipped: int) -> Iterator[TypedRow]:
        for line in tracked("Rows of the matrix", lines):
            cells = self._filled(line._replace(text=line.text.replace("*^", "e")))[skipped:]
            together = " ".join(cells)
            self._has_points |= "." in together
            if "," in together:
                cells = self._with_points(cells)
            yield TypedRow(cells, line.number)

    def _with_points(self, cells: list[str]) -> list[str]:
        if not self._with_comma or _THOUSANDS.fullmatch(self._with_comma):
            found = list(filter(_DECIMAL_COMMA.fullmatch, cells))
            plain_ones = (cell for cell in found if not _THOUSANDS.fullmatch(cell))
            self._with_comma = next(plain_ones, found[0] if found else self._with_comma)
        return [cell if "." in cell else cell.replace(",", ".") for cell in cells]

    def _check_commas(self) -> None:
        may_be_thousands = self.separator != ";" and _THOUSANDS.fullmatch(self._with_comma)
        if self._with_comma and (self._has_points or may_be_thousands):
            raise InputError(
                f"the comma in {quoted(self._with_comma)} could mark decimals or thousands. Write "
                "every decimal with a point, and leave thousands unmarked."
            )


def _start_of(text: str) -> str:
    """Enough of a long line to hold its first cell."""
    start = text[:1000]
    return start + '"' * (start.count('"') % 2)
