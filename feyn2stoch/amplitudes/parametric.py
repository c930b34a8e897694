"""Amplitudes over proper times: ∫ Π du (4π)^{−dL/2} U^{−d/2} exp(−m² Σu − F/U).

A forest has the same integrand, on the region where it is the shortest-path forest: each noise edge
is at least as long as its ends are apart in time.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from feyn2stoch.amplitudes.amplitude import Amplitude
from feyn2stoch.amplitudes.factors import Applied, Factor, Integration
from feyn2stoch.amplitudes.rates import Rates, route_momenta
from feyn2stoch.amplitudes.rules import Rules
from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.divergences import Subtraction
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.symanzik import symanzik


def polynomials(graph: Graph, slopes: Subtraction = ()) -> tuple[str, str]:
    """U and F, written as the arguments of `Applied` are.

    The proper times of each of the `slopes` are multiplied by s², and both are divided by as much
    as that gives to all their terms.

    >>> polynomials(Graph(2, 2, ((0, 2), (2, 3), (2, 3), (3, 1))))
    ('u2 + u3', '<p>*u2*u3')
    """
    first, second = symanzik(graph)
    terms = []
    for legs, monomials in second.items():
        momentum = "+".join("p" if graph.legs == 2 else f"p{leg + 1}" for leg in legs)
        total = _sum_of(monomials, slopes)
        terms.append(f"<{momentum}>*({total})" if len(monomials) > 1 else f"<{momentum}>*{total}")
    return _sum_of(first, slopes), " + ".join(terms) or "0"


def _sum_of(monomials: Iterable[Sequence[int]], slopes: Subtraction = ()) -> str:
    terms = []
    for monomial in monomials:
        factors = list(map(_time, monomial))
        for i, subgraph in enumerate(slopes, 1):
            loops = len(subgraph.edges) - len(subgraph.vertices) + 1
            factors += [f"s{i}^2"] * (len(set(monomial) & set(subgraph.edges)) - loops)
        terms.append("*".join(factors) or "1")
    return " + ".join(terms)


def _time(edge: int) -> str:
    return f"u{edge + 1}"


def _over(edges: Iterable[int]) -> list[Integration]:
    return [Integration(_time(e), "time", upper="", start="0") for e in edges]


def _integrand(graph: Graph, inner: list[int], slopes: Subtraction = ()) -> list[Factor]:
    if not inner:
        return []
    first, second = polynomials(graph, slopes)
    times = _sum_of([e] for e in inner)
    decay = f"-m^2*({times})" if len(inner) > 1 else f"-m^2*{times}"
    factors: list[Factor] = []
    if graph.loops:
        half = Fraction(graph.loops, 2)
        power = f"-{half.numerator}*d/{half.denominator}".replace("-1*", "-").removesuffix("/1")
        factors.append(Applied("power", ("(4*pi)", power)))
        factors.append(Applied("power", (f"({first})", "-d/2"), ("U", "-d/2"), (first, second)))
    if second == "0":
        return [*factors, Applied("exp", (decay,))]
    whole = f"{decay} - ({second})/({first})"
    return [*factors, Applied("exp", (whole,), (f"{decay} - F/U",), (first, second))]


def _inner_and_outer(graph: Graph) -> tuple[list[int], list[int]]:
    inner = [e for e, edge in enumerate(graph.edges) if min(edge) >= graph.legs]
    return inner, [e for e in range(len(graph.edges)) if e not in inner]


def parametric_graph(graph: Graph, rules: Rules, slopes: Subtraction = ()) -> Amplitude:
    inner, outer = _inner_and_outer(graph)
    rates = Rates(graph, "momentum")
    legs = [rates.inverse_sum([e]) for e in outer]
    return rules.amplitude(graph.content, _over(inner), [*_integrand(graph, inner, slopes), *legs])


def parametric_forest(forest: Forest, rules: Rules) -> Amplitude:
    """The legs keep their proper times too, since the region depends on them."""
    graph = forest.graph
    inner, outer = _inner_and_outer(graph)
    momenta, decays = route_momenta(graph), []
    for e in outer:
        momentum = "+".join(name for name, _ in momenta[e])
        decays.append(f"-{_time(e)}*(<{momentum}> + m^2)" if momentum else f"-{_time(e)}*m^2")
    factors = [*_integrand(graph, inner), Applied("exp", ("".join(decays),))]
    factors += [Applied("step", condition) for condition in region(forest)]
    return rules.amplitude(graph.content, _over(range(len(graph.edges))), factors)


def region(forest: Forest) -> list[tuple[str, str]]:
    """For each noise edge, its proper time and the difference of times that it must exceed."""
    ways: dict[int, set[int]] = {leg: set() for leg in range(forest.graph.legs)}
    for v in forest.top_down():
        ways[v] = ways[forest.parents[v]] | {forest.hooks[v]}
    conditions = []
    for e in forest.noise:
        longer, shorter = sorted((ways[v] for v in forest.graph.edges[e]), key=len, reverse=True)
        plus, minus = (map(_time, sorted(edges)) for edges in (longer - shorter, shorter - longer))
        if longer != shorter:
            conditions.append((_time(e), " - ".join([" + ".join(plus), *minus])))
    return conditions
