"""`--model continuum`: its options, and the problem that they pose."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from math import inf
from typing import TYPE_CHECKING, Any

from feyn2stoch.choices.options import RENORMALIZE, read_dimension
from feyn2stoch.choices.theories import Purpose
from feyn2stoch.models.continuum.legs import MOMENTUM, at_momenta, read_legs
from feyn2stoch.models.continuum.rescaled import Rescaled, in_faster_time
from feyn2stoch.models.continuum.space import Blocks, Legs, Space
from feyn2stoch.models.dynamics import DERIVATIVE, DYNAMICS_OPTIONS, read_question
from feyn2stoch.models.free import ONE_FIELD, Free, in_space, with_fields, without_gradient
from feyn2stoch.models.model import Model
from feyn2stoch.models.options import (
    AT,
    MASS2,
    MODEL_PANEL,
    OBSERVABLE,
    PRECISION,
    SEED,
    leg_coordinates,
    numeric_mass2,
)
from feyn2stoch.models.problem import (
    ModelKind,
    Problem,
    correlation_of_legs,
    fields_at_legs,
    renormalized,
)
from feyn2stoch.notation.numbers import Numbers, read_number, read_with_pi, split_list
from feyn2stoch.notation.typesetting import write_correlation
from feyn2stoch.runtime.errors import InputError, NeedsAnAction, plural
from feyn2stoch.runtime.notes import note
from feyn2stoch.runtime.options import Given, Option, one_of
from feyn2stoch.theory.dispersion import Mode

if TYPE_CHECKING:
    from feyn2stoch.theory.field_theory import FieldTheory


def _read_side(word: str, flag: str) -> Fraction:
    if (side := read_with_pi(word, flag)) <= 0:
        raise InputError(f"{flag} must be positive, not {word}.")
    return side


def _read_periods(periods: Numbers, flag: str) -> list[Fraction | float]:
    return [
        inf if word.lower() in ("inf", "infinity", "∞") else _read_side(word, flag)
        for word in split_list(periods)
    ]


DIM = Option(
    "--dim D", "The dimension, whole or not. Default: 1.", MODEL_PANEL, read_dimension, default=1
)
OMEGA = Option(
    "--omega OMEGA",
    "The frequency of the trap. Default: 0.",
    MODEL_PANEL,
    read=read_number,
    default=0,
)
PERIOD = Option(
    "--period L",
    "The side of a torus, or one for each axis. inf leaves an axis open.",
    MODEL_PANEL,
    read=_read_periods,
    default="inf",
)
COUNTERTERMS = Option(
    "--counterterms KIND",
    "On a torus: its own (default), or flat, those of infinite space, for finite temperature.",
    MODEL_PANEL,
    read=one_of(("own", "flat")),
    default="own",
)


def _pose(given: Given, purpose: Purpose) -> Problem:
    modes, free = [Mode(numeric_mass2(given))], ONE_FIELD
    if MOMENTUM in given and OBSERVABLE in given:
        raise InputError("--observable stands at one place. Drop --momentum.")
    axes = int(given[DIM]) if given[DIM].denominator == 1 else None
    dynamics, job = read_question(
        given,
        purpose,
        symbols=False,
        momenta=True,
        connected=MOMENTUM in given,
        mass2=modes[0].mass2,
        axes=axes,
    )
    action: Any = job.rules.action
    is_an_equation = bool(job.theory.responses)
    if is_an_equation:
        from feyn2stoch.models.continuum.equations import modes_of_fields

        if given[OMEGA]:
            raise NeedsAnAction(
                "a trap adds to the action, and this equation has none. Drop --omega."
            )
        modes = modes_of_fields(action)
    elif action is not None:
        free = _free_part_of(action)
        modes = [mode if mode.stiffness else Mode(mode.mass2) for mode in free.modes]
    stiffness = {mode.stiffness for mode in modes}
    if given[OMEGA] and stiffness != {1}:
        raise InputError(
            "--omega measures lengths by the usual gradient term, grad(phi)^2/2 or "
            "laplacian(phi). Rescale the lengths to that."
        )
    if len(stiffness) > 1 and given.get(DERIVATIVE) == "p2":
        raise InputError(
            "--derivative p2 needs one stiffness for all the fields. Take the difference of two "
            "values of --momentum."
        )
    space, dynamics = _read_space(given, modes), dynamics.for_legs(job.legs)
    if space.renormalized:
        job = renormalized(job, space.dimension, dynamics)
    is_critical = job.rules.is_critical
    if is_critical and not (space.is_flat or space.flat_counterterms):
        way = "Drop --omega" if space.omega else "Add --counterterms flat"
        raise InputError(f"at the critical dimension, counterterms are those of flat space. {way}.")
    if space.renormalized and min(space.periods) < inf and COUNTERTERMS not in given:
        note(
            "The counterterms are the torus's own, which take a thermal mass away too. For finite "
            "temperature, add --counterterms flat."
        )
    legs = read_legs(given, job.legs, space, dynamics)
    fields = fields_at_legs(job, dynamics)
    if is_an_equation and dynamics.frequency and not dynamics.response:
        legs = replace(legs, unlike=len(set(fields)) > 1)
    if legs.momenta:
        quantity = at_momenta(job.legs, fields, dynamics)
    else:
        words = leg_coordinates(given, job.legs, len(space.periods))
        places = [",".join(point) for point in words]
        quantity = write_correlation(places, fields)
        if not dynamics.is_static:
            quantity = dynamics.quantity(places, fields)
    if legs.slope == "p2":
        quantity = f"∂{quantity}/∂p²"
    model = _model(given, space, legs, stiffness, is_critical=is_critical)
    if is_an_equation:
        from feyn2stoch.models.continuum.equations import AsForests

        return correlation_of_legs(AsForests(model, action, dynamics), job, quantity, dynamics)
    return correlation_of_legs(with_fields(model, free), job, quantity, dynamics)


def _model(
    given: Given, space: Space, legs: Legs, stiffness: set[Fraction], *, is_critical: bool
) -> Model[Blocks]:
    """A `stiffness` that all the modes share is scaled away."""
    from feyn2stoch.models.continuum.model import Continuum, describe

    def continuum(space: Space, legs: Legs) -> Continuum:
        return Continuum(space, legs, given[PRECISION], given[SEED], is_critical=is_critical)

    if len(stiffness) > 1 or stiffness == {1}:
        return continuum(space, legs)
    [shared] = stiffness
    modes = tuple(Mode(mode.mass2 / shared) for mode in space.modes)
    usual = continuum(
        replace(space, mass2=space.mass2 / shared, modes=modes),
        replace(legs, dynamics=in_faster_time(legs.dynamics, shared)),
    )
    return Rescaled(usual, describe(space, legs), shared, legs.dynamics)


def _free_part_of(action: FieldTheory) -> Free:
    if not action.is_plain:
        raise InputError(
            "in the continuum, the only derivatives of an action are the gradients of its free "
            "part. Use --model lattice."
        )
    if alone := without_gradient(action):
        note(
            f"The continuum needs a gradient term, so {alone} gets the usual one, as does any "
            "other without."
        )
    return in_space(action)


def _read_space(given: Given, modes: list[Mode]) -> Space:
    dimension, mass2 = given[DIM], min(modes).mass2
    omega, periods = abs(given[OMEGA]), given[PERIOD]
    if mass2 + omega * dimension <= 0:
        raise InputError(
            "A is not positive: its spectrum starts at m² + dΩ = "
            f"{mass2 + omega * dimension}. Raise --mass2, or the masses of your own theory."
        )
    is_closed = min(periods) < inf
    if omega and (is_closed or MOMENTUM in given):
        other = PERIOD if is_closed else MOMENTUM
        raise InputError(f"--omega breaks translations, so it does not go with {other.flag}.")
    if is_closed and dimension.denominator > 1:
        raise InputError("a torus needs a whole --dim. Drop --period, or choose another dimension.")
    axes = int(dimension) if dimension.denominator == 1 else 1
    if len(periods) not in (1, axes):
        raise InputError(
            f"--period has {len(periods)} sides in {plural(axes, 'dimension')}. Give one side, or "
            f"add --dim {len(periods)}."
        )
    subtracts = given[RENORMALIZE]
    flat = given[COUNTERTERMS] == "flat"
    if flat and omega:
        raise InputError("--counterterms flat is for a torus, and does not go with --omega.")
    if not (subtracts and is_closed):
        given.pass_over("it is for --renormalize on a torus", COUNTERTERMS)
    sides = tuple(periods * axes)[:axes]
    return Space(
        dimension,
        mass2,
        omega,
        sides,
        subtracts,
        flat and subtracts and is_closed,
        tuple(modes) if len(modes) > 1 else (),
    )


CONTINUUM = ModelKind(
    "continuum",
    (
        MASS2,
        DIM,
        OMEGA,
        PERIOD,
        AT,
        MOMENTUM,
        RENORMALIZE,
        COUNTERTERMS,
        PRECISION,
        OBSERVABLE,
        *DYNAMICS_OPTIONS,
    ),
    _pose,
)
