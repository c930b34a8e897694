"""Maps in cycle notation, such as `sigma=(r)(v1 v2 v3) alpha=(r v1)(v2 v3)`."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import zip_longest

from feyn2stoch.diagrams.graphs.graph import Graph, default_names
from feyn2stoch.diagrams.graphs.symmetry import automorphisms
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.diagrams.maps.map_search import MapSearch
from feyn2stoch.notation.graphs.building import named_graph
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted

_NAME = re.compile(r"\\?(sigma|σ|alpha|α)\s*[=:]\s*(?=\()", re.IGNORECASE)
_MARK = re.compile(r"\s(fields|sources)=(\S+)")  # each by half-edge, with commas
_LINES_AT_ONCE = 500  # they then stay in the processor's cache
_EXAMPLE = 'Write a map as in "sigma=(r)(v1 v2 v3) alpha=(r v1)(v2 v3)".'


def is_map(text: str) -> bool:
    return _NAME.match(text) is not None


def read_map(text: str) -> Map:
    """The fixed points of σ are the legs. They may be left out of it, as is usual."""
    limits.check_limit("the length of a map", len(text), 100 * limits.EDGES)
    marks = dict(_MARK.findall(text))
    _, *parts = _NAME.split(_MARK.sub("", text))
    found = {
        name.lower()[0] in "sσ": _read_cycles(part) for name, part in zip(parts[::2], parts[1::2])
    }
    if len(parts) != 4 or len(found) != 2:
        raise InputError(f"a map needs one sigma and one alpha. {_EXAMPLE}")
    sigma, alpha = found[True], found[False]
    for name, cycles in (("sigma", sigma), ("alpha", alpha)):
        for h, count in Counter(h for cycle in cycles for h in cycle).items():
            if count > 1:
                raise InputError(f"the half-edge {quoted(h)} comes twice in {name}.")
    for pair in alpha:
        if len(pair) != 2:
            raise InputError(
                f"alpha must be made of pairs, and {quoted(' '.join(pair))} is not one."
            )
    number = {h: i for i, h in enumerate(h for pair in alpha for h in pair)}
    placed = {h for cycle in sigma for h in cycle}
    if unpaired := sorted(placed - set(number)):
        raise InputError(f"alpha does not pair the half-edge {quoted(unpaired[0])}.")
    marked = set(marks.get("sources", "").split(",")) - {""}
    if not marked <= number.keys():
        raise InputError(
            f"the map has no half-edge {quoted(min(marked - number.keys()))} for a source."
        )
    sigma += [[h] for h in number if h not in placed]
    legs = [cycle for cycle in sigma if len(cycle) == 1 and cycle[0] not in marked]
    sigma = legs + [cycle for cycle in sigma if cycle not in legs]
    names = _vertex_names(sigma, len(legs))
    vertex = {h: name for name, cycle in zip(names, sigma) for h in cycle}
    fields = marks["fields"].split(",") if "fields" in marks else []
    graph = named_graph(
        [(vertex[a], vertex[b]) for a, b in alpha],
        names[: len(legs)],
        names,
        sources=[vertex[h] for h in marked],
        fields=list(zip_longest(fields[::2], fields[1::2], fillvalue="")),
    )
    cycle_at = dict(zip(names, sigma))
    return Map(graph, tuple(tuple(number[h] for h in cycle_at[name]) for name in graph.names))


def _read_cycles(text: str) -> list[list[str]]:
    cycles = [re.findall(r"[^\s,]+", cycle) for cycle in re.findall(r"\(([^()]*)\)", text)]
    if rest := re.sub(r"\([^()]*\)|[\s,;]", "", text):
        raise InputError(f"cannot read {quoted(rest)} in the map. {_EXAMPLE}")
    return [cycle for cycle in cycles if cycle]


def _vertex_names(sigma: list[list[str]], legs: int) -> list[str]:
    """Call the vertex (v1 v2 v3) `v`, if every vertex gets a name of its own in that way."""
    stems = [{h.rstrip("0123456789^_") for h in c} if len(c) > 1 else set(c) for c in sigma]
    names = [min(stem) for stem in stems if len(stem) == 1]
    if len(set(names) - {""}) == len(sigma):
        return names
    return list(default_names(legs, len(sigma) - legs))


def write_cycles(cycles: Iterable[Iterable[int]]) -> str:
    """
    >>> write_cycles([(0,), (1, 2, 3)])
    '(0)(1 2 3)'
    """
    return "".join(f"({' '.join(map(str, cycle))})" for cycle in cycles)


def write_map(embedding: Map) -> str:
    return f"sigma={write_cycles(embedding.sigma)}{_after_sigma(embedding.graph)}"


def _after_sigma(graph: Graph) -> str:
    text = f" alpha={write_cycles((2 * e, 2 * e + 1) for e in range(len(graph.edges)))}"
    if graph.field_names:
        text += f" fields={','.join(graph.field_names[field] for field in graph.fields)}"
    if sources := graph.sources:
        text += f" sources={','.join(str(graph.half_edges[v][0]) for v in sources)}"
    return text


def cycle_lines(graph: Graph, genus: int | None) -> Iterator[bytes]:
    """The maps over a graph as `write_map` writes them, many lines at a time."""
    faces = -1 if genus is None else max(0, graph.loops + len(graph.components) - 2 * genus)
    search, ending = MapSearch(graph, automorphisms(graph)), f"{_after_sigma(graph)}\n".encode()
    while lines := search.lines(_LINES_AT_ONCE, faces, b"sigma=", ending):
        yield lines
