"""Amplitudes as SymPy expressions."""

import sympy

from feyn2stoch.amplitudes.factors import (
    Applied,
    Factor,
    Formula,
    Function,
    Line,
    Momentum,
    Product,
    Sum,
)
from feyn2stoch.amplitudes.programs import SYMPY

_BOUNDS = {"-oo": -sympy.oo, "": sympy.oo, "0": sympy.S.Zero}


def expression(amplitude: Formula) -> sympy.Expr:
    """Loop momenta are left as symbols, so a momentum amplitude is its integrand."""
    body = _product(amplitude.factors)
    for slope in amplitude.slopes:
        if slope.variable:
            s = _symbol(slope.variable)
            body = sympy.Subs(sympy.Derivative((1 + s) * body / 2, (s, 2)), s, 0)
        else:
            body = sympy.Function("slope")(body, *map(_symbol, slope.edges))
    limits = [
        (_symbol(i.variable), _symbol(i.start), _symbol(i.upper))
        for i in reversed(amplitude.integrations)
        if not i.is_of_a_loop
    ]
    if limits:
        body = sympy.Integral(body, *limits)
    first = sympy.Rational(amplitude.coefficient) * _product(amplitude.constants) * body
    return sympy.Add(first, *map(expression, amplitude.further))


def _symbol(name: str) -> sympy.Expr:
    return _BOUNDS[name] if name in _BOUNDS else sympy.Symbol(name)


def _product(product: Product) -> sympy.Expr:
    return sympy.Mul(*(_factor(factor) ** power for factor, power in product))


def _factor(factor: Factor) -> sympy.Expr:
    if isinstance(factor, Function):
        name = factor.plain_name
        arguments = [_symbol(argument) for argument in factor.arguments]
        return sympy.Function(name)(*arguments) if arguments else _symbol(name)
    if isinstance(factor, Line):
        time = _symbol(factor.later) - _symbol(factor.earlier)
        kernel = sympy.Function("K" if factor.noise else "H")
        return kernel(time if factor.ordered else abs(time), _symbol(factor.x), _symbol(factor.y))
    if isinstance(factor, Sum):
        return sympy.Add(*(count * _product(product) for product, count in factor.terms))
    if isinstance(factor, Applied):  # our own symbols, and nothing that a user wrote
        return sympy.sympify(SYMPY.applied(factor))
    total = sympy.Add(*(count * _rate(rate) for rate, count in factor.terms))
    frequency = sympy.Add(*(sign * _symbol(name) for name, sign in factor.frequency))
    return 1 / (frequency**2 + total**2) if factor.noise else 1 / (total - sympy.I * frequency)


def _rate(rate: str | Momentum) -> sympy.Expr:
    if isinstance(rate, str):
        return _symbol(rate)
    terms = (sympy.Mul(sign, *map(_symbol, name.split("*"))) for name, sign in rate)
    return sympy.Add(*terms) ** 2
