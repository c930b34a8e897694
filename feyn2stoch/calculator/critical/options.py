"""The options of `exponents`, and the request that they make."""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from feyn2stoch.calculator.critical.theories import PHI3, PHI4, CriticalTheory
from feyn2stoch.choices.options import WORKERS
from feyn2stoch.models.options import PRECISION, SEED
from feyn2stoch.notation.numbers import Numbers, read_number, split_list, whole_number
from feyn2stoch.notation.theories import read_count, read_theory
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, choose
from feyn2stoch.runtime.options import Given, Option, switch

_PANEL = "The model"
_FEWEST_LOOPS, _MOST_LOOPS = 2, 9
_MOST_MODELS = 20


USUAL_PRECISION = 0.012
_SERIES_OF = {"eta": "eta", "nu": "inverse_nu", "omega": "omega", "z": "z"}
_OTHER_NAMES = {"η": "eta", "ν": "nu", "ω": "omega"}


def _read_theory(theory: Numbers, flag: str) -> CriticalTheory:
    for known in (PHI4, PHI3):
        if read_theory(theory) == (known.valence,):
            return known
    raise InputError(f"{flag} must be phi4 or phi3 here.")


def _read_counts(counts: Numbers, flag: str) -> list[Fraction]:
    found = [read_count(count, flag) for count in split_list(counts)]
    if not found:
        raise InputError(f"{flag} needs a number, such as 1.")
    limits.check_limit(f"the number of values in {flag}", len(found), _MOST_MODELS)
    return list(dict.fromkeys(found))


def _read_exponents(names: Numbers, flag: str) -> tuple[str, ...]:
    chosen = {choose(flag, _OTHER_NAMES.get(n, n), _SERIES_OF) for n in split_list(names) or [""]}
    return tuple(name for name in _SERIES_OF if name in chosen)


EPSILON = switch("--epsilon", "Series in ε, the distance below the critical dimension.", _PANEL)
THEORY = Option(
    "--theory THEORY",
    "phi4 (default), or phi3 for the Lee–Yang edge, which implies --epsilon.",
    _PANEL,
    read=_read_theory,
    default="phi4",
)
DIMENSION = Option(
    "--dim D", "From 2 to below the critical dimension. Default: 3.", _PANEL, read_number, default=3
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
    "Some of eta, nu, omega and z. Only the integrals that they need are done.",
    _PANEL,
    read=_read_exponents,
    default="eta,nu,omega,z",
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
    f"Default: {USUAL_PRECISION}.",
    panel=_PANEL,
    default=USUAL_PRECISION,
)
EXPONENTS_OPTIONS = (
    EPSILON,
    THEORY,
    DIMENSION,
    COUNTS,
    MOST_LOOPS,
    ONLY,
    COEFFICIENT_PRECISION,
    replace(SEED, panel=_PANEL),
    *WORKERS,
)


class ExponentsRequest(NamedTuple):
    theory: CriticalTheory
    variable: str
    dimension: Fraction
    counts: list[Fraction]
    loops: int
    exponents: tuple[str, ...]
    precision: float

    @property
    def epsilon(self) -> Fraction:
        """At which the integrals are done. It is 0 for series in ε."""
        return self.theory.dimension - self.dimension if self.variable == "u" else Fraction(0)

    @property
    def series(self) -> list[str]:
        """In u, ω comes from beta, which all the estimates need."""
        names = [_SERIES_OF[name] for name in self.exponents]
        return ["beta", *(n for n in names if n != "omega")] if self.variable == "u" else names


def read_request(given: Given) -> ExponentsRequest:
    theory, dimension, counts = given[THEORY], given[DIMENSION], given[COUNTS]
    if not 2 <= dimension < theory.dimension:
        raise InputError(
            f"--dim must be from 2 to below {theory.dimension} here, not {float(dimension):g}."
        )
    if theory is PHI3 and counts != [1]:
        raise InputError("phi3 has one component. Drop --components, or choose phi4.")
    variable = "epsilon" if given[EPSILON] or theory is PHI3 else "u"
    loops, precision = given[MOST_LOOPS], given[COEFFICIENT_PRECISION]
    return ExponentsRequest(theory, variable, dimension, counts, loops, given[ONLY], precision)
