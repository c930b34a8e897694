# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
# cython: legacy_implicit_noexcept=True
# distutils: extra_compile_args = -O2
"""Orderly generation of the graphs of one vertex content. Cython compiles this file as it is.

The method is that of Read (Ann. Discrete Math. 2, 107, 1978) and Faradžev, which QGRAF uses too
(Nogueira, J. Comput. Phys. 105, 279, 1993). Plainly, it is:

    for matrix in every adjacency matrix whose rows add up to the valences:
        if no relabelling of the vertices makes the matrix greater:
            yield matrix

The rest makes that test early. The matrix is filled row by row, legs first, and a vertex gets its
number when an edge first reaches it. Columns that the rows so far cannot tell apart form a *cell*,
and stay sorted. A vertex from the same cell as an earlier one is its *rival*: it could have had
that row. A matrix is dropped as soon as a rival leads to a greater one, and the rivals that tie
count the automorphisms. So each graph comes once, with no table of graphs seen.

The stack holds one *frame* per bundle of parallel edges: its row, its column, and its weight,
which is edges × kinds + the kind (the rank of the valence) of the column's vertex.

Labelled legs are rows of valence 1, and unlabeled legs are one row of valence `legs`. A vacuum
graph has no such row, so every vertex is a rival of the first.

The class has six parts, each under a banner that says what it reads and what it changes:

1. Choosing a part of the search tree, for shards and workers.
2. Handing over: what Python calls to get graphs.
3. The walk, which pushes and pops frames. Start here, at `_next`.
4. The filters, which the walk asks after each row.
5. The test for the greatest matrix, which the walk asks next.
6. Reading a finished graph: its edges, its symmetry factor and its line of text.

They are one class because Cython turns a call into plain C, which the compiler may inline, only
within one final class. A class spread over files would need a second list of its fields for Cython,
and a table look-up for each call.
"""

from array import array
from functools import partial
from math import gcd
from typing import TYPE_CHECKING, Any

import cython

from feyn2stoch.diagrams.graphs.content import by_valence, half_edges_of, order_of, rotations
from feyn2stoch.runtime.progress import allow_interrupt

if TYPE_CHECKING:
    from feyn2stoch.diagrams.generator.family import Family

COMPILED: bool = cython.compiled

LESS = cython.declare(cython.int, 0)
TIE = cython.declare(cython.int, 1)
GREATER = cython.declare(cython.int, 2)
WIDE = cython.declare(cython.int, 1 << 14)  # above every weight and every row
NAME = cython.declare(cython.int, 4)  # bytes in the longest vertex name
STEPS = cython.declare(cython.int, 1 << 20)  # between two chances for Ctrl-C
FORCED_ROWS = cython.declare(cython.int, 3)  # with no self-loops, their valences fix their edges
ROOM = cython.declare(cython.longlong, 1 << 61)  # two numbers below this add up in 64 bits


