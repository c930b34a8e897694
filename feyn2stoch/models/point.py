"""Zero dimensions, where A is the number m²."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import comb
from typing import Any

from feyn2stoch.amplitudes.time_integrals import TimeIntegrals
from feyn2stoch.diagrams.content import Content, half_edges_of
from feyn2stoch.diagrams.counting import by_content, summed_multiplicities
from feyn2stoch.diagrams.forest import Forest
from feyn2stoch.diagrams.graph import Graph
from feyn2stoch.diagrams.maps import Map
from feyn2stoch.listings.counts import check_recursion
from feyn2stoch.listings.selection import Selection
from feyn2stoch.models.model import Model
from feyn2stoch.models.values import Combination, simplest, single


def content_with(valences: Sequence[int], powers: Sequence[int]) -> Content:
    return tuple((valence, count) for valence, count in zip(valences, powers) if count)


class Point(Model):
    """A value is a combination of the powers of 1/m²."""

    def __init__(self, mass2: Any) -> None:
        self.mass2 = mass2
        self.description = f"point, m² = {mass2}"

    def feynman(self, graph: Graph, embedding: Map | None) -> Combination:
        return single(len(graph.edges))

    def stochastic(self, forests: Sequence[Forest], embedding: Map | None) -> Iterator[Combination]:
        """At unit rates the noise edges give 1, so the share is the time integral itself."""
        graph = forests[0].graph
        integrals = TimeIntegrals(graph)
        return (single(len(graph.edges), integrals.share(forest)) for forest in forests)

    def seconds(self, route: str, graph: Graph) -> float:
        return 2e-4 if route == "feynman" else 1e-4 + 2e-7 * min(2**graph.order, graph.order**3)

    def obstacle(self, route: str) -> str | None:
        return None

    def recursion(self, selection: Selection) -> dict[Content, Any]:
        valences, legs, top = selection.valences, selection.legs, selection.orders[-1]
        check_recursion(selection, comb(top + len(valences), top), "the recursion")
        connected = selection.filters.connected
        counts = summed_multiplicities(by_content(valences, top), legs, connected=connected)
        found = {content_with(valences, powers): count for powers, count in counts.items()}
        return {c: single((half_edges_of(c) + legs) // 2, count) for c, count in found.items()}

    def finish(self, value: Combination) -> Any:
        return simplest(sum((c / self.mass2**n for n, c in value.terms.items()), Fraction(0)))
