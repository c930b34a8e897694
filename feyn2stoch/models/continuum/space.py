"""Where the field lives, and one integral over proper times there."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import inf
from typing import NamedTuple

from feyn2stoch.diagrams.graphs.graph import Edge, Graph
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.free import mode_of
from feyn2stoch.models.values import Combination
from feyn2stoch.theory.dispersion import Mode

Coordinates = tuple[float, ...]


@dataclass(frozen=True)
class Space:
    """A = −Δ + m² + Ω²x². `periods` has the side of each axis, which is inf where it is open.

    If the dimension is not whole, there is one axis, along which all points and momenta lie.
    """

    dimension: Fraction
    mass2: Fraction
    omega: Fraction
    periods: tuple[Fraction | float, ...]
    renormalized: bool = False
    flat_counterterms: bool = False
    """On a torus, they are those of infinite space."""
    modes: tuple[Mode, ...] = ()
    """Those of a theory that has several. `mass2` is then the least of their masses."""

    def mode_on(self, graph: Graph, edge: int) -> Mode:
        return self.modes[mode_of(graph, edge)] if self.modes else Mode(self.mass2)

    def modes_on(self, graph: Graph, edges: Iterable[int]) -> tuple[Mode, ...]:
        """None are given if there is only one."""
        return tuple(self.mode_on(graph, e) for e in edges) if self.modes else ()

    def around(self, block: Block) -> Space:
        """With the least of a block's own masses as `mass2`."""
        return replace(self, mass2=min(block.modes).mass2) if block.modes else self

    @property
    def is_flat(self) -> bool:
        return not self.omega and min(self.periods) == inf

    @property
    def lowest_rate(self) -> float:
        return float(self.mass2 + self.omega * self.dimension)


Momentum = tuple[Fraction, ...]


@dataclass(frozen=True)
class Legs:
    """They stand at `points`, or else bring in `momenta`, which add up to 0.

    `slope` is "p2" or "iw" for a derivative.
    """

    points: tuple[Momentum, ...] = ()
    momenta: tuple[Momentum, ...] = ()
    slope: str = ""
    dynamics: Dynamics = field(default_factory=Dynamics)
    unlike: bool = False
    """Whether they are two fields of an equation, whose spectrum is complex."""


class Clock(NamedTuple):
    """What dynamics asks of a block's ends.

    They have `times`, or else two share a `frequency`. `kind` is "correlation" or "response" in the
    first case, and empty for a block that has no dynamics. In the second it is "frequency" for the
    factor e^{iWD}, or "spectrum" for 2 sin(WD)/W.
    """

    kind: str = ""
    times: Coordinates = ()
    start: float = -inf
    frequency: float = 0


TimeRow = tuple[int, ...]


class Order(NamedTuple):
    """One vertex comes before another, so its `variable` counts from that one or from its parent.

    The parent is later than the other vertex by `row` · v + `offset`.
    """

    variable: int
    row: TimeRow
    offset: float


class Times(NamedTuple):
    """How a forest's own variables v give the proper times. There is one for each edge, then more.

    A tree edge's is its duration. A noise edge's is its proper time beyond the distance of its ends
    in time, so u = v + |spans · v − offsets|. After a finite start, u + depths · v ≤ rooms.

    Legs of known momentum add e^{−waits · v}, and `lags` · v is the derivative of that exponent by
    p². The time from one leg to the other is `path` · v.

    With `orders`, the first variable of each is first made a duration. The time between its two
    vertices is then known exactly, and `leans` says how it enters each span.
    """

    spans: tuple[TimeRow, ...] = ()
    offsets: Coordinates = ()
    depths: tuple[TimeRow, ...] = ()
    rooms: Coordinates = ()
    waits: Coordinates = ()
    lags: TimeRow = ()
    path: TimeRow = ()
    orders: tuple[Order, ...] = ()
    leans: tuple[TimeRow, ...] = ()

    def short_spans(self) -> list[list[int]]:
        """The spans where they are short. The time within an order is then just its variable."""
        spans = [list(span) for span in self.spans]
        for span, leans in zip(spans, self.leans):
            for order, lean in zip(self.orders, leans):
                span[order.variable] += lean
        return spans


class Block(NamedTuple):
    """A part of a graph whose integral is a factor of the whole.

    Its first vertices are its *ends*. Those stand at `points`, or the momenta `inflows` enter
    there. With neither, it is taken per unit volume, except in a trap. It belongs to a forest if it
    has `times`. Its `counterterms` have the same variables, and are added with their weights.
    """

    edges: tuple[Edge, ...]
    points: tuple[Coordinates, ...] = ()
    inflows: tuple[Coordinates, ...] = ()
    slope: str = ""
    clock: Clock = Clock()
    times: Times = Times()
    counterterms: tuple[tuple[float, Block], ...] = ()
    lone_subgraph: int = 0
    """If just one subgraph is subtracted, the number of its edges. They come first."""
    on_lines: bool = False
    """In flat space a graph's block needs no `counterterms`, since `on_lines.py` finds them."""
    unwound: tuple[int, ...] = ()
    """The edges of flat counterterms, whose loops do not wind round a torus."""
    modes: tuple[Mode, ...] = ()
    """That of each edge, if the theory has several."""

    @property
    def has_usual_gradients(self) -> bool:
        return all(mode.stiffness == 1 for mode in self.modes)

    @property
    def has_one_mass(self) -> bool:
        return len(set(self.modes)) < 2 and self.has_usual_gradients

    @property
    def ends(self) -> int:
        return len(self.points or self.inflows)

    def as_graph(self) -> tuple[Graph, range, range]:
        """With its edges and its ends there. Ends that are not legs themselves each get one."""
        inner, ends = range(len(self.edges)), self.ends
        if self.points or self.clock.times:
            return Graph(ends, self.size - ends, self.edges, fields=()), inner, range(ends)
        edges = [(v + ends, w + ends) for v, w in self.edges] + [(v, v + ends) for v in range(ends)]
        return Graph(ends, self.size, tuple(edges), fields=()), inner, range(ends, 2 * ends)

    @property
    def size(self) -> int:
        return max(map(max, self.edges)) + 1

    @property
    def loops(self) -> int:
        return len(self.edges) - self.size + 1

    @property
    def variables(self) -> int:
        return len(self.times.spans[0] if self.times.spans else self.edges)


class BlockProduct(NamedTuple):
    """constant × Π blocks / m^mass_power."""

    blocks: tuple[Block, ...] = ()
    constant: complex = 1
    mass_power: int = 0


Blocks = Combination[BlockProduct]
"""The value of a graph or a forest, before any block is integrated."""