@cython.final
@cython.cclass
class Search:
    """A search that can stop, hand over what it found, and go on."""

    _storage: list[Any]
    # The request.
    _legs: cython.int
    _roots: cython.int  # the rows of the legs
    _size: cython.int
    _kinds: cython.int
    _span: cython.int  # the highest valence
    _valence: cython.p_int  # by kind
    _fewest_loops: cython.int
    _most_loops: cython.int
    _count_loops: cython.bint
    _no_propagators: cython.bint
    _no_self_loops: cython.bint
    _no_bridges: cython.bint
    _no_tadpoles: cython.bint
    _most_parallel: cython.int
    _two_sided: cython.bint
    _no_empty_branch: cython.bint  # no bridge with no leg behind it
    _no_leg_branch: cython.bint  # no bridge with one leg behind it
    _prunes_qgraf: cython.bint  # any of these three
    _last_test: object  # of a finished graph's edges, for what pruning cannot decide
    # The partial graph.
    _left: cython.p_int  # unused vertices, by kind
    _kind: cython.p_int
    _open: cython.p_int  # free half-edges, by vertex
    _self_loops: cython.p_int
    _degree: cython.p_int  # neighbours, by vertex; who they are and by how many edges follows
    _neighbour: cython.p_int
    _parallel: cython.p_int
    _link: cython.p_int  # union-find over the internal vertices
    _side: cython.p_int  # room to colour the vertices
    _loops: cython.int
    _seen: cython.int
    _edges_left: cython.int
    # The stack.
    _row: cython.int
    _depth: cython.int
    _first_frame: cython.p_int  # by row
    _frame_row: cython.p_int
    _frame_column: cython.p_int
    _frame_weight: cython.p_int
    _frame_edges: cython.p_int
    _frame_fresh: cython.p_int
    _frame_linked: cython.p_int
    _forward: cython.bint
    _steps_left: cython.int
    # The test for the greatest matrix.
    _cells: cython.p_int  # [row, vertex]: where the vertex's cell starts before that row
    _trial_cells: cython.p_int
    _rivals_before: cython.p_int  # by row
    _rival_row: cython.p_int
    _rival: cython.p_int
    _beaten_at: cython.p_int  # the row that showed a rival to be less
    _keys: cython.p_int
    _members: cython.p_int
    _scratch: cython.p_int
    _factors: cython.p_int
    # The part of the search tree to walk.
    _floor: cython.int
    _stop_row: cython.int
    _finds_graphs: cython.bint
    _split_row: cython.int
    _step: cython.int
    _skip: cython.int
    _branches: cython.longlong
    # The output.
    _ends: cython.p_int
    _leg_end: cython.p_int
    _pairs: list[Any]  # [v][w] is the edge (v, w), which all graphs share
    _names: cython.p_uchar
    _name_length: cython.p_int
    _line_bytes: cython.int
    _lines: bytearray  # kept from batch to batch
    _frame_text: cython.p_uchar  # the last graph's inner edges, most of which the next one shares
    _frame_text_start: cython.p_int
    _frames_written: cython.int
    _numerator: object
    _small_numerator: cython.longlong  # 0 where 64 bits could overflow
    _denominator: cython.int

    def __init__(self, family: "Family") -> None:
        content, legs = family.content, family.legs
        edges = (half_edges_of(content) + legs) // 2
        self._storage = []
        self._legs = legs
        self._roots = min(legs, 1) if family.unlabeled_legs else legs
        self._size = size = self._roots + order_of(content)
        self._kinds = max(len(content), 1)
        self._span = span = max(legs, max(by_valence(content), default=1))
        self._fewest_loops, self._most_loops = family.loops.start, family.loops.stop - 1
        self._count_loops = family.restricts_loops
        self._no_propagators = family.filters.connected and edges > 1
        self._read_filters(family)

        self._valence = self._table([len(kind) for kind, _ in content] + [0])
        self._left = self._table([count for _, count in content] + [0])
        self._open = self._table(
            [legs // self._roots if v < self._roots else 0 for v in range(size)]
        )
        self._link = self._table(list(range(size)))
        self._cells = self._table([min(v, self._roots) for v in range(size)] + [0] * size**2)
        self._kind = self._zeros(size)
        self._side = self._zeros(size)
        self._self_loops = self._zeros(size)
        self._degree = self._zeros(size)
        self._neighbour = self._zeros(size * span)
        self._parallel = self._zeros(size * span)
        self._first_frame = self._zeros(size)
        self._frame_row = self._zeros(edges)
        self._frame_column = self._zeros(edges)
        self._frame_weight = self._zeros(edges)
        self._frame_edges = self._zeros(edges)
        self._frame_fresh = self._zeros(edges)
        self._frame_linked = self._zeros(edges)
        self._trial_cells = self._zeros(size * (size + 1))
        self._rivals_before = self._zeros(size)
        self._rival_row = self._zeros(size**2)
        self._rival = self._zeros(size**2)
        self._beaten_at = self._zeros(size**2)
        self._keys = self._zeros(span)
        self._members = self._zeros(span)
        self._scratch = self._zeros(size)
        self._factors = self._zeros(size + 2 * edges)
        self._ends = self._zeros(2 * edges)
        self._leg_end = self._zeros(legs)
        self._pairs = [None] * (legs + order_of(content))

        self._seen, self._edges_left = self._roots, edges
        if not legs:  # start from a vertex of the highest valence
            self._seen, self._kind[0] = 1, self._kinds - 1
            self._open[0] = self._valence[self._kinds - 1]
            self._left[self._kinds - 1] -= 1
        self._row = self._depth = self._loops = self._floor = self._skip = 0
        self._forward, self._stop_row, self._steps_left = True, size, STEPS
        self._split_row, self._step, self._branches, self._finds_graphs = -1, 1, -1, True

        # A vacuum graph's multiplicity times its number of half-edges is a whole number.
        self._denominator = 1 if legs else 2 * edges
        numerator = rotations(content) * family.leg_permutations * self._denominator
        self._numerator = numerator
        self._small_numerator = numerator if numerator < ROOM else 0
        names = [name.encode() for name in family.names]
        self._names = self._text(bytearray(b"".join([name.ljust(NAME) for name in names])))
        self._name_length = self._table([len(name) for name in names])
        self._lines = bytearray(1)
        self._line_bytes = 2 * (NAME + 1) * (edges + 1) + numerator.bit_length() + 32
        self._frame_text = self._text(bytearray(self._line_bytes))
        self._frame_text_start, self._frames_written = self._zeros(edges), 0

    def _read_filters(self, family: "Family") -> None:
        filters = family.filters
        self._two_sided = filters.has("bipart")
        self._most_parallel = 1 if filters.has("simple") else WIDE
        self._no_tadpoles = filters.no_tadpoles
        self._no_self_loops = filters.no_self_loops or filters.no_tadpoles
        self._no_self_loops |= filters.has("simple") or filters.has("bipart")
        self._no_bridges = filters.one_pi or (filters.has("onevi") and family.order > 2)
        self._no_empty_branch = filters.has("notadpole")
        self._no_leg_branch = filters.has("onshell") or filters.has("nosigma")
        self._prunes_qgraf = self._two_sided or self._no_empty_branch or self._no_leg_branch
        if filters.conditions:
            self._last_test = partial(filters.meet, family.legs, family.order)
        else:
            self._last_test = None

    @cython.cfunc
    @cython.exceptval(check=True)
    def _table(self, values: Any) -> cython.p_int:
        store: Any = array("i", values) if cython.compiled else values
        self._storage.append(store)
        if cython.compiled:
            view = cython.declare(cython.int[::1], store)
            return cython.address(view[0])
        else:  # noqa: RET505 (Cython drops this branch)
            return store

    @cython.cfunc
    @cython.exceptval(check=True)
    def _zeros(self, last: cython.int) -> cython.p_int:
        return self._table(bytes(4 * (last + 1)) if cython.compiled else [0] * (last + 1))

    @cython.cfunc
    @cython.exceptval(check=True)
    def _text(self, store: Any) -> cython.p_uchar:
        self._storage.append(store)
        return store

    # ---- 1. Choosing a part of the search tree. -----------------------------------------------
    # These set where the walk starts and stops. A path of frames names a branch.

    def path(self) -> tuple[tuple[int, int], ...]:
        """The frames on the stack, from which `follow` can take another search here."""
        return tuple([(self._frame_column[f], self._frame_weight[f]) for f in range(self._depth)])

    def follow(self, path: tuple[tuple[int, int], ...], *, stay_below: bool = False) -> None:
        """Start at the end of a path. With `stay_below`, also end where its branch ends."""
        for column, weight in path:
            while not self._open[self._row]:
                self._close_row()
            self._push(column, weight)
        self._floor = self._depth if stay_below else 0

    def stop_at(self, rows: int) -> None:
        """Find the matrices that have this many rows, in place of whole graphs."""
        self._stop_row, self._finds_graphs = rows, False

    def take_branches(self, rows: int, skip: int, step: int, count: int) -> None:
        """Of the branches that start after `rows` rows, skip some, then take every `step`-th.

        `count` is the number to take, or −1 for all.
        """
        self._split_row, self._skip, self._step, self._branches = rows, skip, step, count

    # ---- 2. Handing over. ---------------------------------------------------------------------
    # These run the walk without Python's lock, and take it again now and then for Ctrl-C.

    @property
    def releases_gil(self) -> bool:
        return COMPILED and self._small_numerator != 0 and self._last_test is None

    def advance(self, count: cython.longlong = 1) -> int:
        """Move on by `count` finds, and tell how many there were."""
        found: cython.longlong = 0
        while True:
            if self._last_test is None or not self._finds_graphs:
                with cython.nogil:
                    while found < count and self._next():
                        found += 1
            else:
                while found < count and self._next():
                    found += self._is_kept()
            if not self._resumes():
                return int(found)

    @cython.cfunc
    @cython.exceptval(-1)
    def _is_kept(self) -> cython.bint:
        test: Any = self._last_test
        return test is None or test(self.edges())

    def edges(self) -> tuple[tuple[int, int], ...]:
        """The edges of the graph just found, in reading order."""
        found = []
        i: cython.int
        for i in range(0, self._list_ends(), 2):
            pairs: list[Any] = self._pairs[self._ends[i]]
            if pairs is None:
                pairs = [(self._ends[i], w) for w in range(len(self._pairs))]
                self._pairs[self._ends[i]] = pairs
            found.append(pairs[self._ends[i + 1]])
        return tuple(found)

    def symmetry(self) -> int:
        """The symmetry factor of the graph just found. Unlabeled legs may be permuted too."""
        product: Any = 1
        i: cython.int
        for i in range(self._list_factors()):
            product *= self._factors[i]
        return int(product)

    def batch(self, most: cython.int, write: cython.bint) -> tuple[int, int, int, bytes]:
        """Pass at most `most` graphs.

        Give their number, the numerator and denominator of their summed multiplicities, and with
        `write` their lines in the `edges` format.
        """
        if write and len(self._lines) < most * self._line_bytes:
            self._lines = bytearray(most * self._line_bytes)
        store: Any = self._lines
        text: cython.p_uchar = store
        found: cython.int = 0
        at: cython.int = 0
        small: cython.longlong = 0
        weight: cython.longlong
        i: cython.int
        total: Any = 0
        numerator: Any = self._numerator
        in_c: cython.bint = self._small_numerator != 0 and self._last_test is None
        while True:
            if in_c:
                with cython.nogil:
                    while found < most and small < ROOM and self._next():
                        weight = 1
                        for i in range(self._list_factors()):
                            weight *= self._factors[i]
                        weight = self._small_numerator // weight
                        found += 1
                        small += weight
                        if write:
                            at = self._write_edges(text, self._write_weight(text, at, weight))
            while not in_c and found < most and self._next():
                if not self._is_kept():
                    continue
                large = numerator // self.symmetry()
                found += 1
                total += large
                if write:
                    common = gcd(large, self._denominator)
                    digits = f"{large // common}/{self._denominator // common}".removesuffix("/1")
                    store[at : at + len(digits)] = digits.encode()
                    at = self._write_edges(text, at + len(digits))
            if not self._resumes():
                break
        return found, total + small, self._denominator, bytes(memoryview(store)[:at])

    @cython.cfunc
    @cython.exceptval(-1)
    def _resumes(self) -> cython.bint:
        """Whether the walk has only paused, in which case it can now go on."""
        if self._steps_left:
            return False
        allow_interrupt()
        self._steps_left = STEPS
        return True

    # ---- 3. The walk. -------------------------------------------------------------------------
    # Only this part changes the partial graph: `_apply` adds a frame, and `_pop` undoes it.

    @cython.cfunc
    @cython.nogil
    def _next(self) -> cython.bint:
        """Go on to the next matrix with enough rows, unless there is none or a pause is due."""
        forward: cython.bint = self._forward
        self._forward = False
        while self._steps_left:
            self._steps_left -= 1
            if not forward:
                if self._depth == self._floor:
                    return False
                self._pop()
                forward = self._push(
                    self._frame_column[self._depth], self._frame_weight[self._depth] - 1
                )
            elif not self._open[self._row]:
                forward = self._close_row()
                if forward and self._row == self._split_row:
                    forward = self._enter_branch()
                if forward and self._row == self._stop_row:
                    return True
            elif self._depth == self._first_frame[self._row]:
                forward = self._push(self._row, WIDE)
            else:
                forward = self._push(self._frame_column[self._depth - 1] + 1, WIDE)
        self._forward = forward
        return False

    @cython.cfunc
    @cython.nogil
    def _enter_branch(self) -> cython.bint:
        if self._branches == 0:
            self._floor = self._depth
            return False
        if self._skip:
            self._skip -= 1
            return False
        self._skip = self._step - 1
        self._branches -= 1
        return True

    @cython.cfunc
    @cython.nogil
    def _push(self, start: cython.int, ceiling: cython.int) -> cython.bint:
        """Add the first bundle that fits the row: from column `start`, there up to `ceiling`."""
        row: cython.int = self._row
        kinds: cython.int = self._kinds
        free: cython.int = self._open[row]
        most: cython.int = min(free, self._most_parallel) if row >= self._roots else free
        cells: cython.int = row * self._size
        last: cython.int = self._depth - 1
        later_edges: cython.int = self._edges_left - free
        is_tight: cython.bint = (
            self._no_self_loops and later_edges < self._span and row >= self._roots
        )
        column: cython.int
        weight: cython.int
        edges: cython.int
        kind: cython.int
        for column in range(start, min(self._seen + 1, self._size)):
            weight = ceiling if column == start else WIDE
            if column == row:
                if self._no_propagators if row < self._roots else self._no_self_loops:
                    continue
                edges = free // 2
            else:
                if column < self._roots and self._no_propagators:
                    continue
                if column > row + 1 and self._cells[cells + column] < column:
                    # The columns of a cell stay sorted.
                    if last < self._first_frame[row] or self._frame_column[last] != column - 1:
                        continue
                    weight = min(weight, self._frame_weight[last])
                if column == self._seen:
                    edges = min(most, self._span)
                    while edges:
                        for kind in range(kinds - 1, -1, -1):
                            fits: cython.bint = (
                                self._left[kind] > 0 and edges <= self._valence[kind]
                            )
                            if fits and edges * kinds + kind <= weight:
                                self._apply(column, edges, kind)
                                return True
                        edges -= 1
                    continue
                edges = min(most, self._open[column])
            kind = self._kind[column]
            while edges and edges * kinds + kind > weight:
                edges -= 1
            if is_tight:
                edges = min(edges, free - self._owed_from(column + 1, later_edges))
                if edges < self._open[column] - later_edges:
                    return False
            if edges > 0:
                self._apply(column, edges, kind)
                return True
        return False

    @cython.cfunc
    @cython.nogil
    def _owed_from(self, start: cython.int, later_edges: cython.int) -> cython.int:
        """The edges that the row must keep for these columns, so that they `_can_pair_up`."""
        owed: cython.int = 0
        v: cython.int
        for v in range(start, self._seen):
            owed += max(self._open[v] - later_edges, 0)
        return owed

    @cython.cfunc
    @cython.nogil
    def _apply(self, column: cython.int, edges: cython.int, kind: cython.int) -> cython.void:
        row: cython.int = self._row
        frame: cython.int = self._depth
        self._depth += 1
        self._frame_row[frame] = row
        self._frame_column[frame] = column
        self._frame_edges[frame] = edges
        self._frame_weight[frame] = edges * self._kinds + kind
        self._frame_fresh[frame] = column == self._seen
        if column == self._seen:
            self._seen += 1
            self._left[kind] -= 1
            self._kind[column] = kind
            self._open[column] = self._valence[kind]
        self._edges_left -= edges
        self._open[row] -= edges
        self._open[column] -= edges
        if column == row:
            self._self_loops[row] = edges
        else:
            self._join(row, column, edges)
            self._join(column, row, edges)
        if self._count_loops and row >= self._roots:
            while self._link[row] != row:
                row = self._link[row]
            while self._link[column] != column:
                column = self._link[column]
            self._link[column] = row
            self._frame_linked[frame] = column if column != row else -1
            self._loops += edges - (column != row)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    def _join(self, v: cython.int, w: cython.int, edges: cython.int) -> cython.void:
        slot: cython.int = v * self._span + self._degree[v]
        self._neighbour[slot] = w
        self._parallel[slot] = edges
        self._degree[v] += 1

    @cython.cfunc
    @cython.nogil
    def _pop(self) -> cython.void:
        self._depth -= 1
        frame: cython.int = self._depth
        row: cython.int = self._frame_row[frame]
        column: cython.int = self._frame_column[frame]
        edges: cython.int = self._frame_edges[frame]
        self._row = row
        self._frames_written = min(self._frames_written, frame)
        self._edges_left += edges
        self._open[row] += edges
        self._open[column] += edges
        if column == row:
            self._self_loops[row] = 0
        else:
            self._degree[row] -= 1
            self._degree[column] -= 1
        if self._frame_fresh[frame]:
            self._seen -= 1
            self._left[self._kind[column]] += 1
        if self._count_loops and row >= self._roots:
            linked: cython.int = self._frame_linked[frame]
            self._loops -= edges - (linked >= 0)
            if linked >= 0:
                self._link[linked] = linked

    @cython.cfunc
    @cython.nogil
    def _close_row(self) -> cython.bint:
        """Test the finished row. If the matrix survives, split the cells and start the next."""
        row: cython.int = self._row
        size: cython.int = self._size
        if row + 1 == self._seen and self._seen < size:
            return False  # no edge is left to reach the other vertices
        self._first_frame[row + 1] = self._depth
        if not (self._passes_filters(row) and self._beats_rivals(row)):
            return False
        before: cython.int = row * size
        frame: cython.int = self._first_frame[row] + (self._self_loops[row] > 0)
        start: cython.int = 0
        previous: cython.int = -1
        weight: cython.int
        v: cython.int
        for v in range(row + 1, size):
            weight = 0
            if frame < self._depth and self._frame_column[frame] == v:
                weight = self._frame_weight[frame]
                frame += 1
            if weight != previous or self._cells[before + v] == v:
                start = v
            self._cells[before + size + v] = start
            previous = weight
        self._row = row + 1
        return True

    # ---- 4. The filters. ----------------------------------------------------------------------
    # They write only `_scratch` and `_side`. False means that no graph below passes.

    @cython.cfunc
    @cython.nogil
    def _passes_filters(self, row: cython.int) -> cython.bint:
        last: cython.bint = row + 1 == self._size
        if self._count_loops and (
            self._loops > self._most_loops or (last and self._loops < self._fewest_loops)
        ):
            return False
        later: cython.int = self._depth - self._first_frame[row] - (self._self_loops[row] > 0)
        if self._roots and not last and self._strands_rest(row, later):
            return False
        if self._prunes_qgraf and row >= self._roots and not self._passes_qgraf(row, later):
            return False
        if self._no_self_loops and not last and not self._can_pair_up(row):
            return False
        if not (self._no_bridges or self._no_tadpoles) or row < self._roots:
            return True
        if later > 1:
            return True  # the last vertex of a part that hangs has at most one later neighbour
        if self._no_bridges and not last and self._hangs(closed=row + 1, on_vertex=False):
            return False
        closed: cython.int = row if last and not self._roots else row + 1
        return not (self._no_tadpoles and self._hangs(closed, on_vertex=True))

    @cython.cfunc
    @cython.nogil
    def _can_pair_up(self, row: cython.int) -> cython.bint:
        """With no self-loops, no vertex may have more free half-edges than edges are left."""
        most: cython.int = 0
        v: cython.int
        for v in range(row + 1, self._seen):
            most = max(most, self._open[v])
        for v in range(self._kinds):
            if self._left[v]:
                most = max(most, self._valence[v])
        return most <= self._edges_left

    @cython.cfunc
    @cython.nogil
    def _passes_qgraf(self, row: cython.int, later: cython.int) -> cython.bint:
        v: cython.int
        if self._two_sided:
            for v in range(self._size):
                self._side[v] = 0
            if not self._takes_side(row, 1):
                return False
        if later > 1 or not (self._no_empty_branch or self._no_leg_branch):
            return True  # as in `_passes_filters`, only such a row can finish a branch
        for v in range(self._size):
            self._scratch[v] = 0
        for v in range(self._seen - 1, row, -1):
            self._scratch[v] = 1
        for v in range(row + 1, self._seen):
            if self._lowest_with_legs(v, -1, 1) < 0:
                return False
        return True

    @cython.cfunc
    @cython.nogil
    def _takes_side(self, v: cython.int, side: cython.int) -> cython.bint:
        """Whether the internal vertices that v reaches can take the sides 1 and 2 in turn."""
        slot: cython.int
        if v < self._roots or self._side[v]:
            return v < self._roots or self._side[v] == side
        self._side[v] = side
        for slot in range(v * self._span, v * self._span + self._degree[v]):
            if not self._takes_side(self._neighbour[slot], 3 - side):
                return False
        return True

    @cython.cfunc
    @cython.nogil
    def _lowest_with_legs(self, v: cython.int, parent: cython.int, depth: cython.int) -> cython.int:
        """As `_lowest`, but −1 only for a bridge with a forbidden number of legs behind it.

        It leaves the legs below v in `_side`.
        """
        lowest: cython.int = depth
        slot: cython.int
        self._scratch[v], self._side[v] = depth, 0
        for slot in range(v * self._span, v * self._span + self._degree[v]):
            w: cython.int = self._neighbour[slot]
            low: cython.int = self._scratch[w]
            if w < self._roots:
                self._side[v] += self._parallel[slot]
                continue
            if not low:
                low = self._lowest_with_legs(w, v, depth + 1)
                legs: cython.int = self._side[w]
                is_forbidden: cython.bint = (self._no_empty_branch and legs == 0) or (
                    self._no_leg_branch and legs == 1
                )
                if low < 0 or (low > depth and is_forbidden):
                    return -1
                self._side[v] += legs
            if w != parent or self._parallel[slot] > 1:
                lowest = min(lowest, low)
        return lowest

    @cython.cfunc
    @cython.nogil
    def _strands_rest(self, row: cython.int, later: cython.int) -> cython.bint:
        """Whether a filter already dooms all that is still to come, which may be very much."""
        v: cython.int
        cut: cython.int
        if row < self._roots and self._no_propagators and self._size > self._roots + 1:
            for v in range(self._first_frame[row], self._depth):
                if self._open[self._frame_column[v]] <= self._no_bridges:
                    return True  # the legs' vertex has no edge left, or just a bridge
        if self._no_propagators and row >= self._roots and later and self._is_sealed(row):
            return True
        if self._no_tadpoles and self._seen == row + 2 and self._seen < self._size:
            return True
        if later or row < self._roots:
            return False
        if self._no_propagators:  # the graph must be connected
            for v in range(row + 1):
                self._scratch[v] = v < self._roots
            if not self._leads_on(row, row):
                return True
        for cut in range(self._roots, row if self._no_tadpoles else 0):
            for v in range(row + 1):
                self._scratch[v] = v == cut
            for v in range(self._roots):
                if self._leads_on(v, row):
                    break
            else:
                return True
        return False

    @cython.cfunc
    @cython.nogil
    def _is_sealed(self, row: cython.int) -> cython.bint:
        """Whether the row's piece has no free half-edge, while other vertices still have some."""
        v: cython.int
        if self._open[self._frame_column[self._depth - 1]]:
            return False
        for v in range(self._size):
            self._scratch[v] = 0
        if self._reaches_open(row):
            return False
        for v in range(self._size):
            if not self._scratch[v] and v >= self._roots:
                return True
        return False

    @cython.cfunc
    @cython.nogil
    def _reaches_open(self, v: cython.int) -> cython.bint:
        """Whether a path of unmarked internal vertices goes from v to a free half-edge."""
        slot: cython.int
        if v < self._roots or self._scratch[v]:
            return False
        if self._open[v]:
            return True
        self._scratch[v] = 1
        for slot in range(v * self._span, v * self._span + self._degree[v]):
            if self._reaches_open(self._neighbour[slot]):
                return True
        return False

    @cython.cfunc
    @cython.nogil
    def _leads_on(self, v: cython.int, row: cython.int) -> cython.bint:
        """Whether a path of unmarked vertices goes from v to one after the row."""
        slot: cython.int
        if v > row or self._scratch[v]:
            return v > row
        self._scratch[v] = 1
        for slot in range(v * self._span, v * self._span + self._degree[v]):
            if self._leads_on(self._neighbour[slot], row):
                return True
        return False

    @cython.cfunc
    @cython.nogil
    def _hangs(self, closed: cython.int, on_vertex: cython.bint) -> cython.bint:
        """Whether some of the first `closed` vertices hang on one vertex, or else on one edge.

        The later vertices count as one root. For `on_vertex` the legs are a part of it.
        """
        v: cython.int
        w: cython.int
        slot: cython.int
        low: cython.int
        pieces: cython.int = 0
        for v in range(self._size):
            self._scratch[v] = v >= closed or v < self._roots
        for v in range(self._seen):
            if v >= closed or (on_vertex and v < self._roots):
                for slot in range(v * self._span, v * self._span + self._degree[v]):
                    w = self._neighbour[slot]
                    if not self._scratch[w]:
                        pieces += 1
                        low = self._lowest(w, v, 2, on_vertex)
                        if low < 0 or (low > 1 and not on_vertex):
                            return True
        return on_vertex and not self._roots and closed + 1 == self._size and pieces > 1

    @cython.cfunc
    @cython.nogil
    def _lowest(
        self, v: cython.int, parent: cython.int, depth: cython.int, on_vertex: cython.bint
    ) -> cython.int:
        """The least depth that the search below v reaches back to, or −1 if a part hangs."""
        lowest: cython.int = depth
        low: cython.int
        slot: cython.int
        w: cython.int
        self._scratch[v] = depth
        for slot in range(v * self._span, v * self._span + self._degree[v]):
            w = self._neighbour[slot]
            if not on_vertex and (w < self._roots or (w == parent and self._parallel[slot] == 1)):
                continue
            low = self._scratch[w]
            if not low:
                low = self._lowest(w, v, depth + 1, on_vertex)
                if low < 0 or low + on_vertex > depth:
                    return -1
            lowest = min(lowest, low)
        return lowest

    # ---- 5. The test for the greatest matrix. -------------------------------------------------
    # It keeps the list of rivals. Those that still tie in a finished graph are its symmetries.

    @cython.cfunc
    @cython.nogil
    def _beats_rivals(self, row: cython.int) -> cython.bint:
        """Try the rivals that earlier rows left undecided, and this row's vertex as a new one."""
        size: cython.int = self._size
        count: cython.int = self._rivals_before[row]
        at: cython.int
        i: cython.int
        v: cython.int
        for at in range(self._roots, row):
            if self._cells[at * size + row] == at and self._kind[at] == self._kind[row]:
                self._rival_row[count] = at
                self._rival[count] = row
                self._beaten_at[count] = WIDE
                count += 1
        self._rivals_before[row + 1] = count
        # Once the last rows have no choice left, one test after them does for all.
        waits: cython.bint = self._no_self_loops and size - FORCED_ROWS <= row + 1 < size
        for i in range(count - 1, -1, -1):
            if self._beaten_at[i] >= row and waits:
                self._beaten_at[i] = WIDE
            elif self._beaten_at[i] >= row:
                at = self._rival_row[i]
                for v in range(size):
                    self._trial_cells[at * size + v] = self._cells[at * size + v] if v >= at else -1
                verdict: cython.int = self._compare(at, self._rival[i], row)
                if verdict == GREATER:
                    return False
                self._beaten_at[i] = row if verdict == LESS else WIDE
        return True

    @cython.cfunc
    @cython.nogil
    def _compare(self, at: cython.int, v: cython.int, last: cython.int) -> cython.int:
        """Compare the best matrix that has v in row `at` with ours, as far as row `last`.

        One tie ends the search: on a whole graph it is an automorphism, and what else lies on
        its branch is the image of what the later rivals cover.
        """
        if self._self_loops[v] != self._self_loops[at]:
            return GREATER if self._self_loops[v] > self._self_loops[at] else LESS
        size: cython.int = self._size
        here: cython.int = at * size
        count: cython.int = 0
        slot: cython.int
        start: cython.int
        key: cython.int
        i: cython.int
        w: cython.int
        for slot in range(v * self._span, v * self._span + self._degree[v]):
            w = self._neighbour[slot]
            start = self._trial_cells[here + w]
            if start >= at:  # sort the unplaced neighbours by cell, then by falling weight
                key = max(start, at + 1) * WIDE + WIDE - 1
                key -= self._parallel[slot] * self._kinds + self._kind[w]
                i = count
                while i and self._keys[i - 1] > key:
                    self._keys[i] = self._keys[i - 1]
                    self._members[i] = self._members[i - 1]
                    i -= 1
                self._keys[i] = key
                self._members[i] = w
                count += 1
        frame: cython.int = self._first_frame[at] + (self._self_loops[at] > 0)
        column: cython.int = 0
        for i in range(count):
            column = max(self._keys[i] >> 14, column + 1)
            if column != self._frame_column[frame + i]:
                return GREATER if column < self._frame_column[frame + i] else LESS
            key = WIDE - 1 - (self._keys[i] & (WIDE - 1))
            if key != self._frame_weight[frame + i]:
                return GREATER if key > self._frame_weight[frame + i] else LESS
        if at == last:
            return TIE

        # The rows are equal, so the cells split as ours did, and ours say where each one starts.
        below: cython.int = here + size
        for w in range(at + 1, size):
            self._scratch[max(self._cells[here + w], at + 1)] = self._cells[below + w]
        for w in range(size):
            start = self._trial_cells[here + w]
            self._trial_cells[below + w] = self._scratch[max(start, at + 1)] if start >= at else -1
        self._trial_cells[below + v] = -1
        for i in range(count):
            column = self._frame_column[frame + i]
            self._trial_cells[below + self._members[i]] = self._cells[below + column]
        for w in range(size):
            if self._trial_cells[below + w] == at + 1:
                verdict: cython.int = self._compare(at + 1, w, last) if w <= last else TIE
                if verdict != LESS:
                    return verdict
        return LESS

    # ---- 6. Reading a finished graph. ---------------------------------------------------------
    # These fill `_factors`, `_ends` and the text from the stack, and leave the search as it is.

    @cython.cfunc
    @cython.nogil
    def _list_factors(self) -> cython.int:
        """List small numbers whose product is the symmetry factor."""
        count: cython.int = 0
        i: cython.int
        k: cython.int
        for i in range(self._size):
            self._scratch[i] = 1
        for i in range(self._rivals_before[self._size]):
            if self._beaten_at[i] == WIDE:
                self._scratch[self._rival_row[i]] += 1
        for i in range(self._size):  # the rivals that tie for a row can each take its place
            count = self._with_factor(count, self._scratch[i])
        for i in range(self._depth):  # a bundle of k edges gives k!, and k self-loops give 2^k k!
            turns: cython.int = 2 if self._frame_row[i] == self._frame_column[i] else 1
            count = self._with_factor(count, turns * self._frame_edges[i])
            for k in range(1, self._frame_edges[i]):
                count = self._with_factor(count, turns * k)
        return count

    @cython.cfunc
    @cython.inline
    @cython.nogil
    def _with_factor(self, count: cython.int, factor: cython.int) -> cython.int:
        """A 1 is written too, and the next factor takes its place. That spares a branch."""
        self._factors[count] = factor
        return count + (factor > 1)

    @cython.cfunc
    @cython.nogil
    def _find_leg_ends(self) -> cython.int:
        """Give the first frame after the legs' rows, and fill in where each leg ends.

        Of two legs that are joined to each other, the later one gets −1.
        """
        shift: cython.int = self._legs - self._roots
        leg: cython.int = 0
        frame: cython.int
        column: cython.int
        partner: cython.int
        _: cython.int
        for frame in range(self._first_frame[self._roots]):
            column = self._frame_column[frame]
            for _ in range(self._frame_edges[frame]):
                leg = leg if shift else self._frame_row[frame]
                if column >= self._roots:
                    self._leg_end[leg] = column + shift
                    leg += 1
                else:
                    partner = leg + 1 if shift else column
                    self._leg_end[leg] = partner
                    self._leg_end[partner] = -1
                    leg += 2
        return self._first_frame[self._roots]

    @cython.cfunc
    @cython.nogil
    def _list_ends(self) -> cython.int:
        """List the two ends of each edge, in reading order, with a vertex for each leg."""
        legs: cython.int = self._legs
        shift: cython.int = legs - self._roots
        count: cython.int = 2 if legs else 0
        leg: cython.int
        frame: cython.int
        end: cython.int
        _: cython.int
        for frame in range(self._find_leg_ends(), self._depth):
            for _ in range(self._frame_edges[frame]):
                self._ends[count] = self._frame_row[frame] + shift
                self._ends[count + 1] = self._frame_column[frame] + shift
                count += 2
        if legs:
            self._ends[0] = 0
            self._ends[1] = self._leg_end[0]
        for leg in range(1, legs):
            end = self._leg_end[leg]
            if end >= 0:
                self._ends[count + (end >= legs)] = leg
                self._ends[count + (end < legs)] = end
                count += 2
        return count

    @cython.cfunc
    @cython.nogil
    def _write_weight(
        self, text: cython.p_uchar, at: cython.int, weight: cython.longlong
    ) -> cython.int:
        """Write weight / denominator in lowest terms."""
        if self._denominator == 1:
            return _write_number(text, at, weight)
        common: cython.longlong = self._denominator
        rest: cython.longlong = weight
        while rest:
            common, rest = rest, common % rest
        at = _write_number(text, at, weight // common)
        if common == self._denominator:
            return at
        text[at] = ord("/")
        return _write_number(text, at + 1, self._denominator // common)

    @cython.cfunc
    @cython.nogil
    def _write_edges(self, text: cython.p_uchar, at: cython.int) -> cython.int:
        """Write a tab, the edge list with parallel edges gathered, and the end of the line."""
        tab: cython.int = at
        legs: cython.int = self._legs
        first: cython.int = self._find_leg_ends()
        i: cython.Py_ssize_t
        leg: cython.int
        if legs:
            at = self._write_edge(text, at, 0, self._leg_end[0])
        inner: cython.p_uchar = self._frame_text
        length: cython.int = self._write_frames(first)
        for i in range(length):
            text[at + i] = inner[i]
        at += length
        for leg in range(1, legs):
            if self._leg_end[leg] >= legs:
                at = self._write_edge(text, at, self._leg_end[leg], leg)
            elif self._leg_end[leg] >= 0:
                at = self._write_edge(text, at, leg, self._leg_end[leg])
        text[tab] = ord("\t")
        text[at] = ord("\n")
        return at + 1

    @cython.cfunc
    @cython.nogil
    def _write_frames(self, first: cython.int) -> cython.int:
        """Bring `_frame_text` up to date from the frame `first` on, and give its length."""
        text: cython.p_uchar = self._frame_text
        shift: cython.int = self._legs - self._roots
        kept: cython.int = max(self._frames_written, first)
        at: cython.int = self._frame_text_start[kept] if kept > first else 0
        frame: cython.int
        for frame in range(kept, self._depth):
            row: cython.int = self._frame_row[frame]
            at = self._write_edge(text, at, row + shift, self._frame_column[frame] + shift)
            copies: cython.int = self._frame_edges[frame]
            text[at] = ord("^")
            if copies < 10:  # written in any case and kept if needed, which spares a branch
                text[at + 1] = ord("0") + copies
                at += 2 * (copies > 1)
            else:
                at = _write_number(text, at + 1, copies)
            self._frame_text_start[frame + 1] = at
        self._frames_written = self._depth
        return at

    @cython.cfunc
    @cython.inline
    @cython.nogil
    def _write_edge(
        self, text: cython.p_uchar, at: cython.int, v: cython.int, w: cython.int
    ) -> cython.int:
        """Write a space and v-w."""
        text[at] = ord(" ")
        _copy_name(text, at + 1, self._names, v)
        at += 1 + self._name_length[v]
        text[at] = ord("-")
        _copy_name(text, at + 1, self._names, w)
        return at + 1 + self._name_length[w]


@cython.cfunc
@cython.inline
@cython.nogil
def _copy_name(
    text: cython.p_uchar, at: cython.int, names: cython.p_uchar, v: cython.int
) -> cython.void:
    """All NAME bytes, read before any is written, which the C compiler turns into one move."""
    v *= 4
    a, b, c, d = names[v], names[v + 1], names[v + 2], names[v + 3]
    text[at], text[at + 1], text[at + 2], text[at + 3] = a, b, c, d


@cython.cfunc
@cython.nogil
def _write_number(text: cython.p_uchar, at: cython.int, number: cython.longlong) -> cython.int:
    rest: cython.longlong = number
    while rest:
        rest //= 10
        at += 1
    i: cython.int = at
    while number:
        i -= 1
        text[i] = ord("0") + number % 10
        number //= 10
    return at
