"""Everything that `--graph` takes: text, files, and the objects that a notebook has at hand."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Protocol

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.notation.graphs.building import Reading, from_rows, named_graph
from feyn2stoch.notation.graphs.edge_lists import write_edges
from feyn2stoch.notation.graphs.names import SPELLINGS, graph_named
from feyn2stoch.notation.graphs.networks import read_network
from feyn2stoch.notation.graphs.store import GraphStore, graph_of
from feyn2stoch.notation.text import is_file, opened_text
from feyn2stoch.runtime.errors import InputError, blamed_on, choose, quoted
from feyn2stoch.runtime.notes import note
from feyn2stoch.runtime.progress import progress


class AnyNetwork(Protocol):
    """Any graph of networkx."""

    def is_multigraph(self) -> bool: ...


class HasGraph(Protocol):
    """A `Diagram`, or a named graph."""

    @property
    def graph(self) -> Graph: ...


class HasDiagram(Protocol):
    """A `Decomposition`, or a diagram's part in a series."""

    @property
    def diagram(self) -> HasGraph: ...


Source = (
    str
    | PathLike[str]
    | Graph
    | Map
    | HasGraph
    | HasDiagram
    | AnyNetwork
    | Iterable[Sequence[int | str]]
)


NOTATIONS = (
    *("name", "edges", "nickel", "map", "lists", "graph6", "sparse6", "lines"),
    *("json", "dot", "graphml", "gml", "form", "feyncop", "columns", "csv", "weighted", "matrix"),
)

_NO_GRAPH = 'no graph is given. Give a name such as sunset, or edges such as "a-b b-c".'
_SUFFIXES = "txt|jsonl?|dot|gv|edges|edgelist|dat|csv|tsv|graphml|gml|xml|g6|s6|lst|log|out|wl|frm"
_FILE_NAME = re.compile(rf"\S*\.({_SUFFIXES})|[.~]*/\S*", re.IGNORECASE)


def read_graph(source: Source, graph_format: str | None = None) -> Graph:
    """Read one graph from a name, an edge list, a Nickel index, a file, or any other notation.

    >>> read_graph("e111|e|") == read_graph("x1-z1 z1-z2^3 z2-x2") == read_graph("Sunset")
    True
    """
    notation = None if graph_format is None else choose("--graph-format", graph_format, NOTATIONS)
    found = read_sources(source, notation)
    if len(found) > 1:
        raise InputError(f"{quoted(source)} holds {len(found)} graphs, and one is needed.")
    return graph_of(next(iter(found)))


def read_sources(source: Source | Iterable[Source], notation: str | None = None) -> GraphStore:
    """Read all that is given, and say once what was dropped, and what looks like a mistake."""
    reading, store = Reading(notation), GraphStore()
    doubts: dict[str, list[Graph]] = {}
    counts: Counter[str] = Counter()
    with progress("Reading graphs", None) as advance:
        for found, typed in _read(source, reading):
            store.add(found)
            if typed and (doubt := _doubt(graph_of(found))):
                doubts.setdefault(doubt, [graph_of(found)])
                counts[doubt] += 1
            advance(1)
    if not store:
        raise InputError(_NO_GRAPH)
    if reading.dropped:
        note(f"Only the shape of a graph is read. Dropped: {'; '.join(reading.dropped)}.")
    for doubt, [first] in doubts.items():
        others = f", as do {counts[doubt] - 1} more" if counts[doubt] > 1 else ""
        note(f"The given graph {quoted(write_edges(first), 100)} {doubt}{others}.")
    return store


def _doubt(graph: Graph) -> str | None:
    if not graph.connected:
        return "turns out disconnected"
    inner = graph.names[graph.legs :] if graph.given_names else ()
    if {"x", "z"} <= {name[0] for name in inner if re.fullmatch("[xz][0-9]+", name)}:
        return "has a vertex with the name of a leg and several edges"
    return None


def _read(source: object, reading: Reading) -> Iterator[tuple[Graph | Map, bool]]:
    """Give each graph, and whether it was typed in, as opposed to being one of our own objects."""
    if isinstance(source, Graph | Map):
        yield source, False
    elif isinstance(source, str | PathLike):
        yield from ((found, True) for found in _read_text_or_file(source, reading))
    elif hasattr(source, "is_multigraph"):
        yield read_network(source, reading, "networkx"), True
    elif hasattr(source, "diagram"):
        yield from _read(source.diagram, reading)
    elif isinstance(graph := getattr(source, "graph", None), Graph):
        yield getattr(source, "map", None) or graph, False
    elif isinstance(source, Iterable) and not isinstance(source, bytes | dict):
        parts = iter(source)
        first = list(islice(parts, 1))
        if first and _is_edge(first[0]):
            yield _from_pairs([*first, *parts], reading), True
        else:
            for part in chain(first, parts):
                yield from _read(part, reading)
    else:
        raise InputError(
            f"{quoted(source)} is not a graph. Give text, a path, a list of pairs, a networkx "
            "graph, a diagram, or a list of those."
        )


def _is_edge(part: object) -> bool:
    """Whether it is a row of vertices, and not a list of edges or of whole graphs."""
    if isinstance(part, str) or not isinstance(part, Collection) or hasattr(part, "is_multigraph"):
        return False
    ends = list(islice(part, 2))
    if any(isinstance(end, Integral) for end in ends):
        return True
    words = [end for end in ends if isinstance(end, str) and re.fullmatch(r"[\w ′']+|-[0-9]+", end)]
    return len(words) == 2 and not all(graph_named(word) or is_file(word) for word in words)


def _from_pairs(rows: list[object], reading: Reading) -> Graph:
    cells = []
    for row in rows:
        if isinstance(row, str) or not isinstance(row, Iterable):
            raise InputError(f"{quoted(row)} stands in a list of edges, and is not a pair.")
        cells.append(
            [str(cell.get("weight", 1) if isinstance(cell, Mapping) else cell) for cell in row]
        )
    return named_graph(from_rows(cells, reading, "lists"))


def _read_text_or_file(source: str | PathLike[str], reading: Reading) -> Iterator[Graph | Map]:
    if isinstance(source, str) and source != "-":
        named = graph_named(source)
        if named and reading.notation is None and source in SPELLINGS:
            yield named
            return
        is_path = is_file(source) or _FILE_NAME.fullmatch(source)
        if named or not is_path:
            yield from _read_lines(source.lstrip("\ufeff").splitlines(keepends=True), reading)
            return
    path = None if source == "-" else Path(source)
    with opened_text(path) as lines, blamed_on(path or "standard input"):
        yield from _read_lines(lines, reading)


def _read_lines(lines: Iterable[str], reading: Reading) -> Iterator[Graph | Map]:
    from feyn2stoch.notation.graphs.texts import read_text  # most commands need no reader

    return read_text(lines, reading)
