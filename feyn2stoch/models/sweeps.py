"""The time integrals of a forest at a frequency, for a model that has modes.

Go from the latest time to the earliest, and place one vertex after another. Each wait gives 1/cut,
where the cut sums the rates of the edges from the placed vertices to the rest. Between the two
legs, e^{iWt} makes that 1/(cut − iW). A response has only the forests that grow from the first leg,
and the edge to its second leg is a tree edge.
"""

from typing import Generic, Protocol, TypeVar

from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.models.dynamics import Dynamics

Carried = TypeVar("Carried")
Placed = frozenset[int]


class Steps(Protocol[Carried]):
    """How a model carries the weight of the placed vertices through a forest."""

    def begin(self) -> Carried: ...

    def nothing(self) -> Carried: ...

    def add(self, first: Carried, second: Carried) -> Carried: ...

    def place(self, weight: Carried, placed: Placed, vertex: int) -> Carried: ...

    def wait(self, weight: Carried, placed: Placed, *, between_legs: bool) -> Carried: ...


def cut_edges(graph: Graph, placed: Placed) -> list[int]:
    return [e for e, (v, w) in enumerate(graph.edges) if (v in placed) != (w in placed)]


def ready_vertices(forest: Forest, placed: Placed) -> list[int]:
    """The internal vertices that can come next."""
    return [v for v in forest.graph.internal if v not in placed and forest.parents[v] in placed]


def forced_vertex(graph: Graph) -> int:
    """Where the force of a response enters: at the neighbour of the second leg."""
    [vertex] = graph.bundles[1]
    return vertex


def adds_to(forest: Forest, dynamics: Dynamics) -> bool:
    if dynamics.amputated and not forest.graph.order:
        return False
    return not (dynamics.response and forest.children[1])


def at_frequency(forest: Forest, dynamics: Dynamics, steps: Steps[Carried]) -> Carried:
    """A correlation is the real part, since either leg may be the later one."""
    if dynamics.response:
        return _FrequencySweep(forest, dynamics, steps).run(first=0)
    first, second = (_FrequencySweep(forest, dynamics, steps).run(leg) for leg in (0, 1))
    return steps.add(first, second)


class _FrequencySweep(Generic[Carried]):
    """A state is the placed set, and whether a derivative by iW has still to be taken."""

    def __init__(self, forest: Forest, dynamics: Dynamics, steps: Steps[Carried]) -> None:
        self._forest, self._dynamics, self._steps = forest, dynamics, steps
        self._states: dict[tuple[Placed, bool], Carried] = {}

    def run(self, first: int) -> Carried:
        steps, size = self._steps, self._forest.graph.size
        self._place(steps.begin(), frozenset(), first, owed=self._dynamics.slope)
        for count in range(1, size):
            for placed, owed in [state for state in self._states if len(state[0]) == count]:
                self._go_on(self._states.pop((placed, owed)), placed, 1 - first, owed=owed)
        return self._states.get((frozenset(range(size)), False), steps.nothing())

    def _go_on(self, weight: Carried, placed: Placed, second: int, *, owed: bool) -> None:
        forest, dynamics, steps = self._forest, self._dynamics, self._steps
        between_legs = second not in placed
        following = ready_vertices(forest, placed)
        if between_legs and (not dynamics.response or forced_vertex(forest.graph) in placed):
            following.append(second)
        ways = [(weight, owed)]
        if not (dynamics.amputated and len(placed) == 1):
            weight = steps.wait(weight, placed, between_legs=between_legs)
            ways = [(weight, owed)]
            if owed and between_legs:  # the derivative of 1/(cut − iW) is its square
                ways.append((steps.wait(weight, placed, between_legs=True), False))
        for vertex in following:
            for waited, still_owed in ways:
                self._place(waited, placed, vertex, owed=still_owed)

    def _place(self, weight: Carried, placed: Placed, vertex: int, *, owed: bool) -> None:
        weight, placed = self._steps.place(weight, placed, vertex), placed | {vertex}
        if self._dynamics.amputated and vertex == forced_vertex(self._forest.graph):
            weight, placed = self._steps.place(weight, placed, 1), placed | {1}
        if (placed, owed) in self._states:
            weight = self._steps.add(self._states[placed, owed], weight)
        self._states[placed, owed] = weight
