# cython: boundscheck=False, wraparound=False
"""The JSON record of a graph, a map or a decomposition. Cython compiles this file as it is.

Listings have millions of these, so they are written as text at once.
"""

from collections import Counter, deque
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from json import dumps
from math import lcm
from typing import Any

import cython

from feyn2stoch.amplitudes.formulas.amplitude import Amplitude
from feyn2stoch.amplitudes.formulas.programs import SYMPY
from feyn2stoch.amplitudes.interpolation import Step
from feyn2stoch.amplitudes.parametric import polynomials
from feyn2stoch.amplitudes.rules import Rules
from feyn2stoch.amplitudes.usual_formulas import usual_writer, writer_for
from feyn2stoch.diagrams.generator.generation import Batch, Part
from feyn2stoch.diagrams.graphs.causal import SUMMED, Causal
from feyn2stoch.diagrams.graphs.content import rotations
from feyn2stoch.diagrams.graphs.graph import Graph, default_names
from feyn2stoch.diagrams.graphs.labelling import Edges, nickel_of
from feyn2stoch.diagrams.graphs.shapes import pieces_of
from feyn2stoch.diagrams.graphs.theory import Theory
from feyn2stoch.listings.decomposition import Decomposition, forest_of, split_of
from feyn2stoch.listings.diagram import Diagram, diagrams_in, rules_of
from feyn2stoch.notation.graphs.names import may_have_a_name, name_of
from feyn2stoch.reports.records import value
from feyn2stoch.theory.names import moving_field

_BATCH = cython.declare(cython.int, 400)  # records, so that the first come at once and few are held
_TRAITS = (
    ', "connected": true, "one_pi": true',
    ', "connected": true, "one_pi": false',
    ', "connected": false, "one_pi": false',
)


@cython.final
@cython.cclass
class _Shared:
    """What the records of a graph and of all its maps have in common.

    The usual rules have a quick `writer` of formulas, and the graph's own are then `formulas`.
    """

    graph: object
    rules: object
    head: str
    traits: str
    planar_faces: int
    writer: Any
    formulas: str

    def __init__(self, graph: Graph, rules: Rules) -> None:
        self.graph, self.rules = graph, rules
        directed, marks = graph.edges, ""
        if rules.theory.responses:
            directed, marks = _directed(graph, rules.theory)
        elif graph.field_names:
            marks = _more(fields=graph.edge_fields)
        kinds: tuple[tuple[int, ...], ...] = rules.theory.kinds
        if kinds and len(kinds[0]) == 1 and graph.sources:
            marks += _more(sources=[graph.names[v] for v in graph.sources])
        vertices: _RecordHead = _vertices(graph.legs, graph.names)
        head, formulas = list[str](), list[str]()
        self.traits, self.planar_faces = vertices.write(name_of(graph), graph.edges, directed, head)
        self.writer = usual_writer(graph, rules)
        if self.writer:
            self.writer.graph(graph.edges, formulas)
        self.head, self.formulas = "".join(head) + marks, "".join(formulas)


_LATEST: deque[_Shared] = deque(maxlen=1)  # a graph's maps come one after another


@cython.cfunc
def _shared_by(graph: Graph, rules: Rules) -> _Shared:
    shared: _Shared
    if _LATEST:
        shared = _LATEST[0]
        if shared.graph is graph and shared.rules is rules:
            return shared
    shared = _Shared(graph, rules)
    _LATEST.append(shared)
    return shared


def graph_line(item: Diagram | Decomposition, *, formulas: bool = True) -> str:
    diagram = item.diagram if isinstance(item, Decomposition) else item
    graph, rules = diagram.graph, rules_of(diagram)
    shared: _Shared = _shared_by(graph, rules)
    text = f"{shared.head}{_weights(diagram.multiplicity, diagram.symmetry_factor)}{shared.traits}"
    if (embedding := diagram.map) is not None:
        genus = (shared.planar_faces - embedding.faces) // 2
        text += (
            f', "genus": {genus}, "faces": {embedding.faces}, '
            f'"sigma": {_numbers(embedding.sigma)}, "alpha": {_alpha(len(graph.edges))}, '
            f'"roots": {list(embedding.roots)}, "tree": {_numbers(embedding.tree)}'
        )
    if diagram.labelings > 1:
        text += f', "labelings": "{diagram.labelings}"'
    if diagram.pairings is not None:
        text += f', "pairings": "{diagram.pairings}"'
    if not shared.writer:
        text += _for_other_rules(diagram)
    if formulas and rules.has_amplitudes:
        text += shared.formulas or _formulas(diagram.amplitude)
    if isinstance(item, Decomposition):
        text += _forests(item, shared.writer)
    return text + "}"


