"""Split a graph or a forest into blocks, so that one which many graphs share is integrated once.

In momentum space every block of a graph is a factor, and a bridge is a propagator. Between points,
a part that hangs on one vertex is a factor, as is each part that meets the rest only in the legs.
A trap has only factors of the last kind. The times of a forest tie together all that lies between
its legs, so there only the hanging parts come off.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from itertools import count
from math import hypot, prod
from operator import add, mul, sub

from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.connectivity import blocks
from feyn2stoch.diagrams.graphs.graph import Edge, Graph
from feyn2stoch.diagrams.graphs.symmetry import canonical_form
from feyn2stoch.models.continuum.space import Block, Blocks, Legs, Momentum, Product, Space, Times
from feyn2stoch.models.values import Combination, single


@dataclass
class Factors:
    """number × Π blocks. Of the number, (p² + m²)^`power` changes with the momentum of two legs."""

    number: Fraction = Fraction(1)
    power: int = 0
    blocks: list[Block] = field(default_factory=list)


def rate_of(momentum: Momentum, space: Space) -> Fraction:
    return space.mass2 + sum(p * p for p in momentum)


def feynman_factors(graph: Graph, space: Space, legs: Legs) -> Factors:
    if not legs.momenta:
        found = Factors()
        for edges in _parts(graph, space):
            _multiply(found, _at_points(graph, edges, space, legs), space)
        return _with_canonical_blocks(found, space)
    inner = [e for e, edge in enumerate(graph.edges) if min(edge) >= graph.legs]
    found = _leg_propagators(graph, space, legs)
    for places in blocks(graph.size, tuple(graph.edges[e] for e in inner)):
        edges = [inner[place] for place in places]
        inflows = _inflows(graph, edges, legs)
        if len(edges) == 1 and len(set(graph.edges[edges[0]])) == 2:
            found.number /= rate_of(next(iter(inflows.values()), ()), space)
            found.power -= 1 if inflows else 0
        else:
            found.blocks.append(_with_inflows(graph, edges, inflows, space))
    return _with_canonical_blocks(found, space)


def _leg_propagators(graph: Graph, space: Space, legs: Legs) -> Factors:
    if legs.amputated:
        return Factors(Fraction(1 if graph.order else 0))
    momenta = legs.momenta if graph.order else legs.momenta[:1]
    return Factors(1 / Fraction(prod(rate_of(p, space) for p in momenta)), power=-len(momenta))


def _parts(graph: Graph, space: Space) -> list[list[int]]:
    """The edges of each factor between points: the blocks, once all the legs are one vertex."""
    merged = tuple(
        (v if v >= graph.legs else 0, w if w >= graph.legs else 0) for v, w in graph.edges
    )
    parts = blocks(graph.size, merged)
    if not space.omega:
        return [sorted(edges) for edges in parts]
    joined: list[tuple[set[int], list[int]]] = []
    for edges in parts:
        vertices = {v for e in edges for v in graph.edges[e] if v >= graph.legs}
        touching = [part for part in joined if part[0] & vertices]
        joined = [part for part in joined if not part[0] & vertices]
        for more_vertices, more_edges in touching:
            vertices, edges = vertices | more_vertices, edges + more_edges
        joined.append((vertices, edges))
    return [sorted(edges) for _, edges in joined]


def _multiply(found: Factors, block: Block, space: Space) -> None:
    if len(block.edges) == 1 and block.size == 2 and not (block.points or space.omega):
        found.number /= space.mass2  # a bridge with no momentum
    else:
        found.blocks.append(block)


def _renumbered(graph: Graph, edges: list[int], ends: Mapping[int, int]) -> tuple[Edge, ...]:
    """`ends` gives some vertices their numbers. The others follow as they come."""
    number = dict(ends)
    fresh = count(len(set(ends.values())))
    for v in (v for e in edges for v in graph.edges[e]):
        if v not in number:
            number[v] = next(fresh)
    return tuple((number[v], number[w]) for v, w in (graph.edges[e] for e in edges))


def _at_points(graph: Graph, edges: list[int], space: Space, legs: Legs) -> Block:
    touched = sorted({v for e in edges for v in graph.edges[e] if v < graph.legs})
    points = sorted({legs.points[leg] for leg in touched})
    renumbered = _renumbered(graph, edges, {leg: points.index(legs.points[leg]) for leg in touched})
    if space.omega:
        return Block(renumbered, tuple(tuple(map(float, point)) for point in points))
    if len(points) < 2:
        return Block(renumbered)
    offsets = [tuple(float(x - y) for x, y in zip(point, points[0])) for point in points]
    if len(points) == 2 and space.is_flat:
        offsets = [(0.0,), (hypot(*offsets[1]),)]
    return Block(renumbered, tuple(offsets))


def _inflows(graph: Graph, edges: list[int], legs: Legs) -> dict[int, Momentum]:
    """What the legs bring to each vertex of a block, through the rest of the graph."""
    vertices = {v for e in edges for v in graph.edges[e]}
    found: dict[int, Momentum] = {}
    for leg, momentum in enumerate(legs.momenta):
        reached = [leg]
        for v in reached:
            if v in vertices:
                found[v] = tuple(map(add, found[v], momentum)) if v in found else momentum
                break
            reached += [w for w in graph.bundles[v] if w not in reached]
    if legs.slope:  # then the way of the momentum matters even if it is 0
        return found if len(found) == 2 else {}
    return {v: momentum for v, momentum in found.items() if any(momentum)}


def _with_inflows(
    graph: Graph, edges: list[int], inflows: dict[int, Momentum], space: Space
) -> Block:
    ends = sorted(inflows, key=inflows.__getitem__)
    vectors = [tuple(map(float, inflows[v])) for v in ends]
    if len(ends) == 2 and space.is_flat:
        vectors = [(-hypot(*vectors[0]),), (hypot(*vectors[0]),)]
    renumbered = _renumbered(graph, edges, {v: i for i, v in enumerate(ends)})
    return Block(renumbered, inflows=tuple(vectors))


def _with_canonical_blocks(found: Factors, space: Space) -> Factors:
    found.blocks = [_canonical(block, can_turn=not space.omega) for block in found.blocks]
    return found


@lru_cache(maxsize=2**16)
def _canonical(block: Block, *, can_turn: bool) -> Block:
    """Mark each end with a leg, and label the rest as the generator would. Two ends may swap."""
    ends = block.ends
    edges = [(v + ends, w + ends) for v, w in block.edges] + [(v, v + ends) for v in range(ends)]
    marked = canonical_form(
        Graph(ends, block.size, tuple(edges)), unlabeled_legs=can_turn and ends == 2
    )
    inner = [e for e, edge in enumerate(marked.edges) if min(edge) >= ends]
    numbers = {next(iter(marked.bundles[leg])): leg for leg in range(ends)}
    return block._replace(edges=_renumbered(marked, inner, numbers))


def forest_factors(forest: Forest, space: Space, legs: Legs) -> list[Factors]:
    """The forest's integral is the sum of these."""
    graph, found, core = forest.graph, Factors(), []
    if legs.momenta:
        found = _leg_propagators(graph, space, legs)
    for edges in _parts(graph, space):
        if legs.momenta and any(min(graph.edges[e]) < graph.legs for e in edges):
            core = [e for e in edges if min(graph.edges[e]) >= graph.legs]
        else:
            block = _at_points(graph, edges, space, legs)
            _multiply(found, block._replace(times=Times(_spans(forest, edges, []))), space)
    if not (legs.momenta and graph.order):
        return [found]
    return list(_by_latest_vertex(forest, core, found, space, legs))


