"""The graphs of one vertex content that pass some filters: the unit of generation."""

from dataclasses import dataclass
from functools import cached_property
from math import factorial

from feyn2stoch.diagrams.graphs.connectivity import has_self_loop, has_tadpole, is_one_pi
from feyn2stoch.diagrams.graphs.content import Content, half_edges_of, order_of
from feyn2stoch.diagrams.graphs.graph import Graph, default_names


@dataclass(frozen=True)
class Filters:
    """What a graph must be like. `connected` is set whenever `one_pi` is."""

    connected: bool = False
    one_pi: bool = False
    no_self_loops: bool = False
    no_tadpoles: bool = False
    loops: range | None = None

    def keep(self, graph: Graph) -> bool:
        """Test a finished graph. The search prunes by the same filters with code of its own."""
        return (
            (self.loops is None or graph.loops in self.loops)
            and (graph.connected or not self.connected)
            and not (self.one_pi and not is_one_pi(graph))
            and not (self.no_self_loops and has_self_loop(graph))
            and not (self.no_tadpoles and has_tadpole(graph))
        )

    @property
    def shapes(self) -> bool:
        """Whether some filter looks at more than the number of components."""
        return self.one_pi or self.no_self_loops or self.no_tadpoles


@dataclass(frozen=True)
class Family:
    content: Content
    legs: int
    filters: Filters = Filters()
    unlabeled_legs: bool = False

    @property
    def order(self) -> int:
        return order_of(self.content)

    @property
    def edges(self) -> int:
        return (half_edges_of(self.content) + self.legs) // 2

    @property
    def rows(self) -> int:
        """The rows of the adjacency matrix, where unlabeled legs share one."""
        return self.order + (min(self.legs, 1) if self.unlabeled_legs else self.legs)

    @property
    def names(self) -> tuple[str, ...]:
        return default_names(self.legs, self.order)

    @property
    def leg_permutations(self) -> int:
        return factorial(self.legs) if self.unlabeled_legs else 1

    @cached_property
    def possible_loops(self) -> range:
        """The loop numbers E − V + components that the content allows, before any filter."""
        if (half_edges_of(self.content) + self.legs) % 2 or not self.edges:
            return range(0)
        odd = any(valence % 2 for valence, _ in self.content)
        components = max(1, self.legs if odd else self.legs // 2)
        fewest = self.edges - self.order - self.legs + 1
        return range(max(fewest, 0), fewest + components)

    @cached_property
    def loops(self) -> range:
        """The loop numbers that pass the filters. If there is none, the family is empty."""
        first, stop = self.possible_loops.start, self.possible_loops.stop
        if self.filters.connected:
            stop = min(stop, self.edges - self.order - self.legs + 2)
        if self.filters.loops is not None:
            first, stop = max(first, self.filters.loops.start), min(stop, self.filters.loops.stop)
        return range(first, stop)

    @property
    def restricts_loops(self) -> bool:
        return self.loops != self.possible_loops
