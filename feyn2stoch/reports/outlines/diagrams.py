"""Graphs, maps and decompositions."""

from collections.abc import Iterator
from typing import Any

from feyn2stoch.amplitudes.formulas.printers import LATEX, TEXT
from feyn2stoch.amplitudes.parametric import polynomials
from feyn2stoch.amplitudes.rules import Rules
from feyn2stoch.choices.job import Job
from feyn2stoch.diagrams.graphs.causal import Causal
from feyn2stoch.diagrams.graphs.divergences import Divergence
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.listings.decomposition import Decomposition, StochasticDiagram, forest_of, split_of
from feyn2stoch.listings.diagram import Diagram, causal_of, rules_of
from feyn2stoch.notation.graphs.cycles import write_cycles
from feyn2stoch.reports.elements import (
    TIE,
    Element,
    Equation,
    Fields,
    Heading,
    Math,
    Paragraph,
    Phrase,
    Phrases,
    joined,
    text_of,
)
from feyn2stoch.reports.outlines import phrases
from feyn2stoch.reports.outlines.phrases import number, operator, times
from feyn2stoch.reports.outlines.steps import steps_outline
from feyn2stoch.reports.outlines.theories import renamed_symbols
from feyn2stoch.runtime.errors import plural
from feyn2stoch.runtime.progress import tracked

_MEASURE = Math(f"đk{TIE}={TIE}d^dk/(2π)^d", "k")
_WHOLE = Math("A(G)", r"\mathcal{A}(G)")


def diagram_outline(diagram: Diagram) -> list[Element]:
    graph = diagram.graph
    rows: list[tuple[Phrase, Phrases]] = [("edges", [phrases.edge_list(graph)])]
    if causal := causal_of(diagram):
        rows = causal_rows(causal)
        rows += [("amplitude", [diagram.amplitude])] if rules_of(diagram).has_amplitudes else []
        return [_heading(diagram, _traits(diagram)), Fields(rows, 0)]
    if diagram.divergences or rules_of(diagram).space == "parametric":  # which name edges
        rows = [("edges", phrases.edges(graph, range(len(graph.edges))))]
    rows += _map_rows(diagram.map) if diagram.map else [("Nickel", [_nickel(diagram.nickel)])]
    rows += _further_rows(diagram)
    if rules_of(diagram).has_amplitudes:
        rows.append(("amplitude", [diagram.amplitude]))
    return [_heading(diagram, _traits(diagram)), Fields(rows, 0)]


def causal_rows(diagram: Causal) -> list[tuple[Phrase, Phrases]]:
    graph = diagram.graph
    rows: list[tuple[Phrase, Phrases]] = [
        ("tree", phrases.edges(graph, diagram.heads, diagram.heads)),
        ("noise", phrases.edges(graph, diagram.noise)),
    ]
    for mark, label in (("strat(", "Stratonovich"), ("initial(", "initial")):
        marked = (
            h
            for h in sorted(diagram.below)
            if graph.field_names[graph.field_on(h)].startswith(mark)
        )
        if vertices := phrases.vertices(graph, map(graph.vertex_of, marked)):
            rows.append((label, vertices))
    return rows


def _further_rows(diagram: Diagram) -> Iterator[tuple[Phrase, Phrases]]:
    """What `--components`, `--dim` and `--space parametric` add."""
    for place, (v, term) in enumerate(zip(diagram.graph.internal, diagram.terms or ())):
        vertex = phrases.vertices(diagram.graph, [v])
        yield "" if place else "vertices", [*vertex, " is ", phrases.typewritten(term)]
    if (factor := diagram.component_factor) is not None:
        count = rules_of(diagram).components
        yield "indices" if count is None else f"O({count})", [phrases.value(factor)]
    yield from _divergent_rows(diagram.divergences)
    if rules_of(diagram).space == "parametric":
        for name, polynomial in zip("UF", polynomials(diagram.graph)):
            written = Math(TEXT.algebra(polynomial), LATEX.algebra(polynomial))
            yield _equals(phrases.symbol(name)), [written]


def _divergent_rows(subgraphs: tuple[Divergence, ...] | None) -> Iterator[tuple[Phrase, Phrases]]:
    for place, subgraph in enumerate(subgraphs or ()):
        edges = joined((phrases.symbol(f"e{e + 1}") for e in subgraph.edges), " ")
        yield "" if place else "diverges", [*edges, ", with degree ", number(subgraph.degree)]


def _heading(diagram: Diagram, more: list[str]) -> Heading:
    details = [f"multiplicity {diagram.multiplicity}", f"symmetry factor {diagram.symmetry_factor}"]
    if diagram.tree is not None:
        details = [f"weight {diagram.weight}"]
    if diagram.map is not None:
        details = [f"genus {diagram.map.genus}", plural(diagram.map.faces, "face")]
    elif not rules_of(diagram).counts_maps:
        details.insert(0, f"coefficient {text_of(phrases.value(diagram.coefficient))}")
    if diagram.labelings > 1:
        details.append(f"{diagram.labelings} labelings of the legs")
    if diagram.pairings is not None:
        details.append(plural(diagram.pairings, "Wick pairing"))
    title = diagram.name or ("map" if diagram.map else "diagram" if diagram.tree else "graph")
    return Heading("item", title, joined(detail.replace(" ", TIE) for detail in details + more))


