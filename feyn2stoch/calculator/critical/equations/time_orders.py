"""The graphs of a response action without derivatives in its vertices, in each order in time.

A line goes from a response to a later field. A constant noise is a vertex with two lines that
leave it. Two orders have the same integral if their lines span the same gaps, or do so when time is
turned around, so those are counted together.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction
from itertools import combinations, combinations_with_replacement, product
from typing import NamedTuple

from feyn2stoch.calculator.critical.blocks import single_blocks
from feyn2stoch.diagrams.graphs.content import Kind
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.skeleton import Skeleton, skeleton_of
from feyn2stoch.runtime.progress import tracked


class OnlyOneLoop(Exception):
    """It says why time orders cannot take an equation."""


class FieldChoice(NamedTuple):
    """The fields on a graph's legs, and those at each of its vertices."""

    legs: Kind
    vertices: tuple[Kind, ...]


class TimedGraph(NamedTuple):
    """Its lines go on through the `passed` vertices, whose legs bring no momentum."""

    graph: Graph
    passed: frozenset[int]
    is_a_self_energy: bool

    def skeleton(self, critical: Fraction) -> Skeleton:
        """Time counts as two more dimensions."""
        graph = self.graph
        inner = [e for e, edge in enumerate(graph.edges) if min(edge) >= graph.legs]
        ends = [min(graph.bundles[leg]) for leg in range(graph.legs)]
        return skeleton_of(graph, inner, ends, critical + 2, self.passed)


class TimeOrder(NamedTuple):
    """`places` has that of each vertex in time. Those of a self-energy have an order of their own.

    `weights` says how often each choice of fields comes with it, over the symmetries of its graph.
    """

    timed: TimedGraph
    places: tuple[int, ...]
    weights: Counter[FieldChoice]


class GraphRules(NamedTuple):
    """There are `size` fields. The `vertices` are the kinds of those, of the noises and of masses.

    `targets` are the kinds of the legs that are wanted.
    """

    size: int
    vertices: Collection[Kind]
    targets: Collection[Kind]
    critical: Fraction

    def flux(self, kind: Kind) -> int:
        """The lines that come in, less those that leave."""
        return sum(1 if a < self.size else -1 for a in kind if a < 2 * self.size)


def shapes(rules: GraphRules, loops: int) -> list[tuple[Graph, int]]:
    """The graphs without fields whose valences allow some target, and their symmetries."""
    mass = 2 * rules.size
    plain = {(len(k), rules.flux(k)) for k in rules.vertices if len(k) > 2 and mass not in k}
    has_noise = any(len(kind) == 2 for kind in rules.vertices)
    contents = set()
    for target in rules.targets:
        masses = [(3, 0)] * target.count(mass)
        excess = 2 * loops - 2 + len(target)  # the sum of valence − 2
        for count in range(1, excess + 1):
            for chosen in combinations_with_replacement(sorted(plain), count):
                valences, fluxes = zip(*chosen, *masses)
                noises, odd = divmod(sum(fluxes) - rules.flux(target), 2)
                fits = sum(valences) - 2 * len(valences) == excess and not odd
                if fits and (noises == 0 or (noises > 0 and has_noise)):
                    contents.add((len(target), tuple(sorted([*valences, *[2] * noises]))))
    return [each for legs, valences in sorted(contents) for each in single_blocks(valences, legs)]


def time_orders(rules: GraphRules, loops: int) -> list[TimeOrder]:
    found: dict[object, TimeOrder] = {}
    for graph, symmetry in tracked(f"Time orders, loop {loops}", shapes(rules, loops)):
        skeletons: dict[TimedGraph, Skeleton] = {}
        for (starts, is_a_self_energy), counts in _FieldPlacer(graph, rules).directed().items():
            is_at_rest = loops > 1 and not is_a_self_energy
            passed = _passed(graph, starts) if is_at_rest else frozenset()
            timed = TimedGraph(graph, passed, is_a_self_energy)
            if timed not in skeletons:
                skeletons[timed] = timed.skeleton(rules.critical)
            weights = {choice: Fraction(n, symmetry) for choice, n in counts.items()}
            for spans, places in _orders(skeletons[timed], starts, is_a_self_energy):
                key = is_a_self_energy, spans
                if key not in found:
                    in_a_row = tuple(places.get(v, 0) for v in range(graph.size))
                    found[key] = TimeOrder(timed, in_a_row, Counter())
                found[key].weights.update(weights)
    return list(found.values())


_Starts = tuple[int, ...]
"""The vertex that each edge leaves. For the edge of a leg it is −1."""


