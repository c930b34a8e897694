"""On a line, with all the legs at one point, a graph is a fraction times a power of the mass."""

from fractions import Fraction

from feyn2stoch.diagrams.graphs.graph import Graph


def on_line(graph: Graph) -> tuple[int, Fraction]:
    """Give the power of 1/m and the fraction.

    There C = e^{−m|x|}/2m. For each order of the points, a gap gives 1/(m × the edges across it).
    The sum over orders runs over the sets of points to the left of a gap.
    """
    shift = max(graph.legs - 1, 0)
    edges = [(max(v - shift, 0), max(w - shift, 0)) for v, w in graph.edges]
    points = graph.size - shift
    sums = [Fraction(1)]
    for left in range(1, 2**points):
        across = sum((left >> v ^ left >> w) & 1 for v, w in edges)
        ways = sum(sums[left ^ 1 << v] for v in range(points) if left >> v & 1)
        sums.append(Fraction(ways, across or 1))
    return len(edges) + points - 1, sums[-1] / 2 ** len(edges)