def usual_records(rules: Rules, part: Part) -> Iterator[Batch]:
    """The same lines for a part of the search, with no object made for each graph."""
    family = part.family
    legs, order = family.legs, family.order
    valences = tuple([len(kind) for kind, count in family.content for _ in range(count)])
    writer = writer_for(rules, legs, valences)
    if writer is None or may_have_a_name(legs, order):
        for diagram in diagrams_in(part, rules):
            yield Batch(1, diagram.multiplicity, f"{graph_line(diagram)}\n".encode())
        return
    vertices: _RecordHead = _vertices(legs, default_names(legs, order))
    maps, search = rotations(family.content), part.search()
    while (batch := _next_batch(search, vertices, writer, maps)).graphs:
        yield batch


@cython.final
@cython.cclass
class _RecordHead:
    """What the records of all graphs with these vertices have in common."""

    _legs: cython.int
    _size: cython.int
    _names: list[str]
    _middles: dict[int, str]  # by the number of loops
    _edges: list[list[Any]]  # by their ends. Each starts with its separator.

    def __init__(self, legs: int, names: tuple[str, ...]) -> None:
        self._legs, self._size, self._names = legs, len(names), list(map(dumps, names))
        self._middles, self._edges = {}, [[None] * len(names) for _ in names]

    @cython.cfunc
    def write(
        self, name: str | None, edges: Edges, directed: Edges, text: list[str]
    ) -> tuple[str, int]:
        """Append what stands before the weights. Give what follows, and a plane map's faces."""
        v: cython.int
        w: cython.int
        pieces: cython.int
        pieces, one_pi = pieces_of(self._legs, self._size, edges)
        loops: cython.int = len(edges) - self._size + pieces
        text.append(
            f'{{"name": {dumps(name)}, "nickel": "' if name else '{"name": null, "nickel": "'
        )
        text.append(nickel_of(self._legs, self._size - self._legs, edges))
        text.append(self._middles.get(loops) or self._new_middle(loops))
        first: cython.int = len(text)
        for v, w in directed:
            known: list[Any] = self._edges[v]
            if known[w] is None:
                known[w] = f", [{self._names[v]}, {self._names[w]}]"
            text.append(known[w])
        if directed:
            text[first] = text[first].removeprefix(", ")
        text.append("]")
        return _TRAITS[2 if pieces != 1 else 0 if one_pi else 1], loops + pieces

    def _new_middle(self, loops: int) -> str:
        order, legs = self._size - self._legs, ", ".join(self._names[: self._legs])
        middle = f'", "order": {order}, "loops": {loops}, "legs": [{legs}], "edges": ['
        return self._middles.setdefault(loops, middle)


