"""The graphs that have names."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.symmetry import shape_key
from feyn2stoch.notation.graphs.building import named_graph
from feyn2stoch.notation.graphs.edge_lists import read_edges
from feyn2stoch.runtime.results import Pictured


@dataclass(frozen=True)
class NamedGraph:
    name: str
    edge_list: str
    description: str
    aliases: tuple[str, ...] = ()

    @property
    def graph(self) -> Graph:
        return _graph(self.edge_list)


@dataclass(frozen=True)
class Names(Pictured):
    """Iterate over it for each `NamedGraph`."""

    def __iter__(self) -> Iterator[NamedGraph]:
        return iter(NAMED)


def names() -> Names:
    """List the graphs that have names.

    >>> [named.aliases for named in names() if named.name == "sunset"]
    [('sunrise', 'melon')]
    """
    return Names()


# fmt: off
_TABLE = [
    ("propagator", "x1-x2", "the free two-point function", "edge"),
    ("tadpole", "x1-z1 z1-z1 z1-x2", "a self-loop on the line", "snail"),
    ("double-tadpole", "x1-z1 z1-z1 z1-z2 z2-z2 z2-x2", "two tadpoles in a row"),
    ("snowman", "x1-z1 z1-z2^2 z2-z2 z1-x2", "a tadpole on a tadpole", "cactus"),
    ("sunset", "x1-z1 z1-z2^3 z2-x2", "three parallel edges", "sunrise", "melon"),
    ("triple-tadpole", "x1-z1 z1-z1 z1-z2 z2-z2 z2-z3 z3-z3 z3-x2", "three tadpoles in a row"),
    ("tadpole-snowman", "x1-z1 z1-z1 z1-z2 z2-z3^2 z3-z3 z2-x2", "a tadpole, then a snowman"),
    ("snowman-tadpole", "x1-z1 z1-z2^2 z2-z2 z1-z3 z3-z3 z3-x2", "a snowman, then a tadpole"),
    ("tower", "x1-z1 z1-z2^2 z2-z3^2 z3-z3 z1-x2", "three loops on top of each other"),
    ("mouse", "x1-z1 z1-z2 z1-z3 z2-z2 z2-z3 z3-z3 z1-x2", "two tadpoles on a tadpole"),
    ("tadpole-sunset", "x1-z1 z1-z1 z1-z2 z2-z3^3 z3-x2", "a tadpole, then a sunset"),
    ("sunset-tadpole", "x1-z1 z1-z2^3 z2-z3 z3-z3 z3-x2", "a sunset, then a tadpole"),
    ("tadpole-in-sunset", "x1-z1 z1-z2^2 z1-z3 z2-z3 z3-z3 z2-x2", "a tadpole on an inner edge"),
    ("sunset-in-tadpole", "x1-z1 z1-z2 z1-z3 z2-z3^3 z1-x2", "a sunset on a tadpole's loop"),
    ("primitive", "x1-z1 z1-z2 z1-z3^2 z2-z3^2 z2-x2", "order 3 with no tadpole part"),
    ("cross", "x1-z1 z1-x2 z1-x3 z1-x4", "the quartic vertex", "star"),
    ("fish", "x1-z1 z1-z2^2 z1-x2 z2-x3 z2-x4", "one loop, four legs", "candy"),
    ("double-fish", "x1-z1 z1-z2^2 z2-z3^2 z1-x2 z3-x3 z3-x4", "two fish in a row"),
    ("wineglass", "x1-z1 z1-z2 z1-z3 z2-z3^2 z1-x2 z2-x3 z3-x4", "two loops", "parachute"),
    ("lollipop", "x1-z1 z1-z1", "the cubic tadpole"),
    ("cherries", "x1-z1 z1-z2 z1-z3 z2-z2 z3-z3", "two lollipops on one stem"),
    ("bubble-lollipop", "x1-z1 z1-z2^2 z2-z3 z3-z3", "a bubble, then a lollipop"),
    ("balloon", "x1-z1 z1-z2 z1-z3 z2-z3^2", "a bubble on a lollipop's loop"),
    ("fork", "x1-z1 z1-x2 z1-x3", "the cubic vertex"),
    ("bubble", "x1-z1 z1-z2^2 z2-x2", "one loop, two legs"),
    ("kite", "x1-z1 z1-z2 z1-z3 z2-z3 z2-z4 z3-z4 z4-x2", "two loops, two legs"),
    ("triangle", "x1-z1 z1-z2 z1-z3 z2-z3 z2-x2 z3-x3", "one loop, three legs"),
    ("box", "x1-z1 z1-z2 z2-z3 z3-z4 z1-z4 z2-x2 z3-x3 z4-x4", "one loop, four legs", "square"),
    ("pentagon", "x1-z1 z1-z2-z3-z4-z5-z1 z2-x2 z3-x3 z4-x4 z5-x5", "one loop, five legs"),
    ("double-box", "x1-z1 z1-z2-z5-z3-z4-z6-z1 z5-z6 z2-x2 z3-x3 z4-x4", "two boxes side by side"),
    ("paper-map", "x1-z1 z1-z2 z1-z3 z1-z2 z3-z2", "the graph of the paper's figure 1"),
    ("figure-eight", "z1-z1^2", "the quartic vacuum graph of order 1", "eight", "figure-8"),
    ("basketball", "z1-z2^4", "four parallel edges, no legs"),
    ("theta", "z1-z2^3", "three parallel edges, no legs"),
    ("dumbbell", "z1-z1 z1-z2 z2-z2", "two self-loops and a bridge"),
    ("tetrahedron", "z1-z2 z1-z3 z1-z4 z2-z3 z2-z4 z3-z4", "four cubic vertices", "mercedes"),
]
# fmt: on
NAMED = tuple(NamedGraph(name, edges, text, tuple(also)) for name, edges, text, *also in _TABLE)

_MOST_VERTICES = 10
SPELLINGS = {spelling: entry for entry in NAMED for spelling in (entry.name, *entry.aliases)}


@cache
def _graph(edge_list: str) -> Graph:
    return named_graph(read_edges(edge_list))


def graph_named(text: str) -> Graph | None:
    """Look a name up, in any case and with any mark between its words."""
    wanted = re.sub(r"[\s_-]", "", text[:100].lower())
    for spelling, entry in SPELLINGS.items():
        if spelling.replace("-", "") == wanted:
            return entry.graph
    return None


def name_of(graph: Graph) -> str | None:
    """A name holds for every labelling of the legs, unless another name fits that one better."""
    if may_have_a_name(graph.legs, graph.order):
        entries = _with_size(graph.legs, graph.order)
        entries = [entry for entry in entries if entry.graph.content == graph.content]
        for unlabeled in (False, True):
            for entry in entries:
                keys = (shape_key(g, unlabeled_legs=unlabeled) for g in (graph, entry.graph))
                if next(keys) == next(keys):
                    return entry.name
    return None


def may_have_a_name(legs: int, order: int) -> bool:
    return legs + order <= _MOST_VERTICES and bool(_with_size(legs, order))


@cache
def _with_size(legs: int, order: int) -> list[NamedGraph]:
    return [entry for entry in NAMED if (entry.graph.legs, entry.graph.order) == (legs, order)]