def _traits(diagram: Diagram) -> list[str]:
    traits = [plural(diagram.graph.loops, "loop")]
    if diagram.fermion_loops:
        traits.append(plural(diagram.fermion_loops, "fermion loop"))
    if not diagram.graph.connected:
        traits.append("disconnected")
    elif diagram.one_pi:
        traits.append("1PI")
    return traits


def _nickel(text: str) -> Math:
    rows = (rf"\mathrm{{{row}}}|" for row in text.replace("=", "{=}").split("|")[:-1])
    return Math(text, r"\allowbreak ".join(rows))


def _map_rows(embedding: Map) -> list[tuple[Phrase, Phrases]]:
    arrows = (Math(f"{start}→{end}", rf"{start}{{\to}}{end}") for start, end in embedding.tree)
    return [
        (Math("σ", r"\sigma={}"), [_cycles(write_cycles(embedding.sigma))]),
        (Math("α", r"\alpha={}"), [_cycles(write_cycles(embedding.alpha))]),
        ("tree", joined(arrows)),
    ]


def _cycles(text: str) -> Math:
    return Math(text, text.replace(" ", r"\ ").replace(")(", r")\allowbreak("))


def decomposition_outline(decomposition: Decomposition) -> Iterator[Element]:
    """Its pictures are the steps, then the graph, then the forests."""
    diagram, split, forests = decomposition.diagram, split_of(decomposition), decomposition.forests
    graph, first = diagram.graph, len(decomposition.steps)
    count = plural(decomposition.forest_count, "forest")
    if split.ordered:
        count += f" with {plural(sum(forest.count for forest in forests), 'time order')}"
    if any(forest.count > 1 for forest in forests):
        count += f" in {plural(len(forests), 'class', 'classes')}"
    yield _heading(diagram, [count])
    rows: list[tuple[Phrase, Phrases]] = [("edges", phrases.edges(graph, range(len(graph.edges))))]
    rows += _map_rows(diagram.map)[:2] if diagram.map else []
    rows += [("rates", joined(map(number, split.rates)))] if split.rates else []
    rows += _further_rows(diagram)
    yield Fields([*rows, (_equals(_WHOLE), [diagram.amplitude])], first)
    yield from steps_outline(decomposition)
    names = [Math(f"A(F{i})", rf"\mathcal{{A}}(F_{{{i}}})") for i in range(1, len(forests) + 1)]
    terms = ([*times(forest.count), name] for forest, name in zip(forests, names))
    yield Equation(first, [_WHOLE, *_sum(terms)])
    for i, (forest, name) in enumerate(zip(tracked("Amplitudes", forests), names), 1):
        details = (f"count {forest.count}", f"weight {forest.weight}", f"share {forest.share}")
        yield Heading("part", phrases.symbol(f"F{i}"), joined(details))
        yield Fields([*_forest_rows(forest), (_equals(name), [forest.amplitude])], first + i)
    _, *shares = _sum([*times(forest.count), number(forest.share)] for forest in forests)
    total = decomposition.total_share
    yield Paragraph(
        ["Shares: ", *shares, operator("="), number(total)],
        "good" if total == 1 else "bad",
        inset=True,
    )


def _equals(name: Math) -> Math:
    return Math(f"{name.text} =", f"{name.latex}={{}}")


def _sum(terms: Iterator[Phrases]) -> list[Phrase]:
    return [part for i, term in enumerate(terms) for part in (operator("+" if i else "="), *term)]


def _forest_rows(term: StochasticDiagram) -> list[tuple[Phrase, Phrases]]:
    forest = forest_of(term)
    graph, heads = forest.graph, {forest.hooks[v]: v for v in forest.top_down()}
    rows: list[tuple[Phrase, Phrases]] = [
        ("tree", phrases.edges(graph, heads, heads)),
        ("noise", phrases.edges(graph, forest.noise)),
    ]
    if forest.time_order:
        rows.append(("times", phrases.vertices(graph, forest.time_order, operator(">"))))
    return [*rows, *_divergent_rows(term.divergences)]


