"""The models by name. A new model is named here, and nowhere else."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from feyn2stoch.choices.theories import NoOtherForm, Purpose
from feyn2stoch.models.continuum.options import CONTINUUM
from feyn2stoch.models.finite.options import FILE, LATTICE
from feyn2stoch.models.matrix import MATRIX
from feyn2stoch.models.options import MODEL, SEED
from feyn2stoch.models.point.options import POINT
from feyn2stoch.models.problem import ModelKind, Problem
from feyn2stoch.notation.matrices.suffixes import SUFFIXES
from feyn2stoch.notation.text import is_file
from feyn2stoch.runtime.errors import InputError, NeedsAnAction, near_miss, quoted
from feyn2stoch.runtime.options import Given, Option

MODELS = [POINT, LATTICE, CONTINUUM, MATRIX, FILE]


def _kind_named(name: str) -> ModelKind:
    named = {kind.name: kind for kind in MODELS if kind is not FILE}

    if name.strip().lower() in named:
        return named[name.strip().lower()]
    if is_file(name) or Path(name).suffix:
        return FILE
    raise InputError(
        f"there is no model or file named {quoted(name)}.{near_miss(name.lower(), named)} "
        f"The models are {', '.join(named)}, and files: {' '.join(SUFFIXES)}."
    )


def model_options(kinds: Sequence[ModelKind]) -> list[Option[object]]:
    """`--model` and the models' own options. The help of each says which models take it."""
    others = ", ".join(kind.name for kind in kinds if kind not in (POINT, FILE))
    choices = f"point (default), {others}, or a file: {' '.join(SUFFIXES)}."
    found: list[Option[object]] = [replace(MODEL, help=choices)]
    for option in dict.fromkeys(option for kind in kinds for option in kind.options):
        owners = [kind.name for kind in kinds if option in kind.options]
        if len(owners) < len(kinds):
            option = replace(option, help=f"{', '.join(owners)}: {option.help}")
        found.append(option)
    return [*found, SEED]


def read_problem(given: Given, *, needs_a_series: bool = True) -> Problem:
    model = given[MODEL]
    name, kind = (model, _kind_named(model)) if isinstance(model, str) else ("a matrix", FILE)
    for option in (option for other in MODELS for option in other.options):
        if option not in kind.options and given.is_set(option):
            owners = " or ".join(other.name for other in MODELS if option in other.options)
            raise InputError(f"{option.flag} is for --model {owners}, not for {name}.")
    given.get(SEED)  # a bad one is refused before any work, even where nothing is sampled
    as_typed, turned = Purpose(needs_a_series), Purpose(needs_a_series, in_other_form=True)
    try:
        problem = with_components(kind.pose(given, as_typed))
    except NeedsAnAction as refusal:
        try:
            return with_components(kind.pose(given, turned))
        except NoOtherForm:
            raise refusal from None
    return replace(problem, in_other_form=partial(_posed_if_possible, kind, given, turned))


def _posed_if_possible(kind: ModelKind, given: Given, purpose: Purpose) -> Problem | None:
    try:
        return with_components(kind.pose(given, purpose))
    except (NoOtherForm, InputError):
        return None


def with_components(problem: Problem) -> Problem:
    if (count := problem.job.rules.components) is None:
        return problem
    from feyn2stoch.models.components import Components

    return replace(problem, model=Components(problem.model, count))
