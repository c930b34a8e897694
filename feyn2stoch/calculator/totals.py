"""Run the routes, and gather what they give into the terms of a series."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import cache, partial
from typing import Any, Generic, NamedTuple

from feyn2stoch.amplitudes.tree_formulas import interpolation_formula
from feyn2stoch.calculator import routes
from feyn2stoch.calculator.finishing import finished
from feyn2stoch.calculator.reach import Reach
from feyn2stoch.calculator.results import DiagramPart, ForestPart, Term, TreePart
from feyn2stoch.calculator.routes import Contribution
from feyn2stoch.choices.selection import Selection
from feyn2stoch.diagrams.graphs.content import Content, half_edges_of, order_of
from feyn2stoch.diagrams.trees.tree import Tree, recursive_trees
from feyn2stoch.integration.estimates import Sampled
from feyn2stoch.models.model import DIAGRAM_ROUTES, ROUTES, Model, Value
from feyn2stoch.models.problem import Problem, TermKey
from feyn2stoch.models.values import Exact, Finished, SampledFormula
from feyn2stoch.runtime.progress import tracked

Factors = Mapping[Exact, Fraction]
Sum = dict[Exact, Value]
"""Values that add up as they are, under each formula of the action that multiplies them."""


class Piece(NamedTuple):
    """A coefficient of the couplings in `powers`. `step` is its order, or its number of loops."""

    powers: tuple[tuple[Any, int], ...]
    step: int
    value: Finished


def _add_to(total: Sum[Value], value: Value, factors: Factors) -> Sum[Value]:
    for formula, number in factors.items():
        part = value if number == 1 else value * number
        total[formula] = total[formula] + part if formula in total else part
    return total


class Totals(Generic[Value]):
    """The sum of each route for each term, and with `by_diagram` the parts that made it."""

    def __init__(self, problem: Problem, reach: Reach, *, by_diagram: bool) -> None:
        self._problem, self._reach, self._by_diagram = problem, reach, by_diagram
        self._model: Model[Value] = problem.model
        self._shares = cache(problem.shares)
        self._sums: dict[tuple[str, TermKey], Sum[Value]] = defaultdict(dict)
        self._by_loops: dict[tuple[str, TermKey, int], Sum[Value]] = defaultdict(dict)
        self._diagrams: dict[TermKey, list[tuple[Contribution[Value], Factors]]] = defaultdict(list)
        self._trees: dict[TermKey, dict[Tree, Sum[Value]]] = defaultdict(dict)

    def run(self) -> None:
        problem, model = self._problem, self._model
        if "interpolation" in self._reach and not self._by_diagram:
            self._add_whole("interpolation", model.interpolation)
        if self._reach.get("recursion") and problem.selection.theory.responses:
            for key, value in model.whole_terms(problem, self._reach["recursion"]).items():
                self._sums["recursion", key][Fraction(1)] = value
        elif self._reach.get("recursion"):
            self._add_whole("recursion", model.recursion)
        for order in problem.selection.orders:
            self._add_diagrams(order)
            if "interpolation" in self._reach and self._by_diagram:
                for tree in recursive_trees(order, free_root=True):
                    self._add_whole("interpolation", partial(model.recursive_tree, tree), tree)
        wanted = [value for total in self._sums.values() for value in total.values()]
        parts = (found for diagrams in self._diagrams.values() for found, _ in diagrams)
        wanted += [value for found in parts for value in found.values.values()]
        model.prepare(wanted, problem.selection)

    def _add_whole(
        self,
        route: str,
        sums: Callable[[Selection], dict[Content, Value]],
        tree: Tree | None = None,
    ) -> None:
        """A route without diagrams gives the sum over each content."""
        for coefficient, selection in self._problem.selections():
            for content, value in sums(selection).items():
                value *= selection.rules.coefficient(content)
                for order in selection.orders_of(content):
                    for key, factors in self._shares(coefficient, content, order).items():
                        _add_to(self._sums[route, key], value, factors)
                        if tree is not None:
                            _add_to(self._trees[key].setdefault(tree, {}), value, factors)

    def _add_diagrams(self, order: int) -> None:
        ran = [route for route in DIAGRAM_ROUTES if order in self._reach.get(route, ())]
        for coefficient, selection in self._problem.selections() if ran else ():
            chosen = selection.of_order(order)
            for found in routes.contributions(self._model, chosen, ran, parts=self._by_diagram):
                if found.symbols is None:
                    shares = self._shares(coefficient, found.content, order)
                else:
                    shares = self._shares(coefficient * found.symbols, (), order)
                for key, factors in shares.items():
                    for route, value in found.values.items():
                        _add_to(self._sums[route, key], value, factors)
                        if selection.filters.loops is not None:
                            _add_to(self._by_loops[route, key, found.loops], value, factors)
                    if self._by_diagram:
                        self._diagrams[key].append((found, factors))

    def _keys(self) -> Iterator[TermKey]:
        """Those with more loops than were asked for are left out, since they are not 0."""
        problem, selection = self._problem, self._problem.selection
        if expansion := selection.expansion:
            first = (2 if expansion.by_loops else 1) if problem.vacuum else 0
            for order in (order for order in selection.orders if order >= first):
                yield from (TermKey(order, powers) for powers in expansion.monomials(order))
            return
        loops, legs = selection.filters.loops, min(map(len, problem.observable), default=0)
        for content in selection.contents():
            twice_fewest = half_edges_of(content) - 2 * order_of(content) + 2 - legs
            is_beyond = loops is not None and twice_fewest > 2 * loops[-1]
            if not is_beyond and (content or not problem.vacuum):
                yield problem.key_of(content)

    def _routes_of(self, key: TermKey) -> list[str]:
        return [route for route in ROUTES if key.order in self._reach.get(route, ())]

    @property
    def _constant(self) -> Exact:
        return (
            Fraction(0) if self._problem.vacuum else self._problem.observable.get((), Fraction(0))
        )

    def terms(self) -> tuple[Term, ...]:
        return tuple(map(self._term, tracked("Terms", list(self._keys()))))

    def pieces(self, *, by_loops: bool) -> Iterator[Piece]:
        """What a sum adds up, each from the first route that ran, or from the exact one."""
        if self._constant:
            yield Piece((), 0, self._constant)
        if by_loops:
            for (route, key, loops), total in self._by_loops.items():
                if route == self._routes_of(key)[0]:
                    yield Piece(key.powers, loops, finished(self._model, route, total))
            return
        for key in self._keys():
            ran = self._routes_of(key)
            if total := self._sums[route := "recursion" if "recursion" in ran else ran[0], key]:
                yield Piece(key.powers, key.order, finished(self._model, route, total))

    def _term(self, key: TermKey) -> Term:
        ran, expansion = self._routes_of(key), self._problem.selection.expansion
        sums = {route: self._sums[route, key] for route in ran}
        fields = self._fields(sums, Fraction(0) if key.order else self._constant)
        diagrams = trees = None
        if self._by_diagram and set(ran) & set(DIAGRAM_ROUTES):
            diagrams = tuple(self._diagram_part(*entry) for entry in self._diagrams[key])
        if self._by_diagram and "interpolation" in ran:
            trees = tuple(
                TreePart(
                    tree.parents,
                    interpolation_formula(tree),
                    **self._fields({"interpolation": total}),
                )
                for tree, total in self._trees[key].items()
            )
        loops = key.order if expansion and expansion.by_loops else None
        return Term(
            key.order, dict(key.powers), **fields, diagrams=diagrams, trees=trees, loops=loops
        )

    def _diagram_part(self, found: Contribution[Value], factors: Factors) -> DiagramPart:
        def fields(values: Mapping[str, Value]) -> dict[str, Any]:
            return self._fields({route: _add_to({}, v, factors) for route, v in values.items()})

        assert found.diagram is not None
        forests = tuple(
            ForestPart(forest.tree, forest.noise, count, **fields({"stochastic": value}))
            for forest, count, value in found.forests
        )
        return DiagramPart(found.diagram, **fields(found.values), forests=forests)

    def _fields(
        self, sums: Mapping[str, Sum[Value]], constant: Exact = Fraction(0)
    ) -> dict[str, Any]:
        """A field for each route, and another for its error if it sampled."""
        fields: dict[str, Finished] = {}
        for route, total in sums.items():
            found = finished(self._model, route, total, constant)
            if isinstance(found, Sampled | SampledFormula):
                fields |= {route: found.mean, f"{route}_error": found.error}
            else:
                fields[route] = found
        return fields
