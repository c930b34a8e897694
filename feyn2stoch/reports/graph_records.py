# cython: boundscheck=False, wraparound=False
"""The JSON record of a graph, a map or a decomposition. Cython compiles this file as it is.

Listings have millions of these, so they are written as text at once.
"""

from dataclasses import replace
from functools import lru_cache
from json import dumps
from typing import Any

import cython

from feyn2stoch.amplitudes.interpolation import Step
from feyn2stoch.amplitudes.parametric import polynomials
from feyn2stoch.amplitudes.programs import SYMPY
from feyn2stoch.amplitudes.usual_formulas import usual_writer
from feyn2stoch.diagrams.graphs.causal import SUMMED, Causal
from feyn2stoch.diagrams.graphs.graph import default_names
from feyn2stoch.diagrams.graphs.shapes import is_joined
from feyn2stoch.listings.decomposition import Decomposition, forest_of, split_of
from feyn2stoch.listings.diagram import Diagram, rules_of
from feyn2stoch.notation.graphs.names import name_of
from feyn2stoch.notation.graphs.nickel import write_nickel
from feyn2stoch.notation.typesetting import moving_field
from feyn2stoch.reports.records import value

_TRUTH = "false", "true"
_last: tuple[Any, ...] = (None, None)  # a graph's maps share most of their records


def graph_line(item: Diagram | Decomposition, *, formulas: bool = True) -> str:
    global _last
    diagram: Any = item.diagram if isinstance(item, Decomposition) else item
    graph, rules, shared = diagram.graph, rules_of(diagram), _last
    if shared[0] is not graph or shared[1] is not rules:
        _last = shared = (graph, rules, *_about(graph, rules))
    _, _, head, traits, planar_faces, writer, usual = shared
    text = f'{head}, "multiplicity": "{diagram.multiplicity!s}"'
    text += f', "symmetry_factor": "{diagram.symmetry_factor}", {traits}'
    if (embedding := diagram.map) is not None:
        text += (
            f', "genus": {(planar_faces - embedding.faces) // 2}, "faces": {embedding.faces}, '
            f'"sigma": {_numbers(embedding.sigma)}, "alpha": {_alpha(len(graph.edges))}, '
            f'"roots": {list(embedding.roots)}, "tree": {_numbers(embedding.tree)}'
        )
    if diagram.labelings > 1:
        text += f', "labelings": "{diagram.labelings}"'
    if diagram.pairings is not None:
        text += f', "pairings": "{diagram.pairings}"'
    if not writer:
        text += _for_other_rules(diagram)
    if formulas and rules.has_amplitudes:
        text += usual or _formulas(diagram.amplitude)
    return text + ("}" if diagram is item else _forests(item, writer) + "}")


@cython.cfunc
def _about(graph: Any, rules: Any) -> tuple[Any, ...]:
    names: tuple[str, ...] = _quoted(graph.given_names or default_names(graph.legs, graph.order))
    connected, one_pi = is_joined(graph.legs, graph.size, graph.edges)
    pieces = 1 if connected else len(graph.components)
    loops, name = len(graph.edges) - len(names) + pieces, name_of(graph)
    parts: list[str] = []
    marks = ""
    if rules.theory.responses:
        graph, marks = _directed(graph, rules.theory)
    elif graph.field_names:
        marks = _more(fields=graph.edge_fields)
    for v, w in graph.edges:
        parts += (names[v], ", ", names[w], "], [")
    edges = "".join(parts[: len(parts) - 1])
    head = (
        f'{{"name": {dumps(name) if name else "null"}, "nickel": "{write_nickel(graph)}", '
        f'"order": {graph.order}, "loops": {loops}, "legs": [{", ".join(names[: graph.legs])}], '
        f'"edges": [[{edges}]]{marks}'
    )
    kinds: tuple[tuple[int, ...], ...] = rules.theory.kinds
    if kinds and len(kinds[0]) == 1 and graph.sources:
        head += _more(sources=[graph.names[v] for v in graph.sources])
    traits = f'"connected": {_TRUTH[connected]}, "one_pi": {_TRUTH[one_pi]}'
    writer = usual_writer(graph, rules)
    return head, traits, loops + pieces, writer, writer and writer.graph(graph.edges)


def _directed(graph: Any, theory: Any) -> tuple[Any, str]:
    """The diagram of an equation, with each tree edge from its later end to its earlier one."""
    diagram = Causal.of(graph, theory.responses)
    steps = [-1 if 2 * e in diagram.below else 1 for e in range(len(graph.edges))]
    fields = [list(map(moving_field, line))[::step] for line, step in zip(graph.edge_fields, steps)]
    text = "" if SUMMED in theory.names else _more(fields=fields)
    text += _more(tree=list(diagram.heads), noise=diagram.noise)
    if marked := [h for h in sorted(diagram.below) if graph.field_on(h) in theory.corrections]:
        text += _more(corrections=[graph.names[graph.vertex_of(h)] for h in marked])
    edges = tuple([edge[::step] for edge, step in zip(graph.edges, steps)])
    return replace(graph, edges=edges, fields=()), text


def _for_other_rules(diagram: Diagram) -> str:
    if rules_of(diagram).theory.responses:
        return _more(weight=str(diagram.weight))
    text = "" if rules_of(diagram).has_amplitudes else _more(fermion_loops=diagram.fermion_loops)
    if (factor := diagram.component_factor) is not None:
        text += _more(component_factor=value(factor))
    if rules_of(diagram).space == "parametric":
        text += _more(symanzik=dict(zip("UF", map(SYMPY.algebra, polynomials(diagram.graph)))))
    return text + _divergences(diagram.divergences)


@cython.cfunc
def _forests(decomposition: Any, writer: Any) -> str:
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
        if writer and forest.time_order is None:
            written.append(line + writer.forest(hooks, edges) + "}")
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
    found = [{"edges": s.edges, "degree": str(s.degree)} for s in subgraphs or ()]
    return "" if subgraphs is None else _more(divergences=found)


def _formulas(amplitude: Any) -> str:
    return _more(amplitude=str(amplitude), latex=amplitude.latex)


def _more(**fields: object) -> str:
    return "".join([f', "{name}": {dumps(value)}' for name, value in fields.items()])


def _numbers(rows: Any) -> str:
    """Nested tuples of whole numbers."""
    return str(rows).replace(",)", ")").replace("(", "[").replace(")", "]")


@lru_cache(maxsize=64)
def _quoted(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(map(dumps, names))


@lru_cache(maxsize=16)
def _alpha(edges: int) -> str:
    return dumps([[2 * e, 2 * e + 1] for e in range(edges)])
