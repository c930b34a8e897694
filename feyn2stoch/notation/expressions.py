"""Formulas that users type. They are parsed into a syntax tree, and never run."""

import ast
import operator
import re
from collections.abc import Callable, Mapping
from fractions import Fraction

import sympy

from feyn2stoch.notation.numbers import read_number
from feyn2stoch.notation.text import plain
from feyn2stoch.notation.theories import FIELD
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted

Functions = Mapping[str, tuple[int, Callable[..., sympy.Expr]]]
"""Each with the number of its arguments. Those named * and ^ take the place of these signs."""

PHI = sympy.Symbol("phi")

FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_LAMBDA = "lambda_"  # Python keeps the word itself
_GROWTH = 10 * limits.DEGREE


def read_expression(value: object, what: str) -> sympy.Expr:
    """Read numbers, symbols, + − × / ^ and the elementary functions, as a SymPy expression.

    >>> read_expression("0.5 + 3φ²", "--ode")
    3*phi**2 + 1/2
    """
    text = plain(str(value))
    limits.check_limit(f"the length of {what}", len(text), limits.EXPRESSION_LENGTH)
    text = re.sub(rf"(?<![a-z])(?:{FIELD})(?![a-z])", "phi", text, flags=re.IGNORECASE)
    text = text.translate(str.maketrans("{}·×\n\r", "()**  ", "$")).replace("^", "**")
    text = re.sub(r"\bphi([0-9]+)", r"phi**\1", text)
    number = r"(?<![\w.])(?>[0-9.]+(?:[eE][+-]?[0-9]+)?)"
    text = re.sub(rf"({number}|\))\s*(?=[A-Za-z(])", r"\1*", text)
    return parsed(text, value, what, {})


def parsed(text: str, value: object, what: str, functions: Functions) -> sympy.Expr:
    """`text` has all its signs of multiplication. It may call more `functions`."""
    text = re.sub(r"\\?\blambda\b", _LAMBDA, text.replace("^", "**"))
    try:
        tree = ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        deep = not isinstance(error, SyntaxError | ValueError) or "nested" in str(error)
        cause = "is nested too deeply" if deep else 'is not a formula such as "1 + phi^2"'
        raise InputError(f"{what} {quoted(value)} {cause}.") from None
    expression, _ = _build(tree, text, what, functions, 0)
    if expression.has(sympy.zoo, sympy.nan):
        raise InputError(f"{what} {quoted(value)} divides by zero.")
    return expression


def _build(
    node: ast.expr, text: str, what: str, functions: Functions, depth: int
) -> tuple[sympy.Expr, int]:
    """Give the expression and a bound on its growth, which is checked before a power is taken."""
    limits.check_limit(f"the nesting of {what}", depth, limits.EXPRESSION_DEPTH)

    def build(part: ast.expr, deeper: int = 1) -> tuple[sympy.Expr, int]:
        return _build(part, text, what, functions, depth + deeper)

    match node:
        case ast.Constant(value=int() | float()):
            return sympy.Rational(read_number(ast.get_source_segment(text, node), what)), 1
        case ast.Name(id=name) if not name.startswith("_"):
            return sympy.Symbol("lambda" if name == _LAMBDA else name), 1
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as op, operand=operand):
            value, growth = build(operand)
            return -value if isinstance(op, ast.USub) else value, growth
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in FUNCTIONS:
            value, growth = build(argument)
            if value.is_number and value.is_comparable and abs(value) > _GROWTH:
                raise InputError(f"{what} takes {name} of a number above the limit of {_GROWTH}.")
            return getattr(sympy, name)(value), growth
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in functions:
            count, function = functions[name]
            if len(arguments) == count:
                values, growths = zip(*map(build, arguments))
                return function(*values), sum(growths)
        case ast.BinOp(op=ast.Add() | ast.Sub()):
            terms = []
            while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
                value, growth = build(node.right)
                terms.append((-value if isinstance(node.op, ast.Sub) else value, growth))
                node = node.left
            terms.append(build(node))
            return sympy.Add(*(value for value, _ in terms)), max(growth for _, growth in terms)
        case ast.BinOp(op=ast.Mult() | ast.Div() as op, left=left, right=right):
            (a, first), (b, second) = build(left), build(right)
            _, times = functions.get("*", (2, operator.mul))
            return times(a, b) if isinstance(op, ast.Mult) else a / b, first + second
        case ast.BinOp(op=ast.Pow(), left=left, right=right):
            (base, growth), (power, _) = build(left), build(right)
            if not power.is_Rational:
                raise InputError(f"an exponent in {what} is not a number.")
            limits.check_limit(f"an exponent in {what}", max(abs(power.p), power.q), limits.DEGREE)
            limits.check_limit(f"a power of powers in {what}", growth * abs(power.p), _GROWTH)
            _, raised = functions.get("^", (2, operator.pow))
            return raised(base, power), growth * max(abs(power.p), 1)
    part = quoted(ast.get_source_segment(text, node))
    raise InputError(
        f"{what} may hold numbers, symbols, + - * / ^ and functions such as exp, not {part}."
    )


def read_polynomial(value: object, what: str) -> dict[int, Fraction]:
    """Give the coefficient of each power of φ.

    >>> read_polynomial("(1 + phi)^2", "--observable")
    {2: Fraction(1, 1), 1: Fraction(2, 1), 0: Fraction(1, 1)}
    """
    expression = read_expression(value, what)
    numbers = all(atom.is_Rational for atom in expression.atoms() - {PHI})
    if numbers and expression.is_polynomial(PHI):
        polynomial = expression.as_poly(PHI, domain="QQ")
        if polynomial is not None:
            limits.check_limit(f"the degree of {what}", max(polynomial.degree(), 0), limits.DEGREE)
            return {n: Fraction(c.p, c.q) for (n,), c in polynomial.terms() if c}
    raise InputError(
        f"{what} must be a polynomial in phi with rational coefficients, not {quoted(value)}."
    )


def write_expression(expression: sympy.Expr) -> str:
    """Write a formula that `sympy.sympify` reads back, whatever its symbols are called."""
    taken = {
        symbol: sympy.Symbol(f"Symbol({symbol.name!r})")
        for symbol in expression.free_symbols
        if hasattr(sympy, symbol.name)
        or not re.fullmatch("[A-Za-z][0-9]*|m_?sq|mu[0-9]*", symbol.name)
    }
    return str(expression.xreplace(taken))
