"""Lists of pairs or of rules, from Python, GraphState, Mathematica, FeynCalc and Maple."""

import re
from collections.abc import Iterator
from typing import cast

from feyn2stoch.notation.graphs.building import NamedEdge, Reading, drop_isolated, from_rows
from feyn2stoch.notation.graphs.foreign.brackets import Bracketed, Enclosed, parse_brackets
from feyn2stoch.notation.graphs.networks import OUR_ATTRIBUTES
from feyn2stoch.notation.text import plain
from feyn2stoch.runtime.errors import InputError, quoted

_ASSIGNMENT = r"(?:\w+(?:\[[0-9]+\])?\s*:?=\s*)?"
_ATOM = r"""(?:'[^']*+'|"[^"]*+"|[-+]?[\w.]++(?:[\[(][\w,\s]*+[\])])?)"""
_START = re.compile(
    rf"{_ASSIGNMENT}(?:(?:Graph|Digraph|\w*View|array|Matrix|\w+Edge|Rule)[\[(]"
    rf"|(?:[\[({{]\s*)+(?:\w+Edge\[|Graph[\[(]|Rule\[|Labeled\[|\(\*|{_ATOM}\s*,))"
)
_RULES = re.compile(
    r"(?<![\w\s-])\s*-[0-9]+\s*<?->|>\s*-[0-9]"  # a negative vertex
    r"|\\\[\w+\]|[\uf3d4\uf3d5\uf522]"  # Mathematica's own arrows
    r"|^\W*\{\s*\{.*->|=\s*\{.*->"  # a list of lists, or one with a name
)
_EDGE_HEADS = ("", "->", "UndirectedEdge", "DirectedEdge", "Rule", "TwoWayRule")
_WRAPPERS = ("Labeled", "Style", "Annotation", "Property")
_NO_LEGS = (
    "which holds no legs. Add an edge for each leg, and give plain pairs such as [(0,1),(1,2)]."
)


def is_list(line: str) -> bool:
    """Plain rules such as {a -> b} are left to the reader of edge lists."""
    start = plain(line[:1000])
    return bool(_START.match(start) or _RULES.search(start))


def read_lists(line: str, reading: Reading) -> list[list[NamedEdge]]:
    """Give the edges of each graph.

    >>> read_lists("Graph[{-1 -> a, UndirectedEdge[a, a]}]", Reading())
    [[('-1', 'a'), ('a', 'a')]]
    """
    text = re.sub(f"^{_ASSIGNMENT}", "", plain(line)).rstrip(";:, ")
    return list(_graphs(Bracketed(parse_brackets(text)), reading))


def _graphs(part: Enclosed, reading: Reading) -> Iterator[list[NamedEdge]]:
    if isinstance(part, str) or not part.items:
        raise InputError(f"the list has {quoted(_written(part))} where edges belong.")
    if part.head in ("Graph", "Digraph"):
        yield _from_graph_call(part, reading)
        return
    rows = [_row(item, reading) for item in part.items]
    if None not in rows:
        yield from_rows([row for row in rows if row is not None], reading, "lists")
        return
    _refuse_other_programs(part.items, reading)
    if any(row is not None for row in rows):
        odd = part.items[rows.index(None)]
        raise InputError(f"cannot read {quoted(_written(odd))} as an edge.")
    for item in part.items:
        yield from _graphs(item, reading)


def _from_graph_call(call: Bracketed, reading: Reading) -> list[NamedEdge]:
    """Graph[edges] or Graph[vertices, edges], and then any options."""
    lists = [item for item in call.items if isinstance(item, Bracketed) and item.head != "->"]
    if any(isinstance(item, Bracketed) and item.head == "->" for item in call.items):
        reading.drop("the options of Graph")
    if len(lists) not in (1, 2):
        raise InputError("Graph needs a list of edges, perhaps after a list of vertices.")
    *vertices, edges = lists
    found, *others = _graphs(edges, reading)
    if others:
        raise InputError(f"cannot read {quoted(_written(edges))} as the edges of one Graph.")
    drop_isolated((_written(name) for names in vertices for name in names.items), found, reading)
    return found


def _is_vertex(part: Enclosed) -> bool:
    """A word, or an indexed one such as v[1]."""
    if isinstance(part, str):
        return True
    indexed = part.head not in (*_EDGE_HEADS, *_WRAPPERS, ":", "Graph", "Digraph")
    return indexed and all(isinstance(item, str) for item in part.items)


def _row(part: Enclosed, reading: Reading) -> list[str] | None:
    """The vertices of one edge and any weight, or one row of a matrix. Else give None."""
    if isinstance(part, str) or not part.items:
        return None
    if part.head in _WRAPPERS:
        reading.drop("the edges' weights or labels")
        return _row(part.items[0], reading)
    *items, last = part.items
    if len(items) in (2, 3) and all(map(_is_vertex, items)) and _is_dictionary(last):
        weight = weight_in(last, reading)
        return [*map(_written, items[:2]), weight]
    if part.head not in _EDGE_HEADS or not all(map(_is_vertex, part.items)):
        return None
    return [_written(item) for item in part.items]


def _is_dictionary(part: Enclosed) -> bool:
    return isinstance(part, Bracketed) and all(
        isinstance(item, Bracketed) and item.head == ":" for item in part.items
    )


def weight_in(data: Enclosed, reading: Reading) -> str:
    """Of the data that networkx gives an edge, only a weight may change the graph."""
    if isinstance(data, str) or not _is_dictionary(data):
        raise InputError(f"cannot read {quoted(_written(data))} as the data of an edge.")
    entries = {
        _written(key): _written(value)
        for key, value in (cast(Bracketed, entry).items for entry in data.items)
    }
    if entries.keys() - OUR_ATTRIBUTES - {"weight"}:
        reading.drop("the edges' attributes")
    return entries.get("weight", "1")


def _refuse_other_programs(items: tuple[Enclosed, ...], reading: Reading) -> None:
    """Tell by the shape of the items what they are, if they are not lists of edges."""
    shapes = set()
    for item in items:
        parts = item.items if isinstance(item, Bracketed) else ()
        shapes.add(
            "".join(
                "w" if isinstance(part, str) else "p" if _is_pair(part) else "?" for part in parts
            )
        )
    if shapes == {"wp"}:
        raise InputError(f"this looks like pySecDec's list of internal lines, {_NO_LEGS}")
    if shapes <= {"pw", "pww"}:
        raise InputError(f"this looks like feyntrop's list of weighted edges, {_NO_LEGS}")
    if shapes == {"pp"} and len(items) > 1 and reading.notation is None:
        raise InputError(
            "this is either several graphs of two edges, or one whose vertices are pairs. Use "
            "--graph-format lists for the first, and give each vertex a plain name for the second."
        )


def _is_pair(part: Bracketed) -> bool:
    return len(part.items) == 2 and all(isinstance(item, str) for item in part.items)


def _written(part: Enclosed) -> str:
    if isinstance(part, str):
        return part
    return f"{part.head}[{','.join(map(_written, part.items))}]"
