"""The time integrals of a forest, for a model that has modes.

Go from the latest time to the earliest, and place one vertex after another. What happens until the
next one depends only on which are placed, so all the time orders that reach one set are added up
there. With no end to the past, each wait gives 1/cut, where the cut sums the rates of the edges
from the placed vertices to the rest.

At a frequency, e^{iWt} makes that 1/(cut − iW) between the two legs. A response has only the
forests that grow from the first leg, and the edge to its second leg is a tree edge.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Protocol, TypeVar

from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.causal import Causal
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.free import initial_vertices

Carried = TypeVar("Carried", bound=Any)
"""The weight of the placed vertices. It can be added."""

Placed = frozenset[int]


class Steps(Protocol[Carried]):
    """How a model carries the weight through a forest."""

    def begin(self) -> Carried: ...

    def nothing(self) -> Carried: ...

    def place(self, weight: Carried, placed: Placed, vertex: int) -> Carried: ...

    def wait(self, weight: Carried, placed: Placed, *, between_legs: bool) -> Carried: ...


def cut_edges(graph: Graph, placed: Placed) -> list[int]:
    return [e for e, (v, w) in enumerate(graph.edges) if (v in placed) != (w in placed)]


def widest_cut(graph: Graph) -> int:
    """About the most axes that a tensor of the graph's forests has."""
    order = [v for piece in graph.components for v in piece if v >= graph.legs]
    placed = (frozenset([*range(graph.legs), *order[:i]]) for i in range(graph.order + 1))
    cuts = [len(cut_edges(graph, vertices)) for vertices in placed]
    return max(*cuts, *(len(set(graph.bundles[v])) for v in range(graph.size)))


def forced_vertex(graph: Graph) -> int:
    """Where the force of a response enters: at the neighbour of the second leg."""
    [vertex] = graph.bundles[1]
    return vertex


def adds_to(forest: Forest, dynamics: Dynamics) -> bool:
    if dynamics.amputated and not forest.graph.order:
        return False
    return not (dynamics.response and forest.children[1])


def as_asked(forest: Forest, dynamics: Dynamics) -> Causal:
    """In a response, the edge to the second leg is a tree edge."""
    if not dynamics.response:
        return forest
    return Causal(forest.graph, forest.below.union(forest.graph.half_edges[1]))


def sweep(
    forest: Causal,
    starts: Iterable[Placed],
    wait: Callable[[Placed, Carried | None], Carried],
    place: Callable[[Carried, Placed, int], Carried],
    until: int | None = None,
) -> Iterator[tuple[Placed, Carried]]:
    """Give each set that grows from the `starts`, the smaller first, with its weight.

    `wait` makes that weight from what has arrived at the set, if anything has. A vertex may come
    next once its parents are placed. Nothing comes after the vertex `until`, and an initial value
    never comes, since it waits at the start.
    """
    graph, held = forest.graph, initial_vertices(forest.graph)
    arrived: dict[Placed, Carried | None] = dict.fromkeys(starts)
    for size in range(graph.size + 1):
        for placed in [placed for placed in arrived if len(placed) == size]:
            weight = wait(placed, arrived.pop(placed))
            yield placed, weight
            for v in graph.internal if until not in placed else ():
                if v not in placed and forest.above[v] <= placed and v not in held:
                    after = placed | {v}
                    arrived[after] = sum_of(arrived.get(after), place(weight, placed, v))


def sum_of(first: Carried | None, second: Carried | None) -> Carried:
    total: Carried | None = first if second is None else second
    if first is not None and second is not None:
        total = first + second
    assert total is not None
    return total


def to_the_end(forest: Causal, states: Mapping[Placed, Carried], steps: Steps[Carried]) -> Carried:
    """Integrate over all earlier times, once every leg is placed."""
    size = forest.graph.size

    def wait(placed: Placed, arrived: Carried | None) -> Carried:
        weight = sum_of(states.get(placed), arrived)
        return weight if len(placed) == size else steps.wait(weight, placed, between_legs=False)

    ends = (w for placed, w in sweep(forest, states, wait, steps.place) if len(placed) == size)
    return next(ends, steps.nothing())


def at_frequency(forest: Forest, dynamics: Dynamics, steps: Steps[Carried]) -> Carried:
    """A correlation is the real part, since either leg may be the later one."""
    if dynamics.response:
        return from_leg(0, forest, dynamics, steps)
    return sum_of(from_leg(0, forest, dynamics, steps), from_leg(1, forest, dynamics, steps))


def from_leg(first: int, forest: Causal, dynamics: Dynamics, steps: Steps[Carried]) -> Carried:
    """The part in which this leg is the later one."""
    second, forced = 1 - first, forced_vertex(forest.graph)

    def is_amputated(placed: Placed) -> bool:
        """Whether the wait is on a leg that is cut off."""
        return dynamics.amputated and (len(placed) == 1 or forced in placed)

    def between_legs(sources: Mapping[Placed, Carried]) -> Iterator[tuple[Placed, Carried]]:
        def wait(placed: Placed, arrived: Carried | None) -> Carried:
            weight = sum_of(sources.get(placed), arrived)
            return weight if is_amputated(placed) else steps.wait(weight, placed, between_legs=True)

        return sweep(forest, sources, wait, steps.place, forced if dynamics.amputated else None)

    states = between_legs({frozenset([first]): steps.place(steps.begin(), frozenset(), first)})
    if dynamics.slope:  # the derivative of 1/(cut − iW) is its square, so one wait comes twice
        states = between_legs({placed: w for placed, w in states if not is_amputated(placed)})
    with_both_legs = {
        placed | {second}: steps.place(weight, placed, second)
        for placed, weight in states
        if forced in placed or not dynamics.response
    }
    return to_the_end(forest, with_both_legs, steps)
