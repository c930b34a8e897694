"""Limits on input, which always hold, and on the size of a job, which `--force` lifts."""

from fractions import Fraction
from math import log10

from feyn2stoch.runtime.errors import InputError

FILE_BYTES = 64 * 2**20
NAME_LENGTH = 200
VERTICES = 2000
EDGES = 10_000
VALENCE = 100
LEGS = 100
ORDER = 1000
LISTED_ORDER = 200
CONTENTS = 100_000
SYMMETRIES = 100_000
DIGITS = 100
EXPRESSION_LENGTH = 2000
EXPRESSION_DEPTH = 100
DEGREE = 100
FORMULA_FACTORS = 100_000
SITES = 4096
KERNEL_ENTRIES = 20_000
WALKERS = 10**7  # times sites
RECORDS = 10**8
DIMENSION = 10
JOBS = 1024
DRAWN_EDGES = 80

JOB_SECONDS = 2 * 3600
FORESTS = 2_000_000
ROWS = 100_000
PICTURES = 5000


def check_limit(what: str, value: int, limit: int) -> None:
    """Refuse a number past one of the limits on input."""
    if value > limit:
        raise InputError(f"{what} is {about(value)}, and the limit is {limit:,}.")


def check_duration(seconds: float, work: str, ways: str, *, force: bool) -> None:
    """Refuse a job that would run for hours."""
    if seconds > JOB_SECONDS and not force:
        hours = seconds / 3600
        time = f"{about(hours)} hours" if hours < 10_000 else f"{about(hours / 8766)} years"
        raise InputError(f"{work} would take roughly {time}. Use {ways}, or --force to go ahead.")


def about(size: float) -> str:
    """Write a size so that it can be taken in at a glance.

    >>> about(180148), about(3 * 10**400)
    ('180,148', '3e400')
    """
    if size < 10**9:
        return f"{round(size):,}"
    power = int(log10(size))
    return f"{10 ** (log10(size) - power):.0f}e{power}"


def as_size(count: int | Fraction) -> float:
    """Turn an exact count into an estimate, which stops growing where floats would overflow."""
    return float(min(count, 10**200))
