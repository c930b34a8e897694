"""The terms of a subtraction, written as one amplitude."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction

from feyn2stoch.amplitudes.formulas.amplitude import Amplitude
from feyn2stoch.amplitudes.formulas.factors import Slope, added
from feyn2stoch.diagrams.graphs.divergences import Divergence
from feyn2stoch.diagrams.graphs.graph import Graph


def routing_tree(graph: Graph, subgraphs: Sequence[Divergence]) -> frozenset[int]:
    """A spanning tree that spans each subgraph too. It gives every term the same loop momenta."""
    piece, tree = list(range(graph.size)), set()
    for e in [*(e for s in subgraphs for e in s.edges[::-1]), *range(len(graph.edges))[::-1]]:
        first, second = (piece[v] for v in graph.edges[e])
        if first != second:
            tree.add(e)
            piece = [first if p == second else p for p in piece]
    return frozenset(tree)


def with_slopes(
    amplitude: Amplitude, subgraphs: Sequence[Divergence], *, explicit: bool
) -> Amplitude:
    """If they are `explicit`, the factors hold the variables s1, s2, … for them."""
    slopes = (
        Slope(tuple(f"e{e + 1}" for e in subgraph.edges), f"s{i}" if explicit else "")
        for i, subgraph in enumerate(subgraphs, 1)
    )
    return replace(amplitude, slopes=tuple(slopes))


def subtracted(terms: Iterable[tuple[Fraction, Amplitude]]) -> Amplitude:
    """Terms with the same integrals and slopes go into one bracket."""
    alike: dict[object, list[tuple[Amplitude, int]]] = defaultdict(list)
    for sign, term in terms:
        alike[term.integrations, term.slopes].append((term, int(sign)))
    sums = []
    for group in alike.values():
        unit = min((term.coefficient for term, _ in group), key=abs)
        number, factors = added((t.factors, sign * int(t.coefficient / unit)) for t, sign in group)
        if number:
            sums.append(replace(group[0][0], coefficient=unit * number, factors=factors))
    return replace(sums[0], further=tuple(sums[1:])) if sums else NOTHING


NOTHING = Amplitude(Fraction(0))
