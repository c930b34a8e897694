"""Run the routes, and gather what they give into the terms of a series."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import partial
from math import isfinite
from typing import Any, Generic, NamedTuple

from feyn2stoch.amplitudes.tree_formulas import interpolation_formula
from feyn2stoch.calculator import routes
from feyn2stoch.calculator.reach import Reach
from feyn2stoch.calculator.results import DiagramPart, ForestPart, Term, TreePart
from feyn2stoch.calculator.routes import Contribution
from feyn2stoch.diagrams.graphs.content import Content, by_valence, half_edges_of, order_of
from feyn2stoch.diagrams.trees.tree import Tree, recursive_trees
from feyn2stoch.integration.estimates import Sampled
from feyn2stoch.models.model import DIAGRAM_ROUTES, ROUTES, Model, Value
from feyn2stoch.models.problem import Problem
from feyn2stoch.models.values import Finished, Key, SampledFormula
from feyn2stoch.runtime.progress import tracked


class Piece(NamedTuple):
    """A coefficient of the couplings in `content`. `step` is its order, or its number of loops."""

    content: Content
    step: int
    value: Finished


def _add_to(sums: dict[Key, Value], key: Key, value: Value) -> None:
    sums[key] = sums[key] + value if key in sums else value


class Totals(Generic[Value]):
    """The sum of each route for each content, and with `by_diagram` the parts that made it."""

    def __init__(self, problem: Problem, reach: Reach, *, by_diagram: bool) -> None:
        self._problem, self._reach, self._by_diagram = problem, reach, by_diagram
        self._model: Model[Value] = problem.model
        self._sums: dict[tuple[str, Content], Value] = {}
        self._by_loops: dict[tuple[str, Content, int], Value] = {}
        self._diagrams: dict[Content, list[Contribution[Value]]] = defaultdict(list)
        self._trees: dict[Content, list[tuple[Tree, Value]]] = defaultdict(list)

    def run(self) -> None:
        problem, model = self._problem, self._model
        if "interpolation" in self._reach and not self._by_diagram:
            for content, value in routes.without_diagrams(problem, model.interpolation).items():
                self._add("interpolation", content, value)
        if "recursion" in self._reach:
            for content, value in routes.without_diagrams(problem, model.recursion).items():
                self._add("recursion", content, value)
        for order in problem.selection.orders:
            self._add_diagrams(order)
            if "interpolation" in self._reach and self._by_diagram:
                self._add_trees(order)
        parts = (found for diagrams in self._diagrams.values() for found in diagrams)
        wanted = [*self._sums.values(), *(v for found in parts for v in found.values.values())]
        model.prepare(wanted, problem.selection)

    def _add(self, route: str, content: Content, value: Value) -> None:
        _add_to(self._sums, (route, content), value)

    def _add_diagrams(self, order: int) -> None:
        ran = [route for route in DIAGRAM_ROUTES if order in self._reach.get(route, ())]
        for coefficient, selection in self._problem.selections() if ran else ():
            chosen = selection.of_order(order)
            for found in routes.contributions(
                self._model, chosen, ran, coefficient, parts=self._by_diagram
            ):
                for route, value in found.values.items():
                    self._add(route, found.content, value)
                    if self._problem.selection.filters.loops is not None:
                        _add_to(self._by_loops, (route, found.content, found.loops), value)
                if self._by_diagram:
                    self._diagrams[found.content].append(found)

    def _add_trees(self, order: int) -> None:
        for tree in recursive_trees(order, free_root=True):
            values = routes.without_diagrams(
                self._problem, partial(self._model.recursive_tree, tree)
            )
            for content, value in values.items():
                self._add("interpolation", content, value)
                self._trees[content].append((tree, value))

    def _contents(self) -> Iterator[Content]:
        """Those with more loops than were asked for are left out, since they are not 0."""
        selection = self._problem.selection
        loops = selection.filters.loops
        legs = min(self._problem.observable, default=0)
        for content in selection.contents():
            twice_fewest = half_edges_of(content) - 2 * order_of(content) + 2 - legs
            is_beyond = loops is not None and twice_fewest > 2 * loops[-1]
            if not is_beyond and (content or not self._problem.vacuum):
                yield content

    def _routes_of(self, content: Content) -> list[str]:
        return [route for route in ROUTES if order_of(content) in self._reach.get(route, ())]

    def terms(self) -> tuple[Term, ...]:
        return tuple(map(self._term, tracked("Terms", list(self._contents()))))

    def pieces(self, *, by_loops: bool) -> Iterator[Piece]:
        """What a sum adds up, each from the first route that ran."""
        if constant := self._problem.observable.get(0) if not self._problem.vacuum else None:
            yield Piece((), 0, constant)
        if by_loops:
            for (route, content, loops), value in self._by_loops.items():
                if route == self._routes_of(content)[0]:
                    yield Piece(content, loops, self._model.finish(value))
            return
        for content in self._contents():
            if (key := (self._routes_of(content)[0], content)) in self._sums:
                yield Piece(content, order_of(content), self._model.finish(self._sums[key]))

    def _term(self, content: Content) -> Term:
        order = order_of(content)
        ran = self._routes_of(content)
        fields = self._fields({route: self._sums.get((route, content)) for route in ran})
        if order == 0 and (constant := self._problem.observable.get(0)):
            fields = {route: value + constant for route, value in fields.items()}
        diagrams = trees = None
        if self._by_diagram and set(ran) & set(DIAGRAM_ROUTES):
            diagrams = tuple(map(self._diagram_part, self._diagrams[content]))
        if self._by_diagram and "interpolation" in ran:
            trees = tuple(
                TreePart(tree.parents, interpolation_formula(tree), self._model.finish(value))
                for tree, value in self._trees[content]
            )
        return Term(order, by_valence(content), **fields, diagrams=diagrams, trees=trees)

    def _diagram_part(self, found: Contribution[Value]) -> DiagramPart:
        assert found.diagram is not None
        forests = tuple(
            ForestPart(forest.tree, forest.noise, count, **self._fields({"stochastic": value}))
            for forest, count, value in found.forests
        )
        return DiagramPart(found.diagram, **self._fields(found.values), forests=forests)

    def _fields(self, values: Mapping[str, Value | None]) -> dict[str, Any]:
        """A field for each route, and another for its error if it sampled."""
        fields: dict[str, Finished] = {}
        for route, value in values.items():
            finished = Fraction(0) if value is None else self._model.finish(value)
            if isinstance(finished, float | complex) and not isfinite(abs(finished)):
                raise OverflowError
            if isinstance(finished, Sampled | SampledFormula):
                fields |= {route: finished.mean, f"{route}_error": finished.error}
            else:
                fields[route] = finished
        return fields
