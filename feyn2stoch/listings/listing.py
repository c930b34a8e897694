"""The lazy results of `enumerate` and `decompose`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import Generic, TypeVar, cast

from feyn2stoch.amplitudes.rules import Rules
from feyn2stoch.choices.job import Job
from feyn2stoch.diagrams.generator.generation import Batch, Part, batches, is_large, parts
from feyn2stoch.diagrams.graphs.content import rotations
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.listings import estimates
from feyn2stoch.listings.decomposition import Decomposition
from feyn2stoch.listings.diagram import (
    Diagram,
    chosen_graphs,
    diagrams_in,
    maps_progress,
    with_each_term,
)
from feyn2stoch.listings.estimates import View
from feyn2stoch.listings.request import Plan, Request, read_request, read_split
from feyn2stoch.notation.graphs.cycles import cycle_lines
from feyn2stoch.runtime.options import Given
from feyn2stoch.runtime.results import Pictured

Item = TypeVar("Item", Diagram, Decomposition)
Made = TypeVar("Made")

_MOST_MAPS_PER_TASK = 10**6  # a worker hands back all those of a graph at once
_GRAPHS_PER_PART = 500  # their records take far longer than it takes to start on a part


@dataclass(frozen=True)
class Listing(Pictured, Generic[Item]):
    """Iterate over it for the items. They are made one at a time, and anew on each pass."""

    _contents: ListingSource[Item] = field(repr=False)

    def __iter__(self) -> Iterator[Item]:
        return self._contents.each(_itself)

    def __repr__(self) -> str:
        contents = self._contents
        items = "maps" if contents.has_maps else "graphs"
        if contents.has_forests:
            items += " with their forests"
        return f"<Listing of {items}: {contents.describe()}>"


def source_of(listing: Listing[Item]) -> ListingSource[Item]:
    return listing._contents  # noqa: SLF001


@dataclass(frozen=True)
class ListingSource(Generic[Item]):
    """All that a writer needs of a listing. It stands behind `Listing`, and is not public."""

    command: str
    _request: Request

    @property
    def rules(self) -> Rules:
        return self._request.selection.rules

    @property
    def has_maps(self) -> bool:
        return self._request.plan.maps

    @property
    def has_forests(self) -> bool:
        return self._request.plan.split is not None

    @property
    def by_definition(self) -> bool:
        """Whether the items come from Wick pairings or mated trees."""
        return self._request.plan.wick

    @property
    def vacuum(self) -> bool:
        return not self._request.selection.legs

    @property
    def has_whole_orders(self) -> bool:
        return self._request.selection.given is None and self._request.limit is None

    @property
    def selection(self) -> Job:
        return self._request.selection

    @property
    def has_lower_orders(self) -> bool:
        """Whether the theory has such diagrams below the orders or the loops that are listed."""
        selection, plan = self._request.selection, self._request.plan
        if (loops := selection.loops) is not None and loops.start:
            if selection.filters.loops is None:
                lower = replace(selection, orders=range(loops.start))
            else:
                filters = replace(selection.filters, loops=range(loops.start))
                lower = replace(selection, filters=filters, orders=range(selection.orders.stop))
        elif loops is None and selection.orders.start:
            lower = replace(selection, orders=range(selection.orders.start))
        else:
            return False
        return any(map(plan.keeps, chosen_graphs(lower, metered=False)))

    def describe(self) -> str:
        chosen = self._request.selection.describe(with_responses=True)
        return f"{chosen}, amputated" if self.rules.amputated else chosen

    def why_empty(self) -> str:
        if self._request.limit == 0:
            return "--limit 0 leaves nothing to list."
        return self._request.selection.why_empty()

    def check_size(self, view: View) -> None:
        estimates.check_size(self._request, view, can_count=self.command == "enumerate")

    def first(self, count: int) -> Listing[Item]:
        """The listing of at most so many items."""
        is_longer = any(True for _ in islice(self.each(_itself), count, count + 1))
        request = replace(self._request, limit=count) if is_longer else self._request
        return Listing(ListingSource(self.command, request))

    def unsplit(self) -> ListingSource[Item]:
        return ListingSource(self.command, self._request.unsplit())

    def as_maps(self) -> ListingSource[Item]:
        self._request.selection.need_legs("maps")
        plan = replace(self._request.plan, maps=True)
        return ListingSource(self.command, replace(self._request, plan=plan))

    def ready_lines(
        self, format: str, records: Callable[[Rules, Part], Iterator[Batch]]
    ) -> Iterator[bytes] | None:
        """`edges`, `cycles` or the usual `records`, where the compiled core can write them."""
        selection, plan = self._request.selection, self._request.plan
        if self._request.limit is not None:
            return None
        is_plain = self._request.bare and all(f.core_can_write for f in selection.families)
        if format == "edges" and is_plain:
            return _lines_of(selection, _edge_batches(selection))
        if format == "jsonl" and is_plain and self.rules.are_usual and not selection.unlabeled_legs:
            return _lines_of(selection, _record_batches(selection, partial(records, self.rules)))
        if format == "cycles" and not (plan.wick or plan.is_sifted or selection.given):
            return _core_cycles(selection)
        return None

    def each(self, function: Callable[[Item], Made]) -> Iterator[Made]:
        """Make each item and apply a function to it, both where the work runs."""
        selection, plan, limit = self._request.selection, self._request.plan, self._request.limit
        items: Iterator[Diagram | Decomposition]
        if plan.wick:
            items = _from_definitions(selection, plan)
        elif self._request.bare and not selection.workers.parallel:
            items = chosen_graphs(selection)
        elif not selection.workers.parallel or (plan.maps and limit is not None):
            items = (item for seed in _seeds(selection) for item in plan.items(*seed))
        elif self._request.bare and any(map(is_large, selection.families)):
            return islice(_in_parts(selection, function), limit)
        else:
            done = selection.workers.map(partial(_work, plan, function), _seeds(selection))
            return islice((value for values in done for value in values), limit)
        return map(function, islice(cast(Iterator[Item], items), limit))


def _from_definitions(selection: Job, plan: Plan) -> Iterator[Diagram | Decomposition]:
    from feyn2stoch.listings.definitions import by_mating, by_pairings

    if plan.split:
        return (item for item in by_mating(selection, maps=plan.maps) if plan.keeps(item.diagram))
    diagrams = filter(plan.keeps, by_pairings(selection, maps=plan.maps))
    if plan.by_terms:
        return (each for diagram in diagrams for each in with_each_term(diagram))
    return diagrams


def _seeds(selection: Job) -> Iterator[tuple[Diagram, Map | None]]:
    """Each graph, with the map that the user gave it as, if any."""
    sources = selection.given_sources
    for diagram in chosen_graphs(selection):
        source = next(sources, None)
        yield diagram, source if isinstance(source, Map) else None


def _parts_of(selection: Job) -> Iterator[Part]:
    for family in selection.families:
        yield from parts(family, selection.shard, _GRAPHS_PER_PART)


def _in_parts(selection: Job, function: Callable[..., Made]) -> Iterator[Made]:
    work = partial(_work_on_part, selection.rules, function)
    with maps_progress(selection) as advance:
        for values, maps in selection.workers.map(work, _parts_of(selection)):
            yield from values
            advance(len(values), maps)


def _work_on_part(
    rules: Rules, function: Callable[[Diagram], Made], part: Part
) -> tuple[list[Made], Fraction]:
    values, maps = [], Fraction(0)
    for diagram in diagrams_in(part, rules):
        values.append(function(diagram))
        maps += diagram.multiplicity
    return values, maps


def _edge_batches(selection: Job) -> Iterator[Batch]:
    for family in selection.families:
        yield from batches(family, selection.shard, selection.workers, write=True)


def _record_batches(selection: Job, records: Callable[[Part], Iterator[Batch]]) -> Iterator[Batch]:
    if selection.workers.parallel:
        for found in selection.workers.map(partial(_all_of, records), _parts_of(selection)):
            yield from found
    else:
        for family in selection.families:
            yield from records(Part(family, selection.shard))


def _all_of(records: Callable[[Part], Iterator[Batch]], part: Part) -> list[Batch]:
    return list(records(part))


def _lines_of(selection: Job, found: Iterator[Batch]) -> Iterator[bytes]:
    with maps_progress(selection) as advance:
        for batch in found:
            yield batch.lines
            advance(batch.graphs, batch.maps)


def _core_cycles(selection: Job) -> Iterator[bytes]:
    graphs = (diagram.graph for diagram in chosen_graphs(selection))
    are_few = all(rotations(f.content) <= _MOST_MAPS_PER_TASK for f in selection.families)
    if selection.workers.parallel and are_few:
        return filter(None, selection.workers.map(partial(_all_cycles, selection.genus), graphs))
    return (lines for graph in graphs for lines in cycle_lines(graph, selection.genus))


def _all_cycles(genus: int | None, graph: Graph) -> bytes:
    return b"".join(cycle_lines(graph, genus))


def _itself(item: Item) -> Item:
    return item


def _work(
    plan: Plan, function: Callable[[Item], Made], seed: tuple[Diagram, Map | None]
) -> list[Made]:
    return [function(cast(Item, item)) for item in plan.items(*seed)]


def list_diagrams(given: Given) -> Listing[Diagram]:
    return Listing(ListingSource("enumerate", read_request(given, split=None)))


def list_decompositions(given: Given, command: str = "decompose") -> Listing[Decomposition]:
    request = read_request(given, read_split(given), is_decomposed=command == "decompose")
    return Listing(ListingSource(command, request))
