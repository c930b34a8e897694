"""Numbers, values, names and edges, in both notations."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from math import floor, log10
from typing import TYPE_CHECKING, Any

from feyn2stoch.diagrams.generator.assignment import line_label
from feyn2stoch.diagrams.graphs.causal import SUMMED
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.notation.graphs.edge_lists import write_edges, write_name
from feyn2stoch.notation.typesetting import (
    field_latex,
    latex_fraction,
    latex_symbol,
    latex_text,
    math_label,
    superscript,
)
from feyn2stoch.reports.elements import TIE, Math, Phrase, joined
from feyn2stoch.theory.names import moving_field

if TYPE_CHECKING:
    from sympy import Expr

    from feyn2stoch.calculator.results import Amount, Error

DIGITS = 12
_SMALLEST_PLACE, _LARGEST_PLAIN = -13, 1e6  # beyond these a measured value gets a power of ten
_LONG_NUMBER = 40
_LONG_RUN = "[0-9]{20,}"
_GAP = r"\enspace\allowbreak "


def symbol(name: str) -> Math:
    return Math(name, latex_symbol(name))


def typewritten(text: str) -> Math:
    """A formula as it is typed."""
    return Math(text, rf"\texttt{{{latex_text(text)}}}")


def operator(text: str, latex: str = "") -> Math:
    return Math(f" {text} ", rf"{{}}\allowbreak {latex or text} ")


def vertex(name: str) -> Math:
    return Math(write_name(name), math_label(name) or rf"\text{{{latex_text(name)}}}")


def vertices(graph: Graph, chosen: Iterable[int], separator: Phrase = ", ") -> list[Phrase]:
    return joined((vertex(graph.names[v]) for v in chosen), separator)


def _line(graph: Graph, edge: int, *, turned: bool = False) -> Math:
    """The fields that follow an edge."""
    names = set(map(moving_field, graph.field_names))
    if not graph.edge_fields or SUMMED in names or len(names) == 1 < len(graph.field_names):
        return Math("", "")
    ends = list(map(moving_field, graph.edge_fields[edge][:: -1 if turned else 1]))
    return Math(line_label(*ends), rf"\,[{''.join(map(field_latex, dict.fromkeys(ends)))}]")


def edge_list(graph: Graph) -> Math:
    formulas = []
    lines = (_line(graph, e).latex for e in range(len(graph.edges)))
    for ((v, w), line), run in groupby(zip(graph.edges, lines)):
        first, second, copies = vertex(graph.names[v]), vertex(graph.names[w]), len(list(run))
        formula = rf"{first.latex}\text{{--}}{second.latex}{line}"
        formulas.append(f"({formula})^{{{copies}}}" if copies > 1 else formula)
    return Math(write_edges(graph), _GAP.join(formulas))


def edges(
    graph: Graph, chosen: Iterable[int], heads: Mapping[int, int] | None = None
) -> list[Phrase]:
    """Edges by number and ends. One that `heads` gives a vertex for is an arrow to it."""
    found = []
    for e in chosen:
        v, w = (graph.other_end(e, heads[e]), heads[e]) if heads else graph.edges[e]
        first, second = vertex(graph.names[v]), vertex(graph.names[w])
        line = _line(graph, e, turned=(v, w) != graph.edges[e])
        text, latex = ("→", r"{\to}") if heads else ("-", r"\text{--}")
        found.append(
            Math(
                f"e{e + 1}:{TIE}{first.text}{text}{second.text}{line.text}",
                rf"e_{{{e + 1}}}\colon {first.latex}{latex}{second.latex}{line.latex}",
            )
        )
    return joined(found) or ["none"]


def number(value: Fraction | int) -> Math:
    if len(text := str(value)) <= _LONG_NUMBER:
        return Math(text, latex_fraction(value))
    return Math(text, _breakable(text))


def _breakable(latex: str) -> str:
    return re.sub(
        _LONG_RUN, lambda run: "\\allowbreak\n".join(re.findall(".{1,10}", run[0])), latex
    )


def times(count: Fraction | int) -> list[Phrase]:
    """A factor in front of something, left out if it is 1."""
    return [] if count == 1 else [Math(f"{count}{TIE}×{TIE}", rf"{number(count).latex}{{\times}}")]


def decimal(value: Fraction | float, digits: int = DIGITS) -> Math:
    """Round to significant digits. A fraction may lie beyond the range of floats."""
    if isinstance(value, Fraction) and abs(value) > 1e300:
        text = f"{Decimal(value.numerator) / value.denominator:.{digits - 1}e}"
    else:
        text = f"{float(value) + 0.0:.{digits}g}"
    return _numeral(text)


def measured(mean: float, error: float) -> Math:
    """Give two digits of the error, and the mean to the same place.

    An error too small for that is left out, as are the digits that it touches.

    >>> measured(0.739669, 0.00123).text, measured(3.125e-26, 4e-29).text, measured(1234, 560).text
    ('0.7397 ± 0.0012', '3.1250e-26 ± 4.0e-29', '1230 ± 560')
    """
    return (
        _numeral(" ± ".join(_to_one_place(mean, error))) if _shows(error, mean) else decimal(mean)
    )


def _shows(error: float, mean: complex) -> bool:
    return error > abs(mean) * 10.0 ** -(DIGITS + 1)


def _to_one_place(mean: float, error: float) -> tuple[str, str]:
    rounded = Decimal(f"{error:.1e}")
    place = rounded.adjusted() - 1
    centre = Decimal(mean).scaleb(-place).to_integral_value().scaleb(place)
    style = "f" if place >= _SMALLEST_PLACE and max(abs(mean), error) < _LARGEST_PLAIN else "e"
    return f"{centre:z{style}}" if centre or style == "f" else "0", f"{rounded:{style}}"


def _numeral(text: str) -> Math:
    """Typeset what Python's format gives."""
    latex = re.sub(r"e\+?(-?)0*([0-9]+)", r"\\cdot10^{\1\2}", text)
    return Math(text, latex.replace(" ± ", r"\pm").replace("i", r"\,i"))


