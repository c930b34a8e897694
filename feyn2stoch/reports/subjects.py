"""One view of every result for the writers: its items, and what stands before and after them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol

from feyn2stoch.checks.results import Verification
from feyn2stoch.diagrams.graph import Graph
from feyn2stoch.diagrams.maps import Map
from feyn2stoch.listings.counts import Counts
from feyn2stoch.listings.decomposition import Decomposition
from feyn2stoch.listings.diagram import Diagram, as_diagram
from feyn2stoch.listings.estimates import View, check_size
from feyn2stoch.listings.listing import Listing
from feyn2stoch.listings.trees import Trees, TreeTerm
from feyn2stoch.models.results import Series, Simulation
from feyn2stoch.notation.names import NamedGraph, Names
from feyn2stoch.reports import records
from feyn2stoch.reports.blocks import Block, Heading
from feyn2stoch.reports.outlines import diagrams, series, tables, trees
from feyn2stoch.runtime.errors import plural

Result = (
    Listing[Any] | Counts | Trees | Series | Simulation | Verification | Names
    | Diagram | Decomposition | TreeTerm | Graph | Map
)  # fmt: skip

IMAGES = ("svg", "pdf", "png")
DRAWINGS = ("tikz", "dot", *IMAGES)
TABLES = ("text", "json", "jsonl", "latex")
SIMULATION_FORMATS = ("text", "json", "latex", *IMAGES)
FORMATS = ("text", "json", "jsonl", "edges", "latex", *DRAWINGS)


class Each(Protocol):
    """Apply a function to every item, wherever the items are made."""

    def __call__(self, function: Callable[[Any], Any], *, slow: bool = False) -> Iterator[Any]: ...


@dataclass(frozen=True)
class Subject:
    """JSON lists the items under `key`, after the `fields`.

    Text and LaTeX give the `opening`, each item if there is a `tally` to sum up an order of them,
    and the `ending`.
    """

    command: str
    key: str
    formats: tuple[str, ...]
    each: Each
    opening: Callable[[], Iterable[Block]]
    ending: Callable[[], Iterable[Block]] = tuple
    fields: Callable[[], records.Record] = dict
    itemized: bool = False
    tally: Callable[[int, Fraction], str] | None = None
    check_size: Callable[[View], None] = lambda view: None
    why_empty: Callable[[], str] | None = None
    notes: tuple[str, ...] = ()


def _over(items: Iterable[Any]) -> Each:
    return lambda function, slow=False: map(function, items)


def subject_of(result: Result) -> Subject:
    match result:
        case Listing():
            return _listing(result)
        case Trees():
            return _trees(result)
        case Counts():
            empty = () if any(row.maps for row in result) else (result._selection.why_empty(),)
            return Subject(
                "enumerate",
                "counts",
                TABLES,
                _over(result),
                lambda: tables.counts_outline(result),
                notes=empty,
            )
        case Verification():
            return Subject(
                "verify",
                "checks",
                TABLES,
                _over(result.checks),
                lambda: tables.checks_outline(result),
            )
        case Series() | Simulation():
            return _numbers(result)
        case Names():
            title = Heading("report", "Named graphs", ["give one to --graph"])
            return Subject(
                "names", "graphs", FORMATS, _over(result), lambda: [title], itemized=True
            )
        case Graph() | Map():
            return subject_of(as_diagram(result))
        case TreeTerm():
            return Subject(
                "trees", "trees", (*TABLES, *DRAWINGS), _over([result]), tuple, itemized=True
            )
        case Diagram() | Decomposition():
            command = "enumerate" if isinstance(result, Diagram) else "decompose"
            key = "maps" if diagram_in(result).map else "graphs"
            return Subject(command, key, FORMATS, _over([result]), tuple, itemized=True)
    raise TypeError(f"{type(result).__name__} is not a result of feyn2stoch.")


def diagram_in(item: Diagram | Decomposition | NamedGraph) -> Diagram:
    if isinstance(item, NamedGraph):
        return as_diagram(item.graph)
    return item.diagram if isinstance(item, Decomposition) else item


def _listing(listing: Listing[Any]) -> Subject:
    selection, plan = listing._selection, listing._plan
    key = "maps" if plan.maps else "graphs"
    title = f"Feynman {key}" + " as sums over forests" * (plan.split is not None)
    title += (", by mating trees" if plan.split else ", from Wick pairings") * plan.wick

    def tally(items: int, maps: Fraction) -> str:
        if plan.maps:
            return plural(items, "map")
        weight = plural(maps, "map") if selection.legs else f"multiplicity {maps}"
        return f"{plural(items, 'graph')}, {weight}"

    whole = selection.given is None and listing._limit is None
    return Subject(
        listing._command,
        key,
        FORMATS,
        listing._map,
        lambda: [Heading("report", title, [selection.describe()])],
        lambda: [diagrams.legend(selection.rules, forests=plan.split is not None, maps=plan.maps)],
        itemized=True,
        tally=tally if whole else None,
        check_size=lambda view: check_size(listing, view),
        why_empty=(lambda: "--limit 0 leaves nothing to list.")
        if listing._limit == 0
        else selection.why_empty,
    )


def _trees(listing: Trees) -> Subject:
    def tally(items: int, count: Fraction) -> str:
        return plural(items, "tree") + f" for {plural(count, 'plane tree')}" * (
            listing.kind == "langevin"
        )

    def fields() -> records.Record:
        solution = {} if listing.solution is None else {"solution": records.value(listing.solution)}
        return {"kind": listing.kind} | solution

    return Subject(
        "trees",
        "trees",
        (*TABLES, *DRAWINGS),
        _over(listing),
        lambda: [trees.title(listing)],
        lambda: trees.ending(listing),
        fields,
        itemized=True,
        tally=tally if listing._limit is None else None,
        check_size=listing._check_size,
        why_empty=lambda: f"There is no {listing.kind} tree to list. These start at --order 1.",
    )


def _numbers(result: Series | Simulation) -> Subject:
    found = result if isinstance(result, Series) else result.series

    def fields() -> records.Record:
        head: records.Record = {"quantity": found.quantity}
        if isinstance(result, Simulation):
            head |= {
                name: getattr(result, name)
                for name in ("mean", "error", "step", "step_error", "walkers")
            }
        head |= {} if found.sums is None else {"sums": records.sums_record(found.sums)}
        return head | ({"notes": found.notes} if found.notes else {})

    simulated = isinstance(result, Simulation)
    return Subject(
        "simulate" if simulated else "series",
        "terms",
        SIMULATION_FORMATS if simulated else (*TABLES, *IMAGES),
        _over(found.terms),
        lambda: series.outline(result),
        fields=fields,
        notes=found.notes,
    )
