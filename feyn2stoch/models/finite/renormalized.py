"""`--renormalize` on a lattice. Each term of a subtraction is an ordinary graph, or forest."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from feyn2stoch.choices.selection import Selection
from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.forests.subtraction import forest_divergences, subtracted_forests
from feyn2stoch.diagrams.graphs.divergences import (
    divergences,
    is_subtracted_away,
    subtracted_graphs,
)
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.finite.lattice import Lattice, OnLattice
from feyn2stoch.models.values import Plain

_CANCELLED = 1e5  # a counterterm may be so much larger than what it leaves


class RenormalizedLattice(OnLattice):
    """Power counting takes the number of axes for the dimension."""

    def __init__(
        self,
        by_mode: Sequence[Lattice],
        at: Sequence[int],
        selection: Selection,
        dynamics: Dynamics,
    ) -> None:
        super().__init__(by_mode, at, selection, dynamics)
        self._dimension = Fraction(len(self.sites.shape))
        self.description += ", renormalized"

    def feynman(self, graph: Graph, embedding: Map | None) -> Plain:
        total = Plain(Fraction(0))
        if not is_subtracted_away(graph, self._dimension):
            for sign, term in subtracted_graphs(graph, divergences(graph, self._dimension)):
                total += super().feynman(term, None) * sign
        return total

    def stochastic(self, forests: Sequence[Forest], embedding: Map | None) -> Iterator[Plain]:
        vanishes = is_subtracted_away(forests[0].graph, self._dimension)
        for forest in forests:
            total, subgraphs = Plain(Fraction(0)), forest_divergences(forest, self._dimension)
            for sign, term in subtracted_forests(forest, subgraphs) if not vanishes else ():
                [value] = super().stochastic([term], None)
                total += value * sign
            yield total

    def rounding(self, route: str) -> float:
        return max(super().rounding(route), _CANCELLED * float(np.finfo(float).eps))
