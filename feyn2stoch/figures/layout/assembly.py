"""A connected graph as a tree of blocks: lines, round loops and discs, each hung on the last."""

from __future__ import annotations

from cmath import rect
from dataclasses import dataclass, field
from math import pi, tau

import numpy as np

from feyn2stoch.diagrams.graphs.connectivity import blocks
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.figures.curves import circle, line
from feyn2stoch.figures.layout.bends import Piece
from feyn2stoch.figures.layout.discs import disc, free_sector, inner_loop_radius
from feyn2stoch.figures.layout.geometry import Layout

_LEG = 0.7
_BRIDGE = 0.95
_LOOP_RADIUS = 0.32
_HANGING = 0.78  # the size of a part with no leg, against one on the way between legs
_LEAST_GAP = 0.42  # an angle

# Set by eye on the sheets that the tests measure.
_PROPAGATOR = 1.3 * _BRIDGE
_SMALL_PART, _LEG_GROWTH = 4, 0.04  # under a block of more edges, a leg is longer for each
_SPRAWL = 1.1  # times √edges: a disc with a larger radius looks empty


@dataclass
class _Limb:
    """A block with all that hangs on it. Its layout starts at 0 and grows along the real axis."""

    edges: list[int]
    entry: int
    hung: dict[int, list[_Limb]] = field(default_factory=dict)
    legs: int = 0
    size: int = 0
    height: int = 0  # the levels of parts with no leg on it
    round: bool = False
    layout: Layout = field(default_factory=lambda: Layout({}, {}))


class Assembly:
    def __init__(self, graph: Graph, component: tuple[int, ...]) -> None:
        self._graph = graph
        self.sprawls = False  # whether the last layout has a disc far larger than its edges need
        self._legs = [v for v in component if v < graph.legs]
        self._at: dict[int, list[list[int]]] = {v: [] for v in component}
        for edges in sorted(map(sorted, blocks(graph.size, graph.edges))):
            for v in self._ends(edges):
                if v in self._at:
                    self._at[v].append(edges)
        self._hang(component[0], self._at[component[0]])
        if len(self._legs) not in (1, 2):
            self._hang(*self._centre())

    def _ends(self, edges: list[int]) -> list[int]:
        return list(dict.fromkeys(v for e in edges for v in self._graph.edges[e]))

    def _hang(self, root: int, first: list[list[int]]) -> None:
        """Root the tree of blocks at a vertex, with the `first` of its blocks as the centre."""
        self._root = root
        self._tops = [_Limb(edges, root) for edges in first]
        self._parts = list(self._tops)
        for part in self._parts:
            for v in self._ends(part.edges):
                if v != part.entry or (part is self._tops[0] and len(first) == 1):
                    part.hung[v] = [_Limb(edges, v) for edges in self._at[v] if edges != part.edges]
                    self._parts += part.hung[v]
        for part in reversed(self._parts):
            below = [child for children in part.hung.values() for child in children]
            part.legs = sum(v < self._graph.legs for v in part.hung) + sum(c.legs for c in below)
            part.size = len(part.edges) + sum(child.size for child in below)
            part.height = max((child.height + 1 for child in below if not child.legs), default=0)
            part.round = len(part.edges) > 1 or len(self._ends(part.edges)) == 1

    def _centre(self) -> tuple[int, list[list[int]]]:
        """The vertex or the block round which the legs, or else the edges, balance best."""

        def weight(part: _Limb) -> int:
            return part.legs * len(self._graph.edges) + part.size

        total = sum(map(weight, self._tops))
        if self._legs:  # the root is a leg too
            total += len(self._graph.edges)
        options = []
        for part in self._parts:
            loads = [sum(map(weight, children)) for children in part.hung.values()]
            if len(self._ends(part.edges)) > 1:
                options.append((max([total - weight(part), *loads]), 0, part.entry, [part.edges]))
            for v, children in part.hung.items():
                branches = [*map(weight, children)]
                if branches:
                    options.append((max(total - sum(branches), *branches), 1, v, self._at[v]))
        _, _, root, first = min(options, default=(0, 0, self._root, self._at[self._root]))
        return root, first

    def layout(self, stretch: float, bridge: float) -> Layout:
        """Two factors make room.

        A block grows by `stretch` for each level of parts that hang on it, and a line between two
        blocks by `bridge`.
        """
        self.sprawls = False
        for part in reversed(self._parts):
            part.layout = self._grown(part, stretch, bridge)
        if len(self._tops) == 1:
            return self._tops[0].layout
        return _fan(self._tops, tau, closed=True)

    def _grown(self, part: _Limb, stretch: float, bridge: float) -> Layout:
        graph, edges = self._graph, part.edges
        scale = stretch ** min(part.height, 3) * (1 if part.legs or not self._legs else _HANGING)
        vertices = [part.entry, *(v for v in self._ends(edges) if v != part.entry)]
        if len(vertices) == 1:
            return Layout({part.entry: 0}, {edges[0]: circle(0, _LOOP_RADIUS)})
        if len(edges) == 1:
            crowded = len(self._at[part.entry]) > 2
            length = bridge * _BRIDGE * max(scale, stretch if crowded else 0)
            if min(vertices) < graph.legs:
                length = _PROPAGATOR if max(vertices) < graph.legs else _LEG * stretch**0.5
                length += _LEG_GROWTH * max(0, self._hanging_on(max(vertices)) - _SMALL_PART)
            points = {part.entry: 0j, vertices[1]: complex(length)}
            layout = Layout(points, {edges[0]: line(*(points[v] for v in graph.edges[edges[0]]))})
            sectors = {part.entry: (-1 + 0j, tau), vertices[1]: (1 + 0j, tau)}
        else:
            layout, sectors = self._disc(part, vertices, scale)
        for v, children in part.hung.items():
            if children:
                direction, width = sectors[v]
                down = direction.real < -0.5 or (direction.imag < 0 and direction.real < 0.5)
                layout = (
                    _fan(children, width).moved(direction, layout.points[v], mirror=down) | layout
                )
        return layout

    def _hanging_on(self, vertex: int) -> int:
        """The edges of the largest block with no leg that hangs there."""
        hanging = (part for part in self._parts if part.entry == vertex and not part.legs)
        return max((len(part.edges) for part in hanging), default=0)

    def _disc(
        self, part: _Limb, vertices: list[int], scale: float
    ) -> tuple[Layout, dict[int, tuple[complex, float]]]:
        """The block's own layout, and the direction and width of the free sector at each vertex."""
        graph, local = self._graph, {v: i for i, v in enumerate(vertices)}
        hung = [part.hung.get(v) for v in vertices]
        block = Piece(
            tuple((local[v], local[w]) for v, w in (graph.edges[e] for e in part.edges)),
            tuple(children is None or any(child.legs for child in children) for children in hung),
            tuple(
                sum(child.size for child in children or () if not child.legs) for children in hung
            ),
        )
        unit, cycle, radius = disc(block)
        if (
            sum((block.loads[i] + 0.1) * (z - unit.points[0]).imag for i, z in unit.points.items())
            < -1e-6
        ):
            unit = unit.moved(mirror=True)
        sectors = {v: (unit.points[i], pi) for v, i in local.items()}
        for v in (v for v, i in local.items() if i not in cycle):
            direction, width = free_sector(unit, block, local[v])
            shrunk = inner_loop_radius(block.loads[local[v]]) / _LOOP_RADIUS
            sectors[v] = shrunk * direction, width
        ports = [v for v, i in local.items() if block.ports[i] and i in cycle]
        if len(ports) == 2:  # the way through is level, also where it is not a diameter
            sectors |= {v: (complex(np.sign(sectors[v][0].real)), pi) for v in ports}
        if len(part.edges) == len(vertices):
            radius *= scale
        else:
            radius *= max(scale, 1)
            self.sprawls |= radius > _SPRAWL * len(part.edges) ** 0.5
        sized = unit.moved(radius, -radius * unit.points[0])
        curves = {e: sized.curves[i] for i, e in enumerate(part.edges)}
        return Layout({v: sized.points[i] for v, i in local.items()}, curves), sectors