class _FieldPlacer:
    """Give each edge a direction and a field, so that no way leads back in time."""

    def __init__(self, graph: Graph, rules: GraphRules) -> None:
        self._graph, self._rules = graph, rules
        self._parts = {
            (len(kind), part)
            for kind in rules.vertices
            for size in range(len(kind) + 1)
            for part in combinations(kind, size)
        }
        self._at: list[Kind] = [()] * graph.size
        self._starts = [-1] * len(graph.edges)
        self._inner = sorted(
            (e for e, edge in enumerate(graph.edges) if min(edge) >= graph.legs),
            key=lambda e: (max(graph.edges[e]), min(graph.edges[e])),
        )
        self._found: dict[tuple[_Starts, bool], Counter[FieldChoice]] = defaultdict(Counter)

    def directed(self) -> Mapping[tuple[_Starts, bool], Counter[FieldChoice]]:
        """The choices of fields for each way to direct the edges. Self-energies are kept apart."""
        graph, count = self._graph, self._rules.size
        for fields in product(range(2 * count + 1), repeat=graph.legs):
            if (legs := tuple(sorted(fields))) in self._rules.targets:
                self._at = [()] * graph.size
                if all(self._take(min(graph.bundles[leg]), a) for leg, a in enumerate(fields)):
                    self._go_on(0, [1 << v for v in range(graph.size)], legs)
        return self._found

    def _take(self, v: int, field: int) -> bool:
        self._at[v] = tuple(sorted((*self._at[v], field)))
        return (self._graph.valence(v), self._at[v]) in self._parts

    def _go_on(self, done: int, later: list[int], legs: Kind) -> None:
        """`later` has, as bits, the vertices that each one leads to."""
        if done == len(self._inner):
            is_a_self_energy = len(legs) == 2 and self._rules.flux(legs) == 0
            choice = FieldChoice(legs, tuple(sorted(self._at[self._graph.legs :])))
            self._found[tuple(self._starts), is_a_self_energy][choice] += 1
            return
        edge = self._graph.edges[self._inner[done]]
        for (start, end), field in product((edge, edge[::-1]), range(self._rules.size)):
            before = self._at[start], self._at[end]
            is_forward = not later[end] >> start & 1
            if (
                is_forward
                and self._take(start, field + self._rules.size)
                and self._take(end, field)
            ):
                self._starts[self._inner[done]] = start
                reached = [some | later[end] if some >> start & 1 else some for some in later]
                self._go_on(done + 1, reached, legs)
            self._at[start], self._at[end] = before


def _passed(graph: Graph, starts: _Starts) -> frozenset[int]:
    """The vertices with one line that comes and one that leaves."""
    lines = Counter(v for edge, start in zip(graph.edges, starts) if start >= 0 for v in edge)
    return frozenset(v for v, count in lines.items() if count == 2 and starts.count(v) == 1)


def _orders(
    skeleton: Skeleton, starts: _Starts, has_ends: bool
) -> Iterator[tuple[object, dict[int, int]]]:
    """What tells each order's integral from others, and the place of each vertex."""
    if any(subgraph.degree for subgraph in skeleton.subgraphs):
        raise OnlyOneLoop(_POWERS)
    arrows = []
    for line in skeleton.lines:
        first, last = line.ends
        is_forward = starts[line.edges[0]] == first
        if line.self_energies and is_forward == (starts[line.edges[-1]] == last):
            raise OnlyOneLoop(_POWERS)
        arrows.append((first, last) if is_forward else (last, first))
    inner = [
        (number, list(_orders(self_energy, starts, True)))
        for number, line in enumerate(skeleton.lines)
        for self_energy in line.self_energies
    ]
    vertices = {v for arrow in arrows for v in arrow}
    own = [dict(zip(row, range(len(row)))) for row in _rows(vertices, arrows)]
    for chosen in product(*(orders for _, orders in inner)):
        carried: list[list[str]] = [[] for _ in skeleton.lines]
        within: dict[int, int] = {}
        for (number, _), (spans, places) in zip(inner, chosen):
            carried[number].append(repr(spans))
            within |= places
        lines = [(len(line.edges), *sorted(more)) for line, more in zip(skeleton.lines, carried)]
        for place in own:
            top, ends = len(place) - 1, skeleton.ends if has_ends else ()
            forward = (
                sorted((place[v], place[w], line) for (v, w), line in zip(arrows, lines)),
                sorted(place[v] for v in ends),
            )
            backward = (
                sorted((top - last, top - first, line) for first, last, line in forward[0]),
                sorted(top - n for n in forward[1]),
            )
            yield repr(min(forward, backward)), place | within


def _rows(vertices: set[int], arrows: Collection[tuple[int, int]]) -> Iterator[tuple[int, ...]]:
    """Each order of the vertices in which all the arrows point forward."""
    if not vertices:
        yield ()
    for first in sorted(vertices - {end for start, end in arrows if start in vertices}):
        for rest in _rows(vertices - {first}, arrows):
            yield first, *rest


_POWERS = "a part of a graph that is no self-energy diverges as a power"
