"""The checks of an equation: its diagrams against mated trees, and against its generator."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from math import factorial, prod
from random import Random
from typing import Any

import sympy

from feyn2stoch.calculator import routes
from feyn2stoch.calculator.series import solve
from feyn2stoch.checks.comparisons import Verdict
from feyn2stoch.choices.expansion import Expansion
from feyn2stoch.choices.job import Job
from feyn2stoch.diagrams.forests.growing import grown_and_mated
from feyn2stoch.diagrams.graphs.content import order_of, rotations
from feyn2stoch.diagrams.graphs.symmetry import canonical_form, canonical_key
from feyn2stoch.listings.diagram import chosen_graphs
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.point.options import of_equations
from feyn2stoch.notation.graphs.edge_lists import write_edges
from feyn2stoch.theory.equations import Equations

_DRAWS = 20  # of values for the symbols, until the free part is stable
_TOLERANCE = 1e-9
_MOST_SECONDS = 20  # of one recursion


def mating(selection: Job, seed: int) -> Iterator[Verdict]:
    """Trees whose leaves are mated in every way give each diagram, with its weight."""
    selection, theory = replace(selection, unlabeled_legs=False), selection.theory
    listed = {canonical_key(diagram.graph): diagram for diagram in chosen_graphs(selection)}
    contents = set(selection.contents())
    found, examples = Counter[Any](), {}
    for graph in grown_and_mated(
        theory, selection.leg_fields, max(map(order_of, contents), default=0)
    ):
        if graph.kinds in contents and selection.filters.keep(graph):
            found[key := canonical_key(graph)] += 1
            examples[key] = graph
    for key in listed.keys() | (found.keys() if selection.given is None else set()):
        graph = listed[key].graph if key in listed else canonical_form(examples[key])
        ways = prod(
            factorial(n) ** count for kind, count in graph.kinds for n in Counter(kind).values()
        )
        two_alike = prod(2**count for kind, count in graph.kinds if kind[-2:].count(kind[-1]) > 1)
        mated = Fraction(found[key] * rotations(graph.kinds) * two_alike, ways)
        weight = listed[key].weight if key in listed else 0
        problem = f"{write_edges(graph)}: its weight is {weight}, and mated trees give {mated}"
        yield None if weight == mated else problem


def series(selection: Job, seed: int) -> Iterator[Verdict]:
    """At a point the diagrams and the recursion agree: at equal times, in time and in frequency."""
    assert isinstance(selection.rules.action, Equations)
    equations, legs = _with_numbers(selection.rules.action.at_a_point(), seed), selection.leg_fields
    if equations is None or not selection.theory.responses.isdisjoint(legs):
        return
    rules = replace(selection.rules, action=equations, theory=equations.theory)
    job = replace(selection, theory=equations.theory, rules=rules, expansion=Expansion(equations))
    questions = [(job, Dynamics())]
    if len(legs) == 2:
        connected = replace(job, filters=replace(job.filters, connected=True))
        forced = connected.with_legs((legs[0], equations.theory.partner(legs[1])))
        questions += [
            (connected, Dynamics(frequency=Fraction(2, 3))),
            (forced, Dynamics(frequency=Fraction(2, 3), response=True)),
            (job, Dynamics((Fraction(1, 2), Fraction(0)))),
        ]
    for asked, dynamics in questions:
        problem, both = of_equations(asked, "", dynamics), ["stochastic", "recursion"]
        if any(routes.obstacle(problem, route) for route in both):
            continue
        if problem.model.recursion_seconds(problem, asked.orders[-1]) > _MOST_SECONDS:
            continue
        for term in solve(problem, both).terms:
            found, exact = (complex(sympy.N(getattr(term, route), 20)) for route in both)
            error = _TOLERANCE * abs(exact) + 3 * float(term.stochastic_error or 0)
            where = f"order {term.order}{dynamics.describe()}{', response' * dynamics.response}"
            yield (
                None
                if abs(found - exact) <= error
                else f"{where}: stochastic {found}, recursion {exact}"
            )


def _with_numbers(equations: Equations, seed: int) -> Equations | None:
    """Random ones for its symbols, with which it is stable."""
    random = Random(seed)
    forces = sympy.Matrix(equations.system.forces)
    for _ in range(_DRAWS):
        symbols = sorted({*equations.parameters, *forces.free_symbols}, key=str)
        values = {symbol: sympy.Rational(random.randint(2, 30), 7) for symbol in symbols}

        def filled(table: dict[Any, Any]) -> dict[Any, Any]:
            return {key: c.xreplace(values) for key, c in table.items()}  # noqa: B023

        found = replace(
            equations,
            vertices=filled(equations.vertices),
            free={line: filled(shapes) for line, shapes in equations.free.items()},
            about=equations.about and filled(equations.about),
            system=equations.system._replace(forces=forces.xreplace(values).tolist()),
        )
        if not found.why_not_stable():
            return found
    return None
