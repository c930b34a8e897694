"""The spanning forests of a graph: listed, in classes, and counted by the matrix-tree theorem."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import product, starmap
from math import prod

from feyn2stoch.diagrams.forests.forest import Forest, class_of
from feyn2stoch.diagrams.forests.forest_search import ForestSearch
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.symmetry import automorphisms, vertex_symmetries
from feyn2stoch.runtime.progress import tracked

# Within these, each forest is tried against each symmetry, and is soon done. Beyond, a class is
# grown from the symmetries' generators, under a progress bar.
_FEW_SYMMETRIES = 200
_QUICK_ORDER = 12


def _breadth_first(graph: Graph) -> dict[int, int]:
    """The vertices by their distance from the legs, each with the one that reached it."""
    parents = dict.fromkeys(range(graph.legs), -1)
    queue = list(parents)
    for v in queue:
        fresh = [w for w in graph.bundles[v] if w not in parents]
        parents |= dict.fromkeys(fresh, v)
        queue += fresh
    return parents


def nearest_parents(graph: Graph) -> tuple[int, ...]:
    """The bushiest forest, whose time integral is among the hardest."""
    return tuple(parent for _, parent in sorted(_breadth_first(graph).items()))


def forest_search(graph: Graph) -> ForestSearch:
    return ForestSearch(graph, list(_breadth_first(graph))[graph.legs :])


def parent_choices(graph: Graph) -> Iterator[tuple[int, ...]]:
    """Give every internal vertex a parent among its neighbours, in each way with no cycle."""
    search = forest_search(graph)
    while search.advance():
        yield search.parents()


def forests(graph: Graph, *, ordered: bool = False) -> list[Forest]:
    """Every spanning forest, or with `ordered` every total order of each forest's times."""
    found = [
        Forest(graph, hooks)
        for parents in tracked("Finding forests", parent_choices(graph))
        for hooks in product(*(graph.bundles[v].get(w, (-1,)) for v, w in enumerate(parents)))
    ]
    found.sort(key=lambda forest: sorted(forest.hooks))  # by their tree edges
    return [part for forest in found for part in _sectors(forest)] if ordered else found


def forest_classes(graph: Graph, *, ordered: bool = False) -> list[tuple[Forest, int]]:
    """One forest of each class under the graph's symmetries, with the size of its class."""
    is_quick = vertex_symmetries(graph) <= _FEW_SYMMETRIES and graph.order <= _QUICK_ORDER
    if is_quick and not ordered and not any(graph.fields):
        found = sorted(forest_search(graph).classes(automorphisms(graph)))
        return [(Forest(graph, hooks), -negative) for negative, _, hooks in found]

    def unlike(v: int, w: int) -> list[int]:
        return [e for e in graph.bundles[v].get(w, ()) if graph.alike[graph.ends(e)][0] == e] or [
            -1
        ]

    choices = (starmap(unlike, enumerate(parents)) for parents in parent_choices(graph))
    firsts = (Forest(graph, hooks) for edges in choices for hooks in product(*edges))
    parts = (part for forest in firsts for part in (_sectors(forest) if ordered else [forest]))
    return sorted(dict(map(class_of, tracked("Finding forests", parts))).items(), key=class_rank)


def class_rank(entry: tuple[Forest, int]) -> tuple[tuple[int, ...], int, tuple[int, ...]]:
    forest, count = entry
    return forest.time_order or (), -count, forest.tree


def _sectors(forest: Forest) -> list[Forest]:
    return [replace(forest, time_order=order) for order in forest.time_orders()]


def count_forests(graph: Graph) -> int:
    """The determinant of the Laplacian, with the legs merged into one vertex and left out.

    >>> count_forests(Graph(2, 2, ((0, 2), (2, 3), (2, 3), (2, 3), (3, 1))))
    7
    """
    rows: dict[int, dict[int, Fraction | int]] = {}
    for v in graph.internal:
        joins = {w: len(bundle) for w, bundle in graph.bundles[v].items() if w != v}
        rows[v] = {w: -count for w, count in joins.items() if w >= graph.legs}
        rows[v][v] = sum(joins.values())
    pivots = []
    while rows:
        v = min(rows, key=lambda v: len(rows[v]))  # the sparsest row fills in least
        row = rows.pop(v)
        pivots.append(row.pop(v))
        for w, entry in row.items():
            del rows[w][v]
            ratio = Fraction(entry) / pivots[-1]
            for u, other in row.items():
                rows[w][u] = rows[w].get(u, 0) - ratio * other
    return int(prod(pivots))
