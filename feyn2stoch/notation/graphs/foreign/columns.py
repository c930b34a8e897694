"""One edge in each row: CSV from a spreadsheet, and networkx's edge lists."""

import csv
import re
from collections.abc import Iterator

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.notation.graphs.building import (
    NamedEdge,
    Reading,
    ambiguous,
    from_rows,
    named_graph,
    repeated,
    with_outside_opened,
    with_weights,
)
from feyn2stoch.notation.graphs.foreign.brackets import parse_brackets
from feyn2stoch.notation.graphs.foreign.lists import weight_in
from feyn2stoch.notation.numbers import is_number
from feyn2stoch.notation.text import without_comments
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted

_HEADERS = (
    ("from", "to"),
    ("source", "target"),
    ("source", "destination"),
    ("src", "dst"),
    ("src", "dest"),
    ("tail", "head"),
    ("start", "end"),
    ("first", "second"),
    ("u", "v"),
    ("i", "j"),
    *(
        (f"{stem}{a}", f"{stem}{b}")
        for stem in ("node", "vertex", "end", "v")
        for a, b in ("12", "ab")
    ),
)
_SEPARATORS = "\t;, "
_MOST_TITLES = 5  # rows, down to the header
_COUNTS = ("multiplicity", "count", "copies", "edges")
_PLAIN_CELL = re.compile(r"""-?[\w.'′]+(?:(?<=[0-9]e)-[0-9]+)?|"[^"]*"|\{.*\}""")


def _without_data(line: str) -> tuple[str, list[str]]:
    """networkx ends a line with the edge's data in braces."""
    line = line.replace("−", "-").replace("\u00a0", " ")
    data = re.search(r"\s*[\s,;]\s*(\{.*\})$", line)
    return (line[: data.start()], [data[1]]) if data else (line, [])


def _cells(line: str, mark: str) -> list[str]:
    """Cells keep their quotes here, so that a quoted one is known to be meant as one."""
    line, data = _without_data(line)
    if mark == " ":
        return re.findall(r'(?:"[^"]*"|\S)+', line) + data
    cells = re.findall(rf'{mark}((?:"[^"]*"|[^{mark}])*)', mark + line)
    return [cell.strip() for cell in cells] + data


def _separator(lines: list[str]) -> str:
    """One for the whole file: that which parts a header, or else that which most rows have."""
    for line in lines[:_MOST_TITLES]:
        for mark in _SEPARATORS:
            titles = _titles(_cells(line, mark))
            if any(first in titles and second in titles for first, second in _HEADERS):
                return mark
    bare = [re.sub(r'"[^"]*"', "", _without_data(line)[0]) for line in lines]
    rows_with = {mark: sum(mark in line for line in bare) for mark in "\t;,"}
    mark = max(rows_with, key=rows_with.__getitem__)
    return (
        mark if 2 * rows_with[mark] > len(lines) or rows_with[mark] == len(lines) - 1 > 0 else " "
    )


def _rows(text: str) -> list[list[str]]:
    """Leave out the rows and the columns that are empty."""
    lines = [line for line in without_comments(text).splitlines() if line.strip(",; \t")]
    limits.check_limit("the number of rows", len(lines), 2 * limits.EDGES)
    lines = [line for line in lines if not re.fullmatch(r"sep=.", line)]
    mark = _separator(lines)
    rows = [_cells(line, mark) for line in lines]
    filled = {i for row in rows for i, cell in enumerate(row) if cell}
    return [[cell for i, cell in enumerate(row) if i in filled] for row in rows]


def _unquoted(cell: str) -> str:
    return next(csv.reader([cell]))[0].strip() if cell.startswith('"') else cell


def _titles(row: list[str]) -> list[str]:
    return [re.sub(r"[\W_]", "", cell).lower() for cell in row]


def is_header(line: str) -> bool:
    titles = tuple(_titles(_cells(line, _separator([line]))))
    return titles in _HEADERS and len(titles[0]) > 2


