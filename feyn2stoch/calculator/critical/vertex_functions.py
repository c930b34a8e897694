"""The vertex functions at zero momentum and frequency, as series in λ = g/m^ε with m = 1.

Tadpoles and sunsets are subtracted in every dimension, as they have to be in three. That only
renames the mass, and it keeps large terms from cancelling.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from math import inf
from typing import Generic, NamedTuple, TypeVar

from feyn2stoch.diagrams.generator.family import Family, Filters
from feyn2stoch.diagrams.generator.generation import Shard, generate
from feyn2stoch.diagrams.graphs.components import Polynomial, component_factor, value_at
from feyn2stoch.diagrams.graphs.content import content_of, rotations
from feyn2stoch.diagrams.graphs.divergences import is_subtracted_away
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.models.continuum.graph_blocks import graph_value
from feyn2stoch.models.continuum.space import Blocks, Legs, Product, Space
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.values import Combination
from feyn2stoch.runtime.progress import tracked
from feyn2stoch.runtime.workers import Workers

_SUBTRACTED_IN = Fraction(3)
_ONE_PI = Filters(connected=True, one_pi=True, no_self_loops=True)

_BUBBLE = Graph(2, 2, ((0, 2), (2, 3), (2, 3), (3, 1)))
_DOTTED_SUNSET = Graph(2, 3, ((0, 2), (2, 3), (2, 3), (2, 4), (3, 4), (3, 1)))

Coefficient = TypeVar("Coefficient")


class VertexFunctions(NamedTuple, Generic[Coefficient]):
    """The 1PI sums, order by order: Σ, ∂Σ/∂p², ∂Σ/∂(iW) and −Γ₄.

    `plain` has two integrals: the bubble, and the sunset with one edge doubled.
    """

    self_energy: list[Coefficient]
    in_space: list[Coefficient]
    in_time: list[Coefficient]
    four_legs: list[Coefficient]
    plain: list[Coefficient]


def space_of(dimension: Fraction) -> Space:
    return Space(dimension, Fraction(1), Fraction(0), periods=(inf,), subtracted_in=_SUBTRACTED_IN)


def family_of(legs: int, order: int) -> Family:
    return Family(content_of([4] * order), legs, _ONE_PI, unlabeled_legs=True)


def _at_rest(legs: int, slope: str = "") -> Legs:
    dynamics = Dynamics(amputated=True)
    if slope == "iw":
        dynamics = Dynamics(response=True, frequency=Fraction(0), slope=True, amputated=True)
    return Legs(momenta=((Fraction(0),),) * legs, slope=slope, dynamics=dynamics)


def vertex_functions(
    space: Space, loops: int, components: Sequence[int], workers: Workers
) -> list[VertexFunctions[Blocks]]:
    """One for each number of components. They share their blocks."""
    plain = [graph_value(graph, space, _at_rest(2)) for graph in (_BUBBLE, _DOTTED_SUNSET)]
    found = [VertexFunctions[Blocks]([], [], [], [], plain) for _ in components]
    kinds = _at_rest(2), _at_rest(2, "p2"), _at_rest(2, "iw"), _at_rest(4)
    for kind, legs in enumerate(kinds):
        for order in range(loops + len(legs.momenta) // 2):
            sums: list[dict[Product, Fraction]] = [defaultdict(Fraction) for _ in components]
            family = family_of(len(legs.momenta), order)
            graphs = generate(family, Shard()) if order else ()
            work = partial(_one_graph, space, legs, family)
            done = workers.map(work, graphs)
            for value, factor in tracked(f"Graphs of order {order}", done):
                for total, count in zip(sums, components):
                    for product, coefficient in (value * value_at(factor, count)).terms.items():
                        total[product] += coefficient
            for functions, total in zip(found, sums):
                functions[kind].append(Combination(dict(total)))
    return found


def _one_graph(
    space: Space, legs: Legs, family: Family, item: tuple[Graph, int]
) -> tuple[Blocks, Polynomial]:
    graph, symmetry = item
    if is_subtracted_away(graph, _SUBTRACTED_IN):
        return Combination({}), {}
    maps = Fraction(rotations(family.content) * family.leg_permutations, symmetry)
    return graph_value(graph, space, legs) * (maps * (-1) ** graph.order), component_factor(graph)
