"""The values at equal times in equilibrium, exactly, by all four routes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import comb

from feyn2stoch.amplitudes.time_integrals import TimeIntegrals
from feyn2stoch.choices.costs import check_recursion
from feyn2stoch.choices.selection import Selection
from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.content import Content, half_edges_of
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.counting import by_content, summed_multiplicities
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.diagrams.trees.tree import Tree
from feyn2stoch.models.model import ROUTES, Model
from feyn2stoch.models.options import why_not_positive
from feyn2stoch.models.point import interpolation
from feyn2stoch.models.values import Combination, Exact, simplest, single
from feyn2stoch.runtime.limits import as_size

# Rough seconds, on one core.
_GRAPH_SECONDS = 2e-4
_FOREST_SECONDS = 1e-4
_PLACED_SET_SECONDS = 2e-7  # one state of a forest's time integral
_COEFFICIENT_SECONDS = 5e-6  # one coefficient of a polynomial in the interpolation
_SHORT_FRACTIONS = 50  # the order beyond which a coefficient costs as the order squared


class Point(Model[Combination[int]]):
    """A value is a combination of the powers of 1/m²."""

    routes = ROUTES

    def __init__(self, mass2: Exact) -> None:
        self.mass2 = mass2
        self.description = f"point, m² = {mass2}"

    def feynman(self, graph: Graph, embedding: Map | None) -> Combination[int]:
        return single(len(graph.edges))

    def stochastic(
        self, forests: Sequence[Forest], embedding: Map | None
    ) -> Iterator[Combination[int]]:
        """At unit rates the noise edges give 1, so the share is the time integral itself."""
        graph = forests[0].graph
        integrals = TimeIntegrals(graph)
        return (single(len(graph.edges), integrals.share(forest)) for forest in forests)

    def finish(self, value: Combination[int]) -> Exact:
        return simplest(sum((c / self.mass2**n for n, c in value.terms.items()), Fraction(0)))

    def seconds(self, route: str, graph: Graph) -> float:
        if route == "feynman":
            return _GRAPH_SECONDS
        placed_sets: int = min(2**graph.order, graph.order**3)
        return _FOREST_SECONDS + _PLACED_SET_SECONDS * placed_sets

    def why_no_series(self) -> str | None:
        return why_not_positive(self.mass2)

    def growth_rate(self) -> float | None:
        """At negative g the action has a saddle of height m⁴/4|g|."""
        return float(4 / self.mass2**2) if isinstance(self.mass2, Fraction) else None

    def recursion(self, selection: Selection) -> dict[Content, Combination[int]]:
        kinds, legs, top = selection.theory.kinds, selection.legs, selection.orders[-1]
        check_recursion(selection, comb(top + len(kinds), top), "the recursion")
        connected = selection.filters.connected
        counts = summed_multiplicities(by_content(kinds, top), legs, connected=connected)
        found = {
            tuple((k, n) for k, n in zip(kinds, powers) if n): count
            for powers, count in counts.items()
        }
        return {c: single((half_edges_of(c) + legs) // 2, count) for c, count in found.items()}

    def interpolation(self, selection: Selection) -> dict[Content, Combination[int]]:
        valences, top = selection.valences, selection.orders[-1]
        degree = selection.legs + top * valences[-1]
        coefficients = comb(top + len(valences), top) * degree * len(valences)
        seconds = as_size(coefficients) * _COEFFICIENT_SECONDS * max(1, top / _SHORT_FRACTIONS) ** 2
        selection.check_duration(seconds, "the interpolation")
        return interpolation.summed_values(selection.legs, valences, top)

    def recursive_tree(self, tree: Tree, selection: Selection) -> dict[Content, Combination[int]]:
        return interpolation.tree_values(tree, selection.legs, selection.valences)
