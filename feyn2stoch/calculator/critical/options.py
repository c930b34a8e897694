"""The options of `exponents`."""

from dataclasses import replace
from fractions import Fraction

from feyn2stoch.listings.options import WORKERS
from feyn2stoch.models.continuum.options import PRECISION
from feyn2stoch.models.options import SEED
from feyn2stoch.notation.numbers import (
    Number,
    Numbers,
    read_number,
    read_whole,
    split_list,
    whole_number,
)
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.options import Option

_PANEL = "The model"
_FEWEST_LOOPS, _MOST_LOOPS = 2, 9
_MOST_MODELS = 20


def _read_dimension(value: Number, flag: str) -> Fraction:
    if not 2 <= (dimension := read_number(value, flag)) <= 3:
        raise InputError(f"{flag} must be from 2 to 3 here, not {float(dimension):g}.")
    return dimension


def _read_counts(counts: Numbers, flag: str) -> list[int]:
    found = [read_whole(count, flag, limits.COMPONENTS) for count in split_list(counts)]
    if not found:
        raise InputError(f"{flag} needs a number, such as 1.")
    limits.check_limit(f"the number of values in {flag}", len(found), _MOST_MODELS)
    return list(dict.fromkeys(found))


DIMENSION = Option("--dim D", "From 2 to 3. Default: 3.", _PANEL, read=_read_dimension, default=3)
COUNTS = Option(
    "--components N", "N, or several, such as 0,1,2,3. Default: 1.", _PANEL, _read_counts, default=1
)
MOST_LOOPS = Option(
    "--loops L",
    "The number of loops, from 2, where η starts. Default: 4.",
    _PANEL,
    read=whole_number(_MOST_LOOPS, least=_FEWEST_LOOPS),
    default=4,
)
COEFFICIENT_PRECISION = replace(
    PRECISION,
    help="The relative error wanted of each coefficient, as three standard errors. "
    "Default: 0.03 for beta, 0.05 for η, and 0.06 for 1/ν and z.",
    panel=_PANEL,
    default=None,
)
EXPONENTS_OPTIONS = (
    DIMENSION,
    COUNTS,
    MOST_LOOPS,
    COEFFICIENT_PRECISION,
    replace(SEED, panel=_PANEL),
    *WORKERS,
)
