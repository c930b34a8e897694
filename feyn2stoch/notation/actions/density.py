"""Formulas in a user's fields, with their conjugates and their gradients."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from math import comb, prod

import sympy
from sympy import Expr, Symbol

from feyn2stoch.diagrams.graphs.content import Kind
from feyn2stoch.notation.actions.spelling import spelled_out
from feyn2stoch.notation.expressions import FUNCTIONS, parsed
from feyn2stoch.notation.typesetting import plain_field
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted

_OF_FIELDS = ("conj", "abs", "grad", "laplacian", "dot")


def conjugate_name(name: str) -> str:
    return f"conj({name})" if name == plain_field(name) else plain_field(name)


def gradient(field: Symbol) -> Symbol:
    return Symbol(f"grad({field})")


def laplacian(field: Symbol) -> Symbol:
    return Symbol(f"laplacian({field})")


def read_density(text: object, what: str, names: Sequence[str]) -> Expr:
    """Every field counts as complex here. The caller knows which are not."""
    plain = [Symbol(name) for name in names if name == plain_field(name)]
    fields = [*plain, *(Symbol(conjugate_name(field.name)) for field in plain)]
    swap = {
        make(field): make(Symbol(conjugate_name(field.name)))
        for field in fields
        for make in (sympy.Id, gradient, laplacian)
    }

    def derivative(of: Expr, make: object) -> Expr:
        if of.free_symbols & (swap.keys() - set(fields)):
            raise InputError(
                f"{what} may hold first derivatives and laplacians, and no higher ones."
            )
        slopes = [of.diff(field) for field in fields]
        if make is laplacian and any(slope.has(*fields) for slope in slopes):
            raise derivative_vertex(f"laplacian({of})", what)
        return sympy.Add(*map(sympy.Mul, slopes, map(make, fields)))  # type: ignore[call-overload]

    functions = {
        "conj": (1, lambda f: f.xreplace(swap)),
        "abs": (1, lambda f: sympy.sqrt(f * f.xreplace(swap)) if f.has(*swap) else abs(f)),
        "grad": (1, lambda f: derivative(f, gradient)),
        "laplacian": (1, lambda f: derivative(f, laplacian)),
        "dot": (2, sympy.Mul),
    }
    spelled = spelled_out(text, what, names, (*FUNCTIONS, *_OF_FIELDS))
    found = parsed(spelled, text, what, functions)
    for name in {*FUNCTIONS, *_OF_FIELDS} & {symbol.name for symbol in found.free_symbols}:
        raise InputError(f"in {what}, {name} is a function. Write {name}(...).")
    return found if "pi" in names else found.xreplace({Symbol("pi"): sympy.pi})


def derivative_vertex(term: object, what: str) -> InputError:
    return InputError(
        f"the term {quoted(written(term))} of {what} has a derivative, and only the free part may. "
        "That is written as in grad(phi)^2/2."
    )


def written(expression: object) -> str:
    return str(expression).replace("**", "^")


def expanded(expression: Expr, what: str) -> Expr:
    limits.check_limit(f"the number of terms in {what}", _most_terms(expression), limits.TERMS)
    return sympy.expand(expression, power_exp=False, log=False)


def _most_terms(expression: Expr) -> int:
    counts = [_most_terms(part) for part in expression.args]
    if expression.is_Pow and expression.exp.is_Rational:
        power = abs(int(expression.exp))
        return comb(counts[0] + power - 1, power)
    return prod(counts) if expression.is_Mul else max(sum(counts), 1)


def by_kind(polynomial: Expr, fields: Sequence[Symbol], what: str) -> dict[Kind, Expr]:
    """The coefficient of each product of the fields."""
    found: dict[Kind, Expr] = {}
    for term in sympy.Add.make_args(expanded(polynomial, what)):
        factor, powers = term.as_independent(*fields, as_Add=False)
        if not powers.is_polynomial(*fields):
            raise InputError(
                f"the term {quoted(written(term))} of {what} is no polynomial in the fields. "
                "Expand it with --loops."
            )
        counts = powers.as_powers_dict()
        limits.check_limit(f"the degree of {what}", sum(counts[f] for f in fields), limits.VALENCE)
        kind = tuple(i for i, field in enumerate(fields) for _ in range(counts[field]))
        found[kind] = found.get(kind, 0) + factor
    return {kind: coefficient for kind, coefficient in found.items() if coefficient != 0}


def taylor_series(
    function: Expr, point: Mapping[Symbol, Expr], degree: int, what: str
) -> dict[Kind, Expr]:
    """The same, in the distance from a point, up to a degree."""
    fields = list(point)
    if function.is_polynomial(*fields):
        shifted = function.xreplace({field: field + value for field, value in point.items()})
        found = {k: c for k, c in by_kind(shifted, fields, what).items() if len(k) <= degree}
    else:
        found, level = {}, {tuple[int, ...](): function}
        for _ in range(degree + 1):
            found |= {kind: part.xreplace(point) for kind, part in level.items()}
            level = {
                (*kind, i): slope / (kind.count(i) + 1)
                for kind, part in level.items()
                for i in range(max(kind, default=0), len(fields))
                if len(kind) < degree and (slope := part.diff(fields[i])) != 0
            }
            size = sum(part.count_ops() for part in level.values())
            limits.check_limit(f"the length of the derivatives of {what}", size, 10 * limits.TERMS)
    if any(c.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo, sympy.I) for c in found.values()):
        raise InputError(f"{what} has no real Taylor series at {write_point(point)}.")
    tidy = {
        kind: c if c.is_Rational else sympy.factor(sympy.expand(c)) for kind, c in found.items()
    }
    return {kind: c for kind, c in tidy.items() if c != 0}


def write_point(point: Mapping[Symbol, Expr]) -> str:
    return ",".join(f"{f}={written(x)}" for f, x in point.items() if f.name == plain_field(f.name))


def monomial(kind: Iterable[int], fields: Sequence[Symbol]) -> Expr:
    return sympy.Mul(*(fields[field] for field in kind))


def looks_like_a_field(name: str, density: Expr, names: Sequence[str]) -> bool:
    """By its name, or since it has a term of its own, as a mass term is."""
    if re.fullmatch(r"([Pp][hs]i|chi)([0-9]*[1-9]|_\w+)?", name):
        return True
    if any(
        len(field) > 2 and field in name and name != f"{field}0" and "_" not in name
        for field in names
    ):
        return True
    fields, symbol = list(map(Symbol, names)), Symbol(name)
    terms = sympy.Add.make_args(density)
    return any(
        t.has(symbol) and not t.has(*fields) and t.as_powers_dict()[symbol] == 2 for t in terms
    )
