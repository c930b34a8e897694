"""The size of a request, estimated before it starts, and the refusal of one that is too large."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf
from typing import Literal

from feyn2stoch.choices.costs import CostGroup, genus_seconds, groups_of
from feyn2stoch.diagrams.generator.family import Family
from feyn2stoch.diagrams.generator.generation import Shard
from feyn2stoch.diagrams.generator.search import COMPILED
from feyn2stoch.diagrams.graphs.content import Content, half_edges_of
from feyn2stoch.diagrams.maps.counting import count_pairings, count_stochastic_maps
from feyn2stoch.diagrams.maps.genus import face_states
from feyn2stoch.listings.decomposition import split_size
from feyn2stoch.listings.request import Plan, Request, counts_without_graphs
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.limits import as_size

View = Literal["count", "lines", "cycles", "data", "rows", "pictures"]

# Rough seconds for one item, on one core.
GRAPH_SECONDS = 6e-7 if COMPILED else 1e-4
_ROW_SECONDS = {
    "count": 2e-5,
    "lines": 2e-5,
    "cycles": GRAPH_SECONDS,
    "data": 5e-5,
    "rows": 5e-4,
    "pictures": 2e-2,
}
PAIRING_SECONDS = 6e-6
_SMALL_MATRIX = 12  # rows. Beyond that a graph costs as their square.
_FACE_STATES = 50  # those of the graphs on which `genus_seconds` was measured
_MAP_PER_MATING = 50  # how much more a mating costs when it is kept as a map
_MOST_SHOWN: dict[str, float] = {"rows": limits.ROWS, "pictures": limits.PICTURES}
_MOST_SHARDS = 10_000  # that anyone would send to a queue


@dataclass(frozen=True)
class Size:
    items: float = 0
    rows: float = 0
    seconds: float = 0

    def __add__(self, other: "Size") -> "Size":
        return Size(self.items + other.items, self.rows + other.rows, self.seconds + other.seconds)

    def scaled(self, factor: float) -> "Size":
        return Size(self.items * factor, self.rows * factor, self.seconds * factor)


def check_size(request: Request, view: View, *, can_count: bool = False) -> None:
    """Refuse a job of hours, and a table or a sheet that no one could read."""
    if request.selection.force or (size := _excess(request, view)) is None:
        return
    ways = ", ".join(_ways_out(request, view, can_count=can_count))
    check_shown(size.rows, view, ways)
    noun = "map" if request.plan.maps else "graph"
    work = (
        f"going through {limits.roughly(size.items)} {noun}s" if size.items > 1 else f"this {noun}"
    )
    limits.check_duration(size.seconds / request.selection.workers.jobs, work, ways, force=False)


def _excess(request: Request, view: View) -> Size | None:
    """The size of a job, as far as it takes to see that it is too large. Else give None."""
    selection, limit = request.selection, request.limit

    def is_too_large(size: Size) -> bool:
        too_long = size.seconds / selection.workers.jobs > limits.JOB_SECONDS
        return too_long or size.rows > _MOST_SHOWN.get(view, inf)

    # The highest order is most of the work, and quick to judge.
    if limit is None and selection.families:
        last = _size(CostGroup(selection.families[-1]), request, view)
        if is_too_large(last):
            return last
    total = Size()
    for size in (_size(group, request, view) for group in groups_of(selection)):
        if limit is not None and total.items + size.items >= limit:
            part = size.scaled((limit - total.items) / max(size.items, 1))
            if request.plan.wick:  # every pairing is gone through before the first item comes
                part = replace(part, seconds=size.seconds)
            return total + part if is_too_large(total + part) else None
        if is_too_large(total := total + size):
            return total
    return None


def _ways_out(request: Request, view: View, *, can_count: bool) -> Iterator[str]:
    """Offer a change to the command only if the job would then be accepted."""
    selection, plan = request.selection, request.plan

    def works(changed: Request, shown: View = view) -> bool:
        return _excess(changed, shown) is None

    yield selection.smaller()
    if plan.wick and works(replace(request, plan=replace(plan, wick=False))):
        yield "--method direct"
    if view != "count" and works(replace(request, limit=1)):
        yield "--limit" if request.limit is None else "a smaller --limit"
    if view in ("rows", "data") and works(request.unsplit(), "lines"):
        yield "--format edges"
    if view == "count" or (can_count and view in ("rows", "data")):
        counted = Request(selection, replace(plan, maps=False))
        if view != "count" and works(counted, "count"):
            yield "--count"
        elif counts_without_graphs(counted):
            yield "--maps" if view == "count" else "--count" if plan.maps else "--count --maps"
    shared_out = replace(selection, shard=Shard(0, _MOST_SHARDS * selection.shard.total))
    can_share = selection.given is None and view in ("count", "lines", "cycles", "data")
    if can_share and works(replace(request, selection=shared_out)):
        yield "--shard" if selection.shard.total == 1 else "more parts in --shard"


def check_shown(count: float, view: View, ways: str) -> None:
    if count > (most := _MOST_SHOWN.get(view, inf)):
        raise InputError(
            f"this would print {limits.roughly(count)} {view}, and the limit is {most:,}. "
            f"Use {ways}, or --force to go ahead."
        )


def _size(group: CostGroup, request: Request, view: View) -> Size:
    plan, source, size = request.plan, group.source, Size()
    shards = request.selection.shard.total if isinstance(source, Family) else 1
    if isinstance(source, Family):
        size = Size(seconds=group.graphs * GRAPH_SECONDS * max(1, source.rows / _SMALL_MATRIX) ** 2)
    elif plan.genus is not None and not plan.maps:
        size = Size(seconds=genus_seconds(group.content) * face_states(source) / _FACE_STATES)
    if request.bare and view in ("count", "lines"):
        return (size + Size(items=group.graphs, rows=group.graphs)).scaled(1 / shards)
    terms = integrals = 0.0
    if (split := plan.split) and view != "count":
        terms = group.mean(lambda graph: split_size(graph, split)[0])
        integrals = group.mean(lambda graph: split_size(graph, split)[1])
    one = Size(items=1, rows=1 + terms, seconds=(1 + terms) * _ROW_SECONDS[view] + integrals)
    size += one.scaled(group.maps if plan.maps and view != "count" else group.graphs)
    overhead = _overhead(group.content, source.legs, group.graphs / shards, plan, view)
    return size.scaled(1 / shards) + overhead


def _overhead(content: Content, legs: int, graphs: float, plan: Plan, view: View) -> Size:
    """The work that gives no row: pairings, matings, or the genera of each graph's maps."""
    if plan.wick:
        cases = count_pairings(half_edges_of(content) + legs)
        if plan.split:
            cases = count_stochastic_maps(content, legs) * (_MAP_PER_MATING if plan.maps else 1)
        return Size(seconds=as_size(cases) * PAIRING_SECONDS)
    if plan.genus is not None and (not plan.maps or view == "count"):
        return Size(seconds=graphs * genus_seconds(content))
    return Size()
