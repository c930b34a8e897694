# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
# distutils: extra_compile_args = -O2
"""The maps over a graph, their faces and their trees. Cython compiles this file as it is.

This is orderly generation of rooted maps, after Walsh (SIAM J. Alg. Disc. Meth. 4, 161, 1983).
A *slot* is a place in a vertex's cyclic order, counted from the half-edge that first reached it.
The first open slot is paired with an open slot of a neighbour, or with a fresh neighbour. Of the
fresh neighbours that a symmetry exchanges, only the first is tried. So each map comes once.
"""

from typing import Any

import cython

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.runtime.buffers import zeros

Sigma = tuple[tuple[int, ...], ...]


@cython.final
@cython.cclass
class MapSearch:
    _legs: cython.int
    _size: cython.int
    _edges: cython.int
    _first_slot: cython.int[::1]  # by vertex
    _vertex: cython.int[::1]  # by slot
    _half: cython.int[::1]  # by slot: its half-edge, or −1 while it is open
    _target: cython.int[::1]  # by slot: the half-edges of its vertex, sorted by far end
    _far: cython.int[::1]  # by half-edge: the vertex at its other end
    _sort: cython.int[::1]  # by half-edge: the same for those at a vertex that are alike
    _used: cython.int[::1]  # by edge
    _images: cython.int[::1]  # [symmetry, vertex]
    _broken: cython.int[::1]  # by symmetry: the reached vertices that it moves
    _symmetries: cython.int
    # The slots in the order reached, and for each pairing its place there and its choice.
    _queue: cython.int[::1]
    _queued: cython.int
    _place: cython.int[::1]
    _choice: cython.int[::1]
    _partner: cython.int[::1]
    _depth: cython.int
    _next_half: cython.int[::1]

    def __init__(self, graph: Graph, symmetries: tuple[tuple[int, ...], ...]) -> None:
        halves = 2 * len(graph.edges)
        self._legs, self._size, self._edges = graph.legs, graph.size, len(graph.edges)
        self._first_slot, self._used = zeros(graph.size + 1), zeros(halves)
        self._vertex, self._half, self._target = zeros(halves), zeros(halves), zeros(halves)
        self._far, self._queue, self._next_half = zeros(halves), zeros(halves), zeros(halves)
        self._place, self._choice, self._partner = zeros(halves), zeros(halves), zeros(halves)
        self._images, self._broken = zeros(len(symmetries) * graph.size), zeros(len(symmetries))
        self._symmetries = len(symmetries)
        for i, image in enumerate([w for g in symmetries for w in g]):
            self._images[i] = image
        slot, fields = 0, graph.fields or [0] * halves
        sorts: dict[tuple[int, int, int], int] = {}
        self._sort = zeros(halves)
        for v, at in enumerate(graph.half_edges):
            for far, a, b, h in sorted(
                [(graph.vertex_of(h ^ 1), fields[h], fields[h ^ 1], h) for h in at]
            ):
                self._sort[h] = sorts.setdefault((far, a, b), len(sorts))
                self._vertex[slot], self._half[slot] = v, -1
                self._target[slot], self._far[h] = h, far
                slot += 1
            self._first_slot[v + 1] = slot
        for leg in range(graph.legs):
            self._queue[leg] = leg
        self._queued, self._depth = graph.legs, 0

    @cython.ccall
    def advance(self) -> cython.bint:
        """Go on to the next map, unless there is none."""
        forward: cython.bint = self._depth == 0
        while self._depth >= 0:
            if forward:
                if self._depth == self._edges:
                    return True
                place: cython.int = self._place[self._depth - 1] if self._depth else 0
                while self._half[self._queue[place]] >= 0:
                    place += 1
                self._place[self._depth] = place
                forward = self._pair(self._first_slot[self._vertex[self._queue[place]]], -1)
            else:
                self._depth -= 1
                if self._depth >= 0:
                    self._unpair()
                    forward = self._pair(self._choice[self._depth], self._partner[self._depth])
        return False

    @cython.cfunc
    @cython.exceptval(check=False)
    def _pair(self, start: cython.int, after: cython.int) -> cython.bint:
        """Take the first choice from `start` on, there with a partner beyond the slot `after`."""
        slot: cython.int = self._queue[self._place[self._depth]]
        done: cython.int = -1  # the last sort of half-edge that was tried
        choice: cython.int
        partner: cython.int
        for choice in range(start, self._first_slot[self._vertex[slot] + 1]):
            h: cython.int = self._target[choice]
            w: cython.int = self._far[h]
            if self._used[h >> 1] or self._sort[h] == done:
                continue
            done = self._sort[h]
            first: cython.int = self._first_slot[w]
            end: cython.int = self._first_slot[w + 1]
            if w >= self._legs and self._half[first] < 0:
                end = first + self._is_first_of_its_kind(w)
            for partner in range(max(first, after + 1) if choice == start else first, end):
                if self._half[partner] < 0 and partner != slot:
                    self._half[slot], self._half[partner], self._used[h >> 1] = h, h ^ 1, 1
                    self._choice[self._depth], self._partner[self._depth] = choice, partner
                    self._depth += 1
                    if w >= self._legs and partner == first:
                        self._reach(w, 1)
                    return True
        return False

    @cython.cfunc
    @cython.exceptval(check=False)
    def _unpair(self) -> cython.void:
        partner: cython.int = self._partner[self._depth]
        w: cython.int = self._vertex[partner]
        self._used[self._half[partner] >> 1] = 0
        self._half[partner] = self._half[self._queue[self._place[self._depth]]] = -1
        if w >= self._legs and partner == self._first_slot[w]:
            self._reach(w, -1)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _reach(self, w: cython.int, sign: cython.int) -> cython.void:
        """Queue the slots of a fresh vertex, or with the sign −1 take that back."""
        slot: cython.int
        g: cython.int
        for slot in range(self._first_slot[w] + 1, self._first_slot[w + 1]):
            self._queue[self._queued] = slot
            self._queued += sign
        for g in range(1, self._symmetries):
            self._broken[g] += sign * (self._images[g * self._size + w] != w)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _is_first_of_its_kind(self, w: cython.int) -> cython.bint:
        g: cython.int
        for g in range(1, self._symmetries):
            if not self._broken[g] and self._images[g * self._size + w] < w:
                return False
        return True

    def sigma(self) -> Sigma:
        cycles = []
        v: cython.int
        slot: cython.int
        for v in range(self._size):
            cycle = [
                self._half[slot] for slot in range(self._first_slot[v], self._first_slot[v + 1])
            ]
            cycles.append(tuple(cycle))
        return tuple(cycles)

    @cython.ccall
    def faces(self) -> cython.int:
        slot: cython.int
        for slot in range(2 * self._edges):
            following: cython.int = slot + 1
            if following == self._first_slot[self._vertex[slot] + 1]:
                following = self._first_slot[self._vertex[slot]]
            self._next_half[self._half[slot] ^ 1] = self._half[following]
        faces: cython.int = 0
        h: cython.int
        for slot in range(2 * self._edges):
            h = slot
            faces += self._next_half[h] >= 0
            while self._next_half[h] >= 0:
                following = self._next_half[h]
                self._next_half[h], h = -1, following
        return faces

    def lines(self, most: cython.int, faces: cython.int, before: bytes, after: bytes) -> bytes:
        """Write σ for the next maps, each between two texts.

        With `faces` from 0, only such maps.
        """
        digits: cython.int = len(str(2 * self._edges))
        longest: cython.int = 2 * self._edges * (digits + 1) + self._size + 2
        ending: cython.p_uchar = after
        opening: cython.p_uchar = before
        start: cython.int = len(before)
        length: cython.int = len(after)
        store: Any = bytearray(most * (start + longest + length))
        text: cython.p_uchar = store
        at: cython.int = 0
        i: cython.int
        while most and self.advance():
            if faces < 0 or self.faces() == faces:
                for i in range(start):
                    text[at + i] = opening[i]
                at = self._write_sigma(text, at + start)
                for i in range(length):
                    text[at + i] = ending[i]
                at += length
                most -= 1
        return bytes(memoryview(store)[:at])

    @cython.cfunc
    @cython.exceptval(check=False)
    def _write_sigma(self, text: cython.p_uchar, at: cython.int) -> cython.int:
        v: cython.int
        slot: cython.int
        unit: cython.int
        for v in range(self._size):
            opening: cython.int = at
            for slot in range(self._first_slot[v], self._first_slot[v + 1]):
                h: cython.int = self._half[slot]
                text[at] = ord(" ")
                if h >= 100:
                    unit = 10000
                    while unit >= 100:
                        text[at + 1] = ord("0") + h // unit % 10
                        at += h >= unit
                        unit //= 10
                text[at + 1] = ord("0") + h // 10 % 10
                at += h >= 10
                text[at + 1] = ord("0") + h % 10
                at += 2
            text[opening], text[at] = ord("("), ord(")")
            at += 1
        return at


