"""From an action as people type it, to its density, its fields and its couplings."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import sympy
from sympy import Expr, Symbol

from feyn2stoch.diagrams.graphs.theory import named_fields
from feyn2stoch.diagrams.indices.terms import FieldProduct, Species
from feyn2stoch.diagrams.indices.vectors import power_of_a_vector
from feyn2stoch.notation.equations import expanded_if_possible
from feyn2stoch.notation.grammar.doubts import note_doubts
from feyn2stoch.notation.grammar.formulas import read_density
from feyn2stoch.notation.typed import (
    Typed,
    choose_couplings,
    in_symbols_of,
    new_symbols,
    values_of,
    with_real_fields,
    with_values,
)
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.theory.actions import THE_ACTION, action_of, langevin_system
from feyn2stoch.theory.complex_fields import conjugate_of, is_real
from feyn2stoch.theory.density import terms_of_degree
from feyn2stoch.theory.derivatives import GRAD, dot, without_derivatives
from feyn2stoch.theory.equations import without_a_series
from feyn2stoch.theory.field_theory import FieldTheory
from feyn2stoch.theory.index_factors import WRITE_THEM_OUT, IndexFactors
from feyn2stoch.theory.indices import IndexedDensity, Monomials, without_indices
from feyn2stoch.theory.names import conjugate_name, plain_field, unused_name
from feyn2stoch.theory.paths import Start
from feyn2stoch.theory.stationary import Loops, is_stationary


def read_action(typed: Typed, mass2: object, degree: int | None) -> FieldTheory:
    """With a `degree`, it is expanded that far about a stationary point, as loops need.

    A field in no quadratic term gets the mass squared `mass2`, or else a symbol for it. About a
    moving path, or with no series, the result is the action's Langevin equation.
    """
    vocabulary = typed.vocabulary()
    if vocabulary.ranges:
        return _with_indices(typed, mass2, degree)
    density, meaning = read_density(typed.action, THE_ACTION, vocabulary)
    note_doubts(meaning, like_fields=_with_mass_terms(density, typed.fields))
    names = _all_fields(density, typed.fields)
    fields = list(map(Symbol, names))
    density = typed.in_its_space(with_real_fields(density, names))

    # Each other symbol has a value, or is a coupling, or stays as a parameter.
    symbols = density.free_symbols - set(fields)
    size = [typed.components] if isinstance(typed.components, str) else []
    values = values_of(vocabulary, [*meaning.symbols, *size])
    unknown = symbols - values.keys() - set(map(Symbol, size))
    quadratic = terms_of_degree(2, density, fields, THE_ACTION)
    couplings = () if degree else choose_couplings(typed, unknown, quadratic)
    usual = _without_a_free_part(names, quadratic, couplings)
    renamed = new_symbols(typed, unknown)
    values |= renamed
    symbols |= set(renamed.values())
    couplings = tuple(renamed.get(coupling, coupling) for coupling in couplings)

    density += _usual_free_part(names, usual, mass2, {*meaning.symbols, *names, *size}, symbols)
    density = with_values(density, values, THE_ACTION)
    loops, start = typed.loops(degree, names, values, symbols), typed.start(names, values, symbols)
    theory = _expanded(typed, density, names, couplings, loops, start)
    return replace(theory, usual=usual, values=values, readings=meaning.readings)


def _with_indices(typed: Typed, mass2: object, degree: int | None) -> FieldTheory:
    """The action of one component, with the factors that the indices give to its graphs."""
    if typed.components is not None:
        raise InputError("--components gives an index to a field, and these have theirs already.")
    if not typed.needs_a_series:
        raise InputError(f"a simulation follows each component by itself. {WRITE_THEM_OUT}")
    if typed.about or typed.initial:
        raise InputError(f"fields with indices are expanded about 0. {WRITE_THEM_OUT}")
    whole = read_indexed_density(typed)
    whole = whole.renamed(new_symbols(typed, sympy.Tuple(*whole.terms.values()).free_symbols))
    names, fields = [each.name for each in whole.species], [Symbol(s.name) for s in whole.species]
    quadratic = [c for (monomial, _), c in whole.terms.items() if len(monomial) == 2]
    symbols = sympy.Tuple(*whole.terms.values()).free_symbols
    sizes = sympy.Tuple(*whole.sizes.values()).free_symbols
    couplings = () if degree else choose_couplings(typed, symbols - sizes, quadratic)
    factors = IndexFactors(whole, couplings)
    density = factors.without_indices()
    usual = _without_a_free_part(names, terms_of_degree(2, density, fields, THE_ACTION), couplings)
    density += _usual_free_part(names, usual, mass2, {*map(str, symbols | sizes), *names}, symbols)
    origin = dict.fromkeys(fields, sympy.S.Zero)
    if degree and not is_stationary([without_derivatives(density).diff(x) for x in fields], origin):
        raise InputError("fields with indices are expanded about 0, which is no minimum here.")
    action = action_of(density, names, couplings, Loops(degree, origin) if degree else None)
    return replace(action, usual=usual, values=whole.values, indices=factors)


def _usual_free_part(
    names: Sequence[str], usual: Iterable[int], mass2: object, taken: set[str], symbols: set[Symbol]
) -> Expr:
    if mass2 is None:
        mass2 = Symbol(unused_name("m0" if "m" in taken else "m", taken)) ** 2
    mass2 = in_symbols_of(sympy.sympify(mass2), symbols)
    conjugates, total = named_fields(names).conjugates, sympy.S.Zero
    for a in usual:
        field, conjugate = Symbol(names[a]), Symbol(names[conjugates[a]])
        total += (mass2 * field * conjugate + dot(GRAD(field), GRAD(conjugate))) / 2
    return total


def read_indexed_density(typed: Typed) -> IndexedDensity:
    """Its fields may have indices. With `components`, its one field gets an index of that range."""
    vocabulary = typed.vocabulary()
    density, meaning = read_density(typed.action, THE_ACTION, vocabulary)
    note_doubts(meaning, like_fields=_with_mass_terms(density, vocabulary.fields))
    bare = density.xreplace({s: Symbol(without_indices(s.name)) for s in density.free_symbols})
    names = _all_fields(bare, vocabulary.fields)
    conjugates = named_fields(names).conjugates
    species = tuple(
        Species(name, conjugate, tuple(vocabulary.ranges.get(plain_field(name), ())))
        for name, conjugate in zip(names, conjugates)
    )
    ranges = {name for each in species for name in each.ranges}
    values = values_of(vocabulary, [*meaning.symbols, *ranges])
    sizes = {n: sympy.Integer(n) if n.isdecimal() else Symbol(n).xreplace(values) for n in ranges}
    terms = Monomials(species, sizes, THE_ACTION).of(with_values(density, values, THE_ACTION))
    whole = IndexedDensity(species, sizes, terms, values)
    return whole if typed.components is None else _as_a_vector(whole, typed.components)


def _as_a_vector(density: IndexedDensity, components: object) -> IndexedDensity:
    """φ² becomes φ·φ."""
    [field, *others] = density.species
    if others or field.ranges or any(len(monomial) % 2 for monomial, _ in density.terms):
        raise InputError(
            "--components makes one real field a vector, in an action that is even in it."
        )
    terms: dict[tuple[FieldProduct, int], Expr] = {
        (power_of_a_vector(len(monomial)), derivatives): coefficient
        for (monomial, derivatives), coefficient in density.terms.items()
    }
    vector, sizes = field._replace(ranges=("N",)), {"N": sympy.sympify(components)}
    return density._replace(species=(vector,), sizes=sizes, terms=terms)


def _expanded(
    typed: Typed,
    density: Expr,
    names: Sequence[str],
    couplings: tuple[Symbol, ...],
    loops: Loops | None,
    start: Start | None,
) -> FieldTheory:
    fields = list(map(Symbol, names))
    if not typed.needs_a_series and not is_real(
        density, (x for x in fields if conjugate_of(x) in fields)
    ):
        raise InputError(
            "simulate needs a real action. With a complex one, exp(−S) is no probability, and the "
            "Langevin equation leaves the real fields and may settle on wrong means. To run that "
            "anyway, give it to --equation."
        )
    if loops is not None and start is not None:
        slopes = [without_derivatives(density).diff(field) for field in fields]
        if not is_stationary(slopes, start.point):
            system = langevin_system(density, names)
            return expanded_if_possible(typed, system, couplings, loops, start)
        loops = loops._replace(about=start.point)
    try:
        action = action_of(density, names, couplings, loops)
        if not typed.needs_a_series:
            action.check_couplings()
    except InputError as refusal:
        if typed.needs_a_series:
            raise
        system = langevin_system(density, names)
        return without_a_series(system, couplings, str(refusal), stratonovich=False)
    return action


def _without_a_free_part(
    names: Sequence[str], quadratic: Sequence[Expr], couplings: Sequence[Symbol]
) -> frozenset[int]:
    """The fields that stand in no quadratic term when the couplings are 0."""
    is_off = dict.fromkeys(couplings, sympy.S.Zero)
    held = {symbol.name for term in quadratic for symbol in term.xreplace(is_off).free_symbols}
    return frozenset(
        a for a, name in enumerate(names) if held.isdisjoint([name, conjugate_name(name)])
    )


def _with_mass_terms(density: Expr, names: Sequence[str]) -> set[str]:
    """The symbols whose square stands in a term with no field."""
    fields = [Symbol(each) for name in names for each in (name, conjugate_name(name))]
    terms = (term for term in sympy.Add.make_args(density) if not term.has(*fields))
    powers = (pair for term in terms for pair in term.as_powers_dict().items())
    return {str(base) for base, power in powers if base.is_Atom and power == 2}


def _all_fields(density: Expr, plain: Sequence[str]) -> list[str]:
    """A complex field is followed by its conjugate."""
    words = " ".join(symbol.name for symbol in density.free_symbols)
    present = set(words.replace("(", " ").replace(")", " ").split())
    if missing := [name for name in plain if name not in present]:
        raise InputError(
            f"the action does not hold the field {missing[0]}. Name its fields with --fields."
        )
    return [n for name in plain for n in (name, f"conj({name})") if n == name or n in words]
