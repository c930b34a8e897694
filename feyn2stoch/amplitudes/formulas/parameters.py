"""The symbols of a user's action, in each language that an amplitude is written in."""

from __future__ import annotations

import re
from fractions import Fraction
from functools import lru_cache

import sympy
from sympy import Expr, Symbol

from feyn2stoch.amplitudes.formulas.factors import Parameter, Product
from feyn2stoch.diagrams.graphs.content import Content, Kind
from feyn2stoch.diagrams.indices.terms import FieldProduct
from feyn2stoch.notation import printing
from feyn2stoch.notation.typesetting import GREEK, superscript
from feyn2stoch.theory.field_theory import FieldTheory
from feyn2stoch.theory.modes import modes_of
from feyn2stoch.theory.names import unused_name

_OURS = re.compile(
    r"[aeksuyxz][0-9]+|[pt][0-9]*|[Oo]mega[0-9]*|[dxCFHKU]|xi|oo|[CHKxz]_.*|[pk][0-9]*_[0-9]+"
)
_LOOK_LIKE_OURS = {
    "position": "[tsy]_[1-9][0-9]*",
    "modes": "a_[1-9][0-9]*",
    "momentum": "i|[tse]_[1-9][0-9]*",
    "frequency": "i|([Oo]mega|[se])_[1-9][0-9]*",
    "parametric": "[ues]_[1-9][0-9]*",
}
"""In each space, the names that only a program could tell from those of our variables."""

_IMAGINARY = Parameter(("i", "i", "I", "I", "i_"), sympy.I)
_FIRST_MARK = 90_000  # of the names that ours have while SymPy prints
_LONGEST_BELOW = 10**20  # people get a fraction with a longer denominator as a decimal


@lru_cache(maxsize=16)
def new_names(action: FieldTheory, space: str | None = None) -> dict[Symbol, Symbol]:
    """A symbol that has the name of one of our variables gets the ending _c.

    For people, who read the formulas of a `space`, so does one that looks like it.
    """
    symbols = [*action.couplings, *action.parameters]
    taken, names = {symbol.name for symbol in symbols}, {}
    clashing = [symbol for symbol in symbols if _OURS.fullmatch(symbol.name)]
    if space is not None:
        clashing += [s for s in symbols if re.fullmatch(_LOOK_LIKE_OURS[space], s.name)]
    for symbol in clashing:
        names[symbol] = Symbol(unused_name(symbol.name, taken))
        taken.add(names[symbol].name)
    return names


class Parameters:
    """It writes formulas in the symbols of one action, for the amplitudes of one space."""

    def __init__(self, action: FieldTheory, space: str) -> None:
        self.action, self._space = action, space

    @lru_cache(maxsize=4096)  # noqa: B019
    def written(
        self, expression: Expr, ours: tuple[Parameter, ...] = (), *, bare: bool = False
    ) -> Parameter:
        """It is in brackets, unless it is `bare`, or one symbol or one whole number.

        The expression may hold a `stand_in` for each of `ours`.
        """
        ours = (_IMAGINARY, *ours)
        marks = {Symbol(f"z{_FIRST_MARK + i}"): part for i, part in enumerate(ours)}
        stand_ins = {stand_in(part): mark for mark, part in marks.items()}
        exact = expression.xreplace(new_names(self.action) | stand_ins)
        shown = _rounded(expression.xreplace(new_names(self.action, self._space) | stand_ins))
        if _rounded(exact) != exact and self._has_rounded_masses():
            exact = _rounded(exact)
        texts = [
            _as_text(shown),
            printing.as_latex(shown),
            printing.as_sympy(exact),
            printing.as_mathematica(exact),
            printing.as_form(exact),
        ]
        texts = [_filled_in(text, [part.texts[i] for part in ours]) for i, text in enumerate(texts)]
        is_a_name = exact.is_Symbol and exact not in marks
        is_a_power = (
            exact.is_Pow and exact.base.is_Symbol and exact.exp.is_Integer and exact.exp > 0
        )
        if not (bare or is_a_name or is_a_power or (exact.is_Integer and exact >= 0)):
            texts = [f"({text})" for text in texts]
        whole = exact.xreplace({mark: part.expression for mark, part in marks.items()})
        return Parameter(tuple(texts), whole)

    def _has_rounded_masses(self) -> bool:
        action = self.action
        has_modes = action.has_plain_free_part and not action.theory.responses
        return self._space not in ("position", "modes") and has_modes and modes_of(action).rounded

    def _vertices(
        self, content: Content, terms: tuple[FieldProduct, ...]
    ) -> list[tuple[Expr, int]]:
        vertices = [(coupling_of(self.action, kind), count) for kind, count in content]
        if self.action.indices is not None:
            vertices += [(self.action.indices.coupling_of(term), 1) for term in terms]
        return vertices

    @lru_cache(maxsize=1024)  # noqa: B019
    def couplings(
        self, content: Content, terms: tuple[FieldProduct, ...] = ()
    ) -> tuple[Fraction, Product]:
        """The product of some vertices, but for their momenta."""
        factors = (vertex**count for vertex, count in self._vertices(content, terms))
        return self.as_product(sympy.Mul(*factors))

    @lru_cache(maxsize=1024)  # noqa: B019
    def number_of(self, content: Content, terms: tuple[FieldProduct, ...] = ()) -> Fraction | Expr:
        """The factor of that product which holds no symbol."""
        number = sympy.S.One
        for vertex, count in self._vertices(content, terms):
            number *= sympy.factor_terms(vertex).as_independent(Symbol, as_Add=False)[0] ** count
        return Fraction(number.p, number.q) if number.is_Rational else number

    def as_product(self, expression: Expr) -> tuple[Fraction, Product]:
        """Its number, and its other factors."""
        number, rest = expression.as_coeff_Mul(rational=True)
        if number.q > _LONGEST_BELOW:
            return Fraction(1), ((self.written(expression), 1),)
        factors = []
        for factor in sorted(sympy.Mul.make_args(rest), key=str) if rest != 1 else ():
            base, power = factor.as_base_exp()
            if power.is_Integer and power > 0:
                factors.append((self.written(base), int(power)))
            else:
                factors.append((self.written(factor), 1))
        return Fraction(number.p, number.q), tuple(factors)


@lru_cache(maxsize=16)
def parameters_of(action: FieldTheory, space: str) -> Parameters:
    return Parameters(action, space)


def _rounded(formula: Expr) -> Expr:
    long = (number for number in formula.atoms(sympy.Rational) if number.q > _LONGEST_BELOW)
    return formula.xreplace({number: sympy.Float(number, 15) for number in long})


def _as_text(formula: Expr) -> str:
    letters = {s: Symbol(GREEK[s.name]) for s in formula.free_symbols if s.name in GREEK}
    text = printing.as_text(formula.xreplace(letters)).replace("-", "−")
    return re.sub(r"\^([0-9]+)", lambda power: superscript(power[1]), text).replace("*", " ")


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


def coupling_of(action: FieldTheory, kind: Kind) -> Expr:
    """For a vertex with derivatives, the factor that all its shapes have."""
    if kind not in action.shapes:
        return action.coupling(kind)
    shapes = action.all_shapes(kind).values()
    marks = [sympy.Dummy() for _ in shapes]
    whole = sympy.factor_terms(sympy.Add(*map(sympy.Mul, shapes, marks)))
    return whole.as_independent(*marks, as_Add=False)[0]
