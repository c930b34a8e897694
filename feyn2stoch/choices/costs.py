"""What a selection would cost, from the sizes of its families and a few graphs of each."""

from collections.abc import Callable, Iterator
from functools import cached_property
from math import comb, factorial, inf

from feyn2stoch.choices.selection import Selection
from feyn2stoch.diagrams.generator.family import Family
from feyn2stoch.diagrams.generator.search import COMPILED
from feyn2stoch.diagrams.generator.sizes import estimate_graphs, most_maps, sample_graphs
from feyn2stoch.diagrams.graphs.content import Content, rotations
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.symmetry import multiplicity
from feyn2stoch.runtime.limits import LISTED_ORDER, as_size

HUGE = 1e100  # estimates stop growing here, well inside the range of floats

_SAMPLES = 8
_HOPELESS, _LEAST_SECONDS = 1e11, 1e-4  # beyond so many graphs, each is taken to cost this
_ROTATION_SECONDS = 1e-5 if COMPILED else 4e-4
_STEP_SECONDS = 3e-7  # one addition in the recursion, while its numbers are short
_SHORT_NUMBERS = 100  # the order beyond which an addition costs in proportion to the order


class CostGroup:
    """A given graph, or a family with the rough number of its `graphs`."""

    def __init__(self, source: Graph | Family) -> None:
        self.source = source
        self.content = source.kinds if isinstance(source, Graph) else source.content
        self.graphs = 1 if isinstance(source, Graph) else min(estimate_graphs(source), HUGE)

    @property
    def maps(self) -> float:
        if isinstance(self.source, Graph):
            return as_size(multiplicity(self.source))
        most = self.graphs * as_size(rotations(self.content))
        return min(most_maps(self.source), most, HUGE)

    @cached_property
    def _samples(self) -> list[Graph]:
        if isinstance(self.source, Graph):
            return [self.source]
        return sample_graphs(self.source, _SAMPLES) if self.graphs < _HOPELESS else []

    def mean(self, cost: Callable[[Graph], float]) -> float:
        costs = [cost(graph) for graph in self._samples] or [_LEAST_SECONDS]
        return inf if inf in costs else min(sum(costs) / len(costs), HUGE)


def groups_of(selection: Selection) -> Iterator[CostGroup]:
    yield from map(CostGroup, selection.given_graphs)
    yield from (group for group in map(CostGroup, selection.families) if group.graphs)


def total_cost(
    selection: Selection, cost: Callable[[Graph], float], *, maps: bool = False
) -> tuple[float, float]:
    """The cost of all the graphs, or of all their maps, and the number of those."""
    if selection.given is None and selection.orders[-1] > LISTED_ORDER:
        return HUGE, HUGE
    total = count = 0.0
    for group in groups_of(selection):
        items = group.maps if maps else group.graphs
        total, count = total + items * group.mean(cost), count + items
    return total, count


def genus_seconds(content: Content) -> float:
    """The rough time to sort one graph's maps by genus."""
    cycles = sum(count * factorial(len(kind) - 1) for kind, count in content)
    return min(as_size(cycles), HUGE) * _ROTATION_SECONDS


def check_recursion(selection: Selection, terms: int, work: str) -> None:
    """Refuse a count of maps that would take hours. It has `terms` different powers."""
    legs, order = max(selection.legs, 1), selection.orders[-1]
    passes = legs if selection.filters.connected else 1
    steps = terms * (legs + order * max(selection.valences, default=2)) * len(selection.valences)
    fields = len(selection.theory.conjugates) - 1  # each further one gives the states an axis
    steps *= comb(fields + order * max(selection.valences, default=2) // 4, fields)
    steps = passes * steps + (passes - 1) ** 2 * terms**2 // 4
    selection.check_duration(as_size(steps) * _STEP_SECONDS * max(1, order / _SHORT_NUMBERS), work)
