"""How far each route to a series goes by default, and the refusal of one that goes too far."""

from __future__ import annotations

from math import factorial, inf

from feyn2stoch.calculator import routes
from feyn2stoch.listings.diagram import chosen_graphs
from feyn2stoch.models.model import DIAGRAM_ROUTES
from feyn2stoch.models.problem import Problem
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError

_QUICK_SECONDS = 3  # estimated, for one order of one route

_TREE_ORDER = 8  # the last with fewer recursive trees than the limit on rows
_ROWS_PER_DIAGRAM = 10

Reach = dict[str, range]
"""The orders that each route computes."""


def _measured_routes(problem: Problem) -> tuple[str, ...]:
    """Those whose cost is estimated here."""
    if not problem.selection.theory.responses:
        return DIAGRAM_ROUTES
    return problem.model.routes


def _seconds(problem: Problem, route: str, order: int) -> tuple[float, float]:
    if route == "recursion":
        return problem.model.recursion_seconds(problem, order), 0
    costs = [
        routes.diagram_seconds(problem.model, s.of_order(order), route)
        for _, s in problem.selections()
    ]
    return sum(seconds for seconds, _ in costs), sum(count for _, count in costs)


def default_reach(problem: Problem, notes: list[str]) -> Reach:
    """Two routes as far as they are quick. The recursion, or else the first, goes on.

    For an equation the recursion is one of the two, and the quicker one goes on.
    """
    orders, reach = problem.selection.orders, {}
    for route in _measured_routes(problem):
        if reason := routes.obstacle(problem, route):
            notes.append(f"The {route} route {reason}.")
        else:
            slow = (p for p in orders if _seconds(problem, route, p)[0] > _QUICK_SECONDS)
            reach[route] = range(orders.start, next(slow, orders.stop))
    if not reach:
        raise InputError(" ".join(notes).replace("The", "the", 1))
    if (reached := max(done.stop for done in reach.values())) < orders.stop:
        if problem.selection.theory.responses:
            reach[min(reach, key=lambda route: _seconds(problem, route, orders[-1]))] = orders
        elif routes.obstacle(problem, "recursion"):
            reach[next(iter(reach))] = orders
        else:
            reach["recursion"] = range(reached, orders.stop)
    for route in _measured_routes(problem):
        if route in reach and reach[route] != orders:
            order = reach[route].stop
            seconds, _ = _seconds(problem, route, order)
            note = f"The {route} route stops before order {order}, where it gets slow."
            if seconds < inf:
                wait = limits.duration(seconds / problem.selection.workers.jobs)
                note += f" --expansion {route} adds that order in {wait}."
            notes.append(note)
    return reach


def check_reach(problem: Problem, reach: Reach, by_diagram: bool) -> None:
    selection = problem.selection
    next(selection.contents(), None)  # too many are refused now, and not after the work
    for route, orders in reach.items():
        if reason := routes.obstacle(problem, route):
            raise InputError(f"the {route} route {reason}. Choose another --expansion.")
        lists_trees = route == "interpolation" and by_diagram
        if lists_trees and orders[-1] > _TREE_ORDER and not selection.force:
            raise InputError(
                f"--by-diagram would print {limits.about(factorial(orders[-1]))} recursive trees. "
                f"Use --order {_TREE_ORDER} or less, or --force."
            )
        for order in reversed(orders[-2:]) if route in _measured_routes(problem) else ():
            seconds, count = _seconds(problem, route, order)
            work = f"the {route} route at order {order}"
            if count > 1:
                work += f", with {limits.roughly(count)} diagrams,"
            if seconds == inf:
                raise InputError(
                    f"{work} needs tensors too large for memory. Use fewer sites or fields, or "
                    f"{selection.smaller()}."
                )
            ways = selection.smaller()
            if route != "recursion" and not routes.obstacle(problem, "recursion"):
                ways += ", only --expansion recursion"
            limits.check_duration(
                seconds / selection.workers.jobs, work, ways, force=selection.force
            )
            if by_diagram and count > limits.ROWS / _ROWS_PER_DIAGRAM and not selection.force:
                raise InputError(
                    f"--by-diagram would print {limits.roughly(count)} diagrams. Use "
                    f"{selection.smaller()}, or --force."
                )
    problem.model.check_graphs(d.graph for _, s in problem.selections() for d in chosen_graphs(s))
