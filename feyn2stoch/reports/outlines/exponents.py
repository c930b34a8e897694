"""The beta functions, the series of the critical exponents, and their estimates."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from feyn2stoch.calculator.critical.results import (
    BetaTerm,
    CriticalModel,
    Estimate,
    Exponents,
    PowerCounting,
    flow_data_of,
    kind_of,
)
from feyn2stoch.notation.typesetting import field_latex
from feyn2stoch.reports.elements import (
    TIE,
    Display,
    Element,
    Fields,
    Heading,
    Math,
    Phrase,
    Phrases,
    Table,
)
from feyn2stoch.reports.outlines import phrases
from feyn2stoch.reports.outlines.sums import EQUALS
from feyn2stoch.runtime.errors import plural

if TYPE_CHECKING:
    from sympy import Expr

_NAMES = {
    "beta": Math("beta", r"\beta"),
    "fixed_point": Math("u*", "u^*"),
    "eta": Math("η", r"\eta"),
    "inverse_nu": Math("1/ν", r"1/\nu"),
    "nu": Math("ν", r"\nu"),
    "omega": Math("ω", r"\omega"),
    "z": Math("z", "z"),
}


def exponents_outline(result: Exponents) -> Iterator[Element]:
    yield Heading("report", "Critical exponents", [_scope(result)])
    if result.power_counting is not None:
        yield from _power_counting(result.power_counting, result.critical_dim)
    if flow := flow_data_of(result):
        for name, meaning in flow.meanings.items():
            if str(meaning) != name:
                yield Display([_coupling(name)], EQUALS, [[phrases.formula(meaning)]])
        yield from (_beta(name, terms) for name, terms in flow.beta.items())
    for number, model in enumerate(result.models, 1):
        yield _heading(result, model, number)
        if flow and model.couplings is not None and model.coupling_errors is not None:
            weights = zip(model.couplings, flow.loop_weights.items())
            titles = {key: _coupling(name, weight % 1) for key, (name, weight) in weights}
            yield from _tables(result, titles, model.couplings, model.coupling_errors)
        titles = {name: _name(name) for name in model.series}
        yield from _tables(result, titles, model.series, model.series_errors)
        if model.estimates:
            found = model.estimates.items()
            yield Fields([(_name(name), [_estimate(e)]) for name, e in found])


def _estimate(estimate: Estimate) -> Math:
    text, latex = phrases.measured(estimate.value, estimate.error)
    return Math(text, f"= {latex}")


def _scope(result: Exponents) -> str:
    if not result.loops:
        return "power counting only"
    place = f"d = {float(result.dim):g}"
    if result.variable == "epsilon":
        estimates = f", estimates in {place}" if result.models else ""
        place = f"ε = {result.critical_dim} − d{estimates}"
    return f"{place}, {plural(result.loops, 'loop')}"


def _power_counting(counting: PowerCounting, critical: Fraction | int) -> Iterator[Element]:
    yield Heading(
        "order", "Power counting", ["of the response action, where x~ is the response of x"]
    )
    rows: list[tuple[Phrase, Phrases]] = [
        ("critical dimension", [phrases.number(critical)]),
        ("z", [phrases.number(counting.z)]),
        *((f"dimension of {x}", [phrases.number(n)]) for x, n in counting.dimensions.items()),
    ]
    lists = counting.marginal, counting.tuned, counting.irrelevant
    for title, terms in zip(("marginal", "tuned to 0", "irrelevant, dropped"), lists):
        if terms:
            rows.append(
                (title, [x for term in terms for x in (", ", phrases.typewritten(term))][1:])
            )
    yield Fields(rows)


def _coupling(name: str, root: Expr | int = 0) -> Math:
    """Over this `root` of ε."""
    if 2 * root == 1:
        return Math(f"{name}/√ε", rf"{field_latex(name)}/\sqrt\varepsilon")
    if root:
        return Math(f"{name}/ε^({root})", rf"{field_latex(name)}/\varepsilon^{{{root}}}")
    return Math(name, field_latex(name))


def _name(name: str) -> Math:
    if (field := name.removeprefix("dimension_")) != name:
        return Math(f"dimension of {field}", rf"\text{{dimension of }}{field_latex(field)}")
    text, latex = _NAMES[kind_of(name)]
    if index := name.removeprefix(kind_of(name)).removeprefix("_"):
        return Math(
            f"{text}_{index}", f"{latex}_{{{index if index.isdecimal() else field_latex(index)}}}"
        )
    return Math(text, latex)


def _heading(result: Exponents, model: CriticalModel, number: int) -> Heading:
    if model.components is not None:
        is_cubic = result.theory == "phi3"
        return Heading("order", "Lee–Yang edge" if is_cubic else f"O({model.components})")
    kind = f"{'real' if model.real else 'complex'}, {'' if model.stable else 'un'}stable at small ε"
    return Heading("order", f"Fixed point {number}", [kind])


def _beta(name: str, terms: Sequence[BetaTerm]) -> Display:
    """Each number of loops starts a line."""
    groups: dict[int, list[Math]] = {}
    for loops, monomial, coefficient, error in terms:
        is_negative = isinstance(coefficient, float) and coefficient < 0
        shown = phrases.value(-coefficient if is_negative else coefficient, error or None)
        text, latex = phrases.term(shown, _monomial(monomial))
        if is_negative:
            text, latex = "−" + text[1:], "-" + latex[1:]
        groups.setdefault(max(loops, 1), []).append(Math(text.replace(" ", TIE), latex))
    left = Math(f"β({name})", rf"\beta_{{{field_latex(name)}}}")
    return Display([left], EQUALS, list(groups.values()))


def _monomial(monomial: Expr) -> Math:
    if not monomial.is_polynomial():  # it holds a ratio of rates
        return phrases.formula(monomial)
    powers = {
        symbol.name: int(n)
        for symbol, n in sorted(monomial.as_powers_dict().items(), key=str)
        if symbol != 1
    }
    powers = {name: powers[name] for name in sorted(powers, key=lambda name: name != "epsilon")}
    text, latex = phrases.couplings(powers, {name: name for name in powers})
    return Math(text.replace("epsilon", "ε"), latex.replace(r"\epsilon", r"\varepsilon "))


def _tables(
    result: Exponents,
    titles: Mapping[str, Math],
    series: Mapping[str, Sequence[complex]],
    errors: Mapping[str, Sequence[float]],
) -> Iterator[Table]:
    """Two series stand side by side."""
    for first in range(0, len(series), 2):
        names = list(series)[first : first + 2]
        rows = [
            [_power(result, k), *(_cell(series[name], errors[name], k) for name in names)]
            for k in range(max(len(series[name]) for name in names))
        ]
        yield Table(["term", *(titles[name] for name in names)], rows, "l" + "r" * len(names))


def _power(result: Exponents, k: int) -> Phrase:
    power = phrases.couplings({4: k} if k else {}, {4: "u"})
    if result.variable == "u":
        return power
    return Math(power.text.replace("u", "ε"), power.latex.replace("u", r"\varepsilon"))


def _cell(series: Sequence[complex], errors: Sequence[float], k: int) -> Phrase:
    return phrases.value(series[k], errors[k]) if k < len(series) else ""
