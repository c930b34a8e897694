"""The diagrams of an equation from their definition. It knows nothing of the generator.

Take the first field that is still open. Its equation makes it a new vertex, whose fields are open
in turn, or else a leaf of noise. A leaf waits for its mate, or is mated with one that waits. A
vertex of the noise's covariance is two mated leaves, and waits for its second parent.
"""

from collections.abc import Iterator, Sequence

from feyn2stoch.diagrams.graphs.graph import End, Graph
from feyn2stoch.diagrams.graphs.theory import Theory, without

GrownEdges = list[tuple[End, End]]


def grown_and_mated(theory: Theory, legs: Sequence[int], most: int) -> Iterator[Graph]:
    """With at most so many vertices. A graph comes once for each way to grow it."""
    lines, responses, widest = set(theory.lines), theory.responses, max([2, *theory.valences])

    def with_ends(
        fresh: list[End], ends: list[End], waiting: list[End], size: int, edges: GrownEdges
    ) -> Iterator[Graph]:
        ends = ends + [end for end in fresh if end[1] not in responses]
        return grown(ends, waiting + [end for end in fresh if end[1] in responses], size, edges)

    def grown(ends: list[End], waiting: list[End], size: int, edges: GrownEdges) -> Iterator[Graph]:
        room = len(legs) + most - size
        if len(waiting) > len(ends) + room * (widest - 2):
            return
        if not ends:
            if not waiting and _goes_back_in_time(edges, theory):
                pairs = tuple((v, w) for (v, _), (w, _) in edges)
                fields = tuple(field for edge in edges for _, field in edge)
                yield Graph(
                    len(legs), size - len(legs), pairs, fields=fields, field_names=theory.names
                )
            return
        first, *others = ends
        yield from grown(others, [*waiting, first], size, edges)
        for i, mate in enumerate(waiting):
            if (first[1], mate[1]) in lines:
                yield from grown(
                    others, waiting[:i] + waiting[i + 1 :], size, [*edges, (first, mate)]
                )
        for kind in theory.kinds if room else ():
            for hook in responses.intersection(kind):
                if (first[1], hook) in lines:
                    fresh = [(size, field) for field in without(kind, hook)]
                    yield from with_ends(
                        fresh, others, waiting, size + 1, [*edges, (first, (size, hook))]
                    )

    return with_ends(list(enumerate(legs)), [], [], len(legs), [])


def _goes_back_in_time(edges: GrownEdges, theory: Theory) -> bool:
    """Take off the tree edges that no other leads into, until none is left, or only circles."""
    tree = [(v, w) for (v, _), (w, field) in edges if field in theory.responses]
    while tree and (rest := [(v, w) for v, w in tree if any(v == u for _, u in tree)]) != tree:
        tree = rest
    return not tree
