"""The diagrams that the options under "Choosing diagrams" ask for."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import comb

from feyn2stoch.amplitudes.rules import KERNELS, NORMALIZATIONS, SPACES, Rules
from feyn2stoch.diagrams.content import Content, contents, half_edges_of, order_of
from feyn2stoch.diagrams.family import Family, Filters
from feyn2stoch.diagrams.generation import Shard
from feyn2stoch.diagrams.graph import Graph
from feyn2stoch.diagrams.maps import Map
from feyn2stoch.diagrams.symmetry import canonical_key
from feyn2stoch.listings.options import Choice, ListingOptions, check_keywords
from feyn2stoch.notation.numbers import read_range, read_whole, write_range
from feyn2stoch.notation.reading import read_sources
from feyn2stoch.notation.theories import read_content, read_theory, write_content, write_theory
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, choose, plural, quoted
from feyn2stoch.runtime.workers import Workers


@dataclass(frozen=True)
class Selection:
    """The `given` graphs, or else those of one `content`, or else those of a theory's orders."""

    rules: Rules
    legs: int
    orders: range
    filters: Filters
    content: Content | None = None
    given: tuple[Graph | Map, ...] | None = field(default=None, repr=False)
    unlabeled_legs: bool = False
    genus: int | None = None
    shard: Shard = field(default_factory=Shard)
    workers: Workers = field(default_factory=Workers)
    force: bool = False

    @property
    def valences(self) -> tuple[int, ...]:
        return self.rules.valences

    @property
    def filtered(self) -> bool:
        """Whether something besides `--connected` drops graphs or maps."""
        return self.filters.shapes or self.filters.loops is not None or self.genus is not None

    def contents(self) -> Iterator[Content]:
        if self.content is not None:
            yield self.content
        elif self.given is not None:
            found = {graph.content for graph in self.given_graphs}
            yield from sorted(found, key=lambda content: (order_of(content), content))
        else:
            kinds = len(self.valences)
            count = comb(self.orders[-1] + kinds, kinds) - comb(self.orders[0] - 1 + kinds, kinds)
            limits.check_limit("the number of vertex contents", count, limits.CONTENTS)
            for order in self.orders:
                yield from contents(self.valences, order)

    def family(self, content: Content) -> Family:
        return Family(content, self.legs, self.filters, self.unlabeled_legs)

    @cached_property
    def families(self) -> list[Family]:
        """The families to generate. There is none if graphs are given."""
        if self.given is not None:
            return []
        found = [family for family in map(self.family, self.contents()) if family.loops]
        if found and found[-1].order > limits.LISTED_ORDER:
            raise InputError(
                f"graphs are listed up to order {limits.LISTED_ORDER}, not {found[-1].order}. "
                "--count --maps counts the maps of higher orders."
            )
        return found

    @cached_property
    def given_graphs(self) -> list[Graph]:
        """The given graphs that pass the filters and lie in the shard."""
        graphs = (
            source.graph if isinstance(source, Map) else source for source in self.given or ()
        )
        kept = [graph for graph in graphs if self.filters.keep(graph)]
        if self.unlabeled_legs:
            firsts: dict[object, Graph] = {}
            for graph in kept:
                firsts.setdefault(canonical_key(graph, unlabeled_legs=True), graph)
            kept = list(firsts.values())
        return kept[self.shard.index :: self.shard.total]

    def need_legs(self, what: str) -> None:
        if not all(graph.legs for graph in self.given_graphs) or not (self.legs or self.given):
            raise InputError(
                f"a vacuum graph has no {what}, since those start from its legs. "
                "Choose graphs with legs, or list vacuum graphs with `enumerate --legs 0`."
            )

    def describe(self, *, with_legs: bool = True) -> str:
        if self.given is not None:
            return plural(len(self.given), "given graph")
        parts = [write_theory(self.valences), *[plural(self.legs, "leg")] * with_legs]
        if self.content is not None:
            parts[0] = f"content {write_content(self.content) or 'none'}"
        elif self.filters.loops is None:
            parts.append(f"order {write_range(self.orders)}")
        if self.filters.loops is not None:
            parts.append(f"loops {write_range(self.filters.loops)}")
        return ", ".join(parts + self._filter_names())

    def _filter_names(self) -> list[str]:
        flags = {
            "connected": self.filters.connected and not self.filters.one_pi,
            "1PI": self.filters.one_pi,
            "no self-loops": self.filters.no_self_loops,
            "no tadpoles": self.filters.no_tadpoles,
            "unlabeled legs": self.unlabeled_legs,
            f"genus {self.genus}": self.genus is not None,
        }
        return [name for name, on in flags.items() if on]

    def why_empty(self) -> str:
        """Say why nothing was found, and what would find something."""
        if self.given is None and all((half_edges_of(c) + self.legs) % 2 for c in self.contents()):
            odd = any(valence % 2 for valence in self.valences) and self.content is None
            return (
                f"No diagram with {self.describe()}: the number of half-edges is odd, so they "
                f"cannot be paired. Try {f'--order {self.orders[-1] + 1} or ' * odd}"
                f"--legs {self.legs + 1}."
            )
        if self.shard.total > 1:
            return f"No diagram falls in shard {self.shard.index + 1} of {self.shard.total}."
        if names := self._filter_names():
            return (
                f"No diagram passes the filters ({', '.join(names)}). Drop one, or raise the order."
            )
        return f"No diagram with {self.describe()}. Try another order or number of loops."


