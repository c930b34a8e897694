"""`--scan`: the same question at evenly spaced values of one number."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

from feyn2stoch.choices import options
from feyn2stoch.models.catalog import read_problem
from feyn2stoch.models.continuum.legs import MOMENTUM
from feyn2stoch.models.dynamics import FREQUENCY, RESPONSE, SCANNED_FREQUENCIES, START, TIMES
from feyn2stoch.models.options import MASS2, OBSERVABLE
from feyn2stoch.models.problem import Coupling, Couplings, Problem
from feyn2stoch.notation.grammar.names import known_as, split_names
from feyn2stoch.notation.numbers import read_whole, read_with_pi
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted
from feyn2stoch.runtime.memory import remembering
from feyn2stoch.runtime.notes import without_notes
from feyn2stoch.runtime.options import Given, Option, Repeated
from feyn2stoch.runtime.results import Calculated

OneResult = TypeVar("OneResult")
PANEL = "How to sum"
OF_THE_QUESTION = ("time", "frequency", "momentum")


@dataclass(frozen=True)
class Scan(Calculated, Generic[OneResult]):
    """For each of the `values` of the number with this `name`, what one call would give."""

    name: str
    values: tuple[Fraction, ...]
    results: tuple[OneResult, ...]

    def __iter__(self) -> Iterator[OneResult]:
        return iter(self.results)


class ScanRange(NamedTuple):
    name: str
    values: tuple[Fraction, ...]


def _read_scan(text: object, flag: str) -> ScanRange:
    parts = re.fullmatch(r"([^=]+)=([^:]+):([^:]+):([^:]+)", str(text).strip())
    if not parts:
        raise InputError(
            f"{flag} must be NAME=FROM:TO:COUNT, such as g=0:0.2:21, not {quoted(text)}."
        )
    [name, *others] = split_names(parts[1], flag)
    if others:
        raise InputError(f"{flag} takes one name, not {quoted(parts[1])}.")
    first, last = (read_with_pi(end.strip(), f"an end of {flag}") for end in parts.group(2, 3))
    count = read_whole(parts[4].strip(), f"the count in {flag}", limits.SCANNED, least=1)
    if count == 1 and first != last:
        raise InputError(f"{flag} includes both its ends, so it needs a count of at least 2.")
    step = (last - first) / max(count - 1, 1)
    return ScanRange(name, tuple(first + i * step for i in range(count)))


SCAN = Option(
    "--scan RANGE",
    "NAME=FROM:TO:COUNT, for a coupling, a parameter, mass2, frequency, momentum or time.",
    PANEL,
    read=_read_scan,
)
COUPLING = Option[Coupling](
    "--coupling G",
    "Sum the series at this coupling, or at g3=0.1,g4=0.2, or an action's g=0.1,h=1.",
    PANEL,
    read=lambda coupling, flag: coupling,  # it is checked against the theory
)


def sharing_work(scan: ScanRange) -> AbstractContextManager[None]:
    return remembering({SCANNED_FREQUENCIES: scan.values if scan.name == "frequency" else ()})


def scanned_couplings(
    given: Given, scan: ScanRange, read: Callable[[Given], Problem] = read_problem
) -> tuple[Problem, list[Couplings]] | None:
    """The one problem of a scan over a coupling, with the values of all its couplings."""
    if scan.name in (*OF_THE_QUESTION, "mass2") or _option_with_the_symbol(given, scan.name):
        return None
    try:
        with without_notes():
            names = read(given).coupling_names
    except InputError:  # a parameter that still has no value may be the cause
        if given.any_of(options.ACTION, options.EQUATION, options.THEORY):
            return None
        raise
    if not (name := known_as(scan.name, names.values())):
        if not all(isinstance(key, int) for key in names) or not names:
            return None
        raise InputError(
            f"--scan names {scan.name}, and it can take: {', '.join(names.values())}, mass2, "
            f"{', '.join(OF_THE_QUESTION)}."
        )
    problem = read(given)
    [key] = (key for key in names if names[key] == name)
    others = _other_couplings(given, problem, name)
    return problem, [others | {key: value} for value in scan.values]


def _other_couplings(given: Given, problem: Problem, scanned: str) -> Couplings:
    others = [name for name in problem.coupling_names.values() if name != scanned]
    if not others:
        given.pass_over("--scan gives the coupling its values", COUPLING)
        return {}
    if COUPLING not in given:
        example = ",".join(f"{name}=0.1" for name in others)
        raise InputError(f"the other couplings need values too. Add --coupling {example}.")
    coupling = given[COUPLING]
    if isinstance(coupling, Mapping):
        coupling = ",".join(f"{name}={value}" for name, value in coupling.items())
    is_named = isinstance(coupling, str) and "=" in coupling
    if is_named and not re.search(rf"\b{scanned}\s*=", str(coupling)):
        coupling = f"{coupling},{scanned}=0"
    return problem.couplings(coupling)


def _option_with_the_symbol(given: Given, name: str) -> Option[object] | None:
    """As in --frequency w --scan w=0:1:11."""
    written = (option for option in (FREQUENCY, MASS2) if str(given.as_written(option)) == name)
    return next(written, None)


def at_one_value(given: Given, name: str, value: Fraction) -> Given:
    """The options of one call, for anything but a coupling."""
    if option := _option_with_the_symbol(given, name):
        return given.with_value(option, value)
    if name in ("frequency", "mass2"):
        option = FREQUENCY if name == "frequency" else MASS2
        if option in given:
            raise InputError(f"--scan {name} takes the place of {option.flag}. Drop that.")
        return given.with_value(option, value)
    if name == "time":
        return given.with_value(TIMES, _times_at(given, value))
    if name == "momentum":
        first, *others = given.get(MOMENTUM) or [[value]]
        momenta = ([value, *first[1:]], *others)
        return given.with_value(MOMENTUM, Repeated(",".join(map(str, p)) for p in momenta))
    values = given.get(options.SET) or {}
    if known_as(name, values):
        raise InputError(f"both --scan and --set give {name} its value. Drop it from --set.")
    return given.with_value(options.SET, {**values, name: value})


def _times_at(given: Given, value: Fraction) -> Sequence[Fraction]:
    """The first leg is at this time, and so is each t. By default the others are at the time 0.

    After a start they are at this time too, unless one is a force.
    """
    if times := given.get(TIMES):
        return [value, *(value if time is None else time for time in times[1:])]
    legs = given[options.LEGS]
    count = 1 if OBSERVABLE in given else legs if isinstance(legs, int) else len(legs)
    start = given.get(START)
    other = Fraction(0) if start is None else start if given[RESPONSE] else value
    return [value, *[other] * (count - 1)]


@contextmanager
def blamed_on_the_value(scan: ScanRange, value: Fraction) -> Iterator[None]:
    """A refusal says where in the scan it came, unless that is at its start."""
    try:
        yield
    except InputError as error:
        message = str(error).replace(f"--set names {scan.name!r}", f"--scan names {scan.name!r}")
        where = "" if value == scan.values[0] else f"at {scan.name} = {float(value):.6g}: "
        raise InputError(where + message) from None
