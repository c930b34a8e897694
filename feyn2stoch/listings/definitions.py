"""`--method wick`: the listings again, from Wick pairings and from mated trees."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import TypeVar

from feyn2stoch.choices.job import Job
from feyn2stoch.diagrams.forests.forest import Forest, class_of, moved
from feyn2stoch.diagrams.forests.mating import Mated, matings
from feyn2stoch.diagrams.forests.spanning import class_rank
from feyn2stoch.diagrams.graphs.content import Content, relabelings, shape_of
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.labelling import Rows
from feyn2stoch.diagrams.graphs.symmetry import (
    canonical_form,
    canonical_key,
    isomorphism,
    symmetry_factor,
)
from feyn2stoch.diagrams.maps.map import Map, Trace, from_trace, least_trace
from feyn2stoch.diagrams.maps.wick import assignments, paired_maps
from feyn2stoch.listings.decomposition import Decomposition, Split, with_shares
from feyn2stoch.listings.diagram import Diagram

Found = TypeVar("Found")

_MATED = Split(mated=True)


def by_pairings(selection: Job, *, maps: bool) -> Iterator[Diagram]:
    def source(content: Content, leg_fields: tuple[int, ...]) -> Iterator[tuple[Map, int]]:
        for embedding, count in paired_maps(content, len(leg_fields)):
            for graph in assignments(embedding.graph, selection.theory, leg_fields):
                yield replace(embedding, graph=graph), count

    for diagram, found in _by_graph(selection, source, lambda entry: entry[0]):
        graph, labelings = diagram.graph, diagram.labelings
        counts: dict[tuple[Trace, ...], int] = defaultdict(int)
        for embedding, count in found:
            counts[(_trace(embedding, graph),) if maps else ()] += count * labelings
        for traces, count in sorted(counts.items()):
            yield replace(
                diagram,
                multiplicity=Fraction(count, relabelings(graph.kinds)),
                map=from_trace(graph, traces[0]) if maps else None,
                pairings=count,
            )


def by_mating(selection: Job, *, maps: bool) -> Iterator[Decomposition]:
    def source(content: Content, leg_fields: tuple[int, ...]) -> Iterator[Mated]:
        for mated in matings(content, len(leg_fields), as_maps=maps or selection.genus is not None):
            for graph in assignments(mated.forest.graph, selection.theory, leg_fields):
                embedding = replace(mated.embedding, graph=graph)
                yield Mated(embedding, replace(mated.forest, graph=graph), mated.weight)

    for diagram, found in _by_graph(selection, source, lambda mated: mated.embedding):
        if maps:
            yield from _mated_maps(diagram, found)
        else:
            yield _mated_graph(diagram, found)


def _mated_graph(diagram: Diagram, found: list[Mated]) -> Decomposition:
    graph = diagram.graph
    weights: dict[tuple[Forest, int], Fraction] = defaultdict(Fraction)
    for mated in found:
        forest = moved(mated.forest, isomorphism(mated.forest.graph, graph), graph)
        weights[class_of(forest)] += mated.weight * diagram.labelings
    return _decomposition(diagram, weights)


def _mated_maps(diagram: Diagram, found: list[Mated]) -> Iterator[Decomposition]:
    graph = diagram.graph
    by_trace: dict[Trace, list[Mated]] = defaultdict(list)
    for mated in found:
        by_trace[_trace(mated.embedding, graph)].append(mated)
    for trace in sorted(by_trace):
        embedding = from_trace(graph, trace)
        weights: dict[tuple[Forest, int], Fraction] = defaultdict(Fraction)
        for mated in by_trace[trace]:
            half_edge = {}
            for (old, _), (new, _) in zip(mated.embedding.walk(), embedding.walk()):
                half_edge[old], half_edge[old ^ 1] = new, new ^ 1
            hooks = [-1] * graph.size
            for v in graph.internal:  # a mated vertex's first half-edge points to its parent
                h = half_edge[mated.embedding.sigma[v][0]]
                hooks[graph.vertex_of(h)] = h // 2
            weights[Forest(graph, tuple(hooks)), 1] += mated.weight * diagram.labelings
        yield _decomposition(replace(diagram, map=embedding), weights)


def _decomposition(diagram: Diagram, weights: dict[tuple[Forest, int], Fraction]) -> Decomposition:
    multiplicity = sum(weights.values(), Fraction(0)) / sum(count for _, count in weights)
    classes = [(*entry, weights[entry]) for entry in sorted(weights, key=class_rank)]
    return with_shares(replace(diagram, multiplicity=multiplicity), classes, _MATED)


def _trace(embedding: Map, onto: Graph) -> Trace:
    return least_trace(embedding, onto, isomorphism(embedding.graph, onto))


def _by_graph(
    selection: Job,
    source: Callable[[Content, tuple[int, ...]], Iterable[Found]],
    map_of: Callable[[Found], Map],
) -> Iterator[tuple[Diagram, list[Found]]]:
    """Sort what a definition gives by graph, in the order and with the labels of the listing."""
    unlabeled, shard = selection.unlabeled_legs, selection.shard

    @lru_cache(maxsize=8)
    def sorted_out(content: Content, legs: tuple[int, ...]) -> dict[Rows, dict[Rows, list[Found]]]:
        groups: dict[Rows, dict[Rows, list[Found]]] = defaultdict(lambda: defaultdict(list))
        for found in source(content, legs):
            embedding = map_of(found)
            graph = embedding.graph
            if selection.genus in (None, embedding.genus) and selection.filters.keep(graph):
                groups[canonical_key(graph, unlabeled_legs=unlabeled)][canonical_key(graph)].append(
                    found
                )
        return dict(groups)

    def graphs() -> Iterator[Graph]:
        yield from selection.given_graphs
        for family in selection.families:
            groups = sorted_out(family.content, selection.leg_fields)
            for key in sorted(groups)[shard.index :: shard.total]:
                example = map_of(next(iter(groups[key].values()))[0]).graph
                yield canonical_form(example, unlabeled_legs=unlabeled)

    for graph in graphs():
        key = canonical_key(graph, unlabeled_legs=unlabeled)
        if group := sorted_out(shape_of(graph.kinds), graph.leg_fields).get(key):
            symmetry = symmetry_factor(graph)
            diagram = Diagram(graph, Fraction(0), symmetry, selection.rules, labelings=len(group))
            yield diagram, group[canonical_key(graph)]
