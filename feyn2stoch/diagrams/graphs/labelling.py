# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
# distutils: extra_compile_args = -O2
"""The least breadth-first labelling of a graph, and its symmetries. Cython compiles this file.

Plainly, it is `min(rows(graph, order) for order in permutations(vertices))`. The fast way is
McKay's individualization and refinement (Congr. Numer. 30, 45, 1981). Vertices are placed one at a
time. The others lie in ordered cells, which each placed vertex splits by how it is joined to them,
and the next vertex comes from the first cell. Each placed vertex gives a row, and the least rows
win. Two labellings with equal rows differ by a symmetry, which then prunes the search.

The canonical row is −(valence), and then for each bundle of edges the position of its far end,
−(edges) and −(that end's valence). Nickel's row is −1 for each leg, and a position for each edge.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import cython

from feyn2stoch.runtime import limits
from feyn2stoch.runtime.buffers import zeros
from feyn2stoch.runtime.errors import InputError

Permutation = tuple[int, ...]
Rows = tuple[tuple[int, ...], ...]
Edges = tuple[tuple[int, int], ...]

_STEPS = 3_000_000  # a step on a larger graph costs more
_LONGEST_NAME = cython.declare(cython.int, 12)  # of a position in a Nickel index, such as (1000)
_NAMES = cython.declare(bytes, b"e0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ")  # of a leg, and positions
_KEPT_SIZE = 64  # vertices, up to which the tables are kept for the next graph


class Labelling(NamedTuple):
    """`placed[i]` is the vertex at position i. `generators` span `symmetries` permutations."""

    placed: Permutation
    rows: Rows
    generators: tuple[Permutation, ...]
    symmetries: int


def canonical_labelling(legs: int, size: int, edges: Edges, unlabeled_legs: bool) -> Labelling:
    """Unlabeled legs are merged into vertex 0, and the other legs are left with no edge."""
    search: _LabelSearch = _search_for(size, len(edges))
    search.read(legs, edges, unlabeled_legs, False)
    search.run()
    placed, generators = search.best_placing(), tuple(search.generators)
    return Labelling(placed, search.rows(), generators, _group_order(placed, generators))


def nickel_of(legs: cython.int, order: cython.int, edges: Edges) -> str:
    """The Nickel index, as `notation/graphs/nickel.py` describes it."""
    search: _LabelSearch = _search_for(order, len(edges))
    between_legs: cython.int = search.read(legs, edges, False, True)
    search.run()
    return search.written() + "e=e|" * between_legs if between_legs else search.written()


@cython.cfunc
def _search_for(size: int, edges: int) -> _LabelSearch:
    """Compiled, no other thread can come between the steps of one search."""
    if cython.compiled and size <= _KEPT_SIZE:
        return _kept_search(size, edges)
    return _LabelSearch(size, edges)


@lru_cache(maxsize=64)
def _kept_search(size: int, edges: int) -> _LabelSearch:
    return _LabelSearch(size, edges)


@cython.final
@cython.cclass
class _LabelSearch:
    generators: list[Permutation]
    _size: cython.int
    _nickel: cython.bint
    _most_legs: cython.int
    # The graph. Tables by [vertex, slot] list each neighbour once.
    _colour: cython.int[::1]
    _legs_at: cython.int[::1]
    _degree: cython.int[::1]
    _neighbour: cython.int[::1]
    _parallel: cython.int[::1]
    # The search. Tables by [position, …] hold the state before that position is filled.
    _cells: cython.int[::1]  # where each vertex's cell starts
    _tied: cython.int[::1]  # the vertices with the least row
    _tied_count: cython.int[::1]
    _tried_count: cython.int[::1]
    _placed: cython.int[::1]
    _best: cython.int[::1]
    _best_rows: cython.int[::1]
    _row_start: cython.int[::1]
    _known_rows: cython.int
    # One vertex: its sorted slots, where each one's cell starts, and its row.
    _sorted_for: cython.int  # the position and the vertex, until a cell changes
    _sorted: cython.int
    _slots: cython.int[::1]
    _starts: cython.int[::1]
    _row: cython.int[::1]
    _ends: cython.int[::1]
    _letters: bytearray

    def __init__(self, size: cython.int, edges: cython.int) -> None:
        self._size = size
        self._colour, self._legs_at, self._degree = zeros(size), zeros(size), zeros(size)
        self._neighbour, self._parallel = zeros(size * size), zeros(size * size)
        self._cells, self._tied = zeros(size * (size + 1)), zeros(size * size)
        self._tied_count, self._tried_count = zeros(size), zeros(size)
        self._placed, self._best, self._row_start = zeros(size), zeros(size), zeros(size + 1)
        self._best_rows, self._row = zeros(size + 3 * edges), zeros(1 + 3 * edges)
        self._slots, self._starts, self._ends = zeros(size), zeros(size), zeros(size + 1)
        self._letters = bytearray(size + _LONGEST_NAME * edges)

    @cython.cfunc
    def read(
        self, legs: cython.int, edges: Edges, unlabeled: cython.bint, nickel: cython.bint
    ) -> cython.int:
        """Give the number of edges that Nickel's rows leave out, which join two legs."""
        v: cython.int
        w: cython.int
        between_legs: cython.int = 0
        self._nickel, self.generators, self._known_rows = nickel, [], 0
        self._sorted_for = -1
        for v in range(self._size):
            self._colour[v] = self._legs_at[v] = self._degree[v] = 0
            self._cells[v] = 0 if nickel else min(v, legs)
        for v, w in edges:
            if not nickel:
                self._colour[v] += 1
                self._colour[w] += 1
                self._add_edge(
                    0 if unlabeled and v < legs else v, 0 if unlabeled and w < legs else w
                )
            elif min(v, w) >= legs:
                self._add_edge(v - legs, w - legs)
            elif max(v, w) >= legs:
                self._legs_at[max(v, w) - legs] += 1
            else:
                between_legs += 1
        self._most_legs = 0
        for v in range(self._size):
            self._most_legs = max(self._most_legs, self._legs_at[v])
        return between_legs

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add_edge(self, v: cython.int, w: cython.int) -> cython.void:
        self._join(v, w)
        if v != w:
            self._join(w, v)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _join(self, v: cython.int, w: cython.int) -> cython.void:
        slot: cython.int = v * self._size
        end: cython.int = slot + self._degree[v]
        while slot < end and self._neighbour[slot] != w:
            slot += 1
        if slot == end:
            self._neighbour[slot], self._parallel[slot] = w, 0
            self._degree[v] += 1
        self._parallel[slot] += 1

    @cython.cfunc
    def run(self) -> cython.void:
        size: cython.int = self._size
        at: cython.int = 0
        open_choices: cython.int
        improved: cython.bint = False
        _: cython.int
        steps: cython.int = _STEPS // (10 + size // 4) + 10 * size
        for _ in range(steps if size else 0):
            if at < size:
                improved |= self._find_ties(at)
                open_choices = at + 1
            elif improved:
                for at in range(size):
                    self._best[at] = self._placed[at]
                improved, open_choices = False, size
            else:
                open_choices = self._note_symmetry() + 1
            at = self._next_choice(open_choices)
            if at < 0:
                return
            self._split(at)
            at += 1
        if size:
            raise InputError("the graph has too many parts that look alike to find its symmetries.")

    @cython.cfunc
    @cython.exceptval(check=False)
    def _find_ties(self, at: cython.int) -> cython.bint:
        """List the vertices whose row is as good as the best. Tell whether one was better."""
        start: cython.int = self._row_start[at]
        improved: cython.bint = False
        v: cython.int
        i: cython.int
        self._tied_count[at] = self._tried_count[at] = 0
        for v in range(self._size):
            if self._cells[at * self._size + v] == at and not self._has_too_few_legs(v, at):
                length: cython.int = self._write_row(v, at)
                excess: cython.int = self._compare(at, length) if at < self._known_rows else -1
                if excess < 0:
                    for i in range(length):
                        self._best_rows[start + i] = self._row[i]
                    self._row_start[at + 1], self._known_rows = start + length, at + 1
                    improved, self._tied_count[at] = True, 0
                if excess <= 0:
                    self._tied[at * self._size + self._tied_count[at]] = v
                    self._tied_count[at] += 1
        return improved

    @cython.cfunc
    @cython.exceptval(check=False)
    def _has_too_few_legs(self, v: cython.int, at: cython.int) -> cython.bint:
        """Nickel's first row starts with as many legs as a vertex has, unless it is shorter."""
        return (
            self._nickel and at == 0 and self._legs_at[v] < self._most_legs and self._degree[v] > 0
        )

    @cython.cfunc
    @cython.exceptval(check=False)
    def _compare(self, at: cython.int, length: cython.int) -> cython.int:
        """The row against the best one, as words in a dictionary."""
        start: cython.int = self._row_start[at]
        best_length: cython.int = self._row_start[at + 1] - start
        i: cython.int
        for i in range(min(length, best_length)):
            if self._row[i] != self._best_rows[start + i]:
                return self._row[i] - self._best_rows[start + i]
        return length - best_length

    @cython.cfunc
    @cython.exceptval(check=False)
    def _sort_slots(self, v: cython.int, at: cython.int) -> cython.int:
        """Sort v's unplaced neighbours by cell, then by falling edges and colour. Count them."""
        if self._sorted_for == at * self._size + v:
            return self._sorted
        count: cython.int = 0
        slot: cython.int
        for slot in range(v * self._size, v * self._size + self._degree[v]):
            w: cython.int = self._neighbour[slot]
            start: cython.int = self._cells[at * self._size + w]
            if start >= at:
                start = at if w == v else max(start, at + 1)
                i: cython.int = count
                while i and self._precedence(i - 1, start, slot) > 0:
                    self._slots[i], self._starts[i] = self._slots[i - 1], self._starts[i - 1]
                    i -= 1
                self._slots[i], self._starts[i] = slot, start
                count += 1
        self._sorted_for, self._sorted = at * self._size + v, count
        return count

    @cython.cfunc
    @cython.exceptval(check=False)
    def _precedence(self, i: cython.int, start: cython.int, slot: cython.int) -> cython.int:
        """Positive if the slot goes before the sorted one at i, and 0 if they are alike."""
        other: cython.int = self._slots[i]
        if start != self._starts[i]:
            return self._starts[i] - start
        if self._parallel[slot] != self._parallel[other]:
            return self._parallel[slot] - self._parallel[other]
        return self._colour[self._neighbour[slot]] - self._colour[self._neighbour[other]]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _write_row(self, v: cython.int, at: cython.int) -> cython.int:
        length: cython.int = self._legs_at[v] if self._nickel else 1
        position: cython.int = -1
        i: cython.int
        _: cython.int
        for i in range(length):
            self._row[i] = -1 if self._nickel else -self._colour[v]
        for i in range(self._sort_slots(v, at)):
            slot: cython.int = self._slots[i]
            position = max(self._starts[i], position + 1)
            if self._nickel:
                for _ in range(self._parallel[slot]):
                    self._row[length] = position
                    length += 1
            else:
                self._row[length], self._row[length + 1] = position, -self._parallel[slot]
                self._row[length + 2] = -self._colour[self._neighbour[slot]]
                length += 3
        return length

    @cython.cfunc
    @cython.exceptval(check=False)
    def _split(self, at: cython.int) -> cython.void:
        """Place a vertex, and move its neighbours to the front of their cells."""
        size: cython.int = self._size
        count: cython.int = self._sort_slots(self._placed[at], at)
        after: cython.int = (at + 1) * size
        first_alike: cython.int = 0
        position: cython.int = -1
        i: cython.int
        for i in range(size + 1):
            self._ends[i] = i
        for i in range(count):
            self._ends[self._starts[i]] += 1
        self._ends[at] = self._ends[at + 1]
        for i in range(size):
            self._cells[after + i] = self._ends[self._cells[after - size + i]]
        for i in range(count):
            position = max(self._starts[i], position + 1)
            if i == 0 or self._precedence(i - 1, self._starts[i], self._slots[i]):
                first_alike = position
            self._cells[after + self._neighbour[self._slots[i]]] = first_alike
        self._cells[after + self._placed[at]], self._sorted_for = at, -1

    @cython.cfunc
    def _note_symmetry(self) -> cython.int:
        """Give the first position where this labelling parts from the best."""
        images, fork = [0] * self._size, -1
        i: cython.int
        for i in range(self._size - 1, -1, -1):
            images[self._best[i]] = self._placed[i]
            if self._best[i] != self._placed[i]:
                fork = i
        self.generators.append(tuple(images))
        return fork

    @cython.cfunc
    def _next_choice(self, open_choices: cython.int) -> cython.int:
        """Back up to the last position with a vertex that no symmetry takes to a tried one."""
        at: cython.int
        for at in range(open_choices - 1, -1, -1):
            first: cython.int = at * self._size
            tried: cython.int = self._tried_count[at]
            if 0 < tried < self._tied_count[at] and self.generators:
                covered = self._images_of_the_tried(at)
                while tried < self._tied_count[at] and self._tied[first + tried] in covered:
                    tried += 1
            if tried < self._tied_count[at]:
                self._placed[at], self._tried_count[at] = self._tied[first + tried], tried + 1
                return at
        return -1

    @cython.cfunc
    def _images_of_the_tried(self, at: cython.int) -> set[int]:
        fixing = self.generators
        i: cython.int
        for i in range(at):
            v = self._placed[i]
            fixing = [g for g in fixing if g[v] == v]
        return orbit(
            [self._tied[at * self._size + i] for i in range(self._tried_count[at])], fixing
        )

    @cython.cfunc
    def best_placing(self) -> Permutation:
        return tuple([self._best[i] for i in range(self._size)])

    @cython.cfunc
    def rows(self) -> Rows:
        rows = []
        at: cython.int
        for at in range(self._size):
            places = range(self._row_start[at], self._row_start[at + 1])
            rows.append(tuple([self._best_rows[i] for i in places]))
        return tuple(rows)

    @cython.cfunc
    def written(self) -> str:
        """Nickel's rows, each with its bar."""
        length: cython.int = 0
        at: cython.int
        i: cython.int
        for at in range(self._size):
            for i in range(self._row_start[at], self._row_start[at + 1]):
                if self._best_rows[i] + 1 < len(_NAMES):
                    self._letters[length] = _NAMES[self._best_rows[i] + 1]
                    length += 1
                else:
                    name = f"({self._best_rows[i]})".encode()
                    self._letters[length : length + len(name)] = name
                    length += len(name)
            self._letters[length] = ord("|")
            length += 1
        return self._letters[:length].decode("ascii")


def group_of(labelling: Labelling) -> list[Permutation]:
    """All the symmetries, from the one that moves nothing."""
    limits.check_limit(
        "the number of the graph's symmetries", labelling.symmetries, limits.SYMMETRIES
    )
    group: list[Permutation] = [tuple(range(len(labelling.placed)))]
    seen = set(group)
    for element in group:
        if len(group) < labelling.symmetries:
            fresh = {tuple([g[v] for v in element]) for g in labelling.generators} - seen
            seen |= fresh
            group += sorted(fresh)
    return group


def orbit(vertices: Iterable[int], generators: Sequence[Permutation]) -> set[int]:
    found = set(vertices)
    queue = list(found)
    for v in queue:
        for g in generators:
            if g[v] not in found:
                found.add(g[v])
                queue.append(g[v])
    return found


def _group_order(base: Sequence[int], generators: Sequence[Permutation]) -> int:
    """Multiply the orbit sizes down the chain of stabilizers."""
    order: int = 1
    for v in base:
        if not generators:
            break
        order *= len(orbit([v], generators))
        generators = [g for g in generators if g[v] == v]
    return order
