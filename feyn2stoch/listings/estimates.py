"""The size of a request, estimated before it starts, and the refusal of one that is too large."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import factorial, inf
from typing import Literal

from feyn2stoch.diagrams.generator.family import Family
from feyn2stoch.diagrams.generator.generation import Shard
from feyn2stoch.diagrams.generator.search import COMPILED
from feyn2stoch.diagrams.generator.sizes import estimate_graphs, most_maps, sample_graphs
from feyn2stoch.diagrams.graphs.content import Content, half_edges_of, rotations
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.symmetry import multiplicity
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
_ROTATION_SECONDS = 1e-5 if COMPILED else 4e-4
_HUGE = 1e100  # estimates stop growing here, well inside the range of floats
_HOPELESS = 1e12  # so many graphs that the cost of one no longer matters
_SAMPLES = 5
_SMALL_MATRIX = 12  # rows. Beyond that a graph costs as their square.
_USUAL_FACE_STATES = 50  # those of the graphs on which _ROTATION_SECONDS was measured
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
        last = _family_size(selection.families[-1], request, view)
        if is_too_large(last):
            return last
    total = Size()
    for size in _sizes(request, view):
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
    if (
        selection.given is None
        and view in ("count", "lines", "cycles", "data")
        and works(replace(request, selection=shared_out))
    ):
        yield "--shard" if selection.shard.total == 1 else "more parts in --shard"


def check_shown(count: float, view: View, ways: str) -> None:
    if count > (most := _MOST_SHOWN.get(view, inf)):
        raise InputError(
            f"this would print {limits.roughly(count)} {view}, and the limit is {most:,}. "
            f"Use {ways}, or --force to go ahead."
        )


def _sizes(request: Request, view: View) -> Iterator[Size]:
    plan = request.plan
    for graph in request.selection.given_graphs:
        maps = as_size(multiplicity(graph)) if plan.maps else 1
        if plan.genus is not None and not plan.maps:
            yield Size(
                seconds=genus_seconds(graph.content) * face_states(graph) / _USUAL_FACE_STATES
            )
        yield _size(maps, [graph], plan, view) + _overhead(graph.content, graph.legs, 1, plan, view)
    for family in request.selection.families:
        yield _family_size(family, request, view)


def _family_size(family: Family, request: Request, view: View) -> Size:
    plan, shards = request.plan, request.selection.shard.total
    graphs = min(estimate_graphs(family), _HUGE)
    search = Size(seconds=graphs * GRAPH_SECONDS * max(1, family.rows / _SMALL_MATRIX) ** 2)
    if request.bare and view in ("count", "lines"):
        return (search + Size(items=graphs, rows=graphs)).scaled(1 / shards)
    items = graphs
    if plan.maps and view != "count":
        items = min(most_maps(family), graphs * as_size(rotations(family.content)), _HUGE)
    samples = sample_graphs(family, _SAMPLES) if plan.split and graphs < _HOPELESS else []
    size = search + _size(items, samples, plan, view)
    return size.scaled(1 / shards) + _overhead(
        family.content, family.legs, graphs / shards, plan, view
    )


def _size(items: float, samples: list[Graph], plan: Plan, view: View) -> Size:
    terms = integrals = 0.0
    if plan.split and samples and view != "count":
        sizes = [split_size(graph, plan.split) for graph in samples]
        terms, integrals = (min(sum(column) / len(column), _HUGE) for column in zip(*sizes))
    one = Size(items=1, rows=1 + terms, seconds=(1 + terms) * _ROW_SECONDS[view] + integrals)
    return one.scaled(min(items, _HUGE))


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


def genus_seconds(content: Content) -> float:
    """The rough time to sort one graph's maps by genus."""
    cycles = sum(count * factorial(valence - 1) for valence, count in content)
    return min(as_size(cycles), _HUGE) * _ROTATION_SECONDS