def legend(job: Job, *, forests: bool, maps: bool) -> Paragraph:
    rules = job.rules
    parts: list[Phrase]
    if rules.theory.responses:
        return Paragraph(list(_of_an_equation(rules, job.leg_fields)), "aside")
    if not rules.has_amplitudes:
        return Paragraph(
            ["An edge has the fields that stand in the vertices at its two ends."], "aside"
        )
    if rules.space == "modes":
        parts = [
            Math("a1, a2, …", r"a_1, a_2, \dots"),
            " are the eigenvalues of A on the edges, in order.",
        ]
    elif rules.space == "parametric":
        parts = ["Edge e has the proper time ", Math("u_e", "u_e"), ", and p flows in at the legs."]
    elif rules.space != "position":
        parts = ["Momenta p flow in at the legs, and ", _MEASURE, " runs over the loop momenta."]
        if forests and rules.space == "frequency":
            parts += [" Frequencies ", Math("Ω", r"\Omega"), " flow in with them. Integrate over"]
            parts += [" those too, with ", Math(f"đΩ{TIE}={TIE}dΩ/2π", r"d\Omega/2\pi")]
            parts += [", for the forests to add up to the graph at equal times."]
    else:
        parts = [Math(f"C{TIE}={TIE}1/A", "C=A^{-1}"), " is the covariance."]
        if forests:
            parts += [" A tree edge is ", TREE_EDGE, ", and a noise edge is ", NOISE_EDGE, "."]
    parts += _about_fields(rules)
    if rules.amputated:
        parts += [" Each leg is multiplied by A, the inverse of its propagator."]
    if rules.renormalize:
        parts += [" Divergent subgraphs are subtracted at zero momentum."]
        if rules.is_critical:
            parts += [" ", Math("T", r"\mathrm{T}"), " keeps the terms in ", Math("p²", "p^2")]
            parts += [
                " and in ",
                Math("iW", "iW"),
                " of the subgraph with the edges that it names.",
            ]
            if rules.space != "position":
                parts += [" Where it names a variable s, those are the terms in s and "]
                parts += [Math("s²", "s^2"), ", at s = 1."]
            if rules.space == "parametric":
                parts += [" Each of those edges beyond the subgraph's loops then has "]
                parts += [Math("s²", "s^2"), " in U and F."]
        if forests and not rules.summed:
            parts += [" The shares are those before subtraction."]
    if rules.summed:
        return Paragraph(parts, "aside")
    if rules.components is not None:
        parts += [f" Each graph is also multiplied by its O({rules.components}) factor."]
    if rules.has_indices:
        parts += [" Each graph is also multiplied by the sum over its indices."]
        parts += [" Each leg carries the first component."]
    if forests:
        parts += [
            " Each forest of a class has the share given, and weight is count × multiplicity."
        ]
    elif maps:
        parts += [" The tree is the keep-to-the-right tree, by half-edges in the order picked."]
    else:
        parts += [" A graph adds multiplicity × amplitude to the series."]
    return Paragraph(parts, "aside")


def _of_an_equation(rules: Rules, legs: tuple[int, ...]) -> Phrases:
    parts: list[Phrase] = ["A tree edge points from a field to the earlier one that drives it."]
    equations: Any = rules.action
    if equations is None:
        return parts
    from feyn2stoch.amplitudes.equations import are_times_integrated

    if rules.space == "frequency":
        parts += [" Frequencies ", Math("Ω", r"\Omega"), " flow in at the legs, and loops have "]
        parts += [Math(f"đω{TIE}={TIE}dω/2π", r"d\omega/2\pi"), "."]
    elif not are_times_integrated(rules, legs):
        response, correlation = (Math(f"{name}[a,b](u)", f"{name}_{{ab}}(u)") for name in "HK")
        parts += [" In the free equation, ", response, " is the response of a to a force on b a "]
        parts += ["time u before, and is 0 for negative u. ", correlation, " is "]
        parts += [
            Math(f"⟨a(u){TIE}b(0)⟩", r"\langle a(u)b(0)\rangle"),
            ". One field stands for both.",
        ]
        if rules.amputated:
            parts += [" The legs have no propagators, and each has a time of its own."]
        elif not rules.theory.responses.isdisjoint(legs):
            parts += [" The force acts at the time ", phrases.symbol("t0"), "."]
    else:
        parts += [" The legs are at one time, and the earlier times are integrated."]
    if equations.has_space and rules.space != "position":
        parts += [" Momenta p flow in at the legs, and ", _MEASURE, " runs over the loop momenta."]
    if rules.action and rules.action.shapes:
        parts += [" Diagrams are left out in which a derivative acts on an edge with no momentum."]
    parts += _about_fields(rules)
    return parts if rules.summed else [*parts, " A diagram adds weight × amplitude to the series."]


def _about_fields(rules: Rules) -> Iterator[str]:
    if (action := rules.action) is None:
        return
    if rules.space == "position" and action.theory.names[1:] and not action.theory.responses:
        yield (
            " A kernel with one field joins that field, at x, to its conjugate. "
            "One with two mixes them."
        )
    has_gradients = {a for a, _ in action.stiffness} == set(range(len(action.fields)))
    has_gradients |= bool(action.theory.responses) or not action.has_plain_free_part
    if rules.space not in ("position", "modes") and not has_gradients:
        yield " A field that has no gradient term is written with the usual one."
    yield from renamed_symbols(rules)


TREE_EDGE = Math(f"H(u;x,y){TIE}={TIE}exp(−uA)(x,y)", "(e^{-uA})_{xy}")
NOISE_EDGE = Math(f"K(u;x,y){TIE}={TIE}(exp(−uA)/A)(x,y)", "(e^{-uA}/A)_{xy}")
