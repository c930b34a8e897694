"""Each action has a Langevin equation, and some equations have an action."""

from __future__ import annotations

from dataclasses import replace

import sympy
from sympy import Expr, Symbol

from feyn2stoch.theory.actions import Action, action_of
from feyn2stoch.theory.derivatives import bare, expanded, variation
from feyn2stoch.theory.equations import Equations, equations_of
from feyn2stoch.theory.field_theory import FieldTheory
from feyn2stoch.theory.shapes import shapes_of
from feyn2stoch.theory.stationary import Loops
from feyn2stoch.theory.systems import THE_EQUATION, without_noise


def other_form(theory: FieldTheory, degree: int | None) -> FieldTheory | None:
    """The same theory as equations, or as an action. In loops, it is expanded to the `degree`."""
    other: FieldTheory | None
    if isinstance(theory, Action):
        other = (
            None
            if theory.theory.has_complex_fields or theory.indices
            else _as_equations(theory, degree)
        )
    else:
        assert isinstance(theory, Equations)
        other = _as_action(theory, degree)
    return other and replace(other, values=theory.values, typed=theory)


def _as_equations(action: Action, degree: int | None) -> Equations:
    loops = Loops(degree, action.about) if degree else None
    return equations_of(action.langevin_equation, action.couplings, loops, stratonovich=False)


def _as_action(equations: Equations, degree: int | None) -> Action | None:
    """A field x whose noise has the covariance 2T is √T φ, where φ has an action's noise."""
    if equations.path is not None or equations.why_no_series or equations.is_complex:
        return None
    fields, system = equations.system.fields, equations.system
    forces = sympy.Matrix(equations.forces)
    if not (_has_a_plain_noise(equations) and forces.is_diagonal()):
        return None
    units = [sympy.sqrt(equations.covariance[a, a] / 2) for a in range(len(fields))]
    in_units = {field: unit * field for field, unit in zip(fields, units)}
    drift = [
        without_noise(side, system).xreplace(in_units) / unit
        for side, unit in zip(system.sides, units)
    ]
    if (density := _potential(drift, fields)) is None:
        return None
    loops = None
    if degree and equations.about is not None:
        loops = Loops(degree, {x: equations.about[x] / unit for x, unit in zip(fields, units)})
    action = action_of(density, [field.name for field in fields], equations.couplings, loops)
    return replace(action, units=tuple(units))


def _has_a_plain_noise(equations: Equations) -> bool:
    """Whether each field has a constant noise of its own, which is white in space."""
    responses = equations.theory.responses
    if any(len(kind) > 1 and kind[-2] in responses for kind in equations.vertices):
        return False
    own = {(a, a) for a in range(equations.count)}
    is_white = all(shapes.keys() == {()} for shapes in equations.noise.values())
    return is_white and equations.noise.keys() == own


def _potential(drift: list[Expr], fields: list[Symbol]) -> Expr | None:
    """The S for which the drift is −δS/δφ, if there is one and it is a polynomial.

    By Euler's theorem, a term of degree n in the drift of φ adds −φ × the term/(n + 1) to it.
    """
    density = sympy.S.Zero
    for field, force in zip(fields, drift):
        for term in sympy.Add.make_args(expanded(force, THE_EQUATION)):
            if not bare(term).is_polynomial(*fields):
                return None
            density -= field * term / (sympy.Poly(bare(term), *fields).total_degree() + 1)
    probes = [Symbol(f"tilde({field})") for field in fields]
    mismatch = sum(
        probe * (force + variation(density, field))
        for probe, force, field in zip(probes, drift, fields)
    )
    return None if shapes_of(mismatch, [*fields, *probes], THE_EQUATION) else density
