"""The sum over the diagrams, in a file that FORM or Mathematica loads as it is.

Vertices get the names x1, x2, … and z1, z2, …, so that of what a user wrote, only the plain names
of an action's fields and symbols reach the file.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache, partial
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

from feyn2stoch.amplitudes.fields import on_line
from feyn2stoch.amplitudes.formulas.factors import Algebra, Formula, with_fields
from feyn2stoch.amplitudes.formulas.form_terms import fitted
from feyn2stoch.amplitudes.formulas.printers import Printer
from feyn2stoch.amplitudes.formulas.programs import FORM, MATHEMATICA
from feyn2stoch.amplitudes.stochastic import stochastic_amplitude
from feyn2stoch.diagrams.indices.vectors import component_factor
from feyn2stoch.listings.decomposition import Decomposition, forest_of
from feyn2stoch.listings.diagram import rules_of
from feyn2stoch.listings.items import Item
from feyn2stoch.listings.trees import TreeTerm
from feyn2stoch.reports.subjects import Subject, diagram_in
from feyn2stoch.theory.names import moving_field

if TYPE_CHECKING:
    from feyn2stoch.theory.field_theory import FieldTheory

_FORM_OPENING = """\
* Made by feyn2stoch. Each expression holds its multiplicity, and total is their sum.
* den(x) is 1/x, and integral(z, from, to) stands for an integral over z.
* Integrals over loop momenta k and loop frequencies omega are left out.
* To go on from here, write #define INCLUDED and then #include this file.
Symbols m, d, pi, oo, N;
AutoDeclare Symbols a, g, t, u, x, z, omega, Omega;
AutoDeclare Vectors p, k;
AutoDeclare CFunctions V;
CFunctions C(symmetric), H, K, Abs, den, integral, exp, power, step;
"""
_FORM_NAMES = """.sort

* Where one term cannot hold them, U(n) and F(n) stand for the expressions Un and Fn.
CFunctions U, F;
"""
_FORM_SLOPES = """.sort

* slope(e2, e3, ...) keeps the terms in p^2 and in i*Omega of the subgraph with those edges.
* If its last argument is a symbol s, they are the terms in s and s^2, at s = 1.
AutoDeclare Symbols e, s;
CFunctions slope;
"""
_FORM_CLOSING = """\
#ifdef `INCLUDED'
.sort
#else
Print +s total;
.end
#endif
"""
_MATHEMATICA_OPENING = """\
(* Made by feyn2stoch: the sum over the diagrams, each with its multiplicity. Get gives it.
   {kernels}
   Replace integral by Integrate or NIntegrate. Those over loops, k and omega, are left out. *)
