"""The diagrams that the options under "Choosing diagrams" ask for."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from math import comb

from feyn2stoch.amplitudes.rules import Rules
from feyn2stoch.diagrams.generator.family import Family, Filters
from feyn2stoch.diagrams.generator.generation import Shard
from feyn2stoch.diagrams.graphs.content import Content, contents, half_edges_of, order_of
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.symmetry import canonical_key
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.listings import options
from feyn2stoch.notation.graphs.reading import read_sources
from feyn2stoch.notation.graphs.store import GraphStore, graph_of
from feyn2stoch.notation.numbers import write_range
from feyn2stoch.notation.theories import write_content, write_theory
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, plural
from feyn2stoch.runtime.options import Given, Option
from feyn2stoch.runtime.workers import Workers


@dataclass(frozen=True)
class Selection:
    """The `given` graphs, or else those of one `content`, or else those of a theory's orders."""

    rules: Rules
    legs: int
    orders: range
    filters: Filters
    content: Content | None = None
    given: GraphStore | tuple[Graph, ...] | None = field(default=None, repr=False)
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
        filters = self.filters.for_search(content, self.legs)
        return Family(content, self.legs, filters, self.unlabeled_legs)

    def of_order(self, order: int) -> Selection:
        given = None
        if self.given is not None:
            given = tuple(graph for graph in self.given_graphs if graph.order == order)
        return replace(self, orders=range(order, order + 1), given=given)

    def only_connected(self) -> Selection:
        """For an option that asks for a connected correlation."""
        return replace(self, filters=replace(self.filters, connected=True))

    @cached_property
    def families(self) -> list[Family]:
        """The families to generate. There is none if graphs are given."""
        if self.given is not None:
            return []
        found = [family for family in map(self.family, self.contents()) if family.loops]
        if found and found[-1].order > limits.LISTED_ORDER:
            raise InputError(
                f"graphs are listed up to order {limits.LISTED_ORDER}, not {found[-1].order}. "
                f"Use {self.smaller()}."
            )
        return found

    @property
    def given_graphs(self) -> Iterator[Graph]:
        return map(graph_of, self.given_sources)

    @property
    def given_sources(self) -> Iterator[Graph | Map]:
        """The given graphs and maps that pass the filters and lie in the shard."""
        kept = (source for source in self.given or () if self.filters.keep(graph_of(source)))
        if self.unlabeled_legs:
            kept = _one_of_each(kept)
        return islice(kept, self.shard.index, None, self.shard.total)

    def smaller(self) -> str:
        """How to ask for less, in the terms in which this was asked."""
        if self.given is not None:
            return "a smaller graph" if len(self.given) == 1 else "fewer or smaller graphs"
        if self.content is not None:
            return "a smaller --content"
        return "a lower --order" if self.filters.loops is None else "fewer --loops"

    def need_legs(self, what: str) -> None:
        if not all(graph.legs for graph in self.given_graphs) or not (self.legs or self.given):
            raise InputError(
                f"a vacuum graph has no {what}, since those start from its legs. "
                "Choose graphs with legs, or list vacuum graphs with `enumerate --legs 0`."
            )

    def describe(self, *, with_legs: bool = True) -> str:
        if self.given is not None:
            return plural(len(self.given), "given graph")
        parts = [write_theory(self.valences)]
        if with_legs:
            parts.append(plural(self.legs, "leg"))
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
            **{condition.name: True for condition in self.filters.conditions},
            "unlabeled legs": self.unlabeled_legs,
            f"genus {self.genus}": self.genus is not None,
        }
        return [name for name, on in flags.items() if on]

    def why_empty(self) -> str:
        """Say why nothing was found, and what would find something."""
        if self.given is not None and not any(map(self.filters.keep, map(graph_of, self.given))):
            return f"No given graph passes the filters ({', '.join(self._filter_names())})."
        if self.given is None and all((half_edges_of(c) + self.legs) % 2 for c in self.contents()):
            advice = f"--legs {self.legs + 1}"
            if self.content is None and any(valence % 2 for valence in self.valences):
                advice = f"--order {self.orders[-1] + 1} or {advice}"
            return (
                f"No diagram with {self.describe()}: the number of half-edges is odd, so they "
                f"cannot be paired. Try {advice}."
            )
        if self.shard.total > 1:
            return f"No diagram falls in shard {self.shard.index + 1} of {self.shard.total}."
        if names := self._filter_names():
            return (
                f"No diagram passes the filters ({', '.join(names)}). Drop one, or raise the order."
            )
        return f"No diagram with {self.describe()}. Try another order or number of loops."


def _one_of_each(sources: Iterable[Graph | Map]) -> Generator[Graph | Map, None, None]:
    """The first of those that differ only by the labels of their legs."""
    seen = set()
    for source in sources:
        if (key := canonical_key(graph_of(source), unlabeled_legs=True)) not in seen:
            seen.add(key)
            yield source


