"""The right side of an equation, for arrays of fields on a lattice. Nothing is run as code.

An array has an axis for each direction of space, and a last one over the walkers. A file's sites
have one axis, and its matrix A stands for minus the Laplacian.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from functools import reduce
from operator import add, mul
from typing import Any

import numpy as np
from scipy import special
from sympy import Expr, Symbol

from feyn2stoch.models.values import as_number
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.theory.derivatives import DIV, DOT, LAPLACIAN, axis_of, is_derivative, is_even

FieldValues = Mapping[Symbol, Any]
"""Those of the fields and the noises. A conserved noise has one array for each axis."""

FILE_MATRIX = Symbol("the matrix of a file")
"""It is among the values if the sites are a file's."""

Evaluator = Callable[[FieldValues], Any]


def compiled(
    formula: Expr, axes: int, noises: Collection[Symbol] = (), *, is_strict: bool = False
) -> Evaluator:
    """The root of a negative number counts as 0, or if it `is_strict`, has no value.

    So a population that one step has taken below 0 has no noise there.
    """
    if formula.is_number:
        number = as_number(formula)
        return lambda values: number
    if formula.is_Symbol:
        return lambda values: values[formula]
    if formula.func == DIV:
        return _conserved(formula.args[0], axes, noises)
    parts = [compiled(part, axes, noises, is_strict=is_strict) for part in formula.args]
    if formula.func == LAPLACIAN:
        return lambda values: _laplacian(parts[0](values), axes, values.get(FILE_MATRIX))
    is_a_root = formula.is_Pow and not formula.exp.is_Integer
    function = _clipped_power if is_a_root and not is_strict else _function(formula, axes)
    return lambda values: function(*(part(values) for part in parts))


def _laplacian(field: Any, axes: int, matrix: Any) -> Any:
    if matrix is not None:
        return -(matrix @ field)
    total = -2 * axes * field
    for axis in range(axes):  # in place, to spare the copies of np.roll
        here, neighbour = total.swapaxes(0, axis), field.swapaxes(0, axis)
        here[1:] += neighbour[:-1]
        here[:-1] += neighbour[1:]
        here[0] += neighbour[-1]
        here[-1] += neighbour[0]
    return total


def _clipped_power(base: Any, power: Any) -> Any:
    return np.power(base if np.iscomplexobj(base) else np.maximum(base, 0), power)


def _function(formula: Expr, axes: int) -> Callable[..., Any]:
    if formula.is_Add or formula.is_Mul:
        return lambda *parts: reduce(add if formula.is_Add else mul, parts)
    if formula.is_Pow and formula.exp.is_Integer and formula.exp > 0:
        return lambda base, power: reduce(mul, [base] * int(power))
    if formula.is_Pow:
        return np.power
    if formula.func == DOT:
        return lambda a, b: sum(_at_sites(_step(a, i) * _step(b, i), i) for i in range(axes))
    if is_derivative(formula) and (axis := axis_of(formula.name)) is not None:
        if is_even(formula.name):
            return lambda f: np.roll(f, 1, axis) + np.roll(f, -1, axis) - 2 * f
        return lambda f: _at_sites(_step(f, axis), axis)
    name = formula.func.__name__.lower()
    name = f"arc{name[1:]}" if name.startswith(("asin", "acos", "atan")) else name
    function: Callable[..., Any] | None = getattr(np, name, None) or getattr(special, name, None)
    if function is None:
        raise InputError(f"{formula.func.__name__} cannot be computed in numbers here.")
    return function


def _step(field: Any, axis: int) -> Any:
    """On the link from each site to the next."""
    return np.roll(field, -1, axis) - field


def _at_sites(on_links: Any, axis: int) -> Any:
    return (on_links + np.roll(on_links, 1, axis)) / 2


def _conserved(current: Expr, axes: int, noises: Collection[Symbol]) -> Evaluator:
    """A link takes the root of the mean square of the strength at its two ends."""
    [noise] = current.free_symbols.intersection(noises)
    strength = compiled(current / noise, axes)

    def divergence(values: FieldValues) -> Any:
        at_sites, total = strength(values), 0
        for axis, on_links in enumerate(values[noise]):
            size = at_sites
            if np.ndim(at_sites):
                further = np.roll(at_sites, -1, axis)
                size = np.sign(at_sites + further) * np.hypot(at_sites, further) / 2**0.5
            flow = size * on_links
            total += flow - np.roll(flow, 1, axis)
        return total

    return divergence
