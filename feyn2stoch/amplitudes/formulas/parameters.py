"""The symbols of a user's action, in each language that an amplitude is written in."""

from __future__ import annotations

import re
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache

import sympy
from sympy import Expr, Symbol

from feyn2stoch.amplitudes.formulas.factors import Parameter, Product
from feyn2stoch.diagrams.graphs.content import Content, Kind
from feyn2stoch.notation.actions.action import Action
from feyn2stoch.notation.expressions import write_expression
from feyn2stoch.notation.typesetting import GREEK, superscript

_OURS = re.compile(
    r"[aeksuyxz][0-9]+|[pt][0-9]*|[Oo]mega[0-9]*|[dxCFHKU]|xi|oo|[CHKxz]_.*|[pk][0-9]*_[0-9]+"
)
_IN_FORM = re.compile(r"(?!(den|exp|step|power|slope|total|integral|Abs|N)$)[A-Za-z][A-Za-z0-9]*")
_IMAGINARY = Parameter(("i", "i", "I", "I", "i_"), sympy.I)
_FIRST_MARK = 90_000  # of the names that ours have while SymPy prints
_FORM_FUNCTIONS = {"log": "ln_", "exp": "exp"}


def renamed(symbol: Symbol) -> Symbol:
    """One that has the name of a variable of ours gets a mark."""
    return Symbol(f"{symbol}_c") if _OURS.fullmatch(symbol.name) else symbol


def form_name(name: str) -> str:
    return (
        name
        if _IN_FORM.fullmatch(name) and not name.startswith(("graph", "forests"))
        else f"[{name}]"
    )


def _mathematica_name(name: str) -> str:
    """Capitals belong to the system there, n to the components, and an underscore to patterns."""
    return ("c$" if name[0].isupper() or name == "n" else "") + name.replace("_", "$")


@lru_cache(maxsize=4096)
def parameter(
    expression: Expr, ours: tuple[Parameter, ...] = (), *, bare: bool = False
) -> Parameter:
    """It is in brackets, unless it is `bare`, or one symbol or one whole number.

    The expression may hold a `stand_in` for each of `ours`.
    """
    ours = (_IMAGINARY, *ours)
    own = expression.xreplace({symbol: renamed(symbol) for symbol in expression.free_symbols})
    marks = {Symbol(f"z{_FIRST_MARK + i}"): part for i, part in enumerate(ours)}
    own = own.xreplace({stand_in(part): mark for mark, part in marks.items()})
    own = own.xreplace({r: sympy.Float(r, 15) for r in own.atoms(sympy.Rational) if r.q > 10**20})

    def named(name_of: Callable[[str], str]) -> Expr:
        return own.xreplace({s: Symbol(name_of(s.name)) for s in own.free_symbols})

    text = str(named(lambda name: GREEK.get(name, name))).replace("-", "−")
    text = re.sub(r"\*\*([0-9]+)", lambda power: superscript(power[1]), text)
    form = str(
        named(form_name).xreplace({x: sympy.Rational(str(x)) for x in own.atoms(sympy.Float)})
    )
    form = re.sub(r"([a-z]+)\(", lambda f: _FORM_FUNCTIONS.get(f[1], f"{f[1]}_") + "(", form)
    texts = [
        text.replace("**", "^").replace("*", " "),
        sympy.latex(own).replace(r"\left(", "(").replace(r"\right)", ")"),
        write_expression(own),
        sympy.mathematica_code(named(_mathematica_name)),
        form.replace("**", "^"),
    ]
    texts = [_filled_in(text, [part.texts[i] for part in ours]) for i, text in enumerate(texts)]
    is_bare = bare or (own.is_Symbol and own not in marks) or (own.is_Integer and own >= 0)
    is_a_power = own.is_Pow and own.base.is_Symbol and own.exp.is_Integer and own.exp > 0
    whole = own.xreplace({mark: part.expression for mark, part in marks.items()})
    return Parameter(tuple(t if is_bare or is_a_power else f"({t})" for t in texts), whole)


def stand_in(part: Parameter) -> Expr:
    """A symbol for something of ours, such as a momentum's square, that no user's can equal."""
    return sympy.I if part == _IMAGINARY else Symbol(f"@{part.texts[0]}")


def _filled_in(text: str, parts: list[str]) -> str:
    """A part gets brackets under a power, unless it is one name or has them."""

    def filled(mark: re.Match[str]) -> str:
        part, power = parts[int(mark[1] or mark[2]) - _FIRST_MARK], mark[3]
        is_whole = re.fullmatch(r"[\\\w{} ]+(?<![²])|\([^()]*\)", part)
        return (part if is_whole or not power else f"({part})") + power

    return re.sub(r"(?:z_\{(9[0-9]{4})\}|\bz(9[0-9]{4}))(\*\*|\^|[⁰¹²³⁴⁵⁶⁷⁸⁹]|)", filled, text)


@lru_cache(maxsize=1024)
def couplings_of(action: Action, content: Content) -> tuple[Fraction, Product]:
    """The product of some vertices, as a number and its other factors, but for their momenta."""
    return as_product(sympy.Mul(*(coupling_of(action, kind) ** count for kind, count in content)))


def coupling_of(action: Action, kind: Kind) -> Expr:
    """For a vertex with derivatives, the factor that all its shapes have."""
    if kind not in action.shapes:
        return action.vertices[kind]
    shapes = action.all_shapes(kind).values()
    marks = [sympy.Dummy() for _ in shapes]
    whole = sympy.factor_terms(sympy.Add(*map(sympy.Mul, shapes, marks)))
    return whole.as_independent(*marks, as_Add=False)[0]


def as_product(expression: Expr) -> tuple[Fraction, Product]:
    number, rest = expression.as_coeff_Mul(rational=True)
    if number.q > 10**20:  # a rounded weight
        return Fraction(1), ((parameter(expression), 1),)
    factors = []
    for factor in sorted(sympy.Mul.make_args(rest), key=str) if rest != 1 else ():
        base, power = factor.as_base_exp()
        is_whole = power.is_Integer and power > 0
        factors.append((parameter(base), int(power)) if is_whole else (parameter(factor), 1))
    return Fraction(number.p, number.q), tuple(factors)
