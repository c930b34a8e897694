"""The checks of the expansions.

Each takes the graphs of one order, and yields one verdict for each case.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import zip_longest
from math import factorial
from random import Random
from typing import Any

from feyn2stoch.amplitudes.feynman import feynman_amplitude
from feyn2stoch.amplitudes.interpolation import interpolate
from feyn2stoch.amplitudes.order_sums import MOST_ORDER, OrderSums, highest_rate
from feyn2stoch.amplitudes.stochastic import stochastic_amplitude
from feyn2stoch.amplitudes.time_integrals import TimeIntegrals
from feyn2stoch.calculator.series import solve
from feyn2stoch.choices.job import Job
from feyn2stoch.diagrams.forests.spanning import (
    count_forests,
    forest_classes,
    forest_search,
    forests,
)
from feyn2stoch.diagrams.generator.family import Filters
from feyn2stoch.diagrams.generator.generation import batches
from feyn2stoch.diagrams.graphs.content import by_valence, relabelings
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.counting import count_maps
from feyn2stoch.diagrams.maps.map import maps_over
from feyn2stoch.listings.decomposition import Decomposition, Split
from feyn2stoch.listings.diagram import Diagram, chosen_graphs, rules_of
from feyn2stoch.listings.listing import Listing, ListingSource
from feyn2stoch.listings.request import Plan, Request
from feyn2stoch.models.catalog import with_components
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.free import ONE_FIELD, at_a_point
from feyn2stoch.models.point.options import point_model
from feyn2stoch.models.problem import Problem, correlation_of_legs
from feyn2stoch.notation.graphs.edge_lists import write_edges
from feyn2stoch.notation.theories import write_content
from feyn2stoch.routes.catalog import ROUTES

Verdict = str | None
"""What is wrong, with the offending diagram, or None if the case holds."""

SYMBOLIC_EDGES = 6
_FEWEST_RATES = 10  # whole numbers to draw from, for the sums in 64 bits to be a test
_FORESTS_AT_ONCE = 1000
# Up to so many each map of a graph and each recursive tree is gone through, in under a second.
_LISTED_MAPS = 300
_LISTED_TREES = 1000


def _both_methods(selection: Job, plan: Plan) -> Iterator[tuple[Any, Any]]:
    """The items of the direct listing, each beside that from the definition, or beside None."""
    direct = Request(selection, replace(plan, genus=selection.genus))
    by_definition = Request(selection, replace(direct.plan, wick=True))
    return zip_longest(
        Listing(ListingSource("verify", direct)), Listing(ListingSource("verify", by_definition))
    )


def _each_graph(selection: Job, test: Callable[[Diagram], Verdict]) -> Iterator[Verdict]:
    return selection.workers.map(test, chosen_graphs(selection))


def _about(graph: Graph, problem: str) -> str:
    return f"{write_edges(graph)}: {problem}"


def pairings(selection: Job, seed: int) -> Iterator[Verdict]:
    """The Wick pairings give each map p! d^p times."""
    if selection.given:  # a map that was given keeps its own numbering, which pairings cannot know
        selection = replace(selection, given=tuple(selection.given_graphs))
    for listed, paired in _both_methods(selection, Plan(maps=selection.legs > 0)):
        if not (listed and paired and (listed.graph, listed.map) == (paired.graph, paired.map)):
            yield _about(
                (listed or paired).graph, "the pairings and the generator give different maps"
            )
        elif paired.pairings != (wanted := listed.multiplicity * relabelings(listed.graph.kinds)):
            yield _about(listed.graph, f"{paired.pairings} pairings where {wanted} are due")
        else:
            yield None


def counts(selection: Job, seed: int) -> Iterator[Verdict]:
    """Multiplicities add up to the number of maps, and forests to the matrix-tree number."""
    for family in selection.families:
        whole = replace(family, filters=Filters(connected=selection.filters.connected))
        if family.theory:
            whole = replace(
                whole, theory=family.theory._replace(external=frozenset(), no_tadpoles=frozenset())
            )
        total = sum(b.maps for b in batches(whole, selection.shard, selection.workers, write=False))
        maps = count_maps(
            selection.theory, family.content, family.leg_fields, connected=whole.filters.connected
        )
        content = write_content(by_valence(family.content))
        problem = f"content {content}: multiplicities add up to {total}, not {maps}"
        yield None if total == maps else problem
    if selection.legs:
        yield from _each_graph(selection, _count_one)


def _count_one(diagram: Diagram) -> Verdict:
    graph = diagram.graph
    listed, determinant = sum(count for _, count in forest_classes(graph)), count_forests(graph)
    if listed != determinant:
        return _about(graph, f"{listed} forests are listed, and the determinant is {determinant}")
    if diagram.multiplicity <= _LISTED_MAPS:
        maps = sum(1 for _ in maps_over(graph)) * diagram.labelings
        if maps != diagram.multiplicity:
            return _about(
                graph, f"{maps} maps are listed, and the multiplicity is {diagram.multiplicity}"
            )
    return None


def mating(selection: Job, seed: int) -> Iterator[Verdict]:
    """Mated trees and decomposed graphs are the same diagrams, with the same weights."""

    def weights(decomposition: Decomposition | None) -> object:
        return decomposition and (
            decomposition.diagram.graph,
            [(f.tree, f.weight) for f in decomposition.forests],
        )

    for cut, mated in _both_methods(selection, Plan(split=Split())):
        shown = [
            ", ".join(str(f.weight) for f in side.forests) if side else "none"
            for side in (cut, mated)
        ]
        problem = f"its forests have the weights {shown[0]}, and mated trees give {shown[1]}"
        agree = weights(cut) == weights(mated)
        yield None if agree else _about((cut or mated).diagram.graph, problem)


def _random_rates(graph: Graph, seed: int) -> tuple[Fraction, ...]:
    random = Random(f"{seed} {graph.edges}")
    return tuple(Fraction(random.randint(1, 1000), random.randint(1, 10)) for _ in graph.edges)


def theorem(selection: Job, seed: int) -> Iterator[Verdict]:
    """The forests of each graph add up to its Feynman amplitude."""
    return _each_graph(selection, partial(_theorem_for, seed))


def _summed_shares(graph: Graph, seed: int) -> tuple[Sequence[Fraction | int], Fraction]:
    """Some random rates, and the sum of the forests' shares there."""
    if graph.order > MOST_ORDER or (highest := highest_rate(graph)) < _FEWEST_RATES:
        rates = _random_rates(graph, seed)
        return rates, TimeIntegrals(graph, rates).total_share(forests(graph))
    whole = Random(f"{seed} {graph.edges}").choices(range(1, highest + 1), k=len(graph.edges))
    sums, search = OrderSums(graph, whole), forest_search(graph)
    while parents := search.next_parents(_FORESTS_AT_ONCE):
        sums.add(parents)
    return whole, sums.total()