Plus[
"""
_KERNELS_OF_AN_ACTION = (
    "covariance is 1/A, inverse is A, heat is exp(-uA), and noise is exp(-uA)/A.\n"
    "   n counts the components."
)
_KERNELS_OF_AN_EQUATION = (
    "In the free equation, heat$a$b[u] is the response of a to a force on b a time u before,\n"
    "   and noise$a$b[u] is <a(u) b(0)>, which holds the strength of the noise."
)


class _ExportedGraph(NamedTuple):
    """A graph's own term, and those of its forests if it has been split."""

    nickel: str
    graph: str
    forests: list[str] | None
    polynomials: list[tuple[Algebra, Algebra]]
    """Each U and F that FORM gets by name."""
    declarations: str
    is_of_an_equation: bool = False


@lru_cache(maxsize=8)
def _declarations(action: FieldTheory | None) -> str:
    """Those that FORM needs for an action's symbols and kernels."""
    if action is None:
        return ""
    from feyn2stoch.amplitudes.formulas.parameters import new_names
    from feyn2stoch.notation.printing import form_functions, form_name

    symbols = (new_names(action).get(s, s) for s in (*action.couplings, *action.parameters))
    declared = {
        "Symbols": [form_name(symbol.name) for symbol in symbols],
        "CFunctions": form_functions(action.coefficients),
    }
    lines = [f"{kind} {', '.join(names)};" for kind, names in declared.items() if names]
    if action.theory.responses:
        pairs = (
            map(moving_field, map(action.theory.names.__getitem__, line))
            for line in action.theory.lines
        )
        for fields in dict.fromkeys(tuple(dict.fromkeys(pair)) for pair in pairs):
            lines.append(f"CFunctions [{with_fields('H', fields)}], [{with_fields('K', fields)}];")
        return "".join(f"{line}\n" for line in lines)
    for fields, (a, b) in {
        on_line(action.theory, *line, "", "")[0]: line for line in action.theory.lines
    }.items():
        covariance, heat, noise = (f"[{with_fields(kernel, fields)}]" for kernel in "CHK")
        lines += [f"CFunctions {covariance}{'(symmetric)' * (a == b)}, {heat}, {noise};"] * bool(
            fields
        )
    return "".join(f"{line}\n" for line in lines)


def _written(printer: Printer, size: str, item: Item) -> _ExportedGraph:
    assert not isinstance(item, TreeTerm)
    diagram = diagram_in(item)
    graph, rules = replace(diagram.graph, given_names=None), rules_of(diagram)
    components = ""
    if rules.action is not None and rules.action.indices is not None:
        factor = rules.parameters.written(
            rules.action.indices.of(diagram.graph, rules.terms), bare=True
        )
        components = f"*({factor.texts[printer.language]})"
    elif isinstance(rules.components, int | Fraction):
        components = f"*({diagram.component_factor})"
    elif rules.components is not None:
        powers = component_factor(graph).items()
        for symbol in rules.action.parameters if rules.action else ():
            if symbol.name == rules.components:
                size = rules.parameters.written(symbol).texts[printer.language]
        components = f"*({' + '.join(f'{c}*{size}^{n}' if n else str(c) for n, c in powers)})"

    polynomials: list[tuple[Algebra, Algebra]] = []

    def term(weight: Fraction, amplitude: Formula) -> str:
        if printer is FORM:
            amplitude = fitted(amplitude, polynomials)
        return f"{weight}{components}*({''.join(printer.pieces(amplitude))})"

    whole = term(diagram.multiplicity, replace(diagram, graph=graph).amplitude)
    if not isinstance(item, Decomposition):
        declarations, is_of_an_equation = _declarations(rules.action), bool(rules.theory.responses)
        return _ExportedGraph(
            diagram.nickel, whole, None, polynomials, declarations, is_of_an_equation
        )
    forests = []
    for part in item.forests:
        forest = replace(forest_of(part), graph=graph)
        forests.append(term(part.weight, stochastic_amplitude(forest, rules, diagram.map)))
    return _ExportedGraph(diagram.nickel, whole, forests, polynomials, _declarations(rules.action))


def form_file(subject: Subject) -> Iterator[str]:
    """A split graph gives `graph1` and `forests1`, and then the total is that of the forests."""
    opening, number, summed = _FORM_OPENING, 0, "graph"
    named, slopes_are_declared, declared = count(1), False, {""}
    for number, found in enumerate(subject.each(partial(_written, FORM, "N")), 1):
        lines = ["", f"* {found.nickel}", f"Local graph{number} = {found.graph};"]
        if found.forests is not None:
            summed = "forests"
            lines += [f"Local forests{number} =", *(f"  + {term}" for term in found.forests), "  ;"]
        text = "\n".join(lines) + "\n"
        if found.declarations not in declared:
            declared.add(found.declarations)
            text = ".sort\n" * (number > 1) + found.declarations + text
        for function in sorted(set(re.findall(r"\[(?:delta|A\w*)\(\)\]", text)) - declared):
            declared.add(function)  # such as the δ of an amputation
            text = ".sort\n" * (number > 1) + f"CFunctions {function};\n" + text
        if "slope(" in text and not slopes_are_declared:
            text, slopes_are_declared = _FORM_SLOPES + text, True
        for place, (first, second) in enumerate(found.polynomials):
            n = next(named)
            if n == 1:
                text = _FORM_NAMES + text
            text = text.replace(f"(#{place})", f"({n})")
            text += f"Local U{n} = {FORM.algebra(first)};\nLocal F{n} = {FORM.algebra(second)};\n"
        yield opening + text
        opening = ""
    total = f"<{summed}1> + ... + <{summed}{number}>" if number else "0"
    yield f"{opening}\nLocal total = {total};\n{_FORM_CLOSING}"


def mathematica_file(subject: Subject) -> Iterator[str]:
    opening = _MATHEMATICA_OPENING.format(kernels=_KERNELS_OF_AN_ACTION)
    for found in subject.each(partial(_written, MATHEMATICA, "n")):
        if opening and found.is_of_an_equation:
            opening = _MATHEMATICA_OPENING.format(kernels=_KERNELS_OF_AN_EQUATION)
        terms = [found.graph] if found.forests is None else found.forests
        yield f"{opening}  (* {found.nickel} *)\n" + "".join(f"  {term},\n" for term in terms)
        opening = ""
    yield f"{opening}  0\n]\n"
