# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Give fields to the edges of a finished shape, as FeynGraph does. Cython compiles this file.

Plainly, it is `assignments` in `maps/wick.py`, of which only the least of each orbit under the
shape's symmetries is kept. Here the edges take their lines one after another. Each vertex has a
*state*, which is its valence and the fields that it has so far, and a table says at once whether
some kind of vertex allows one more. Parallel edges take their lines in rising order.
"""

from array import array
from functools import lru_cache
from math import gcd
from typing import Any

import cython

from feyn2stoch.diagrams.generator.family import Family
from feyn2stoch.diagrams.graphs.content import rotations
from feyn2stoch.diagrams.graphs.labelling import canonical_labelling, group_of
from feyn2stoch.diagrams.graphs.theory import Theory, without
from feyn2stoch.runtime.buffers import zeros

_LEG = -1  # in place of a valence


@lru_cache(maxsize=8)
def _states(theory: Theory) -> tuple[dict[tuple[int, tuple[int, ...]], int], Any]:
    """Number the states. Entry [state, field] of the table is the next state, or −1.

    A leg's state is the field that it still lacks.
    """
    fields = len(theory.conjugates)
    states = [(len(kind), kind) for kind in theory.kinds] + [(_LEG, ())]
    states += [(_LEG, (field,)) for field in range(fields)]
    number = {state: i for i, state in enumerate(states)}
    steps = {}
    for valence, held in states:
        for field in set(held):
            if (fewer := (valence, without(held, field))) not in number:
                number[fewer] = len(states)
                states.append(fewer)
            before, after = number[fewer], number[valence, held]
            if valence == _LEG:
                before, after = after, before
            steps[before * fields + field] = after
    return number, array("i", [steps.get(i, -1) for i in range(len(states) * fields)])


@cython.final
@cython.cclass
class Assignment:
    """`start` it on each shape of a family, and `advance` it to each of that shape's graphs."""

    _family: Any
    _legs: cython.int
    _size: cython.int
    _edge_count: cython.int
    # The theory.
    _fields: cython.int
    _lines: cython.int
    _number: dict[tuple[int, tuple[int, ...]], int]
    _step: cython.int[::1]
    _line_ends: cython.int[::1]  # the two fields of each line
    _turned: cython.int[::1]  # each line the other way round
    _is_external: cython.int[::1]  # by line
    _only_line: cython.int[::1]  # from a field, or −1 if it has several
    # The shape.
    _edges: tuple[tuple[int, int], ...]
    _ends: cython.int[::1]
    _valence: cython.int[::1]
    _bundle: cython.int[::1]  # by edge: the first edge that is parallel to it
    _edge_at: cython.int[::1]  # [vertex, vertex]: the first edge between them
    _shape_symmetry: object
    _moves: cython.int  # its symmetries but the first, or −1 until they are needed
    _source: cython.int[::1]  # [move, edge]: the half-edge that comes to its first end
    # The search.
    _state: cython.int[::1]
    _before: cython.int[::1]  # by half-edge: its vertex's state before it had a field
    _line: cython.int[::1]
    _open: cython.int[::1]  # the edges that have a choice
    _open_count: cython.int
    _depth: cython.int
    _image: cython.int[::1]
    _kept_by: cython.int
    # The text.
    _names: list[bytes]
    _labels: list[bytes]
    _weights: dict[int, bytes]

    def __init__(self, family: Family) -> None:
        theory, edges, size = family.theory, family.edges, family.legs + family.order
        assert theory is not None
        lines = sorted(theory.lines)
        self._family, self._legs, self._size, self._edge_count = family, family.legs, size, edges
        self._fields, self._lines = len(theory.conjugates), len(lines)
        self._number, self._step = _states(theory)
        self._line_ends = array("i", [field for line in lines for field in line])
        self._turned = array("i", [lines.index((b, a)) for a, b in lines])
        self._is_external = array("i", [a in theory.external for a, _ in lines])
        starts = [a for a, _ in lines]
        self._only_line = array(
            "i", [starts.index(a) if starts.count(a) == 1 else -1 for a in range(self._fields)]
        )
        self._ends, self._before = zeros(2 * edges), zeros(2 * edges)
        self._bundle, self._line, self._open = zeros(edges), zeros(edges), zeros(edges)
        self._image, self._edge_at = zeros(edges), zeros(size * size)
        self._valence, self._state, self._source = zeros(size), zeros(size), zeros(edges)
        self._names = [name.encode() for name in family.names]
        self._labels = [line_label(theory.names[a], theory.names[b]).encode() for a, b in lines]
        self._weights, self._open_count, self._depth = {}, 0, -1

    @cython.ccall
    def start(
        self, edges: tuple[tuple[int, int], ...], symmetry: object, leg_fields: tuple[int, ...]
    ) -> cython.void:
        """`symmetry` is the shape's symmetry factor, or 0 if that is not known."""
        e: cython.int = 0
        v: cython.int
        w: cython.int
        self._edges, self._shape_symmetry, self._moves = edges, symmetry, -1
        for v in range(self._size):
            self._valence[v] = 0
        for e in range(self._edge_count):
            v, w = edges[e]
            self._ends[2 * e], self._ends[2 * e + 1] = v, w
            self._valence[v] += 1
            self._valence[w] += 1
            is_parallel: cython.bint = (
                e > 0 and v == self._ends[2 * e - 2] and w == self._ends[2 * e - 1]
            )
            self._bundle[e] = self._bundle[e - 1] if is_parallel else e
            self._edge_at[v * self._size + w] = self._edge_at[w * self._size + v] = self._bundle[e]
        for v in range(self._legs):
            self._state[v] = self._number[_LEG, (leg_fields[v],)]
        for v in range(self._legs, self._size):
            if v > self._legs and self._valence[v] == self._valence[v - 1]:
                self._state[v] = self._state[v - 1]
            else:
                self._state[v] = self._number.get((self._valence[v], ()), -1)
            if self._state[v] < 0:
                self._depth = -1
                return
        self._depth = 0 if self._settle_legs(leg_fields) else -1
        self._line[self._open[0]] -= self._open_count > 0

    @cython.cfunc
    def _settle_legs(self, leg_fields: tuple[int, ...]) -> cython.bint:
        """A leg whose field has one line takes it now, which spares many dead ends."""
        e: cython.int
        line: cython.int
        self._open_count = 0
        for e in range(self._edge_count):
            v: cython.int = self._ends[2 * e]
            leg: cython.int = min(v, self._ends[2 * e + 1])
            line = self._only_line[leg_fields[leg]] if leg < self._legs else -1
            if line < 0:
                self._open[self._open_count], self._line[e] = e, 0
                self._open_count += 1
            elif not self._takes(e, line if leg == v else self._turned[line]):
                return False
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def _takes(self, e: cython.int, line: cython.int) -> cython.bint:
        """Put the line on the edge, if both its vertices allow that."""
        v: cython.int = self._ends[2 * e]
        w: cython.int = self._ends[2 * e + 1]
        first: cython.int = self._step[self._state[v] * self._fields + self._line_ends[2 * line]]
        if first < 0 or (v == w and self._turned[line] < line):
            return False
        second: cython.int = first if v == w else self._state[w]
        second = self._step[second * self._fields + self._line_ends[2 * line + 1]]
        if second < 0 or (self._is_external[line] and min(v, w) >= self._legs):
            return False
        self._before[2 * e], self._before[2 * e + 1] = self._state[v], self._state[w]
        self._state[v] = first
        self._state[w], self._line[e] = second, line
        return True

    @cython.ccall
    def advance(self) -> cython.bint:
        """Go on to the next graph, unless there is none."""
        e: cython.int
        line: cython.int
        if self._open_count == 0 and self._depth == 0:
            self._depth = -1
            return self._is_least()
        while self._depth >= 0:
            e = self._open[self._depth]
            first: cython.int = self._line[e] + 1
            if first:  # take back the line that it has
                self._state[self._ends[2 * e]] = self._before[2 * e]
                self._state[self._ends[2 * e + 1]] = self._before[2 * e + 1]
            elif self._bundle[e] < e:
                first = self._line[e - 1]
            for line in range(first, self._lines):
                if self._takes(e, line):
                    break
            else:
                self._depth -= 1
                continue
            if self._depth + 1 < self._open_count:
                self._depth += 1
                self._line[self._open[self._depth]] = -1
            elif self._is_least():
                return True
        return False

    def count(self, most: cython.int) -> int:
        found: cython.int = 0
        while found < most and self.advance():
            found += 1
        return found

    @cython.cfunc
    def _find_moves(self) -> cython.void:
        e: cython.int
        move: cython.int
        self._moves = 0
        if self._shape_symmetry == self._of_bundles(False):
            return
        group = group_of(canonical_labelling(self._legs, self._size, self._edges, False))
        self._moves = len(group) - 1
        if len(self._source) < self._moves * self._edge_count:
            self._source = zeros(self._moves * self._edge_count)
        for move in range(self._moves):
            g: tuple[int, ...] = group[move + 1]
            for e in range(self._edge_count):
                v: cython.int = g[self._ends[2 * e]]
                w: cython.int = g[self._ends[2 * e + 1]]
                source: cython.int = self._edge_at[v * self._size + w] + e - self._bundle[e]
                self._source[move * self._edge_count + e] = 2 * source + (
                    self._ends[2 * source] != v
                )

    @cython.cfunc
    def _is_least(self) -> cython.bint:
        """Whether no symmetry of the shape gives lesser lines. Count those that give the same."""
        move: cython.int
        e: cython.int
        i: cython.int
        if self._moves < 0:
            self._find_moves()
        self._kept_by = 1
        for move in range(self._moves):
            for e in range(self._edge_count):
                half: cython.int = self._source[move * self._edge_count + e]
                line: cython.int = self._line[half >> 1]
                line = self._turned[line] if half & 1 else line
                i = e
                while i > self._bundle[e] and self._image[i - 1] > line:
                    self._image[i] = self._image[i - 1]
                    i -= 1
                self._image[i] = line
            e = 0
            while e < self._edge_count and self._image[e] == self._line[e]:
                e += 1
            if e == self._edge_count:
                self._kept_by += 1
            elif self._image[e] < self._line[e]:
                return False
        return True

    @cython.cfunc
    def _of_bundles(self, with_fields: cython.bint) -> object:
        """k edges that are alike give k!, and each self-loop that can be turned round gives 2."""
        product: Any = 1
        alike: cython.int = 0
        e: cython.int
        for e in range(self._edge_count):
            line: cython.int = self._line[e]
            follows: cython.bint = self._bundle[e] < e and (
                not with_fields or self._line[e - 1] == line
            )
            alike = alike + 1 if follows else 1
            if alike > 1:
                product *= alike
            if self._ends[2 * e] == self._ends[2 * e + 1] and (
                not with_fields or self._turned[line] == line
            ):
                product *= 2
        return product

    @cython.ccall
    def symmetry(self) -> Any:
        product: Any = self._of_bundles(True)
        return product * self._kept_by

    def fields(self) -> tuple[int, ...]:
        h: cython.int  # noqa: F842
        return tuple(
            [self._line_ends[2 * self._line[h >> 1] + (h & 1)] for h in range(2 * self._edge_count)]
        )

    def batch(
        self, shapes: Any, most: cython.int, write: cython.bint
    ) -> tuple[int, int, int, bytes]:
        """As `Search.batch`, with the graphs of the search `shapes`."""
        family = self._family
        below = 1 if family.legs else 2 * family.edges
        above, leg_fields = rotations(family.content) * below, family.leg_fields
        longest = (
            2 * max(map(len, self._names)) + max(map(len, self._labels)) + len(" -:^99 source:")
        )
        room = self._edge_count * (longest + 8) + above.bit_length() + 32
        store: Any = bytearray(most * room if write else 1)
        text: cython.p_uchar = store
        counts: dict[int, int] = {}
        found: cython.int = 0
        at: cython.int = 0
        while found < most:
            if self.advance():
                symmetry = self.symmetry()
                counts[symmetry] = counts.get(symmetry, 0) + 1
                found += 1
                if write:
                    weight = self._weights.get(symmetry) or self._weight(symmetry, above, below)
                    at = self._write_edges(text, _put(text, at, weight))
            elif shapes.advance():
                self.start(shapes.edges(), shapes.symmetry(), leg_fields)
            else:
                break
        total = sum([above // symmetry * count for symmetry, count in counts.items()])
        return found, total, below, bytes(memoryview(store)[:at])

    def _weight(self, symmetry: int, above: int, below: int) -> bytes:
        common = gcd(above // symmetry, below)
        text = f"{above // symmetry // common}/{below // common}".removesuffix("/1")
        self._weights[symmetry] = text.encode()
        return self._weights[symmetry]

    @cython.cfunc
    def _write_edges(self, text: cython.p_uchar, at: cython.int) -> cython.int:
        tab: cython.int = at
        copies: cython.int = 0
        e: cython.int
        v: cython.int
        for e in range(self._edge_count):
            copies += 1
            is_last: cython.bint = e + 1 == self._edge_count or self._bundle[e + 1] > e
            if is_last or self._line[e + 1] != self._line[e]:
                text[at] = ord(" ")
                at = _put(text, at + 1, self._names[self._ends[2 * e]])
                text[at] = ord("-")
                at = _put(text, at + 1, self._names[self._ends[2 * e + 1]])
                at = _put(text, at, self._labels[self._line[e]])
                if copies > 9:
                    at = _put(text, at, f"^{copies}".encode())
                elif copies > 1:
                    text[at], text[at + 1] = ord("^"), ord("0") + copies
                    at += 2
                copies = 0
        for v in range(self._legs, self._size):
            if self._valence[v] == 1:
                at = _put(text, _put(text, at, b" source:"), self._names[v])
        text[tab], text[at] = ord("\t"), ord("\n")
        return at + 1


def line_label(first: str, second: str) -> str:
    """What follows an edge in an edge list."""
    return f":{first}" if first == second else f":{first}:{second}"


@cython.cfunc
@cython.inline
def _put(text: cython.p_uchar, at: cython.int, word: bytes) -> cython.int:
    letters: cython.p_uchar = word
    length: cython.int = len(word)
    i: cython.int
    for i in range(length):
        text[at + i] = letters[i]
    return at + length