def count_faces(sigma: Sigma) -> int:
    """The cycles of σα."""
    following = _successors(sigma)
    faces: cython.int = 0
    h: cython.int
    for h in range(len(following)):
        faces += following[h ^ 1] is not None
        step = h
        while following[step ^ 1] is not None:
            following[step ^ 1], step = None, following[step ^ 1]
    return faces


def keep_to_the_right(graph: Graph, sigma: Sigma) -> tuple[tuple[int, int], ...]:
    """Walk around the tree as it grows, and take each edge that leads to a fresh vertex."""
    following, edges = _successors(sigma), graph.edges
    reached, picked = [False] * len(sigma), []
    taken = [False] * len(edges)
    h: cython.int
    root: cython.int
    w: cython.int
    for leg in range(graph.legs):
        h = root = sigma[leg][0]
        is_fresh, reached[leg] = not reached[leg], True
        while is_fresh:
            w = edges[h >> 1][1 - (h & 1)]
            if not reached[w]:
                reached[w] = taken[h >> 1] = True
                picked.append((h, h ^ 1))
            h = following[h ^ 1] if taken[h >> 1] else following[h]
            is_fresh = h != root
    return tuple(picked)


@cython.cfunc
def _successors(sigma: Sigma) -> list[Any]:
    following: list[Any] = [None] * sum([len(cycle) for cycle in sigma])
    for cycle in sigma:
        before = cycle[len(cycle) - 1]
        for h in cycle:
            following[before], before = h, h
    return following
