"""Nickel indices, such as `e111|e|`.

Row i lists the legs of vertex i as `e`, then its edges to itself and to later vertices. Vertices
past 9 are A … Z, and then (36), (37), …. A row `e=e` is an edge between two legs.
"""

import re
from string import ascii_uppercase, digits

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.labelling import nickel_of
from feyn2stoch.notation.graphs.building import NamedEdge, Reading, named_graph
from feyn2stoch.notation.text import plain
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted

_SYMBOLS = digits + ascii_uppercase
_PROPAGATOR = "e=e"
_ROW = r"(?:e=e|(?>(?:[0-9A-Za-z]++|\([0-9]{1,9}\))*))"
_WITH_BARS = re.compile(rf"(?!\|)(?>(?:{_ROW}\|)+){_ROW}")
_WITH_DASHES = re.compile(r"(?!-)(?>(?:[e0-9A-Z]*+-)+)")
_ONE_ROW = re.compile("e+0*|0+|e=e")
_LABEL = re.compile(r"[-+]?[\w/*.^+#()]*(?:[0-9][eE]-[0-9]+\)?)?:?")


def write_nickel(graph: Graph) -> str:
    """The least index over all numberings. It ignores the labels of the legs.

    >>> write_nickel(Graph(2, 2, ((0, 2), (2, 3), (2, 3), (2, 3), (3, 1))))
    'e111|e|'
    """
    return nickel_of(graph.legs, graph.order, graph.edges)


def is_nickel(line: str) -> bool:
    """Whether a line is meant as an index, perhaps between a number and a weight."""
    if "|" in line:
        has_edges = re.search(r'\w-+[a-z"]|"-', line.partition("|:")[0])
        return not has_edges and any(_WITH_BARS.search(word) for word in _words(line))
    words = _words(line)
    dashed = [word for word in words if _WITH_DASHES.fullmatch(word.partition(":")[0])]
    if dashed and (len(words) == 1 or dashed[0].startswith("e") or dashed[0].endswith("--")):
        return True
    return _ONE_ROW.fullmatch(line) is not None


def may_be_nickel(line: str) -> bool:
    """Whether a chain of edges such as `e111-e` is also an index that lacks its last dash."""
    if not (line.startswith("e") and "-" in line and _WITH_DASHES.fullmatch(line + "-")):
        return False
    try:
        read_nickel(line)
    except InputError:
        return False
    return True


def _words(line: str) -> list[str]:
    """Split a line at its spaces, but for those that stand at every bar of one index."""
    if "|" in line:
        start, end = line.index("|"), line.rindex("|")
        if start < end and not re.search(r"[^\s|]\|[^\s|]", line[: end + 1]):
            line = (
                line[:start].rstrip()
                + re.sub(r"\s*\|\s*", "|", line[start : end + 1])
                + line[end + 1 :]
            )
    return re.findall(r"""[^\s,;"'*\[\]{}]+""", plain(line))


def read_nickel_line(line: str, reading: Reading) -> list[Graph]:
    """Read a line of a published list: `12. e112|22|e|:0_1_1_0|1_1|0| 1/4`."""
    bars = "|" in line
    graphs = []
    coloured = False
    for word in _words(line):
        index, _, colours = word.partition(":")
        if _is_index(index, bars=bars) or (index and word == line.strip()):
            graphs.append(read_nickel(index))
            if colours:
                coloured = True
                reading.drop("the masses or fields after a Nickel index")
        elif coloured or (_LABEL.fullmatch(word) and not re.fullmatch("e+[0-9]*", word)):
            reading.drop("the numbers or labels beside a Nickel index")
        else:
            raise InputError(
                f"cannot read {quoted(word)} as a Nickel index, or as its number or weight. Write "
                'one like "e111|e|", or name another notation with --graph-format.'
            )
    if not graphs:
        raise InputError(f'{quoted(line)} holds no Nickel index. Write one like "e111|e|".')
    return graphs


def _is_index(word: str, *, bars: bool) -> bool:
    pattern = _WITH_BARS if bars else _WITH_DASHES
    return pattern.fullmatch(word) is not None


def read_nickel(text: str) -> Graph:
    limits.check_limit("the length of a Nickel index", len(text), 8 * limits.EDGES)
    rows = text.replace("-", "|").rstrip("|").split("|")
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
