"""Edge lists, such as `x1-z1 z1-z2^3 z2-x2`, or with fields `x1-z1:phi z1-z2:phi:chi source:z2`."""

import json
import re
from collections.abc import Iterator
from itertools import groupby, pairwise

from feyn2stoch.diagrams.generator.assignment import line_label
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.notation.graphs.building import FIELD, NamedEdge, named_graph, read_line, repeated
from feyn2stoch.notation.numbers import read_whole
from feyn2stoch.notation.text import plain
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted

_BARE = r"""[^\s\-,;^"“”*−–—‐‑‒⁰¹²³⁴⁵⁶⁷⁸⁹]+"""
_STRING = r'"(?>(?:[^"\\\n]++|\\.)*)"'
_DASH = r"<?[-−–—‐‑‒]+>?|[→←↔⟶⟷]"
_NAME = r"""(?:<[\w/]+>|[^\s\-,;^"“”*−–—‐‑‒⁰¹²³⁴⁵⁶⁷⁸⁹<>→←↔⟶⟷])+"""
_TOKEN = re.compile(
    rf"\s*+(?:(?P<name>{_STRING}|{_NAME})|(?P<dash>{_DASH})|(?P<gap>[,;])"
    r"|(?P<power>(?:\^|\*\*?)\s*[^\s,;]*|[⁰¹²³⁴⁵⁶⁷⁸⁹]+)|(?P<other>.))"
)
_WORD = re.compile(r"[\w'′]+")
_OUR_BUNDLE = re.compile(rf"({_STRING}|{_BARE})-({_STRING}|{_BARE})(?:\^([0-9]+))?(?: |$)")
_OUR_LINE = re.compile(rf"[0-9]+(?:/[0-9]+)?\t(?>(?:{_OUR_BUNDLE.pattern})+)")
_VERTEX = rf"""({_STRING}|[^\s\-,;:^"]++)"""
_FIELDS = rf"(?::((?:{FIELD.pattern})(?::(?:{FIELD.pattern}))?))?"
_MARKED_BUNDLE = re.compile(rf"{_VERTEX}-{_VERTEX}{_FIELDS}(?:\^([0-9]+))?(?:[\s,;]+|$)")
_SOURCE = rf"source:{_VERTEX}[\s,;]*"
_MARKED_LINE = re.compile(
    rf"(?:[0-9]+(?:/[0-9]+)?\t)?((?>(?:{_MARKED_BUNDLE.pattern})+))(?>(?:{_SOURCE})*)"
)
_EXAMPLE = 'Write edges as in "x1-z1 z1-z2^3 z2-x2", or name another notation with --graph-format.'


def read_marked(line: str) -> Graph | None:
    """Read a line in which every edge has its fields, or some vertex is marked as a source."""
    if ":" not in line or not (found := _MARKED_LINE.fullmatch(line)):
        return None
    edges: list[NamedEdge] = []
    fields: list[NamedEdge] = []
    for v, w, line_fields, copies in _MARKED_BUNDLE.findall(found[1]):
        edges += repeated([(_read_name(v), _read_name(w))], [copies or 1])
        fields += repeated([read_line(line_fields)], [copies or 1]) if line_fields else []
        limits.check_limit("the number of edges", len(edges), limits.EDGES)
    sources = [_read_name(name) for name in re.findall(_SOURCE, line[found.end(1) :])]
    if not sources and len(fields) < len(edges) and read_our_line(line):
        return None  # a colon in a name, which old versions did not put in quotes
    return named_graph(edges, sources=sources, fields=fields)


def read_our_line(line: str) -> list[NamedEdge] | None:
    """Read a line that is exactly as `--format edges` writes it, where a name may hold anything."""
    if not _OUR_LINE.fullmatch(line):
        return None
    bundles = _OUR_BUNDLE.findall(line.partition("\t")[2])
    edges: list[NamedEdge] = []
    for v, w, copies in bundles:
        edge = _read_name(v), _read_name(w)
        edges += repeated([edge], [copies]) if copies else [edge]
        limits.check_limit("the number of edges", len(edges), limits.EDGES)
    return edges


