"""`feyn2stoch exponents`: find out which kind of theory is given, and derive its flow."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

from feyn2stoch.calculator.critical.options import COUNTS, EPSILON, MOST_LOOPS, THEORY, read_request
from feyn2stoch.calculator.critical.results import Exponents
from feyn2stoch.calculator.critical.statics.actions import Valence
from feyn2stoch.calculator.critical.statics.vectors import exponents_of_vectors
from feyn2stoch.choices import options
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.notes import notes_so_far
from feyn2stoch.runtime.options import Given

if TYPE_CHECKING:
    from feyn2stoch.theory.indices import IndexedDensity
    from feyn2stoch.theory.systems import System

_USUAL_LOOPS = 4


def compute_exponents(given: Given) -> Exponents:
    theory = given[THEORY]
    if isinstance(theory, Path) or options.ACTION in given or options.EQUATION in given:
        result = _of_a_typed_theory(given, theory if isinstance(theory, Path) else None)
    else:
        result = _of_vectors(theory, given)
    return replace(result, notes=(*notes_so_far(), *result.notes))


def _of_vectors(valence: Valence, given: Given) -> Exponents:
    for option in filter(given.is_set, options.OWN_THEORY):
        raise InputError(f"{option.flag} is for an action or equations, and none is given.")
    if valence == 3 and given[COUNTS] != [1]:
        raise InputError("phi3 has one component. Drop --components, or choose phi4.")
    request = read_request(
        given,
        Fraction(valence.dimension),
        given.get(MOST_LOOPS) or _USUAL_LOOPS,
        usual_dimension=Fraction(3),
        variable="epsilon" if given[EPSILON] or valence == 3 else "u",
    )
    return exponents_of_vectors(valence, given[COUNTS], request)


def _of_a_typed_theory(given: Given, file: Path | None) -> Exponents:
    from feyn2stoch.choices.theories import theory_as_written
    from feyn2stoch.theory.systems import System

    for option in filter(given.is_set, (options.EQUATION, options.ACTION)):
        if THEORY in given:
            raise InputError(f"{option.flag} takes the place of --theory. Give one of them.")
    counts = given.get(COUNTS) if COUNTS in given else [None]
    if counts is None or counts[1:]:
        raise InputError("with your own theory, --components takes one number.")
    given.get(EPSILON)  # it is implied
    theory = theory_as_written(given, file, counts[0])
    if isinstance(theory, System):
        return _of_equations(theory, given)
    return _of_an_action(theory, given)


def _of_an_action(density: IndexedDensity, given: Given) -> Exponents:
    from feyn2stoch.calculator.critical.statics.exponents import exponents_of_an_action, usual_loops
    from feyn2stoch.calculator.critical.statics.typed_actions import critical_part

    typed = critical_part(density)
    if typed.symbols:
        given.pass_over("with symbols, beta has one loop", MOST_LOOPS)
    loops = 1 if typed.symbols else given.get(MOST_LOOPS) or usual_loops(typed)
    critical = Fraction(typed.in_fractions.valence.dimension)
    return exponents_of_an_action(typed, read_request(given, critical, loops))


def _of_equations(system: System, given: Given) -> Exponents:
    from feyn2stoch.calculator.critical.equations.counting import count_powers
    from feyn2stoch.calculator.critical.equations.exponents import (
        USUAL_LOOPS,
        exponents_of_equations,
    )
    from feyn2stoch.calculator.critical.equations.terms import response_action

    scaling = count_powers(response_action(system))
    loops = given.get(MOST_LOOPS) or USUAL_LOOPS
    request = read_request(given, scaling.critical, loops, lowest_dimension=0)
    return exponents_of_equations(scaling, request)
