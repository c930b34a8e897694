# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""What a graph has in it, as the filters ask. Cython compiles this file as it is.

Plainly, an edge is a bridge if the graph falls apart without it. To find all at once, route momenta
modulo 2, as Pritchard and Thurimella do (ACM Trans. Algorithms 7, 46, 2011). Grow a tree in each
piece. Each leg, and each edge outside the trees, sends a bit of its own up to the root.
"""

import cython

from feyn2stoch.diagrams.graphs.graph import Graph

DISCONNECTED = 1
BRIDGE = 2
"""An internal edge with no loop momentum."""
TADPOLE = 4
"""A bridge with no leg on one side."""
LEG_INSERTION = 8
"""A bridge with exactly one leg on one side."""
INSERTION = 16
"""Two edges with the same momentum other than 0, of which at most one is a leg. Or a part with no
bridge whose outer edges are two or more, and all have the momentum 0."""
SELF_LOOP = 32
PARALLEL = 64
"""Two edges with the same ends, or a self-loop."""
ODD_CYCLE = 128


def shapes_of(legs: cython.int, size: cython.int, edges: tuple[tuple[int, int], ...]) -> int:
    """The sum of those above that the graph has.

    >>> shapes_of(2, 4, ((0, 2), (2, 3), (2, 3), (3, 1))) == PARALLEL
    True
    """
    e: cython.int
    v: cython.int
    w: cython.int
    around: list[list[int]] = [[] for _ in range(size)]
    for e, (v, w) in enumerate(edges):
        around[v].append(e)
        around[w].append(e)
    found = 0
    hooks, sides = [-1] * size, [0] * size
    flows: list[int] = [0] * len(edges)
    for root in range(size):
        if not sides[root]:
            found |= DISCONNECTED if root else 0
            piece = _grow(root, edges, around, hooks, sides)
            found |= _shapes_of_piece(piece, legs, edges, around, hooks, flows)
    for v, w in edges:
        found |= SELF_LOOP | PARALLEL if v == w else 0
        found |= ODD_CYCLE if sides[v] == sides[w] else 0
    if len({(min(v, w), max(v, w)) for v, w in edges}) < len(edges):
        found |= PARALLEL
    return found


@cython.cfunc
def _grow(
    root: int,
    edges: tuple[tuple[int, int], ...],
    around: list[list[int]],
    hooks: list[int],
    sides: list[int],
) -> list[int]:
    """The vertices of the root's piece, each after its parent.

    Their `sides` are 1 and 2 in turn.
    """
    piece, sides[root] = [root], 1
    for v in piece:
        for e in around[v]:
            w = edges[e][1] if edges[e][0] == v else edges[e][0]
            if not sides[w]:
                hooks[w], sides[w] = e, 3 - sides[v]
                piece.append(w)
    return piece


@cython.cfunc
def _shapes_of_piece(
    piece: list[int],
    legs: cython.int,
    edges: tuple[tuple[int, int], ...],
    around: list[list[int]],
    hooks: list[int],
    flows: list[int],
) -> int:
    """The root is a leg if there is any, and sends no bit of its own."""
    v: cython.int
    one: int = 1
    own_legs = len([v for v in piece if v < legs])
    inner: set[int] = set()
    outer: set[int] = set()
    found = 0
    for v in reversed(piece):
        flow: int = one << v if v < legs else 0
        for e in around[v]:
            if e != hooks[v]:
                if hooks[edges[e][0]] != e and hooks[edges[e][1]] != e and not flows[e]:
                    flows[e] = one << (legs + e)
                    inner.add(flows[e])
                flow ^= flows[e]
        if hooks[v] >= 0:
            flows[hooks[v]] = flow
    for v in piece[1:]:
        flow = flows[hooks[v]]
        if min(edges[hooks[v]]) < legs:
            outer.add(flow)
            continue
        if flow:
            found |= INSERTION if flow in inner else 0
            inner.add(flow)
        if not flow >> legs:
            behind = flow.bit_count()
            found |= BRIDGE if behind else BRIDGE | TADPOLE
            found |= LEG_INSERTION if behind == 1 or own_legs - behind == 1 else 0
    if found & TADPOLE and _has_idle_part(piece, legs, edges, hooks, flows):
        found |= INSERTION
    return found if inner.isdisjoint(outer) else found | INSERTION


@cython.cfunc
def _has_idle_part(
    piece: list[int],
    legs: cython.int,
    edges: tuple[tuple[int, int], ...],
    hooks: list[int],
    flows: list[int],
) -> bool:
    """Whether two or more bridges meet a part, and none of them brings it a momentum."""
    part_of = {piece[0]: piece[0]}
    brought: dict[int, list[int]] = {piece[0]: []}
    for v in piece[1:]:
        flow, parent = flows[hooks[v]], sum(edges[hooks[v]]) - v
        if flow >> legs:  # on a loop
            part_of[v] = part_of[parent]
        else:
            part_of[v], brought[v] = v, [flow]
            brought[part_of[parent]].append(flow)
    return any(len(momenta) > 1 and not any(momenta) for momenta in brought.values())


def pieces_of(
    legs: cython.int, size: cython.int, edges: tuple[tuple[int, int], ...]
) -> tuple[int, bool]:
    """How many connected pieces it has, and whether it is 1PI. Every record asks this."""
    if size > 64 or len(edges) > 64:
        count = len(Graph(legs, size - legs, edges, fields=()).components)
        return count, not shapes_of(legs, size, edges) & (DISCONNECTED | BRIDGE)
    ways = cython.declare(cython.ulonglong[64])  # to each vertex from the first of its piece
    piece = cython.declare(cython.int[64])
    e: cython.int = 0
    v: cython.int
    w: cython.int
    other: cython.int
    pieces: cython.int = size
    bit: cython.ulonglong = 1
    bridges: cython.ulonglong = 0
    for v in range(size):
        ways[v], piece[v] = 0, v
    for v, w in edges:
        cycle: cython.ulonglong = ways[v] ^ ways[w] ^ bit << e
        joined: cython.int = piece[w]
        if piece[v] == joined:
            bridges &= ~cycle
        else:
            pieces -= 1
            bridges |= bit << e if min(v, w) >= legs else 0
            for other in range(size):
                if piece[other] == joined:
                    ways[other] ^= cycle
                    piece[other] = piece[v]
        e += 1  # noqa: SIM113 (as a C number)
    return pieces, pieces == 1 and not bridges
