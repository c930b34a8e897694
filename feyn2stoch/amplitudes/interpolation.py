"""The paper's first proof: Taylor interpolation of a Feynman amplitude, one vertex at a time.

The edges from the vertices placed to the rest are the candidates. Their product is the integral
of its derivative by a new time. The derivative turns one candidate into a tree edge, which places
its far end, and the other edges between placed vertices are then noise edges.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from feyn2stoch.amplitudes.fields import covariance, with_line
from feyn2stoch.amplitudes.formulas.amplitude import Amplitude
from feyn2stoch.amplitudes.formulas.factors import Factor, Propagator, gathered
from feyn2stoch.amplitudes.rules import position_symbols
from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.theory import named_fields


@dataclass(frozen=True)
class Step:
    """One term of the interpolation, after the `tree` edges have placed the vertices `placed`.

    It stands for `count` terms that differ by parallel edges. `label` is its place in the
    branching, and `share` the part of the Feynman amplitude that one of them carries.
    """

    graph: Graph
    rates: tuple[Fraction, ...]
    label: tuple[int, ...] = ()
    placed: tuple[int, ...] = ()
    tree: tuple[int, ...] = ()
    count: int = 1
    share: Fraction = Fraction(1)

    @cached_property
    def _rank(self) -> dict[int, int]:
        """The step at which each placed vertex got its time."""
        legs = dict.fromkeys(range(self.graph.legs), 0)
        return legs | {v: step for step, v in enumerate(self.placed, 1)}

    def _with_placed_ends(self, ends: int) -> tuple[int, ...]:
        edges = enumerate(self.graph.edges)
        return tuple(e for e, (v, w) in edges if (v in self._rank) + (w in self._rank) == ends)

    @cached_property
    def candidates(self) -> tuple[int, ...]:
        return self._with_placed_ends(1)

    @property
    def noise(self) -> tuple[int, ...]:
        return tuple(e for e in self._with_placed_ends(2) if e not in self.tree)

    @property
    def new_noise(self) -> tuple[int, ...]:
        """The noise edges that the last tree edge left behind."""
        return tuple(
            e for e in self.noise if not self.placed or self.placed[-1] in self.graph.edges[e]
        )

    def ending(self, *, ordered: bool) -> Forest | None:
        """The forest that a last step ends in, with or without its time order."""
        if self.candidates:
            return None
        hooks = dict(zip(self.placed, self.tree))
        return Forest(
            self.graph,
            tuple(hooks.get(v, -1) for v in range(self.graph.size)),
            self.placed if ordered else None,
        )

    def choices(self, *, merge_parallel: bool) -> list[Step]:
        """The terms of the derivative. The one for edge e has the part a_e / Σ a of the whole."""
        graph, total = self.graph, sum(self.rates[e] for e in self.candidates)
        steps: list[Step] = []
        for e in self.candidates:
            v, w = graph.edges[e]
            bundle = graph.alike[graph.ends(e)] if merge_parallel else [e]
            if e == bundle[0]:
                placed = (*self.placed, w if v in self._rank else v)
                label, count = (*self.label, len(steps) + 1), self.count * len(bundle)
                share = self.share * self.rates[e] / total
                steps.append(Step(graph, self.rates, label, placed, (*self.tree, e), count, share))
        return steps

    def factor(self, edge: int, far_step: int) -> Factor:
        """An edge's kernel, when the vertices not yet placed have the time of step `far_step`."""
        graph = self.graph
        (v, a), (w, b) = sorted(
            graph.ends(edge), key=lambda end: self._rank.get(end[0], graph.size)
        )
        later, earlier = (step_time(self._rank.get(end, far_step)) for end in (v, w))
        names, theory = position_symbols(graph), named_fields(graph.field_names)
        if later == earlier:
            return covariance(theory, a, b, names[v], names[w])
        return with_line(
            Propagator(edge not in self.tree, later, earlier, names[v], names[w]), theory, a, b
        )

    def product(self, edges: tuple[int, ...], far_step: int, count: int = 1) -> Amplitude:
        return Amplitude(Fraction(count), factors=gathered(self.factor(e, far_step) for e in edges))


def step_time(step: int) -> str:
    """The time that step p brings in is s_p, so that t_p stays the time of the vertex z_p."""
    return f"s{step}" if step else "t"


def interpolate(
    graph: Graph, rates: tuple[Fraction, ...] | None = None, *, merge_parallel: bool = True
) -> Iterator[Step]:
    """Every step, depth first, from the Feynman amplitude to the time-ordered terms."""
    stack = [Step(graph, rates or (Fraction(1),) * len(graph.edges))]
    while stack:
        step = stack.pop()
        yield step
        stack += reversed(step.choices(merge_parallel=merge_parallel))
