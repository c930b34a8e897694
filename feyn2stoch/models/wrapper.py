"""A model that is built on another, and leaves to that one whatever it does not change."""

from collections.abc import Iterable, Sequence
from typing import Any, Generic, TypeVar

from feyn2stoch.choices.job import Job
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.models.model import Model, Value
from feyn2stoch.models.values import Finished, Summable

Inner = TypeVar("Inner", bound=Summable)


class Wrapper(Model[Value], Generic[Value, Inner]):
    def __init__(self, inner: Model[Inner], description: str) -> None:
        self.inner, self.description, self.routes = inner, description, inner.routes
        self.legs_alike = inner.legs_alike
        self.tells_maps_apart |= inner.tells_maps_apart

    @property
    def core(self) -> Model[Any]:
        return self.inner.core

    def seconds(self, route: str, graph: Graph) -> float:
        return self.inner.seconds(route, graph)

    def why_no_series(self) -> str | None:
        return self.inner.why_no_series()

    def obstacle(self, route: str) -> str | None:
        return self.inner.obstacle(route)

    def check_graphs(self, graphs: Iterable[Graph]) -> None:
        self.inner.check_graphs(graphs)

    def caveat(self) -> str | None:
        return self.inner.caveat()

    def growth_rate(self) -> float | None:
        return self.inner.growth_rate()

    def rounding(self, route: str) -> float:
        return self.inner.rounding(route)

    def is_rounded(self, route: str) -> bool:
        return self.inner.is_rounded(route)


class SameValues(Wrapper[Value, Value]):
    """Its values are sums of those of the inner model."""

    def prepare(self, wanted: Sequence[Value], job: Job) -> None:
        self.inner.prepare(wanted, job)

    def finish(self, value: Value) -> Finished:
        return self.inner.finish(value)
