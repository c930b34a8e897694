"""The stochastic rules: e^{−(t_v − t_w)A} on a tree edge, e^{−|t_v − t_w|A}/A on a noise edge."""

from collections.abc import Callable
from dataclasses import replace
from math import gcd

from feyn2stoch.amplitudes.fields import covariance, inverse_covariance, over_modes, with_line
from feyn2stoch.amplitudes.formulas.amplitude import Amplitude
from feyn2stoch.amplitudes.formulas.factors import (
    Denominator,
    Factor,
    Integration,
    Propagator,
    added,
    gathered,
)
from feyn2stoch.amplitudes.parametric import parametric_forest
from feyn2stoch.amplitudes.rates import EdgeRates, as_frequency, upright
from feyn2stoch.amplitudes.rules import Positions, Rules, positions, time_symbol
from feyn2stoch.amplitudes.subtraction import NOTHING, routing_tree, subtracted, with_slopes
from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.forests.subtraction import written_forests
from feyn2stoch.diagrams.graphs.causal import Causal
from feyn2stoch.diagrams.graphs.divergences import divergences, is_subtracted_away
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.theory import Theory
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.theory.names import unused_name


def stochastic_amplitude(forest: Forest, rules: Rules, embedding: Map | None = None) -> Amplitude:
    return over_modes(forest.graph, rules, lambda rules: _subtracted(forest, rules, embedding))


def _subtracted(forest: Forest, rules: Rules, embedding: Map | None) -> Amplitude:
    graph = forest.graph
    if not (rules.renormalize and rules.dimension and divergences(graph, rules.dimension)):
        return _as_it_is(forest, rules, embedding)
    if is_subtracted_away(graph, rules.dimension):
        return NOTHING
    tree = routing_tree(graph, divergences(graph, rules.dimension))
    own, terms = replace(rules, vertices=graph.kinds), []
    for term in written_forests(forest, rules.dimension, critical=rules.is_critical):
        amplitude = _as_it_is(Forest(term.graph, forest.hooks), own, None, tree)
        terms.append((term.sign, with_slopes(amplitude, term.slopes, explicit=False)))
    return subtracted(terms)


def _at_frequencies(forest: Forest, rules: Rules, rates: EdgeRates) -> Amplitude:
    """1/(a − iω) on a tree edge, with ω flowing away from the legs, and 2/(ω² + a²) for noise."""
    graph, factors = forest.graph, rates.vertices()
    assert rates.momenta is not None
    for e, momentum in enumerate(rates.momenta):
        flow = as_frequency(momentum)
        if e not in forest.hooks:
            factors.append(Denominator(rates.inverse_sum([e]).terms, upright(flow), noise=True))
            continue
        if forest.hooks[graph.edges[e][0]] == e:
            flow = tuple((name, -sign) for name, sign in flow)
        factors.append(Denominator(rates.inverse_sum([e]).terms, flow))
    loops = [Integration(f"omega{i + 1}", "frequency") for i in range(graph.loops)]
    amplitude = rules.amplitude(graph.kinds, rates.integrations + loops, rates.amputated(factors))
    return replace(amplitude, coefficient=amplitude.coefficient * 2 ** len(forest.noise))


