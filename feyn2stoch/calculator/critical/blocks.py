"""The graphs that add to a flow, of an action or of an equation.

Only those that are one block do. A product of subtracted parts vanishes to second order at m = μ.
"""

from collections.abc import Iterable

from feyn2stoch.diagrams.generator.family import Family, Filters
from feyn2stoch.diagrams.generator.generation import Shard, generate
from feyn2stoch.diagrams.graphs.connectivity import has_cut_vertex
from feyn2stoch.diagrams.graphs.content import content_of, power
from feyn2stoch.diagrams.graphs.graph import Graph

_ONE_PI = Filters(connected=True, one_pi=True, no_self_loops=True, no_tadpoles=True)


def single_blocks(valences: Iterable[int], legs: int) -> list[tuple[Graph, int]]:
    """Each comes with the number of its symmetries, which may permute the legs."""
    family = Family(content_of(map(power, valences)), legs, _ONE_PI, unlabeled_legs=True)
    every = generate(family, Shard())
    return [(graph, symmetry) for graph, symmetry in every if not has_cut_vertex(graph)]