def _by_latest_vertex(
    forest: Forest, core: list[int], rest: Factors, space: Space, legs: Legs
) -> Iterator[Factors]:
    """Do the integrals over the legs, each of which has a known rate a = p² + m².

    The wait for the latest vertex gives 1/Σa, and that vertex may hang on any leg with a tree. A
    leg with none is a noise edge, and gives 1/a. Each leg then decays until its vertex's time.
    """
    graph = forest.graph
    rates = [rate_of(momentum, space) for momentum in legs.momenta]
    roots = [leg for leg in range(graph.legs) if forest.children[leg]]
    number = rest.number * prod(rates[leg] for leg in roots) / sum(rates)
    for first in roots:
        found = Factors(number, rest.power + len(roots) - 1, list(rest.blocks))
        if core:
            later = [graph.half_edges[leg][0] // 2 for leg in roots if leg != first]
            ages = [
                _age(forest, next(iter(graph.bundles[leg])), core + later)
                for leg in range(graph.legs)
            ]
            waits = tuple(float(sum(map(mul, rates, column))) for column in zip(*ages))
            times = Times(_spans(forest, core, later), waits, tuple(map(sum, zip(*ages))))
            block = _with_inflows(graph, core, _inflows(graph, core, legs), space)
            found.blocks.append(block._replace(times=times))
        yield found


def _age(forest: Forest, vertex: int, variables: list[int]) -> list[int]:
    """Which of the edges `variables` lie on the way from a vertex up to its leg."""
    way = set()
    while vertex >= forest.graph.legs:
        way.add(forest.hooks[vertex])
        vertex = forest.parents[vertex]
    return [int(e in way) for e in variables]


def _spans(forest: Forest, edges: list[int], further: list[int]) -> tuple[tuple[int, ...], ...]:
    rows = []
    for e in edges:
        v, w = forest.graph.edges[e] if e not in forest.hooks else (0, 0)
        rows.append(
            tuple(map(sub, _age(forest, v, edges + further), _age(forest, w, edges + further)))
        )
    return tuple(rows)


def as_sum(found: Factors, space: Space, legs: Legs) -> Blocks:
    """The product itself, or for `--derivative p2` its derivative by the product rule."""
    total: Blocks = Combination({})
    if not found.number:
        return total
    whole = Product(tuple(sorted(found.blocks)))
    if not legs.slope:
        return single(whole, found.number)
    if found.power:
        total += single(whole, found.number * found.power / rate_of(legs.momenta[0], space))
    for i, block in enumerate(found.blocks):
        if block.inflows:
            changed = [*found.blocks[:i], block._replace(slope=True), *found.blocks[i + 1 :]]
            total += single(Product(tuple(sorted(changed))), found.number)
    return total
