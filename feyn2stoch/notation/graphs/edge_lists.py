"""Edge lists, such as `x1-z1 z1-z2^3 z2-x2`, and the graph that named edges make."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from feyn2stoch.diagrams.graphs.graph import Graph, default_names
from feyn2stoch.notation.numbers import read_whole
from feyn2stoch.notation.text import plain
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted

NamedEdge = tuple[str, str]

_BARE = r"""[^\s\-,;^"“”*−–—‐‑‒⁰¹²³⁴⁵⁶⁷⁸⁹]+"""
_STRING = r'"(?:[^"\\\n]|\\.)*+"'
_TOKEN = re.compile(
    rf"\s*+(?:(?P<name>{_STRING}|{_BARE})|(?P<dash>[-−–—‐‑‒]+>?)|(?P<gap>[,;])"
    r"|(?P<power>(?:\^|\*\*?)\s*[^\s,;]*|[⁰¹²³⁴⁵⁶⁷⁸⁹]+)|(?P<other>.))"
)
_ATOM = r"""\s*+('[^']*+'|"[^"]*+"|[\w.+-]++)\s*+"""
_PAIR = re.compile(rf"[\[(]{_ATOM},{_ATOM}(?:,\s*[0-9]+\s*)?[\])]")
_PYTHON = re.compile(rf"[\s\[({{]*?{_PAIR.pattern}")
_EXAMPLE = 'Write edges as in "x1-z1 z1-z2^3 z2-x2".'


def is_python_list(text: str) -> bool:
    return _PYTHON.match(text[:1000]) is not None


def read_edges(text: str) -> list[NamedEdge]:
    """
    >>> read_edges("a--b^2, b c"), read_edges("[(0, 1), (1, 2)]")
    ([('a', 'b'), ('a', 'b'), ('b', 'c')], [('0', '1'), ('1', '2')])
    """
    edges: list[NamedEdge] = []
    for v, w, copies in _python_pairs(text) if is_python_list(text) else _bundles(text):
        limits.check_limit("the number of edges", len(edges) + copies, limits.EDGES)
        edges += [(v, w)] * copies
    return edges


def _python_pairs(text: str) -> Iterator[tuple[str, str, int]]:
    for match in _PAIR.finditer(text):
        yield match[1].strip("'\""), match[2].strip("'\""), 1
    if rest := re.sub(r"[\s\[\](){},;]", "", _PAIR.sub("", text)):
        raise InputError(f"cannot read {quoted(rest)} in the list of pairs. Write [(0,1),(1,2)].")


def _bundles(text: str) -> Iterator[tuple[str, str, int]]:
    """Match the kinds of the tokens, one letter each, against the shapes that an edge has."""
    tokens: list[str] = []
    kinds = []
    for match in _TOKEN.finditer(text.strip()):
        limits.check_limit("the number of edges", len(tokens) // 5, limits.EDGES)
        kind = match.lastgroup or "other"
        tokens.append(match[kind])
        kinds.append(kind[0])
    shape, at = "".join(kinds) + "g", 0
    for match in re.finditer(r"g|n(?:dnp?)+|(?<![^g])nnp?(?=g)", shape):
        if match.start() != at:
            break
        at = match.end()
        names = [i for i in range(*match.span()) if shape[i] == "n"]
        for v, w in pairwise(names):
            power = plain(tokens[w + 1]).strip("^* {}") if shape[w + 1] == "p" else 1
            copies = read_whole(power, "the number of parallel edges", limits.EDGES, least=1)
            yield _read_name(tokens[v]), _read_name(tokens[w]), copies
    if at < len(tokens):
        raise InputError(
            f"cannot read an edge at {quoted(' '.join(tokens[at : at + 4]))}. {_EXAMPLE}"
        )


def _read_name(token: str) -> str:
    try:
        return str(json.loads(token, strict=False)) if token[0] == '"' else token
    except ValueError:
        return token[1:-1]


def named_graph(
    edges: Sequence[NamedEdge],
    legs: Sequence[str] | None = None,
    vertices: Sequence[str] | None = None,
) -> Graph:
    """Number the vertices. The univalent ones are the legs.

    Unless an order is given, x1, x2, … and z1, z2, … go by their numbers, and others as they come.
    """
    if not edges:
        raise InputError(f"the graph has no edge. {_EXAMPLE}")
    limits.check_limit("the number of edges", len(edges), limits.EDGES)
    valences = Counter(name for edge in edges for name in edge)
    limits.check_limit("the number of vertices", len(valences), limits.VERTICES)
    for name, valence in valences.items():
        limits.check_limit(f"the length of the name {quoted(name)}", len(name), limits.NAME_LENGTH)
        limits.check_limit(f"the valence of {quoted(name)}", valence, limits.VALENCE)
        if not name or not name.isprintable():
            raise InputError(f"the vertex name {quoted(name)} is empty or cannot be printed.")
    met = [name for name in dict.fromkeys([*(vertices or ()), *valences]) if name in valences]
    outer = _by_number([name for name in met if valences[name] == 1], "x")
    inner = _by_number([name for name in met if valences[name] > 1], "z")
    limits.check_limit("the number of legs", len(outer), limits.LEGS)
    if legs is not None and sorted(legs) != sorted(outer):
        raise InputError(f"the legs {quoted(' '.join(legs))} are not the univalent vertices.")
    names = (*(outer if legs is None else legs), *inner)
    number = {name: v for v, name in enumerate(names)}
    given = None if names == default_names(len(outer), len(inner)) else names
    graph = Graph(len(outer), len(inner), tuple((number[v], number[w]) for v, w in edges), given)
    for first, *_ in graph.components:
        if first >= max(graph.legs, 1):
            raise InputError(
                f"the part of the graph at {quoted(names[first])} is cut off and has no leg. "
                "Give a graph with a leg in every part, or one connected vacuum graph."
            )
    return graph


def _by_number(names: list[str], letter: str) -> list[str]:
    numbered = all(re.fullmatch(f"{letter}_?[0-9]+", name) for name in names)
    return sorted(names, key=lambda name: int(name.lstrip(letter + "_"))) if numbered else names


def write_edges(graph: Graph) -> str:
    """Write the edges in their order, with runs of parallel ones gathered."""
    names = [write_name(name) for name in graph.given_names or ()] or graph.names
    runs = ((v, w, len(list(run))) for (v, w), run in groupby(graph.edges))
    return " ".join(write_bundle(names[v], names[w], copies) for v, w, copies in runs)


def write_bundle(first: str, second: str, copies: int) -> str:
    return f"{first}-{second}^{copies}" if copies > 1 else f"{first}-{second}"


def in_ascii(edge_list: str) -> str:
    r"""Quote and escape the names that are not ASCII.

    >>> print(in_ascii("é-b^2"))
    "\u00e9"-b^2
    """
    names = re.compile(f"{_STRING}|{_BARE}")
    return names.sub(lambda m: m[0] if m[0].isascii() else json.dumps(_read_name(m[0])), edge_list)


def write_name(name: str) -> str:
    """Quote a name that an edge list or its comments could mistake for something else."""
    if re.fullmatch(_BARE, name) and not re.search(r"^[#/>%(]|[|=]", name):
        return name
    return json.dumps(name, ensure_ascii=False)
