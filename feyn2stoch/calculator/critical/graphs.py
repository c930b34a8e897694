"""The graphs of the functions f, and the weight of each.

Only graphs that are one block add anything: a product of subtracted parts vanishes to second order
where m = μ. Q is Γ₂ with φ² inserted. Its graphs are the vertex's: in φ⁴ those with two legs at one
vertex, which is then the insertion, and in φ³ all of them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import factorial

from feyn2stoch.calculator.critical.theories import CriticalTheory
from feyn2stoch.diagrams.generator.family import Family, Filters
from feyn2stoch.diagrams.generator.generation import Shard, generate
from feyn2stoch.diagrams.graphs.connectivity import has_cut_vertex
from feyn2stoch.diagrams.graphs.content import content_of, power, rotations
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.strands import component_factor, value_at

_ONE_PI = Filters(connected=True, one_pi=True, no_self_loops=True, no_tadpoles=True)
_PAIRS_OF_LEGS = 6


def weighted_graphs(
    theory: CriticalTheory, legs: int, loops: int, components: Sequence[Fraction]
) -> Iterator[tuple[Graph, dict[str, list[float]]]]:
    """Each graph, with its weight in each function for each N. The sign of the coupling is left."""
    order = loops * theory.vertices_per_loop + (legs > 2)
    family = Family(content_of([power(theory.valence)] * order), legs, _ONE_PI, unlabeled_legs=True)
    for graph, symmetry in generate(family, Shard()):
        if has_cut_vertex(graph):
            continue
        maps = Fraction(rotations(family.content) * family.leg_permutations, symmetry)
        whole = [maps * _factor(theory, graph, count) for count in components]
        weights = {"B": whole, "T": whole}
        if legs > 2:
            tree = factorial(theory.valence - 1)
            weights = {"V": [weight / tree for weight in whole]}
            weights["Q"] = weights["V"]
            if theory.valence == 4:
                inserted = list(_with_an_insertion(graph))
                factors = [sum(_factor(theory, g, count) for g in inserted) for count in components]
                weights["Q"] = [maps * factor / (tree * _PAIRS_OF_LEGS) for factor in factors]
        yield graph, {name: list(map(float, row)) for name, row in weights.items()}


def _factor(theory: CriticalTheory, graph: Graph, count: Fraction) -> Fraction:
    if theory.valence != 4 or count == 1:
        return Fraction(1)
    return value_at(component_factor(graph), count)


def _with_an_insertion(graph: Graph) -> Iterator[Graph]:
    """For each vertex that has two legs, the graph without those."""
    for v in graph.internal:
        others = [leg for leg in range(graph.legs) if v not in graph.bundles[leg]]
        if len(others) == 2:
            number = {others[0]: 0, others[1]: 1} | {w: w - 2 for w in graph.internal}
            edges = [(number[a], number[b]) for a, b in graph.edges if {a, b} <= set(number)]
            yield Graph(2, graph.order, tuple(edges), fields=())
