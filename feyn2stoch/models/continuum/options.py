"""`--model continuum`: its options, and the problem that they pose."""

from __future__ import annotations

from fractions import Fraction
from math import tau

from feyn2stoch.listings.selection import Selection
from feyn2stoch.models.options import AT, MASS2, MODEL_PANEL, SEED, leg_coordinates, numeric_mass2
from feyn2stoch.models.problem import ModelKind, Problem, correlation_of_legs, write_correlation
from feyn2stoch.notation.numbers import (
    Number,
    Numbers,
    read_number,
    read_positive,
    split_list,
    whole_number,
)
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, plural
from feyn2stoch.runtime.options import Given, Option

_LEAST_PRECISION = Fraction(1, 10**6)
_ON_THE_GRID = 1e-3  # how near a momentum must be to one of the torus, in units of 2π/L


def _read_precision(value: Number, flag: str) -> float:
    precision = read_number(value, flag)
    if not _LEAST_PRECISION <= precision < 1:
        raise InputError(
            f"{flag} is a relative error, at least 1e-6 and below 1, such as 0.001. It cannot be "
            f"{float(precision):g}."
        )
    return float(precision)


def _read_momentum(momentum: Numbers, flag: str) -> list[float]:
    return [float(read_number(p, flag)) for p in split_list(momentum)]


DIM = Option(
    "--dim D",
    "The dimension. Default: 1.",
    MODEL_PANEL,
    read=whole_number(limits.DIMENSION, least=1),
    default=1,
)
OMEGA = Option(
    "--omega OMEGA",
    "The frequency of the trap. Default: 0.",
    MODEL_PANEL,
    read=read_number,
    default=0,
)
PERIOD = Option("--period L", "The side of a torus.", MODEL_PANEL, read=read_positive)
MOMENTUM = Option(
    "--momentum P", "The momentum through two legs.", MODEL_PANEL, read=_read_momentum
)
PRECISION = Option(
    "--precision ERROR",
    "The relative error wanted. Default: 0.01.",
    MODEL_PANEL,
    read=_read_precision,
    default="0.01",
)


def _pose(given: Given, selection: Selection) -> Problem:
    from feyn2stoch.models.continuum.heat_kernels import Space
    from feyn2stoch.models.continuum.model import Continuum

    dimension, mass2 = given[DIM], numeric_mass2(given)
    omega, period = abs(given[OMEGA]), given.get(PERIOD)
    if mass2 + omega * dimension <= 0:
        raise InputError(
            "A is not positive: its spectrum starts at m² + dΩ = "
            f"{mass2 + omega * dimension}. Raise --mass2."
        )
    if omega and (period or MOMENTUM in given):
        other = PERIOD if period else MOMENTUM
        raise InputError(f"--omega breaks translations, so it does not go with {other.flag}.")
    words = leg_coordinates(given, selection.legs, dimension)
    points = [[read_number(x, "--at") for x in point] for point in words]
    at = tuple(tuple(float(x % period if period else x) for x in point) for point in points)
    quantity, momentum = write_correlation([",".join(point) for point in words]), None
    if MOMENTUM in given:
        quantity, momentum = "⟨φφ⟩(p)", _momentum(given, selection.legs, dimension, period)
    space = Space(dimension, float(omega), float(period) if period else None, at, momentum)
    model = Continuum(space, mass2, given[PRECISION], given[SEED])
    return correlation_of_legs(model, selection, quantity)


def _momentum(
    given: Given, legs: int, dimension: int, period: Fraction | None
) -> tuple[float, ...]:
    """One number is a momentum along the first axis."""
    if legs != 2 or AT in given:
        raise InputError("--momentum is for two legs, and takes the place of --at.")
    momentum = given[MOMENTUM]
    if len(momentum) not in (1, dimension):
        raise InputError(
            f"--momentum has {len(momentum)} components in {plural(dimension, 'dimension')}. Add "
            f"--dim {len(momentum)}."
        )
    momentum += [0] * (dimension - len(momentum))
    if period:
        unit = tau / float(period)
        if any(abs(p / unit - round(p / unit)) > _ON_THE_GRID for p in momentum):
            raise InputError(f"on this torus a momentum is a multiple of 2π/L = {unit:.6g}.")
        momentum = [round(p / unit) * unit for p in momentum]
    return tuple(momentum)


CONTINUUM = ModelKind("continuum", (MASS2, DIM, OMEGA, PERIOD, AT, MOMENTUM, PRECISION), _pose)
