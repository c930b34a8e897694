"""The free part of an action as modes, each with a mass of its own.

With A the matrix of the Langevin equation's linear part, a function of A on the line (a, b) is the
sum over the modes of that function at the mode, times the entry of the mode's projector.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import sympy
from sympy import Expr

from feyn2stoch.diagrams.graphs.graph import Line
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.theory.dispersion import Mode
from feyn2stoch.theory.field_theory import FieldTheory
from feyn2stoch.theory.shapes import STIFF

_DIGITS = 40  # of a mass that has no closed form with one square root


class Modes(NamedTuple):
    """`weights` has the number and the weight of each mode of a line. Masses may be `rounded`."""

    modes: tuple[Mode, ...]
    weights: dict[Line, tuple[tuple[int, Expr], ...]]
    rounded: bool


def mixed_fields(action: FieldTheory) -> list[list[int]]:
    """The groups of fields that the free part turns into each other."""
    theory = action.theory
    lines = [line for line in theory.lines if theory.initial.isdisjoint(line)]
    groups = {a: sorted(theory.conjugates[b] for first, b in lines if first == a) for a, _ in lines}
    return [group for a, group in groups.items() if a == group[0]]


def rate_matrix(action: FieldTheory, entries: dict[Line, Expr], group: list[int]) -> sympy.Matrix:
    conjugates = action.theory.conjugates
    return sympy.Matrix([[entries.get((conjugates[a], b), 0) for b in group] for a in group])


@lru_cache(maxsize=8)
def modes_of(action: FieldTheory) -> Modes:
    number: dict[Mode, int] = {}
    weights: dict[Line, tuple[tuple[int, Expr], ...]] = {}
    theory, rounded = action.theory, False
    for group in mixed_fields(action):
        rates, slopes = (rate_matrix(action, m, group) for m in (action.mass, action.stiffness))
        one = sympy.eye(len(group))
        stiffness = slopes[0] if slopes == slopes[0] * one else None
        masses, are_exact = _eigenvalues(rates, [theory.names[a] for a in group])
        rounded |= not are_exact
        for mass in masses:
            projector = one
            for other in (other for other in masses if other != mass):
                projector = projector * (rates - other * one) / (mass - other)
            mode = number.setdefault(Mode(mass, stiffness), len(number))
            for (i, j), entry in projector.todok().items():
                if (weight := entry if entry.is_Rational else _tidy(entry)) != 0:
                    line = group[i], theory.conjugates[group[j]]
                    weights[line] = (*weights.get(line, ()), (mode, weight))
    plain = theory.moving
    weights = {(a, b): weights.get((a % plain, b % plain), ()) for a, b in theory.lines}
    return Modes(tuple(number), weights, rounded)


def own_mode(theory: FieldTheory, field: int) -> Mode:
    """That of a field as if it mixed with no other."""
    terms = theory.drift.get((field, field), {})
    return Mode(terms.get((), sympy.S.Zero), -terms.get(STIFF, sympy.S.Zero))


def _tidy(entry: Expr) -> Expr:
    return (
        sympy.factor(sympy.expand(entry)) if entry.free_symbols else sympy.radsimp(entry).expand()
    )


def _eigenvalues(rates: sympy.Matrix, names: list[str]) -> tuple[list[Expr], bool]:
    """Each once, and whether they are exact."""
    if rates.is_diagonal():
        return list(dict.fromkeys(rates.diagonal())), True
    masses: list[Expr] = []
    x, are_exact = sympy.Dummy(), True
    determinant = (rates - x * sympy.eye(len(names))).det(method="berkowitz")
    polynomial, _ = sympy.together(determinant).as_numer_denom()
    for factor, _ in sympy.factor_list(polynomial)[1]:
        if not factor.has(x):
            continue
        if sympy.degree(factor, x) <= 2:
            masses += sympy.roots(factor, x)
        elif factor.free_symbols == {x}:
            roots = sympy.Poly(factor, x).nroots(n=_DIGITS, maxsteps=1000)
            masses += [sympy.Rational(str(sympy.re(root))) for root in roots]
            are_exact = False
        else:
            raise InputError(
                f"the masses of {', '.join(names)} have no short closed form. Give the symbols of "
                "the free part values, with --set."
            )
    return masses, are_exact


def stiffness_of(mode: Mode) -> Expr:
    if mode.stiffness is None:
        raise InputError(
            "fields that mix need equal gradient terms, and none between them. Rescale the fields."
        )
    return mode.stiffness


def covariance_of(action: FieldTheory) -> dict[Line, Expr]:
    """At a point: the inverse of the masses, with no modes."""
    found = {}
    for group in mixed_fields(action):
        for (i, j), entry in rate_matrix(action, action.mass, group).inv().todok().items():
            found[group[i], action.theory.conjugates[group[j]]] = entry
    return {line: found.get(line, sympy.S.Zero) for line in action.theory.lines}


def with_random_masses(action: FieldTheory, mass2: Fraction) -> FieldTheory:
    """Each group of fields gets another mass, and mixes evenly, so that its modes are rational."""
    conjugates, mass = action.theory.conjugates, dict[Line, Expr]()
    for group in mixed_fields(action):
        own = sympy.Rational(mass2) + min(*group, *(conjugates[a] for a in group))
        mass |= {
            (conjugates[a], b): own * int(a == b) + sympy.Rational(1, 3)
            for a in group
            for b in group
        }
    return replace(action.at_a_point(), free={line: {(): c} for line, c in mass.items()})


@lru_cache(maxsize=8)
def closed_rates(theory: FieldTheory) -> list[Expr] | None:
    """The eigenvalues of the linear drift, if each has at most a square root."""
    rates, x = list[Expr](), sympy.Dummy()
    for group in theory.rates.strongly_connected_components():
        block = theory.rates.extract(group, group)
        if len(group) == 1:
            rates.append(block[0])
            continue
        polynomial, _ = sympy.together(block.charpoly(x).as_expr(x)).as_numer_denom()
        for factor, count in sympy.factor_list(polynomial)[1]:
            if sympy.degree(factor, x) > 2:
                return None
            if factor.has(x):
                rates += sympy.roots(factor, x, multiple=True) * count
    return rates
