"""The sum over the indices of a graph.

Each edge makes the indices at its two ends equal, and each class of indices that reaches no leg
gives its range as a factor. The vertices are joined one at a time, and ways that leave the same
open ends are merged. So the cost follows the width of the graph, and not its order or the ranges.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import combinations, permutations, product
from math import prod
from operator import getitem
from typing import NamedTuple

from feyn2stoch.diagrams.graphs.graph import Edge, Graph, Line
from feyn2stoch.diagrams.indices.orders import narrow_order
from feyn2stoch.diagrams.indices.patterns import (
    Joining,
    Pattern,
    Twins,
    colours_of,
    indices_of,
    is_blind,
    joining,
)
from feyn2stoch.diagrams.indices.terms import (
    FieldProduct,
    Invariant,
    Scalar,
    Species,
    VertexTensor,
    Way,
    add_to,
    canonical,
)

_HERE, _LEGS = 0, 10**6  # the goals that are no later vertex
_FEW_STATES = 4000  # what becomes of more is seldom needed again, and is not kept


class _OpenEnd(NamedTuple):
    """An open end waits for a field of its `species`, from its `goal`: 1 is the next vertex."""

    goal: int
    species: int


class _NextVertex(NamedTuple):
    """A vertex is joined. `goals` has the new number of each goal, from 1.

    First its half-edges that are not yet open get their far ends. Each has its goal in `opened`,
    with its species at both ends, or None if those are summed over. If the whole graph is `blind`
    to which colour is which, states that differ only in that are merged.
    """

    tensor: VertexTensor
    blind: bool = False
    goals: tuple[int, ...] | None = None
    opened: tuple[tuple[int, Line | None], ...] = ()


@dataclass(eq=False, slots=True)
class _State:
    """The open ends, and a pattern for each colour. A vertex that is half joined has a `rest`."""

    ends: tuple[_OpenEnd, ...]
    patterns: tuple[Pattern, ...]
    rest: VertexTensor | None
    outcomes: dict[_NextVertex, list[_Outcome]] = field(default_factory=dict)


class _Outcome(NamedTuple):
    """The states that one gives with the same factor."""

    factor: Scalar
    states: list[_State]


class _Transition(NamedTuple):
    """One way for a step to go, whatever the patterns are."""

    ends: tuple[_OpenEnd, ...]
    joinings: list[Joining]
    twins: Twins
    rest: VertexTensor | None


class _Transitions(NamedTuple):
    """Those with the same weight."""

    weight: Scalar
    transitions: list[_Transition]


class Contractions:
    """`sizes` has the value of each range, and `lines` the factor of an edge of each species.

    `terms` are all those of the theory, which show which indices may meet.
    """

    def __init__(
        self,
        species: Sequence[Species],
        sizes: Mapping[str, Scalar],
        lines: Sequence[Scalar],
        terms: Iterable[FieldProduct],
    ) -> None:
        self._species, self._lines = species, lines
        self._colours = colours_of(species, terms)
        self._sizes = [sizes[colour.range] for colour in self._colours]
        self._is_blind = cache(partial(is_blind, self._colours, self._sizes))
        self._factor = cache(self._find_factor)
        self._state = cache(_State)
        self._transitions, self._twins = cache(self._find_transitions), cache(self._find_twins)

    def of(self, edges: Sequence[Edge], tensors: Mapping[int, VertexTensor]) -> Invariant:
        """Sum over the species too. Half-edges that are in none of the `edges` end in a field."""
        links: list[tuple[int, int, Line | None]] = [(v, w, None) for v, w in edges]
        for v, tensor in tensors.items():
            links += [(v, _LEGS, None)] * (tensor.valence - sum(edge.count(v) for edge in edges))
        total: Invariant = {}
        for state, weight in self._swept(links, tensors).items():
            merged = [state.patterns]
            if self._are_blind(tensors):
                merged = list(permutations(state.patterns))
                weight = weight / len(merged)
            for patterns in merged:
                add_to(total, {canonical(self._fields_of(state.ends, patterns)): weight})
        return total

    def factor(self, graph: Graph, tensors: Mapping[int, VertexTensor]) -> Scalar:
        """For a graph that has its species. Each leg carries the first component."""
        links: list[tuple[int, int, Line | None]] = []
        for e, (v, w) in enumerate(graph.edges):
            a, b = graph.line(e)
            if min(v, w) >= graph.legs:
                links.append((v, w, (a, b)))
            elif max(v, w) >= graph.legs:
                links.append((max(v, w), _LEGS, (a, a) if v > w else (b, b)))
        return sum(self._swept(links, tensors).values())

    def _are_blind(self, tensors: Mapping[int, VertexTensor]) -> bool:
        return all(map(self._is_blind, tensors.values()))

    def _swept(
        self, links: Sequence[tuple[int, int, Line | None]], tensors: Mapping[int, VertexTensor]
    ) -> dict[_State, Scalar]:
        states: dict[_State, Scalar] = {self._state((), ((),) * len(self._colours), None): 1}
        order = narrow_order([(v, w) for v, w, _ in links], tensors)
        blind = self._are_blind(tensors)
        for step in _steps(links, order, tensors):
            states = self._after(states, step._replace(blind=blind))
            while any(state.rest for state in states):
                states = self._after(states, None)
        return states

    def _after(
        self, states: dict[_State, Scalar], step: _NextVertex | None
    ) -> dict[_State, Scalar]:
        """With no step, go on with a vertex that is half joined."""
        after: dict[_State, Scalar] = {}
        for state, weight in states.items():
            own_step = step or (state.rest and _NextVertex(state.rest))
            if not own_step:
                outcomes = [_Outcome(1, [state])]
            elif own_step in state.outcomes:
                outcomes = state.outcomes[own_step]
            else:
                outcomes = self._outcomes(state, own_step)
                if len(states) <= _FEW_STATES:
                    state.outcomes[own_step] = outcomes
            for factor, new_states in outcomes:
                term = weight * factor
                for new in new_states:
                    after[new] = after[new] + term if new in after else term
        return after

    def _outcomes(self, state: _State, step: _NextVertex) -> list[_Outcome]:
        outcomes = []
        for weight, transitions in self._transitions(state.ends, step):
            counts: dict[tuple[_State, tuple[int, ...]], int] = defaultdict(int)
            for ends, joinings, twins, rest in transitions:
                joined = map(getitem, joinings, state.patterns)
                left, closed = zip(*joined) if joinings else ((), ())
                patterns = twins.least_of_any_colour(left) if step.blind else twins.least(left)
                counts[self._state(ends, patterns, rest), closed] += 1
            alike: dict[tuple[int, tuple[int, ...]], list[_State]] = defaultdict(list)
            for (new, closed), count in counts.items():
                alike[count, closed].append(new)
            outcomes += [
                _Outcome(weight * self._factor(*key), states) for key, states in alike.items()
            ]
        return outcomes

    def _find_factor(self, count: int, closed: tuple[int, ...]) -> Scalar:
        return count * prod(size**power for size, power in zip(self._sizes, closed) if power)

    def _find_transitions(
        self, before: tuple[_OpenEnd, ...], step: _NextVertex
    ) -> list[_Transitions]:
        if step.goals is not None:
            new_goal = dict(enumerate(step.goals, 1)) | {_LEGS: _LEGS}
            before = tuple(_OpenEnd(new_goal[goal], species) for goal, species in before)
        transitions: list[_Transitions] = []
        for opened, line_factor in self._openings(step):
            ends = before + opened
            first, *others = [i for i, end in enumerate(ends) if end.goal == _HERE]
            for count in set(map(len, step.tensor.ways)):
                for more in combinations(others, count - 1):
                    served = (first, *more)
                    for way in step.tensor.ways.get(tuple(ends[i].species for i in served), ()):
                        transition = self._transition(before, opened, served, way)
                        _add_transition(transitions, way.weight * line_factor, transition)
        return transitions

    def _openings(self, step: _NextVertex) -> Iterator[tuple[tuple[_OpenEnd, ...], Scalar]]:
        """Both ends of each new line, for each choice of species, with the factor of the lines."""
        choices = []
        for goal, line in step.opened:
            if line is not None:
                lines = [(line, 1)]
            elif goal == _LEGS:
                lines = [((a, a), 1) for a in range(len(self._species))]
            else:
                lines = [
                    ((a, own.conjugate), self._lines[a]) for a, own in enumerate(self._species)
                ]
            choices.append(
                [(_OpenEnd(_HERE, a), _OpenEnd(goal, b), factor) for (a, b), factor in lines]
            )
        for choice in product(*choices):
            ends = tuple(end for here, there, _ in choice for end in (here, there))
            yield ends, prod(factor for _, _, factor in choice)

    def _transition(
        self,
        before: tuple[_OpenEnd, ...],
        opened: tuple[_OpenEnd, ...],
        served: tuple[int, ...],
        way: Way,
    ) -> _Transition:
        """The fields of the way come after all the ends, and are joined to the `served` ones."""
        ends = before + opened
        left = sorted((i for i in range(len(ends)) if i not in served), key=ends.__getitem__)
        own = range(len(ends), len(ends) + len(served))
        joinings = []
        for colour in self._colours:
            counts = colour.counts([*(end.species for end in ends), *(a for a, _ in way.fields)])
            added: list[int] = []
            for count in counts[len(before) : len(ends) : 2]:  # both ends of a line are alike
                added += [*range(len(added), len(added) + count)] * 2
            added += [len(added) + label for label in colour.pattern_of(way.fields)]
            places = (indices_of(counts, fields) for fields in (served, own, left))
            joinings.append(joining(tuple(added), *places))
        after = tuple(ends[i] for i in left)
        return _Transition(after, joinings, self._twins(after), way.rest)

    def _find_twins(self, ends: tuple[_OpenEnd, ...]) -> Twins:
        """A vertex is symmetric, so ends with the same goal may change places."""
        species = [end.species for end in ends]
        return Twins(ends, [colour.counts(species) for colour in self._colours])

    def _fields_of(self, ends: Sequence[_OpenEnd], patterns: Sequence[Pattern]) -> FieldProduct:
        labels = [[0] * len(self._species[end.species].ranges) for end in ends]
        for number, (colour, pattern) in enumerate(zip(self._colours, patterns)):
            in_order = iter(pattern)
            for own, end in zip(labels, ends):
                for place in colour.places[end.species]:
                    own[place] = next(in_order) * len(self._colours) + number
        return tuple((end.species, tuple(own)) for own, end in zip(labels, ends))


def _add_transition(groups: list[_Transitions], weight: Scalar, transition: _Transition) -> None:
    for group in groups:
        if group.weight == weight:
            group.transitions.append(transition)
            return
    groups.append(_Transitions(weight, [transition]))


def _steps(
    links: Sequence[tuple[int, int, Line | None]],
    order: Sequence[int],
    tensors: Mapping[int, VertexTensor],
) -> Iterator[_NextVertex]:
    """Goals are numbered anew at each step, so that all graphs share what they find out."""
    turn = {v: place for place, v in enumerate(order)} | {_LEGS: _LEGS}
    ahead: dict[int, list[tuple[int, Line | None]]] = {v: [] for v in order}
    for v, w, line in links:
        if turn[v] <= turn[w]:
            ahead[v].append((w, line))
        else:
            ahead[w].append((v, line and line[::-1]))
    goals: list[int] = []
    for v in order:
        later = sorted({*goals, *(w for w, _ in ahead[v])} - {v, _LEGS}, key=turn.__getitem__)
        number = {w: n for n, w in enumerate(later, 1)} | {v: _HERE, _LEGS: _LEGS}
        opened = sorted((number[w], line) for w, line in ahead[v])
        yield _NextVertex(tensors[v], goals=tuple(number[w] for w in goals), opened=tuple(opened))
        goals = later