def _theorem_for(seed: int, diagram: Diagram) -> Verdict:
    graph = diagram.graph
    rates, total = _summed_shares(graph, seed)
    if total != 1:
        return _about(
            graph, f"at the rates {','.join(map(str, rates))} the shares add up to {total}"
        )
    if len(graph.edges) <= SYMBOLIC_EDGES:
        import sympy

        rules = replace(rules_of(diagram), space="modes")
        if rules.action is not None and not rules.action.is_plain:
            rules = replace(rules, space="momentum")
        terms = [stochastic_amplitude(forest, rules).sympy() for forest in forests(graph)]
        difference = sympy.Add(*terms) - feynman_amplitude(graph, rules).sympy()
        if rules.space == "momentum":  # at random momenta, since those formulas are long
            symbols = sorted(difference.free_symbols, key=str)
            random = Random(f"{seed} {graph.edges}")
            difference = difference.xreplace(
                {s: sympy.Rational(random.randint(1, 999), 97) for s in symbols}
            )
        numerator, _ = sympy.together(difference).as_numer_denom()
        if sympy.expand(numerator) != 0:
            return _about(graph, "as rational functions, the forests do not add up to the graph")
    return None


def steps(selection: Job, seed: int) -> Iterator[Verdict]:
    """The Taylor interpolation ends in exactly the graph's forests, each with its share."""
    return _each_graph(selection, partial(_steps_for, seed))


def _steps_for(seed: int, diagram: Diagram) -> Verdict:
    graph = diagram.graph
    rates = _random_rates(graph, seed)
    reached: dict[tuple[int, ...], Fraction] = defaultdict(Fraction)
    for step in interpolate(graph, rates, merge_parallel=False):
        if (forest := step.ending(ordered=False)) is not None:
            reached[forest.tree] += step.share
    integrals = TimeIntegrals(graph, rates)
    shares = {forest.tree: integrals.share(forest) for forest in forests(graph)}
    for tree in sorted(reached.keys() | shares.keys()):
        if reached.get(tree) != shares.get(tree):
            return _about(
                graph,
                f"the steps give the forest {list(tree)} the share {reached.get(tree, 0)}, "
                f"not {shares.get(tree, 0)}",
            )
    return None


def at_random_masses(selection: Job, mass2: Fraction, dynamics: Dynamics) -> Problem:
    """The theory's graphs at a point. Fields get masses of their own, and mix where they may."""
    free, action = ONE_FIELD, selection.rules.action
    if action is not None:
        from feyn2stoch.theory.modes import with_random_masses

        free = at_a_point(with_random_masses(action, mass2))
        mass2 = free.scale
    model = point_model(mass2, dynamics, free)
    return with_components(correlation_of_legs(model, selection, "", dynamics))


def series(selection: Job, seed: int) -> Iterator[Verdict]:
    """Feynman's expansion, the stochastic one and section 6's agree in zero dimensions."""
    mass2 = Fraction(Random(seed).randint(2, 30), 7)
    problem = at_random_masses(selection, mass2, Dynamics())
    has_trees = selection.legs and not selection.theory.names
    names = ["feynman", "stochastic", "interpolation" if has_trees else "recursion"]
    names = [name for name in names if not ROUTES[name].obstacle(problem)]
    by_trees = bool(has_trees) and factorial(selection.orders[-1]) <= _LISTED_TREES
    for term in solve(problem, names, by_diagram=by_trees).terms if len(names) > 1 else ():
        values = {name: getattr(term, name) for name in names}
        shown = ", ".join(f"{name} {value}" for name, value in values.items())
        content = write_content(term.content) or "none"
        agree = len(set(values.values())) == 1
        yield None if agree else f"content {content} at m² = {mass2}: {shown}"
