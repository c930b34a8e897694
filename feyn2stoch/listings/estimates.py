"""The size of a listing, estimated before it starts, and the refusal of one that is too large."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import factorial
from statistics import fmean
from typing import Any, Literal

from feyn2stoch.diagrams.content import Content, half_edges_of, rotations
from feyn2stoch.diagrams.counting import count_pairings, count_stochastic_maps
from feyn2stoch.diagrams.family import Family
from feyn2stoch.diagrams.genus import face_states
from feyn2stoch.diagrams.graph import Graph
from feyn2stoch.diagrams.search import COMPILED
from feyn2stoch.diagrams.sizes import estimate_graphs, most_maps, sample_graphs
from feyn2stoch.diagrams.symmetry import multiplicity
from feyn2stoch.listings.decomposition import split_size
from feyn2stoch.listings.listing import Listing, Plan
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.limits import about, as_size

View = Literal["count", "lines", "data", "rows", "pictures"]

# Rough seconds for one item, on one core.
GRAPH_SECONDS = 6e-7 if COMPILED else 1e-4
_ROW_SECONDS = {"count": 5e-5, "lines": 5e-5, "data": 3e-4, "rows": 5e-4, "pictures": 2e-2}
PAIRING_SECONDS = 6e-6
_ROTATION_SECONDS = 2e-4
_HUGE = 1e100
_WAYS = "--count, --limit, --format edges, --shard"


@dataclass(frozen=True)
class Size:
    items: float = 0
    rows: float = 0
    seconds: float = 0

    def __add__(self, other: "Size") -> "Size":
        return Size(self.items + other.items, self.rows + other.rows, self.seconds + other.seconds)

    def scaled(self, factor: float) -> "Size":
        return Size(self.items * factor, self.rows * factor, self.seconds * factor)


def check_size(listing: Listing[Any], view: View) -> None:
    """Refuse a job of hours, and a table or a sheet that no one could read."""
    selection, limit = listing._selection, listing._limit
    if selection.force:
        return
    last = _family_size(selection.families[-1], listing, view) if selection.families else Size()
    if limit is None:
        _refuse(last, listing, view)  # the highest order is most of the work, and quick to judge
    total = Size()
    for size in _sizes(listing, view):
        if limit is not None and total.items + size.items >= limit:
            part = size.scaled((limit - total.items) / max(size.items, 1))
            _refuse(
                total + (Size(part.items, part.rows, size.seconds) if listing._plan.wick else part),
                listing,
                view,
            )
            return
        total += size
        _refuse(total, listing, view)


def check_shown(count: float, view: View, ways: str) -> None:
    most = {"rows": limits.ROWS, "pictures": limits.PICTURES}.get(view)
    if most is not None and count > most:
        raise InputError(
            f"this would print about {about(count)} {view}, and the limit is {most:,}. "
            f"Use {ways}, or --force to go ahead."
        )


def _refuse(size: Size, listing: Listing[Any], view: View) -> None:
    noun = "map" if listing._plan.maps else "graph"
    check_shown(size.rows, view, _WAYS)
    ways = "--count --maps, --shard" if view == "count" else _WAYS
    if listing._plan.wick:
        ways = "a lower order, --method direct"
    work = f"going through about {about(size.items)} {noun}s" if size.items > 1 else f"this {noun}"
    limits.check_duration(size.seconds / listing._selection.workers.jobs, work, ways, force=False)


def _sizes(listing: Listing[Any], view: View) -> Iterator[Size]:
    plan = listing._plan
    for graph in listing._selection.given_graphs:
        maps = as_size(multiplicity(graph)) if plan.maps else 1
        if plan.genus is not None and not plan.maps:
            yield Size(seconds=genus_seconds(graph.content) * face_states(graph) / 50)
        yield _size(maps, [graph], plan, view) + _overhead(graph.content, graph.legs, 1, plan, view)
    for family in listing._selection.families:
        yield _family_size(family, listing, view)


def _family_size(family: Family, listing: Listing[Any], view: View) -> Size:
    plan, shards = listing._plan, listing._selection.shard.total
    graphs = min(estimate_graphs(family), _HUGE)
    search = Size(0, 0, graphs * GRAPH_SECONDS * max(1, family.rows / 12) ** 2)
    if listing._bare and view in ("count", "lines"):
        return (search + Size(graphs, graphs)).scaled(1 / shards)
    items = graphs
    if plan.maps and view != "count":
        items = min(most_maps(family), graphs * as_size(rotations(family.content)), _HUGE)
    samples = sample_graphs(family, 5) if plan.split and graphs < 1e12 else []
    size = search + _size(items, samples, plan, view)
    return size.scaled(1 / shards) + _overhead(
        family.content, family.legs, graphs / shards, plan, view
    )


def _size(items: float, samples: list[Graph], plan: Plan, view: View) -> Size:
    terms = integrals = 0.0
    if plan.split and samples and view != "count":
        sizes = [split_size(graph, plan.split) for graph in samples]
        terms, integrals = (min(fmean(column), _HUGE) for column in zip(*sizes))
    return Size(1, 1 + terms, (1 + terms) * _ROW_SECONDS[view] + integrals).scaled(
        min(items, _HUGE)
    )


def _overhead(content: Content, legs: int, graphs: float, plan: Plan, view: View) -> Size:
    """The work that gives no row: pairings, matings, or the genera of each graph's maps."""
    if plan.wick:
        cases = count_pairings(half_edges_of(content) + legs)
        if plan.split:
            cases = count_stochastic_maps(content, legs) * (50 if plan.maps else 1)
        return Size(seconds=as_size(cases) * PAIRING_SECONDS)
    if plan.genus is not None and (not plan.maps or view == "count"):
        return Size(seconds=graphs * genus_seconds(content))
    return Size()


def genus_seconds(content: Content) -> float:
    """The rough time to sort one graph's maps by genus."""
    cycles = sum(count * factorial(valence - 1) for valence, count in content)
    return min(as_size(cycles), _HUGE) * _ROTATION_SECONDS
