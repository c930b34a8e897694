"""What a user types beside a theory: values, couplings, points and observables."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from feyn2stoch.diagrams.graphs.content import Kind
from feyn2stoch.notation.grammar.formulas import read_formula
from feyn2stoch.notation.grammar.names import known_as
from feyn2stoch.notation.grammar.vocabulary import Vocabulary
from feyn2stoch.notation.typesetting import GREEK
from feyn2stoch.runtime.errors import InputError, near_miss, quoted
from feyn2stoch.runtime.notes import note
from feyn2stoch.theory.density import by_kind
from feyn2stoch.theory.derivatives import outermost, with_laplacians
from feyn2stoch.theory.field_theory import FieldTheory
from feyn2stoch.theory.names import conjugate_name, unused_name
from feyn2stoch.theory.stationary import Loops


class Typed(NamedTuple):
    """What the user gave. `values` and `about` hold formulas as text, by name.

    The model may have space, with so many `axes`. `components` is N, or the name of its symbol.
    The question may have a symbol for the time, and that name is then `taken`.
    """

    action: object
    fields: Sequence[str]
    values: Mapping[str, object]
    expand: Sequence[str] | None = None
    about: Mapping[str, object] | None = None
    noises: Sequence[str] = ()
    has_space: bool = False
    axes: int | None = None
    components: object = None
    taken: Sequence[str] = ()

    def vocabulary(self) -> Vocabulary:
        values = {Symbol(name): _read_value(name, text) for name, text in self.values.items()}
        return Vocabulary(
            self.fields,
            self.noises,
            declared=[*self.values, *(self.expand or ())],
            values=values,
            has_space=self.has_space,
            has_components=self.components is not None,
        )

    def loops(
        self,
        degree: int | None,
        fields: Sequence[str],
        values: Mapping[Symbol, Expr],
        symbols: set[Symbol],
    ) -> Loops | None:
        if not degree:
            return None
        if not self.about:
            return Loops(degree)
        return Loops(degree, read_point(self.about, "--about", fields, values, symbols))

    def in_its_space(self, formula: Expr) -> Expr:
        return with_laplacians(formula, self.axes) if self.axes else formula


def _read_value(name: str, text: object) -> Expr:
    value = read_formula(text, f"the value of {name}")
    if not value.is_real:
        raise InputError(f"--set needs a real number for {name}, not {quoted(text)}.")
    return value


def values_of(vocabulary: Vocabulary, symbols: Iterable[str]) -> dict[Symbol, Expr]:
    """Those of --set, by the symbols as the theory spells them."""
    known = set(symbols)
    return {_symbol(s.name, "--set", known): value for s, value in vocabulary.values.items()}


def _symbol(name: str, what: str, known: set[str]) -> Symbol:
    if not (meant := known_as(name, known)):
        raise InputError(
            f"{what} names {quoted(name)}, and the symbols that it can take are: "
            f"{', '.join(sorted(known)) or 'none'}."
        )
    return Symbol(meant)


def new_symbols(typed: Typed, symbols: set[Symbol]) -> dict[Symbol, Symbol]:
    """For those whose names the question has taken."""
    names = {symbol.name for symbol in symbols}
    renamed = {name: unused_name(name, names) for name in typed.taken if name in names}
    for name, new in renamed.items():
        note(f"{name} is the time in this result, so the theory's own {name} is called {new}.")
    return {Symbol(name): Symbol(new) for name, new in renamed.items()}


def in_symbols_of(formula: Expr, symbols: Collection[Symbol]) -> Expr:
    """--mass2 and --frequency keep a Greek letter, and a theory spells it out."""
    spelled = {Symbol(GREEK[s.name]): s for s in symbols if s.name in GREEK}
    return formula.xreplace(spelled)


def choose_couplings(
    typed: Typed, symbols: set[Symbol], free_terms: list[Expr]
) -> tuple[Symbol, ...]:
    if typed.expand is None:
        return tuple(sorted((s for s in symbols if not any(t.has(s) for t in free_terms)), key=str))
    return tuple(_symbol(name, "--expand", set(map(str, symbols))) for name in typed.expand)


def with_values(formula: Expr, values: Mapping[Symbol, Expr], what: str) -> Expr:
    if (found := formula.xreplace(values)).has(sympy.zoo, sympy.nan, sympy.I):
        raise InputError(f"with the values in --set, {what} divides by zero or is not real.")
    return found


def with_real_fields(expression: Expr, names: Sequence[str]) -> Expr:
    real = [name for name in names if conjugate_name(name) not in names]
    return expression.xreplace({Symbol(conjugate_name(name)): Symbol(name) for name in real})


def read_point(
    texts: Mapping[str, object],
    what: str,
    names: Sequence[str],
    values: Mapping[Symbol, Expr],
    symbols: set[Symbol],
) -> dict[Symbol, Expr]:
    """A real value for each field. Those that are left out are 0."""
    point = dict.fromkeys(map(Symbol, names), sympy.S.Zero)
    vocabulary = Vocabulary(declared=[symbol.name for symbol in (*symbols, *values)], values=values)
    for typed, text in texts.items():
        if not (name := known_as(typed, names)):
            raise InputError(f"{what} names {typed}, which is no field.{near_miss(typed, names)}")
        value = read_formula(text, what, vocabulary).xreplace(values)
        if not value.free_symbols <= symbols or value.has(sympy.I, sympy.zoo, sympy.nan):
            raise InputError(
                f"{what} needs a real number, or a formula in the action's symbols, "
                f"not {quoted(text)}."
            )
        point |= {f: value for f in point if f.name in (name, conjugate_name(name))}
    return point


def read_initial_values(texts: Mapping[str, object], theory: FieldTheory) -> dict[Symbol, Expr]:
    if theory.about is not None:
        raise InputError(
            "--loops expands about a point that stays where it is. Drop --initial, or use --order."
        )
    names = theory.theory.names[: theory.count]
    point = read_point(texts, "--initial", names, theory.values, set(theory.parameters))
    return {field: value / theory.unit(a) for a, (field, value) in enumerate(point.items())}


def read_observable(text: object, what: str, theory: FieldTheory) -> dict[Kind, Expr]:
    """A polynomial in the fields of the expansion, which may be the distance from a point."""
    names, fields = theory.theory.names[: theory.count], theory.fields[: theory.count]
    declared = [symbol.name for symbol in (*theory.parameters, *theory.values)]
    typed = read_formula(text, what, Vocabulary(names, declared=declared, values=theory.values))
    observable = with_real_fields(typed, names).xreplace(theory.values)
    if outermost(observable):
        raise InputError(f"{what} stands at one place. Drop its derivatives, or use --at.")
    has_known_symbols = observable.free_symbols <= {*fields, *theory.parameters}
    if not (has_known_symbols and observable.is_polynomial(*fields)):
        raise InputError(
            f"{what} must be a polynomial in {', '.join(names)} with no coupling, not "
            f"{quoted(text)}."
        )
    about = theory.about or {}
    shift = {x: theory.unit(a) * (x + about.get(x, 0)) for a, x in enumerate(fields)}
    return by_kind(observable.xreplace(shift), fields, what)