def _as_it_is(
    forest: Forest, rules: Rules, embedding: Map | None, tree: frozenset[int] | None = None
) -> Amplitude:
    graph = forest.graph
    if rules.space == "parametric":
        return parametric_forest(forest, rules)
    if rules.space == "frequency":
        return _at_frequencies(forest, rules, EdgeRates(graph, rules, tree))
    if rules.space != "position":
        rates = EdgeRates(graph, rules, tree)
        noise = [*rates.vertices(), *(rates.inverse_sum([e]) for e in forest.noise)]
        sweep = Waits(forest, lambda cut: rates.inverse_sum([h // 2 for h in cut]))
        number, waits = sweep.factors(frozenset(graph.internal))
        below, waits = _in_lowest_terms(waits)
        amplitude = rules.amplitude(graph.kinds, rates.integrations, rates.amputated(noise + waits))
        return replace(amplitude, coefficient=amplitude.coefficient * number / below)
    where = positions(graph, embedding, rules)
    if rules.amputated:
        where = _behind_inverses(where, graph, rules.theory)
    order = forest.top_down()
    uppers = [0, *order] if forest.time_order is not None else [forest.parents[v] for v in order]
    times = [
        Integration(time_symbol(graph, v), "time", time_symbol(graph, upper))
        for v, upper in zip(order, uppers)
    ]
    lines = [_line(rules.theory, forest, forest.hooks[v], where.at, noise=False) for v in order]
    lines += [_line(rules.theory, forest, e, where.at, noise=True) for e in forest.noise]
    return rules.amplitude(graph.kinds, where.integrations + times, where.kernels + lines)


def _behind_inverses(where: Positions, graph: Graph, theory: Theory) -> Positions:
    """The kernel A(x1, y1) acts on the first leg, whose edge then starts at y1, and so on."""
    at, integrations, kernels = list(where.at), list(where.integrations), list(where.kernels)
    for leg, field in enumerate(graph.leg_fields):
        [h], inner = graph.half_edges[leg], unused_name(f"y{leg + 1}", where.at)
        kernels.append(inverse_covariance(theory, field, theory.partner(field), at[h], inner))
        integrations.insert(leg, Integration(inner, "space"))
        at[h] = inner
    return Positions(at, integrations, kernels)


def _in_lowest_terms(factors: list[Factor]) -> tuple[int, list[Factor]]:
    """Take a whole number out of 1/(2p² + 2m²), so that equal denominators become a power."""
    below, reduced = 1, []
    for factor in factors:
        if isinstance(factor, Denominator):
            below *= (common := gcd(*(count for _, count in factor.terms)))
            factor = Denominator(tuple((rate, count // common) for rate, count in factor.terms))
        reduced.append(factor)
    return below, reduced


def _line(theory: Theory, forest: Forest, edge: int, at: list[str], *, noise: bool) -> Factor:
    graph = forest.graph
    first, second = sorted((2 * edge, 2 * edge + 1), key=graph.vertex_of)
    if time_symbol(graph, graph.vertex_of(first)) == time_symbol(graph, graph.vertex_of(second)):
        return covariance(
            theory, graph.field_on(first), graph.field_on(second), at[first], at[second]
        )
    if forest.is_later(graph.vertex_of(second), graph.vertex_of(first)):
        first, second = second, first
    v, w = graph.vertex_of(first), graph.vertex_of(second)
    later, earlier = time_symbol(graph, v), time_symbol(graph, w)
    line = Propagator(noise, later, earlier, at[first], at[second], forest.is_later(v, w))
    return with_line(line, theory, graph.field_on(first), graph.field_on(second))


class Waits:
    """The time integrals, done: the sum over total orders of Π 1 / (the rates in the cut).

    The sum is kept nested, and parts that no edge joins give a factor each.
    """

    def __init__(self, forest: Causal, wait: Callable[[list[int]], Denominator]) -> None:
        """`wait` gets a cut as its half-edges at the later ends."""
        self._forest, self._wait = forest, wait
        self._written = 0

    def factors(self, waiting: frozenset[int], depth: int = 0) -> tuple[int, list[Factor]]:
        """With a whole number in front."""
        forest, graph, number = self._forest, self._forest.graph, 1
        factors: list[Factor] = []
        parts = self._parts(waiting)
        for part in parts:
            self._written += 1
            if self._written > limits.FORMULA_FACTORS or depth > limits.EXPRESSION_DEPTH:
                raise InputError(
                    "the time integral of a forest is too long to write out. Use --space position."
                )
            ends = [(v in part, w in part) for v, w in graph.edges]
            factors.append(self._wait([2 * e + v for e, (v, w) in enumerate(ends) if v != w]))
            ready = [v for v in forest.time_order or sorted(part) if v in part]
            ready = [v for v in ready if part.isdisjoint(forest.above[v])]
            if forest.time_order or len(ready) == 1:
                parts += self._parts(part - {ready[0]})
            else:
                terms = (self.factors(part - {v}, depth + 1) for v in ready)
                count, total = added((gathered(term), n) for n, term in terms)
                number *= count
                factors += [factor for factor, power in total for _ in range(power)]
        return number, factors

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
