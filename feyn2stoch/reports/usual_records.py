# cython: boundscheck=False, wraparound=False
"""JSON lines for the usual listings: positions, local vertices, and our own names.

They are the bytes that `records.py` gives, but are joined from pieces that the printers write only
once. Cython compiles this file as it is.
"""

import json
from fractions import Fraction
from functools import lru_cache
from typing import Any

import cython

from feyn2stoch.amplitudes.amplitude import Amplitude
from feyn2stoch.amplitudes.factors import Function, Integration, Line
from feyn2stoch.amplitudes.printers import LATEX
from feyn2stoch.amplitudes.programs import SYMPY
from feyn2stoch.amplitudes.rules import Rules, time_symbol
from feyn2stoch.diagrams.graphs.content import content_of
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.shapes import is_joined
from feyn2stoch.listings.decomposition import Decomposition, Split, forest_of, split_of
from feyn2stoch.listings.diagram import Diagram, rules_of
from feyn2stoch.notation.graphs.names import name_of
from feyn2stoch.notation.graphs.nickel import write_nickel
from feyn2stoch.runtime.limits import VALENCE

Piece = tuple[str, str]
"""For SymPy, and in LaTeX as it stands in JSON."""

_MOST_VERTICES = 60
_PLAIN_SPLITS = (Split(), Split(each=True))
COVARIANCE, TREE, NOISE, UNORDERED = 0, 1, 2, 3


def usual_line(item: object) -> str | None:
    """Give None for an item that is not of the usual kind."""
    if isinstance(item, Decomposition):
        if split_of(item) not in _PLAIN_SPLITS:
            return None
        diagram = item.diagram
    elif isinstance(item, Diagram):
        diagram = item
    else:
        return None
    graph: Graph = diagram.graph
    if graph.given_names or diagram.pairings or not 0 < graph.order <= _MOST_VERTICES - graph.legs:
        return None
    writer: _Writer = _writer_for(rules_of(diagram), graph.legs, _valences(graph))
    if writer is None:
        return None
    if diagram is item:
        return writer.diagram(diagram) + "}\n"
    return writer.diagram(diagram) + writer.forests(item) + "}\n"


@cython.cfunc
def _valences(graph: Graph) -> tuple[int, ...]:
    valences: list[int] = [0] * graph.size
    for v, w in graph.edges:
        valences[v] += 1
        valences[w] += 1
    return tuple(sorted(valences[graph.legs :]))


@lru_cache(maxsize=64)
def _writer_for(rules: Rules, legs: int, valences: tuple[int, ...]) -> Any:
    is_usual = rules == Rules(rules.valences, normalization=rules.normalization)
    return _Writer(rules, legs, valences) if is_usual else None


def _in_json(latex: str) -> str:
    return json.dumps(latex).removeprefix('"').removesuffix('"')


def _numbers(rows: Any) -> str:
    """Nested tuples of whole numbers as JSON."""
    return str(rows).replace(",)", ")").replace("(", "[").replace(")", "]")


