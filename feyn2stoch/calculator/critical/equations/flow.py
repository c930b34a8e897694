"""The flow of an equation at one loop, in units in which ∫dᵈk/(2π)ᵈ k^{−d} is ∫dk/k."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement, product
from math import floor
from typing import NamedTuple

import sympy
from sympy import Expr, Matrix

from feyn2stoch.calculator.critical.equations.conditions import FlowConditions
from feyn2stoch.calculator.critical.equations.counting import Scaling
from feyn2stoch.calculator.critical.equations.couplings import CoupledAction, families
from feyn2stoch.calculator.critical.equations.lacking import check_closure, spelled
from feyn2stoch.calculator.critical.equations.one_loop import OneLoop
from feyn2stoch.calculator.critical.equations.terms import ResponseAction, ResponseTerm
from feyn2stoch.calculator.critical.equations.waves import VertexParts, parts_of
from feyn2stoch.diagrams.graphs.content import Kind
from feyn2stoch.runtime.progress import tracked
from feyn2stoch.theory.shapes import STIFF

_MORE_LEGS = 2  # than the largest vertex has. Terms with up to so many are looked for.


class NoFlow(Exception):
    """It says why the equation has only its power counting."""


class OneLoopFlow(NamedTuple):
    """The unknowns of the `conditions` are ε × `tree` + `loop`.

    `masses` is the matrix of 1/ν, less its value `mass_dimension` at ε = 0, and less the part that
    comes from the unknowns. It acts on the `mass_kinds`, of which the first are the `equal_masses`.
    """

    coupled: CoupledAction
    conditions: FlowConditions
    tree: Sequence[Expr]
    loop: Sequence[Expr]
    mass_dimension: int
    mass_kinds: Sequence[Kind]
    equal_masses: int
    masses: Matrix
    notes: Sequence[str]


def one_loop_flow(scaling: Scaling) -> OneLoopFlow:
    """In the first family of couplings that holds it."""
    _check_rates(scaling)
    for coupled in families(scaling.action):
        action, loops = coupled.action, OneLoop(coupled.action, scaling)
        if not loops.has_a_stationary_state():
            raise NoFlow("Some waves are not damped at all, so there is only the power counting.")
        added: VertexParts = {}
        for kind in tracked("One loop", list(divergent_kinds(action, scaling))):
            added |= loops.added_to(kind, floor(scaling.degree(kind)))
        if any(any(part.frequencies) for part in added):
            raise NoFlow("The loop makes new terms with a time derivative, so this is no flow.")
        marginal = {p: c for p, c in added.items() if p.order == scaling.degree(p.kind)}
        check_closure(action, marginal)
        conditions = FlowConditions(coupled)
        tree, loop = conditions.without_loops(), conditions.solved(marginal)
        if tree is not None and loop is not None:
            relevant = {part: c for part, c in added.items() if part not in marginal}
            notes = [*coupled.notes, *_on_relevant_terms(action, relevant)]
            return OneLoopFlow(coupled, conditions, tree, loop, *_masses(action, scaling), notes)
    raise NoFlow("A rescaling of the fields changes each vertex alone, so no loop can be formed.")


def _check_rates(scaling: Scaling) -> None:
    for number, field in enumerate(scaling.action.fields):
        if not scaling.action.rates(number):
            raise NoFlow(
                f"The equation of {field} has no marginal term that is linear in {field}, so it "
                f"does not relax with z = {scaling.z}. Its loops are no powers of k, and there is "
                "only the power counting."
            )


def divergent_kinds(action: ResponseAction, scaling: Scaling) -> Iterator[Kind]:
    """Those whose degree leaves room for the derivatives that each leg must bear."""
    least = {a: _least_derivatives(a, action) for a in range(2 * action.size)}
    fields = [a for a, count in least.items() if count is not None]
    most = max(len(term.kind) for term in action.terms) + _MORE_LEGS
    for legs in range(2, most + 1):
        for kind in combinations_with_replacement(fields, legs):
            if action.equations_of(kind) and scaling.degree(kind) >= sum(
                least[a] or 0 for a in kind
            ):
                yield kind


def _least_derivatives(field: int, action: ResponseAction) -> int | None:
    """The power of its momentum that all the vertices have. It is None if none has the field."""
    vertices = parts_of([t for t in action.terms if len(t.kind) > 2 and field in t.kind], field)
    return min((part.power_of_the_first for part in vertices), default=None)


def _on_relevant_terms(action: ResponseAction, relevant: VertexParts) -> Iterator[str]:
    """Masses go without saying."""
    others = {
        part: value
        for part, value in relevant.items()
        if len(part.kind) > 2
        or part.kind[0] >= action.size
        or part.order > action.least_order(part.kind[1] - action.size)
    }
    if others:
        terms = ", ".join(spelled(action._replace(terms=[]), others))
        yield f"The flow also makes terms that are relevant, and these are tuned to 0: {terms}."


def mass_term(kind: Kind, order: int, action: ResponseAction) -> ResponseTerm:
    """x̃ (−∇²)ⁿ x, times a further field that stands for the mass."""
    shapes = {STIFF * (order // 2): sympy.S.NegativeOne ** (order // 2)}
    return ResponseTerm(sympy.S.One, sympy.S.One, (*kind, 2 * action.size), order, shapes)


def _masses(action: ResponseAction, scaling: Scaling) -> tuple[int, list[Kind], int, Matrix]:
    """The most relevant ones. A field that stands only under derivatives has none."""
    dimensions = {
        (a, a + action.size): scaling.z - action.least_order(a)
        for a in range(action.size)
        if not _least_derivatives(a, action)
    }
    dimension = max([0, *dimensions.values()])
    kinds: list[Kind] = [kind for kind, own in dimensions.items() if own == dimension > 0]
    equal, entries = len(kinds), {}
    pairs = product(range(action.size), range(action.size, 2 * action.size))
    orders = {kind: scaling.degree(kind) - dimension for kind in pairs}
    even: dict[Kind, int] = {
        kind: int(order) for kind, order in orders.items() if order >= 0 and order % 2 == 0
    }
    for column, kind in enumerate(kinds):  # the list grows as the flow makes other masses
        mass = mass_term(kind, even[kind], action)
        loops = OneLoop(action._replace(terms=[*action.terms, mass]), scaling)
        for made, order in even.items():
            for part, value in loops.added_to((*made, mass.kind[-1]), order).items():
                if part.order == order and not any(part.frequencies):
                    kinds += [] if made in kinds else [made]
                    entries[kinds.index(made), column] = value
    matrix = Matrix(len(kinds), len(kinds), lambda i, j: entries.get((i, j), 0))
    return dimension, kinds, equal, matrix
