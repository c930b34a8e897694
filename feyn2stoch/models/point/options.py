"""`--model point`: its options, and the problem that they pose."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from feyn2stoch.listings.options import GRAPH, LEGS
from feyn2stoch.listings.selection import Selection
from feyn2stoch.models.options import MASS2, MODEL_PANEL, positive_mass2
from feyn2stoch.models.point.model import Point
from feyn2stoch.models.problem import ModelKind, Problem, correlation_of_legs, write_correlation
from feyn2stoch.notation.numbers import Numbers, read_number, read_whole, split_list
from feyn2stoch.notation.text import plain
from feyn2stoch.notation.typesetting import superscript
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, plural
from feyn2stoch.runtime.options import Given, Option


def _read_times(times: Numbers, flag: str) -> tuple[Fraction | None, ...]:
    """None stands for the symbol t."""
    return tuple(
        None if word == "t" else read_number(word, "a time other than t")
        for word in split_list(times)
    )


def _read_observable(text: str, flag: str) -> dict[int, Fraction]:
    from feyn2stoch.notation.expressions import read_polynomial

    return read_polynomial(text, flag)


TIMES = Option("--times TIMES", "One time per leg, such as t,0.", MODEL_PANEL, read=_read_times)
START = Option("--start TIME", "Begin from Phi = 0 at this time.", MODEL_PANEL, read=read_number)
OBSERVABLE = Option("--observable F", "A polynomial in phi.", MODEL_PANEL, read=_read_observable)


def _pose(given: Given, selection: Selection) -> Problem:
    times, start = given.get(TIMES), given.get(START)
    if times is not None:
        if not given.any_of(LEGS, GRAPH, OBSERVABLE):
            legs = read_whole(len(times), "the number of times", limits.LEGS)
            selection = replace(selection, legs=legs)
        _check_times(len(times), selection.legs, observable=OBSERVABLE in given)
    mass2 = positive_mass2(given)
    problem = correlation_of_legs(Point(mass2), selection, f"⟨φ{superscript(selection.legs)}⟩")
    if OBSERVABLE in given:
        if given.any_of(LEGS, GRAPH):
            raise InputError(
                "--observable takes the place of --legs and --graph. Give one of them."
            )
        written = " ".join(plain(str(given.as_written(OBSERVABLE))).split())
        problem = replace(
            problem, observable=given[OBSERVABLE], quantity=f"⟨{written}⟩", vacuum=False
        )
    if start is None and len(set(times or ())) <= 1:
        return problem

    from feyn2stoch.models.point.times import Transient

    if problem.vacuum:
        raise InputError("log Z has no legs to give times to. Drop --start, or choose --legs.")
    if OBSERVABLE in given:
        times = times or (None,)
    else:
        times = times or (None,) * selection.legs
        quantity = write_correlation(["t" if time is None else time for time in times], "Φ")
        problem = replace(problem, quantity=quantity)
    return replace(problem, model=Transient(mass2, times, start), times=times, start=start)


def _check_times(count: int, legs: int, *, observable: bool) -> None:
    if observable and count != 1:
        wanted = "one time with --observable"
    elif not observable and count != legs:
        wanted = f"one time for each of the {legs} legs"
    else:
        return
    raise InputError(f"--times has {plural(count, 'time')}, and needs {wanted}.")


POINT = ModelKind("point", (MASS2, TIMES, START, OBSERVABLE), _pose)
