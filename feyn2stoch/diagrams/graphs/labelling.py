"""The least breadth-first labelling of a multigraph, and the symmetries met on the way to it.

Vertices are placed one at a time. The others lie in ordered cells, which each placed vertex
splits by how it is joined to them, and the next vertex comes from the first cell. Each placed
vertex gives a row, and the labelling with the least rows wins. Two labellings with equal rows
differ by a symmetry, which then prunes the search.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from feyn2stoch.runtime.errors import InputError

Permutation = tuple[int, ...]
Entry = tuple[int, int, int]
"""Of one bundle in a row: the position of its far end, −(edges), and −(that end's colour)."""

Row = TypeVar("Row", list[int], tuple[int | Entry, ...])
"""How a vertex is written. Rows are compared as words in a dictionary are."""

_STEPS = 3_000_000  # about ten seconds on a small graph. A step on a larger one costs more.


@dataclass(frozen=True)
class Labelling(Generic[Row]):
    """`placed[i]` is the vertex at position i. `generators` span `symmetries` permutations."""

    placed: Permutation
    rows: tuple[Row, ...]
    generators: tuple[Permutation, ...]
    symmetries: int


@dataclass
class _Choice:
    """The vertices that tie for one position, and the cells that they were chosen from."""

    cells: list[int]
    untried: list[int]
    tried: list[int]


def least_labelling(
    joins: Sequence[Mapping[int, int]],
    colours: Sequence[int],
    cells: list[int],
    row_of: Callable[[int, list[Entry]], Row],
) -> Labelling[Row]:
    """`joins[v][w]` counts the edges from v to w. `cells[v]` is where the cell of v starts."""
    size = len(joins)
    best_rows: list[Row] = []
    best: list[int] = []
    generators: list[Permutation] = []
    placed: list[int] = []
    choices: list[_Choice] = []
    improved = False

    def entries(v: int, cells: list[int], at: int) -> list[tuple[int, int, int, int]]:
        return sorted(
            (at if w == v else max(cells[w], at + 1), -edges, -colours[w], w)
            for w, edges in joins[v].items()
            if cells[w] >= at
        )

    def row(v: int, cells: list[int], at: int) -> Row:
        spread, position = [], -1
        for start, edges, colour, _ in entries(v, cells, at):
            position = max(start, position + 1)
            spread.append((position, edges, colour))
        return row_of(v, spread)

    for _ in range(_STEPS // (10 + size // 4) + 10 * size):
        at = len(placed)
        if at == size:
            if improved:
                best, improved = placed[:], False
            else:
                generators.append(tuple(w for _, w in sorted(zip(best, placed))))
                fork = next((i for i in range(size) if best[i] != placed[i]), -1)
                del choices[fork + 1 :]
        else:
            rows = {v: row(v, cells, at) for v, start in enumerate(cells) if start == at}
            least = min(rows.values())
            if at == len(best_rows) or least < best_rows[at]:
                best_rows[at:] = [least]
                improved = True
            if least == best_rows[at]:
                choices.append(_Choice(cells, [v for v in rows if rows[v] == least][::-1], []))
        chosen = _next_choice(choices, placed, generators)
        if chosen is None:
            generators = generators if size else []
            order = _group_order(best, generators)
            return Labelling(tuple(best), tuple(best_rows), tuple(generators), order)
        at = len(choices) - 1
        placed[at:] = [chosen]
        cells = _split(choices[-1].cells, at, chosen, entries(chosen, choices[-1].cells, at))
    raise InputError("the graph has too many parts that look alike to find its symmetries.")


def _next_choice(
    choices: list[_Choice], placed: list[int], generators: list[Permutation]
) -> int | None:
    """Back up to the last position with a vertex that no known symmetry takes to a tried one."""
    while choices:
        choice = choices[-1]
        if choice.untried and choice.tried and generators:
            before = placed[: len(choices) - 1]
            fixing = [g for g in generators if all(g[v] == v for v in before)]
            covered = orbit(choice.tried, fixing)
            choice.untried = [v for v in choice.untried if v not in covered]
        if choice.untried:
            choice.tried.append(choice.untried.pop())
            return choice.tried[-1]
        choices.pop()
    return None


def _split(
    cells: list[int], at: int, v: int, entries: list[tuple[int, int, int, int]]
) -> list[int]:
    """Place v, and move its neighbours to the front of their cells."""
    ends: dict[int, int] = {}
    moved: dict[int, int] = {}
    starts: dict[tuple[int, int, int], int] = {}
    for start, edges, colour, w in entries:
        position = ends.get(start, start)
        moved[w] = starts.setdefault((start, edges, colour), position)
        ends[start] = position + 1
    ends[at] = ends.get(at + 1, at + 1)
    split = [ends.get(start, start) for start in cells]
    for w, start in moved.items():
        split[w] = start
    split[v] = at
    return split


def orbit(vertices: Iterable[int], generators: Sequence[Permutation]) -> set[int]:
    found = set(vertices)
    queue = list(found)
    for v in queue:
        fresh = {g[v] for g in generators} - found
        found |= fresh
        queue += fresh
    return found


def _group_order(base: Sequence[int], generators: Sequence[Permutation]) -> int:
    """Multiply the orbit sizes down the chain of stabilizers."""
    order = 1
    for v in base:
        if not generators:
            break
        order *= len(orbit([v], generators))
        generators = [g for g in generators if g[v] == v]
    return order
