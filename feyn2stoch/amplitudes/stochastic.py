"""The stochastic rules: e^{−(t_v − t_w)A} on a tree edge, e^{−|t_v − t_w|A}/A on a noise edge."""

from feyn2stoch.amplitudes.amplitude import Amplitude
from feyn2stoch.amplitudes.factors import Factor, Function, Integration, Line, Sum, gathered
from feyn2stoch.amplitudes.rates import Rates
from feyn2stoch.amplitudes.rules import Rules, positions, time_symbol
from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError


def stochastic_amplitude(forest: Forest, rules: Rules, embedding: Map | None = None) -> Amplitude:
    graph = forest.graph
    if rules.space != "position":
        rates = Rates(graph, rules.space)
        noise: list[Factor] = [rates.inverse_sum([e]) for e in forest.noise]
        waits = _Waits(forest, rates).factors(frozenset(graph.internal))
        return rules.amplitude(graph.content, rates.integrations, noise + waits)
    where = positions(graph, embedding, rules)
    order = forest.top_down()
    uppers = [0, *order] if forest.time_order is not None else [forest.parents[v] for v in order]
    times = [
        Integration(time_symbol(graph, v), "time", time_symbol(graph, upper))
        for v, upper in zip(order, uppers)
    ]
    lines = [_line(forest, forest.hooks[v], where.at, noise=False) for v in order]
    lines += [_line(forest, e, where.at, noise=True) for e in forest.noise]
    return rules.amplitude(graph.content, where.integrations + times, where.kernels + lines)


def _line(forest: Forest, edge: int, at: list[str], *, noise: bool) -> Factor:
    graph = forest.graph
    first, second = sorted((2 * edge, 2 * edge + 1), key=graph.vertex_of)
    if time_symbol(graph, graph.vertex_of(first)) == time_symbol(graph, graph.vertex_of(second)):
        return Function("C", (at[first], at[second]))
    if forest.is_later(graph.vertex_of(second), graph.vertex_of(first)):
        first, second = second, first
    v, w = graph.vertex_of(first), graph.vertex_of(second)
    later, earlier = time_symbol(graph, v), time_symbol(graph, w)
    return Line(noise, later, earlier, at[first], at[second], forest.is_later(v, w))


class _Waits:
    """The time integrals, done: the sum over total orders of Π 1 / (the rates in the cut).

    The sum is kept nested, and parts that no edge joins give a factor each.
    """

    def __init__(self, forest: Forest, rates: Rates) -> None:
        self._forest, self._rates = forest, rates
        self._written = 0

    def factors(self, waiting: frozenset[int], depth: int = 0) -> list[Factor]:
        forest, graph = self._forest, self._forest.graph
        factors: list[Factor] = []
        parts = self._parts(waiting)
        for part in parts:
            self._written += 1
            if self._written > limits.FORMULA_FACTORS or depth > limits.EXPRESSION_DEPTH:
                raise InputError(
                    "the time integral of a forest is too long to write out. Use --space position."
                )
            cut = [e for e, (v, w) in enumerate(graph.edges) if (v in part) != (w in part)]
            factors.append(self._rates.inverse_sum(cut))
            ready = [v for v in forest.time_order or sorted(part) if v in part]
            ready = [v for v in ready if forest.parents[v] not in part]
            if forest.time_order or len(ready) == 1:
                parts += self._parts(part - {ready[0]})
            else:
                terms = (gathered(self.factors(part - {v}, depth + 1)) for v in ready)
                factors.append(Sum(tuple(terms)))
        return factors

    def _parts(self, vertices: frozenset[int]) -> list[frozenset[int]]:
        if self._forest.time_order is not None:
            return [vertices] if vertices else []
        left, parts = set(vertices), []
        while left:
            part = [min(left)]
            left.remove(part[0])
            for v in part:
                part += (fresh := left.intersection(self._forest.graph.bundles[v]))
                left -= fresh
            parts.append(frozenset(part))
        return parts
