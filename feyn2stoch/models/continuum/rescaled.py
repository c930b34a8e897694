"""A theory whose fields all have the stiffness K, from one with the usual gradient.

The rate K p² + m² is K (p² + m²/K). So the masses are divided by K, and time runs K times as fast.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.models.continuum.space import Blocks
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.model import Model
from feyn2stoch.models.wrapper import SameValues


def in_faster_time(dynamics: Dynamics, stiffness: Fraction) -> Dynamics:
    return replace(
        dynamics,
        times=tuple(time * stiffness for time in dynamics.numeric_times),
        start=dynamics.start and dynamics.start * stiffness,
        frequency=dynamics.frequency and dynamics.frequency / stiffness,
    )


class Rescaled(SameValues[Blocks]):
    def __init__(
        self, inner: Model[Blocks], description: str, stiffness: Fraction, dynamics: Dynamics
    ) -> None:
        super().__init__(inner, description)
        self._stiffness, self._dynamics = stiffness, dynamics

    def _factor(self, graph: Graph) -> Fraction:
        """Each edge gives 1/K, and so does each further integral over a time."""
        dynamics, power = self._dynamics, len(graph.edges)
        if dynamics.response:  # the edge to the force is no noise edge, and ends at no vertex
            power -= 1
        if dynamics.frequency is not None:
            power += 2 if dynamics.slope else 1
        if dynamics.amputated:
            power -= graph.legs
        return self._stiffness**-power

    def feynman(self, graph: Graph, embedding: Map | None) -> Blocks:
        return self.inner.feynman(graph, embedding) * self._factor(graph)

    def stochastic(self, forests: Sequence[Forest], embedding: Map | None) -> Iterator[Blocks]:
        factor = self._factor(forests[0].graph)
        return (value * factor for value in self.inner.stochastic(forests, embedding))

    def growth_rate(self) -> float | None:
        """A quartic vertex brings two edges."""
        rate = self.inner.growth_rate()
        return rate and rate / float(self._stiffness) ** 2