def within(number: float, rounding: float) -> Phrase:
    """Show the digits that a relative error leaves."""
    if rounding >= 1:
        return "lost in rounding"
    return decimal(number, max(1, min(DIGITS, floor(-log10(rounding)))) if rounding else DIGITS)


def value(
    found: Amount | None, error: Error = None, rounding: float = 0, unit: str = "I"
) -> Phrase:
    """Any value of a series: exact, a formula, a float, or a sampled mean."""
    if found is None:
        return ""
    if isinstance(found, complex):
        return _complex(found, error, rounding)
    if not isinstance(found, Fraction | int | float) and has_floats(found):
        if not found.is_number:
            return _polynomial(found, error, rounding)
        as_float = float(found) if found.is_real else complex(found)
        return value(as_float, error and float(error), rounding)
    if error is not None:
        return measured(float(found), error)
    if isinstance(found, Fraction | int):
        return number(found)
    return within(found, rounding) if isinstance(found, float) else formula(found, unit=unit)


def _complex(found: complex, error: float | None, rounding: float) -> Phrase:
    """Both parts go to the same place.

    >>> value(0.06393 - 0.07352j, 0.0012).text
    '0.0639 - 0.0735i ± 0.0012'
    """
    if error and _shows(error, found):
        real, spread = _to_one_place(found.real, error)
        imaginary, spread = _to_one_place(abs(found.imag), error)[0], f" ± {spread}"
    else:
        digits = max(1, min(DIGITS, floor(-log10(rounding or 1e-99))))
        place = digits - 1 - floor(log10(abs(found) or 1))
        real, imaginary = (decimal(round(x, place)).text for x in (found.real, abs(found.imag)))
        spread = ""
    return _numeral(f"{real} {'-' if found.imag < 0 else '+'} {imaginary}i{spread}")


def has_floats(expression: Expr) -> bool:
    return any(atom.is_Float for atom in expression.atoms())


