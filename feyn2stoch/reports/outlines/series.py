"""Series, their sums, and simulations."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING

from feyn2stoch.calculator.results import DiagramPart, Series, Sums, Term, coupling_names
from feyn2stoch.models.model import DIAGRAM_ROUTES, ROUTES
from feyn2stoch.reports.blocks import (
    Block,
    Fields,
    Heading,
    Math,
    Paragraph,
    Phrase,
    Phrases,
    Table,
    joined,
)
from feyn2stoch.reports.outlines import phrases
from feyn2stoch.reports.outlines.phrases import value
from feyn2stoch.simulation.results import Simulation

if TYPE_CHECKING:
    from sympy import Expr

_HEADERS = {route: route.replace("feynman", "Feynman") for route in ROUTES}


def outline(result: Series | Simulation) -> Iterator[Block]:
    series = result if isinstance(result, Series) else result.series
    yield Heading("report", series.quantity, [series.description])
    yield from _body(series)
    if isinstance(result, Simulation):
        yield from _simulation(result)


def _body(series: Series) -> Iterator[Block]:
    names = coupling_names(series)
    ran = [
        route for route in ROUTES if any(getattr(term, route) is not None for term in series.terms)
    ]
    rows = [
        [phrases.couplings(term.content, names), *(_cell(term, route) for route in ran)]
        for term in series.terms
    ]
    yield Table(["term", *(_HEADERS[route] for route in ran)], rows, "l" + "r" * len(ran))
    for term in series.terms:
        if term.diagrams or term.trees:
            details = [phrases.couplings(term.content, names)] if len(names) > 1 else []
            yield Heading("order", f"Order {term.order}", details)
        for part in term.diagrams or ():
            yield from _diagram_part(part)
        for tree in term.trees or ():
            yield Heading("item", "tree", [f"parents {' '.join(map(str, tree.parents)) or 'none'}"])
            yield Fields([("term", [tree.amplitude]), ("value", [value(tree.interpolation)])])
    if series.sums is not None:
        yield from _sums(series.sums)


def _cell(part: Term | DiagramPart, route: str) -> Phrase:
    """A fraction gets its decimals too where it is to be compared with a float."""
    found = getattr(part, route)
    shown = value(found, getattr(part, f"{route}_error", None))
    if isinstance(found, Fraction) and found.denominator > 1 and isinstance(part.stochastic, float):
        exact, rounded = phrases.number(found), phrases.decimal(found)
        return Math(f"{exact.text} ≈ {rounded.text}", rf"{exact.latex}\approx{rounded.latex}")
    return shown


def _diagram_part(part: DiagramPart) -> Iterator[Block]:
    diagram = part.diagram
    rows: list[tuple[Phrase, Phrases]] = [("edges", [phrases.edge_list(diagram.graph)])]
    rows += [
        (_HEADERS[route], [_cell(part, route)])
        for route in DIAGRAM_ROUTES
        if getattr(part, route) is not None
    ]
    for forest in part.forests:
        tree = joined((phrases.symbol(f"e{e + 1}") for e in forest.tree), " ")
        source = f" from {forest.count} forests like " if forest.count > 1 else " from the forest "
        rows.append(
            (
                "",
                [
                    value(forest.stochastic, forest.stochastic_error),
                    source,
                    *(tree or ["with no edge"]),
                ],
            )
        )
    title = diagram.name or ("map" if diagram.map else "graph")
    yield Heading("item", title, [f"multiplicity {diagram.multiplicity}"])
    yield Fields(rows)


def _rounded(total: Fraction | Expr | float) -> Phrase:
    return phrases.decimal(total) if isinstance(total, Fraction) else value(total)


def _sums(sums: Sums) -> Iterator[Block]:
    at = (
        f"g{valence if len(sums.coupling) > 1 else ''} = {float(g):g}"
        for valence, g in sums.coupling.items()
    )
    yield Heading("order", f"At {', '.join(at)}")
    headers: list[Phrase] = ["to order", "partial sum"]
    rows = [[str(order), _rounded(total)] for order, total in enumerate(sums.partial)]
    if sums.rest:
        headers += ["rest", "sum + rest"]
        for row, total, rest in zip(rows, sums.partial, sums.rest):
            row += [value(rest), value(total + rest)]
    yield Table(headers, rows, "r" * len(headers))
    limits = {"Borel–Padé": sums.borel_pade, "exact": sums.exact}
    if found := [(name, [value(limit)]) for name, limit in limits.items() if limit is not None]:
        yield Fields(found)


def _simulation(simulation: Simulation) -> Iterator[Block]:
    yield Heading("order", "From the Langevin equation")
    yield Fields([("mean", [phrases.measured(simulation.mean, simulation.error)])])
    run = f"{simulation.walkers} walkers with step {simulation.step:.2g}"
    yield Paragraph(
        [f"One standard error, from {run}. The step error is about {simulation.step_error:.1g}."],
        "aside",
    )
