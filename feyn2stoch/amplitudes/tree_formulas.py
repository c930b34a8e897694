"""The formulas of single trees: the Langevin solution, and the two expansions of section 6."""

from dataclasses import replace
from fractions import Fraction
from math import factorial, prod

from feyn2stoch.amplitudes.fields import with_line
from feyn2stoch.amplitudes.formulas.amplitude import Amplitude
from feyn2stoch.amplitudes.formulas.factors import (
    Factor,
    Function,
    Integration,
    Propagator,
    gathered,
    tree_line,
)
from feyn2stoch.amplitudes.rules import Rules
from feyn2stoch.diagrams.graphs.content import content_of
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.trees.tree import Tree


def _time(v: int) -> str:
    return f"t{v}" if v else "t"


def _place(v: int) -> str:
    return f"z{v}" if v else "x"


def _skeleton(tree: Tree) -> tuple[list[Integration], list[Propagator]]:
    """Each vertex is integrated over space and over the past of its parent, along a tree edge."""
    edges = list(enumerate(tree.parents, 1))
    integrations = [Integration(_place(v), "space") for v in tree.internal]
    integrations += [Integration(_time(v), "time", _time(parent)) for v, parent in edges]
    return integrations, [tree_line(_time(u), _time(v), _place(u), _place(v)) for v, u in edges]


def langevin_formula(tree: Tree, graph: Graph, rules: Rules) -> Amplitude:
    """One plane tree of Φ(t, x). In its `graph`, each leaf is the noise ξ at the end of an edge."""
    theory, (integrations, lines) = rules.theory, _skeleton(tree)
    factors: list[Factor] = [
        with_line(line, theory, *graph.line(e)) for e, line in enumerate(lines)
    ]
    for leaf, e in enumerate(range(tree.order, len(graph.edges)), 1):
        time, place, (v, _), (a, b) = f"s{leaf}", f"y{leaf}", graph.edges[e], graph.line(e)
        if theory.responses and b not in theory.responses:  # a noise that fields multiply
            factors.append(Function(theory.names[b], (_time(v), _place(v))))
            continue
        integrations += [Integration(place, "space"), Integration(time, "time", _time(v))]
        driven = (theory.names[theory.partner(b)],) if theory.names[1:] else ()
        factors.append(with_line(tree_line(_time(v), time, _place(v), place), theory, a, b))
        factors.append(Function("xi", (time, place), fields=driven))
    integrations.sort(key=lambda integration: integration.over)
    kinds = (tuple(sorted(map(graph.field_on, graph.half_edges[v]))) for v in tree.internal)
    if theory.responses and not getattr(rules.action, "has_space", False):
        integrations = [integration for integration in integrations if integration.over == "time"]
        factors = list(map(_without_places, factors))
    return rules.amplitude(content_of(kinds), integrations, factors)


def _without_places(factor: Factor) -> Factor:
    if isinstance(factor, Propagator):
        return replace(factor, x="", y="")
    assert isinstance(factor, Function)
    return replace(factor, arguments=factor.arguments[:1])


def free_formula(tree: Tree) -> Amplitude:
    """One plane tree of Φ about the free solution φ. A vertex with n children is −V⁽ⁿ⁺¹⁾(φ)/n!."""
    integrations, lines = _skeleton(tree)
    factors: list[Factor] = list(lines)
    children = [len(below) for below in tree.children]
    factors += [Function("V", (_time(v), _place(v)), children[v] + 1) for v in tree.internal]
    coefficient = Fraction((-1) ** tree.order, prod(map(factorial, children)))
    return Amplitude(
        coefficient, (), tuple(integrations), gathered(factors or [Function("phi", ("t", "x"))])
    )


def interpolation_formula(tree: Tree) -> Amplitude:
    """One recursive tree of ⟨F⟩, before the Gaussian mean, for any A and V.

    F and V are taken on the free field at their times. Their other arguments are the points of
    their functional derivatives, which the tree edges join.
    """
    integrations = [Integration(f"{letter}{v}", "space") for v in tree.internal for letter in "yz"]
    integrations += [Integration(_time(v), "time", _time(v - 1)) for v in tree.internal]
    factors: list[Factor] = []
    for v, below in enumerate(tree.children):
        points = [f"y{w}" for w in below]
        if v:
            points.insert(0, f"z{v}")
            factors.append(tree_line(_time(tree.parents[v - 1]), _time(v), f"y{v}", f"z{v}"))
        factors.append(Function("V" if v else "F", (_time(v), *points), len(points)))
    return Amplitude(Fraction((-1) ** tree.order), (), tuple(integrations), gathered(factors))


def ode_formula(tree: Tree, kind: str) -> Amplitude:
    """A tree's term in the solution of φ′ = f(φ): its weight, t^p, and Π f⁽ⁿ⁾ at 0."""
    children = sorted((len(tree.children[v]) for v in tree.internal), reverse=True)
    weight = Fraction(tree.alpha if kind == "rooted" else 1, factorial(tree.order))
    if kind == "plane":
        weight = tree.integral / prod(map(factorial, children))
    derivatives = gathered(Function("f", (), n) for n in children)
    return Amplitude(weight, ((Function("t"), tree.order),), (), derivatives)
