"""One item of a Feynman listing, and where such items come from."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import product
from typing import TYPE_CHECKING

from feyn2stoch.amplitudes.feynman import feynman_amplitude
from feyn2stoch.amplitudes.formulas.amplitude import Amplitude
from feyn2stoch.amplitudes.rules import Rules
from feyn2stoch.choices.job import Job
from feyn2stoch.choices.theories import in_fields_of, theory_of
from feyn2stoch.diagrams.generator.generation import Part
from feyn2stoch.diagrams.graphs.causal import Causal
from feyn2stoch.diagrams.graphs.connectivity import is_one_pi
from feyn2stoch.diagrams.graphs.content import by_valence, rotations
from feyn2stoch.diagrams.graphs.divergences import Divergence, divergences, is_subtracted_away
from feyn2stoch.diagrams.graphs.fermions import fermion_sign
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.symmetry import automorphisms, leg_labelings, symmetry_factor
from feyn2stoch.diagrams.graphs.theory import of_powers
from feyn2stoch.diagrams.indices.vectors import component_factor, value_at
from feyn2stoch.diagrams.maps.counting import count_maps
from feyn2stoch.diagrams.maps.genus import genus_fraction
from feyn2stoch.diagrams.maps.map import Map, least_trace, maps_over
from feyn2stoch.notation.graphs.edge_lists import write_edges
from feyn2stoch.notation.graphs.names import name_of
from feyn2stoch.notation.graphs.nickel import write_nickel
from feyn2stoch.runtime.limits import as_size, with_long_repr
from feyn2stoch.runtime.memory import is_remembering, remembered
from feyn2stoch.runtime.progress import METER, progress
from feyn2stoch.runtime.results import Pictured
from feyn2stoch.theory.names import moving_field

if TYPE_CHECKING:
    from sympy import Expr

    from feyn2stoch.diagrams.indices.terms import FieldProduct

_QUICK_COUNT = 30  # the order up to which counting the maps for a progress bar costs nothing


@with_long_repr
@dataclass(frozen=True)
class Diagram(Pictured):
    """A graph, or one `map` over it, with its multiplicity and its Feynman amplitude.

    With unlabeled legs it stands for `labelings` graphs, and `multiplicity` counts them all.
    """

    graph: Graph
    multiplicity: Fraction
    symmetry_factor: int
    _rules: Rules = field(repr=False)
    map: Map | None = None
    labelings: int = 1
    pairings: int | None = None

    @property
    def one_pi(self) -> bool:
        return is_one_pi(self.graph)

    @property
    def name(self) -> str | None:
        return name_of(self.graph)

    @property
    def nickel(self) -> str:
        return write_nickel(self.graph)

    @property
    def edge_list(self) -> str:
        return write_edges(self.graph)

    @property
    def component_factor(self) -> Fraction | Expr | None:
        """The factor that `components` or indices give. It is 1 where all ranges are 1."""
        if (action := self._rules.action) is not None and action.indices is not None:
            factor = action.indices.of(self.graph, self._rules.terms)
            return Fraction(factor.p, factor.q) if factor.is_Rational else factor
        if (count := self._rules.components) is None:
            return None
        if not isinstance(count, str):
            return value_at(component_factor(self.graph), count)
        import sympy

        terms = component_factor(self.graph).items()
        return sympy.factor(sum(c * sympy.Symbol(count) ** power for power, c in terms))

    @property
    def terms(self) -> tuple[str, ...] | None:
        """For fields with indices, the term of the action that each internal vertex is."""
        action = self._rules.action
        if action is None or action.indices is None:
            return None
        return tuple(map(action.indices.written, self._rules.terms))

    @property
    def divergences(self) -> tuple[Divergence, ...] | None:
        """With `dim`, the subgraphs that diverge, each with its `edges` and its `degree`."""
        dimension = self._rules.dimension
        return None if dimension is None else divergences(self.graph, dimension)

    @property
    def fields(self) -> tuple[tuple[str, str], ...] | None:
        """For each edge, the fields at its two ends, if the theory names them."""
        lines = self.graph.edge_fields
        return lines and tuple((moving_field(a), moving_field(b)) for a, b in lines)

    @property
    def tree(self) -> tuple[int, ...] | None:
        """In the diagram of an equation the tree edges, as indices of the graph's edges."""
        return tuple(causal.heads) if (causal := causal_of(self)) else None

    @property
    def noise(self) -> tuple[int, ...] | None:
        return causal.noise if (causal := causal_of(self)) else None

    @property
    def weight(self) -> Fraction:
        """The multiplicity, as stochastic diagrams call it."""
        return self.multiplicity

    @property
    def fermion_loops(self) -> int | None:
        """For a QGRAF model, unless four fermions meet at a vertex."""
        rules = self._rules
        return (
            None
            if rules.has_amplitudes or rules.theory.responses
            else rules.theory.fermion_loops(self.graph)
        )

    @property
    def sign(self) -> int | None:
        """For a QGRAF model, that of its fermion loops and of the way its lines pair the legs."""
        rules = self._rules
        if rules.has_amplitudes or rules.theory.responses:
            return None
        return fermion_sign(self.graph, rules.theory)

    @property
    def coefficient(self) -> Fraction | Expr:
        """The whole number in front of it: the multiplicity, the sign and the vertices' numbers."""
        return self.multiplicity * (self.sign or 1) * self._rules.number_in_front(self.graph.kinds)

    @cached_property
    def amplitude(self) -> Amplitude:
        """It holds the couplings with their sign, and not the multiplicity."""
        if causal := causal_of(self):
            from feyn2stoch.amplitudes.equations import equation_amplitude

            return equation_amplitude(causal, self._rules)
        return feynman_amplitude(self.graph, self._rules, self.map)


