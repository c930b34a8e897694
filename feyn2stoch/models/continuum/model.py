"""A = −Δ + m² + Ω²x² in d dimensions, in all space or on a torus.

A graph or a forest is first a sum of products of blocks. Once all the terms are known, each block
is integrated, with as many samples as the terms need of it.
"""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from math import inf

from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.connectivity import has_self_loop
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.integration.estimates import Goal
from feyn2stoch.listings.selection import Selection
from feyn2stoch.models.continuum.blocks import as_sum, feynman_factors, forest_factors
from feyn2stoch.models.continuum.line import on_line
from feyn2stoch.models.continuum.power_counting import diverges
from feyn2stoch.models.continuum.space import Blocks, Legs, Product, Space
from feyn2stoch.models.continuum.table import Table
from feyn2stoch.models.model import Model
from feyn2stoch.models.values import Combination, Finished, simplest, single
from feyn2stoch.notation.graphs.edge_lists import write_edges
from feyn2stoch.notation.graphs.names import name_of
from feyn2stoch.runtime.errors import InputError

# Rough seconds, as measured.
_SUBSET_SECONDS = 3e-6  # in power counting, and for each vertex of an exact value on a line
_EDGE_SECONDS = 1.2e-3  # to tune a block and take its first samples
_USUAL_PRECISION = 0.01  # which those samples reach
_FINER = 0.5  # a finer one costs as this power of it, since few blocks need many more samples


class Continuum(Model[Blocks]):
    def __init__(self, space: Space, legs: Legs, precision: float, seed: int) -> None:
        self._space, self._legs, self.precision, self._seed = space, legs, precision, seed
        self._table = Table(space)
        self.legs_alike = len(set(legs.points or legs.momenta)) <= 1
        self._is_exact = space.dimension == 1 and space.is_flat and self.legs_alike
        self.description = _describe(space, legs)

    def check_graphs(self, graphs: Iterable[Graph]) -> None:
        if self._space.dimension < 2:
            return
        divergent = [graph for graph in graphs if self._diverges(graph, self._legs)]
        if not divergent:
            return
        graph = next((g for g in divergent if not has_self_loop(g)), divergent[0])
        apart = Legs(points=tuple((Fraction(leg),) for leg in range(graph.legs)))
        advice = "Choose a lower order or dimension."
        if has_self_loop(graph):
            advice = "Use --wick-ordered, which drops every graph that diverges here."
        elif not self._diverges(graph, apart):
            advice = "Its legs stand at one point: part them with --at, or use --momentum."
        name = f"{name_of(graph)} ({write_edges(graph)})" if name_of(graph) else write_edges(graph)
        dimension = f"{float(self._space.dimension):g}"
        raise InputError(f"the graph {name} diverges in {dimension} dimensions. {advice}")

    def _diverges(self, graph: Graph, legs: Legs) -> bool:
        total = as_sum(feynman_factors(graph, self._space, legs), self._space, legs)
        blocks = (block for product in total.terms for block in product.blocks)
        return any(diverges(block, self._space.dimension) for block in blocks)

    def feynman(self, graph: Graph, embedding: Map | None) -> Blocks:
        """Each edge has a proper time of its own: 1/A = ∫ du e^{−uA}."""
        if self._is_exact and not self._legs.momenta:
            power, fraction = on_line(graph)
            return single(Product(mass_power=power), fraction)
        return as_sum(feynman_factors(graph, self._space, self._legs), self._space, self._legs)

    def stochastic(self, forests: Sequence[Forest], embedding: Map | None) -> Iterator[Blocks]:
        for forest in forests:
            parts = forest_factors(forest, self._space, self._legs)
            yield sum((as_sum(part, self._space, self._legs) for part in parts), Combination({}))

    def prepare(self, wanted: Sequence[Blocks], selection: Selection) -> None:
        sampled = [total for total in wanted if any(product.blocks for product in total.terms)]
        self._table.fill(
            sampled,
            lambda: [Goal(self._table.estimate(total), self.precision) for total in sampled],
            seed=self._seed,
            workers=selection.workers,
            force=selection.force,
        )

    def finish(self, value: Blocks) -> Finished:
        if not (value.terms and all(product.mass_power for product in value.terms)):
            return self._table.estimate(value)
        import sympy

        mass = sympy.sqrt(sympy.Rational(self._space.mass2))
        terms = (sympy.Rational(c) / mass**p.mass_power for p, c in value.terms.items())
        return simplest(sympy.Add(*terms))

    def caveat(self) -> str | None:
        if self._table.in_doubt:
            return "An integral has not converged, so the errors may be too small."
        return None

    def seconds(self, route: str, graph: Graph) -> float:
        subsets = _SUBSET_SECONDS * 2.0 ** min(graph.order, 200)
        if route == "feynman" and self._is_exact and not self._legs.momenta:
            return subsets * max(graph.order, 1)
        effort: float = max(1, _USUAL_PRECISION / self.precision) ** _FINER
        if not self._space.is_flat:
            effort *= 1 + sum(period < inf for period in self._space.periods) * graph.loops / 2
        return _EDGE_SECONDS * len(graph.edges) * effort + subsets


def _describe(space: Space, legs: Legs) -> str:
    parts = ["continuum", f"d = {float(space.dimension):g}", f"m² = {space.mass2}"]
    if space.omega:
        parts.append(f"Ω = {float(space.omega):g}")
    if min(space.periods) < inf:
        periods = space.periods if len(set(space.periods)) > 1 else space.periods[:1]
        parts.append(f"period {_write(periods)}")
    if any(map(any, legs.momenta)):
        parts.append(f"momentum {'; '.join(map(_write, legs.momenta[:-1]))}")
    elif legs.momenta:
        parts.append("momentum 0")
    if legs.amputated:
        parts.append("amputated")
    if not (legs.points or legs.momenta or space.omega):
        parts.append("per unit volume")
    return ", ".join(parts)


def _write(vector: Sequence[Fraction | float]) -> str:
    return ",".join(f"{float(x):g}" for x in vector)
