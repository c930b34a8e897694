"""Results as JSON data. An exact number is a string, and a formula a string that SymPy reads."""

from __future__ import annotations

from dataclasses import fields
from fractions import Fraction
from typing import TYPE_CHECKING

from feyn2stoch.amplitudes.amplitude import Amplitude
from feyn2stoch.amplitudes.interpolation import Step
from feyn2stoch.amplitudes.parametric import polynomials
from feyn2stoch.amplitudes.programs import SYMPY
from feyn2stoch.checks.results import Check
from feyn2stoch.diagrams.graphs.divergences import Divergence
from feyn2stoch.listings.counts import Count
from feyn2stoch.listings.decomposition import Decomposition, StochasticDiagram, split_of
from feyn2stoch.listings.diagram import Diagram, as_diagram, rules_of
from feyn2stoch.listings.trees import TreeTerm
from feyn2stoch.notation.graphs.names import NamedGraph
from feyn2stoch.runtime.progress import tracked

if TYPE_CHECKING:
    from feyn2stoch.calculator.results import Amount, DiagramPart, ForestPart, Term

Record = dict[str, object]


def record(item: object) -> Record:
    match item:
        case Diagram():
            return graph_record(item) | formulas_of(item.amplitude)
        case Decomposition():
            return _decomposition(item)
        case TreeTerm():
            return _tree(item)
        case NamedGraph():
            names = {"name": item.name, "aliases": item.aliases, "description": item.description}
            return graph_record(as_diagram(item.graph)) | names
        case Count():
            return {"order": item.order} | values_of(item, but=("order",))
        case Check():
            found = {"name": item.name, "cases": item.cases, "passed": item.passed}
            return found | values_of(item, but=("name", "cases", "claim"))
    raise TypeError(f"{type(item).__name__} has no JSON form.")


def value(found: Amount | str | None) -> float | str | None:
    """
    >>> value(Fraction(1, 2)), value(0.5), value(0.064 - 0.0735j)
    ('1/2', 0.5, '0.064 - 0.0735*I')
    """
    if isinstance(found, float | str | None):
        return found
    if isinstance(found, Fraction | int):
        return str(found)
    if isinstance(found, complex):
        return f"{found.real!r} {'-' if found.imag < 0 else '+'} {abs(found.imag)!r}*I"
    from feyn2stoch.notation.expressions import write_expression

    return write_expression(found)


def values_of(
    item: Count | Check | Term | DiagramPart | ForestPart, *, but: tuple[str, ...]
) -> Record:
    found = {
        field.name: getattr(item, field.name) for field in fields(item) if field.name not in but
    }
    return {name: value(entry) for name, entry in found.items() if entry is not None}


def formulas_of(amplitude: Amplitude) -> Record:
    return {"amplitude": str(amplitude), "latex": amplitude.latex}


def graph_record(diagram: Diagram) -> Record:
    graph, names, embedding = diagram.graph, diagram.graph.names, diagram.map
    found: Record = {
        "name": diagram.name,
        "nickel": diagram.nickel,
        "order": graph.order,
        "loops": graph.loops,
        "legs": names[: graph.legs],
        "edges": [(names[v], names[w]) for v, w in graph.edges],
        "multiplicity": str(diagram.multiplicity),
        "symmetry_factor": str(diagram.symmetry_factor),
        "connected": graph.connected,
        "one_pi": diagram.one_pi,
    }
    if embedding is not None:
        for name in ("genus", "faces", "sigma", "alpha", "roots", "tree"):
            found[name] = getattr(embedding, name)
    if diagram.labelings > 1:
        found["labelings"] = str(diagram.labelings)
    if diagram.pairings is not None:
        found["pairings"] = str(diagram.pairings)
    if (factor := diagram.component_factor) is not None:
        found["component_factor"] = value(factor)
    if rules_of(diagram).space == "parametric":
        found["symanzik"] = dict(zip("UF", map(SYMPY.algebra, polynomials(graph))))
    return found | _divergences(diagram.divergences)


def _divergences(subgraphs: tuple[Divergence, ...] | None) -> Record:
    if subgraphs is None:
        return {}
    return {"divergences": [{"edges": s.edges, "degree": str(s.degree)} for s in subgraphs]}


def _decomposition(decomposition: Decomposition) -> Record:
    found = record(decomposition.diagram)
    if rates := split_of(decomposition).rates:
        found["rates"] = [str(rate) for rate in rates]
    found["forest_count"] = str(decomposition.forest_count)
    found["total_share"] = str(decomposition.total_share)
    found["forests"] = [_forest(forest) for forest in tracked("Amplitudes", decomposition.forests)]
    if decomposition.steps:
        found["steps"] = [_step(step) for step in decomposition.steps]
    return found


def _forest(forest: StochasticDiagram) -> Record:
    found: Record = {"tree": forest.tree, "noise": forest.noise}
    if forest.time_order is not None:
        found["time_order"] = forest.time_order
    numbers = {name: str(getattr(forest, name)) for name in ("count", "weight", "share")}
    return found | numbers | _divergences(forest.divergences) | formulas_of(forest.amplitude)


def _step(step: Step) -> Record:
    return {
        "step": step.label,
        "placed": [step.graph.names[v] for v in step.placed],
        "tree": step.tree,
        "noise": step.noise,
        "candidates": step.candidates,
        "count": str(step.count),
        "share": str(step.share),
    } | formulas_of(step.product(tuple(range(len(step.graph.edges))), len(step.placed)))


def _tree(tree: TreeTerm) -> Record:
    found: Record = {"order": tree.order, "parents": tree.parents, "count": str(tree.count)}
    if tree.valences is not None:
        found["valences"] = tree.valences
    if tree.kind == "rooted":
        for name in ("alpha", "symmetry", "embeddings", "integral"):
            found[name] = str(getattr(tree, name))
    return found | formulas_of(tree.amplitude)
