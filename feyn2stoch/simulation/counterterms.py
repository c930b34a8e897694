"""The bare action on a lattice whose series is the renormalized one.

Each divergent 1PI graph with n legs gives the vertex φ^n a counterterm: its value at zero momentum,
with its own subgraphs subtracted. For φ⁴ in three dimensions that is m² − 3gC + 6g² Σ_x C(x)³.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from math import factorial, prod

from feyn2stoch.choices.job import Job
from feyn2stoch.diagrams.generator.family import Family, Filters
from feyn2stoch.diagrams.generator.generation import Shard, generate
from feyn2stoch.diagrams.graphs.content import contents
from feyn2stoch.diagrams.graphs.divergences import Divergence, divergences, subtracted_graphs
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.symmetry import multiplicity
from feyn2stoch.diagrams.graphs.theory import of_powers
from feyn2stoch.diagrams.indices.vectors import component_factor, value_at
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.finite.lattice import Lattice, OnLattice


def bare_couplings(
    lattice: Lattice, couplings: Mapping[int, Fraction], selection: Job
) -> dict[int, Fraction]:
    """The g of V = Σ g φ^d / d. That of φ² adds to the mass."""
    dimension, bare = Fraction(len(lattice.shape)), defaultdict(Fraction, couplings)
    on_sites = OnLattice([lattice], [0], selection, Dynamics())
    for graph in _divergent_graphs(sorted(couplings), dimension):
        inner = [
            subgraph for subgraph in divergences(graph, dimension) if _is_proper(subgraph, graph)
        ]
        terms = subtracted_graphs(graph, inner)
        total = sum(w * on_sites.feynman(_on_one_leg(term), None).number.real for w, term in terms)
        weight = multiplicity(graph) * prod((-couplings[len(k)]) ** n for k, n in graph.kinds)
        if isinstance(components := selection.rules.components, int):
            weight *= value_at(component_factor(graph), components)
        bare[graph.legs] += Fraction(total) * weight / factorial(graph.legs - 1)
    return {valence: g for valence, g in bare.items() if g}


def _divergent_graphs(valences: list[int], dimension: Fraction) -> Iterator[Graph]:
    """Each vertex lowers the degree by its coupling's dimension, so there are finitely many."""
    if not valences or dimension < 2:
        return
    least = dimension - valences[-1] * (dimension - 2) / 2
    for order in range(1, int(dimension / least) + 1):
        for content in contents(of_powers(valences).kinds, order):
            for legs in range(1, valences[-1]):
                family = Family(content, legs, Filters(connected=True, one_pi=True))
                inner_edges = family.edges - legs
                loops = inner_edges - order + 1
                if family.loops and loops > 0 and dimension * loops >= 2 * inner_edges:
                    yield from (graph for graph, _ in generate(family, Shard()))


def _is_proper(subgraph: Divergence, graph: Graph) -> bool:
    return len(subgraph.edges) < len(graph.edges) - graph.legs


def _on_one_leg(graph: Graph) -> Graph:
    """Amputate, and pin the first vertex. The sum over the others is at zero momentum."""
    shift = graph.legs
    edges = tuple((v - shift, w - shift) for v, w in graph.edges if min(v, w) >= shift)
    return Graph(1, graph.order - 1, edges, fields=())
