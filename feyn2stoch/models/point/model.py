"""The values at equal times in equilibrium, exactly, by all four routes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import comb, prod

from feyn2stoch.amplitudes.time_integrals import TimeIntegrals
from feyn2stoch.choices.costs import check_recursion
from feyn2stoch.choices.selection import Selection
from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.content import Content, half_edges_of
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.counting import by_content, summed_multiplicities
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.diagrams.trees.tree import Tree
from feyn2stoch.models.exact import ExactNumber, Irrational, as_formula
from feyn2stoch.models.free import ONE_FIELD, Free, mode_of
from feyn2stoch.models.model import Model
from feyn2stoch.models.options import why_not_positive
from feyn2stoch.models.point import interpolation
from feyn2stoch.models.sweeps import Placed, cut_edges, sweep
from feyn2stoch.models.values import Combination, Exact, simplest, single, tidy
from feyn2stoch.runtime.limits import as_size

# Rough seconds, on one core.
_GRAPH_SECONDS = 2e-4
_FOREST_SECONDS = 1e-4
_PLACED_SET_SECONDS = 2e-7  # one state of a forest's time integral
_COEFFICIENT_SECONDS = 5e-6  # one coefficient of a polynomial in the interpolation
_IRRATIONAL = 6.0  # an operation on roots or symbols costs as much as so many on fractions
_SHORT_FRACTIONS = 50  # the order beyond which a coefficient costs as the order squared


def describe(mass2: Exact, free: Free) -> str:
    return f"point, m² = {mass2}" if free is ONE_FIELD else "point"


def why_no_series(mass2: Exact, free: Free) -> str | None:
    return why_not_positive(mass2) if free is ONE_FIELD else free.why_not_positive()


def rates_of(graph: Graph, free: Free) -> list[ExactNumber]:
    """Of each edge, in units of the model's m²."""
    if not graph.fields:
        return [1] * len(graph.edges)
    return [free.modes[mode_of(graph, e)].mass2 for e in range(len(graph.edges))]


def slowness(free: Free, graph: Graph) -> float:
    """By how much a forest costs more than with one mass."""
    is_irrational = any(isinstance(mode.mass2, Irrational) for mode in free.modes)
    return _IRRATIONAL ** (1 + min(graph.order, 100) / 3) if is_irrational else len(free.modes)


def _integral(forest: Forest, rates: list[ExactNumber]) -> ExactNumber:
    graph = forest.graph

    def wait(placed: Placed, weight: ExactNumber) -> ExactNumber:
        cut = sum(rates[e] for e in cut_edges(graph, placed))
        return (Fraction(1) if weight is None else weight) / (cut or 1)

    *_, (_, whole) = sweep(forest, [frozenset(range(graph.legs))], wait, lambda weight, *_: weight)
    return whole / prod(rates[e] for e in forest.noise)


class Point(Model[Combination[int]]):
    """A value is a combination of the powers of 1/m²."""

    routes = ("feynman", "stochastic", "interpolation", "recursion")
    takes_fields = True

    def __init__(self, mass2: Exact, free: Free = ONE_FIELD) -> None:
        self.mass2, self._free = mass2, free
        self.description = describe(mass2, free)

    def feynman(self, graph: Graph, embedding: Map | None) -> Combination[int]:
        lines = zip(graph.fields[::2], graph.fields[1::2])
        return single(len(graph.edges)) * prod(map(self._free.covariance.__getitem__, lines))

    def stochastic(
        self, forests: Sequence[Forest], embedding: Map | None
    ) -> Iterator[Combination[int]]:
        """A share is the time integral times the tree's rates, and a noise edge gives 1/rate."""
        graph = forests[0].graph
        rates, unit = rates_of(graph, self._free), single(len(graph.edges))
        if any(isinstance(rate, Irrational) for rate in rates):
            return (unit * _integral(forest, rates) for forest in forests)
        integrals = TimeIntegrals(graph, None if set(rates) == {1} else rates)
        unit *= Fraction(1, prod(rates))
        return (unit * integrals.share(forest) for forest in forests)

    def finish(self, value: Combination[int]) -> Exact:
        if any(isinstance(c, Irrational) for c in value.terms.values()):
            parts = (as_formula(c) / self.mass2**n for n, c in value.terms.items())
            return tidy(sum(parts))
        return simplest(sum((c / self.mass2**n for n, c in value.terms.items()), Fraction(0)))

    def seconds(self, route: str, graph: Graph) -> float:
        if route == "feynman":
            return _GRAPH_SECONDS
        placed_sets: int = min(2**graph.order, graph.order**3)
        return (_FOREST_SECONDS + _PLACED_SET_SECONDS * placed_sets) * slowness(self._free, graph)

    def why_no_series(self) -> str | None:
        return why_no_series(self.mass2, self._free)

    def growth_rate(self) -> float | None:
        """At negative g the action has a saddle of height m⁴/4|g|."""
        return float(4 / self.mass2**2) if isinstance(self.mass2, Fraction) else None

    def recursion(self, selection: Selection) -> dict[Content, Combination[int]]:
        kinds, legs, top = selection.theory.kinds, selection.leg_fields, selection.orders[-1]
        check_recursion(selection, comb(top + len(kinds), top), "the recursion")
        grading = by_content(kinds, selection.contents(), self._free.covariance)
        counts = summed_multiplicities(grading, legs, connected=selection.filters.connected)
        found = {tuple(p for p in zip(kinds, powers) if p[1]): n for powers, n in counts.items()}
        return {c: single((half_edges_of(c) + len(legs)) // 2) * n for c, n in found.items()}

    def interpolation(
        self, selection: Selection, tree: Tree | None = None
    ) -> dict[Content, Combination[int]]:
        if tree is not None:
            return interpolation.tree_values(tree, selection.legs, selection.valences)
        valences, top = selection.valences or (2,), selection.most_vertices
        degree = selection.legs + top * valences[-1]
        coefficients = comb(top + len(valences), top) * degree * len(valences)
        seconds = as_size(coefficients) * _COEFFICIENT_SECONDS * max(1, top / _SHORT_FRACTIONS) ** 2
        selection.check_duration(seconds, "the interpolation")
        return interpolation.summed_values(selection.legs, valences, top)
