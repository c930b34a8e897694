"""A model answers two questions: the value of a graph, and the value of a graph with a forest."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from feyn2stoch.diagrams.content import Content
from feyn2stoch.diagrams.forest import Forest
from feyn2stoch.diagrams.graph import Graph
from feyn2stoch.diagrams.maps import Map
from feyn2stoch.listings.selection import Selection

DIAGRAM_ROUTES = ("feynman", "stochastic")
ROUTES = (*DIAGRAM_ROUTES, "interpolation", "recursion")


class Model(ABC):
    """Values leave out the couplings, their sign and the multiplicity."""

    description: str
    legs_alike = True
    """Whether a value is the same for every labelling of the legs."""
    tells_maps_apart = False
    precision = 0.0
    """The relative error that is asked of sampled values."""

    @abstractmethod
    def feynman(self, graph: Graph, embedding: Map | None) -> Any: ...

    @abstractmethod
    def stochastic(self, forests: Sequence[Forest], embedding: Map | None) -> Iterator[Any]:
        """The values of some forests of one graph."""

    @abstractmethod
    def seconds(self, route: str, graph: Graph) -> float:
        """The rough time for the graph, or for one of its forests. Infinite if memory runs out."""

    def obstacle(self, route: str) -> str | None:
        """Why the model has no such route, if it has none."""
        if route in ("interpolation", "recursion"):
            return f"is for --model point{' and matrix' * (route == 'recursion')}"
        return None

    def recursion(self, selection: Selection) -> dict[Content, Any]:
        """The sum over each content, with no diagram, in a model that has no obstacle to it."""
        raise NotImplementedError

    def check_graphs(self, graphs: Iterable[Graph]) -> None:  # noqa: B027 (most models take any)
        """Refuse graphs that have no value, before any is computed."""

    def caveat(self) -> str | None:
        """What the user should know about the values."""
        return None

    def finish(self, value: Any) -> Any:
        """Turn a sum of values into what the user gets."""
        return value
