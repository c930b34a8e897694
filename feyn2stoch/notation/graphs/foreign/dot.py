"""Graphs from Graphviz files, as Graphviz itself reads them.

An invisible edge is no edge, and each edge at an invisible node is a leg.

pydot writes our files. Its parser takes seconds on one sheet, and time exponential in the depth
of braces, and it leaves defaults, keys and `strict` to its caller. So the language is read here.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from urllib.parse import unquote

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.notation.graphs.building import (
    Reading,
    drop_isolated,
    named_graph,
    read_line,
    with_legs_at,
)
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted

SHEET = "feyn2stoch"  # the name of each graph that we write
DIAGRAM = "diagram_"  # starts the name of each subgraph of ours that holds a graph
VERTEX = "vertex"  # the attribute that holds a vertex's own name, percent-encoded

_BLANK = r"(?>(?:[ \t\r\n\ufeff]++|//[^\n]*+|#[^\n]*+|/\*.*?(?:\*/|\Z))*)"
_LETTER = r"(?:[A-Za-z_]|[^\x00-\x7f])"
_WORD = rf"{_LETTER}(?>(?:{_LETTER}|[0-9])*)|-?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
_STRING = r'"(?>(?:[^"\\]++|\\.)*)"'
_START = re.compile(
    rf"{_BLANK}(?:strict\b{_BLANK})?(?:di)?graph\b{_BLANK}"
    rf"(?>(?:(?>(?:{_WORD}|{_STRING}|<[^{{]*>|\+){_BLANK}))*)\{{",
    re.I | re.S,
)
_TOKEN = re.compile(rf"{_BLANK}({_STRING}|--|->|{_WORD}|.|\Z)", re.S)
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_MOST_EDGES = 200 * limits.EDGES  # of a whole sheet of ours

_TypedAttributes = dict[str, str]


def is_dot(text: str) -> bool:
    return _START.match(text) is not None


def _tokens(text: str) -> Iterator[str]:
    at = 0
    while (match := _TOKEN.match(text, at)) and match[1]:
        start, at = match.span(1)
        depth = 1 if match[1] == "<" else 0  # an HTML string runs to its matching bracket
        while depth:
            if not (bracket := re.compile("[<>]").search(text, at)):
                raise InputError("the DOT text has a < that is never closed.")
            depth += 1 if bracket[0] == "<" else -1
            at = bracket.end()
        yield text[start:at]


@dataclass
class _DotEdge:
    tail: str
    head: str
    attributes: _TypedAttributes


@dataclass
class _Scope:
    """The graph or a subgraph. One that is opened again by its name keeps all that it had."""

    parent: _Scope | None = None
    defaults: dict[str, _TypedAttributes] = field(default_factory=lambda: defaultdict(dict))
    nodes: set[str] = field(default_factory=set)
    edges: list[_DotEdge] = field(default_factory=list)
    inner: dict[str, _Scope] = field(default_factory=dict)

    def outward(self) -> Iterator[_Scope]:
        scope: _Scope | None = self
        while scope is not None:
            yield scope
            scope = scope.parent

    def default(self, kind: str) -> _TypedAttributes:
        found: _TypedAttributes = {}
        for scope in self.outward():
            found = scope.defaults[kind] | found
        return found


class _DotParser:
    """It follows the grammar of the DOT language, with a method for each rule."""

    def __init__(self, text: str) -> None:
        self._tokens = _tokens(text)
        self.next = ""
        self.take()

    def take(self) -> str:
        taken, self.next = self.next, next(self._tokens, "")
        return taken

    def accept(self, *words: str) -> bool:
        return self.next.lower() in words and bool(self.take())

    def name(self) -> str:
        token = self.take()
        if len(token) > 1 and token[0] in '"<':
            name = _unquoted(token)
            while self.accept("+"):
                name += _unquoted(self.take())
            return name
        if token.lower() in _KEYWORDS or not re.fullmatch(_WORD, token):
            found = quoted(token) if token else "the end"
            raise InputError(f"the DOT text has {found} where a name or a closing brace belongs.")
        return token

    def graph(self) -> tuple[str, _Scope]:
        self._strict = self.accept("strict")
        self._directed = self.next.lower() == "digraph"
        if not self.accept("graph", "digraph"):
            raise InputError(f"the DOT text has {quoted(self.next)} where a graph should start.")
        self.nodes: dict[str, _TypedAttributes] = {}
        self.rank: dict[str, int] = {}
        self._bundles: dict[tuple[str, str], dict[str | None, _DotEdge]] = defaultdict(dict)
        name, root = "" if self.next == "{" else self.name(), _Scope()
        self._body(root, depth=0)
        self.accept(";")
        return name, root

    def _body(self, scope: _Scope, depth: int) -> None:
        limits.check_limit("the depth of braces in DOT", depth, limits.EXPRESSION_DEPTH)
        if not self.accept("{"):
            raise InputError(f"the DOT text has {quoted(self.next)} where a brace belongs.")
        while not self.accept("}"):
            kind = self.next.lower()
            if self.accept("graph", "node", "edge"):
                scope.defaults[kind] |= self._attributes()
            elif not self.accept(";", ","):
                self._statement(scope, depth)

    def _statement(self, scope: _Scope, depth: int) -> None:
        first = None
        if self.next != "{" and self.next.lower() != "subgraph":
            first = self.name()
            if self.accept("="):  # an attribute of the graph
                self.name()
                return
        ends = [self._end(scope, depth, first)]
        while self.accept("--", "->"):
            ends.append(self._end(scope, depth))
        attributes = self._attributes()
        if len(ends) == 1 and isinstance(ends[0], list):
            for node in ends[0]:
                self.nodes[node] |= attributes
        if len(ends) > 1:
            groups = [
                end if isinstance(end, list) else sorted(end.nodes, key=self.rank.__getitem__)
                for end in ends
            ]
            for tails, heads in pairwise(groups):
                limits.check_limit("the number of edges", len(tails) * len(heads), limits.EDGES)
                for tail in tails:
                    for head in heads:
                        self._edge(scope, tail, head, attributes)

    def _end(self, scope: _Scope, depth: int, first: str | None = None) -> list[str] | _Scope:
        """A subgraph, or nodes with commas between them."""
        if first is None and (self.accept("subgraph") or self.next == "{"):
            inner = _Scope(scope)
            if self.next != "{":
                inner = scope.inner.setdefault(self.name(), inner)
            self._body(inner, depth + 1)
            return inner
        nodes = [self._node(scope, self.name() if first is None else first)]
        while self.accept(",") and self.next != "}":
            nodes.append(self._node(scope, self.name()))
        return nodes

    def _node(self, scope: _Scope, name: str) -> str:
        while self.accept(":"):  # a port
            self.name()
        if name not in self.nodes:
            self.nodes[name], self.rank[name] = scope.default("node"), len(self.rank)
        for outer in scope.outward():
            outer.nodes.add(name)
        return name

    def _edge(self, scope: _Scope, tail: str, head: str, attributes: _TypedAttributes) -> None:
        """An edge is an old one if it has its key, or in a strict graph just its ends."""
        bundle = self._bundles[
            (tail, head) if self._directed else (min(tail, head), max(tail, head))
        ]
        key = attributes.get("key")
        if key is not None and key in bundle:
            bundle[key].attributes |= attributes
        elif self._strict and bundle:
            if key is None:
                next(iter(bundle.values())).attributes |= attributes
        else:
            bundle[key] = edge = _DotEdge(tail, head, scope.default("edge") | attributes)
            for outer in scope.outward():
                outer.edges.append(edge)
            limits.check_limit("the number of edges", len(outer.edges), _MOST_EDGES)

    def _attributes(self) -> _TypedAttributes:
        found = {}
        while self.accept("["):
            while not self.accept("]"):
                if not self.accept(",", ";"):
                    key = self.name()
                    found[key] = self.name() if self.accept("=") else ""
        return found


def _unquoted(token: str) -> str:
    if len(token) < 2 or token[0] not in '"<':
        raise InputError(f"the DOT text has {quoted(token)} where a quoted string belongs.")
    if token[0] == "<":
        return token[1:-1]
    return re.sub(
        r"\\.", lambda m: {'\\"': '"', "\\\n": ""}.get(m[0], m[0]), token[1:-1], flags=re.S
    )


def _is_invisible(attributes: _TypedAttributes) -> bool:
    return re.search(r"\binvis(ible)?\b", attributes.get("style", "")) is not None


def read_dot(text: str, reading: Reading) -> Iterator[Graph]:
    """
    >>> [graph.names for graph in read_dot('digraph { a -> v -> v; v -> "b" }', Reading())]
    [('a', 'b', 'v')]
    """
    parser = _DotParser(text)
    while parser.next:
        name, root = parser.graph()
        if name == SHEET and any(VERTEX in attributes for attributes in parser.nodes.values()):
            yield from _our_graphs(root, parser)
        else:
            edges = [(e.tail, e.head) for e in root.edges if not _is_invisible(e.attributes)]
            invisible = {node for node in parser.nodes if _is_invisible(parser.nodes[node])}
            if len(edges) < len(root.edges):
                reading.drop("invisible edges")
            drop_isolated(parser.nodes.keys() - invisible, edges, reading)
            limits.check_limit("the number of edges", len(edges), limits.EDGES)
            yield named_graph(with_legs_at(edges, {node: f"{node}_" for node in invisible}))


def _our_graphs(root: _Scope, parser: _DotParser) -> Iterator[Graph]:
    """A sheet has a subgraph for each picture. One diagram alone stands in the graph itself."""
    pictures = {name: scope for name, scope in root.inner.items() if scope.edges}
    diagrams = [scope for name, scope in pictures.items() if name.startswith(DIAGRAM)]
    for scope in diagrams if pictures else [root]:
        nodes = sorted(scope.nodes, key=parser.rank.__getitem__)
        names = {node: unquote(parser.nodes[node].get(VERTEX, "")) or node for node in nodes}
        seen = [edge for edge in scope.edges if not _is_invisible(edge.attributes)]
        yield named_graph(
            [(names[edge.tail], names[edge.head]) for edge in seen],
            vertices=list(names.values()),
            sources=[names[node] for node in nodes if parser.nodes[node].get("class") == "source"],
            fields=[read_line(e.attributes["fields"]) for e in seen if "fields" in e.attributes],
        )
