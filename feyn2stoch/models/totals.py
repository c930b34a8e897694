"""Run the routes, and gather what they give into the terms of a series."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from math import isfinite
from typing import Any

from feyn2stoch.amplitudes.tree_formulas import interpolation_formula
from feyn2stoch.diagrams.content import Content, order_of
from feyn2stoch.models import routes
from feyn2stoch.models.model import DIAGRAM_ROUTES, Model
from feyn2stoch.models.problem import Problem
from feyn2stoch.models.reach import Reach
from feyn2stoch.models.results import DiagramPart, ForestPart, Term, TreePart
from feyn2stoch.models.values import Sampled


class _Totals:
    """The running sum of each route for each content, and the parts that made it."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._sums: dict[tuple[str, Content], Any] = {}
        self.diagrams: dict[Content, list[DiagramPart]] = defaultdict(list)
        self.trees: dict[Content, list[TreePart]] = defaultdict(list)

    def add(self, route: str, content: Content, value: Any) -> None:
        known = self._sums.get((route, content))
        self._sums[route, content] = value if known is None else known + value

    def add_diagram(self, found: routes.Contribution) -> None:
        content, values = found.content, found.values
        for route, value in values.items():
            self.add(route, content, value)
        if found.diagram is not None:
            forests = tuple(
                ForestPart(f.tree, f.noise, n, **self._fields({"stochastic": v}))
                for f, n, v in found.forests
            )
            self.diagrams[content].append(
                DiagramPart(found.diagram, **self._fields(values), forests=forests)
            )

    def _fields(self, values: dict[str, Any]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for route, value in values.items():
            if isinstance(value, float) and not isfinite(value):
                raise OverflowError
            if isinstance(value, Sampled):
                fields |= {route: value.mean, f"{route}_error": value.error}
            else:
                fields[route] = Fraction(0) if value is None else self._model.finish(value)
        return fields

    def fields(self, content: Content, ran: Iterable[str]) -> dict[str, Any]:
        return self._fields({route: self._sums.get((route, content)) for route in ran})


def computed_terms(problem: Problem, reach: Reach, by_diagram: bool) -> tuple[Term, ...]:
    model, selection = problem.model, problem.selection
    totals = _Totals(model)
    if "interpolation" in reach and not by_diagram:
        for content, value in routes.by_interpolation(problem):
            totals.add("interpolation", content, value)
    if "recursion" in reach:
        for content, value in routes.by_recursion(problem):
            totals.add("recursion", content, value)
    for order in selection.orders:
        if ran := [route for route in DIAGRAM_ROUTES if order in reach.get(route, ())]:
            for coefficient, part in problem.selections():
                for found in routes.contributions(
                    model, routes.of_order(part, order), ran, coefficient, parts=by_diagram
                ):
                    totals.add_diagram(found)
        if by_diagram and "interpolation" in reach:
            for tree, content, value in routes.by_recursive_trees(problem, order):
                totals.add("interpolation", content, value)
                totals.trees[content].append(
                    TreePart(tree.parents, interpolation_formula(tree), model.finish(value))
                )
    terms = []
    for content in selection.contents():
        order = order_of(content)
        ran = [route for route in reach if order in reach[route]]
        fields = totals.fields(content, ran)
        if not (order or problem.vacuum) and (constant := problem.observable.get(0)):
            fields = {route: value + constant for route, value in fields.items()}
        if order or not problem.vacuum:
            diagrams = (
                tuple(totals.diagrams[content])
                if by_diagram and set(ran) & set(DIAGRAM_ROUTES)
                else None
            )
            trees = tuple(totals.trees[content]) if by_diagram and "interpolation" in ran else None
            terms.append(Term(order, dict(content), **fields, diagrams=diagrams, trees=trees))
    return tuple(terms)
