"""`enumerate --count`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from math import comb
from typing import Any, Unpack

from feyn2stoch.diagrams.content import order_of
from feyn2stoch.diagrams.counting import (
    Powers,
    by_order,
    count_maps,
    count_stochastic_maps,
    summed_multiplicities,
)
from feyn2stoch.diagrams.generation import batches
from feyn2stoch.diagrams.spanning import count_forests
from feyn2stoch.listings.decomposition import Decomposition, Split
from feyn2stoch.listings.diagram import Diagram, maps_progress
from feyn2stoch.listings.estimates import check_size
from feyn2stoch.listings.listing import Listing, make_listing
from feyn2stoch.listings.options import ListingOptions
from feyn2stoch.listings.selection import Selection
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import choose

EXPANSIONS = ("feynman", "stochastic")

_STEP_SECONDS = 3e-7


@dataclass(frozen=True)
class Count:
    """For vacuum graphs `maps` is the sum of their multiplicities, which is a fraction."""

    order: int
    graphs: int | None = None
    maps: Fraction = Fraction(0)
    forests: int | None = None
    stochastic_maps: int | None = None


@dataclass(frozen=True)
class Counts:
    """Iterate over it for one `Count` per order."""

    _rows: tuple[Count, ...]
    _selection: Selection = field(repr=False)

    def __iter__(self) -> Iterator[Count]:
        return iter(self._rows)


def count(
    *,
    maps: bool = False,
    expansion: str = "feynman",
    method: str = "direct",
    **options: Unpack[ListingOptions],
) -> Counts:
    """Count by order. With `maps` the graphs are left out, and need not be generated.

    >>> [(row.graphs, int(row.maps)) for row in count(order="0-3")]
    [(1, 1), (1, 3), (3, 24), (10, 297)]
    """
    stochastic = choose("--expansion", expansion, EXPANSIONS) == "stochastic"
    split = Split() if stochastic else None
    asked = make_listing("enumerate", options, maps=False, split=split, method=method)
    listing = replace(asked, _plan=replace(asked._plan, maps=False), _limit=None)
    selection = listing._selection
    whole = not (selection.given or selection.filtered or listing._plan.wick)
    if (
        maps
        and whole
        and selection.shard.total == 1
        and not (stochastic and selection.filters.connected)
    ):
        rows = _by_recursion(selection, stochastic)
    else:
        check_size(listing, "count")
        rows = [replace(row, graphs=None) if maps else row for row in _by_graphs(listing)]
    return Counts(tuple(rows[: asked._limit]), selection)


def check_recursion(selection: Selection, terms: int, work: str) -> None:
    """Refuse a count of maps that would take hours. It has `terms` different powers."""
    legs, order = max(selection.legs, 1), selection.orders[-1]
    passes = legs if selection.filters.connected else 1
    steps = terms * (legs + order * max(selection.valences, default=2)) * len(selection.valences)
    steps = passes * steps + (passes - 1) ** 2 * terms**2 // 4
    seconds = limits.as_size(steps) * _STEP_SECONDS * max(1, order / 100)
    limits.check_duration(seconds, work, "a lower order", force=selection.force)


def _by_recursion(selection: Selection, stochastic: bool) -> list[Count]:
    legs, connected, top = selection.legs, selection.filters.connected, selection.orders[-1]
    if selection.content is not None:
        terms = comb(top + len(selection.content), top) // len(selection.content or "1") ** 2
        check_recursion(selection, terms, "counting these maps")
        totals: dict[Powers, Fraction] = {
            (top,): count_maps(selection.content, legs, connected=connected)
        }
    else:
        check_recursion(selection, top + 1, "counting these maps")
        totals = summed_multiplicities(by_order(selection.valences, top), legs, connected=connected)
    mated: dict[int, int] = defaultdict(int)
    for content in selection.contents() if stochastic else ():
        mated[order_of(content)] += count_stochastic_maps(content, legs)
    return [
        Count(p, None, totals.get((p,), Fraction(0)), None, mated[p] if stochastic else None)
        for p in selection.orders
    ]


def _by_graphs(listing: Listing[Any]) -> list[Count]:
    selection, stochastic = listing._selection, listing._plan.split is not None
    orders = selection.orders if selection.filters.loops is None and not selection.given else ()
    totals = {p: [Fraction(0)] * 4 for p in [*orders, *(f.order for f in selection.families)]}
    for tally in _tallies(listing):
        order, numbers = tally[0], tally[1:]
        totals[order] = [a + b for a, b in zip(totals.get(order, [Fraction(0)] * 4), numbers)]
    return [
        Count(p, int(graphs), maps, *((int(forests), int(mated)) if stochastic else ()))
        for p, (graphs, maps, forests, mated) in sorted(totals.items())
    ]


_Tally = tuple[int, int, Fraction, int, Fraction | int]


def _tallies(listing: Listing[Any]) -> Iterator[_Tally]:
    selection, plan = listing._selection, listing._plan
    if listing._bare:
        with maps_progress(selection) as advance:
            for family in selection.families:
                for batch in batches(family, selection.shard, selection.workers, write=False):
                    yield family.order, batch.graphs, batch.maps, 0, 0
                    advance(batch.graphs, batch.maps)
    else:
        yield from listing._unsplit()._map(partial(_tally, plan.split is not None))


def _tally(stochastic: bool, item: Diagram | Decomposition) -> _Tally:
    if isinstance(item, Decomposition):
        diagram, forests = item.diagram, item.forest_count
    else:
        diagram, forests = item, count_forests(item.graph) if stochastic else 0
    return diagram.graph.order, 1, diagram.multiplicity, forests, forests * diagram.multiplicity
