"""The options of dynamics, which every model shares: times, frequencies and responses."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import zip_longest

from feyn2stoch.choices import options
from feyn2stoch.choices.job import Demands, Job, Observable, select
from feyn2stoch.choices.options import GRAPH, LEGS
from feyn2stoch.choices.theories import Purpose, Setting
from feyn2stoch.diagrams.graphs.content import power
from feyn2stoch.models.options import MASS2, MODEL_PANEL, OBSERVABLE, read_number_or_symbol
from feyn2stoch.models.values import Exact, simplest
from feyn2stoch.notation.grammar.names import read_values
from feyn2stoch.notation.graphs.store import graph_of
from feyn2stoch.notation.numbers import Numbers, read_number, split_list
from feyn2stoch.notation.text import plain
from feyn2stoch.notation.typesetting import write_correlation
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, NeedsAnAction, plural
from feyn2stoch.runtime.memory import remembered
from feyn2stoch.runtime.notes import note
from feyn2stoch.runtime.options import Given, Option, one_of, switch

DYNAMICS_PANEL = "Dynamics"

SCANNED_FREQUENCIES = "frequencies"
"""Under this key a scan remembers all that it will ask for."""

_A_DERIVATIVE = r"grad|laplacian|nabla|partial|[∇∂Δ]|\bdd?[0-9]\("

Time = Fraction | None
"""A number, or None for the symbol t."""


@dataclass(frozen=True)
class Dynamics:
    """The legs have `times`, or two share a `frequency`. With neither, they are at one time.

    For a `response`, the second leg is where the force acts. With `slope` it is ∂/∂(iW).
    """

    times: tuple[Time, ...] = ()
    start: Fraction | None = None
    response: bool = False
    frequency: Exact | None = None
    slope: bool = False
    amputated: bool = False
    initial: bool = False
    """Whether the fields start from other values than 0."""

    @property
    def is_static(self) -> bool:
        has_lag = len(set(self.times)) > 1
        return not (has_lag or self.response) and self.start is None and self.frequency is None

    @property
    def is_in_time(self) -> bool:
        return not self.is_static and self.frequency is None

    @property
    def bounds(self) -> list[Fraction]:
        """The order of the times depends on t. These are where each of its ranges begins."""
        first = max(Fraction(0), self.start or Fraction(0))
        if None not in self.times:
            return [first]
        return [first, *sorted({time for time in self.numeric_times if time > first})]

    @staticmethod
    def lateness(time: Time, bound: Fraction) -> tuple[Fraction, int]:
        """It puts times in order, where t is just above one of the `bounds`."""
        return (bound, 1) if time is None else (time, 0)

    @property
    def numeric_times(self) -> list[Fraction]:
        return [time for time in self.times if time is not None]

    @property
    def legs_alike(self) -> bool:
        return len(set(self.times)) <= 1 and not self.response and self.frequency is None

    @property
    def is_complex(self) -> bool:
        return self.response and bool(self.frequency)

    def describe(self) -> str:
        """It goes after a model's own description."""
        text = ""
        if self.times and not self.is_static:
            text += f", times {', '.join('t' if t is None else str(t) for t in self.times)}"
        if self.start is not None:
            text += (
                f", from the time {self.start}" if self.initial else f", from Φ({self.start}) = 0"
            )
        if self.frequency is not None:
            text += f", frequency {self.frequency}"
        if self.amputated:
            text += ", amputated"
        return text

    def for_legs(self, legs: int) -> Dynamics:
        """The one time of an observable, for each of its legs."""
        return replace(self, times=self.times * legs) if len(self.times) == 1 else self

    def quantity(self, places: Sequence[str] = (), fields: Sequence[str] = ()) -> str:
        """The name of what is computed, for legs with these places and fields if they have any."""
        times = ["t" if time is None else str(time) for time in self.times]
        legs = ["; ".join(filter(None, leg)) for leg in zip_longest(times, places)]
        if self.frequency is None and self.response:
            first, force = (fields[0], f"h[{fields[1]}]") if fields else ("Φ", "h")
            return f"δ⟨{first}({legs[0]})⟩/δ{force}({legs[1]})"
        if self.frequency is None:
            return write_correlation(legs, fields, usual="Φ")
        name = ("R" if self.response else "C") + (f"[{','.join(fields)}]" if fields else "")
        name += f"({'; '.join(['W', *places])})"
        return f"∂{name}/∂(iW)" if self.slope else name


def scanned_frequencies(dynamics: Dynamics) -> tuple[Fraction, ...]:
    """All those of the scan that this question is one of. There are none outside a scan."""
    frequencies: tuple[Fraction, ...] = remembered(SCANNED_FREQUENCIES, tuple)
    return frequencies if dynamics.frequency in frequencies else ()