def select(options: Choice | ListingOptions, *, up_to: bool = False) -> Selection:
    """Read the options. With `up_to` a bare order means all orders to it, and the default is 3."""
    check_keywords(options, ListingOptions.__annotations__)
    asked = {name: value for name, value in options.items() if value is not None}
    chosen = ListingOptions(**asked)  # type: ignore[typeddict-item]
    valences = read_theory(chosen.get("theory", "phi4"))
    legs = read_whole(chosen.get("legs", 2), "--legs", limits.LEGS)
    lowest = 0 if up_to else None
    orders = read_range(
        chosen.get("order", 3 if up_to else "0-2") or 0, "--order", bare_from=lowest
    )
    loops = None
    if "loops" in chosen:
        loops = read_range(chosen["loops"] or 0, "--loops", bare_from=lowest)
        if not asked.keys() & {"order", "content", "graph"}:
            orders = _orders_with(loops, valences, legs)
    one_pi = bool(chosen.get("one_pi"))
    selection = Selection(
        _read_rules(valences, chosen),
        legs,
        orders,
        Filters(
            bool(chosen.get("connected")) or one_pi,
            one_pi,
            bool(chosen.get("no_self_loops")),
            bool(chosen.get("no_tadpoles")),
            loops,
        ),
        unlabeled_legs=bool(chosen.get("unlabeled_legs")),
        genus=read_whole(chosen["genus"], "--genus", limits.EDGES) if "genus" in chosen else None,
        shard=_read_shard(chosen.get("shard") or "1/1"),
        workers=Workers(
            read_whole(chosen.get("jobs", 1), "--jobs", limits.JOBS, least=1),
            chosen.get("scheduler"),
        ),
        force=bool(chosen.get("force")),
    )
    if (content := chosen.get("content")) is not None:
        named, found = read_content(content)
        selection = _narrowed(selection, asked, "--content", [(found, legs)], named)
        selection = replace(selection, content=found)
    if (source := chosen.get("graph")) is not None:
        if not (given := tuple(read_sources(source))):
            raise InputError("no graph is given.")
        graphs = [item.graph if isinstance(item, Map) else item for item in given]
        named = tuple(sorted({valence for graph in graphs for valence, _ in graph.content}))
        kinds = [(graph.content, graph.legs) for graph in graphs]
        selection = _narrowed(selection, asked, "--graph", kinds, named)
        selection = replace(selection, given=given, content=None)
    return selection


def _narrowed(
    selection: Selection,
    asked: dict[str, object],
    option: str,
    kinds: list[tuple[Content, int]],
    valences: tuple[int, ...],
) -> Selection:
    """Let an option take the place of theory, order and legs, unless those contradict it."""
    for content, legs in kinds:
        fits = {
            "theory": all(valence in selection.valences for valence, _ in content),
            "order": order_of(content) in selection.orders,
            "legs": legs == selection.legs,
            "content": selection.content in (None, content),
        }
        for name in fits:
            if name in asked and not fits[name]:
                raise InputError(
                    f"{option} does not fit --{name} {asked[name]}. It takes the place of that "
                    "option, so give one of the two."
                )
    orders = [order_of(content) for content, _ in kinds]
    rules = selection.rules if "theory" in asked else replace(selection.rules, valences=valences)
    return replace(
        selection, rules=rules, legs=kinds[0][1], orders=range(min(orders), max(orders) + 1)
    )


def _orders_with(loops: range, valences: tuple[int, ...], legs: int) -> range:
    """Bound the order, from Σ (d − 2) = 2 loops + legs − 2 components."""
    if valences[0] == 2:
        raise InputError(
            "phi2 vertices add no loop, so --loops alone allows endless graphs. Add --order."
        )
    highest = max(0, 2 * loops[-1] + legs - 2) // (valences[0] - 2)
    limits.check_limit("the order that --loops asks for", highest, limits.ORDER)
    return range(highest + 1)


def _read_rules(valences: tuple[int, ...], options: ListingOptions) -> Rules:
    rules = Rules(
        valences,
        choose("--space", options.get("space", "position"), SPACES),
        choose("--kernel", options.get("kernel", "local"), KERNELS),
        choose("--normalization", options.get("normalization", "cyclic"), NORMALIZATIONS),
    )
    if rules.kernel == "general" and rules.space != "position":
        raise InputError("--kernel general is written with positions. Use --space position.")
    return rules


def _read_shard(shard: str | tuple[int, int]) -> Shard:
    text = shard if isinstance(shard, str) else "/".join(map(str, shard))
    match = re.fullmatch(r"\s*([0-9]{1,6})\s*(?:/|of)\s*([0-9]{1,6})\s*", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise InputError(
            f"--shard must be I/N with I from 1 to N, such as 2/8, not {quoted(text)}."
        )
    return Shard(int(match[1]) - 1, int(match[2]))
