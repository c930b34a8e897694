"""The options that several models share."""

from __future__ import annotations

import os
from collections.abc import Iterable
from fractions import Fraction
from os import PathLike

from feyn2stoch.models.values import Exact, simplest
from feyn2stoch.notation.grammar.names import as_formula
from feyn2stoch.notation.numbers import (
    Number,
    Numbers,
    is_number,
    read_number,
    split_list,
    whole_number,
)
from feyn2stoch.runtime.errors import InputError, plural, quoted
from feyn2stoch.runtime.options import Given, Option

MODEL_PANEL = "Model"
_LEGS_SHOWN = 4  # in an example
_LEAST_PRECISION = Fraction(1, 10**6)


def _read_precision(value: Number, flag: str) -> float:
    precision = read_number(value, flag)
    if not _LEAST_PRECISION <= precision < 1:
        raise InputError(
            f"{flag} is a relative error, at least 1e-6 and below 1, such as 0.001. It cannot be "
            f"{float(precision):g}."
        )
    return float(precision)


def read_number_or_symbol(value: Number, flag: str) -> Exact:
    """A number, or a formula in symbols."""
    if is_number(str(value)):
        return read_number(value, flag)
    from sympy import Symbol, pi

    from feyn2stoch.notation.expressions import read_expression

    found = simplest(read_expression(value, flag).xreplace({pi: Symbol("pi")}))
    if not isinstance(found, Fraction):
        names = {symbol.name for symbol in found.free_symbols}
        if not names or names & {"t", "N", "phi", "nan", "inf"}:
            example = "m2" if flag == "--mass2" else "w"
            raise InputError(
                f"{flag} must be a rational number or a symbol such as {example}, not "
                f"{quoted(value)}."
            )
    return found


def _read_model(model: object, flag: str) -> object:
    """A name or a path as text. The library may also give the matrix A itself."""
    return os.fspath(model) if isinstance(model, str | PathLike) else model


def _read_places(places: Numbers | Iterable[Numbers], flag: str) -> list[list[str]]:
    if isinstance(places, str) or not isinstance(places, Iterable):
        return [split_list(places)]
    return [split_list(place) for place in places]


MODEL = Option("--model MODEL", "The model.", MODEL_PANEL, read=_read_model, default="point")
MASS2 = Option(
    "--mass2 M2",
    "The mass squared, or a symbol for point and matrix. Default: 1.",
    MODEL_PANEL,
    read=read_number_or_symbol,
    default=1,
)
AT = Option(
    "--at PLACE",
    "A leg's site or point, once per leg. Default: the origin.",
    MODEL_PANEL,
    read=_read_places,
    repeats=True,
)
OBSERVABLE = Option(
    "--observable F",
    "A polynomial in the fields, at one place and time.",
    MODEL_PANEL,
    read=as_formula,
)
PRECISION = Option(
    "--precision ERROR",
    "The relative error wanted of each term, as three standard errors. Default: 0.01.",
    MODEL_PANEL,
    read=_read_precision,
    default="0.01",
)
SEED = Option(
    "--seed N",
    "The seed of what is sampled. Default: 0.",
    MODEL_PANEL,
    read=whole_number(2**64),
    default=0,
)


def why_not_positive(mass2: Exact) -> str | None:
    if isinstance(mass2, Fraction) and mass2 <= 0:
        return f"--mass2 must be positive for a series, not {mass2}"
    return None


def numeric_mass2(given: Given) -> Fraction:
    if not isinstance(mass2 := given[MASS2], Fraction):
        raise InputError(f"--mass2 must be a number such as 2, 0.1 or 3/8, not {quoted(mass2)}.")
    return mass2


def leg_coordinates(given: Given, legs: int, dimension: int) -> list[list[str]]:
    """The place of each leg, as it was written. An observable's legs are all at one."""
    if OBSERVABLE in given and legs != 1:
        return leg_coordinates(given, 1, dimension) * legs
    points = given.get(AT) or [["0"] * dimension] * legs
    example = " ".join(["--at " + ",".join(["0"] * dimension)] * min(legs, _LEGS_SHOWN))
    if len(points) != legs:
        raise InputError(
            f"--at comes {plural(len(points), 'time')} for {plural(legs, 'leg')}. Give it "
            f"once per leg: {example}"
        )
    for point in points:
        if len(point) != dimension:
            raise InputError(
                f"--at {quoted(','.join(point))} needs {plural(dimension, 'coordinate')}, as "
                f"in {example}"
            )
    return points
