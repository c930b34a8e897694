"""A model, and the correlation that is wanted in it."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import factorial
from typing import Any, NamedTuple

from feyn2stoch.choices.job import Job
from feyn2stoch.diagrams.graphs.content import Content, Kind, by_valence, order_of
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.free import as_fraction
from feyn2stoch.models.model import Model
from feyn2stoch.models.values import Exact, simplest
from feyn2stoch.notation.grammar.names import known_as, read_values
from feyn2stoch.notation.numbers import Number, Numbers, read_number, split_list
from feyn2stoch.notation.typesetting import field_text
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.options import Given, Option

Coupling = Numbers | Mapping[int, Number] | Mapping[str, Number]

Couplings = dict[Any, Fraction]
"""By valence for --theory, and by name for an action."""


class TermKey(NamedTuple):
    """A term of a series: its order, and the power of each coupling."""

    order: int
    powers: tuple[tuple[Any, int], ...]


Shares = dict[TermKey, dict[Exact, Fraction]]
"""What something is multiplied by in each term: a sum of fractions, each times a formula or 1."""


@dataclass(frozen=True)
class Problem:
    """The mean of a polynomial: `observable` has the coefficient of each product of fields.

    With no `observable` given it is the selection's own legs, and 0 legs then mean log Z.
    """

    model: Model[Any]  # each model has its own kind of value
    selection: Job
    observable: Mapping[Kind, Exact]
    quantity: str
    vacuum: bool = False
    dynamics: Dynamics = field(default_factory=Dynamics)

    @property
    def description(self) -> str:
        with_legs = self.selection.observable is None
        return f"{self.model.description}; {self.selection.describe(with_legs=with_legs)}"

    @property
    def symbols(self) -> frozenset[str]:
        """The names of the couplings, the parameters and the frequency."""
        action = self.selection.rules.action
        symbols = [*getattr(self.dynamics.frequency, "free_symbols", ())]
        symbols += [*action.couplings, *action.parameters] if action else []
        return frozenset(map(str, symbols))

    def selections(self) -> list[tuple[Exact, Job]]:
        """The sums over diagrams that make up the observable, each with its coefficient."""
        products = sorted(self.observable.items(), key=lambda term: (len(term[0]), term[0]))
        return [(c, self.selection.with_legs(legs)) for legs, c in products if legs or self.vacuum]

    def key_of(self, content: Content) -> TermKey:
        """Without an expansion, each content is a term."""
        by_kind = self.selection.theory.names
        return TermKey(
            order_of(content), content if by_kind else tuple(by_valence(content).items())
        )

    def shares(self, coefficient: Exact, content: Content, order: int) -> Shares:
        """Where the sum over a content goes, with a coefficient of the observable."""
        if (expansion := self.selection.expansion) is None:
            return {self.key_of(content): {Fraction(1): coefficient}}
        found: Shares = {}
        for powers, factor in expansion.parts(coefficient, content, order):
            terms = factor.expand().as_coefficients_dict().items()
            found[TermKey(order, powers)] = {
                simplest(rest if number.is_Rational else rest * number): simplest(number)
                if number.is_Rational
                else Fraction(1)
                for rest, number in terms
            }
        return found

    @property
    def coupling_names(self) -> dict[Any, str]:
        if (action := self.selection.rules.action) is not None:
            return {coupling.name: coupling.name for coupling in action.couplings}
        return {
            valence: self.selection.rules.coupling(valence) for valence in self.selection.valences
        }

    def couplings(self, coupling: Coupling) -> Couplings:
        """One number for all the couplings, one for each, or pairs such as `g3=0.1`."""
        if self.selection.rules.action is not None:
            return self._couplings_by_name(coupling)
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

    def _couplings_by_name(self, coupling: Coupling) -> Couplings:
        if not (names := list(self.coupling_names)):
            raise InputError(
                "this series has no coupling. Give its symbols their values with --set."
            )
        if isinstance(coupling, Mapping) or "=" in str(coupling):
            if isinstance(coupling, Mapping):  # --theory with --initial may name them by valence
                coupling = {
                    f"g{k if names[1:] else ''}" if isinstance(k, int) else k: g
                    for k, g in coupling.items()
                }
            values = read_values(coupling, "--coupling")  # type: ignore[arg-type]
        else:
            words = split_list(coupling)
            values = dict.fromkeys(names, words[0]) if len(words) == 1 else {}
            values |= dict(zip(names, words)) if len(words) == len(names) else {}
        values = {known_as(name, names) or name: value for name, value in values.items()}
        if sorted(values) != sorted(names):
            example = ",".join(f"{name}=0.1" for name in names)
            raise InputError(
                f"--coupling needs one number, or one for each coupling, as in {example}."
            )
        return {name: read_number(values[name], "--coupling") for name in names}

    def in_action(self, couplings: Couplings) -> dict[int, Fraction]:
        """For one field, the g of V = Σ g φ^d / d, however the user wrote it."""
        if (action := self.selection.rules.action) is not None:
            values = {symbol: couplings[symbol.name] for symbol in action.couplings}
            moving = [kind for kind in action.vertices if not any(kind)]
            found = {len(kind): as_fraction(action.vertices[kind].subs(values)) for kind in moving}
            return {d: g for d, g in found.items() if g}
        textbook = self.selection.rules.normalization == "factorial"
        return {d: g / factorial(d - 1) if textbook else g for d, g in couplings.items() if g}

    @property
    def has_one_field(self) -> bool:
        """Whether `in_action` gives all its vertices, as numbers."""
        action = self.selection.rules.action
        if action is None:
            return True
        is_plain = action.is_plain and not action.theory.responses
        return (
            is_plain
            and action.theory.moving == 1
            and action.about is None
            and not action.parameters
        )


@dataclass(frozen=True)
class ModelKind:
    """What `--model NAME` stands for: its own options, and how they `pose` a problem."""

    name: str
    options: tuple[Option[object], ...]
    pose: Callable[[Given], Problem]


def correlation_of_legs(
    model: Model[Any], selection: Job, quantity: str, dynamics: Dynamics | None = None
) -> Problem:
    """The usual problem: the selection's legs, or log Z if it has none."""
    dynamics, legs, action = dynamics or Dynamics(), selection.leg_fields, selection.rules.action
    if selection.observable is not None:
        text, terms = selection.observable
        return Problem(model, selection, terms, f"⟨{text}⟩", dynamics=dynamics)
    observable: dict[Kind, Exact] = {legs: Fraction(1)}
    if not legs:
        return Problem(model, selection, observable, "log Z", vacuum=True)
    if action is not None and action.about is not None:
        quantity += ", connected" if legs[1:] and not dynamics.response else ""
        if not legs[1:] and not selection.given and not selection.filters.one_pi:
            observable[()] = simplest(action.about[action.fields[legs[0]]])
    return Problem(model, selection, observable, quantity, dynamics=dynamics)


def fields_at_legs(job: Job, dynamics: Dynamics) -> list[str]:
    """Their letters, if the theory names them. A response shows the forced field."""
    theory, fields = job.theory, list(job.leg_fields)
    if dynamics.response:
        fields[1] = theory.partner(fields[1])
    return [field_text(theory.names[field]) for field in fields] if theory.names else []


def renormalized(selection: Job, dimension: Fraction, dynamics: Dynamics) -> Job:
    """For a model that honours `--renormalize`."""
    if dynamics.start is not None:
        raise InputError(
            "--renormalize takes its counterterms in equilibrium, so it does not go with --start."
        )
    return replace(selection, rules=selection.rules.renormalized_in(dimension))
