"""Everything that `--graph` takes: tell the notations apart, and hand each to its reader."""

import re
from collections import Counter
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.notation.graphs.cycles import is_map, read_map
from feyn2stoch.notation.graphs.documents import is_json, read_json
from feyn2stoch.notation.graphs.dot import is_dot, read_dot
from feyn2stoch.notation.graphs.edge_lists import NamedEdge, is_python_list, named_graph, read_edges
from feyn2stoch.notation.graphs.names import SPELLINGS, graph_named
from feyn2stoch.notation.graphs.nickel import is_nickel, read_nickel
from feyn2stoch.notation.text import is_file, plain, read_text, without_comment
from feyn2stoch.runtime.errors import InputError, near_miss, quoted

Source = str | PathLike[str] | Graph | Map

_MULTIPLICITY = re.compile(r"[0-9]+(?:/[0-9]+)?\s+(?=[^\s-].*-)")
_FILE_NAME = re.compile(r"\S*\.(txt|jsonl?|dot|gv|edges|dat|csv|tsv)|[.~]*/\S*", re.IGNORECASE)


def read_graph(source: Source) -> Graph:
    """Read one graph from a name, an edge list, a Nickel index, a map, DOT, JSON or a file.

    >>> read_graph("e111|e|") == read_graph("x1-z1 z1-z2^3 z2-x2") == read_graph("Sunset")
    True
    """
    first, *others = read_sources(source)
    if others:
        raise InputError(f"{quoted(source)} holds {len(others) + 1} graphs, and one is needed.")
    return first.graph if isinstance(first, Map) else first


def read_sources(source: Source | Iterable[Source]) -> list[Graph | Map]:
    if isinstance(source, Graph | Map):
        return [source]
    if isinstance(source, PathLike):
        return _read_file(Path(source))
    if not isinstance(source, str):
        return [found for part in source for found in read_sources(part)]
    if source == "-":
        return _read_file(None)
    if not graph_named(source) and (is_file(source) or _FILE_NAME.fullmatch(source)):
        return _read_file(Path(source))
    return read_graphs(source)


def _read_file(path: Path | None) -> list[Graph | Map]:
    text = read_text(path)
    try:
        return read_graphs(text)
    except InputError as error:
        raise InputError(f"{'standard input' if path is None else path}: {error}") from None


def read_graphs(text: str) -> list[Graph | Map]:
    """Read text that is known not to be the name of a file."""
    text = text.lstrip("\ufeff")
    found: list[Graph | Map]
    if is_json(text):
        found = list(read_json(text))
    elif is_dot(text):
        found = list(read_dot(text))
    else:
        found = _read_lines(_logical_lines(text))
    if not found:
        raise InputError(
            'no graph is given. Give a name such as sunset, or edges such as "a-b b-c".'
        )
    return found


def _logical_lines(text: str) -> list[tuple[int, str]]:
    """Number the lines, drop comments, and join a line to the one before if that is unfinished."""
    lines: list[tuple[int, list[str]]] = []
    unfinished, depth = False, 0
    for number, raw in enumerate(text.splitlines(), 1):
        if line := without_comment(raw):
            if not unfinished:
                lines.append((number, []))
                depth = 0
            parts = lines[-1][1]
            parts.append(line)
            depth += line.count("[") - line.count("]")
            half_map = len(parts) == 1 and is_map(line) and line.count("=") == 1
            in_list = depth > 0 and (parts[0] == "[" or is_python_list(parts[0]))
            unfinished = half_map or in_list or line[-1] in ",;"
    return [(number, " ".join(parts)) for number, parts in lines]


def _read_lines(lines: list[tuple[int, str]]) -> list[Graph | Map]:
    read: list[tuple[int, Graph | Map | list[NamedEdge]]] = []
    number = 0
    try:
        for number, line in lines:
            read.append((number, _read_line(line)))
        lists = [edges for _, edges in read if isinstance(edges, list)]
        if len(lists) == len(read) > 1 and _are_one_graph(lists):
            lines = []
            return [named_graph([edge for edges in lists for edge in edges])]
        graphs = []
        for number, found in read:  # noqa: B007 (the message below needs the number)
            graphs.append(named_graph(found) if isinstance(found, list) else found)
    except InputError as error:
        raise InputError(f"line {number}: {error}" if len(lines) > 1 else str(error)) from None
    return graphs


def _read_line(line: str) -> Graph | Map | list[NamedEdge]:
    if named := graph_named(plain(line[:100])):
        return named
    if is_map(line):
        return read_map(line)
    if is_nickel(line):
        return read_nickel(line)
    if weight := _MULTIPLICITY.match(line):
        return named_graph(read_edges(line[weight.end() :]))
    if re.fullmatch(r"\w+|[A-Za-z]{3,}[ -][A-Za-z]{3,}", line):
        suggestion = near_miss(line.lower(), SPELLINGS)
        if re.fullmatch(r"\w+", line) or near_miss(line.lower(), SPELLINGS, cutoff=0.85):
            raise InputError(
                f"there is no graph or file named {quoted(line)}.{suggestion} "
                "`feyn2stoch names` lists the names."
            )
    return read_edges(re.sub(r"^([^\s,;-]+)\s*[,;]\s*([^\s,;-]+)$", r"\1 \2", line))


def _are_one_graph(lists: list[list[NamedEdge]]) -> bool:
    """Whether lines of edges are one long list, and not a graph each.

    They are if each has one edge. They also are if no two have the same edge, and some vertex is a
    loose end in one line although it is internal in another, or is called z1, z2, ….
    """
    pairs = [{frozenset(edge) for edge in edges} for edges in lists]
    if all(len(line) == 1 for line in pairs):
        return True
    if len(set().union(*pairs)) < sum(map(len, pairs)):
        return False
    valences = [Counter(name for edge in edges for name in edge) for edges in lists]
    loose = {name for line in valences for name in line if line[name] == 1}
    inner = {name for line in valences for name in line if line[name] > 1}
    return any(name in inner or re.fullmatch("z[0-9]+", name) for name in loose)
