"""Graphs from Graphviz files, ours and those of other tools.

pydot writes our files. Its parser takes seconds on one sheet, and time exponential in the depth
of braces, so the little of the language that a graph needs is read here.
"""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from urllib.parse import unquote

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.notation.graphs.edge_lists import NamedEdge, named_graph
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted

DIAGRAM = "diagram_"  # starts the name of each subgraph of ours that holds a graph
VERTEX = "vertex"  # the attribute that holds a vertex's own name, percent-encoded

_BLANK = r"(?:\s|//[^\n]*+|#[^\n]*+|/\*.*?(?:\*/|\Z))*+"
_START = re.compile(rf"{_BLANK}(strict\s+)?(di)?graph\b(?!\s*-)[^{{]*+\{{", re.I | re.S)
_TOKEN = re.compile(
    rf'{_BLANK}("(?:[^"\\]|\\.)*+"|<(?:[^<>]|<[^<>]*+>)*+>|--|->|-?[\w.]+|.|\Z)', re.S
)


def is_dot(text: str) -> bool:
    return _START.match(text) is not None


@dataclass
class _Scope:
    """What stands between two braces."""

    name: str = ""
    nodes: dict[str, str] = field(default_factory=dict)  # to their own names, in our files
    edges: list[NamedEdge] = field(default_factory=list)
    inner: list["_Scope"] = field(default_factory=list)


class _Reader:
    def __init__(self, text: str) -> None:
        self._tokens = (match[1] for match in _TOKEN.finditer(text))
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
            inside = token[1:-1].replace('\\"', '"').replace("\\\n", "")
            return inside + (self.name() if self.accept("+") else "")
        if not re.fullmatch(r"-?[\w.]+", token):
            found = quoted(token) if token else "the end"
            raise InputError(f"the DOT text has {found} where a name or a closing brace belongs.")
        return token

    def scope(self, depth: int) -> _Scope:
        limits.check_limit("the depth of braces in DOT", depth, limits.EXPRESSION_DEPTH)
        scope = _Scope("" if self.next == "{" else self.name())
        if not self.accept("{"):
            raise InputError(f"the DOT text has {quoted(self.next)} where a brace belongs.")
        while not self.accept("}"):
            if self.accept("graph", "node", "edge"):
                self._attributes()
            elif not self.accept(";", ","):
                self._statement(scope, depth)
        return scope

    def _statement(self, scope: _Scope, depth: int) -> None:
        ends = [self._end(scope, depth)]
        if self.accept("="):
            self.name()
            return
        while self.accept("--", "->"):
            ends.append(self._end(scope, depth))
        attributes = self._attributes()
        for node in (node for end in ends for node in end):
            scope.nodes[node] = scope.nodes.get(node) or attributes.get(VERTEX, "")
        if "invis" not in attributes.get("style", ""):
            for tails, heads in itertools.pairwise(ends):
                count = len(scope.edges) + len(tails) * len(heads)
                limits.check_limit("the number of edges", count, limits.EDGES)
                scope.edges += [(v, w) for v in tails for w in heads]

    def _end(self, scope: _Scope, depth: int) -> list[str]:
        if self.accept("subgraph") or self.next == "{":
            inner = self.scope(depth + 1)
            if scope.name == "feyn2stoch" and any(inner.nodes.values()):
                scope.inner.append(inner)
                return []
            scope.edges += inner.edges
            limits.check_limit("the number of edges", len(scope.edges), limits.EDGES)
            return list(inner.nodes)
        node = self.name()
        while self.accept(":"):
            self.name()
        return [node]

    def _attributes(self) -> dict[str, str]:
        found = {}
        while self.accept("["):
            while not self.accept("]"):
                if not self.accept(",", ";"):
                    key = self.name()
                    found[key] = self.name() if self.accept("=") else ""
        return found


def read_dot(text: str) -> Iterator[Graph]:
    """
    >>> [graph.names for graph in read_dot('digraph { in -> v -> v; v -> "out" [color=red] }')]
    [('in', 'out', 'v')]
    """
    reader = _Reader(text)
    while reader.next:
        strict = reader.accept("strict")
        if not reader.accept("graph", "digraph"):
            raise InputError(f"the DOT text has {quoted(reader.next)} after its last brace.")
        scope = reader.scope(0)
        reader.accept(";")
        for inner in scope.inner:
            if inner.name.startswith(DIAGRAM):
                names = {node: unquote(name) or node for node, name in inner.nodes.items()}
                edges = [(names[v], names[w]) for v, w in inner.edges]
                yield named_graph(edges, vertices=list(names.values()))
        if not scope.inner:
            unique = {frozenset(edge): edge for edge in scope.edges}
            yield named_graph(list(unique.values()) if strict else scope.edges)
