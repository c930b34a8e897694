"""Results as JSON data. An exact number is a string, and a formula a string that SymPy reads."""

from __future__ import annotations

from dataclasses import fields
from fractions import Fraction

from feyn2stoch.amplitudes.amplitude import Amplitude
from feyn2stoch.amplitudes.interpolation import Step
from feyn2stoch.amplitudes.parametric import polynomials
from feyn2stoch.amplitudes.programs import SYMPY
from feyn2stoch.calculator.critical.results import CriticalModel
from feyn2stoch.calculator.results import Amount, DiagramPart, ForestPart, Sums, Term, TreePart
from feyn2stoch.checks.results import Check
from feyn2stoch.diagrams.graphs.divergences import Divergence
from feyn2stoch.listings.counts import Count
from feyn2stoch.listings.decomposition import Decomposition, StochasticDiagram, split_of
from feyn2stoch.listings.diagram import Diagram, as_diagram, rules_of
from feyn2stoch.listings.trees import TreeTerm
from feyn2stoch.notation.graphs.names import NamedGraph
from feyn2stoch.runtime.progress import tracked

Record = dict[str, object]


def record(item: object) -> Record:
    match item:
        case Diagram():
            return _graph(item) | _formulas(item.amplitude)
        case Decomposition():
            return _decomposition(item)
        case TreeTerm():
            return _tree(item)
        case NamedGraph():
            names = {"name": item.name, "aliases": item.aliases, "description": item.description}
            return _graph(as_diagram(item.graph)) | names
        case Count():
            return {"order": item.order} | _values(item, but=("order",))
        case Check():
            found = {"name": item.name, "cases": item.cases, "passed": item.passed}
            return found | _values(item, but=("name", "cases", "claim"))
        case Term():
            return _term(item)
        case CriticalModel():
            return {
                "components": item.components,
                "series": item.series,
                "series_errors": item.series_errors,
                "estimates": {name: vars(found) for name, found in item.estimates.items()},
            }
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


def _values(
    item: Count | Check | Term | DiagramPart | ForestPart, *, but: tuple[str, ...]
) -> Record:
    found = {
        field.name: getattr(item, field.name) for field in fields(item) if field.name not in but
    }
    return {name: value(entry) for name, entry in found.items() if entry is not None}


def _formulas(amplitude: Amplitude) -> Record:
    return {"amplitude": str(amplitude), "latex": amplitude.latex}


def _graph(diagram: Diagram) -> Record:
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
    return found | numbers | _divergences(forest.divergences) | _formulas(forest.amplitude)


def _step(step: Step) -> Record:
    return {
        "step": step.label,
        "placed": [step.graph.names[v] for v in step.placed],
        "tree": step.tree,
        "noise": step.noise,
        "candidates": step.candidates,
        "count": str(step.count),
        "share": str(step.share),
    } | _formulas(step.product(tuple(range(len(step.graph.edges))), len(step.placed)))


def _tree(tree: TreeTerm) -> Record:
    found: Record = {"order": tree.order, "parents": tree.parents, "count": str(tree.count)}
    if tree.valences is not None:
        found["valences"] = tree.valences
    if tree.kind == "rooted":
        for name in ("alpha", "symmetry", "embeddings", "integral"):
            found[name] = str(getattr(tree, name))
    return found | _formulas(tree.amplitude)


def _term(term: Term) -> Record:
    found = {"order": term.order, "content": term.content, "value": value(term.value)}
    found |= _values(term, but=("order", "content", "diagrams", "trees"))
    if term.diagrams is not None:
        found["diagrams"] = [_diagram_part(part) for part in term.diagrams]
    if term.trees is not None:
        found["trees"] = [_tree_part(part) for part in term.trees]
    return found


def _diagram_part(part: DiagramPart) -> Record:
    found = _graph(part.diagram) | _values(part, but=("diagram", "forests"))
    return found | (
        {"forests": [_forest_part(forest) for forest in part.forests]} if part.forests else {}
    )


def _forest_part(part: ForestPart) -> Record:
    return {"tree": part.tree, "noise": part.noise} | _values(part, but=("tree", "noise"))


def _tree_part(part: TreePart) -> Record:
    return {"parents": part.parents, "interpolation": value(part.interpolation)} | _formulas(
        part.amplitude
    )


def sums_record(sums: Sums) -> Record:
    found: Record = {
        "coupling": {valence: str(g) for valence, g in sums.coupling.items()},
        "partial": [value(total) for total in sums.partial],
        "borel_pade": value(sums.borel_pade),
        "borel_pade_error": sums.borel_pade_error,
        "by": sums.by,
    }
    names = ("partial_error", "conformal", "conformal_error", "exact", "rest")
    optional = {name: getattr(sums, name) for name in names}
    return found | {name: entry for name, entry in optional.items() if entry is not None}
