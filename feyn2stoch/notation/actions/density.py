"""Formulas in a user's fields, with their conjugates and their gradients."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from math import comb, prod

import sympy
from sympy import Expr, Symbol

from feyn2stoch.diagrams.graphs.content import Kind
from feyn2stoch.notation.actions import derivatives
from feyn2stoch.notation.actions.derivatives import written
from feyn2stoch.notation.actions.spelling import in_plain_letters, spelled_out
from feyn2stoch.notation.expressions import FUNCTIONS, parsed
from feyn2stoch.notation.typesetting import plain_field
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted

_OF_FIELDS = ("conj", "abs", "grad", "laplacian", "dot", "div")


def conjugate_name(name: str) -> str:
    return f"conj({name})" if name == plain_field(name) else plain_field(name)


def read_density(text: object, what: str, names: Sequence[str], noises: Sequence[str] = ()) -> Expr:
    """Every field counts as complex here. The caller knows which are not."""
    plain = [Symbol(name) for name in names if name == plain_field(name)]
    fields = [*plain, *(Symbol(conjugate_name(field.name)) for field in plain)]
    swap = {field: Symbol(conjugate_name(field.name)) for field in fields}
    varying = [*fields, *map(Symbol, noises)]

    def size(f: Expr) -> Expr:
        return sympy.sqrt(derivatives.product(f, f.xreplace(swap))) if f.has(*swap) else abs(f)

    def of_a_field(derivative: Callable[[Expr], Expr]) -> Callable[[Expr], Expr]:
        def applied(f: Expr) -> Expr:
            if not f.has(*varying) or derivatives.is_a_vector(f):
                raise InputError(
                    f"in {what}, {quoted(written(derivative(f)))} is no derivative of a scalar "
                    f"field. The fields are {', '.join(names) or 'none'}."
                )
            return derivative(f)

        return applied

    letters = in_plain_letters(text)
    axes = [axis for axis in derivatives.AXES if re.search(rf"\b{axis}\s*\(", letters)]
    functions: dict[str, tuple[int, Callable[..., Expr]]] = {
        "conj": (1, lambda f: f.xreplace(swap)),
        "abs": (1, size),
        "dot": (2, derivatives.dot),
        "div": (1, lambda f: derivatives.div(f, list(map(Symbol, noises)))),
        "*": (2, derivatives.product),
        "^": (2, derivatives.power),
    }
    for name in ("grad", "laplacian", *axes):
        functions[name] = 1, of_a_field(sympy.Function(name))
    spelled = spelled_out(text, what, [*names, *noises], (*FUNCTIONS, *_OF_FIELDS, *axes))
    found = derivatives.without_constants(parsed(spelled, text, what, functions), varying)
    for name in {*FUNCTIONS, *_OF_FIELDS} & {symbol.name for symbol in found.free_symbols}:
        raise InputError(f"in {what}, {name} is a function. Write {name}(...).")
    for vector in found.atoms(derivatives.GRAD):
        raise InputError(
            f"in {what}, {quoted(written(vector))} is a vector. Square it, put it in dot() or "
            "div(), or use d1() for one axis."
        )
    return found if "pi" in names else found.xreplace({Symbol("pi"): sympy.pi})


def expanded(expression: Expr, what: str) -> Expr:
    limits.check_limit(f"the number of terms in {what}", _most_terms(expression), limits.TERMS)
    plain, names = derivatives.with_names(expression)
    return sympy.expand(plain, power_exp=False, log=False).xreplace(names)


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
    return ",".join(
        f"{f}={written(x.evalf(8) if x.is_Float else x)}"
        for f, x in point.items()
        if f.name == plain_field(f.name)
    )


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