def _read_times(times: Numbers, flag: str) -> tuple[Time, ...]:
    return tuple(
        None if word == "t" else read_number(word, "a time other than t")
        for word in split_list(times)
    )


TIMES = Option(
    "--times TIMES",
    "One time per leg, such as 1,0. point and matrix also take t.",
    DYNAMICS_PANEL,
    read=_read_times,
)
START = Option("--start TIME", "Begin from Phi = 0 at this time.", DYNAMICS_PANEL, read=read_number)
INITIAL = Option(
    "--initial VALUES",
    "The fields at --start, such as phi=1. Default: 0.",
    DYNAMICS_PANEL,
    read=read_values,
)
RESPONSE = switch(
    "--response", "The response of the first leg to a force at the second.", DYNAMICS_PANEL
)
FREQUENCY = Option(
    "--frequency W",
    "Two legs at this frequency. point and matrix also take a symbol.",
    DYNAMICS_PANEL,
    read=read_number_or_symbol,
)
DERIVATIVE = Option(
    "--derivative BY",
    "iw: of a response by iW. p2: of a two-leg value in the continuum by p².",
    DYNAMICS_PANEL,
    read=one_of(["p2", "iw"]),
)
AMPUTATED = replace(options.AMPUTATED, panel=MODEL_PANEL)
DYNAMICS_OPTIONS = (TIMES, START, RESPONSE, FREQUENCY, DERIVATIVE, AMPUTATED)


def read_question(
    given: Given,
    purpose: Purpose,
    *,
    symbols: bool,
    momenta: bool = False,
    valences: tuple[int, ...] = (),
    connected: bool = False,
    mass2: object = None,
    local: bool = False,
    axes: int | None = None,
    has_a_matrix: bool = False,
    follows_paths: bool = False,
) -> tuple[Dynamics, Job]:
    """The times give the number of legs, unless an observable has one time for all of them.

    The model may take `symbols`, or have `momenta` and so many `axes`. The rest are its `Demands`.
    """
    times, one_time = given.get(TIMES) or (), OBSERVABLE in given
    limits.check_limit("the number of times", len(times), limits.LEGS)
    has_two_legs = given[RESPONSE] or FREQUENCY in given
    if one_time and given.any_of(LEGS, GRAPH):
        raise InputError("--observable takes the place of --legs and --graph. Give one of them.")
    if one_time and has_two_legs:
        raise InputError("--response and --frequency are for two legs. Drop --observable.")
    if INITIAL in given and START not in given:
        raise InputError(
            "--initial gives the fields at a finite start. Add --start, such as --start 0."
        )
    has_symbolic_time = None in times or (START in given and not times)
    initial = (given.get(INITIAL) or {}) if START in given else None
    setting = Setting(mass2, not local, axes, has_symbolic_time, has_a_matrix, initial)
    demands = Demands(
        valences,
        legs=0 if one_time else len(times),
        connected=connected or has_two_legs,
        setting=setting._replace(purpose=purpose),
        initial=given.get(INITIAL),
        joined=one_time,
        force=given[RESPONSE],
        local=local,
    )
    job = select(given, up_to=True, demands=demands)
    _check_action(job, given)
    if job.rules.action is not None and job.rules.action.path is not None and not follows_paths:
        raise InputError(
            "the fields move from this start, and a moving path is followed only for --model point "
            "and lattice, where it is the same everywhere."
        )
    if any(graph_of(source).leg_fields != job.leg_fields for source in job.given or ()):
        raise InputError(
            "the given graphs have different numbers of legs or fields on them, "
            "so they are not one series."
        )
    if one_time:
        job = _with_observable(job, given, purpose, has_axes=axes is not None)
    legs = 1 if one_time else job.legs
    if times and len(times) != legs:
        wanted = "with --observable" if one_time else f"for each of the {legs} legs"
        raise InputError(f"--times has {plural(len(times), 'time')}, and needs one time {wanted}.")
    dynamics = Dynamics(
        times,
        start=given.get(START),
        response=given[RESPONSE],
        frequency=_frequency(given, job),
        slope=given.get(DERIVATIVE) == "iw",
        amputated=given[AMPUTATED],
        initial=INITIAL in given,
    )
    if dynamics.response or dynamics.frequency is not None:
        _check_two_legs(dynamics, legs)
    _check_vertex_function(dynamics, given, momenta=momenta)
    if dynamics.start is not None:
        dynamics = _from_a_start(dynamics, legs)
    if job.theory.responses and dynamics.amputated:
        _check_amputated(job, dynamics)
    if not symbols and None in dynamics.times:
        raise InputError(
            "the symbol t is for --model point and matrix. "
            "Give --times as numbers, one for each leg."
        )
    if not symbols and not isinstance(dynamics.frequency, Fraction | None):
        raise InputError("a symbol for --frequency is for --model point and matrix. Give a number.")
    return dynamics, job


