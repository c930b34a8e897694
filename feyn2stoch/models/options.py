"""The options of `series` and `simulate`, and the model that they belong to."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypedDict, cast

from feyn2stoch.diagrams.maps import Map
from feyn2stoch.listings.options import Choice, check_keywords
from feyn2stoch.listings.selection import select
from feyn2stoch.models import builders
from feyn2stoch.models.problem import Problem
from feyn2stoch.notation.numbers import (
    Number,
    Numbers,
    read_whole,
)
from feyn2stoch.notation.text import is_file
from feyn2stoch.runtime.errors import InputError, near_miss, quoted


class ModelOptions(TypedDict, total=False):
    model: str | PathLike[str] | None
    mass2: Number | None
    times: Numbers | None
    start: Number | None
    observable: str | None
    size: Numbers | None
    at: Sequence[Numbers] | None
    dim: int | None
    omega: Number | None
    period: Number | None
    momentum: Numbers | None
    precision: Number | None
    seed: int | None


class SeriesOptions(Choice, ModelOptions, total=False):
    """The diagrams to sum, and the model to sum them in. None means the default."""


_OWN_OPTIONS = {
    "point": ("times", "start", "observable"),
    "lattice": ("size", "at"),
    "continuum": ("dim", "omega", "period", "at", "momentum", "precision"),
    "matrix": (),
    "FILE": ("at",),
}


def read_problem(options: SeriesOptions) -> Problem:
    check_keywords(options, SeriesOptions.__annotations__)
    asked: dict[str, Any] = {
        key: value for key, value in options.items() if value not in (None, [])
    }
    choice = {key: value for key, value in asked.items() if key in Choice.__annotations__}
    name = str(asked.get("model", "point"))
    kind = name.strip().lower() if name.strip().lower() in _OWN_OPTIONS else "FILE"
    if kind == "FILE" and not (is_file(name) or Path(name).suffix):
        raise InputError(
            "there is no model or file named "
            f"{quoted(name)}.{near_miss(name.lower(), _OWN_OPTIONS)} "
            "The models are point, lattice, continuum, matrix, and .toml or .json files."
        )
    for option in asked:
        owners = [model for model, own in _OWN_OPTIONS.items() if option in own]
        if owners and kind not in owners:
            raise InputError(f"--{option} is for --model {' or '.join(owners)}, not for {name}.")
    selection = select(cast(Choice, choice), up_to=True)
    graphs = [item.graph if isinstance(item, Map) else item for item in selection.given or ()]
    if any(graph.legs != selection.legs for graph in graphs):
        raise InputError(
            "the given graphs have different numbers of legs, so they are not one series."
        )
    builder = {
        "point": builders.point,
        "matrix": builders.matrix,
        "continuum": builders.continuum,
    }.get(kind, builders.finite)
    problem = builder(asked | {"model": kind if kind != "FILE" else Path(name)}, selection)
    return replace(problem, seed=read_whole(asked.get("seed", 0), "--seed", 2**64))
