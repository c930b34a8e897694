"""The routes to a series. The sum over diagrams is written once, for every model."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial, reduce
from math import inf
from operator import add
from statistics import fmean
from typing import Generic

from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.forests.spanning import forest_classes, forests
from feyn2stoch.diagrams.generator.sizes import estimate_graphs, most_maps, sample_graphs
from feyn2stoch.diagrams.graphs.content import Content, rotations
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.listings.decomposition import Split, split_size
from feyn2stoch.listings.diagram import Diagram, chosen_graphs, maps_of, rules_of, with_genus
from feyn2stoch.listings.estimates import genus_seconds
from feyn2stoch.listings.selection import Selection
from feyn2stoch.models.model import DIAGRAM_ROUTES, Model, Value
from feyn2stoch.models.problem import Problem
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.limits import as_size
from feyn2stoch.runtime.progress import tracked

_SAMPLES = 8  # graphs of a family, to judge the cost of one
_HOPELESS = 1e10  # so many graphs that the cost of one no longer matters
_LEAST_GRAPH_SECONDS = 1e-4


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


def diagram_seconds(model: Model[Value], selection: Selection, route: str) -> tuple[float, float]:
    """Estimate the time that a diagram route takes on a selection, and its number of diagrams."""
    if selection.orders[-1] > limits.LISTED_ORDER and selection.given is None:
        return 1e100, 1e100
    groups: list[tuple[float, float, list[Graph]]] = [
        (1, as_size(rotations(graph.content)), [graph]) for graph in selection.given_graphs
    ]
    for family in selection.families:
        if (graphs := estimate_graphs(family)) > _HOPELESS:
            return min(graphs, 1e100) * _LEAST_GRAPH_SECONDS, graphs
        maps = min(most_maps(family), graphs * as_size(rotations(family.content)))
        if graphs:
            groups.append((graphs, maps, sample_graphs(family, _SAMPLES)))
    seconds = count = 0.0
    for graphs, maps, samples in groups:
        split = Split(each=model.tells_maps_apart)
        each = [
            model.seconds(route, g) * (split_size(g, split)[0] if route == "stochastic" else 1)
            for g in samples
        ]
        if inf in each:
            return inf, graphs
        count += (items := maps if model.tells_maps_apart else graphs)
        seconds += items * fmean(each or [0])
        if selection.genus is not None and samples:
            seconds += graphs * genus_seconds(samples[0].content)
    return seconds, count


def contributions(
    model: Model[Value],
    selection: Selection,
    routes: list[str],
    coefficient: Fraction,
    *,
    parts: bool,
) -> Iterator[Contribution[Value]]:
    """Without `parts` the diagram and its forests stay behind, where the work ran."""
    work = partial(
        _evaluate,
        model=model,
        routes=routes,
        genus=selection.genus,
        coefficient=coefficient,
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
    coefficient: Fraction,
    parts: bool,
) -> list[Contribution[Value]]:
    graph = whole.graph
    coefficient *= rules_of(whole).coefficient(graph.content)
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
            found.append(Contribution(graph.content, graph.loops, values, diagram, tuple(by_class)))
        else:
            found.append(Contribution(graph.content, graph.loops, values))
    return found


def without_diagrams(
    problem: Problem, route: Callable[[Selection], dict[Content, Value]]
) -> dict[Content, Value]:
    """Give a model's own sums their signs, and add them up over the powers in the observable."""
    sums: dict[Content, Value] = {}
    for coefficient, selection in problem.selections():
        for content, value in route(selection).items():
            part = value * (coefficient * selection.rules.coefficient(content))
            sums[content] = sums[content] + part if content in sums else part
    return sums