def _frequency(given: Given, job: Job) -> Exact | None:
    frequency, action = given.get(FREQUENCY), job.rules.action
    if action is None or isinstance(frequency, Fraction | None):
        return frequency
    from feyn2stoch.notation.typed import in_symbols_of

    return in_symbols_of(frequency, action.parameters)


def _check_action(job: Job, given: Given) -> None:
    if (action := job.rules.action) is None:
        couplings = {job.rules.coupling(valence) for valence in job.valences}
        for option in (MASS2, FREQUENCY):
            if clash := couplings & set(map(str, getattr(given.get(option), "free_symbols", ()))):
                raise InputError(
                    f"{min(clash)} is the coupling of --theory. Give {option.flag} another symbol."
                )
        return
    if not action.usual:
        given.pass_over("the theory has its own free part", MASS2)
    if action.constant != 0 and not job.legs:
        note("log Z leaves out the constant of the action.")


def _check_amputated(job: Job, dynamics: Dynamics) -> None:
    if not dynamics.response:
        raise NeedsAnAction(
            "for an equation with no action, --amputated is for --response with a --frequency."
        )
    if any(re.search("_d+ot$", name) for name in job.theory.names):
        raise InputError("--amputated is for equations of the first order in time.")


def _with_observable(job: Job, given: Given, purpose: Purpose, *, has_axes: bool) -> Job:
    text = given[OBSERVABLE]
    name = " ".join(plain(text).split())
    if job.rules.action is None and not re.search(_A_DERIVATIVE, text):
        from feyn2stoch.notation.expressions import read_polynomial

        powers = read_polynomial(text, OBSERVABLE.flag)
        observable = Observable(name, {power(n): c for n, c in powers.items()})
    else:
        observable = _typed_observable(job, given, purpose, name, has_axes=has_axes)
    longest = job.with_legs(max(observable.terms, key=len, default=()) or (0,))
    return replace(longest, observable=observable)


def _typed_observable(
    job: Job, given: Given, purpose: Purpose, name: str, *, has_axes: bool
) -> Observable:
    from feyn2stoch.notation.typed import read_observable, terms_of_observable
    from feyn2stoch.theory.derivatives import outermost

    theory = job.rules.field_theory(1)
    formula = read_observable(given[OBSERVABLE], OBSERVABLE.flag, theory)
    if outermost(formula) and not has_axes:
        raise InputError("the derivatives in --observable need neighbours. Use --model lattice.")
    try:
        table = terms_of_observable(formula, OBSERVABLE.flag, theory, job.orders[-1])
    except InputError:
        if purpose.needs_a_series:
            raise
        return Observable(name, {}, formula=formula, has_a_series=False)
    shapes = {kind: terms for kind, terms in table.items() if terms.keys() != {()}}
    terms = {k: Fraction(1) if k in shapes else simplest(table[k][()]) for k in table}
    return Observable(name, terms, shapes, formula)


def _check_two_legs(dynamics: Dynamics, legs: int) -> None:
    if legs != 2:
        flag = RESPONSE.flag if dynamics.response else FREQUENCY.flag
        raise InputError(f"{flag} is for two legs, not for {legs}.")
    if dynamics.frequency is None and not dynamics.times:
        raise InputError("--response needs --times, such as 1,0, or a --frequency.")
    if dynamics.frequency is not None and (dynamics.times or dynamics.start is not None):
        flag = TIMES.flag if dynamics.times else START.flag
        raise InputError(f"--frequency integrates over all times, so it does not go with {flag}.")


def _check_vertex_function(dynamics: Dynamics, given: Given, *, momenta: bool) -> None:
    if given.get(DERIVATIVE) == "p2" and not momenta:
        raise InputError("--derivative p2 is for --model continuum.")
    if dynamics.response and dynamics.frequency is not None:
        return
    if dynamics.slope:
        raise InputError("--derivative iw needs --response and a --frequency, such as 0.")
    if dynamics.amputated and not (momenta and dynamics.is_static):
        raise InputError(
            "--amputated is for --response with a --frequency, or for equal times with --momentum."
        )


def _from_a_start(dynamics: Dynamics, legs: int) -> Dynamics:
    """With no times given, every leg is at the time t."""
    assert dynamics.start is not None
    if not legs:
        raise InputError("log Z has no legs to give times to. Drop --start, or choose --legs.")
    if (first := min(dynamics.numeric_times, default=dynamics.start)) < dynamics.start:
        raise InputError(f"the time {first} is before the start at {dynamics.start}.")
    return replace(dynamics, times=dynamics.times or (None,) * legs)
