"""Feynman's rules: a covariance C = 1/A on each edge, and −g at each vertex."""

from feyn2stoch.amplitudes.amplitude import Amplitude
from feyn2stoch.amplitudes.factors import Factor, Function
from feyn2stoch.amplitudes.rates import Rates
from feyn2stoch.amplitudes.rules import Rules, positions
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.map import Map


def feynman_amplitude(graph: Graph, rules: Rules, embedding: Map | None = None) -> Amplitude:
    """
    >>> tadpole = Graph(2, 1, ((0, 2), (2, 2), (2, 1)))
    >>> feynman_amplitude(tadpole, Rules((4,))).text
    '−g ∫dz1 C(x1,z1) C(z1,z1) C(z1,x2)'
    """
    edges = range(len(graph.edges))
    if rules.space != "position":
        rates = Rates(graph, rules.space)
        return rules.amplitude(
            graph.content, rates.integrations, [rates.inverse_sum([e]) for e in edges]
        )
    where = positions(graph, embedding, rules)
    covariances: dict[frozenset[str], Factor] = {}
    ends = [(where.at[2 * e], where.at[2 * e + 1]) for e in edges]
    lines = [covariances.setdefault(frozenset(pair), Function("C", pair)) for pair in ends]
    return rules.amplitude(graph.content, where.integrations, where.kernels + lines)