def _polynomial(found: Expr, error: Error, rounding: float) -> Math:
    """One whose coefficients are floats, each with its error if it has one."""
    import sympy

    errors = sympy.sympify(error or 0).as_coefficients_dict()
    texts, formulas = [], []
    for power, coefficient in sorted(found.as_coefficients_dict().items(), key=_degree):
        shown = value(float(coefficient), float(errors[power]) or None, rounding)
        factor = Math("", "") if power == 1 else formula(power)
        assert isinstance(shown, Math)
        texts.append(f"({shown.text}) {factor.text}".strip())
        formulas.append(f"({shown.latex}){factor.latex}")
    return Math(" + ".join(texts), "+".join(formulas))


def _degree(term: tuple[Expr, Expr]) -> int:
    return 0 if term[0] == 1 else int(term[0].as_base_exp()[1])


def formula(expression: Expr, *, rising: bool = False, unit: str = "I") -> Math:
    """A SymPy expression, whose LaTeX can break inside brackets and inside long numbers.

    `unit` is the sign of the imaginary unit.
    """
    import sympy

    from feyn2stoch.notation.printing import as_latex, as_text

    if isinstance(expression, sympy.Piecewise):
        cases = [(formula(part, unit=unit), condition) for part, condition in expression.args]
        ends = [" beyond" if c == sympy.true else f" for t ≤ {c.rhs};" for _, c in cases]
        tails = [rf"\text{{{end}}}".replace("t ≤", r"$t\le$") for end in ends]
        return Math(
            " ".join(part.text + end for (part, _), end in zip(cases, ends)),
            _GAP.join(part.latex + tail for (part, _), tail in zip(cases, tails)),
        )
    order = "rev-lex" if rising else None
    floats = expression.atoms(sympy.Float)
    expression = expression.xreplace({x: sympy.Float(x, DIGITS) for x in floats})
    text, latex = (write(expression, unit=unit, order=order) for write in (as_text, as_latex))
    if re.search(_LONG_RUN, latex):  # nothing breaks inside a fraction
        latex = _breakable(
            re.sub(r"\\frac{((?:[^{}]|{[^{}]*})*)}{((?:[^{}]|{[^{}]*})*)}", r"(\1)/(\2)", latex)
        )
    return Math(text, latex)


def couplings(content: Mapping[Any, int], names: Mapping[Any, str]) -> Math:
    """The power of the couplings that a term multiplies."""
    texts, formulas = [], []
    for key, count in content.items():
        text = names[key]
        latex = latex_symbol(text) if isinstance(key, int) else field_latex(text)
        if count > 1:
            text, latex = text + superscript(count), f"{latex}^{{{count}}}"
        texts.append(text)
        formulas.append(latex)
    return Math(" ".join(texts) or "1", "".join(formulas) or "1")


def term(coefficient: Phrase, factor: Math) -> Math:
    """One of a sum, with its sign in front.

    >>> term(number(Fraction(-3, 2)), symbol("g")).text, term(measured(2.25, 0.5), symbol("g")).text
    ('− (3/2) g', '+ (2.25 ± 0.50) g')
    """
    if isinstance(coefficient, str):
        coefficient = Math(coefficient, rf"\text{{{coefficient}}}")
    text, latex, sign = coefficient.text, coefficient.latex, "+"
    outermost = text
    while re.search(r"\([^()]*\)", outermost):
        outermost = re.sub(r"\([^()]*\)", "", outermost)
    if " " in outermost:
        text, latex = f"({text})", f"({latex})"
    elif text.startswith("-") and latex.startswith("-"):
        text, latex, sign = text[1:], latex[1:].lstrip(), "−"
    if factor.text != "1":
        if "/" in outermost and " " not in outermost:
            text = f"({text})"
        text, latex = ("", "") if text == "1" else (f"{text} ", rf"{latex}\,")
        text, latex = text + factor.text, latex + factor.latex
    return Math(f"{sign} {text}", sign.replace("−", "-") + latex)
