"""The options of `exponents`, and the request that they make."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from feyn2stoch.calculator.critical.request import SERIES_OF, USUAL_PRECISION, ExponentsRequest
from feyn2stoch.calculator.critical.statics.actions import Valence
from feyn2stoch.choices import options
from feyn2stoch.models.options import PRECISION, SEED
from feyn2stoch.notation.numbers import Numbers, read_number, split_list, whole_number
from feyn2stoch.notation.theories import read_count
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, choose
from feyn2stoch.runtime.options import Given, Option, switch
from feyn2stoch.runtime.workers import Workers

_PANEL = "The model"
_MOST_LOOPS = 9
_MOST_MODELS = 20
_OTHER_NAMES = {"η": "eta", "ν": "nu", "ω": "omega", "dimension": "eta"}


def _read_theory(theory: Numbers, flag: str) -> Valence | Path:
    found = options.THEORY.read(theory, flag)
    if isinstance(found, Path):
        return found
    if found not in ((3,), (4,)):
        raise InputError(f"{flag} must be phi4 or phi3 here, or a file with your own theory.")
    return Valence(found[0])


def _read_counts(counts: Numbers, flag: str) -> list[Fraction]:
    found = [read_count(count, flag) for count in split_list(counts)]
    if not found:
        raise InputError(f"{flag} needs a number, such as 1.")
    limits.check_limit(f"the number of values in {flag}", len(found), _MOST_MODELS)
    return list(dict.fromkeys(found))


def _read_exponents(names: Numbers, flag: str) -> tuple[str, ...]:
    chosen = {choose(flag, _OTHER_NAMES.get(n, n), SERIES_OF) for n in split_list(names) or [""]}
    return tuple(name for name in SERIES_OF if name in chosen)


EPSILON = switch("--epsilon", "Series in ε, the distance below the critical dimension.", _PANEL)
THEORY = Option(
    "--theory THEORY",
    "phi4 (default), phi3 for the Lee–Yang edge, or a file. All but phi4 imply --epsilon.",
    _PANEL,
    read=_read_theory,
    default="phi4",
)
DIMENSION = Option(
    "--dim D",
    "The dimension of the estimates. Default: 3, or for your own theory one below the critical.",
    _PANEL,
    read_number,
)
COUNTS = Option(
    "--components N",
    "Any N from -2, or several, such as 0,1,2,3. Default: 1.",
    _PANEL,
    read=_read_counts,
    default=1,
)
ONLY = Option(
    "--only NAMES",
    "Some of eta (or dimension), nu, omega and z. Only the integrals that they need are done.",
    _PANEL,
    read=_read_exponents,
    default="eta,nu,omega,z",
)
MOST_LOOPS = Option(
    "--loops L",
    "The number of loops. Default: 4, or for your own theory as many as take a few seconds.",
    _PANEL,
    read=whole_number(_MOST_LOOPS, least=1),
)
COEFFICIENT_PRECISION = replace(
    PRECISION,
    help="The relative error wanted of each coefficient, as three standard errors. "
    f"Default: {USUAL_PRECISION}.",
    panel=_PANEL,
    default=USUAL_PRECISION,
)
EXPONENTS_OPTIONS = (
    EPSILON,
    THEORY,
    options.ACTION,
    options.EQUATION,
    options.STRATONOVICH,
    options.NOISE,
    options.FIELDS,
    options.SET,
    DIMENSION,
    COUNTS,
    MOST_LOOPS,
    ONLY,
    COEFFICIENT_PRECISION,
    replace(SEED, panel=_PANEL),
    *options.WORKERS,
)


def read_request(
    given: Given,
    critical: Fraction,
    loops: int,
    *,
    usual_dimension: Fraction | None = None,
    lowest_dimension: int = 2,
    variable: str = "epsilon",
) -> ExponentsRequest:
    """The usual dimension is else one below the `critical` one, if that is positive."""
    dimension = given.get(DIMENSION)
    if dimension is None:
        dimension = usual_dimension or (critical - 1 if critical > 1 else critical / 2)
    if not lowest_dimension <= dimension < critical:
        raise InputError(
            f"--dim must be from {lowest_dimension} to below {critical} here, "
            f"not {float(dimension):g}."
        )
    return ExponentsRequest(
        variable,
        critical,
        dimension,
        loops,
        given[ONLY],
        given[COEFFICIENT_PRECISION],
        given[SEED],
        Workers(given[options.JOBS], given.get(options.SCHEDULER)),
        given[options.FORCE],
    )
