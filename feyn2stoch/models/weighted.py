"""A model whose graphs each carry a polynomial in N, as for N components or an N × N matrix."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Generic

from feyn2stoch.choices.job import Job
from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.integration.estimates import Sampled
from feyn2stoch.models.model import Model, Value
from feyn2stoch.models.values import Finished, SampledFormula, simplest
from feyn2stoch.models.wrapper import Wrapper


@dataclass(frozen=True)
class ByPower(Generic[Value]):
    """The value that goes with each power of N."""

    parts: dict[int, Value]

    def __add__(self, other: ByPower[Value]) -> ByPower[Value]:
        parts = dict(self.parts)
        for power, part in other.parts.items():
            parts[power] = parts[power] + part if power in parts else part
        return ByPower(parts)

    def __mul__(self, factor: Fraction) -> ByPower[Value]:
        return ByPower({power: part * factor for power, part in self.parts.items()})


class Weighted(Wrapper[ByPower[Value], Value]):
    """`symbol` is the name of N. Where N is a number, `weights` gives only the power 0."""

    def __init__(self, inner: Model[Value], description: str, symbol: str) -> None:
        super().__init__(inner, description)
        self.symbol = symbol

    @abstractmethod
    def weights(self, graph: Graph) -> dict[int, Fraction]: ...

    def feynman(self, graph: Graph, embedding: Map | None) -> ByPower[Value]:
        value = self.inner.feynman(graph, embedding)
        return ByPower({power: value * weight for power, weight in self.weights(graph).items()})

    def stochastic(
        self, forests: Sequence[Forest], embedding: Map | None
    ) -> Iterator[ByPower[Value]]:
        weights = self.weights(forests[0].graph)
        for value in self.inner.stochastic(forests, embedding):
            yield ByPower({power: value * weight for power, weight in weights.items()})

    def prepare(self, wanted: Sequence[ByPower[Value]], job: Job) -> None:
        self.inner.prepare([part for value in wanted for part in value.parts.values()], job)

    def finish(self, value: ByPower[Value]) -> Finished:
        parts = {power: self.inner.finish(part) for power, part in value.parts.items()}
        if set(parts) <= {0}:
            return parts.get(0, Fraction(0))
        import sympy

        size = sympy.Symbol(self.symbol)
        means, errors = [], []
        for power, part in parts.items():
            if isinstance(part, Sampled):
                errors.append(part.error * size**power)
                part = part.mean
            means.append(part * size**power)
        if errors:
            return SampledFormula(sympy.Add(*means), sympy.Add(*errors))
        return simplest(sympy.Add(*means))
