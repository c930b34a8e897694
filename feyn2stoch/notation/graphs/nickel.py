"""Nickel indices, such as `e111|e|`.

Row i lists the legs of vertex i as `e`, then its edges to itself and to later vertices. Vertices
past 9 are A … Z, and then (36), (37), …. A row `e=e` is an edge between two legs.
"""

import re
from string import ascii_uppercase, digits

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.labelling import Entry, least_labelling
from feyn2stoch.notation.graphs.edge_lists import NamedEdge, named_graph
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted

_SYMBOLS = digits + ascii_uppercase
_PROPAGATOR = "e=e"


def write_nickel(graph: Graph) -> str:
    """The least index over all numberings. It ignores the labels of the legs.

    >>> write_nickel(Graph(2, 2, ((0, 2), (2, 3), (2, 3), (2, 3), (3, 1))))
    'e111|e|'
    """
    legs = graph.legs
    bundles = graph.bundles[legs:]
    joins = [{w - legs: len(edges) for w, edges in at.items() if w >= legs} for at in bundles]
    outside = [[-1] * (len(at) - len(inside)) for at, inside in zip(bundles, joins)]

    def row_of(v: int, entries: list[Entry]) -> list[int]:
        return outside[v] + [w for w, edges, _ in entries for _ in range(-edges)]

    rows = least_labelling(joins, [0] * graph.order, [0] * graph.order, row_of).rows
    written = ["".join(map(_symbol, row)) for row in rows]
    written += [_PROPAGATOR] * ((legs - sum(map(len, outside))) // 2)
    return "|".join(written) + "|"


def _symbol(w: int) -> str:
    return "e" if w < 0 else _SYMBOLS[w] if w < len(_SYMBOLS) else f"({w})"


def is_nickel(text: str) -> bool:
    """Whether the text is meant as an index. One of a single row may lack its bar."""
    if "|" in text:
        return '"' not in text and not re.search(r"\w-+\w", text)
    return re.fullmatch("e*0*|e=e", text) is not None


def read_nickel(text: str) -> Graph:
    limits.check_limit("the length of a Nickel index", len(text), 8 * limits.EDGES)
    rows = re.sub(r"\s", "", text).rstrip("|").split("|")
    if "e" not in text and len(rows) < _SYMBOLS.index("E"):
        rows = [row.replace("E", "e") for row in rows]
    edges: list[NamedEdge] = []
    legs: list[str] = []
    for v, row in enumerate(rows):
        if row == _PROPAGATOR:
            legs += [f"x{len(legs) + 1}", f"x{len(legs) + 2}"]
            edges.append((legs[-2], legs[-1]))
            continue
        for symbol in re.findall(r"\([0-9]{1,9}\)|.", row):
            if symbol == "e":
                legs.append(f"x{len(legs) + 1}")
                edges.append((f"z{v + 1}", legs[-1]) if legs[1:] else (legs[-1], f"z{v + 1}"))
            elif (w := _vertex(symbol, text)) >= v:
                edges.append((f"z{v + 1}", f"z{w + 1}"))
            else:
                raise InputError(
                    f"row {v} of the Nickel index {quoted(text)} names the earlier vertex {w}. "
                    "An edge is listed once, in the row of its lower vertex."
                )
    graph = named_graph(edges)
    if graph.legs != len(legs):
        raise InputError(
            f"a vertex of the Nickel index {quoted(text)} has only one edge. Write a leg as e."
        )
    return graph


def _vertex(symbol: str, text: str) -> int:
    if len(symbol) > 1:
        return int(symbol[1:-1])
    if not (symbol.isascii() and symbol.isalnum()):
        raise InputError(
            f'cannot read {symbol!r} in the Nickel index {quoted(text)}. Write one like "e111|e|".'
        )
    return _SYMBOLS.index(symbol.upper())