def read_edges(text: str) -> list[NamedEdge]:
    """
    >>> read_edges("a--b^2, b c"), read_edges("[1<->2]")
    ([('a', 'b'), ('a', 'b'), ('b', 'c')], [('1', '2')])
    """
    text = text.strip().rstrip(",; ")
    if text[:1] + text[-1:] in ("[]", "{}", "()") and _is_balanced(text[1:-1]):
        text = text[1:-1]
    tokens: list[str] = []
    kinds = ""
    for match in _TOKEN.finditer(text.strip()):
        limits.check_limit("the number of edges", len(tokens) // 5, limits.EDGES)
        kind = match.lastgroup or "other"
        tokens.append(match[kind])
        kinds += kind[0]
    _check_names({token for token, kind in zip(tokens, kinds) if kind == "n"})
    edges: list[NamedEdge] = []
    for v, w, copies in _bundles(tokens, kinds):
        limits.check_limit("the number of edges", len(edges) + copies, limits.EDGES)
        edges += [(v, w)] * copies
    return edges


def _bundles(tokens: list[str], kinds: str) -> Iterator[tuple[str, str, int]]:
    """Match the kinds of the tokens, one letter each, against the shapes that an edge has.

    Those are a chain of names and dashes, or two words between gaps, each perhaps with a power.
    """
    shape, at = kinds + "g", 0
    for match in re.finditer(r"g|n(?:dnp?)+|(?<![^g])nnp?(?=g)", shape):
        names = [i for i in range(*match.span()) if shape[i] == "n"]
        plain_words = all(_WORD.fullmatch(tokens[i]) or tokens[i][0] == '"' for i in names)
        if match.start() != at or not ("d" in match[0] or plain_words):
            break
        at = match.end()
        for v, w in pairwise(names):
            power = plain(tokens[w + 1]).strip("^* {}") if shape[w + 1] == "p" else 1
            copies = read_whole(power, "the number of parallel edges", limits.EDGES, least=1)
            yield _read_name(tokens[v]), _read_name(tokens[w]), copies
    if at < len(tokens):
        raise InputError(
            f"cannot read an edge at {quoted(' '.join(tokens[at : at + 4]))}. {_EXAMPLE}"
        )


def _is_balanced(text: str) -> bool:
    waiting = []
    for bracket in re.findall(r"[][(){}]", re.sub(_STRING, "", text)):
        if bracket in "([{":
            waiting.append(")]}"["([{".index(bracket)])
        elif not waiting or waiting.pop() != bracket:
            return False
    return not waiting


def _check_names(names: set[str]) -> None:
    """Refuse a name in which another notation's punctuation has stuck."""
    for name in sorted(names):
        if name[0] == '"' or (_WORD.fullmatch(name) and name[0] != "'"):
            continue
        stem = re.search(r"\w+", name)
        is_decorated = stem is not None and stem[0] in names
        if is_decorated or re.search("[:|=]", name) or not _is_balanced(name):
            raise InputError(
                f"cannot read {quoted(name)} as a vertex. If that is its name, put it in double "
                f"quotes. {_EXAMPLE}"
            )


def _read_name(token: str) -> str:
    try:
        return str(json.loads(token, strict=False)) if token[0] == '"' else token
    except ValueError:
        return token[1:-1]


def write_edges(graph: Graph) -> str:
    """Write the edges in their order, with runs of parallel ones gathered."""
    names = [write_name(name) for name in graph.given_names or ()] or graph.names
    lines = [line_label(*line) for line in graph.edge_fields or ()] or [""] * len(graph.edges)
    runs = groupby(zip(graph.edges, lines))
    words = [
        write_bundle(names[v], names[w] + line, len(list(run))) for ((v, w), line), run in runs
    ]
    return " ".join(words + [f"source:{names[v]}" for v in graph.sources])


def write_bundle(first: str, second: str, copies: int) -> str:
    return f"{first}-{second}^{copies}" if copies > 1 else f"{first}-{second}"


def in_ascii(edge_list: str) -> str:
    r"""Quote and escape the names that are not ASCII.

    >>> print(in_ascii("é-b^2"))
    "\u00e9"-b^2
    """
    names = re.compile(_VERTEX)
    return names.sub(lambda m: m[0] if m[0].isascii() else json.dumps(_read_name(m[0])), edge_list)


def write_name(name: str) -> str:
    """Quote a name that an edge list or its comments could mistake for something else."""
    if name.isalnum() and name.isascii():
        return name
    if re.fullmatch(_NAME, name) and _is_balanced(name) and not re.search(r"^[#/%(]|[|=:]", name):
        return name
    return json.dumps(name, ensure_ascii=False)
