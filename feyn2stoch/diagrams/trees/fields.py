"""The Langevin trees of several fields."""

from collections import Counter
from collections.abc import Iterator, Sequence

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.theory import Theory
from feyn2stoch.diagrams.maps.wick import assignments
from feyn2stoch.diagrams.trees.tree import Tree

Branch = tuple[tuple[int, int], bool, tuple["Branch", ...]]
"""The line of an edge, whether it ends in noise, and the branches below it."""


def as_graph(tree: Tree, valences: Sequence[int]) -> Graph:
    """Edge e leads to the vertex e + 1. The noise leaves come last, by their bearers."""
    bearers = [v for v, d in enumerate(valences, 1) for _ in range(d - 1 - len(tree.children[v]))]
    parents = [*tree.parents, *bearers] or [0]
    return Graph(1, len(parents), tuple((v, w) for w, v in enumerate(parents, 1)), fields=())


def with_fields(graph: Graph, order: int, theory: Theory, root: int) -> Iterator[tuple[Graph, int]]:
    """Each different way to give a tree its fields, with the number of ways that are like it."""
    counts: Counter[Branch] = Counter()
    examples: dict[Branch, Graph] = {}
    for found in assignments(graph, theory, [root], free=range(order + 1, graph.size)):
        below: list[list[Branch]] = [[] for _ in range(graph.size)]
        for e, (v, w) in reversed(list(enumerate(graph.edges))):
            below[v].append((found.line(e), w > order, tuple(sorted(below[w]))))
        counts[below[0][0]] += 1
        examples.setdefault(below[0][0], found)
    return ((examples[branch], count) for branch, count in counts.items())
