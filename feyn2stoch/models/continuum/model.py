"""A = −Δ + m² + Ω²x² in d dimensions, in all space or on a torus."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.connectivity import has_self_loop
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.models.continuum.heat_kernels import Space, loops_and_paths, position_integral
from feyn2stoch.models.continuum.power_counting import margins
from feyn2stoch.models.continuum.sampling import integrate
from feyn2stoch.models.model import Model
from feyn2stoch.models.values import Combination, Sampled, simplest, single
from feyn2stoch.notation.graphs.edge_lists import write_edges
from feyn2stoch.notation.graphs.names import name_of
from feyn2stoch.runtime.arrays import Reals
from feyn2stoch.runtime.errors import InputError

_LEAST_PEAK = 0.06  # a steeper density would leave the range of floats


class Continuum(Model[Any]):
    def __init__(self, space: Space, mass2: Fraction, precision: float, seed: int) -> None:
        self._space, self._mass2, self.precision, self._seed = space, mass2, precision, seed
        self._points = (
            [space.at.index(point) for point in space.at] if space.momentum is None else [0, 1]
        )
        self.legs_alike = len(set(self._points)) <= 1
        self._on_line = (
            space.dimension == 1 and not (space.omega or space.period) and self.legs_alike
        )
        self.description = f"continuum, d = {space.dimension}, m² = {mass2}"
        self.description += f", Ω = {space.omega:g}" * bool(space.omega)
        self.description += f", period {space.period:g}" if space.period else ""
        self.description += (
            f", momentum {','.join(f'{p:g}' for p in space.momentum)}" if space.momentum else ""
        )
        self.description += ", per unit volume" * (not space.at and not space.omega)

    def check_graphs(self, graphs: Iterable[Graph]) -> None:
        space, divergent = self._space, []
        for graph in graphs if space.dimension > 1 or space.momentum else ():
            if space.momentum and not any(space.momentum) and not graph.connected:
                raise InputError(
                    f"the disconnected graph {write_edges(graph)} is infinite at momentum 0. "
                    "Use --connected."
                )
            if min(margins(graph, space.dimension, self._points)) <= 0:
                divergent.append(graph)
        if not divergent:
            return
        graph = next((g for g in divergent if not has_self_loop(g)), divergent[0])
        advice = "Choose a lower order or dimension."
        if has_self_loop(graph):
            advice = "Use --wick-ordered, which drops every graph that diverges here."
        elif min(margins(graph, space.dimension, range(graph.legs))) > 0:
            advice = "Its legs stand at one point: part them with --at, or use --momentum."
        name = f"{name_of(graph)} ({write_edges(graph)})" if name_of(graph) else write_edges(graph)
        raise InputError(f"the graph {name} diverges in {space.dimension} dimensions. {advice}")

    def feynman(self, graph: Graph, embedding: Map | None) -> Combination[int] | Sampled:
        """Each edge has a proper time of its own: 1/A = ∫ du e^{−uA}."""
        if self._on_line:
            gaps = graph.order - (not graph.legs)
            return single(len(graph.edges) + gaps, _orderings(graph) / 2 ** len(graph.edges))
        return self._sample(graph, lambda variables: variables, np.ones(len(graph.edges)), [0])

    def stochastic(self, forests: Sequence[Forest], embedding: Map | None) -> Iterator[Sampled]:
        return map(self._forest_value, forests)

    def _forest_value(self, forest: Forest) -> Sampled:
        """A tree edge's variable is t_v − t_w. A noise edge's is its time beyond |t_v − t_w|."""
        graph = forest.graph
        paths = np.zeros((graph.size, len(graph.edges)))
        for v in forest.top_down():
            paths[v] = paths[forest.parents[v]]
            paths[v, forest.hooks[v]] = 1
        spans = np.array([paths[v] - paths[w] for v, w in graph.edges])
        spans[list(forest.tree)] = 0
        # A noise edge from a vertex to its ancestor speeds the decay of the tree edges between.
        one_way = np.abs(spans.sum(axis=1)) == np.abs(spans).sum(axis=1)
        speeds = 1 + np.abs(spans[one_way]).sum(axis=0)
        return self._sample(graph, lambda u: u + np.abs(spans @ u), speeds, [1, *forest.tree])

    def _sample(
        self, graph: Graph, proper_times: Callable[[Reals], Reals], speeds: Reals, key: list[int]
    ) -> Sampled:
        space, mass2 = self._space, float(self._mass2)
        rates = speeds * (mass2 + space.omega * space.dimension)
        rates /= 1 + np.maximum(rates**0.5 * space.extent - 2, 0) / 4  # far legs need long times
        if space.momentum:
            if not graph.connected:
                return Sampled(0, {})
            *loops, path = np.abs(loops_and_paths(graph)[0])
            rates += np.square(space.momentum).sum() * path * (sum(loops) == 0)
        random = np.random.default_rng([self._seed, *key, len(graph.edges), *np.ravel(graph.edges)])

        def integrand(variables: Reals) -> tuple[Any, Any]:
            times = proper_times(variables)
            logarithm, factor = position_integral(graph, space, times, random)
            return logarithm - mass2 * times.sum(axis=0), factor

        peaks = np.maximum(margins(graph, space.dimension, self._points), _LEAST_PEAK)
        if space.dimension == 1:  # the margin there is that of a self-loop, which few edges need
            peaks = np.array([0.5 if v == w or graph.order < 2 else 0.75 for v, w in graph.edges])
            peaks[:] = 1 if space.momentum and not graph.loops else peaks
        return integrate(integrand, rates, peaks, self.precision, random)

    def seconds(self, route: str, graph: Graph) -> float:
        subsets = 2.0 ** min(graph.order, 200)
        if route == "feynman" and self._on_line:
            return 2e-5 * subsets * max(graph.order, 1)
        space, edges = self._space, len(graph.edges)
        effort = max(1, (0.01 / self.precision) ** 1.5) * 1.25 ** min(edges, 100) / 4
        effort *= 4 * space.dimension if space.period else 1
        return 1e-3 * edges * min(max(effort, 1), 2000) + 3e-6 * subsets * (space.dimension > 1)

    def finish(self, value: Any) -> Any:
        if not isinstance(value, Combination):
            return value
        import sympy

        mass = sympy.sqrt(sympy.Rational(self._mass2))
        return simplest(sympy.Add(*(sympy.Rational(c) / mass**n for n, c in value.terms.items())))


def _orderings(graph: Graph) -> Fraction:
    """On a line C = e^{−m|x|}/2m. For each order of the points, a gap gives 1/(m × edges across).

    The legs are one point. The sum over orders runs over the sets of points to the left of a gap.
    """
    shift = max(graph.legs - 1, 0)
    edges = [(max(v - shift, 0), max(w - shift, 0)) for v, w in graph.edges]
    points = graph.size - shift
    sums = [Fraction(1)]
    for left in range(1, 2**points):
        across = sum((left >> v ^ left >> w) & 1 for v, w in edges)
        ways = sum(sums[left ^ 1 << v] for v in range(points) if left >> v & 1)
        sums.append(Fraction(ways, across or 1))
    return sums[-1]
