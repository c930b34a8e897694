"""Tell the notations of a text apart, and hand it to the right reader."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.notation.graphs.building import Reading
from feyn2stoch.notation.graphs.documents import is_json, is_json_lines, read_json
from feyn2stoch.notation.graphs.edge_lists import read_our_line
from feyn2stoch.notation.graphs.foreign import network_files
from feyn2stoch.notation.graphs.foreign.columns import is_columns, read_columns
from feyn2stoch.notation.graphs.foreign.dot import is_dot, read_dot
from feyn2stoch.notation.graphs.foreign.feyncop import is_feyncop, read_feyncop
from feyn2stoch.notation.graphs.foreign.form import is_form, read_form
from feyn2stoch.notation.graphs.lines import LINE_NOTATIONS, read_lines
from feyn2stoch.notation.text import without_comment
from feyn2stoch.runtime.errors import blamed_on

_START = 2**16  # characters by which a notation is known


class _Notation(NamedTuple):
    """One that takes up the whole text. It is known by the start of that."""

    fits: Callable[[str], bool]
    read: Callable[[str, Reading], Iterable[Graph]]


_WHOLE_TEXTS = {
    "json": _Notation(is_json, read_json),
    "dot": _Notation(is_dot, read_dot),
    "graphml": _Notation(network_files.is_graphml, network_files.read_graphml),
    "gml": _Notation(network_files.is_gml, network_files.read_gml),
    "form": _Notation(is_form, read_form),
    "feyncop": _Notation(is_feyncop, read_feyncop),
    "columns": _Notation(is_columns, read_columns),
}


def read_text(lines: Iterable[str], reading: Reading) -> Iterator[Graph | Map]:
    lines, head, length = iter(lines), [], 0
    for line in lines:
        head.append(line)
        if (length := length + len(line)) > _START and len(head) > 1:
            break
    start = "".join(head)
    name = _whole_text_notation(start, reading.notation)
    if name is None:
        yield from read_lines(chain(head, lines), reading)
    elif name == "json" and length > _START and is_json_lines(start):
        for number, line in enumerate(chain(head, lines), 1):
            with blamed_on(f"line {number}"):
                yield from read_json(line, reading)
    else:
        yield from _WHOLE_TEXTS[name].read(start + "".join(lines), reading)


def _whole_text_notation(start: str, named: str | None) -> str | None:
    """`weighted` and `matrix` say what the numbers mean, in whichever notation they come."""
    if named == "csv":
        return "columns"
    if named in _WHOLE_TEXTS:
        return named
    if named in (*LINE_NOTATIONS, "lines"):
        return None
    first = next(filter(None, map(without_comment, start.splitlines())), "")
    if read_our_line(first) is not None:
        return None
    return next((name for name, notation in _WHOLE_TEXTS.items() if notation.fits(start)), None)
