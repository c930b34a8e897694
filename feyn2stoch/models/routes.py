"""The routes to a series. The sum over diagrams is written once, for every model."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial, reduce
from itertools import groupby
from math import comb, inf
from operator import add
from statistics import fmean
from typing import Any

from feyn2stoch.diagrams.content import Content, rotations
from feyn2stoch.diagrams.forest import Forest
from feyn2stoch.diagrams.graph import Graph
from feyn2stoch.diagrams.sizes import estimate_graphs, most_maps, sample_graphs
from feyn2stoch.diagrams.spanning import forest_classes, forests
from feyn2stoch.diagrams.trees import Tree, recursive_trees
from feyn2stoch.listings.decomposition import Split, split_size
from feyn2stoch.listings.diagram import Diagram, chosen_graphs, maps_of, with_genus
from feyn2stoch.listings.estimates import genus_seconds
from feyn2stoch.listings.selection import Selection
from feyn2stoch.models import interpolation
from feyn2stoch.models.model import DIAGRAM_ROUTES, Model
from feyn2stoch.models.problem import Problem
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.limits import as_size

_TASK_SECONDS = 0.2


@dataclass(frozen=True)
class Contribution:
    """What one diagram adds to its term, by each route that ran, and by each class of forests."""

    content: Content
    values: dict[str, Any]
    diagram: Diagram | None = None
    forests: tuple[tuple[Forest, int, Any], ...] = ()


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
    counts_connected = route == "recursion" and (problem.model.legs_alike or problem.vacuum)
    unmet = {
        "--graph": selection.given is not None,
        "--1pi": filters.one_pi,
        "--connected": filters.connected and not counts_connected,
        "--wick-ordered": filters.no_self_loops,
        "--no-tadpoles": filters.no_tadpoles,
        "--loops": filters.loops is not None,
        "--genus": selection.genus is not None,
    }
    return next(
        (f"has no diagrams to filter, so it cannot honour {name}" for name in unmet if unmet[name]),
        None,
    )


def of_order(selection: Selection, order: int) -> Selection:
    given = selection.given and tuple(g for g in selection.given_graphs if g.order == order)
    return replace(selection, orders=range(order, order + 1), given=given)


def diagram_seconds(model: Model, selection: Selection, route: str) -> tuple[float, float]:
    """Estimate the time that a diagram route takes on a selection, and its number of diagrams."""
    if selection.orders[-1] > limits.LISTED_ORDER and selection.given is None:
        return 1e100, 1e100
    groups: list[tuple[float, float, list[Graph]]] = [
        (1, as_size(rotations(graph.content)), [graph]) for graph in selection.given_graphs
    ]
    for family in selection.families:
        if (graphs := estimate_graphs(family)) > 1e10:
            return min(graphs, 1e100) * 1e-4, graphs
        maps = min(most_maps(family), graphs * as_size(rotations(family.content)))
        groups += [(graphs, maps, sample_graphs(family, 8))] if graphs else []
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
        seconds += (
            graphs * genus_seconds(samples[0].content)
            if selection.genus is not None and samples
            else 0
        )
    return seconds, count


def contributions(
    model: Model, selection: Selection, routes: list[str], coefficient: Fraction, *, parts: bool
) -> Iterator[Contribution]:
    """Without `parts` the diagram and its forests stay behind, where the work ran."""
    batch = 1
    if selection.workers.parallel:
        seconds, count = diagram_seconds(model, selection, routes[-1])
        batch = int(max(1, min(_TASK_SECONDS * count / (seconds or 1), count / 16, 200)))
    work = partial(_evaluate, model, routes, selection.genus, coefficient, parts)
    for found in selection.workers.map(work, chosen_graphs(selection), batch=batch):
        yield from found


def _evaluate(
    model: Model,
    routes: list[str],
    genus: int | None,
    coefficient: Fraction,
    parts: bool,
    whole: Diagram,
) -> list[Contribution]:
    graph, found = whole.graph, []
    coefficient *= whole._rules.coefficient(graph.content)
    classes: list[tuple[Forest, int]] = []
    if "stochastic" in routes:
        classes = (
            [(f, 1) for f in forests(graph)] if model.tells_maps_apart else forest_classes(graph)
        )
    for diagram in (maps_of if model.tells_maps_apart else with_genus)(whole, genus):
        weight, values, by_class = coefficient * diagram.multiplicity, {}, []
        if "feynman" in routes:
            values["feynman"] = model.feynman(graph, diagram.map) * weight
        if classes:
            each = model.stochastic([forest for forest, _ in classes], diagram.map)
            by_class = [
                (forest, n, value * (weight * n)) for (forest, n), value in zip(classes, each)
            ]
            values["stochastic"] = reduce(add, (value for _, _, value in by_class))
        kept = (diagram, tuple(by_class)) if parts else (None, ())
        found.append(Contribution(graph.content, values, *kept))
    return found


def by_recursion(problem: Problem) -> Iterator[tuple[Content, Any]]:
    for coefficient, selection in problem.selections():
        for content, value in problem.model.recursion(selection).items():
            yield content, value * (coefficient * selection.rules.coefficient(content))


def by_interpolation(problem: Problem) -> Iterator[tuple[Content, Any]]:
    for coefficient, selection in problem.selections():
        valences, top = selection.valences, selection.orders[-1]
        steps = (
            comb(top + len(valences), top) * (selection.legs + top * valences[-1]) * len(valences)
        )
        seconds = as_size(steps) * 5e-6 * max(1, top / 50) ** 2
        limits.check_duration(seconds, "the interpolation", "a lower order", force=selection.force)
        for content, value in interpolation.summed_values(selection.legs, valences, top).items():
            yield content, value * (coefficient * selection.rules.coefficient(content))


def by_recursive_trees(problem: Problem, order: int) -> Iterator[tuple[Tree, Content, Any]]:
    """Section 6, tree by tree."""
    for tree in recursive_trees(order, free_root=True):
        found = [
            (content, value * (coefficient * selection.rules.coefficient(content)))
            for coefficient, selection in problem.selections()
            for content, value in interpolation.tree_values(
                tree, selection.legs, selection.valences
            ).items()
        ]
        for content, values in groupby(
            sorted(found, key=lambda entry: entry[0]), key=lambda entry: entry[0]
        ):
            yield tree, content, reduce(add, (value for _, value in values))
