"""A free part of several fields, and any model with it.

A model itself knows only graphs in which each edge has one *mode*, with a mass of its own. There
the number of the mode stands in place of the fields, and an initial value has the number −1.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product
from math import prod
from operator import add
from typing import TYPE_CHECKING

from feyn2stoch.choices.selection import Selection
from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.content import Content
from feyn2stoch.diagrams.graphs.graph import Graph, Line
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.diagrams.trees.tree import Tree
from feyn2stoch.models.exact import ExactNumber, as_formula, as_numbers
from feyn2stoch.models.model import Model, Value
from feyn2stoch.models.values import Exact, simplest
from feyn2stoch.models.wrapper import SameValues
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.theory.dispersion import Mode

if TYPE_CHECKING:
    from feyn2stoch.theory.field_theory import FieldTheory

INITIAL = -1
_KEPT_VALUES = 200_000


def mode_of(graph: Graph, edge: int) -> int:
    return max(graph.line(edge))


def initial_vertices(graph: Graph) -> frozenset[int]:
    return frozenset(graph.vertex_of(h) for h, mode in enumerate(graph.fields) if mode == INITIAL)


@dataclass(frozen=True)
class Free:
    """`weights` has the number and the weight of each mode of a line.

    With one mode, the masses and the covariance may be in units of `scale`. What is `rounded`
    holds fractions in place of irrational numbers.
    """

    modes: tuple[Mode, ...]
    weights: dict[Line, tuple[tuple[int, ExactNumber], ...]]
    covariance: dict[Line, ExactNumber]
    initial: frozenset[int] = frozenset()
    scale: Exact = Fraction(1)
    rounded: bool = False

    @property
    def is_one_field(self) -> bool:
        return set(self.weights) == {(0, 0)}

    @property
    def mixes(self) -> bool:
        return any(len(modes) > 1 or modes[0][1] != 1 for modes in self.weights.values() if modes)

    def why_not_positive(self) -> str | None:
        for mass2 in (as_formula(mode.mass2) * self.scale for mode in self.modes):
            if (mass2.as_real_imag()[0] if mass2.is_number else mass2).is_positive is False:
                return f"the free part is not positive: it has the mass squared {mass2}"
        return None

    def in_modes(self, graph: Graph) -> Iterator[tuple[ExactNumber, Graph]]:
        """Each way to give the edges their modes, with its weight."""
        is_initial = [field in self.initial for field in graph.fields]
        choices = [self.weights[graph.line(e)] or ((0, 0),) for e in range(len(graph.edges))]
        for choice in product(*choices):
            modes = (INITIAL if mark else choice[h // 2][0] for h, mark in enumerate(is_initial))
            yield prod(w for _, w in choice), replace(graph, fields=tuple(modes), field_names=())


ONE_FIELD = Free((Mode(1),), {(0, 0): ((0, 1),)}, {(0, 0): 1})


def at_a_point(action: FieldTheory) -> Free:
    """Exactly, and with symbols."""
    from feyn2stoch.theory.modes import covariance_of, modes_of

    modes, weights, rounded = modes_of(action)
    masses = [mode.mass2 for mode in modes]
    scale = masses[0] if len(masses) == 1 and masses[0] != 0 else 1
    covariance = covariance_of(action) if all(mass != 0 for mass in masses) else {}
    formulas = [mass / scale for mass in masses] + [c * scale for c in covariance.values()]
    formulas += [weight for line in weights.values() for _, weight in line]
    numbers = iter(as_numbers(formulas))
    return Free(
        modes=tuple(Mode(next(numbers)) for _ in masses),
        covariance={line: next(numbers) for line in covariance},
        weights={line: tuple((m, next(numbers)) for m, _ in weights[line]) for line in weights},
        initial=action.theory.initial,
        scale=Fraction(1) if scale == 1 else simplest(scale),
        rounded=rounded,
    )


def need_numbers(action: FieldTheory, why: str = "only --model point takes symbols") -> None:
    if symbols := action.parameters:
        raise InputError(
            f"{why}. Give {', '.join(map(str, symbols))} a value, as in "
            f"--set {','.join(f'{symbol}=1' for symbol in symbols)}."
        )


def in_space(action: FieldTheory) -> Free:
    """As fractions, for the models that take no symbols."""
    from feyn2stoch.theory.modes import modes_of, stiffness_of

    need_numbers(action)
    if action.has_a_complex_free_part:
        raise InputError(
            "this model needs a free part with real coefficients. Use --model point or lattice."
        )
    modes, weights, rounded = modes_of(action)
    stiffness = list(map(stiffness_of, modes))
    if any(z.is_negative for z in stiffness):
        raise InputError(
            "a gradient term of the action is negative, so its free part is not positive."
        )
    formulas = [*stiffness, *(mode.mass2 for mode in modes)]
    formulas += [weight for line in weights.values() for _, weight in line]
    return Free(
        modes=tuple(map(in_fractions, modes)),
        weights={line: tuple((m, as_fraction(w)) for m, w in weights[line]) for line in weights},
        covariance={},
        initial=action.theory.initial,
        rounded=rounded or not all(formula.is_Rational for formula in formulas),
    )


def in_fractions(mode: Mode) -> Mode:
    return Mode(as_fraction(mode.mass2), as_fraction(mode.stiffness))


def without_gradient(action: FieldTheory) -> str | None:
    """The first field that has no gradient term."""
    have = {a for a, _ in action.stiffness} | action.theory.initial
    return next((name for a, name in enumerate(action.theory.names) if a not in have), None)


def as_fraction(number: Exact) -> Fraction:
    if isinstance(number, Fraction):
        return number
    return Fraction(number.p, number.q) if number.is_Rational else Fraction(float(number))


class InModes(SameValues[Value]):
    def __init__(self, inner: Model[Value], free: Free) -> None:
        super().__init__(inner, inner.description)
        self._free = free
        # Graphs that differ only in their fields share these values.
        self._known: dict[tuple[Forest, Map | None], Value] = {}

    def over_all_maps(self) -> Model[Value]:
        return InModes(self.inner.over_all_maps(), self._free) if self.tells_maps_apart else self

    def feynman(self, graph: Graph, embedding: Map | None) -> Value:
        if self.inner.takes_fields:
            return self.inner.feynman(graph, embedding)
        first: Value
        first, *others = (
            self.inner.feynman(g, embedding) * w for w, g in self._free.in_modes(graph)
        )
        for other in others:
            first += other
        return first

    def stochastic(self, forests: Sequence[Forest], embedding: Map | None) -> Iterator[Value]:
        totals: list[Value] = []
        own_map = embedding if self.tells_maps_apart else None
        if len(self._known) > _KEPT_VALUES:
            self._known.clear()
        for weight, graph in self._free.in_modes(forests[0].graph):
            keys = [(replace(forest, graph=graph), own_map) for forest in forests]
            if fresh := [key for key in keys if key not in self._known]:
                found = self.inner.stochastic([forest for forest, _ in fresh], own_map)
                self._known.update(zip(fresh, found))
            values = [self._known[key] * weight for key in keys]
            totals = list(map(add, totals, values)) if totals else values
        return iter(totals)

    def _first(self, graph: Graph) -> Graph:
        return next(self._free.in_modes(graph))[1] if graph.fields else graph

    def seconds(self, route: str, graph: Graph) -> float:
        seconds = self.inner.seconds(route, self._first(graph))
        if self._free.mixes and not (route == "feynman" and self.inner.takes_fields):
            seconds *= float(max(map(len, self._free.weights.values()))) ** min(
                len(graph.edges), 100
            )
        return seconds

    def check_graphs(self, graphs: Iterable[Graph]) -> None:
        self.inner.check_graphs(g for graph in graphs for _, g in self._free.in_modes(graph))

    def why_no_series(self) -> str | None:
        reason = self.inner.why_no_series()
        return reason and (self._free.why_not_positive() or reason)

    def obstacle(self, route: str) -> str | None:
        if route == "interpolation" and not self._free.is_one_field:
            return "is for one real field at a point, in equilibrium"
        return self.inner.obstacle(route)

    def is_rounded(self, route: str) -> bool:
        return self._free.rounded and not (self.inner.takes_fields and route != "stochastic")

    def growth_rate(self) -> float | None:
        return self.inner.growth_rate() if self._free.is_one_field else None

    def interpolation(self, selection: Selection, tree: Tree | None = None) -> dict[Content, Value]:
        return self.inner.interpolation(selection, tree)

    def recursion(self, selection: Selection) -> dict[Content, Value]:
        return self.inner.recursion(selection)


def with_fields(model: Model[Value], free: Free) -> Model[Value]:
    return model if free is ONE_FIELD else InModes(model, free)
