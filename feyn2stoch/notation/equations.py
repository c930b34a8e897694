"""From equations as people type them, to their fields, their noises and their couplings."""

from __future__ import annotations

from dataclasses import replace

import sympy

from feyn2stoch.notation.grammar.names import known_as
from feyn2stoch.notation.systems import read_system
from feyn2stoch.notation.typed import Typed, choose_couplings, new_symbols, values_of, with_values
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.theory.equations import (
    THE_EQUATION,
    Equations,
    check_noise,
    equations_of,
    free_terms,
)


def read_equations(typed: Typed, degree: int | None, *, stratonovich: bool) -> Equations:
    """With a `degree`, vertices are expanded that far about a fixed point, as loops need."""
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
    loops = typed.loops(degree, names, values, symbols)
    equations = equations_of(system, couplings, loops, stratonovich=stratonovich)
    return replace(equations, values=values, readings=meaning.readings)
