"""From a problem and the values of its couplings, to the equation that the walkers follow."""

from __future__ import annotations

from fractions import Fraction

import sympy

from feyn2stoch.models.finite.lattice import Lattice
from feyn2stoch.models.finite.model import Finite
from feyn2stoch.models.finite.sites import Sites
from feyn2stoch.models.free import as_fraction
from feyn2stoch.models.problem import Couplings, Problem
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.simulation.bounded import check_bounded
from feyn2stoch.simulation.counterterms import bare_couplings
from feyn2stoch.simulation.fields import RealFields, layout_of
from feyn2stoch.simulation.motion import Motion
from feyn2stoch.theory.actions import Action
from feyn2stoch.theory.derivatives import bare
from feyn2stoch.theory.field_theory import FieldTheory

FEWEST_ON_LATTICES = 16  # walkers. Translations give each of them many values.
NEEDS_NUMBERS = "simulate needs numbers for --mass2 and --times. With --start, give --times too."


def motion_of(problem: Problem, couplings: Couplings) -> Motion:
    layout, file, mass2 = _sites_of(problem)
    theory = problem.job.rules.field_theory(mass2)
    by_name = {problem.coupling_names[key]: value for key, value in couplings.items()}
    values = {symbol: sympy.Rational(by_name[symbol.name]) for symbol in theory.couplings}
    sides = [side.xreplace(values) for side in theory.langevin_equation.sides]

    # Counterterms and a file's kernels change the vertices g φ^d/d of one field.
    powers = local_powers = _powers_of(theory, values)
    if problem.job.rules.renormalize:
        local_powers = _with_counterterms(problem, powers)
    kernels = {d: g for d, g in powers.items() if file is not None and d in file.kernels}
    local_powers = {d: g for d, g in local_powers.items() if d not in kernels}
    for d in powers.keys() | local_powers.keys():
        change = local_powers.get(d, 0) - powers.get(d, 0)
        sides[0] -= sympy.Rational(change) * theory.fields[0] ** (d - 1)

    motion = Motion(
        theory,
        theory.langevin_equation._replace(sides=sides),
        layout,
        components=_components(problem, theory),
        file=file,
        nonlocal_couplings=kernels,
    )
    if (degree := _degree_of_a_plain_action(theory)) is not None:
        has_only_powers = problem.has_one_field and not kernels
        check_bounded(motion, degree, local_powers if has_only_powers else None)
    return motion


def _sites_of(problem: Problem) -> tuple[RealFields, Sites | None, Fraction]:
    """Also a file's matrix, if the sites are a file's, and the mass squared of --theory."""
    model, geometry = problem.model.core, problem.geometry
    if isinstance(model, Finite) and not isinstance(model.sites, Lattice):
        file = model.sites.whole or model.sites
        return layout_of(problem, file.count, model.at), file, Fraction(0)
    if geometry is None:
        raise InputError(
            "simulate follows a field on each of finitely many sites. Use --model point, a file, "
            "or a lattice of finite --size with sites for the legs."
        )
    limits.check_limit("the number of sites", geometry.sites, limits.WALKERS // FEWEST_ON_LATTICES)
    if getattr(geometry.mass2, "free_symbols", None):
        raise InputError(NEEDS_NUMBERS)
    at = list(geometry.legs) or [0] * problem.job.legs
    return layout_of(problem, geometry.sites, at, geometry.shape), None, as_fraction(geometry.mass2)


def _powers_of(theory: FieldTheory, values: dict[sympy.Symbol, sympy.Expr]) -> dict[int, Fraction]:
    """The g of each g φ^d/d, for a real action of one field."""
    if not isinstance(theory, Action) or theory.count > 1 or theory.is_complex:
        return {}
    vertices = {
        len(kind): g.xreplace(values) for kind, g in theory.vertices.items() if not any(kind)
    }
    return {d: as_fraction(sympy.sympify(g)) for d, g in vertices.items() if g != 0}


def _with_counterterms(problem: Problem, powers: dict[int, Fraction]) -> dict[int, Fraction]:
    model = problem.model.core
    if not (isinstance(model, Finite) and isinstance(model.sites, Lattice)):
        raise InputError(
            "simulate takes the counterterms of --renormalize from the usual gradient, on at most "
            f"{limits.SITES:,} sites. Add them to the theory, or use `series`."
        )
    if not problem.has_one_field:
        raise InputError("simulate has --renormalize only for one field, expanded about 0.")
    if problem.model.why_no_series() or model.sites.stiffness != 1:
        raise InputError(
            "--renormalize takes its counterterms from a positive --mass2, and the usual gradient."
        )
    return bare_couplings(model.sites, powers, problem.job)


def _components(problem: Problem, theory: FieldTheory) -> int:
    components = problem.job.rules.components
    if components is None:
        return 1
    if not isinstance(components, int) or components < 1:
        raise InputError("simulate needs whole --components from 1. Use `series` for others.")
    if theory.count > 1 or any(value != 0 for value in (theory.about or {}).values()):
        raise InputError("simulate has --components only for one field, expanded about 0.")
    return components


def _degree_of_a_plain_action(theory: FieldTheory) -> int | None:
    """Of a real polynomial whose only derivatives are gradients. Only that is easy to bound."""
    if not isinstance(theory, Action) or theory.is_complex or not theory.is_plain:
        return None
    fields, density = theory.fields[: theory.count], bare(theory.density)
    return sympy.Poly(density, *fields).total_degree() if density.is_polynomial(*fields) else None
