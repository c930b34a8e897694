"""What was understood of a user's own theory."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from feyn2stoch.amplitudes.rules import Rules
from feyn2stoch.notation.typesetting import field_latex
from feyn2stoch.reports.elements import Element, Fields, Math, Phrase, Phrases, joined
from feyn2stoch.reports.outlines import phrases
from feyn2stoch.runtime.errors import plural
from feyn2stoch.theory.names import plain_field

if TYPE_CHECKING:
    from sympy import Expr

    from feyn2stoch.theory.field_theory import FieldTheory
    from feyn2stoch.theory.index_factors import IndexFactors

_MOST_VERTICES = 12  # that a heading shows


def theory_outline(rules: Rules | None, varying: str = "") -> Iterator[Element]:
    """In a scan over a parameter, it shows the theory at the first value."""
    if rules is None or not rules.theory.names:
        return
    theory, action = rules.theory, rules.action
    fields = []
    for a, name in enumerate(theory.names[: theory.moving]):
        if a <= (b := theory.conjugates[a]):
            kind = "fermion" if a in theory.fermions else "complex" if a != b else ""
            other = "" if action or a == b else f", with {theory.names[b]}"
            fields.append(f"{name} ({kind}{other})" if kind else name)
    rows: list[tuple[Phrase, Phrases]] = [("fields", joined(fields))]
    if action is not None:
        rows += _of_action(action)
    elif not theory.responses:
        words = [" ".join(theory.names[f] for f in kind) for kind in theory.kinds]
        many = len(words) > _MOST_VERTICES
        rows.append(("vertices", [plural(len(words), "kind")] if many else joined(words)))
    if action is not None and varying in map(str, action.values):
        rows.append(("", [f"That is the first value of {varying} in the scan."]))
    yield Fields(rows)


def renamed_symbols(rules: Rules) -> Iterator[str]:
    """For a legend: those that have other names in amplitudes."""
    if rules.action is not None:
        from feyn2stoch.amplitudes.formulas.parameters import new_names

        for symbol, new in new_names(rules.action, rules.space).items():
            yield f" Your {symbol} is written {new}."


def _of_action(action: FieldTheory) -> Iterator[tuple[Phrase, Phrases]]:
    theory = action.theory
    if theory.responses:
        yield from _of_equations(action)
    if action.path is not None:
        at = [(f.name, x) for f, x in zip(action.fields, action.path.initial)]
        without = " with no couplings" if action.couplings else ""
        start = _equations([(f, x) for f, x in at if f == plain_field(f)])
        yield "about", [f"the path that the drift{without} takes from ", *start]
    elif action.about is not None:
        at = [(f.name, x) for f, x in action.about.items() if f.name == plain_field(f.name)]
        yield "about", [*_equations(at), ", and the fields are the distance from there"]
    if not theory.responses:
        yield "free part", _free_part(action)
        yield "vertices", _vertices(action)
    yield from (("read as", [reading]) for reading in action.readings)
    if action.couplings:
        yield "couplings", joined(phrases.formula(g) for g in action.couplings)
    if action.values:
        yield "set", _equations([(s.name, x) for s, x in action.values.items()])
    if initial := [(f, -g) for (f, *_), g in action.vertices.items() if f in theory.initial]:
        at = [(theory.names[f % theory.moving], x) for f, x in initial]
        yield "initially", _equations([(f, x) for f, x in at if f == plain_field(f)])


def _vertices(action: FieldTheory) -> Phrases:
    theory = action.theory
    if action.indices is not None:
        return joined(_with_indices(action.indices)) or ["none"]
    kinds = [k for k, c in action.vertices.items() if theory.initial.isdisjoint(k) and c != 0]
    shown: list[Phrase] = [
        _term(action.terms_of(kind)[()], [theory.names[f] for f in kind])
        for kind in kinds[:_MOST_VERTICES]
    ]
    shown += ["…"] * (len(kinds) > len(shown))
    shown += _with_derivatives(action, free=False) if action.shapes else []
    return joined(shown) or ["none"]


def _with_indices(indices: IndexFactors) -> Iterator[Math]:
    for terms in indices.terms.values():
        for monomial, coefficient in terms.items():
            text, latex = _bracketed(coefficient, not coefficient.is_Atom)
            fields = phrases.typewritten(indices.written(monomial))
            yield Math(f"{text}*{fields.text}", rf"{latex}\,{fields.latex}")


def _with_derivatives(action: FieldTheory, *, free: bool) -> list[Math]:
    """Those terms as they were typed, which are all in the `free` part, or which are not."""
    import sympy

    from feyn2stoch.theory.actions import Action
    from feyn2stoch.theory.derivatives import bare, expanded, outermost

    assert isinstance(action, Action)
    found, fields = [], action.fields
    for term in filter(outermost, sympy.Add.make_args(expanded(action.density, "the action"))):
        is_quadratic = (
            bare(term).is_polynomial(*fields)
            and sympy.Poly(bare(term), *fields).total_degree() == 2
        )
        if free == (is_quadratic and not term.has(*action.couplings)):
            found.append(_as_typed(term))
    return found


def _as_typed(formula: Expr) -> Math:
    from feyn2stoch.theory.derivatives import as_typed

    text, latex = phrases.formula(as_typed(formula))
    latex = re.sub(r"\\operatorname\{grad\}(\^\{\d+\})\{\(([^()]*)\)\}", r"(\\nabla \2)\1", latex)
    for name, sign in (("laplacian", r"\nabla^2"), ("grad", r"\nabla"), ("div", r"\nabla{\cdot}")):
        latex = latex.replace(rf"\operatorname{{{name}}}", f"{{{sign}}}")
    latex = re.sub(r"\\operatorname\{(dd?)_\{(\d+)\}\}", _partial_latex, latex)
    return Math(text, latex)


def _partial_latex(derivative: re.Match[str]) -> str:
    return rf"{{\partial_{{{derivative[2]}}}{'^2' if derivative[1] == 'dd' else ''}}}"


def _of_equations(equations: Any) -> Iterator[tuple[Phrase, Phrases]]:
    system = equations.system
    shown = [
        (x, side) for x, side in zip(system.fields, system.sides) if x.name == plain_field(x.name)
    ]
    for place, (field, side) in enumerate(shown[:_MOST_VERTICES]):
        text, latex = _as_typed(side)
        equation = Math(f"d{field}/dt = {text}", rf"d{field_latex(field.name)}/dt={latex}")
        yield "" if place else "equations", [equation]
    if shown[_MOST_VERTICES:]:
        yield "", ["…"]
    names = joined(map(phrases.formula, system.noises))
    reading = "Stratonovich" if equations.stratonovich else "Itô"
    rule = f", read as {reading}'s" if equations.is_multiplicative or equations.stratonovich else ""
    yield "noise", [*names, ": white, with covariance 1", rule] if names else ["none"]


def _equations(pairs: list[tuple[str, Expr]]) -> list[Phrase]:
    values = ((name, phrases.formula(x, unit="sqrt(-1)")) for name, x in pairs)
    return joined(Math(f"{n} = {x.text}", f"{field_latex(n)}={x.latex}") for n, x in values)


def _free_part(action: FieldTheory) -> Phrases:
    terms, names = list[Math](), action.theory.names
    stiffness = action.stiffness
    if not action.has_plain_free_part:
        terms, stiffness = _with_derivatives(action, free=True), {}
    for entries, form in ((stiffness, "grad({})"), (action.mass, "{}")):
        for (a, b), entry in sorted(entries.items()):
            if a <= b:
                factors = [form.format(names[a]), form.format(names[b])]
                terms.append(_term(entry / 2 if a == b else entry, factors))
    text = " + ".join(term.text for term in terms).replace("+ -", "- ")
    return (
        [Math(text, "+".join(term.latex for term in terms).replace("+-", "-"))] if terms else ["0"]
    )


def _term(coefficient: Expr, factors: list[str]) -> Math:
    """The text is as one would type it: the coefficient, the fields, and what divides them."""
    sign = "-" * coefficient.could_extract_minus_sign()
    size = -coefficient if sign else coefficient
    above, below = size.as_numer_denom()
    texts, formulas = [] if above == 1 else [_bracketed(above, above.is_Add).text], []
    for name, power in Counter(factors).items():
        latex = (
            rf"(\nabla{field_latex(name[5:-1])})" if name.startswith("grad(") else field_latex(name)
        )
        texts.append(f"{name}^{power}" if power > 1 else name)
        formulas.append(f"{latex}^{{{power}}}" if power > 1 else latex)
    divisor = "" if below == 1 else f"/{_bracketed(below, below.is_Add or below.is_Mul).text}"
    number = "" if size == 1 else _bracketed(size, size.is_Add).latex
    return Math(sign + "*".join(texts) + divisor, rf"{sign}{number}\,{''.join(formulas)}")


def _bracketed(expression: Expr, is_needed: bool) -> Math:
    text, latex = phrases.formula(expression)
    return Math(f"({text})", f"({latex})") if is_needed else Math(text, latex)
