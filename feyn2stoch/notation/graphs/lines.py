"""Text that has a graph on each line, in any notation, or one edge list over several lines."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.notation.graphs.building import (
    NamedEdge,
    Reading,
    ambiguous,
    named_graph,
    with_outside_opened,
)
from feyn2stoch.notation.graphs.cycles import is_map, read_map
from feyn2stoch.notation.graphs.edge_lists import read_edges, read_marked, read_our_line
from feyn2stoch.notation.graphs.foreign import network_files
from feyn2stoch.notation.graphs.foreign.columns import is_header
from feyn2stoch.notation.graphs.foreign.lists import is_list, read_lists
from feyn2stoch.notation.graphs.names import SPELLINGS, graph_named
from feyn2stoch.notation.graphs.nickel import is_nickel, may_be_nickel, read_nickel_line
from feyn2stoch.notation.text import plain, without_comment
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, near_miss, quoted
from feyn2stoch.runtime.notes import note

_MULTIPLICITY = re.compile(r"[0-9]+(?:/[0-9]+|[.):])?\s+(?=[^\s<>-].*-)")
_LONGEST_STATEMENT = 100 * limits.EDGES  # characters

Found = Graph | Map | list[NamedEdge]
"""Bare edges may yet turn out to be a part of a longer list."""


@dataclass(frozen=True)
class _TypedLine:
    number: int
    text: str
    found: list[Found]

    def edges(self) -> list[NamedEdge] | None:
        [first, *others] = self.found
        return first if isinstance(first, list) and not others else None


def read_lines(lines: Iterable[str], reading: Reading) -> Iterator[Graph | Map]:
    """Only as many lines are held as could be one graph."""
    read = (
        _TypedLine(number, text, _found_in(number, text, reading))
        for number, text in _statements(lines)
    )
    held: list[_TypedLine] = []
    parts: list[list[NamedEdge]] = []
    size = 0
    for line in read:
        held.append(line)
        if (edges := line.edges()) is None:
            break
        parts.append(edges)
        size += len(edges)
        if size > limits.EDGES:
            break
    if len(parts) == len(held) > 1 and _are_one_graph(parts, [line.text for line in held], reading):
        yield named_graph(with_outside_opened([edge for edges in parts for edge in edges]))
        return
    for line in chain(held, read):
        with _blamed_on_line(line.number):
            if line.number != held[0].number or len(held) > 1 or line.edges() is None:
                _refuse_heading(line)
            graphs = [
                named_graph(found) if isinstance(found, list) else found for found in line.found
            ]
        yield from graphs


@contextmanager
def _blamed_on_line(number: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"line {number}: {error}" if number > 1 else str(error)) from None


def _refuse_heading(line: _TypedLine) -> None:
    if line.edges() is not None and re.fullmatch(r"\w+\s+\w+", line.text):
        raise InputError(
            f"{quoted(line.text)} stands among whole graphs. Start a heading with #, and write an "
            "edge with a dash."
        )


def _statements(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Number the lines, drop comments, and join a line to the one before if that is unfinished."""
    parts: list[str] = []
    start = depth = length = 0
    for number, raw in enumerate(lines, 1):
        if not (line := without_comment(raw)) or re.fullmatch(r"\(\*.*\*\)", line):
            continue
        if not parts:
            start, depth, length = number, 0, 0
        parts.append(line)
        length += len(line)
        limits.check_limit(f"the length of the graph at line {start}", length, _LONGEST_STATEMENT)
        if re.match(r"[\[({]|\w+\s*(:?=|[\[(])", parts[0]) and not network_files.is_graph6(
            parts[0]
        ):
            bare = re.sub(r'"[^"]*"', "", line)
            depth += sum(map(bare.count, "([{")) - sum(map(bare.count, ")]}"))
        half_map = (
            is_map(parts[0])
            and (line[-1] in ",;" or len(parts) == 1)
            and " ".join(parts).count("=") == 1
        )
        if depth <= 0 and not half_map:
            yield start, " ".join(parts)
            parts = []
    if parts:
        yield start, " ".join(parts)


def _found_in(number: int, line: str, reading: Reading) -> list[Found]:
    with _blamed_on_line(number):
        notation = reading.notation if reading.notation in LINE_NOTATIONS else None
        if notation in (None, "edges") and (marked := read_marked(line)) is not None:
            return [marked]
        if notation in (None, "edges") and (ours := read_our_line(line)) is not None:
            if notation is None and may_be_nickel(line.partition("\t")[2]):
                raise ambiguous(quoted(line), {"nickel": "an index", "edges": "a chain of edges"})
            return [named_graph(ours)]
        return list(LINE_NOTATIONS[notation or _notation_of(line)](line, reading))


