"""The point about which loops expand an action."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod

import sympy
from sympy import Expr, Symbol

from feyn2stoch.notation.actions.density import write_point, written
from feyn2stoch.runtime.errors import InputError, quoted

Point = dict[Symbol, Expr]

_MOST_SOLUTIONS = 9  # by Bézout's bound. SymPy may take very long to find more.


def stationary_point(
    potential: Expr, fields: Sequence[Symbol], conjugates: Sequence[int], given: Point | None
) -> Point:
    """The given one, or else the origin or the only minimum. Symbols count as positive."""
    positive = {s: sympy.Dummy(s.name, positive=True) for s in potential.free_symbols - set(fields)}
    potential = potential.xreplace(positive)
    slopes = [potential.diff(field) for field in fields]
    plain = {dummy: symbol for symbol, dummy in positive.items()}

    def is_stable(point: Point) -> bool:
        rates = sympy.Matrix([[slopes[a].diff(f) for f in fields] for a in conjugates])
        return _may_be_stable(rates.xreplace(point))

    point = given or dict.fromkeys(fields, sympy.S.Zero)
    point = {field: value.xreplace(positive) for field, value in point.items()}
    forces = [f for slope in slopes if (f := slope.xreplace(point)) != 0 and sympy.simplify(f) != 0]
    is_origin = given is None and not forces and is_stable(point)
    has_rivals = len(fields) == 1 and not positive  # which are then quick to find
    if (given is not None and not forces) or (is_origin and not has_rivals):
        return given or point
    is_real = list(conjugates) == sorted(conjugates)
    minima = list(filter(is_stable, _solutions(slopes, fields) if is_real else []))
    minima = [{field: x.xreplace(plain) for field, x in found.items()} for found in minima]
    if given is None and len(minima or [point] * is_origin) == 1:
        return (minima or [point])[0]
    places = " and at ".join(map(write_point, minima))
    if given is not None:
        slope = quoted(written(forces[0].xreplace(plain)))
        raise InputError(
            f"the action is not stationary at {write_point(given)}, "
            f"where it has the slope {slope}. "
            + (
                f"It is least at {places}."
                if minima
                else "Give the point exactly, as in phi=sqrt(2)."
            )
        )
    if minima:
        raise InputError(f"the action has minima at {places}. Choose one with --about.")
    raise InputError(
        "--loops expands about a minimum of the action, and the origin is none. Give one with "
        f"--about, as in --about {fields[0]}=1."
    )


def _may_be_stable(rates: sympy.Matrix) -> bool:
    if rates.has(sympy.zoo, sympy.nan) or any(
        sympy.expand(r).is_negative for r in rates.diagonal()
    ):
        return False
    return bool(rates.free_symbols) or rates.evalf(30).is_positive_semidefinite is not False


def _solutions(slopes: Sequence[Expr], fields: Sequence[Symbol]) -> list[Point]:
    """The real and isolated ones, where they have a short closed form."""
    if not all(slope.is_polynomial(*fields) for slope in slopes):
        return []
    if prod(sympy.Poly(s, *fields).total_degree() or 1 for s in slopes) > _MOST_SOLUTIONS:
        return []
    try:
        if len(fields) == 1 and slopes[0].free_symbols <= set(fields):
            roots = sympy.Poly(slopes[0], *fields).real_roots()
            return [
                {fields[0]: sympy.Float(x.evalf(30), 30) if x.has(sympy.CRootOf) else x}
                for x in dict.fromkeys(roots)
            ]
        found = sympy.solve(slopes, fields, dict=True, cubics=False, quartics=False, check=False)
    except (NotImplementedError, sympy.PolynomialError, sympy.polys.polyerrors.DomainError):
        return []
    return [
        {field: point[field] for field in fields}
        for point in found
        if len(point) == len(fields)
        and all(
            x.is_real is not False and not x.has(sympy.CRootOf, sympy.I) for x in point.values()
        )
    ]