def _header(rows: list[list[str]]) -> tuple[int, int, int] | None:
    """The row that names the columns of the two ends, and those columns."""
    for at, row in enumerate(rows[:_MOST_TITLES]):
        titles = _titles(row)
        for first, second in _HEADERS:
            if first in titles and second in titles:
                v, w = titles.index(first), titles.index(second)
                others = (cell for other in rows if other is not row for cell in other)
                is_first_row = all(
                    sum(map(bool, above)) < 2 or len(above) != len(row) for above in rows[:at]
                )
                if is_first_row and rows[at + 1 :] and not {row[v], row[w]} & set(others):
                    return at, v, w
    return None


def is_columns(text: str) -> bool:
    """Judge by the start of the text."""
    rows = _rows("\n".join(text.splitlines()[:200]))
    if _header(rows):
        return True
    if not rows or any(len(row) < 2 for row in rows):
        return False
    if len(rows) == 1 and not rows[0][-1].startswith("{"):
        return False
    body = rows[1:] if len(rows) > 2 and re.fullmatch(r"[\w ]+", "".join(rows[0])) else rows
    return all(_PLAIN_CELL.fullmatch(cell) for row in body for cell in row if cell)


def read_columns(text: str, reading: Reading) -> Iterator[Graph]:
    """
    >>> [graph.names for graph in read_columns("from;to\\na;b\\nb;b", Reading())]
    [('a', 'b')]
    """
    rows = _rows(text)
    if header := _header(rows):
        at, first, second = header
        if at:
            reading.drop("the title above the header")
        edges = _under_header(rows[at], rows[at + 1 :], first, second, reading)
    else:
        if _starts_with_titles(rows, reading):
            rows = rows[1:]
        rows = [
            [
                weight_in(parse_brackets(cell)[0], reading)
                if cell.startswith("{")
                else _unquoted(cell)
                for cell in row
            ]
            for row in rows
        ]
        edges = from_rows(rows, reading, "columns")
    yield named_graph(edges)


def _starts_with_titles(rows: list[list[str]], reading: Reading) -> bool:
    """Words that come nowhere else would be an edge all by itself, which is seldom meant."""
    if reading.notation == "csv":
        return True
    if len(rows) < 2 or reading.notation == "columns":
        return False
    first, others = rows[0], [cell for row in rows[1:] for cell in row]
    if set(first) & set(others) or any(re.fullmatch(r"x?[-0-9.]+|\{.*", cell) for cell in first):
        return False
    if all(map(is_number, others)):
        reading.drop(f"the header {quoted(' '.join(first))}")
        return True
    if all(len(cell) > 2 for cell in first):
        meanings = {"csv": "a header", "columns": "an edge between two legs"}
        raise ambiguous(f"the first row, {quoted(' '.join(first))},", meanings)
    return False


def _under_header(
    header: list[str], rows: list[list[str]], first: int, second: int, reading: Reading
) -> list[NamedEdge]:
    for row in rows:
        if not max(first, second) < len(row) <= len(header) or not (row[first] and row[second]):
            raise InputError(f"the row {quoted(' '.join(row))} does not fit the header.")
    edges = [(_unquoted(row[first]), _unquoted(row[second])) for row in rows]
    others = {title: i for i, title in enumerate(_titles(header)) if i not in (first, second)}

    def column(title: str) -> list[str]:
        i = others.pop(title)
        return [_unquoted(row[i]) if i < len(row) and row[i] else "1" for row in rows]

    if counts := [title for title in others if title in _COUNTS]:
        edges = repeated(edges, column(counts[0]))
    elif "weight" in others:
        edges = with_weights(edges, column("weight"), reading, "csv")
    if others:
        reading.drop(f"the columns {quoted(', '.join(header[i] for i in others.values()))}")
    return with_outside_opened(edges)