def _notation_of(line: str) -> str:
    if graph_named(plain(line[:100]).strip(",;\"' ")):
        return "name"
    if is_map(line):
        return "map"
    if network_files.is_sparse6(line):
        return "sparse6"
    if network_files.is_graph6(line):
        if re.fullmatch("[A-Za-z][a-z]{3,}", line):
            raise InputError(f"{_no_such_name(line)} If it is graph6, use --graph-format graph6.")
        return "graph6"
    if is_nickel(line):
        return "nickel"
    if may_be_nickel(line):
        raise ambiguous(quoted(line), {"nickel": "a Nickel index", "edges": "a chain of edges"})
    if is_list(line):
        return "lists"
    if re.fullmatch(r"\w+", line):
        return "name"
    if words := re.fullmatch(r"([A-Za-z]{3,}|[0-9]+\.?(?= ))[ ,-]+([A-Za-z]{3,})", line):
        named = any(word.lower() in SPELLINGS for word in words.groups())
        if named or near_miss(line.lower(), SPELLINGS, cutoff=_MISSPELT):
            return "name"
    return "edges"


_MISSPELT = 0.85  # two words so like a name are not an edge between two legs


def _no_such_name(line: str) -> str:
    return (
        f"there is no graph or file named {quoted(line)}.{near_miss(line.lower(), SPELLINGS)} "
        "`feyn2stoch names` lists the names."
    )


def _read_name(line: str, reading: Reading) -> list[Graph]:
    if not (graph := graph_named(plain(line[:100]).strip(",;\"' "))):
        raise InputError(_no_such_name(line))
    return [graph]


def _read_edges(line: str, reading: Reading) -> list[Found]:
    if weight := _MULTIPLICITY.match(line):
        reading.drop("the number before each edge list")
        return [named_graph(read_edges(line[weight.end() :]))]
    if is_header(line):
        raise InputError(
            f"{quoted(line)} is the header of a table, and no row of edges follows it."
        )
    return [read_edges(re.sub(r"^([^\s,;-]+)\s*[,;]\s*([^\s,;-]+)$", r"\1 \2", line))]


def _read_lists(line: str, reading: Reading) -> list[Found]:
    """A line of bare pairs may be a part of a list. One with brackets round it all is whole."""
    graphs = read_lists(line, reading)
    if re.match(r"[\[({]\s*[\[({]|\w", line):
        return [named_graph(edges) for edges in graphs]
    return list(graphs)


LINE_NOTATIONS: dict[str, Callable[[str, Reading], Sequence[Found]]] = {
    "name": _read_name,
    "edges": _read_edges,
    "nickel": read_nickel_line,
    "map": lambda line, reading: [read_map(line)],
    "lists": _read_lists,
    "graph6": network_files.read_graph6,
    "sparse6": network_files.read_sparse6,
}


def _are_one_graph(parts: list[list[NamedEdge]], lines: list[str], reading: Reading) -> bool:
    """Whether lines of edges are one long list, and not a graph each."""
    if reading.notation in ("edges", "lines"):
        return reading.notation == "edges"
    pairs = [{frozenset(edge) for edge in edges} for edges in parts]
    share_an_edge = len(set().union(*pairs)) < sum(map(len, pairs))
    valences = [Counter(name for edge in edges for name in edge) for edges in parts]
    loose = {name for line in valences for name in line if line[name] == 1}
    inner = {name for line in valences for name in line if line[name] > 1}
    ends_meet = any(name in inner or re.fullmatch("z[0-9]+", name) for name in loose)
    run_on = all(line[-1] in ",;" for line in lines[:-1])
    meanings = {"edges": "one graph", "lines": "a graph on each line"}
    if all(len(line) == 1 for line in pairs):
        if share_an_edge and all(len(edges) > 1 for edges in parts):
            raise ambiguous("a bundle of edges on each line", meanings)
        return True
    if share_an_edge:
        if not (run_on and ends_meet):
            return False
        if not any(re.fullmatch("z[0-9]+", name) for name in loose):
            raise ambiguous("a list of edges whose lines end in a comma or a semicolon", meanings)
    elif not ends_meet and not (run_on and len(loose | inner) < sum(map(len, valences))):
        return False
    note(f"The {len(parts)} lines are read as one graph. --graph-format lines reads one from each.")
    return True
