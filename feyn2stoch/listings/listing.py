"""The lazy results of `enumerate` and `decompose`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import Any, Generic, TypeVar, Unpack, cast

from feyn2stoch.diagrams.generation import batches
from feyn2stoch.diagrams.graph import Graph
from feyn2stoch.diagrams.maps import Map
from feyn2stoch.diagrams.pictured import Pictured
from feyn2stoch.listings.decomposition import (
    Decomposition,
    Split,
    check_rates,
    check_split,
    decompose_diagram,
)
from feyn2stoch.listings.diagram import Diagram, chosen_graphs, maps_of, maps_progress, with_genus
from feyn2stoch.listings.options import ListingOptions
from feyn2stoch.listings.selection import Selection, select
from feyn2stoch.notation.numbers import Numbers, read_positive, read_whole, split_list
from feyn2stoch.runtime.errors import InputError, choose

Item = TypeVar("Item", Diagram, Decomposition)
Value = TypeVar("Value")

_GRAPHS_PER_TASK = 256


@dataclass(frozen=True)
class Plan:
    """What becomes of each graph: its maps or itself, whole or `split` into forests."""

    maps: bool = False
    split: Split | None = None
    wick: bool = False
    genus: int | None = None
    force: bool = False

    def items(self, graph: Diagram, given: Map | None) -> Iterator[Diagram | Decomposition]:
        diagrams = maps_of(graph, self.genus, given) if self.maps else with_genus(graph, self.genus)
        if self.split is None:
            return diagrams
        if not self.force:
            check_split(graph.graph, self.split)
        return (decompose_diagram(diagram, self.split) for diagram in diagrams)


@dataclass(frozen=True)
class Listing(Pictured, Generic[Item]):
    """Iterate over it for the items. They are made one at a time, and anew on each pass."""

    _command: str
    _selection: Selection = field(repr=False)
    _plan: Plan = field(repr=False)
    _limit: int | None = None

    def __iter__(self) -> Iterator[Item]:
        return self._map(_itself)

    def _map(self, function: Callable[[Item], Value], *, slow: bool = False) -> Iterator[Value]:
        """Make each item and apply a function to it, both where the work runs."""
        selection, plan = self._selection, self._plan
        if plan.wick:
            from feyn2stoch.listings.definitions import by_mating, by_pairings

            found = (by_mating if plan.split else by_pairings)(selection, maps=plan.maps)
            return map(function, islice(cast(Iterator[Item], found), self._limit))
        given: dict[Graph, list[Map]] = {}
        for source in selection.given or ():
            if isinstance(source, Map):
                given.setdefault(source.graph, []).append(source)
        seeds = (
            (d, given[d.graph].pop(0) if given and given.get(d.graph) else None)
            for d in chosen_graphs(selection)
        )
        if not selection.workers.parallel or (plan.maps and self._limit is not None):
            items = (item for seed in seeds for item in plan.items(*seed))
            return map(function, islice(cast(Iterator[Item], items), self._limit))
        costly = slow or plan.maps or plan.split or plan.genus is not None
        batch = 4 if costly else _GRAPHS_PER_TASK
        done = selection.workers.map(partial(_work, plan, function), seeds, batch=batch)
        return islice((value for values in done for value in values), self._limit)

    @property
    def _bare(self) -> bool:
        """Whether the items are the generator's graphs as they come."""
        plan = self._plan
        return (
            not (plan.maps or plan.split or plan.wick or self._selection.given)
            and plan.genus is None
        )

    @property
    def _from_core(self) -> bool:
        """Whether the compiled core can write the `edges` format by itself."""
        return self._bare and self._limit is None

    def _unsplit(self) -> Listing[Any]:
        """The same diagrams without their forests, unless mating has to find them."""
        return self if self._plan.wick else replace(self, _plan=replace(self._plan, split=None))

    def _core_lines(self) -> Iterator[bytes]:
        selection = self._selection
        with maps_progress(selection) as advance:
            for family in selection.families:
                for batch in batches(family, selection.shard, selection.workers, write=True):
                    yield batch.lines
                    advance(batch.graphs, batch.maps)


def _itself(item: Item) -> Item:
    return item


def _work(
    plan: Plan, function: Callable[[Any], Value], seed: tuple[Diagram, Map | None]
) -> list[Value]:
    return [function(item) for item in plan.items(*seed)]


def make_listing(
    command: str,
    options: ListingOptions,
    *,
    maps: bool,
    split: Split | None,
    method: str = "direct",
) -> Listing[Any]:
    selection = select(options)
    maps = maps or selection.rules.kernel == "general"
    if maps or split:
        selection.need_legs("forests" if split else "maps")
    if split and split.rates:
        for graph in selection.given_graphs:
            check_rates(len(graph.edges), split.rates)
        for family in selection.families:
            check_rates(family.edges, split.rates)
    wick = choose("--method", method, ("direct", "wick")) == "wick"
    limit = options.get("limit")
    plan = Plan(maps, split, wick, selection.genus, selection.force)
    return Listing(
        command, selection, plan, None if limit is None else read_whole(limit, "--limit", 10**18)
    )


def enumerate_diagrams(
    *, maps: bool = False, method: str = "direct", **options: Unpack[ListingOptions]
) -> Listing[Diagram]:
    """List Feynman graphs or maps, as `feyn2stoch enumerate` does.

    >>> [int(diagram.multiplicity) for diagram in enumerate_diagrams(order=2)]
    [9, 9, 6]
    """
    return make_listing("enumerate", options, maps=maps, split=None, method=method)


def decompose(
    *,
    maps: bool = False,
    all: bool = False,
    ordered: bool = False,
    rates: Numbers | None = None,
    steps: bool = False,
    method: str = "direct",
    **options: Unpack[ListingOptions],
) -> Listing[Decomposition]:
    """Split each chosen graph into its forests. `method="wick"` mates trees instead.

    >>> [sunset] = decompose(graph="sunset")
    >>> [(forest.count, str(forest.share)) for forest in sunset.forests]
    [(3, '1/8'), (3, '1/8'), (1, '1/4')]
    """
    numbers = (
        None if rates is None else tuple(read_positive(r, "a rate") for r in split_list(rates))
    )
    split = Split(all or numbers is not None, ordered, numbers, steps)
    listing = make_listing("decompose", options, maps=maps, split=split, method=method)
    if listing._plan.wick and split != Split():
        raise InputError("mated trees come in classes. Drop the method, or the finer options.")
    return listing
