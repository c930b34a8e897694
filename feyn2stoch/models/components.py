"""`--components`: any model with local vertices, for a field with N components."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import cast

from feyn2stoch.choices.selection import Selection
from feyn2stoch.diagrams.graphs.content import Content, half_edges_of
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.indices.vectors import component_factor, value_at
from feyn2stoch.diagrams.trees.tree import Tree
from feyn2stoch.models.model import Model, Value
from feyn2stoch.models.point import vector
from feyn2stoch.models.values import single
from feyn2stoch.models.weighted import ByPower, Weighted
from feyn2stoch.runtime.progress import tracked

_FACTOR_SECONDS = 2e-7  # as measured, for each pair of edges and each pair at a vertex
_FORESTS = 30  # of a usual graph, which share its factor


class Components(Weighted[Value]):
    """`count` is N, or the name of a symbol."""

    def __init__(self, inner: Model[Value], count: int | Fraction | str) -> None:
        super().__init__(inner, f"{inner.description}, O({count})", symbol=str(count))
        self._count = count

    def weights(self, graph: Graph) -> dict[int, Fraction]:
        if isinstance(self._count, str):
            return component_factor(graph)
        return {0: value_at(component_factor(graph), self._count)}

    def seconds(self, route: str, graph: Graph) -> float:
        valence = max(map(graph.valence, range(graph.size)))
        factor = _FACTOR_SECONDS * (len(graph.edges) * valence) ** 2
        return super().seconds(route, graph) + factor / (_FORESTS if route == "stochastic" else 1)

    # Only `point` has the routes without diagrams.

    def recursion(self, selection: Selection) -> dict[Content, ByPower[Value]]:
        return self._in_powers(selection, partial(vector.recursion, selection))

    def interpolation(
        self, selection: Selection, tree: Tree | None = None
    ) -> dict[Content, ByPower[Value]]:
        if tree is None:
            return self._in_powers(selection, partial(vector.summed_values, selection))
        return self._in_powers(selection, partial(vector.tree_values, tree, selection))

    def _in_powers(
        self, selection: Selection, route: Callable[[int | Fraction], dict[Content, Fraction]]
    ) -> dict[Content, ByPower[Value]]:
        """For a symbol, fit the polynomial through as many numbers as it has coefficients."""
        if not isinstance(self._count, str):
            found = {content: [value] for content, value in route(self._count).items()}
        else:
            most_loops = selection.most_vertices * (max(selection.valences, default=2) // 2 - 1) + 1
            runs = [route(count) for count in tracked("Values of N", range(most_loops + 1))]
            contents = dict.fromkeys(content for run in runs for content in run)
            found = {c: _fitted([run.get(c, Fraction(0)) for run in runs]) for c in contents}
        values = {}
        for content, coefficients in found.items():
            edges = (half_edges_of(content) + selection.legs) // 2
            parts = {power: single(edges, c) for power, c in enumerate(coefficients) if c}
            values[content] = ByPower(cast(dict[int, Value], parts))
        return values


def _fitted(values: list[Fraction]) -> list[Fraction]:
    """The coefficients of the polynomial with these values at 0, 1, 2, …, by Newton's differences.

    >>> [int(c) for c in _fitted([Fraction(n * n + 2) for n in range(3)])]
    [2, 0, 1]
    """
    coefficients, binomial = [Fraction(0)] * len(values), [Fraction(1)]
    for k in range(len(coefficients)):
        for power, c in enumerate(binomial):
            coefficients[power] += values[0] * c
        values = [after - before for before, after in pairwise(values)]
        binomial = [
            (a - k * b) / (k + 1) for a, b in pairwise([Fraction(0), *binomial, Fraction(0)])
        ]
    return coefficients
