"""Feynman's diagrams from the definition: every Wick pairing of labelled half-edges."""

from collections import Counter
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from feyn2stoch.diagrams.graphs.content import Content, kinds_of
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.theory import Theory
from feyn2stoch.diagrams.maps.map import Map, from_cycles
from feyn2stoch.runtime.progress import progress

Pairing = tuple[tuple[int, int], ...]

_REPORT_EVERY = 1 << 14


def pairings(items: Sequence[int]) -> Iterator[Pairing]:
    """
    >>> list(pairings([0, 1, 2, 3]))
    [((0, 1), (2, 3)), ((0, 2), (1, 3)), ((0, 3), (1, 2))]
    """
    stack: list[tuple[Pairing, tuple[int, ...]]] = [((), tuple(items))]
    while stack:
        pairs, left = stack.pop()
        if len(left) == 2:
            yield (*pairs, (left[0], left[1]))
        elif not left:
            yield pairs
        else:
            for i in range(len(left) - 1, 0, -1):
                stack.append(((*pairs, (left[0], left[i])), left[1:i] + left[i + 1 :]))


def paired_maps(content: Content, legs: int) -> list[tuple[Map, int]]:
    """Sort the pairings with no vacuum part into maps, and count those that give each map.

    With no legs, the connected pairings are kept, and a map is rooted at the first half-edge.
    """
    valences = [1] * legs + [len(kind) for kind in kinds_of(content)]
    starts = list(accumulate(valences, initial=0))
    cycles = [range(start, stop) for start, stop in pairwise(starts)]
    turned = {h: (*cycle[i:], *cycle[:i]) for cycle in cycles for i, h in enumerate(cycle)}
    roots = tuple(range(legs)) or turned[0]
    counts: Counter[tuple[int, ...]] = Counter()
    examples: dict[tuple[int, ...], Pairing] = {}
    partner = [0] * starts[-1]
    with progress("Wick pairings", None) as advance:
        for done, pairs in enumerate(pairings(range(starts[-1])), 1):
            for a, b in pairs:
                partner[a], partner[b] = b, a
            if shape := _shape(roots, partner, turned):
                counts[shape] += 1
                examples.setdefault(shape, pairs)
            if not done % _REPORT_EVERY:
                advance(_REPORT_EVERY)
    return [(from_cycles(legs, cycles, examples[shape]), n) for shape, n in counts.items()]


def _shape(
    roots: tuple[int, ...], partner: list[int], turned: dict[int, tuple[int, ...]]
) -> tuple[int, ...]:
    """Forget the labels: number the half-edges as a walk from the roots meets them.

    The result is empty if the walk misses some, which then form a vacuum part.
    """
    met = list(roots)
    shape = [len(roots)]
    for h in met:
        if partner[h] in met:
            shape.append(met.index(partner[h]))
        else:
            met += turned[partner[h]]
            shape.append(-len(met))
    return tuple(shape) if len(met) == len(partner) else ()


def assignments(
    graph: Graph, theory: Theory, leg_fields: Sequence[int], free: Container[int] = ()
) -> Iterator[Graph]:
    """Put a line on each edge in every way that the vertices allow. The `free` ones allow any."""
    if not theory.names:
        yield graph
        return

    def fits(v: int, fields: tuple[int, ...]) -> bool:
        so_far = Counter(fields[h] for h in graph.half_edges[v] if h < len(fields))
        kinds = [(leg_fields[v],)] if v < graph.legs and v not in free else theory.kinds
        return v in free or any(len(k) == graph.valence(v) and so_far <= Counter(k) for k in kinds)

    stack: list[tuple[int, ...]] = [()]
    while stack:
        fields = stack.pop()
        if len(fields) < 2 * len(graph.edges):
            longer = (fields + line for line in reversed(theory.lines))
            stack += [f for f in longer if all(fits(v, f) for v in graph.edges[len(fields) // 2])]
        elif theory.allows(found := replace(graph, fields=fields, field_names=theory.names)):
            yield found
