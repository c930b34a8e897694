"""Name the terms that a loop makes, as a user would type them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import groupby, product

import sympy
from sympy import Expr, Symbol
from sympy.utilities.iterables import multiset_partitions

from feyn2stoch.calculator.critical.betas import any_values
from feyn2stoch.calculator.critical.equations.terms import ResponseAction, terms_of
from feyn2stoch.calculator.critical.equations.waves import VertexParts, operator_table
from feyn2stoch.diagrams.graphs.content import Kind
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.theory.derivatives import DOT, LAPLACIAN, written

_MOST_NAMED = 8


def check_closure(action: ResponseAction, marginal: VertexParts) -> None:
    if lacking := list(spelled(action, marginal)):
        more = f", and {len(lacking) - _MOST_NAMED} more" if lacking[_MOST_NAMED:] else ""
        raise InputError(
            "the flow makes marginal terms that are left out. Add them, each with a coupling of "
            f"its own: {'; '.join(lacking[:_MOST_NAMED])}{more}."
        )


def spelled(action: ResponseAction, made: VertexParts) -> Iterator[str]:
    """The simplest terms that it takes to write what is `made`, besides those of the action."""
    symbols = sorted(sympy.Tuple(*made.values()).free_symbols, key=str)
    values = any_values(symbols)
    for (kind, order), parts in groupby(sorted(made), key=lambda part: (part.kind, part.order)):
        wanted = {part: made[part].xreplace(values) for part in parts}
        terms = [term for term in action.terms if (term.kind, term.order) == (kind, order)]
        typed = len(terms)
        if typed and typed not in operator_table(terms, wanted).to_DM().rref()[1]:
            continue
        names = _candidates(action, kind, order)
        terms += [term for operator in names for term in terms_of(operator, action.variables)]
        table, pivots = operator_table(terms, wanted).to_DM().rref()
        for place, share in zip(pivots, table.to_Matrix()[:, -1]):
            if place == len(terms):
                fields = " ".join(str(action.variables[a]) for a in kind)
                yield f"a term in {fields} with {order} derivatives"
            elif place >= typed and share:
                yield names[terms[place].operator]


def _candidates(action: ResponseAction, kind: Kind, order: int) -> dict[Expr, str]:
    """Each operator, with what to tell of it."""
    fields = [action.variables[a] for a in kind]
    equations = [action.fields[a] for a in action.equations_of(kind)]
    if len(equations) == 1:
        drifts = _operators(tuple(fields[:-1]), order)
        return {fields[-1] * x: f'"{written(x)}" in the equation of {equations[0]}' for x in drifts}
    whose = " and ".join(map(str, dict.fromkeys(equations)))
    noises = _operators(tuple(fields), order)
    return {x: f"a noise of {whose} that gives {written(x)} in the response action" for x in noises}


@cache
def _operators(fields: tuple[Symbol, ...], order: int) -> list[Expr]:
    """All that laplacian, grad and products make of these fields. The shortest come first."""
    if order <= 0:
        return [sympy.Mul(*fields)] if order == 0 else []
    found = [LAPLACIAN(inner) for inner in _operators(fields, order - 2)]
    for first, second in multiset_partitions(list(fields), 2):
        for own in range(0, order + 1, 2):
            some = _operators(tuple(first), own)
            found += [a * b for a, b in product(some, _operators(tuple(second), order - own))]
            pairs = product(some, _operators(tuple(second), order - own - 2))
            found += [DOT(*sorted(pair, key=str)) for pair in pairs]
    return sorted(set(found), key=lambda operator: (len(written(operator)), str(operator)))
