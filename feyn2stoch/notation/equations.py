"""From equations as people type them, to their fields, their noises and their couplings."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy
from sympy import Expr, Symbol

from feyn2stoch.notation.grammar.names import known_as
from feyn2stoch.notation.systems import read_system
from feyn2stoch.notation.typed import Typed, choose_couplings, new_symbols, values_of, with_values
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.notes import note
from feyn2stoch.theory.density import terms_of_degree
from feyn2stoch.theory.derivatives import LAPLACIAN
from feyn2stoch.theory.equations import (
    THE_EQUATION,
    Equations,
    System,
    check_noise,
    equations_of,
    free_terms,
    without_noise,
)


def read_equations(
    typed: Typed, degree: int | None, *, stratonovich: bool, has_a_matrix: bool = False
) -> Equations:
    """With a `degree`, vertices are expanded that far about a fixed point, as loops need.

    If the model `has_a_matrix`, a field with no linear term in its equation gets −A times itself.
    """
    vocabulary = typed.vocabulary()
    system, meaning = read_system(typed.action, vocabulary, stratonovich=stratonovich)
    names = [field.name for field in system.fields]
    for name in typed.fields:
        if not known_as(name, names):
            raise InputError(
                f"the field {name} has no equation. Add one, such as {name}' = -{name}."
            )

    # Each other symbol has a value, or is a coupling, or stays as a parameter.
    symbols = sympy.Tuple(*system.sides).free_symbols - {*system.fields, *system.noises}
    values = values_of(vocabulary, meaning.symbols.keys() - {"dt"})
    check_noise(system)
    unknown = symbols - values.keys()
    couplings = () if degree else choose_couplings(typed, unknown, free_terms(system))
    renamed = new_symbols(typed, unknown)
    values |= renamed
    symbols |= set(renamed.values())
    couplings = tuple(renamed.get(coupling, coupling) for coupling in couplings)

    sides = [with_values(typed.in_its_space(side), values, THE_EQUATION) for side in system.sides]
    forces = [[with_values(x, values, THE_EQUATION) for x in row] for row in system.forces]
    system = system._replace(sides=sides, forces=forces)
    readings = meaning.readings
    if has_a_matrix:
        readings += ("laplacian is −A, with the model's matrix A",)
        system = system._replace(sides=list(_with_a_matrix(system, couplings)))
    loops = typed.loops(degree, names, values, symbols)
    equations = equations_of(system, couplings, loops, stratonovich=stratonovich)
    if any(variance.is_negative for variance in equations.covariance.diagonal()):
        note(
            "The noise's covariance is negative where the series is taken, so the noise is "
            "imaginary there, and the terms are those of no real process."
        )
    return replace(equations, values=values, readings=readings)


def _with_a_matrix(system: System, couplings: Sequence[Symbol]) -> Iterator[Expr]:
    """The Laplacian stands for −A."""
    is_off = dict.fromkeys(couplings, sympy.S.Zero)
    for field, side in zip(system.fields, system.sides):
        drift = without_noise(side, system).xreplace(is_off)
        has_a_linear_term = terms_of_degree(1, drift, system.fields, THE_EQUATION)
        yield side if has_a_linear_term else side + LAPLACIAN(field)
