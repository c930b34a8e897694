"""A model, and the correlation that is wanted in it."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import factorial
from typing import Any

from feyn2stoch.choices.job import Job
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.model import Model, Value
from feyn2stoch.notation.numbers import Number, Numbers, read_number, split_list
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.options import Given, Option

Coupling = Numbers | Mapping[int, Number]


@dataclass(frozen=True)
class Problem:
    """The mean of Σ observable[n] φ^n, where n is the number of legs.

    With no `observable` given it is the selection's own legs, and 0 legs then mean log Z.
    """

    model: Model[Any]  # each model has its own kind of value
    selection: Job
    observable: dict[int, Fraction]
    quantity: str
    vacuum: bool = False
    dynamics: Dynamics = field(default_factory=Dynamics)

    @property
    def description(self) -> str:
        with_legs = set(self.observable) == {self.selection.legs}
        return f"{self.model.description}; {self.selection.describe(with_legs=with_legs)}"

    def selections(self) -> list[tuple[Fraction, Job]]:
        """The sums over diagrams that make up the observable, each with its coefficient."""
        powers = sorted(self.observable.items())
        return [(c, replace(self.selection, legs=n)) for n, c in powers if n or self.vacuum]

    def couplings(self, coupling: Coupling) -> dict[int, Fraction]:
        """One number for all the vertices, one for each, or pairs such as `g3=0.1`."""
        valences = self.selection.valences
        if isinstance(coupling, Mapping):
            coupling = [f"{valence}={g}" for valence, g in coupling.items()]
        words = split_list(
            re.sub(r"\s*[=:]\s*", "=", coupling) if isinstance(coupling, str) else coupling
        )
        if all(pairs := [re.fullmatch(r"(?:g_?|phi)?([0-9]{0,3})=(.*)", word) for word in words]):
            named = {int(m[1] or valences[0]): m[2] for m in pairs if m}
            words = [named[d] for d in valences] if sorted(named) == list(valences) else []
        if len(words) not in (1, len(valences)) or not words:
            example = ",".join(f"g{d}=0.1" for d in valences) if len(valences) > 1 else "0.1"
            raise InputError(
                f"--coupling needs one number, or one for each vertex, as in {example}."
            )
        return {d: read_number(g, "--coupling") for d, g in zip(valences, words * len(valences))}

    def in_action(self, couplings: Mapping[int, Fraction]) -> dict[int, Fraction]:
        """The g of V = Σ g φ^d / d, whichever normalization the user chose."""
        textbook = self.selection.rules.normalization == "factorial"
        return {d: g / factorial(d - 1) if textbook else g for d, g in couplings.items() if g}


@dataclass(frozen=True)
class ModelKind:
    """What `--model NAME` stands for: its own options, and how they `pose` a problem."""

    name: str
    options: tuple[Option[object], ...]
    pose: Callable[[Given], Problem]


def correlation_of_legs(
    model: Model[Value], selection: Job, quantity: str, dynamics: Dynamics | None = None
) -> Problem:
    """The usual problem: the selection's legs, or log Z if it has none."""
    observable = {selection.legs: Fraction(1)}
    if not selection.legs:
        return Problem(model, selection, observable, "log Z", vacuum=True)
    return Problem(model, selection, observable, quantity, dynamics=dynamics or Dynamics())


def renormalized(selection: Job, dimension: Fraction, dynamics: Dynamics) -> Job:
    """For a model that honours `--renormalize`."""
    if dynamics.start is not None:
        raise InputError(
            "--renormalize takes its counterterms in equilibrium, so it does not go with --start."
        )
    return replace(selection, rules=selection.rules.renormalized_in(dimension))
