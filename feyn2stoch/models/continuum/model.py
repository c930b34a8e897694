"""A = −Δ + m² + Ω²x² in d dimensions, in all space or on a torus.

A graph or a forest is first a sum of products of blocks. Once all the terms are known, each block
is integrated, with as many samples as the terms need of it.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain, combinations, islice
from math import inf

from feyn2stoch.choices.job import Job
from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.connectivity import has_self_loop
from feyn2stoch.diagrams.graphs.divergences import can_subtract, divergences, is_subtracted_away
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.integration.estimates import Goal, Sampled
from feyn2stoch.models.continuum.forest_blocks import forest_value
from feyn2stoch.models.continuum.graph_blocks import graph_value
from feyn2stoch.models.continuum.line import on_line
from feyn2stoch.models.continuum.parts import blocks_on_one_point, subtracted_subgraphs
from feyn2stoch.models.continuum.power_counting import diverges
from feyn2stoch.models.continuum.space import BlockProduct, Blocks, Legs, Space
from feyn2stoch.models.continuum.table import BlockTable
from feyn2stoch.models.model import Model
from feyn2stoch.models.values import Combination, Finished, simplest, single
from feyn2stoch.notation.graphs.edge_lists import write_edges
from feyn2stoch.notation.graphs.names import name_of
from feyn2stoch.runtime.errors import InputError

_LOOKED_AHEAD = 200  # graphs, for one that diverges and that Wick ordering would keep

# Rough seconds, as measured.
_SUBSET_SECONDS = 3e-6  # in power counting, and for each vertex of an exact value on a line
_EDGE_SECONDS = 1.2e-3  # to tune a block and take its first samples
_USUAL_PRECISION = 0.01  # which those samples reach
_CANCELLING = 1.5  # the cost grows as this power of the cancellation between forests
_FINER = 0.5  # a finer one costs as this power of it, since few blocks need many more samples


class Continuum(Model[Blocks]):
    def __init__(
        self, space: Space, legs: Legs, precision: float, seed: int, *, is_critical: bool = False
    ) -> None:
        self._space, self._legs, self.precision, self._seed = space, legs, precision, seed
        self._table, self._is_critical = BlockTable(space), is_critical
        self.legs_alike = len(set(legs.points or legs.momenta)) <= 1 and legs.dynamics.legs_alike
        on_a_line = space.dimension == 1 and space.is_flat and len(set(legs.points)) <= 1
        dynamics = legs.dynamics  # the response to a steady force is the static correlation
        is_steady = dynamics.response and dynamics.frequency == 0 and not dynamics.slope
        self._is_exact = (
            on_a_line and not (legs.momenta or space.modes) and (dynamics.is_static or is_steady)
        )
        self.description = describe(space, legs)

    def obstacle(self, route: str) -> str | None:
        if route == "stochastic" and self._is_critical:
            return (
                "stops at the critical dimension, where a forest needs counterterms for its "
                "frequency and its noise too"
            )
        return super().obstacle(route)

    def check_graphs(self, graphs: Iterable[Graph]) -> None:
        space, legs = self._space, self._legs
        if space.flat_counterterms:
            graphs = list(graphs)
            for graph in graphs:
                _check_flat_counterterms(graph, space)
        has_a_free_centre = space.omega and not legs.points
        if space.dimension < 2 and not has_a_free_centre:
            return
        are_apart = len(set(legs.points)) == len(legs.points)
        if space.renormalized and not has_a_free_centre and are_apart:
            return
        graphs = iter(graphs)
        if (first := next(filter(self._diverges, graphs), None)) is None:
            return
        others = filter(self._diverges, islice(graphs, _LOOKED_AHEAD))
        graph = next((g for g in chain([first], others) if not has_self_loop(g)), first)
        dimensions = "dimension" if space.dimension == 1 else "dimensions"
        raise InputError(
            f"the graph {_name(graph)} diverges in {float(space.dimension):.12g} {dimensions}. "
            + self._advice(graph)
        )

    def _advice(self, graph: Graph) -> str:
        space, dynamics = self._space, self._legs.dynamics
        if space.renormalized or not divergences(graph, space.dimension):
            if not graph.legs:
                return (
                    "In a trap its centre is integrated too, and no counterterm of the action "
                    "cures that. Choose a lower dimension, or legs."
                )
            return "Its legs stand at one point: part them with --at, or use --momentum."
        ways = "Choose a lower order or dimension"
        if has_self_loop(graph):
            ways = "Use --wick-ordered, which drops the graphs with a self-loop"
        highest = max(len(kind) for kind, _ in graph.kinds)
        if can_subtract(highest, space.dimension) and dynamics.start is None:
            return f"{ways}, or use --renormalize."
        return f"{ways}."

    def _diverges(self, graph: Graph) -> bool:
        if self._vanishes(graph):
            return False
        space, legs = self._space, self._legs
        blocks = [b for product in graph_value(graph, space, legs).terms for b in product.blocks]
        if legs.points and space.renormalized:
            blocks += blocks_on_one_point(graph, space, legs)
        return any(diverges(block, space) for block in blocks)

    def _vanishes(self, graph: Graph) -> bool:
        space, dynamics = self._space, self._legs.dynamics
        has_own_counterterms = space.renormalized and not space.flat_counterterms
        if has_own_counterterms and is_subtracted_away(graph, space.dimension):
            return True
        times = dynamics.numeric_times
        if dynamics.response:
            return bool(times) and times[0] < times[1]
        return dynamics.start in times

    def feynman(self, graph: Graph, embedding: Map | None) -> Blocks:
        """Each edge has a proper time of its own: 1/A = ∫ du e^{−uA}."""
        if self._is_exact:
            power, fraction = on_line(graph)
            return single(BlockProduct(mass_power=power), fraction)
        if self._vanishes(graph):
            return Combination({})
        return graph_value(graph, self._space, self._legs)

    def stochastic(self, forests: Sequence[Forest], embedding: Map | None) -> Iterator[Blocks]:
        vanishes = self._vanishes(forests[0].graph)
        for forest in forests:
            yield Combination({}) if vanishes else forest_value(forest, self._space, self._legs)

    def _estimate(self, value: Blocks) -> Sampled:
        estimate = self._table.estimate(value)
        if self._legs.dynamics.is_complex or self._legs.unlike:
            return Sampled(complex(estimate.mean), estimate.shifts)
        return estimate.real

    def prepare(self, wanted: Sequence[Blocks], job: Job) -> None:
        sampled = [total for total in wanted if any(product.blocks for product in total.terms)]
        self._table.fill(
            sampled,
            lambda: [Goal(self._estimate(t), self.precision, self._table.size(t)) for t in sampled],
            seed=self._seed,
            workers=job.workers,
            force=job.force,
        )
        self.has_sampled = self._table.has_sampled

    def finish(self, value: Blocks) -> Finished:
        if not (value.terms and all(product.mass_power for product in value.terms)):
            return self._estimate(value)
        import sympy

        mass = sympy.sqrt(sympy.Rational(self._space.mass2))
        terms = (sympy.Rational(c) / mass**p.mass_power for p, c in value.terms.items())
        return simplest(sympy.Add(*terms))

    def caveat(self) -> str | None:
        if self._table.in_doubt:
            return "An integral has not converged, so the errors may be too small."
        return None

    def growth_rate(self) -> float | None:
        space = self._space
        if not (space.is_flat and 1 <= space.dimension <= 3 and self._legs.dynamics.is_static):
            return None
        from feyn2stoch.models.continuum.instanton import growth_rate

        dimension = float(space.dimension)
        return growth_rate(dimension) / float(float(space.mass2) ** (2 - dimension / 2))

    def seconds(self, route: str, graph: Graph) -> float:
        subsets = _SUBSET_SECONDS * 2.0 ** min(graph.order, 200)
        if route == "feynman" and self._is_exact:
            return subsets * max(graph.order, 1)
        effort: float = max(1, _USUAL_PRECISION / self.precision) ** _FINER
        if not self._space.is_flat:
            effort *= 1 + sum(period < inf for period in self._space.periods) * graph.loops / 2
        if route == "stochastic" and self._space.renormalized and graph.order > 1:
            effort *= self._cancellation**_CANCELLING
        return _EDGE_SECONDS * len(graph.edges) * effort + subsets

    @property
    def _cancellation(self) -> float:
        """A subtracted graph vanishes with its momentum, and its forests do not."""
        legs = self._legs
        squares = [sum(p * p for p in momentum) for momentum in legs.momenta]
        through = float(max(squares, default=0) + abs(legs.dynamics.frequency or 0))
        if legs.slope or not through or not squares:
            return 1
        return min(1 + self._space.lowest_rate / through, 1e30)


def _name(graph: Graph) -> str:
    graph = replace(graph, fields=())
    return f"{name_of(graph)} ({write_edges(graph)})" if name_of(graph) else write_edges(graph)


def _check_flat_counterterms(graph: Graph, space: Space) -> None:
    """A term and its counterterms must wind alike, sample by sample, and need no slope."""
    subgraphs = subtracted_subgraphs(graph, space)
    why = None
    for subgraph in subgraphs:
        is_thermal_loop = len(subgraph.edges) == len(subgraph.vertices) == 1
        if subgraph.degree >= 2 and not is_thermal_loop:
            why = "a part that diverges quadratically and is no self-loop"
    for first, second in combinations((set(subgraph.edges) for subgraph in subgraphs), 2):
        if first & second and not first <= second:
            why = why or "divergences that overlap"
    if why:
        raise InputError(
            f"the graph {_name(graph)} has {why}, which --counterterms flat cannot subtract on a "
            "torus. Choose a lower order."
        )


def describe(space: Space, legs: Legs) -> str:
    masses = (
        mass2 if mass2.denominator < 10**9 else float(mass2)
        for mass2 in [mode.mass2 for mode in space.modes] or [space.mass2]
    )
    parts = [
        "continuum",
        f"d = {float(space.dimension):.15g}",
        f"m² = {' and '.join(map(str, masses))}",
    ]
    if space.omega:
        parts.append(f"Ω = {float(space.omega):g}")
    if min(space.periods) < inf:
        periods = space.periods if len(set(space.periods)) > 1 else space.periods[:1]
        parts.append(f"period {_write(periods)}")
    if any(map(any, legs.momenta)):
        parts.append(f"momentum {'; '.join(map(_write, legs.momenta[:-1]))}")
    elif legs.momenta:
        parts.append("momentum 0")
    if space.renormalized:
        parts.append("renormalized" + " as in flat space" * space.flat_counterterms)
    if not (legs.points or legs.momenta or space.omega):
        parts.append("per unit volume")
    return ", ".join(parts) + legs.dynamics.describe()


def _write(vector: Sequence[Fraction | float]) -> str:
    return ",".join(f"{float(x):g}" for x in vector)
