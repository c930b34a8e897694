"""A model answers two questions: the value of a graph, and the value of a graph with a forest."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Generic, TypeVar

from feyn2stoch.choices.job import Job
from feyn2stoch.choices.selection import Selection
from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.content import Content
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.diagrams.trees.tree import Tree
from feyn2stoch.models.values import Finished, Summable

DIAGRAM_ROUTES = ("feynman", "stochastic")

_WHY_NOT = {
    "feynman": "knows only equal times in equilibrium",
    "interpolation": "is for one real field at a point, in equilibrium",
    "recursion": "has no count of the maps in this model",
}

Value = TypeVar("Value", bound=Summable)


class Model(ABC, Generic[Value]):
    """Values leave out the couplings, their sign and the multiplicity."""

    description: str
    routes: tuple[str, ...] = DIAGRAM_ROUTES
    """Those that it has. It needs the methods of only these."""
    legs_alike = True
    """Whether a value is the same for every labelling of the legs."""
    tells_maps_apart = False
    takes_fields = False
    """Whether its Feynman route has the covariance of each line, and so needs no modes."""
    precision = 0.0
    """The relative error that is asked of sampled values."""
    has_sampled = False
    needs_a_check = False
    """Whether the recursion runs by default, since rounding may eat the values of diagrams."""

    @property
    def core(self) -> Model[Any]:
        """The model itself, or the one that it weights or subtracts."""
        return self

    def over_all_maps(self) -> Model[Value]:
        """A model with the same sum over each graph's maps, which need not tell them apart."""
        return self

    def feynman(self, graph: Graph, embedding: Map | None) -> Value:
        raise NotImplementedError

    def stochastic(self, forests: Sequence[Forest], embedding: Map | None) -> Iterator[Value]:
        """The values of some forests of one graph."""
        raise NotImplementedError

    def of_a_diagram(self, graph: Graph) -> Value:
        """That of an equation's stochastic diagram."""
        raise NotImplementedError

    def by_coupling(self, graph: Graph) -> Iterator[tuple[Any, Model[Value]]]:
        """Where values hold their vertices, each product of symbols with the model for its part."""
        yield None, self

    @abstractmethod
    def finish(self, value: Value) -> Finished:
        """Turn a sum of values into what the user gets."""

    @abstractmethod
    def seconds(self, route: str, graph: Graph) -> float:
        """The rough time for the graph, or for one of its forests. Infinite if memory runs out."""

    def why_no_series(self) -> str | None:
        """With a free theory that is not stable, only a simulation can run."""
        return None

    def is_marginal(self) -> bool:
        """Whether a free part with no series has a mode that neither grows nor decays."""
        return False

    def obstacle(self, route: str) -> str | None:
        """Why the model has no such route, if it has none."""
        return None if route in self.routes else _WHY_NOT[route]

    def check_graphs(self, graphs: Iterable[Graph]) -> None:
        """Refuse graphs that have no value, before any is computed."""

    def prepare(self, wanted: Sequence[Value], job: Job) -> None:
        """Do what `finish` needs, so that each of these sums comes out to `precision`."""

    def caveat(self) -> str | None:
        """What the user should know about the values."""
        return None

    def growth_rate(self) -> float | None:
        """For φ⁴, the a with which the term of order k grows as k! (−a)^k, if that is known."""
        return None

    def rounding(self, route: str) -> float:
        """The relative error of values that are floats and not sampled."""
        return 0

    def is_rounded(self, route: str) -> bool:
        """Whether values that look exact come from masses that were rounded."""
        return False

    # The routes without diagrams.

    def recursion(self, selection: Selection) -> dict[Content, Value]:
        """The sum over each content, by the Schwinger–Dyson equations."""
        raise NotImplementedError

    def interpolation(self, selection: Selection, tree: Tree | None = None) -> dict[Content, Value]:
        """The same by the recursive trees of the paper's section 6, or what one `tree` adds."""
        raise NotImplementedError
