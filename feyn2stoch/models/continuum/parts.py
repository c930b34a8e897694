"""Split a graph into blocks, so that one which many graphs share is integrated once.

In momentum space every block of a graph is a factor, and a bridge is a propagator. Between points,
a part that hangs on one vertex is a factor, as is each part that meets the rest only in the legs.
In a trap, or after a finite start, there are only factors of the last kind.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import count
from math import hypot, inf, prod
from operator import add

from feyn2stoch.diagrams.graphs.connectivity import blocks
from feyn2stoch.diagrams.graphs.divergences import Divergence, divergences, subtractions
from feyn2stoch.diagrams.graphs.graph import Edge, Graph
from feyn2stoch.models.continuum.space import (
    Block,
    BlockProduct,
    Blocks,
    Clock,
    Legs,
    Momentum,
    Space,
)
from feyn2stoch.models.values import Combination, single

_TINY_FREQUENCY = 1e-30  # of the lowest rate. It stands for 0 in Im R(W) / W, at no loss of digits.


@dataclass
class BlockFactors:
    """number × Π blocks. Of the number, Π rate^power lies on the way between two legs."""

    number: Fraction = Fraction(1)
    powers: Counter[Fraction] = field(default_factory=Counter)
    blocks: list[Block] = field(default_factory=list)

    def multiply(self, block: Block, space: Space) -> None:
        is_bridge = len(block.edges) == 1 and block.size == 2
        if is_bridge and not (block.ends or space.omega or block.clock.kind):
            self.number /= space.around(block).mass2
        else:
            self.blocks.append(block)


def leg_rates(graph: Graph, space: Space, legs: Legs) -> list[Fraction]:
    edges = [h // 2 for h, *_ in graph.half_edges[: graph.legs]]
    return [space.mode_on(graph, e).rate(momentum) for e, momentum in zip(edges, legs.momenta)]


def frequency_of(legs: Legs, space: Space) -> float:
    frequency = legs.dynamics.frequency
    if frequency == 0 and not legs.dynamics.response:
        return _TINY_FREQUENCY * space.lowest_rate
    return float(frequency or 0)


def leg_propagators(graph: Graph, space: Space, legs: Legs) -> BlockFactors:
    if legs.dynamics.amputated:
        return BlockFactors(Fraction(1 if graph.order else 0))
    rates = leg_rates(graph, space, legs)[: None if graph.order else 1]
    found = BlockFactors(1 / Fraction(prod(rates)))
    found.powers.subtract(rates)
    return found


def touches_a_leg(graph: Graph, edges: list[int]) -> bool:
    return any(min(graph.edges[e]) < graph.legs for e in edges)


def parts_in_position(graph: Graph, space: Space, legs: Legs) -> list[list[int]]:
    """The edges of each factor: the blocks, once all the legs are one vertex."""
    merged = tuple(
        (v if v >= graph.legs else 0, w if w >= graph.legs else 0) for v, w in graph.edges
    )
    parts = blocks(graph.size, merged)
    if space.omega or legs.dynamics.start is not None:
        stars = ([h // 2 for h in graph.half_edges[v]] for v in graph.internal)
        parts = _joined(parts, stars)
    return _with_divergences_whole(parts, graph, space)


def parts_in_momentum(graph: Graph, space: Space) -> list[list[int]]:
    """The blocks of the internal edges."""
    inner = [e for e, edge in enumerate(graph.edges) if min(edge) >= graph.legs]
    found = blocks(graph.size, tuple(graph.edges[e] for e in inner))
    return _with_divergences_whole([[inner[i] for i in part] for part in found], graph, space)


def _joined(parts: list[list[int]], ties: Iterable[Collection[int]]) -> list[list[int]]:
    for tie in ties:
        tied = [e for part in parts if not set(tie).isdisjoint(part) for e in part]
        parts = [part for part in parts if set(tie).isdisjoint(part)] + [tied]
    return [sorted(part) for part in parts]


def subtracted_subgraphs(graph: Graph, space: Space) -> list[Divergence]:
    """With flat counterterms each block is subtracted on its own. A union of blocks adds nothing,
    since in flat space one of them is 0 at zero momentum.
    """
    found = divergences(graph, space.dimension) if space.renormalized else ()
    if space.flat_counterterms:
        return [s for s in found if _is_a_block(graph, s)]
    return list(found)


def _is_a_block(graph: Graph, subgraph: Divergence) -> bool:
    return len(blocks(graph.size, tuple(graph.edges[e] for e in subgraph.edges))) == 1


def _with_divergences_whole(parts: list[list[int]], graph: Graph, space: Space) -> list[list[int]]:
    """A union of blocks that each diverge is their product, which loses no digits."""
    subgraphs = subtracted_subgraphs(graph, space)
    divergent = {frozenset(subgraph.edges) for subgraph in subgraphs}

    def is_a_product(subgraph: Divergence) -> bool:
        pieces = blocks(graph.size, tuple(graph.edges[e] for e in subgraph.edges))
        return len(pieces) > 1 and all(
            frozenset(subgraph.edges[i] for i in piece) in divergent for piece in pieces
        )

    return _joined(parts, (s.edges for s in subgraphs if not is_a_product(s)))


def renumbered(graph: Graph, edges: list[int], ends: Mapping[int, int]) -> tuple[Edge, ...]:
    """`ends` gives some vertices their numbers. The others follow as they come."""
    number = dict(ends)
    fresh = count(len(set(ends.values())))
    for v in (v for e in edges for v in graph.edges[e]):
        if v not in number:
            number[v] = next(fresh)
    return tuple((number[v], number[w]) for v, w in (graph.edges[e] for e in edges))


def with_its_legs(graph: Graph, edges: list[int], space: Space, legs: Legs) -> Block:
    """A block that holds the edges to its legs. Legs at one point and one time are one end."""
    touched = sorted({v for e in edges for v in graph.edges[e] if v < graph.legs})
    dynamics = legs.dynamics
    moments = [Fraction(0)] * graph.legs if dynamics.is_static else dynamics.numeric_times
    if legs.momenta or not moments:
        ends = {leg: place for place, leg in enumerate(touched)}
    else:
        events = sorted({(legs.points[leg], moments[leg]) for leg in touched})
        ends = {leg: events.index((legs.points[leg], moments[leg])) for leg in touched}
    order = list({place: leg for leg, place in sorted(ends.items(), key=lambda e: e[1])}.values())
    block = Block(
        renumbered(graph, edges, ends),
        clock=_clock(order, space, legs),
        modes=space.modes_on(graph, edges),
    )
    if legs.momenta:
        inflows = tuple(tuple(map(float, legs.momenta[leg])) for leg in order)
        return block._replace(inflows=inflows)
    points = [legs.points[leg] for leg in order]
    if space.omega:
        return block._replace(points=tuple(tuple(map(float, point)) for point in points))
    if len(points) < 2 and not block.clock.kind:
        return block
    offsets = [tuple(float(x - y) for x, y in zip(point, points[0])) for point in points]
    if len(points) == 2 and space.is_flat:
        offsets = [(0.0,), (hypot(*offsets[1]),)]
    return block._replace(points=tuple(offsets))


def blocks_on_one_point(graph: Graph, space: Space, legs: Legs) -> list[Block]:
    """Those whose legs are all one end. Its place does not change their values, so they have no
    `points`. Here they get one, since no counterterm cures a loop through it.
    """
    parts = [e for e in parts_in_position(graph, space, legs) if touches_a_leg(graph, e)]
    found = [with_its_legs(graph, edges, space, legs) for edges in parts]
    return [block._replace(points=((0.0,),)) for block in found if not block.ends]


def _clock(ends: list[int], space: Space, legs: Legs) -> Clock:
    """Times count from the latest of the given ones."""
    dynamics = legs.dynamics
    if dynamics.is_static or not ends:
        return Clock()
    if dynamics.frequency is not None:
        return Clock("frequency", frequency=frequency_of(legs, space))
    latest = max(dynamics.numeric_times)
    times = tuple(float(dynamics.numeric_times[leg] - latest) for leg in ends)
    if dynamics.start is None and len(set(times)) == 1:
        return Clock()
    start = -inf if dynamics.start is None else float(dynamics.start - latest)
    return Clock("response" if dynamics.response else "correlation", times, start)


def inflows_of(graph: Graph, edges: list[int], legs: Legs) -> dict[int, Momentum]:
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
    if legs.slope or legs.dynamics.frequency is not None:  # then the way matters even at p = 0
        return found if len(found) == 2 else {}
    return {v: momentum for v, momentum in found.items() if any(momentum)}


def without_its_legs(graph: Graph, edges: list[int], space: Space, legs: Legs) -> Block:
    """A block of internal edges, whose ends are where momenta enter."""
    inflows = inflows_of(graph, edges, legs)
    ends = sorted(inflows, key=inflows.__getitem__)
    vectors = [tuple(map(float, inflows[v])) for v in ends]
    if len(ends) == 2 and space.is_flat:
        vectors = [(-hypot(*vectors[0]),), (hypot(*vectors[0]),)]
    numbered = renumbered(graph, edges, {v: i for i, v in enumerate(ends)})
    return Block(
        numbered,
        inflows=tuple(vectors),
        clock=_clock(ends, space, legs),
        modes=space.modes_on(graph, edges),
    )


def divergent_first(edges: Iterable[int], subgraphs: Sequence[Divergence]) -> list[int]:
    """On a torus, a block and its counterterms then wind in the same way, sample by sample."""
    return list(dict.fromkeys([*(e for subgraph in subgraphs for e in subgraph.edges), *edges]))


def with_counterterms(
    terms: Iterable[tuple[Fraction, Block]],
    subgraphs: Sequence[Divergence],
    edges: list[int],
    space: Space,
) -> Block:
    """`edges` are the graph's, in the block's order. The terms go with the `subtractions`."""
    (_, block), *others = terms
    if space.flat_counterterms:
        for i, subtraction in enumerate(subtractions(subgraphs)[1:]):
            flat = {edges.index(e) for subgraph in subtraction for e in subgraph.edges}
            others[i] = others[i][0], others[i][1]._replace(unwound=tuple(sorted(flat)))
    return block._replace(
        counterterms=tuple((float(weight), term) for weight, term in others),
        lone_subgraph=len(subgraphs[0].edges) if len(subgraphs) == 1 else 0,
    )


def as_sum(found: BlockFactors, space: Space, legs: Legs, constant: complex = 1) -> Blocks:
    """The product itself, or its derivative by the product rule."""
    total: Blocks = Combination({})
    if not found.number:
        return total
    turned = {rate: complex(1, -frequency_of(legs, space) / rate) for rate in found.powers}
    for rate, power in found.powers.items():  # each p² + m² on the way becomes p² + m² − iW
        constant *= turned[rate] ** power if turned[rate] != 1 else 1
    whole = BlockProduct(tuple(sorted(map(_without_slope, found.blocks))), constant)
    if not legs.slope:
        return single(whole, found.number)
    for rate, power in found.powers.items():
        if not power:  # the block without its slope may diverge
            continue
        sign = 1 if legs.slope == "p2" else -1
        lowered = whole if turned[rate] == 1 else whole._replace(constant=constant / turned[rate])
        total += single(lowered, sign * found.number * power / rate)
    for i, block in enumerate(found.blocks):
        if _feels(block, legs.slope):
            others = map(_without_slope, found.blocks[:i] + found.blocks[i + 1 :])
            changed = sorted([*others, _with_slope(block, legs.slope)])
            total += single(BlockProduct(tuple(changed), constant), found.number)
    return total


def _feels(block: Block, slope: str) -> bool:
    if slope == "iw":
        return block.clock.kind == "frequency"
    return bool(block.inflows or block.times.waits)


def _with_slope(block: Block, slope: str) -> Block:
    kept = (
        (w, term._replace(slope=slope)) for w, term in block.counterterms if _feels(term, slope)
    )
    return block._replace(slope=slope, counterterms=tuple(kept))


def _without_slope(block: Block) -> Block:
    """At the frequency 0, only a derivative needs the clock."""
    if block.clock == Clock("frequency"):
        terms = tuple((weight, _without_slope(term)) for weight, term in block.counterterms)
        return block._replace(clock=Clock(), counterterms=terms)
    return block
