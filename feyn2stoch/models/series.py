"""`feyn2stoch series`: choose how far each route goes, run them, and put them side by side."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from math import factorial, inf, isfinite
from typing import Any, Unpack

from feyn2stoch.amplitudes.tree_formulas import interpolation_formula
from feyn2stoch.diagrams.content import Content, order_of
from feyn2stoch.listings.diagram import chosen_graphs
from feyn2stoch.models import routes
from feyn2stoch.models.model import ROUTES, Model
from feyn2stoch.models.options import SeriesOptions, read_problem
from feyn2stoch.models.problem import Coupling, Problem
from feyn2stoch.models.results import DiagramPart, ForestPart, Series, Term, TreePart
from feyn2stoch.models.values import Sampled
from feyn2stoch.notation.numbers import split_list
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, choose

_QUICK_SECONDS = 20  # estimated, for one order of one route
_QUICK_BESIDE_RECURSION = 5

_DIAGRAM_ROUTES = ("feynman", "stochastic")
_TREE_ORDER = 8

Reach = dict[str, range]
"""The orders that each route computes."""


def series(
    *,
    expansion: str | Iterable[str] | None = None,
    by_diagram: bool = False,
    coupling: Coupling | None = None,
    **options: Unpack[SeriesOptions],
) -> Series:
    """Compute a perturbation series, by each route on its own.

    >>> [(int(term.feynman), int(term.stochastic)) for term in series(order=2).terms]
    [(1, 1), (-3, -3), (24, 24)]
    """
    return solve(read_problem(options), expansion, by_diagram=by_diagram, coupling=coupling)


def solve(
    problem: Problem,
    expansion: str | Iterable[str] | None,
    *,
    by_diagram: bool = False,
    coupling: Coupling | None = None,
) -> Series:
    selection = problem.selection
    couplings = None if coupling is None else problem.couplings(coupling)
    merged = problem.model.legs_alike and (
        selection.unlabeled_legs or not (by_diagram or selection.given)
    )
    problem = replace(problem, selection=replace(selection, unlabeled_legs=merged))
    notes: list[str] = []
    if expansion is None:
        reach = _default_reach(problem, notes)
    else:
        names = [choose("--expansion", name, ROUTES) for name in split_list(expansion)]
        reach = {route: selection.orders for route in ROUTES if route in names}
    if not reach:
        raise InputError(f"--expansion needs one or more of: {', '.join(ROUTES)}.")
    _check_reach(problem, reach, by_diagram)
    try:
        terms = _terms(problem, reach, by_diagram)
    except OverflowError:
        raise InputError("a value is beyond the range of floats. Choose other units.") from None
    notes += [caveat] if (caveat := problem.model.caveat()) else []
    for route in _DIAGRAM_ROUTES:
        sampled = ((t.order, getattr(t, route), getattr(t, f"{route}_error")) for t in terms)
        if rough := [
            p for p, mean, error in sampled if error and error > problem.model.precision * abs(mean)
        ]:
            notes.append(
                f"The {route} route did not reach --precision at order {rough[0]}. Its error "
                "is as shown."
            )
    if all(term.value == 0 for term in terms) and problem.observable:
        graphs = (diagram for _, part in problem.selections() for diagram in chosen_graphs(part))
        notes += [selection.why_empty()] if next(graphs, None) is None else []
    sums = None
    if couplings is not None:
        from feyn2stoch.models.sums import summed

        sums = summed(problem, terms, couplings, "interpolation" in reach, notes)
    description = f"{problem.model.description}; {selection.describe()}"
    if set(problem.observable) != {selection.legs}:
        description = description.replace(", 2 legs", "")
    return Series(problem.quantity, description, terms, sums, tuple(notes), selection.valences)


def _seconds(problem: Problem, route: str, order: int) -> tuple[float, float]:
    costs = [
        routes.diagram_seconds(problem.model, routes.of_order(s, order), route)
        for _, s in problem.selections()
    ]
    return sum(seconds for seconds, _ in costs), sum(count for _, count in costs)


def _default_reach(problem: Problem, notes: list[str]) -> Reach:
    """Both diagram routes as far as they are quick. The recursion, or else the first, goes on."""
    orders, reach = problem.selection.orders, {}
    quick = _QUICK_SECONDS if routes.obstacle(problem, "recursion") else _QUICK_BESIDE_RECURSION
    for route in _DIAGRAM_ROUTES:
        if reason := routes.obstacle(problem, route):
            notes.append(f"The {route} route {reason}.")
        else:
            slow = (p for p in orders if _seconds(problem, route, p)[0] > quick)
            reach[route] = range(orders.start, next(slow, orders.stop))
    if not reach:
        raise InputError(" ".join(notes).replace("The", "the", 1))
    if (reached := max(done.stop for done in reach.values())) < orders.stop:
        if routes.obstacle(problem, "recursion"):
            reach[next(iter(reach))] = orders
        else:
            reach["recursion"] = range(reached, orders.stop)
    for route in _DIAGRAM_ROUTES:
        if route in reach and reach[route] != orders:
            notes.append(
                f"The {route} route stops before order {reach[route].stop}, where it gets slow. "
                f"--expansion {route} takes it further."
            )
    return reach


def _check_reach(problem: Problem, reach: Reach, by_diagram: bool) -> None:
    selection = problem.selection
    for route, orders in reach.items():
        if reason := routes.obstacle(problem, route):
            raise InputError(f"the {route} route {reason}. Choose another --expansion.")
        if (
            route == "interpolation"
            and by_diagram
            and orders[-1] > _TREE_ORDER
            and not selection.force
        ):
            raise InputError(
                f"--by-diagram would print {limits.about(factorial(orders[-1]))} recursive trees. "
                f"Use --order {_TREE_ORDER} or less, or --force."
            )
        for order in reversed(orders[-2:]) if route in _DIAGRAM_ROUTES else ():
            seconds, count = _seconds(problem, route, order)
            work = f"the {route} route at order {order}"
            work += f", with about {limits.about(count)} diagrams," * (count > 1)
            if seconds == inf:
                raise InputError(
                    f"{work} needs tensors too large for memory. Use fewer sites or a lower order."
                )
            ways = (
                "a lower order"
                if routes.obstacle(problem, "recursion")
                else "--expansion recursion"
            )
            limits.check_duration(
                seconds / selection.workers.jobs, work, ways, force=selection.force
            )
            if by_diagram and count > limits.ROWS / 10 and not selection.force:
                raise InputError(
                    f"--by-diagram would print about {limits.about(count)} diagrams. Use a "
                    "lower order, or --force."
                )
    problem.model.check_graphs(d.graph for _, s in problem.selections() for d in chosen_graphs(s))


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

    def add_diagram(self, found: routes.Contribution, *, keep: bool) -> None:
        values = {} if found.feynman is None else {"feynman": found.feynman}
        if found.forests:
            first, *others = (value for _, _, value in found.forests)
            values["stochastic"] = sum(others, first)
        content = found.diagram.graph.content
        for route, value in values.items():
            self.add(route, content, value)
        if keep:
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


def _terms(problem: Problem, reach: Reach, by_diagram: bool) -> tuple[Term, ...]:
    model, selection = problem.model, problem.selection
    totals = _Totals(model)
    if "interpolation" in reach and not by_diagram:
        for content, value in routes.by_interpolation(problem):
            totals.add("interpolation", content, value)
    if "recursion" in reach:
        for content, value in routes.by_recursion(problem):
            totals.add("recursion", content, value)
    for order in selection.orders:
        if ran := [route for route in _DIAGRAM_ROUTES if order in reach.get(route, ())]:
            for coefficient, part in problem.selections():
                for found in routes.contributions(
                    model, routes.of_order(part, order), ran, coefficient
                ):
                    totals.add_diagram(found, keep=by_diagram)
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
                if by_diagram and set(ran) & set(_DIAGRAM_ROUTES)
                else None
            )
            trees = tuple(totals.trees[content]) if by_diagram and "interpolation" in ran else None
            terms.append(Term(order, dict(content), **fields, diagrams=diagrams, trees=trees))
    return tuple(terms)
