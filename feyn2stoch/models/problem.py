"""A model, and the correlation that is wanted in it."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from math import factorial, prod
from typing import TYPE_CHECKING, Any, NamedTuple

from feyn2stoch.choices.job import Job
from feyn2stoch.choices.theories import Purpose
from feyn2stoch.diagrams.graphs.content import Content, Kind, by_valence, order_of
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.free import as_fraction
from feyn2stoch.models.geometry import Geometry
from feyn2stoch.models.model import Model
from feyn2stoch.models.values import Exact, simplest
from feyn2stoch.notation.grammar.names import known_as, read_values
from feyn2stoch.notation.numbers import Number, Numbers, read_number, split_list
from feyn2stoch.notation.typesetting import field_text
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.options import Given, Option

if TYPE_CHECKING:
    from feyn2stoch.theory.field_theory import FieldTheory

Coupling = Numbers | Mapping[int, Number] | Mapping[str, Number]

Couplings = dict[Any, Fraction]
"""By valence for --theory, and by name for an action."""


class TermKey(NamedTuple):
    """A term of a series: its order, and the power of each coupling."""

    order: int
    powers: tuple[tuple[Any, int], ...]


Shares = dict[TermKey, dict[Exact, Fraction]]
"""What something is multiplied by in each term: a sum of fractions, each times a formula or 1."""


def _has_none() -> None:
    return None


@dataclass(frozen=True)
class Problem:
    """The mean of a polynomial: `observable` has the coefficient of each product of fields.

    With no `observable` given it is the job's own legs, and 0 legs then mean log Z.
    """

    model: Model[Any]  # each model has its own kind of value
    job: Job
    observable: Mapping[Kind, Exact]
    quantity: str
    vacuum: bool = False
    dynamics: Dynamics = field(default_factory=Dynamics)
    geometry: Geometry | None = None
    """The model's sites, if they are finitely many and known exactly."""

    in_other_form: Callable[[], Problem | None] = field(default=_has_none, compare=False)
    """The same question for an action's equations, or for the action of equations."""

    @property
    def description(self) -> str:
        with_legs = self.job.observable is None
        return f"{self.model.description}; {self.job.describe(with_legs=with_legs)}"

    @property
    def symbols(self) -> frozenset[str]:
        """The names of the couplings, the parameters and the frequency."""
        action = self.job.rules.action
        symbols = [*getattr(self.dynamics.frequency, "free_symbols", ())]
        symbols += [*action.couplings, *action.parameters] if action else []
        return frozenset(map(str, symbols))

    @cached_property
    def theory_without_space(self) -> FieldTheory:
        """With a field of its own for each field on each site of the `geometry`."""
        from feyn2stoch.models.on_sites import on_sites

        geometry = self.geometry
        assert geometry is not None
        theory = self.job.rules.field_theory(geometry.mass2)
        if geometry.shape or geometry.matrix is not None:
            return on_sites(theory, geometry)
        return theory

    @cached_property
    def products_on_sites(self) -> list[tuple[Kind, Exact]]:
        """The observable in the variables of `theory_without_space`, the shortest product first.

        For a force it has the variable that the force acts on.
        """
        from feyn2stoch.models.on_sites import observable_on_sites

        geometry, observable = self.geometry, self.job.observable
        assert geometry is not None
        products: list[tuple[Kind, Exact]] = []
        for fields, coefficient in self.observable.items():
            if observable and observable.shapes and fields in observable.shapes:
                products += observable_on_sites(fields, observable.shapes[fields], geometry)
                continue
            if self.dynamics.response:
                fields = (fields[0], self.job.theory.partner(fields[1]))
            products.append((geometry.at_legs(fields), coefficient))
        return sorted(products, key=lambda product: len(product[0]))

    @property
    def has_a_path(self) -> bool:
        return self.job.rules.action is not None and self.job.rules.action.path is not None

    def jobs(self) -> list[tuple[Exact, Job]]:
        """The sums over diagrams that make up the observable, each with its coefficient."""
        products = sorted(self.observable.items(), key=lambda term: (len(term[0]), term[0]))
        return [(c, self.job.with_legs(legs)) for legs, c in products if legs or self.vacuum]

    def key_of(self, content: Content) -> TermKey:
        """Without an expansion, each content is a term."""
        by_kind = self.job.theory.names
        return TermKey(
            order_of(content), content if by_kind else tuple(by_valence(content).items())
        )

    def shares(self, coefficient: Exact, content: Content, order: int) -> Shares:
        """Where the sum over a content goes, with a coefficient of the observable."""
        if (expansion := self.job.expansion) is None:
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
        if (action := self.job.rules.action) is not None:
            return {coupling.name: coupling.name for coupling in action.couplings}
        return {valence: self.job.rules.coupling(valence) for valence in self.job.valences}

    def couplings(self, coupling: Coupling) -> Couplings:
        """One number for all the couplings, one for each, or pairs such as `g3=0.1`."""
        if self.job.rules.action is not None:
            return self._couplings_by_name(coupling)
        valences = self.job.valences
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
        if (action := self.job.rules.action) is not None:
            values = {symbol: couplings[symbol.name] for symbol in action.couplings}
            moving = [kind for kind in action.vertices if not any(kind)]
            found = {len(kind): as_fraction(action.vertices[kind].subs(values)) for kind in moving}
            return {d: g for d, g in found.items() if g}
        textbook = self.job.rules.normalization == "factorial"
        return {d: g / factorial(d - 1) if textbook else g for d, g in couplings.items() if g}

    @property
    def has_one_field(self) -> bool:
        """Whether `in_action` gives all its vertices, as numbers."""
        action = self.job.rules.action
        if action is None:
            return True
        if action.indices:
            return False
        is_plain = action.is_plain and not (action.theory.responses or action.is_complex)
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
    pose: Callable[[Given, Purpose], Problem]


