"""The graphs of a family: all of them or one shard, on one core or many."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from feyn2stoch.diagrams.generator.assignment import Assignment
from feyn2stoch.diagrams.generator.family import Family
from feyn2stoch.diagrams.generator.fields import graphs_of
from feyn2stoch.diagrams.generator.search import Search
from feyn2stoch.diagrams.generator.sizes import estimate_graphs, estimate_shapes
from feyn2stoch.diagrams.graphs.content import rotations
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
    """Some graphs: their number, their summed multiplicities and their lines of output."""

    graphs: int
    maps: Fraction
    lines: bytes


@dataclass(frozen=True)
class Part:
    """A shard, or just some `branches` of it, which start after `rows` rows, from `start` on.

    A worker gets a part, since it can find the graphs sooner than they could be sent.
    """

    family: Family
    shard: Shard
    start: Path | None = None
    rows: int = 0
    branches: int = 0

    def search(self) -> Search:
        search, shard = Search(self.family), self.shard
        if self.start is not None:
            search.follow(self.start)
            search.take_branches(self.rows, skip=0, step=shard.total, count=self.branches)
        elif shard.total > 1:
            rows, _ = _split(self.family)
            search.take_branches(rows, skip=shard.index, step=shard.total, count=-1)
        return search

    def graphs(self) -> Iterator[tuple[Graph, int]]:
        return graphs_of(self.family, self.search())


def generate(family: Family, shard: Shard) -> Iterator[tuple[Graph, int]]:
    """Give each graph once, with its symmetry factor. Unlabeled legs may be permuted too."""
    return Part(family, shard).graphs()


def is_large(family: Family) -> bool:
    return estimate_graphs(family) > _BATCH


def parts(family: Family, shard: Shard, graphs: int) -> Iterator[Part]:
    """Cut a large family into parts of about this many graphs, in their order."""
    if not is_large(family):
        yield Part(family, shard)
        return
    rows, branches = _split(family)
    size = max(1, int(graphs * branches / estimate_graphs(family)))
    for start in _starts(family, rows, shard, size):
        yield Part(family, shard, start, rows, size)


def batches(family: Family, shard: Shard, workers: Workers, *, write: bool) -> Iterator[Batch]:
    """Go through the same graphs without making an object of each."""
    if workers.parallel and is_large(family):
        work, threads = (
            partial(_all_batches, write),
            Search(family).releases_gil and not family.theory,
        )
        for found in workers.map(work, parts(family, shard, _BATCH), threads=threads):
            yield from found
    else:
        yield from _drain(Part(family, shard), _FIRST_BATCH, write)


def _split(family: Family) -> tuple[int, int]:
    """The first row after which the search has enough branches to deal out, and their number."""
    enough = min(
        max(_FEWEST_BRANCHES, estimate_shapes(family) // _GRAPHS_PER_BRANCH), _MOST_BRANCHES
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


def _all_batches(write: bool, part: Part) -> list[Batch]:
    return list(_drain(part, _BATCH, write))


def _drain(part: Part, size: int, write: bool) -> Iterator[Batch]:
    """A family that `is_sifted` can only be counted here."""
    family = part.family
    if family.is_sifted:
        maps = rotations(family.content) * family.leg_permutations
        yield from (Batch(1, Fraction(maps, symmetry), b"") for _, symmetry in part.graphs())
        return
    search = part.search()
    batch = partial(Assignment(family).batch, search) if family.theory else search.batch
    while True:
        found, numerator, denominator, lines = batch(size, write)
        if not found:
            return
        yield Batch(found, Fraction(numerator, denominator), lines)
        size = min(2 * size, _BATCH)
