"""Which graphs diverge at short distances in d dimensions, and how steeply the others peak."""

from collections.abc import Sequence
from itertools import combinations

from feyn2stoch.diagrams.graphs.graph import Graph


def margins(graph: Graph, dimension: int, points: Sequence[int]) -> list[float]:
    """For each edge, the least of (E − dL/2) / E over the subgraphs that hold it.

    When the E proper times of a subgraph with L loops shrink together, the integral goes as their
    scale to the power E − dL/2. So a margin of 0 or less is a divergence. Legs with the same number
    in `points` stand at one point, which can close loops.
    """
    if dimension == 1:  # L ≤ E, so nothing diverges
        return [0.5] * len(graph.edges)
    ends = [{points[v] if v < graph.legs else v for v in edge} for edge in graph.edges]
    masks = [sum(1 << v for v in pair) for pair in ends]
    vertices = [v for v in set().union(*ends) if v >= graph.legs or points.count(v) > 1]
    found = [1.0] * len(ends)
    for size in range(1, len(vertices) + 1):
        for chosen in combinations(vertices, size):
            outside = ~sum(1 << v for v in chosen)
            inside = [e for e, mask in enumerate(masks) if not mask & outside]
            if (loops := len(inside) - size + 1) > 0:
                for e in inside:
                    found[e] = min(found[e], 1 - dimension * loops / (2 * len(inside)))
    return found
