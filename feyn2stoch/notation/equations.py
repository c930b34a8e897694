"""From equations as people type them, to their fields, their noises and their couplings."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy
from sympy import Expr, Symbol

from feyn2stoch.notation.grammar.meaning import Meaning
from feyn2stoch.notation.grammar.names import known_as
from feyn2stoch.notation.systems import read_system
from feyn2stoch.notation.typed import Typed, choose_couplings, new_symbols, values_of, with_values
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.notes import note
from feyn2stoch.theory.complex_fields import conjugate_of, with_conjugates
from feyn2stoch.theory.density import terms_of_degree
from feyn2stoch.theory.derivatives import LAPLACIAN
from feyn2stoch.theory.equations import Equations, equations_of, without_a_series
from feyn2stoch.theory.paths import Start
from feyn2stoch.theory.stationary import Loops
from feyn2stoch.theory.systems import (
    THE_EQUATION,
    TIME,
    System,
    check_noise,
    free_terms,
    without_noise,
)


def read_equations(
    typed: Typed, degree: int | None, *, stratonovich: bool, has_a_matrix: bool = False
) -> Equations:
    """With a `degree`, vertices are expanded that far about a fixed point, as loops need.

    If the model `has_a_matrix`, a field with no linear term in its equation gets −A times itself.
    """
    system, meaning, values = _read(typed, stratonovich=stratonovich)

    # Each other symbol has a value, or is a coupling, or stays as a parameter.
    plain = _as_if_real(system)
    symbols = sympy.Tuple(*plain.sides).free_symbols - {TIME, *system.fields, *system.noises}
    unknown = symbols - values.keys()
    couplings = () if degree else choose_couplings(typed, unknown, free_terms(plain))
    renamed = new_symbols(typed, unknown)
    values |= renamed
    symbols |= set(renamed.values())
    couplings = tuple(renamed.get(coupling, coupling) for coupling in couplings)

    system = _with_values(system, typed, values, meaning)
    names = [field.name for field in system.fields]
    readings = meaning.readings
    if has_a_matrix:
        readings += ("laplacian is −A, with the model's matrix A",)
        system = system._replace(sides=list(_with_a_matrix(system, couplings)))
    loops = typed.loops(degree, names, values, symbols)
    start = typed.start(names, values, symbols)
    equations = expanded_if_possible(
        typed, system, couplings, loops, start, stratonovich=stratonovich
    )
    real = (a for a in range(equations.count) if equations.theory.conjugates[a] == a)
    if any(equations.covariance[a, a].is_negative for a in real):
        note(
            "The noise's covariance is negative where the series is taken, so the noise is "
            "imaginary there, and the terms are those of no real process."
        )
    return replace(equations, values=values, readings=readings)


def read_as_written(typed: Typed, *, stratonovich: bool) -> System:
    """With its values, and expanded in nothing. It has conjugates only if its fields feel them."""
    system, meaning, values = _read(typed, stratonovich=stratonovich)
    whole, own = _with_values(system, typed, values, meaning), len(system.fields)
    if sympy.Tuple(*whole.sides[:own]).has(*whole.fields[own:]):
        return whole
    forces = [row[:own] for row in whole.forces[:own]]
    return System(whole.fields[:own], whole.sides[:own], whole.noises, forces)


def _read(typed: Typed, *, stratonovich: bool) -> tuple[System, Meaning, dict[Symbol, Expr]]:
    """Also give the values of --set."""
    vocabulary = typed.vocabulary()
    system, meaning = read_system(
        typed.action, vocabulary, stratonovich=stratonovich, functional=typed.functional
    )
    names = [field.name for field in system.fields]
    for name in typed.fields:
        if not known_as(name, names):
            raise InputError(
                f"the field {name} has no equation. Add one, such as {name}' = -{name}."
            )
    values = values_of(vocabulary, meaning.symbols.keys() - {"dt"})
    check_noise(_as_if_real(system))
    return system, meaning, values


def _as_if_real(system: System) -> System:
    plain = {conjugate_of(field): field for field in system.fields}
    return system._replace(sides=[side.xreplace(plain) for side in system.sides])


def _with_values(
    system: System, typed: Typed, values: dict[Symbol, Expr], meaning: Meaning
) -> System:
    """Each complex field also gets its conjugate."""
    sides = [with_values(typed.in_its_space(side), values, THE_EQUATION) for side in system.sides]
    forces = [[with_values(x, values, THE_EQUATION) for x in row] for row in system.forces]
    whole = with_conjugates(system._replace(sides=sides, forces=forces), meaning.conjugated)
    if len(whole.fields) > len(system.fields) and not sympy.Tuple(*sides).has(sympy.I):
        note(
            "A bar or a star is the complex conjugate. For a constant, write a name such as x_bar."
        )
    return whole


def expanded_if_possible(
    typed: Typed,
    system: System,
    couplings: tuple[Symbol, ...],
    loops: Loops | None,
    start: Start | None,
    *,
    stratonovich: bool = False,
) -> Equations:
    """A simulation needs no series."""
    try:
        return equations_of(system, couplings, loops, stratonovich=stratonovich, start=start)
    except InputError as refusal:
        if typed.needs_a_series or (system.has_time and start is None):
            raise
        return without_a_series(system, couplings, str(refusal), stratonovich=stratonovich)


def _with_a_matrix(system: System, couplings: Sequence[Symbol]) -> Iterator[Expr]:
    """The Laplacian stands for −A."""
    is_off = dict.fromkeys(couplings, sympy.S.Zero)
    for field, side in zip(system.fields, system.sides):
        drift = without_noise(side, system).xreplace(is_off)
        has_a_linear_term = terms_of_degree(1, drift, system.fields, THE_EQUATION)
        yield side if has_a_linear_term else side + LAPLACIAN(field)
