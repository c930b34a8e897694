"""The routes to a series. The sum over diagrams is written once, for every model."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import product
from operator import add
from typing import Any, Generic

from feyn2stoch.choices.costs import genus_seconds, total_cost
from feyn2stoch.choices.job import Job
from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.forests.spanning import forest_classes, forests
from feyn2stoch.diagrams.graphs.content import Content
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.listings.decomposition import Split, split_size
from feyn2stoch.listings.diagram import Diagram, chosen_graphs, maps_of, rules_of, with_genus
from feyn2stoch.models.model import DIAGRAM_ROUTES, Model, Value
from feyn2stoch.models.problem import Problem
from feyn2stoch.runtime.progress import tracked


@dataclass(frozen=True)
class Contribution(Generic[Value]):
    """What one diagram adds to its term, by each route that ran, and by each class of forests."""

    content: Content
    loops: int
    values: dict[str, Value]
    diagram: Diagram | None = None
    forests: tuple[tuple[Forest, int, Value], ...] = ()
    symbols: Any = None
    """Their product, where the values hold the numbers of their vertices."""


def obstacle(problem: Problem, route: str) -> str | None:
    """Why a route cannot give this series, if it cannot."""
    selection, filters = problem.selection, problem.selection.filters
    if selection.theory.responses and route not in problem.model.routes:
        return (
            "is for --model point"
            if route == "recursion"
            else "is for an action, and an equation has none"
        )
    if reason := problem.model.obstacle(route):
        return reason
    if problem.vacuum and route in ("stochastic", "interpolation"):
        return "starts from the legs, and log Z has none"
    if problem.vacuum and problem.model.tells_maps_apart:
        return "sums over maps in this model, and a vacuum graph has none"
    if route in DIAGRAM_ROUTES:
        return None
    are_alike = problem.model.legs_alike and problem.dynamics.is_static
    has_cumulants = are_alike or problem.vacuum or bool(selection.theory.responses)
    counts_connected = route == "recursion" and has_cumulants
    unmet = {
        "--graph": selection.given is not None,
        "--content": selection.content is not None and bool(selection.theory.names),
        "--1pi": filters.one_pi,
        "--connected": filters.connected and not (counts_connected or problem.dynamics.response),
        "--wick-ordered": filters.no_self_loops,
        "--no-tadpoles": filters.no_tadpoles,
        "--filter": bool(filters.conditions),
        "--loops": filters.loops is not None,
        "--genus": selection.genus is not None,
    }
    return next(
        (f"has no diagrams to filter, so it cannot honour {name}" for name in unmet if unmet[name]),
        None,
    )


def diagram_seconds(model: Model[Value], selection: Job, route: str) -> tuple[float, float]:
    """Estimate the time that a diagram route takes on a selection, and its number of diagrams."""

    def seconds(graph: Graph) -> float:
        each = model.seconds(route, graph)
        if route == "stochastic" and not selection.theory.responses:
            each *= split_size(graph, Split(each=model.tells_maps_apart))[0]
        return each if selection.genus is None else each + genus_seconds(graph.kinds)

    return total_cost(selection, seconds, maps=model.tells_maps_apart)


def contributions(
    model: Model[Value],
    selection: Job,
    routes: list[str],
    *,
    parts: bool,
) -> Iterator[Contribution[Value]]:
    """Without `parts` the diagram and its forests stay behind, where the work ran."""
    work = partial(
        _evaluate,
        model=model,
        routes=routes,
        genus=selection.genus,
        parts=parts,
        is_wanted=partial(_is_of_order, selection.expansion, selection.orders[-1]),
    )
    done = selection.workers.map(work, chosen_graphs(selection, metered=False))
    for found in tracked(f"Graphs of order {selection.orders[-1]}", done):
        yield from found


def _is_of_order(expansion: Any, order: int, symbols: Any) -> bool:
    return symbols is None or expansion.by_loops or expansion.order_of(symbols) == order


def _evaluate(
    whole: Diagram,
    *,
    model: Model[Value],
    routes: list[str],
    genus: int | None,
    parts: bool,
    is_wanted: Callable[[Any], bool],
) -> list[Contribution[Value]]:
    graph, rules = whole.graph, rules_of(whole)
    classes: list[tuple[Forest, int]] = []
    if "stochastic" in routes and not rules.theory.responses:
        classes = (
            [(f, 1) for f in forests(graph)] if model.tells_maps_apart else forest_classes(graph)
        )
    diagrams = maps_of(whole, genus) if model.tells_maps_apart else with_genus(whole, genus)
    found = []
    for diagram, (symbols, part) in product(diagrams, model.by_coupling(graph)):
        if not is_wanted(symbols):
            continue
        weight, values, by_class = rules.coefficient(graph.kinds) * diagram.multiplicity, {}, []
        if "feynman" in routes:
            values["feynman"] = part.feynman(graph, diagram.map) * weight
        if rules.theory.responses:
            values["stochastic"] = part.of_a_diagram(graph) * weight
        if classes:
            each = tracked("Forests", part.stochastic([f for f, _ in classes], diagram.map))
            by_class = [(f, n, value * (weight * n)) for (f, n), value in zip(classes, each)]
            values["stochastic"] = reduce(add, (value for _, _, value in by_class))
        one = Contribution(graph.kinds, graph.loops, values, symbols=symbols)
        found.append(replace(one, diagram=diagram, forests=tuple(by_class)) if parts else one)
    return found
