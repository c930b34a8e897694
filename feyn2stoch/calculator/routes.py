"""The routes to a series. The sum over diagrams is written once, for every model."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial, reduce
from operator import add
from typing import Generic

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


def obstacle(problem: Problem, route: str) -> str | None:
    """Why a route cannot give this series, if it cannot."""
    selection, filters = problem.selection, problem.selection.filters
    if reason := problem.model.obstacle(route):
        return reason
    if problem.vacuum and route in ("stochastic", "interpolation"):
        return "starts from the legs, and log Z has none"
    if problem.vacuum and problem.model.tells_maps_apart:
        return "sums over maps for a kernel that is not symmetric, and a vacuum graph has none"
    if route in DIAGRAM_ROUTES:
        return None
    are_alike = problem.model.legs_alike and problem.dynamics.is_static
    counts_connected = route == "recursion" and (are_alike or problem.vacuum)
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
        if route == "stochastic":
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
    )
    done = selection.workers.map(work, chosen_graphs(selection, metered=False))
    for found in tracked(f"Graphs of order {selection.orders[-1]}", done):
        yield from found


def _evaluate(
    whole: Diagram,
    *,
    model: Model[Value],
    routes: list[str],
    genus: int | None,
    parts: bool,
) -> list[Contribution[Value]]:
    graph = whole.graph
    coefficient = rules_of(whole).coefficient(graph.kinds)
    classes: list[tuple[Forest, int]] = []
    if model.tells_maps_apart:
        diagrams = maps_of(whole, genus)
        if "stochastic" in routes:
            classes = [(forest, 1) for forest in forests(graph)]
    else:
        diagrams = with_genus(whole, genus)
        if "stochastic" in routes:
            classes = forest_classes(graph)
    found = []
    for diagram in diagrams:
        weight, values, by_class = coefficient * diagram.multiplicity, {}, []
        if "feynman" in routes:
            values["feynman"] = model.feynman(graph, diagram.map) * weight
        if classes:
            each = tracked(
                "Forests", model.stochastic([forest for forest, _ in classes], diagram.map)
            )
            by_class = [
                (forest, n, value * (weight * n)) for (forest, n), value in zip(classes, each)
            ]
            values["stochastic"] = reduce(add, (value for _, _, value in by_class))
        if parts:
            found.append(Contribution(graph.kinds, graph.loops, values, diagram, tuple(by_class)))
        else:
            found.append(Contribution(graph.kinds, graph.loops, values))
    return found
