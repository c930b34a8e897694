"""A forest as a sum of products of blocks.

Its times tie together all that lies between its legs, so only the hanging parts come off.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from math import inf, prod
from operator import add, mul

from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.forests.subtraction import subtracted_forests, tops_of
from feyn2stoch.models.continuum.ages import Ages, Pair, time_orders
from feyn2stoch.models.continuum.parts import (
    BlockFactors,
    as_sum,
    divergent_first,
    leg_propagators,
    leg_rates,
    parts_in_position,
    subtracted_subgraphs,
    touches_a_leg,
    with_counterterms,
    with_its_legs,
    without_its_legs,
)
from feyn2stoch.models.continuum.space import Block, Blocks, Legs, Space
from feyn2stoch.models.sweeps import adds_to, forced_vertex
from feyn2stoch.models.values import Combination


def forest_value(forest: Forest, space: Space, legs: Legs) -> Blocks:
    total: Blocks = Combination({})
    if adds_to(forest, legs.dynamics):
        subgraphs = subtracted_subgraphs(forest.graph, space)
        for pairs in time_orders(forest, subgraphs):
            for found in _Splitter(forest, space, legs, pairs).products():
                total += as_sum(found, space, legs)
    return total


@dataclass(frozen=True)
class _Splitter:
    forest: Forest
    space: Space
    legs: Legs
    pairs: list[Pair]

    def products(self) -> Iterator[BlockFactors]:
        graph, dynamics = self.forest.graph, self.legs.dynamics
        hanging, between = BlockFactors(), []
        for edges in parts_in_position(graph, self.space, self.legs):
            if touches_a_leg(graph, edges):
                between.append(edges)
            else:
                hanging.multiply(self._block(edges, self._at_given_times), self.space)
        if dynamics.frequency is not None and not dynamics.response:
            for later in (0, 1):
                block = self._block(between[0], partial(self._with_a_free_lag, later))
                yield replace(hanging, blocks=[*hanging.blocks, block])
        elif self.legs.momenta and (dynamics.is_static or dynamics.frequency is not None):
            yield from self._with_legs_integrated(between[0], hanging)
        else:
            for edges in between:
                hanging.multiply(self._block(edges, self._at_given_times), self.space)
            yield hanging

    def _block(self, edges: list[int], build: Callable[[Forest, list[int]], Block]) -> Block:
        """Build a block from the forest, and its counterterms from the subtracted forests."""
        found = subtracted_subgraphs(self.forest.graph, self.space)
        subgraphs = [s for s in found if s.edges[0] in edges and len(tops_of(self.forest, s)) == 1]
        edges = divergent_first(edges, subgraphs)
        terms = subtracted_forests(self.forest, subgraphs)
        built = ((sign, build(term, edges)) for sign, term in terms)
        return with_counterterms(built, subgraphs, edges, self.space)

    def _at_given_times(self, forest: Forest, edges: list[int]) -> Block:
        block = with_its_legs(forest.graph, edges, self.space, self.legs)
        dynamics, noise, path = self.legs.dynamics, set(forest.noise), tuple[int, ...]()
        leg_times = dynamics.numeric_times if block.clock.times else ()
        ages = Ages(forest, edges, self.pairs, leg_times=leg_times)
        if block.clock.kind and dynamics.response:
            forced = forest.graph.half_edges[1][0] // 2
            noise.remove(forced)
            way = zip(edges, ages.row(forced_vertex(forest.graph)))
            path = tuple(1 if e == forced else step for e, step in way)
        times = ages.times(edges, noise)._replace(path=path)
        if dynamics.start is None:
            return block._replace(times=times)
        depths, rooms = [], []
        for e in edges:
            v, w = forest.graph.edges[e]
            depths.append(tuple(map(add, ages.row(v), ages.row(w))))
            room = ages.leg_time(v) + ages.leg_time(w) - 2 * dynamics.start
            rooms.append(float(room) if e in noise else inf)
        return block._replace(times=times._replace(depths=tuple(depths), rooms=tuple(rooms)))

    def _with_a_free_lag(self, later: int, forest: Forest, edges: list[int]) -> Block:
        """The time between the legs is one more variable, which ages the earlier leg's tree."""
        block = with_its_legs(forest.graph, edges, self.space, self.legs)
        times = Ages(forest, edges, self.pairs, delayed=1 - later).times(edges, forest.noise)
        if later and self.legs.unlike:
            block = block._replace(clock=block.clock._replace(frequency=-block.clock.frequency))
        return block._replace(times=times._replace(path=(0,) * len(edges) + (1,)))

    def _with_legs_integrated(
        self, edges: list[int], hanging: BlockFactors
    ) -> Iterator[BlockFactors]:
        """Each leg has a known rate a = p² + m².

        At equal times, the wait for the latest vertex gives 1/Σa, and that vertex may hang on any
        leg with a tree. A leg with none is a noise edge, and gives 1/a. Each leg then decays until
        its vertex's time. In a response, each leg just gives 1/(a − iW).
        """
        graph = self.forest.graph
        core = [e for e in edges if min(graph.edges[e]) >= graph.legs]
        found = leg_propagators(graph, self.space, self.legs)
        found = BlockFactors(found.number * hanging.number, found.powers, hanging.blocks)
        builders: list[Callable[[Forest, list[int]], Block]] = [self._of_a_response]
        if graph.order and not self.legs.dynamics.response:
            roots = [leg for leg in range(graph.legs) if self.forest.children[leg]]
            found.number *= Fraction(prod(self._rates[leg] for leg in roots), sum(self._rates))
            found.powers.update(self._rates[leg] for leg in roots)
            found.powers[sum(self._rates) / Fraction(graph.legs)] -= 1
            earlier = {vertex for _, vertex in self.pairs}
            firsts = (root for root in roots if earlier.isdisjoint(self.forest.children[root]))
            builders = [partial(self._under_latest, roots, latest) for latest in firsts]
        for build in builders:
            yield (
                replace(found, blocks=[*found.blocks, self._block(core, build)]) if core else found
            )

    @property
    def _rates(self) -> list[Fraction]:
        return leg_rates(self.forest.graph, self.space, self.legs)

    def _of_a_response(self, forest: Forest, core: list[int]) -> Block:
        ages = Ages(forest, core, self.pairs)
        times = ages.times(core, forest.noise)._replace(path=ages.row(forced_vertex(forest.graph)))
        return without_its_legs(forest.graph, core, self.space, self.legs)._replace(times=times)

    def _under_latest(
        self, roots: list[int], latest: int, forest: Forest, core: list[int]
    ) -> Block:
        graph = forest.graph
        later_legs = [graph.half_edges[root][0] // 2 for root in roots if root != latest]
        ages = Ages(forest, core + later_legs, self.pairs)
        columns = list(zip(*(ages.row(*graph.bundles[leg]) for leg in range(graph.legs))))
        waits = tuple(float(sum(map(mul, self._rates, column))) for column in columns)
        times = ages.times(core, forest.noise)._replace(waits=waits, lags=tuple(map(sum, columns)))
        return without_its_legs(graph, core, self.space, self.legs)._replace(times=times)
