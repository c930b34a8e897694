"""The graphs of a family: all of them or one shard, on one core or many."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from feyn2stoch.diagrams.generator.family import Family
from feyn2stoch.diagrams.generator.search import Search
from feyn2stoch.diagrams.generator.sizes import estimate_graphs
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.runtime.workers import Workers

Path = tuple[tuple[int, int], ...]

_BATCH = 20_000  # graphs: some tens of milliseconds, and a megabyte of text
_FIRST_BATCH = 16  # batches grow from this size, so that the first line comes at once
# Branches differ much in size, so it takes many to deal out even parts.
_GRAPHS_PER_BRANCH = 300
_FEWEST_BRANCHES = 10_000
_MOST_BRANCHES = 1_000_000


@dataclass(frozen=True)
class Shard:
    """Part `index`, from 0, of `total` disjoint parts."""

    index: int = 0
    total: int = 1


@dataclass(frozen=True)
class Batch:
    """Some graphs: their number, their summed multiplicities and their `edges` lines."""

    graphs: int
    maps: Fraction
    lines: bytes


def generate(family: Family, shard: Shard) -> Iterator[tuple[Graph, int]]:
    """Give each graph once, with its symmetry factor. Unlabeled legs may be permuted too."""
    search, legs, order = _search(family, shard), family.legs, family.order
    while search.advance():
        yield Graph(legs, order, search.edges()), search.symmetry()


def batches(family: Family, shard: Shard, workers: Workers, *, write: bool) -> Iterator[Batch]:
    """Go through the same graphs without making an object of each."""
    if workers.parallel and estimate_graphs(family) > _BATCH:
        rows, branches = _split(family)
        size = max(1, int(_BATCH * branches / estimate_graphs(family)))
        work = partial(_walk_branches, family, rows, shard.total, size, write)
        starts = _starts(family, rows, shard, size)
        for found in workers.map(work, starts, threads=Search(family).releases_gil):
            yield from found
    else:
        yield from _drain(_search(family, shard), _FIRST_BATCH, write)


def _search(family: Family, shard: Shard) -> Search:
    search = Search(family)
    if shard.total > 1:
        search.take_branches(_split(family)[0], skip=shard.index, step=shard.total, count=-1)
    return search


def _split(family: Family) -> tuple[int, int]:
    """The first row after which the search has enough branches to deal out, and their number."""
    enough = min(
        max(_FEWEST_BRANCHES, estimate_graphs(family) // _GRAPHS_PER_BRANCH), _MOST_BRANCHES
    )
    for rows in range(1, family.rows + 1):
        search = Search(family)
        search.stop_at(rows)
        if (branches := search.advance(10 * int(enough))) >= enough:
            break
    return rows, branches


def _starts(family: Family, rows: int, shard: Shard, size: int) -> Iterator[Path]:
    """The first branch of each run of `size` branches of the shard."""
    search = Search(family)
    search.stop_at(rows)
    step = shard.index + 1
    while search.advance(step) == step:
        yield search.path()
        step = size * shard.total


def _walk_branches(
    family: Family, rows: int, step: int, count: int, write: bool, start: Path
) -> list[Batch]:
    search = Search(family)
    search.follow(start)
    search.take_branches(rows, skip=0, step=step, count=count)
    return list(_drain(search, _BATCH, write))


def _drain(search: Search, size: int, write: bool) -> Iterator[Batch]:
    while True:
        found, numerator, denominator, lines = search.batch(size, write)
        if not found:
            return
        yield Batch(found, Fraction(numerator, denominator), lines)
        size = min(2 * size, _BATCH)
