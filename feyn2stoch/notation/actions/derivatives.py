"""Derivatives in space, as parts of a formula.

Three are left once a formula is read: laplacian(f), dot(a, b) for ∇a·∇b, and d1(f), d2(f), …. Each
has a meaning of its own on a lattice, so none is rewritten by the chain rule. div(c*xi) stays too,
for a noise that lives on the links.
"""

from __future__ import annotations

from collections.abc import Collection

import sympy
from sympy import Expr, Function, Symbol
from sympy.core.function import AppliedUndef

from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted

LAPLACIAN, DOT, GRAD, DIV = map(Function, ("laplacian", "dot", "grad", "div"))
AXES = tuple(f"d{axis + 1}" for axis in range(limits.DIMENSION))


def is_derivative(formula: Expr) -> bool:
    return isinstance(formula, AppliedUndef)


def outermost(formula: Expr) -> list[Expr]:
    """The derivatives that stand in no other."""
    if is_derivative(formula):
        return [formula]
    return list(dict.fromkeys(found for part in formula.args for found in outermost(part)))


def without_derivatives(formula: Expr) -> Expr:
    """Its value for fields that are the same everywhere."""
    return formula.xreplace(dict.fromkeys(outermost(formula), sympy.S.Zero))


def bare(formula: Expr) -> Expr:
    """As if each derivative were a factor 1. That keeps the degree of each term."""
    return formula.xreplace({d: sympy.Mul(*map(bare, d.args)) for d in outermost(formula)})


def as_typed(formula: Expr) -> Expr:
    return formula.replace(DOT, lambda a, b: GRAD(a) ** 2 if a == b else DOT(GRAD(a), GRAD(b)))


def written(formula: object) -> str:
    """For a message."""
    return str(as_typed(formula) if isinstance(formula, Expr) else formula).replace("**", "^")


def with_names(formula: Expr) -> tuple[Expr, dict[Symbol, Expr]]:
    """Let a symbol stand for each outermost derivative."""
    names = {found: Symbol(written(found)) for found in outermost(formula)}
    return formula.xreplace(names), {name: found for found, name in names.items()}


def is_a_vector(formula: Expr) -> bool:
    return any(found.func == GRAD for found in outermost(formula))


def _components(vector: Expr, noises: Collection[Symbol] = ()) -> dict[Expr, Expr]:
    """The factor of each gradient, and of each noise."""
    plain, names = with_names(vector)
    directions = [name for name, found in names.items() if found.func == GRAD]
    directions += sorted(plain.free_symbols & set(noises), key=str)
    factors = {direction: plain.diff(direction) for direction in directions}
    rest = plain.xreplace(dict.fromkeys(directions, sympy.S.Zero))
    if rest != 0 or any(factor.has(*directions) for factor in factors.values()):
        raise InputError(
            f"{quoted(written(vector))} must be a vector, such as c*grad(f). Fields are scalars."
        )
    return {d.xreplace(names): factor.xreplace(names) for d, factor in factors.items()}


def dot(first: Expr, second: Expr) -> Expr:
    """Of two vectors."""
    terms = (
        c * d * DOT(*sorted([*a.args, *b.args], key=str))
        for a, c in _components(first).items()
        for b, d in _components(second).items()
    )
    return sympy.Add(*terms)


def div(vector: Expr, noises: Collection[Symbol] = ()) -> Expr:
    """∇·(c ∇f) is c ∇²f + ∇c·∇f, on a lattice too."""
    total = sympy.S.Zero
    for direction, factor in _components(vector, noises).items():
        if direction in noises:
            total += DIV(factor * direction)
        else:
            total += factor * LAPLACIAN(*direction.args) + dot(GRAD(factor), direction)
    return total


def product(first: Expr, second: Expr) -> Expr:
    return dot(first, second) if is_a_vector(first) and is_a_vector(second) else first * second


def power(base: Expr, exponent: Expr) -> Expr:
    is_a_square = is_a_vector(base) and exponent.is_even
    return dot(base, base) ** (exponent / 2) if is_a_square else base**exponent


def without_constants(formula: Expr, fields: Collection[Symbol]) -> Expr:
    """A derivative of what holds no field is 0."""
    return formula.replace(
        lambda part: is_derivative(part) and not all(a.has(*fields) for a in part.args),
        lambda part: sympy.S.Zero,
    )


def variation(density: Expr, field: Symbol, weight: Expr = sympy.S.One) -> Expr:
    """δ/δfield of the sum over all space of weight × density, by parts.

    >>> phi = Symbol("phi")
    >>> variation(phi**2 * LAPLACIAN(phi), phi)
    2*phi*laplacian(phi) + laplacian(phi**2)
    """
    plain, names = with_names(density)
    total = weight * plain.diff(field).xreplace(names)
    for name, found in names.items():
        outer, inner = weight * plain.diff(name).xreplace(names), found.args[0]
        if found.func == DOT:
            for a, b in (found.args, found.args[::-1]):
                total += variation(a, field, -div(outer * GRAD(b)))
        elif found.func == DIV:
            total += variation(inner, field, -GRAD(outer))
        else:
            sign = 1 if found.func == LAPLACIAN else -1
            total += variation(inner, field, sign * found.func(outer))
    return total