@cython.cfunc
def _next_batch(search: Any, vertices: _RecordHead, writer: Any, maps: int) -> Batch:
    symmetries: list[int] = []
    text: list[str] = []
    weights: dict[int, str] = {}
    advance, edges_found, symmetry_found = search.advance, search.edges, search.symmetry
    write_formulas = writer.graph
    while len(symmetries) < _BATCH and advance():
        edges, symmetry = edges_found(), symmetry_found()
        traits, _ = vertices.write(None, edges, edges, text)
        if symmetry not in weights:
            weights[symmetry] = _usual_weights(maps, symmetry)
        text.append(weights[symmetry])
        text.append(traits)
        write_formulas(edges, text)
        text.append("}\n")
        symmetries.append(symmetry)
    counts = Counter(symmetries)
    common = lcm(*counts)
    total = Fraction(maps * sum([n * (common // s) for s, n in counts.items()]), common)
    return Batch(len(symmetries), total, "".join(text).encode())


@lru_cache(maxsize=1024)
def _usual_weights(maps: int, symmetry: int) -> str:
    return _weights(Fraction(maps, symmetry), symmetry)


@lru_cache(maxsize=64)
def _vertices(legs: int, names: tuple[str, ...]) -> _RecordHead:
    return _RecordHead(legs, names)


@cython.cfunc
def _weights(multiplicity: object, symmetry: object) -> str:
    return f', "multiplicity": "{multiplicity!s}", "symmetry_factor": "{symmetry}"'


def _directed(graph: Graph, theory: Theory) -> tuple[Edges, str]:
    """The edges of an equation's diagram, each tree edge from its later end to its earlier one."""
    diagram = Causal.of(graph, theory.responses)
    edges, fields = [], []
    for e, (first, second) in enumerate(graph.edges):
        names = [moving_field(graph.field_names[field]) for field in graph.line(e)]
        if 2 * e in diagram.below:
            first, second = second, first
            names.reverse()
        edges.append((first, second))
        fields.append(names)
    text = "" if SUMMED in theory.names else _more(fields=fields)
    text += _more(tree=list(diagram.heads), noise=diagram.noise)
    if marked := [h for h in sorted(diagram.below) if graph.field_on(h) in theory.corrections]:
        text += _more(corrections=[graph.names[graph.vertex_of(h)] for h in marked])
    return tuple(edges), text


def _for_other_rules(diagram: Diagram) -> str:
    text = _more(coefficient=value(diagram.coefficient)) if rules_of(diagram).summed else ""
    if rules_of(diagram).theory.responses:
        return text + _more(weight=str(diagram.weight))
    if not rules_of(diagram).has_amplitudes:
        text += _more(fermion_loops=diagram.fermion_loops, sign=diagram.sign)
    if (factor := diagram.component_factor) is not None:
        text += _more(component_factor=value(factor))
    if diagram.terms is not None:
        text += _more(terms=diagram.terms)
    if rules_of(diagram).space == "parametric":
        text += _more(symanzik=dict(zip("UF", map(SYMPY.algebra, polynomials(diagram.graph)))))
    return text + _divergences(diagram.divergences)


@cython.cfunc
def _forests(decomposition: Decomposition, writer: Any) -> str:
    e: cython.int
    edges: tuple[tuple[int, int], ...] = decomposition.diagram.graph.edges
    text, written = "", []
    numerals: list[str] = [str(e) for e in range(len(edges))]
    for term in decomposition.forests:
        forest = forest_of(term)
        hooks: tuple[int, ...] = forest.hooks
        tree: list[str] = []
        noise: list[str] = []
        for e, (v, w) in enumerate(edges):
            (tree if hooks[v] == e or hooks[w] == e else noise).append(numerals[e])
        line = f'{{"tree": [{", ".join(tree)}], "noise": [{", ".join(noise)}]'
        if forest.time_order is not None:
            line += _more(time_order=term.time_order)
        line += f', "count": "{term.count}", "weight": "{term.weight!s}", "share": "{term.share!s}"'
        if not writer and rules_of(decomposition.diagram).summed:
            line += _more(coefficient=value(term.coefficient))
        if writer and forest.time_order is None:
            pieces = [line]
            writer.forest(hooks, edges, pieces)
            written.append("".join(pieces) + "}")
        else:
            written.append(line + _divergences(term.divergences) + _formulas(term.amplitude) + "}")
    if rates := split_of(decomposition).rates:
        text = _more(rates=list(map(str, rates)))
    text += f', "forest_count": "{decomposition.forest_count}"'
    text += f', "total_share": "{decomposition.total_share}", "forests": [{", ".join(written)}]'
    if split_of(decomposition).steps:
        text += _more(steps=list(map(_step, decomposition.steps)))
    return text


def _step(step: Step) -> dict[str, object]:
    amplitude = step.product(tuple(range(len(step.graph.edges))), len(step.placed))
    return {
        "step": step.label,
        "placed": [step.graph.names[v] for v in step.placed],
        "tree": step.tree,
        "noise": step.noise,
        "candidates": step.candidates,
        "count": str(step.count),
        "share": str(step.share),
        "amplitude": str(amplitude),
        "latex": amplitude.latex,
    }


def _divergences(subgraphs: Any) -> str:
    if subgraphs is None:
        return ""
    return _more(divergences=[{"edges": s.edges, "degree": str(s.degree)} for s in subgraphs])


def _formulas(amplitude: Amplitude) -> str:
    return _more(amplitude=str(amplitude), latex=amplitude.latex)


def _more(**fields: object) -> str:
    return "".join([f', "{name}": {dumps(value)}' for name, value in fields.items()])


def _numbers(rows: object) -> str:
    """Nested tuples of whole numbers."""
    return str(rows).replace(",)", ")").replace("(", "[").replace(")", "]")


@lru_cache(maxsize=16)
def _alpha(edges: int) -> str:
    return dumps([[2 * e, 2 * e + 1] for e in range(edges)])
