"""The check that the theorem survives subtraction, in exact arithmetic on a ring of two sites.

Feynman's side sums over sites. The forests' side sums over the ring's two modes, whose rates are m²
and m² + 4. Every vertex meets an even number of edges with the odd mode.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import ceil, prod
from random import Random

from feyn2stoch.amplitudes.time_integrals import TimeIntegrals
from feyn2stoch.checks.comparisons import Verdict
from feyn2stoch.choices.job import Job
from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.forests.spanning import forest_classes
from feyn2stoch.diagrams.forests.subtraction import forest_divergences, subtracted_forests
from feyn2stoch.diagrams.graphs.divergences import (
    critical_dimension,
    divergences,
    subtracted_graphs,
)
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.listings.diagram import Diagram, chosen_graphs
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.notation.graphs.edge_lists import write_edges

_USUAL_DIMENSION = 3


def renormalized(selection: Job, seed: int) -> Iterator[Verdict]:
    """The subtracted forests of each graph add up to the subtracted graph."""
    mass2 = Fraction(Random(seed).randint(2, 30), 7)
    check = partial(_check_graph, selection, mass2, _dimension(selection), seed)
    return selection.workers.map(check, chosen_graphs(selection))


def _dimension(selection: Job) -> Fraction:
    """By default the highest whole one below the critical, where most diverges."""
    if selection.rules.dimension is not None:
        return selection.rules.dimension
    critical = critical_dimension(max(selection.valences, default=2))
    return Fraction(_USUAL_DIMENSION if critical is None else ceil(critical) - 1)


def _check_graph(
    selection: Job, mass2: Fraction, dimension: Fraction, seed: int, diagram: Diagram
) -> Verdict:
    from feyn2stoch.models.finite.lattice import Lattice
    from feyn2stoch.models.finite.model import Finite

    graph = diagram.graph
    at = Random(f"{seed} {graph.edges}").choices((0, 1), k=graph.legs)
    ring = Finite([Lattice.periodic([2], mass2)], at, selection, Dynamics())
    terms = subtracted_graphs(
        replace(graph, fields=(), field_names=()), divergences(graph, dimension)
    )
    feynman = sum(sign * ring.feynman(term, None).number for sign, term in terms)
    by_graph: dict[Graph, list[tuple[Fraction, Forest]]] = defaultdict(list)
    for forest, count in forest_classes(graph):
        for sign, term in subtracted_forests(forest, forest_divergences(forest, dimension)):
            by_graph[term.graph].append((sign * count, term))
    stochastic = sum(_in_modes(weighted, mass2, at) for weighted in by_graph.values())
    if feynman == stochastic:
        return None
    return f"{write_edges(graph)}: subtracted, it is {feynman}, and its forests give {stochastic}"


def _in_modes(weighted: list[tuple[Fraction, Forest]], mass2: Fraction, at: list[int]) -> Fraction:
    """The weighted sum of some forests of one graph."""
    graph, total = weighted[0][1].graph, Fraction(0)
    for odd in _odd_edges(weighted[0][1]):
        rates = [mass2 + 4 * (e in odd) for e in range(len(graph.edges))]
        integrals = TimeIntegrals(graph, rates)
        sign = (-1) ** sum(site for site, [h] in zip(at, graph.half_edges) if h // 2 in odd)
        shares = sum(weight * integrals.share(forest) for weight, forest in weighted)
        total += sign * shares / prod(rates)
    return total / Fraction(2) ** (len(graph.edges) - graph.order)


def _odd_edges(forest: Forest) -> list[frozenset[int]]:
    """Each noise edge may have either mode. That settles the tree edges above its ends."""
    found = [frozenset[int]()]
    for e in forest.noise:
        way = {e}
        for v in forest.graph.edges[e]:
            while v >= forest.graph.legs:
                way ^= {forest.hooks[v]}
                v = forest.parents[v]
        found += [odd ^ way for odd in found]
    return found
