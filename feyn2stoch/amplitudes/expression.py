"""Amplitudes as SymPy expressions."""

import sympy

from feyn2stoch.amplitudes.factors import (
    Factor,
    Formula,
    Function,
    Line,
    Momentum,
    Product,
    Sum,
)

_BOUNDS = {"-oo": -sympy.oo, "": sympy.oo, "0": sympy.S.Zero}


def expression(amplitude: Formula) -> sympy.Expr:
    """Loop momenta are left as symbols, so a momentum amplitude is its integrand."""
    body = _product(amplitude.factors)
    limits = [
        (_symbol(i.variable), _symbol(i.start), _symbol(i.upper))
        for i in reversed(amplitude.integrations)
        if i.over != "momentum"
    ]
    if limits:
        body = sympy.Integral(body, *limits)
    return sympy.Rational(amplitude.coefficient) * _product(amplitude.constants) * body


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
        return sympy.Add(*map(_product, factor.products))
    return 1 / sympy.Add(*(count * _rate(rate) for rate, count in factor.terms))


def _rate(rate: str | Momentum) -> sympy.Expr:
    if isinstance(rate, str):
        return _symbol(rate)
    return sympy.Add(*(sign * _symbol(name) for name, sign in rate)) ** 2