def select(given: Given, *, up_to: bool = False) -> Selection:
    """Read the options. With `up_to` a bare order means all orders to it, and the default is 3."""
    valences, legs = given[options.THEORY], given[options.LEGS]
    orders = given[options.UP_TO_ORDER if up_to else options.ORDER]
    loops = given.get(options.UP_TO_LOOPS if up_to else options.LOOPS)
    if loops is not None and not given.any_of(options.ORDER, options.CONTENT, options.GRAPH):
        orders = _orders_with(loops, valences, legs)
    filters = Filters(
        connected=given[options.CONNECTED] or given[options.ONE_PI],
        one_pi=given[options.ONE_PI],
        no_self_loops=given[options.NO_SELF_LOOPS],
        no_tadpoles=given[options.NO_TADPOLES],
        loops=loops,
    ).with_conditions(given[options.FILTER])
    selection = Selection(
        _read_rules(valences, given),
        legs,
        orders,
        filters,
        unlabeled_legs=given[options.UNLABELED_LEGS],
        genus=given.get(options.GENUS),
        shard=given[options.SHARD],
        workers=Workers(given[options.JOBS], given.get(options.SCHEDULER)),
        force=given[options.FORCE],
    )
    if options.CONTENT in given:
        named, content = given[options.CONTENT]
        selection = _narrowed(selection, given, "--content", [(content, legs)], named)
        selection = replace(selection, content=content)
    if options.GRAPH in given:
        sources = read_sources(given[options.GRAPH], given.get(options.GRAPH_FORMAT))
        named = tuple(sorted({d for content, _, _ in sources.kinds for d, _ in content}))
        kinds = [(content, legs) for content, legs, _ in sources.kinds]
        selection = _narrowed(selection, given, "--graph", kinds, named)
        selection = replace(selection, given=sources, content=None)
        found = sorted({number for _, _, number in sources.kinds})
        if loops is not None and not any(number in loops for number in found):
            raise InputError(
                f"--graph does not fit --loops {given.as_written(options.LOOPS)}, since its number "
                f"of loops is {' or '.join(map(str, found))}. Drop --loops."
            )
    elif options.GRAPH_FORMAT in given:
        raise InputError("--graph-format names the notation of --graph. Give --graph too.")
    odd = [valence for valence in selection.valences if valence % 2]
    if odd and options.COMPONENTS in given:
        raise InputError(f"--components needs even vertices, and phi{odd[0]} has no O(N) symmetry.")
    return selection


def with_power_counting(selection: Selection, given: Given) -> Selection:
    """For a listing, `--dim` says what diverges, and `--renormalize` subtracts it."""
    rules, dimension = selection.rules, given.get(options.COUNTING_DIM)
    if not given[options.RENORMALIZE]:
        return replace(selection, rules=replace(rules, dimension=dimension))
    if dimension is None:
        raise InputError("--renormalize needs to know what diverges. Add --dim, such as --dim 3.")
    if rules.kernel == "general":
        raise InputError("--renormalize needs local vertices. Drop --kernel general.")
    if rules.space == "modes":
        raise InputError("a subtraction changes the modes. Use --space position or momentum.")
    return replace(selection, rules=rules.renormalized_in(dimension))


def _narrowed(
    selection: Selection,
    given: Given,
    flag: str,
    kinds: list[tuple[Content, int]],
    valences: tuple[int, ...],
) -> Selection:
    """Let an option take the place of theory, order and legs, unless those contradict it."""
    for content, legs in kinds:
        fits: dict[Option[object], bool] = {
            options.THEORY: all(valence in selection.valences for valence, _ in content),
            options.ORDER: order_of(content) in selection.orders,
            options.LEGS: legs == selection.legs,
            options.CONTENT: selection.content in (None, content),
        }
        for other in fits:
            if other in given and not fits[other]:
                raise InputError(
                    f"{flag} does not fit {other.flag} {given.as_written(other)}. It takes the "
                    "place of that option, so give one of the two."
                )
    orders = [order_of(content) for content, _ in kinds]
    rules = selection.rules
    if options.THEORY not in given:
        rules = replace(rules, valences=valences)
    _, legs = kinds[0]
    return replace(selection, rules=rules, legs=legs, orders=range(min(orders), max(orders) + 1))


def _orders_with(loops: range, valences: tuple[int, ...], legs: int) -> range:
    """Bound the order, from Σ (d − 2) = 2 loops + legs − 2 components."""
    if valences[0] == 2:
        raise InputError(
            "phi2 vertices add no loop, so --loops alone allows endless graphs. Add --order."
        )
    highest = max(0, 2 * loops[-1] + legs - 2) // (valences[0] - 2)
    limits.check_limit("the order that --loops asks for", highest, limits.ORDER)
    return range(highest + 1)


def _read_rules(valences: tuple[int, ...], given: Given) -> Rules:
    rules = Rules(
        valences,
        space=given[options.SPACE],
        kernel=given[options.KERNEL],
        normalization=given[options.NORMALIZATION],
        components=given.get(options.COMPONENTS),
        unlabeled_legs=given[options.UNLABELED_LEGS],
    )
    if rules.kernel == "general" and rules.components is not None:
        raise InputError("--components needs local vertices. Drop --kernel general.")
    if rules.kernel == "general" and rules.space != "position":
        raise InputError("--kernel general is written with positions. Use --space position.")
    return rules
