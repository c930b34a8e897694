"""Derivatives in space, as parts of a formula.

These are left once a formula is read: laplacian(f), dot(a, b) for ∇a·∇b, and along the first axis
d1(f) and the second derivative dd1(f). Each has a meaning of its own on a lattice, so none is
rewritten by the chain rule. div(c*xi) stays too, for a noise that lives on the links.
"""

from __future__ import annotations

import copyreg
from collections.abc import Collection
from math import comb, prod

import sympy
from sympy import Expr, Function, Symbol
from sympy.core.function import AppliedUndef, UndefinedFunction

from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted

LAPLACIAN, DOT, GRAD, DIV = map(Function, ("laplacian", "dot", "grad", "div"))

if UndefinedFunction not in copyreg.dispatch_table:  # an older SymPy cannot send them to a worker
    copyreg.pickle(UndefinedFunction, lambda function: (Function, (function.__name__,)))


class VectorError(InputError):
    """A scalar stands where a vector must. Whoever knows the place adds it to the message."""


def axis_of(name: str) -> int | None:
    """That of d1, dd1, d2, …, counted from 0."""
    number = name.lstrip("d")
    return int(number) - 1 if number.isdecimal() else None


def is_even(name: str) -> bool:
    """Whether a derivative keeps its sign when it is moved by parts."""
    return name == "laplacian" or name.startswith("dd")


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


def expanded(expression: Expr, what: str) -> Expr:
    limits.check_limit(f"the number of terms in {what}", _most_terms(expression), limits.TERMS)
    plain, names = with_names(expression)
    return sympy.expand(plain, power_exp=False, log=False).xreplace(names)


def _most_terms(expression: Expr) -> int:
    counts = [_most_terms(part) for part in expression.args]
    if expression.is_Pow and expression.exp.is_Rational:
        power = abs(int(expression.exp))
        return comb(counts[0] + power - 1, power)
    return prod(counts) if expression.is_Mul else max(sum(counts), 1)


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
        raise VectorError(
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
            total += factor * LAPLACIAN(*direction.args)
            total += 0 if factor.is_number else dot(GRAD(factor), direction)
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


def with_laplacians(formula: Expr, axes: int) -> Expr:
    """Second derivatives along all the axes add up to a Laplacian, where they come together."""
    *others, last = (Function(f"dd{axis + 1}") for axis in range(axes))
    if not formula.has(last):
        return formula
    changed = formula.replace(last, lambda f: LAPLACIAN(f) - sum(other(f) for other in others))
    changed = sympy.expand_mul(changed) if others else changed
    return formula if changed.has(*others) else changed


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
            sign = 1 if is_even(found.name) else -1
            total += variation(inner, field, sign * found.func(outer))
    return total
