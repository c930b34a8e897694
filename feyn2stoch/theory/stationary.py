"""The point about which loops expand: a minimum of an action, or a stable point of equations."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from feyn2stoch.runtime.errors import InputError, quoted
from feyn2stoch.theory.density import write_point
from feyn2stoch.theory.derivatives import written

UniformFields = dict[Symbol, Expr]

_MOST_SOLUTIONS = 9  # by Bézout's bound. SymPy may take very long to find more in symbols.
_MOST_NUMERIC_SOLUTIONS = 30
_DIGITS = 30  # of a point that has no short closed form
_MARGINAL = 1e-13  # a smaller part of the fastest rate counts as 0


class Loops(NamedTuple):
    """An expansion in loops needs the vertices up to a `degree`. Its point may be given."""

    degree: int
    about: UniformFields | None = None


class Wording(NamedTuple):
    subject: str
    one: str
    many: str
    force: str


OF_AN_ACTION = Wording("the action", "minimum", "minima", "slope")
OF_EQUATIONS = Wording("the drift", "stable fixed point", "stable fixed points", "value")


def stationary_point(
    slopes: Sequence[Expr], fields: Sequence[Symbol], given: UniformFields | None, words: Wording
) -> UniformFields:
    """Each field falls at the speed of its slope. Symbols count as positive.

    Give the given point, or else the only stable one, or the origin if no other can be found.
    """
    symbols = sympy.Tuple(*slopes).free_symbols - set(fields)
    positive = {symbol: sympy.Dummy(symbol.name, positive=True) for symbol in symbols}
    plain = {dummy: symbol for symbol, dummy in positive.items()}
    slopes = [slope.xreplace(positive) for slope in slopes]
    rates = sympy.Matrix(slopes).jacobian(fields)

    def is_stable(point: UniformFields) -> bool:
        return (slowest_rate(rates.xreplace(point)) or 0) >= 0

    point = given or dict.fromkeys(fields, sympy.S.Zero)
    point = {field: value.xreplace(positive) for field, value in point.items()}
    forces = [slope.xreplace(point) for slope in slopes]
    forces = [force for force in forces if force != 0 and sympy.simplify(force) != 0]
    if given is not None and not forces:
        return given

    stable = list(filter(is_stable, _solutions(slopes, fields)))
    if not forces and is_stable(point) and point not in stable:
        stable.insert(0, point)
    stable = [{field: x.xreplace(plain) for field, x in other.items()} for other in stable]
    places = " and at ".join(map(write_point, stable))
    if given is not None:
        force = forces[0] if words is OF_AN_ACTION else -forces[0]
        advice = f"Give the point exactly, as in {fields[0]}=sqrt(2)."
        if stable:
            advice = f"It has a {words.one} at {places}."
        raise InputError(
            f"{words.subject} is not stationary at {write_point(given)}, where it has the "
            f"{words.force} {quoted(written(force.xreplace(plain)))}. {advice}"
        )
    if len(stable) == 1:
        return stable[0]
    if stable:
        raise InputError(f"{words.subject} has {words.many} at {places}. Choose one with --about.")
    raise InputError(
        f"--loops expands about a {words.one} of {words.subject}, and the origin is none. Give one "
        f"with --about, as in --about {fields[0]}=1."
    )


def slowest_rate(rates: sympy.Matrix) -> float | None:
    """The least real part of an eigenvalue. With symbols it is 0, −1, or None for not known."""
    import numpy as np

    if rates.has(sympy.zoo, sympy.nan):
        return -1
    if not rates.free_symbols:
        eigenvalues = np.linalg.eigvals(np.array(rates.evalf(), dtype=complex))
        slowest = float(eigenvalues.real.min())
        return slowest if abs(slowest) > _MARGINAL * np.abs(eigenvalues).max() else 0
    positive = {s: sympy.Dummy(positive=True) for s in rates.free_symbols}
    signs = set()
    for group in rates.strongly_connected_components():
        block = rates.extract(group, group).xreplace(positive)
        if not block.free_symbols:
            signs.add(sympy.sign(slowest_rate(block)))
        else:  # a stable one has a positive trace and a positive determinant
            signs |= {sympy.sign(sympy.factor(x)) for x in (block.trace(), block.det("berkowitz"))}
    if -1 in signs:
        return -1
    return 0 if 0 in signs else None


def _solutions(slopes: Sequence[Expr], fields: Sequence[Symbol]) -> list[UniformFields]:
    """The real and isolated ones, where they are quick to find."""
    above, below = zip(*(sympy.together(slope).as_numer_denom() for slope in slopes))
    if any("conj" in f.name for f in fields) or not all(p.is_polynomial(*fields) for p in above):
        return []
    most = prod(sympy.Poly(p, *fields).total_degree() or 1 for p in above)
    are_rational = all(sympy.Poly(p, *fields).domain.is_ZZ for p in above)
    points = None
    try:
        if are_rational and most <= _MOST_NUMERIC_SOLUTIONS:
            points = _by_elimination(above, fields)
        if points is None and most <= _MOST_SOLUTIONS:
            points = sympy.solve(
                above, fields, dict=True, cubics=False, quartics=False, check=False
            )
    except (NotImplementedError, sympy.PolynomialError, sympy.polys.polyerrors.DomainError):
        return []
    return [
        {field: point[field] for field in fields}
        for point in points or ()
        if len(point) == len(fields)
        and all(x.is_real is not False and not x.has(sympy.I, *fields) for x in point.values())
        and all(p.xreplace(point) != 0 for p in below)
    ]


def _by_elimination(
    polynomials: Sequence[Expr], fields: Sequence[Symbol]
) -> list[UniformFields] | None:
    """In Gröbner's basis every field is a polynomial in one generic sum of them, as a rule."""
    total = sympy.Dummy()
    generic = total - sum(field * 7**i for i, field in enumerate(fields))
    *others, last = sympy.groebner([*polynomials, generic], *fields, total, order="lex").exprs
    solved = [sympy.expand(field - p / p.coeff(field)) for field, p in zip(fields, others)]
    if len(others) != len(fields) or sympy.Tuple(last, *solved).has(*fields, sympy.zoo, sympy.nan):
        return None
    roots = dict.fromkeys(sympy.Poly(last, total).real_roots())
    exact = (x.evalf(2 * _DIGITS) if x.has(sympy.CRootOf) else x for x in roots)
    points = ([sympy.expand(p.xreplace({total: x})) for p in solved] for x in exact)
    return [{f: x.evalf(_DIGITS) if x.is_Float else x for f, x in zip(fields, p)} for p in points]