def causal_of(diagram: Diagram) -> Causal | None:
    """If it is the diagram of an equation."""
    responses = rules_of(diagram).theory.responses
    return Causal.of(diagram.graph, responses) if responses else None


def is_subtracted_to_zero(diagram: Diagram) -> bool:
    rules = rules_of(diagram)
    return rules.renormalize and is_subtracted_away(diagram.graph, rules.dimension or Fraction(0))


def rules_of(diagram: Diagram) -> Rules:
    return diagram._rules  # noqa: SLF001


def as_diagram(source: Graph | Map) -> Diagram:
    """A bare graph or map, with the default rules."""
    graph = source.graph if isinstance(source, Map) else source
    rules = Rules(of_powers(by_valence(graph.kinds)))
    if graph.field_names:
        theory, action = theory_of([graph])
        graph, rules = in_fields_of(graph, theory.names), Rules(theory, action=action)
    diagram = diagram_of(graph, rules)
    if isinstance(source, Map):
        return replace(diagram, map=replace(source, graph=graph), multiplicity=Fraction(1))
    return diagram


def diagram_of(graph: Graph, rules: Rules, *, unlabeled_legs: bool = False) -> Diagram:
    symmetry, labelings = symmetry_factor(graph), leg_labelings(graph) if unlabeled_legs else 1
    multiplicity = Fraction(rotations(graph.kinds) * labelings, symmetry)
    return Diagram(graph, multiplicity, symmetry, rules, labelings=labelings)


def chosen_graphs(selection: Job, *, metered: bool = True) -> Iterator[Diagram]:
    """The graphs of a selection, before `--genus` has its say."""
    if not metered or METER.get() is None:
        yield from _chosen_graphs(selection)
        return
    with maps_progress(selection) as advance:
        for diagram in _chosen_graphs(selection):
            yield diagram
            advance(1, diagram.multiplicity)


def _chosen_graphs(selection: Job) -> Iterator[Diagram]:
    rules, unlabeled = selection.rules, selection.unlabeled_legs
    for graph in selection.given_graphs:
        yield diagram_of(graph, rules, unlabeled_legs=unlabeled)
    for family in selection.families:
        yield from diagrams_in(Part(family, selection.shard), rules)


def diagrams_in(part: Part, rules: Rules) -> Iterator[Diagram]:
    family = part.family
    maps = rotations(family.content) * family.leg_permutations
    multiplicity = cache(partial(Fraction, maps))
    graphs = remembered(part, lambda: list(part.graphs())) if is_remembering() else part.graphs()
    for graph, symmetry in graphs:
        labelled = symmetry_factor(graph) if family.unlabeled_legs else symmetry
        labelings = family.leg_permutations * labelled // symmetry
        yield Diagram(graph, multiplicity(symmetry), labelled, rules, labelings=labelings)


@contextmanager
def maps_progress(selection: Job) -> Iterator[Callable[[int, Fraction], None]]:
    """Measure progress in maps where their number is known beforehand, and else in graphs."""
    known = (
        not (selection.given or selection.filtered or selection.theory.names)
        and selection.orders[-1] <= _QUICK_COUNT
    )
    total: float | None = len(selection.given or ()) / selection.shard.total or None
    if known and METER.get() is not None:
        connected = selection.filters.connected
        count = partial(
            count_maps, selection.theory, legs=selection.leg_fields, connected=connected
        )
        maps = sum(count(family.content) for family in selection.families)
        total = as_size(int(maps) + 1) / selection.shard.total
    with progress("Graphs", total) as advance:
        yield lambda graphs, maps: advance(as_size(maps) if known else graphs)


def with_genus(diagram: Diagram, genus: int | None) -> Iterator[Diagram]:
    """The graph with only its maps of that genus counted, if it has any."""
    if genus is None:
        yield diagram
    elif part := genus_fraction(diagram.graph, genus):
        yield replace(diagram, multiplicity=diagram.multiplicity * part)


def with_each_term(diagram: Diagram) -> Iterator[Diagram]:
    """One diagram for each way to choose the terms of its vertices. A map has no symmetry."""
    graph, rules = diagram.graph, rules_of(diagram)
    assert rules.action is not None and rules.action.indices is not None
    moves = [range(graph.size)] if diagram.map else automorphisms(graph)
    seen: set[tuple[FieldProduct, ...]] = set()
    for terms in product(*rules.action.indices.choices(graph)):
        if terms not in seen:
            alike = {tuple(terms[move[v] - graph.legs] for v in graph.internal) for move in moves}
            seen |= alike
            yield replace(
                diagram,
                multiplicity=diagram.multiplicity * len(alike),
                symmetry_factor=diagram.symmetry_factor // len(alike),
                pairings=diagram.pairings and diagram.pairings * len(alike),
                _rules=replace(rules, terms=terms),
            )


def maps_of(diagram: Diagram, genus: int | None, first: Map | None = None) -> Iterator[Diagram]:
    """The maps over a graph. A map that the user gave comes `first`, as it was written."""
    graph = diagram.graph
    weight, symmetry = Fraction(diagram.labelings), diagram.symmetry_factor
    rules = rules_of(diagram)
    given = least_trace(first, graph, range(graph.size)) if first else None
    others = (m for m in maps_over(graph) if not given or m.trace() != given)
    for source in ([first] if first else [], others):
        for embedding in source:
            if genus is None or genus == embedding.genus:
                yield Diagram(graph, weight, symmetry, rules, embedding, diagram.labelings)
