"""`feyn2stoch series`: the routes side by side, with notes on what they left out."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Unpack

from feyn2stoch.listings.diagram import chosen_graphs
from feyn2stoch.models.model import DIAGRAM_ROUTES, ROUTES
from feyn2stoch.models.options import SeriesOptions, read_problem
from feyn2stoch.models.problem import Coupling, Problem
from feyn2stoch.models.reach import check_reach, default_reach
from feyn2stoch.models.results import Series, Term
from feyn2stoch.models.totals import computed_terms
from feyn2stoch.notation.numbers import split_list
from feyn2stoch.runtime.errors import InputError, choose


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
        reach = default_reach(problem, notes)
    else:
        names = [choose("--expansion", name, ROUTES) for name in split_list(expansion)]
        reach = {route: selection.orders for route in ROUTES if route in names}
    if not reach:
        raise InputError(f"--expansion needs one or more of: {', '.join(ROUTES)}.")
    check_reach(problem, reach, by_diagram)
    try:
        terms = computed_terms(problem, reach, by_diagram)
    except OverflowError:
        raise InputError("a value is beyond the range of floats. Choose other units.") from None
    notes += _remarks(problem, terms)
    sums = None
    if couplings is not None:
        from feyn2stoch.models.sums import summed

        sums = summed(problem, terms, couplings, "interpolation" in reach, notes)
    chosen = selection.describe(with_legs=set(problem.observable) == {selection.legs})
    description = f"{problem.model.description}; {chosen}"
    return Series(problem.quantity, description, terms, sums, tuple(notes), selection.valences)


def _remarks(problem: Problem, terms: tuple[Term, ...]) -> Iterator[str]:
    if caveat := problem.model.caveat():
        yield caveat
    for route in DIAGRAM_ROUTES:
        for term in terms:
            error = getattr(term, f"{route}_error")
            if error and error > problem.model.precision * abs(getattr(term, route)):
                yield f"The {route} route did not reach --precision at order {term.order}."
                break
    if problem.observable and all(term.value == 0 for term in terms):
        graphs = (diagram for _, part in problem.selections() for diagram in chosen_graphs(part))
        if next(graphs, None) is None:
            yield problem.selection.why_empty()