def correlation_of_legs(
    model: Model[Any],
    job: Job,
    quantity: str,
    dynamics: Dynamics | None = None,
    geometry: Geometry | None = None,
) -> Problem:
    """The usual problem: the job's legs, or log Z if it has none."""
    dynamics, legs, theory = dynamics or Dynamics(), job.leg_fields, job.rules.action
    observable: dict[Kind, Exact] = {legs: _in_typed_units(job, dynamics)}
    if job.observable is not None:
        observable, quantity = dict(job.observable.terms), f"⟨{job.observable.text}⟩"
    elif not legs:
        return Problem(model, job, observable, "log Z", vacuum=True, geometry=geometry)
    elif theory is not None and (theory.about or (theory.why_no_series and job.filters.connected)):
        if len(legs) > 1 and not dynamics.response and (theory.about or not dynamics.frequency):
            quantity += ", connected"
        if theory.about and len(legs) == 1 and not job.given and not job.filters.one_pi:
            observable[()] = simplest(theory.unit(legs[0]) * theory.about[theory.fields[legs[0]]])
    return Problem(model, job, observable, quantity, dynamics=dynamics, geometry=geometry)


def _in_typed_units(job: Job, dynamics: Dynamics) -> Exact:
    """What turns the correlation of an equation's action into that of the equation."""
    theory = job.rules.action
    if theory is None or theory.typed is None or not (theory.units and job.legs):
        return Fraction(1)
    units = [theory.unit(field) for field in job.leg_fields]
    if not dynamics.response:
        return simplest(1 / prod(units) if dynamics.amputated else prod(units))
    first, second = job.leg_fields
    forces = theory.typed.forces
    mobility = 1 / forces[first][first] if dynamics.amputated else forces[second][second]
    return simplest(mobility * units[0] / units[1])


def fields_at_legs(job: Job, dynamics: Dynamics) -> list[str]:
    """Their letters, if the theory names them. A response shows the forced field."""
    theory, fields = job.theory, list(job.leg_fields)
    if dynamics.response:
        fields[1] = theory.partner(fields[1])
    return [field_text(theory.names[field]) for field in fields] if theory.names else []


def renormalized(job: Job, dimension: Fraction, dynamics: Dynamics) -> Job:
    """For a model that honours `--renormalize`."""
    if dynamics.start is not None:
        raise InputError(
            "--renormalize takes its counterterms in equilibrium, so it does not go with --start."
        )
    return replace(job, rules=job.rules.renormalized_in(dimension))