def _fan(parts: list[_Limb], width: float, *, closed: bool = False) -> Layout:
    """Spread parts over a sector about the real axis. A single way on, or a stem, goes straight."""
    ports = [part for part in parts if part.legs]
    others = sorted((part for part in parts if not part.legs), key=lambda part: -part.size)
    lines = [part for part in others if not part.round]
    if (
        not (ports or closed)
        and width == tau
        and lines
        and (len(lines) < len(others) or len(lines) == 3)
    ):
        ports, others = lines[:1], [part for part in others if part is not lines[0]]
    if len(ports) != 1 or not others or closed:
        return _spread([*others[1::2], *ports, *others[0::2]], -width / 2, width / 2, closed=closed)
    half = min(pi / 2, width / 4) if ports[0].round else 0
    above = _spread(others[0::2], half, width / 2)
    below = _spread(others[1::2], half, width / 2).moved(mirror=True)
    return ports[0].layout.squeezed(2 * half / pi or 1) | above | below


def _spread(parts: list[_Limb], low: float, high: float, *, closed: bool = False) -> Layout:
    """A round part takes half a turn, or less as a petal, and the gaps share what is left."""
    rounds, gaps = sum(part.round for part in parts), len(parts) + (not closed)
    touching = rounds == len(parts) and high - low > pi * rounds - 1e-6
    reserved = 0 if touching else min(_LEAST_GAP * gaps, (high - low) / 2)
    squeeze = min(1, (high - low - reserved) / (pi * max(rounds, 1)))
    gap = (high - low - squeeze * pi * rounds) / gaps
    layout, angle = Layout({}, {}), low
    for part in parts:
        width = squeeze * pi if part.round else 0
        piece = part.layout.squeezed(squeeze).moved(squeeze**-0.3) if part.round else part.layout
        layout |= piece.moved(rect(1, angle + gap + width / 2))
        angle += gap + width
    return layout
