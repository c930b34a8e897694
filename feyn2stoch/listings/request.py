"""What `enumerate` or `decompose` is asked for, once its options are checked."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from feyn2stoch.amplitudes.amputation import survives_amputation
from feyn2stoch.choices import options
from feyn2stoch.choices.job import Job, select, with_power_counting
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.listings.decomposition import (
    Decomposition,
    Split,
    check_rates,
    check_split,
    decompose_diagram,
)
from feyn2stoch.listings.diagram import Diagram, maps_of, rules_of, with_each_term, with_genus
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.options import Given


@dataclass(frozen=True)
class Plan:
    """What becomes of each graph: its maps or itself, whole or `split` into forests."""

    maps: bool = False
    split: Split | None = None
    wick: bool = False
    genus: int | None = None
    force: bool = False
    amputated: bool = False
    self_energy: bool = False
    """It has no term of order 0."""
    drops_zeros: bool = False
    by_terms: bool = False
    """With indices, each term of the action is a kind of vertex."""

    @property
    def is_sifted(self) -> bool:
        return self.amputated or self.drops_zeros or self.by_terms

    def keeps(self, diagram: Diagram) -> bool:
        graph, rules = diagram.graph, rules_of(diagram)
        if self.self_energy and not graph.order:
            return False
        if self.amputated and not survives_amputation(graph, rules.theory):
            return False
        if self.drops_zeros:
            from feyn2stoch.amplitudes.equations import vanishes

            return not vanishes(graph, rules)
        return True

    def items(self, graph: Diagram, given: Map | None) -> Iterator[Diagram | Decomposition]:
        if not self.keeps(graph):
            return iter(())
        diagrams = maps_of(graph, self.genus, given) if self.maps else with_genus(graph, self.genus)
        if self.by_terms:
            diagrams = (each for diagram in diagrams for each in with_each_term(diagram))
        if self.split is None:
            return diagrams
        if not self.force:
            check_split(graph.graph, self.split)
        return (decompose_diagram(diagram, self.split) for diagram in diagrams)


@dataclass(frozen=True)
class Request:
    selection: Job
    plan: Plan
    limit: int | None = None

    @property
    def bare(self) -> bool:
        """Whether the items are the generator's graphs as they come."""
        plan = self.plan
        changed = plan.maps or plan.split or plan.wick or plan.genus is not None
        return not (changed or plan.is_sifted or self.selection.given)

    def unsplit(self) -> Request:
        """The same diagrams without their forests, unless mating has to find them."""
        if self.plan.wick:
            return self
        return replace(self, plan=replace(self.plan, split=None))


def counts_without_graphs(request: Request) -> bool:
    """Whether the recursion can count these maps."""
    selection, plan = request.selection, request.plan
    if selection.given or selection.filtered or plan.wick or selection.shard.total > 1:
        return False
    if plan.by_terms or (plan.amputated and selection.theory.mixes):
        return False
    return plan.split is None or not (selection.filters.connected or selection.theory.names)


def _check_equation(given: Given, selection: Job) -> None:
    if options.EXPANSION in given and given[options.EXPANSION] == "feynman":
        selection.need_legs("Feynman graphs")
    if given[options.METHOD] == "wick":
        raise InputError("the mated trees of an equation are in `verify`. Drop --method wick.")
    given.pass_over("an equation has only stochastic diagrams", options.EXPANSION)
    equations: Any = selection.rules.action
    if equations and not equations.has_space and (reason := equations.why_not_stable()):
        raise InputError(f"{reason}. Give it a rate, or use --loops about a stable point.")


def is_a_self_energy(selection: Job) -> bool:
    return selection.rules.amputated and selection.filters.one_pi and selection.legs == 2


def _check_amputated_forests(split: Split, selection: Job) -> None:
    if selection.theory.mixes:
        raise InputError(
            "where fields mix, the inverse of a leg's propagator adds up forests of different "
            "graphs. Drop --amputated, or use `enumerate`."
        )
    if split.steps:
        raise InputError("the steps of the interpolation start from the legs. Drop --amputated.")


def read_request(given: Given, split: Split | None, *, is_decomposed: bool = False) -> Request:
    """Unless it `is_decomposed`, a `split` only asks for the stochastic diagrams."""
    selection = with_power_counting(select(given), given)
    amputated = given[options.AMPUTATED] and selection.legs > 0
    if not amputated:
        given.pass_over("a vacuum graph has no legs", options.AMPUTATED)
    rules = replace(selection.rules, amputated=amputated, summed=given[options.SUM])
    selection = replace(selection, rules=rules)
    if selection.theory.responses:
        _check_equation(given, selection)
        split = split if is_decomposed else None
    if split and (split.ordered or split.steps):
        flag = options.ORDERED.flag if split.ordered else options.STEPS.flag
        if selection.rules.renormalize:
            raise InputError(f"--renormalize subtracts whole forests. Drop {flag}.")
        if split.ordered and selection.rules.space in ("frequency", "parametric"):
            raise InputError(f"--space {selection.rules.space} has no order of times. Drop {flag}.")
    maps = given[options.MAPS] or selection.rules.kernel == "general"
    if split and not (selection.rules.has_amplitudes or selection.theory.responses):
        raise InputError(
            "a QGRAF model has no Langevin equation, and so no forests. Use `enumerate`."
        )
    if not selection.rules.has_amplitudes:
        given.pass_over("these graphs have no amplitudes", options.SPACE)
        if selection.rules.dimension is not None:
            raise InputError(
                "--dim counts powers for scalar fields, which a QGRAF model need not have."
            )
    if maps or split:
        selection.need_legs("forests" if split else "maps")
    if split and split.rates:
        if selection.given is None and len({family.edges for family in selection.families}) > 1:
            raise InputError(
                "--rates gives one number to each edge of a graph, and the chosen graphs have "
                "different numbers of edges. Choose one with --graph, or one --order."
            )
        for graph in selection.given_graphs:
            check_rates(len(graph.edges), split.rates)
        for family in selection.families:
            check_rates(family.edges, split.rates)
    wick = given[options.METHOD] == "wick"
    if wick and split not in (None, Split()):
        raise InputError("mated trees come in classes. Drop the method, or the finer options.")
    if wick and split and rules.has_indices:
        raise InputError(
            "the trees that --method wick mates carry no indices. Drop it, or write each "
            "component as a field."
        )
    if wick:
        given.pass_over("--method wick runs on one core", options.JOBS, options.SCHEDULER)
    if split and amputated:
        _check_amputated_forests(split, selection)
    if split and split.steps and rules.summed:
        raise InputError("--sum gives the forests, and not the steps to them. Drop --steps.")
    has_derivatives = rules.action is not None and bool(rules.action.shapes)
    plan = Plan(
        maps=maps,
        split=split,
        wick=wick,
        genus=selection.genus,
        force=selection.force,
        amputated=amputated,
        self_energy=rules.summed and is_a_self_energy(selection),
        drops_zeros=has_derivatives and bool(rules.theory.responses) and not selection.given,
        by_terms=rules.has_indices,
    )
    return Request(selection, plan, given.get(options.LIMIT))


def read_split(given: Given) -> Split:
    return Split(
        each=given[options.ALL] or options.RATES in given,
        ordered=given[options.ORDERED],
        rates=given.get(options.RATES),
        steps=given[options.STEPS],
    )
