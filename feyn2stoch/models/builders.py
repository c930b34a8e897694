"""Each model from its own options. A model is imported on use, with the libraries that it needs."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from math import tau
from typing import Any, cast

from feyn2stoch.listings.options import Choice
from feyn2stoch.listings.selection import Selection, select
from feyn2stoch.models.model import Model
from feyn2stoch.models.point import Point
from feyn2stoch.models.problem import Problem
from feyn2stoch.notation.numbers import (
    is_number,
    read_number,
    read_positive,
    read_whole,
    split_list,
)
from feyn2stoch.notation.text import plain
from feyn2stoch.notation.theories import write_theory
from feyn2stoch.notation.typesetting import superscript
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, plural, quoted

_LEAST_PRECISION = Fraction(1, 10**6)


def _problem(model: Model, selection: Selection, quantity: str) -> Problem:
    legs = selection.legs
    return Problem(model, selection, {legs: Fraction(1)}, quantity if legs else "log Z", not legs)


def _correlation(places: Sequence[object], field: str = "φ") -> str:
    if len(set(places)) == 1 and len(places) > 1:
        return f"⟨{field}({places[0]}){superscript(len(places))}⟩"
    return f"⟨{' '.join(f'{field}({place})' for place in places)}⟩"


def _mass2(asked: dict[str, Any]) -> Any:
    """A positive number, or a formula in symbols."""
    value = asked.get("mass2", 1)
    if is_number(str(value)):
        return read_positive(value, "--mass2")
    from feyn2stoch.models.values import simplest
    from feyn2stoch.notation.expressions import read_expression

    mass2 = simplest(read_expression(value, "--mass2"))
    if isinstance(mass2, Fraction):
        return read_positive(mass2, "--mass2")
    names = {symbol.name for symbol in mass2.free_symbols}
    if not names or names & {"t", "N", "phi", "nan", "inf"}:
        raise InputError(
            f"--mass2 must be a rational number or a symbol such as m2, not {quoted(value)}."
        )
    return mass2


def point(asked: dict[str, Any], selection: Selection) -> Problem:
    times = None
    if "times" in asked:
        times = tuple(
            None if w == "t" else read_number(w, "a time other than t")
            for w in split_list(asked["times"])
        )
        if not asked.keys() & {"legs", "graph", "observable"}:
            selection = replace(
                selection, legs=read_whole(len(times), "the number of times", limits.LEGS)
            )
        if len(times) != (1 if "observable" in asked else selection.legs):
            wanted = (
                "one time with --observable"
                if "observable" in asked
                else f"one time for each of the {selection.legs} legs"
            )
            raise InputError(f"--times has {plural(len(times), 'time')}, and needs {wanted}.")
    start = read_number(asked["start"], "--start") if "start" in asked else None
    problem = _problem(Point(_mass2(asked)), selection, f"⟨φ{superscript(selection.legs)}⟩")
    if "observable" in asked:
        from feyn2stoch.notation.expressions import read_polynomial

        if asked.keys() & {"legs", "graph"}:
            raise InputError(
                "--observable takes the place of --legs and --graph. Give one of them."
            )
        observable = read_polynomial(asked["observable"], "--observable")
        quantity = f"⟨{' '.join(plain(asked['observable']).split())}⟩"
        problem = replace(problem, observable=observable, quantity=quantity, vacuum=False)
    if start is None and len(set(times or ())) <= 1:
        return problem
    from feyn2stoch.models.times import Transient

    if problem.vacuum:
        raise InputError("log Z has no legs to give times to. Drop --start, or choose --legs.")
    times = times or (None,) * (1 if "observable" in asked else selection.legs)
    quantity = _correlation(["t" if t is None else t for t in times], "Φ")
    quantity = problem.quantity if "observable" in asked else quantity
    return replace(
        problem,
        model=Transient(_mass2(asked), times, start),
        quantity=quantity,
        times=times,
        start=start,
    )


def matrix(asked: dict[str, Any], selection: Selection) -> Problem:
    from feyn2stoch.models.matrix import Matrix

    model = Matrix(_mass2(asked), selection.genus)
    return _problem(model, replace(selection, genus=None), f"⟨tr φ{superscript(selection.legs)}⟩/N")


def _coordinates(asked: dict[str, Any], legs: int, dimension: int) -> list[list[str]]:
    at = asked.get("at", [[0] * dimension] * legs)
    points = [split_list(point) for point in ([at] if isinstance(at, str | int) else at)]
    example = " ".join(["--at " + ",".join("0" * dimension)] * min(legs, 4))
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


def finite(asked: dict[str, Any], selection: Selection) -> Problem:
    from feyn2stoch.models.files import SUFFIXES, read_model_file
    from feyn2stoch.models.finite import Finite
    from feyn2stoch.models.sites import lattice

    if asked["model"] == "lattice":
        size = asked.get("size", 4)
        lengths = split_list(re.sub("[xX×*]", ",", size) if isinstance(size, str) else size)
        limits.check_limit("the lattice's dimension", len(lengths), limits.DIMENSION)
        shape = [read_whole(length, "--size", limits.SITES, least=1) for length in lengths]
        sites = lattice(shape, read_positive(asked.get("mass2", 1), "--mass2"))
    else:
        if (path := asked["model"]).suffix.lower() not in SUFFIXES:
            raise InputError(f"a model file ends in .toml or .json, and {quoted(path)} does not.")
        if read_number(asked.get("mass2", 1), "--mass2") != 1:
            raise InputError(
                "a model file gives all of A. Add the mass to its diagonal, and drop --mass2."
            )
        sites, valences = read_model_file(path)
        shape = [sites.count]
        if valences:
            if asked.keys() & {"theory", "content", "graph"} and not set(selection.valences) <= set(
                valences
            ):
                raise InputError(
                    f"{path} has the vertices {write_theory(valences)}, and the options ask "
                    "for others."
                )
            if not asked.keys() & {"theory", "content", "graph"}:
                choice = {key: asked[key] for key in asked if key in Choice.__annotations__}
                selection = select(cast(Choice, choice | {"theory": valences}), up_to=True)
    points, at = _coordinates(asked, selection.legs, len(shape)), []
    for point in points:
        site = 0
        for word, length in zip(point, shape):
            if not re.fullmatch("[0-9]{1,9}", word) or int(word) >= length:
                raise InputError(
                    f"the site {quoted(','.join(point))} is out of range: {quoted(word)} is "
                    f"not one of 0 to {length - 1}."
                )
            site = site * length + int(word)
        at.append(site)
    return _problem(
        Finite(sites, at, selection.valences),
        selection,
        _correlation([",".join(p) for p in points]),
    )


def continuum(asked: dict[str, Any], selection: Selection) -> Problem:
    from feyn2stoch.models.continuum import Continuum
    from feyn2stoch.models.heat_kernels import Space

    dimension = read_whole(asked.get("dim", 1), "--dim", limits.DIMENSION, least=1)
    mass2, omega = (
        read_number(asked.get("mass2", 1), "--mass2"),
        abs(read_number(asked.get("omega", 0), "--omega")),
    )
    period = read_positive(asked["period"], "--period") if "period" in asked else None
    if mass2 + omega * dimension <= 0:
        raise InputError(
            "A is not positive: its spectrum starts at m² + dΩ = "
            f"{mass2 + omega * dimension}. Raise --mass2."
        )
    if omega and (period or "momentum" in asked):
        raise InputError(
            "--omega breaks translations, so it does not go with "
            f"--{'period' if period else 'momentum'}."
        )
    if (
        not _LEAST_PRECISION
        <= (precision := read_number(asked.get("precision", "0.01"), "--precision"))
        < 1
    ):
        raise InputError(
            f"--precision is a relative error from 1e-6 up to 1, not {float(precision):g}."
        )
    words = _coordinates(asked, selection.legs, dimension)
    points = [[read_number(x, "--at") for x in point] for point in words]
    at = tuple(tuple(float(x % period if period else x) for x in point) for point in points)
    quantity, momentum = _correlation([",".join(point) for point in words]), None
    if "momentum" in asked:
        quantity, momentum = "⟨φφ⟩(p)", _momentum(asked, selection.legs, dimension, period)
    space = Space(dimension, float(omega), float(period) if period else None, at, momentum)
    seed = read_whole(asked.get("seed", 0), "--seed", 2**64)
    return _problem(Continuum(space, mass2, float(precision), seed), selection, quantity)


def _momentum(
    asked: dict[str, Any], legs: int, dimension: int, period: Fraction | None
) -> tuple[float, ...]:
    """One number is a momentum along the first axis."""
    if legs != 2 or "at" in asked:
        raise InputError("--momentum is for two legs, and takes the place of --at.")
    momentum = [float(read_number(p, "--momentum")) for p in split_list(asked["momentum"])]
    if len(momentum) not in (1, dimension):
        raise InputError(f"--momentum needs one number, or {dimension}.")
    momentum += [0] * (dimension - len(momentum))
    if period:
        unit = tau / float(period)
        if any(abs(p / unit - round(p / unit)) > 1e-3 for p in momentum):
            raise InputError(f"on this torus a momentum is a multiple of 2π/L = {unit:.6g}.")
        momentum = [round(p / unit) * unit for p in momentum]
    return tuple(momentum)