@cython.final
@cython.cclass
class _Writer:
    """For the graphs of one content."""

    _shape: Graph
    _legs: cython.int
    _size: cython.int
    _names: tuple[str, ...]
    _leg_names: str
    _opening: Piece
    _closing: str
    _edges: list[str]  # [vertex, vertex]
    _factors: dict[int, Piece]
    _times: dict[int, Piece]
    _last: tuple[Graph, str, str, str, int]  # a graph's maps share most of their lines

    def __init__(self, rules: Rules, legs: int, valences: tuple[int, ...]) -> None:
        self._shape = Graph(legs, len(valences), ())
        self._legs, self._size, self._names = legs, self._shape.size, self._shape.names
        self._leg_names = json.dumps(self._names[:legs])
        self._edges = [json.dumps([v, w]) for v in self._names for w in self._names]
        self._factors, self._times, self._last = {}, {}, (self._shape, "", "", "", 0)
        everywhere = [Integration(name, "space") for name in self._names[legs:]]
        frame: Amplitude = rules.amplitude(content_of(valences), everywhere, [Function("?")])
        before, self._closing = str(frame).split("?")
        without = rules.amplitude(content_of(valences), everywhere, [])
        self._opening = before, _in_json(without.latex)

    @cython.cfunc
    def diagram(self, diagram: Diagram) -> str:
        graph = diagram.graph
        last = self._last
        if last[0] is not graph:
            self._last = last = self._about(graph)
        _, head, traits, formulas, planar_faces = last
        weights = f'"{diagram.multiplicity!s}", "symmetry_factor": "{diagram.symmetry_factor}"'
        more = ""
        if (embedding := diagram.map) is not None:
            faces = embedding.faces
            more = (
                f', "genus": {(planar_faces - faces) // 2}, "faces": {faces}, '
                f'"sigma": {_numbers(embedding.sigma)}, "alpha": {_alpha(len(graph.edges))}, '
                f'"roots": {list(embedding.roots)}, "tree": {_numbers(embedding.tree)}'
            )
        if diagram.labelings > 1:
            more += f', "labelings": "{diagram.labelings}"'
        return f'{head}, "multiplicity": {weights}, {traits}{more}, {formulas}'

    @cython.cfunc
    def _about(self, graph: Graph) -> tuple[Graph, str, str, str, int]:
        v: cython.int
        w: cython.int
        edges: list[str] = []
        powers: dict[int, int] = {}
        for v, w in graph.edges:
            edges.append(self._edges[v * self._size + w])
            key = self._key(COVARIANCE, w, v)
            if key not in powers:
                key = self._key(COVARIANCE, v, w)
            powers[key] = powers.get(key, 0) + 1
        connected, one_pi = is_joined(self._legs, self._size, graph.edges)
        pieces = 1 if connected else len(graph.components)
        loops, name = len(edges) - self._size + pieces, name_of(graph)
        head = (
            f'{{"name": {json.dumps(name) if name else "null"}, "nickel": "{write_nickel(graph)}", '
            f'"order": {graph.order}, "loops": {loops}, "legs": {self._leg_names}, '
            f'"edges": [{", ".join(edges)}]'
        )
        traits = f'"connected": {_TRUTH[connected]}, "one_pi": {_TRUTH[one_pi]}'
        return graph, head, traits, self._formulas(powers, "", ""), loops + pieces

    @cython.cfunc
    def _key(self, kind: cython.int, v: cython.int, w: cython.int) -> cython.int:
        return (kind * self._size + v) * self._size + w

    @cython.cfunc
    def _formulas(self, powers: dict[int, int], limits: str, integrals: str) -> str:
        for_sympy: list[str] = []
        in_latex: list[str] = []
        key: cython.int
        power: cython.int
        for key, power in powers.items():
            piece = self._factors.get(key << 8 | power) or self._new_factor(key, power)
            for_sympy.append(piece[0])
            in_latex.append(piece[1])
        amplitude = f"{self._opening[0]}{'*'.join(for_sympy)}{limits}{self._closing}"
        latex = f"{self._opening[1]}{integrals} {' '.join(in_latex)}"
        return f'"amplitude": "{amplitude}", "latex": "{latex}"'

    def _new_factor(self, key: int, power: int) -> Piece:
        kind, v, w = key // self._size**2, key // self._size % self._size, key % self._size
        factor: Function | Line = Function("C", (self._names[v], self._names[w]))
        if kind != COVARIANCE:
            times = time_symbol(self._shape, v), time_symbol(self._shape, w)
            ends = self._names[v], self._names[w]
            factor = Line(kind != TREE, *times, *ends, ordered=kind != UNORDERED)
        alone = Amplitude(Fraction(1), factors=((factor, power),))
        self._factors[key << 8 | power] = piece = str(alone), _in_json(alone.latex)
        return piece

    def _new_time(self, v: int, parent: int) -> Piece:
        time = Integration(time_symbol(self._shape, v), "time", time_symbol(self._shape, parent))
        limits, [integral] = SYMPY.call("", SYMPY.bounds(time)), LATEX.integrals("time", [time])
        self._times[self._key(0, v, parent)] = piece = f", {limits}", f" {_in_json(integral)}"
        return piece

    @cython.cfunc
    def forests(self, decomposition: Any) -> str:
        written = []
        for term in decomposition.forests:
            numbers = (
                f'"count": "{term.count}", "weight": "{term.weight!s}", "share": "{term.share!s}"'
            )
            written.append(
                self._forest(forest_of(term).hooks, decomposition.diagram.graph.edges, numbers)
            )
        return (
            f', "forest_count": "{decomposition.forest_count}", '
            f'"total_share": "{decomposition.total_share}", "forests": [{", ".join(written)}]'
        )

    @cython.cfunc
    def _forest(
        self, hooks: tuple[int, ...], edges: tuple[tuple[int, int], ...], numbers: str
    ) -> str:
        parent = cython.declare(cython.int[64])
        queue = cython.declare(cython.int[64])
        above = cython.declare(cython.ulonglong[64])  # the vertices that are surely later
        one: cython.ulonglong = 1
        v: cython.int
        w: cython.int
        i: cython.int
        count: cython.int = self._legs
        for v in range(self._legs):
            parent[v], queue[v], above[v] = -1, v, 0
        for v in range(self._legs, self._size):
            i, w = edges[hooks[v]]
            parent[v] = i + w - v
        powers: dict[int, int] = {}
        limits, integrals = "", ""
        for i in range(self._size):
            for v in range(self._legs, self._size):
                if parent[v] == queue[i]:
                    w, queue[count] = queue[i], v
                    count += 1
                    above[v] = above[w] | one << w | (one << self._legs) - 1
                    powers[self._key(TREE, w, v)] = 1
                    time = self._times.get(self._key(0, v, w)) or self._new_time(v, w)
                    limits, integrals = time[0] + limits, integrals + time[1]
        tree: list[str] = []
        noise: list[str] = []
        for i in range(len(edges)):
            v, w = edges[i]
            v, w = min(v, w), max(v, w)
            if hooks[v] == i or hooks[w] == i:
                tree.append(_NUMERALS[i])
                continue
            noise.append(_NUMERALS[i])
            if v == w or w < self._legs:
                key = self._key(COVARIANCE, v, w)
            elif above[v] >> w & 1:
                key = self._key(NOISE, w, v)
            else:
                key = self._key(NOISE if above[w] >> v & 1 else UNORDERED, v, w)
            powers[key] = powers.get(key, 0) + 1
        sides = f'"tree": [{", ".join(tree)}], "noise": [{", ".join(noise)}]'
        return f"{{{sides}, {numbers}, {self._formulas(powers, limits, integrals)}}}"


_TRUTH = "false", "true"
_NUMERALS = [str(e) for e in range(_MOST_VERTICES * VALENCE // 2)]


@lru_cache(maxsize=16)
def _alpha(edges: int) -> str:
    return json.dumps([[2 * e, 2 * e + 1] for e in range(edges)])
