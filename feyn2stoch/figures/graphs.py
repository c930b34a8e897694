"""Drawings of a graph or a map: plain, with a forest, or at a step of the interpolation."""

from cmath import rect
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from feyn2stoch.amplitudes.formulas.factors import NamedMomentum
from feyn2stoch.amplitudes.formulas.printers import LATEX, TEXT
from feyn2stoch.amplitudes.interpolation import Step
from feyn2stoch.amplitudes.rates import route_momenta, upright
from feyn2stoch.amplitudes.rules import Rules
from feyn2stoch.amplitudes.subtraction import routing_tree
from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.causal import Causal
from feyn2stoch.diagrams.graphs.divergences import Divergence, divergences
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.figures import Style
from feyn2stoch.figures.curves import point_at, sample
from feyn2stoch.figures.drawing import Dot, Drawing, Sign, Stroke, Text
from feyn2stoch.figures.fields import inked
from feyn2stoch.figures.labels import Labeller
from feyn2stoch.figures.layout.diagrams import graph_layout
from feyn2stoch.figures.layout.geometry import Layout, crossing_points
from feyn2stoch.figures.marks import MARK_ROOM, mark_places
from feyn2stoch.notation.typesetting import math_label

_EDGE_LABEL_ROOM = {"edges": 1.5, "times": 1.5, "momenta": 2.1}
_MOST_GROWTH = 1.6  # of a drawing whose marks are crowded
_MAP_ROOM, _HALF_EDGE_ROOM = 1.3, 1.7  # for the numbers of a map's tree, and of its half-edges
# The sizes of a drawing and of its type, which are tried until every label has a clear place.
_SIZES = ((1, 1), (1, 0.85), (1, 0.72), (1.3, 0.85), (1.6, 0.85), (2, 0.85))
_FLOW_ROOM = 1.4  # for the arrow of a complex field, beside the mark of a forest
_ABOVE_LEG = 0.7  # where a diagram that grows upward stands in an equation
_LEVEL = 0.3  # the sine of the angle up to which a leg points at the next sign
_ON_THE_EDGE, _TICK_FROM_VERTEX = 0.05, 0.22


def name_text(name: str) -> Text:
    return Text(name, math_label(name))


def dot_styles(graph: Graph) -> list[str]:
    inner = ["source" if graph.valence(v) == 1 else "vertex" for v in graph.internal]
    return ["leg"] * graph.legs + inner


class Canvas:
    """One layout with its labels, which all the drawings of a diagram share."""

    def __init__(
        self, graph: Graph, embedding: Map | None, style: Style, rules: Rules, *, marked: bool
    ) -> None:
        """If it is `marked` with forests, it leaves room for their arrows and crosses."""
        self._graph, self._embedding, self._rules = graph, embedding, rules
        self._style, self._marked = style, marked
        self._has_marks = bool(marked or embedding or graph.field_names)
        room = _EDGE_LABEL_ROOM.get(style.labels or "legs", 1)
        if embedding is not None:
            room = max(room, _HALF_EDGE_ROOM if style.half_edges else _MAP_ROOM)
        layout = _layout(graph, embedding, style.incoming).moved(room)
        if marked and (room := self._strokes(layout)[1]) < MARK_ROOM:
            layout = layout.moved(min(MARK_ROOM / max(room, 1e-3), _MOST_GROWTH))
        is_complex = any(rules.theory.conjugates[field] != field for field in graph.fields)
        if (is_complex or (rules.action and rules.action.shapes)) and (marked or embedding):
            layout = layout.moved(_FLOW_ROOM)
        tried = []
        for growth, scale in _SIZES:
            tried.append(self._labelled(layout.moved(growth), scale))
            if not tried[-1][0].misplaced:
                break
        labeller, strokes, points = min(tried, key=lambda found: found[0].misplaced)
        dots = tuple(map(Dot, points, dot_styles(graph), graph.names))
        strokes = [inked(stroke, graph.line(e), rules.theory) for e, stroke in enumerate(strokes)]
        if graph.edge_fields:
            strokes = [replace(s, fields=line) for s, line in zip(strokes, graph.edge_fields)]
        self._plain = Drawing(dots, tuple(strokes), tuple(labeller.labels))
        if not graph.legs:
            self._plain = replace(self._plain, axis=sum(self._plain.box).imag / 2)
        elif len(graph.components) == graph.legs and style.incoming is None:
            self._plain = replace(self._plain, axis=_ABOVE_LEG)

    def _labelled(
        self, layout: Layout, scale: float
    ) -> tuple[Labeller, list[Stroke], list[complex]]:
        graph, labels = self._graph, self._style.labels or "legs"
        strokes, _ = self._strokes(layout)
        points = [layout.points[v] for v in range(graph.size)]
        marks = [point_at(stroke.curve, stroke.mark_at)[0] for stroke in strokes if self._has_marks]
        for h in self._under_derivatives():
            strokes[h // 2] = with_a_tick(strokes[h // 2], end=h % 2)
        marks += [sign.at for stroke in strokes for sign in stroke.own_signs]
        labeller = Labeller([stroke.curve for stroke in strokes], marks, points, scale)
        arrows = {}
        for e, momentum in enumerate(self._momenta() if labels == "momenta" else ()):
            if momentum:
                arrows[e] = labeller.arrow_beside(e, strokes[e].mark_at, momentum[0][1])
                strokes[e] = replace(strokes[e], own_signs=(*strokes[e].own_signs, arrows[e]))
        for v in self._named_vertices(labels):
            towards = -rect(1, layout.direction(graph.half_edges[v][0])) if v < graph.legs else -1j
            if self._style.names_below and abs(towards.imag) < _LEVEL:
                towards = -1j
            labeller.at_vertex(name_text(graph.names[v]), points[v], towards)
        for h in range(2 * len(graph.edges) if self._style.half_edges else 0):
            labeller.at_half_edge(Text(str(h), str(h), scale=0.8), h)
        for e, text in self._edge_texts(labels).items():
            labeller.at_edge(text, e, strokes[e].mark_at, arrows.get(e))
        return labeller, strokes, points

    def _strokes(self, layout: Layout) -> tuple[list[Stroke], float]:
        """Also give the least room around a mark. At a crossing, a map's tree passes over."""
        graph = self._graph
        curves = [layout.curves[e] for e in range(len(graph.edges))]
        crossings = crossing_points(curves)
        places, room = [0.5] * len(curves), MARK_ROOM
        if self._has_marks or self._style.labels in _EDGE_LABEL_ROOM:
            places, room = mark_places(curves, [*layout.points.values(), *crossings])
        tree = {h // 2 for h, _ in self._embedding.tree} if self._embedding else set()
        gaps: list[list[complex]] = [[] for _ in curves]
        paths = [sample(curve, _ON_THE_EDGE / 2) for curve in curves] if crossings else []
        for spot in crossings:
            distances = [np.abs(path - spot).min() for path in paths]
            pair = np.argsort(distances)[:2].tolist()
            gaps[max(pair, key=lambda e: (e not in tree, e))].append(spot)
        return [
            Stroke(ends, curve, "plain edge", place, gaps=tuple(spots))
            for ends, curve, place, spots in zip(graph.edges, curves, places, gaps)
        ], room

    def _named_vertices(self, labels: str) -> range:
        first = self._graph.legs if self._rules.unlabeled_legs else 0
        if labels in ("vertices", "edges"):
            return range(first, self._graph.size)
        return range(first, self._graph.legs if labels in ("legs", "times") else 0)

    def _edge_texts(self, labels: str) -> dict[int, Text]:
        """A map's keep-to-the-right tree is numbered in the order picked, if nothing else is."""
        edges = range(len(self._graph.edges))
        if labels == "momenta":
            momenta = enumerate(map(upright, self._momenta()))
            return {e: _momentum_text(momentum) for e, momentum in momenta}
        if labels in ("edges", "times"):
            return {e: name_text(f"{'a' if labels == 'edges' else 'u'}{e + 1}") for e in edges}
        if self._embedding is None or self._marked or self._style.half_edges:
            return {}
        return {h // 2: name_text(str(i)) for i, (h, _) in enumerate(self._embedding.tree, 1)}

    def _momenta(self) -> list[NamedMomentum]:
        return route_momenta(self._graph, self._routing_tree())

    def _under_derivatives(self) -> Iterator[int]:
        """Where like half-edges take turns at a derivative, one of those ways stands for all."""
        graph, action = self._graph, self._rules.action
        for v in graph.internal if action and action.shapes else ():
            at = sorted(graph.half_edges[v], key=graph.field_on)
            shape = min(action.shapes.get(tuple(map(graph.field_on, at)), [()]))  # type: ignore[union-attr]
            yield from {at[i] for derivative in shape for i in derivative.first + derivative.second}

    def _routing_tree(self) -> frozenset[int] | None:
        """The one that the amplitude uses."""
        rules = self._rules
        if rules.renormalize and rules.dimension and divergences(self._graph, rules.dimension):
            return routing_tree(self._graph, divergences(self._graph, rules.dimension))
        return None

    def _styled(self, rest: str, heads: Mapping[int, int], styles: Mapping[int, str]) -> Drawing:
        """`heads` are the tree edges, each with the vertex that it points to."""
        strokes = (
            replace(stroke, style="tree edge", backward=stroke.ends[0] == heads[e])
            if e in heads
            else replace(stroke, style=styles.get(e, rest))
            for e, stroke in enumerate(self._plain.strokes)
        )
        return replace(self._plain, strokes=tuple(strokes))

    def plain(self) -> Drawing:
        return self._plain

    def with_picked_tree(self) -> Drawing:
        """That of a map, or of an equation's diagram."""
        if responses := self._rules.theory.responses:
            return self._styled("noise edge", Causal.of(self._graph, responses).heads, {})
        if self._embedding is None:
            return self._plain
        heads = {to // 2: self._graph.vertex_of(to) for _, to in self._embedding.tree}
        return self._styled("loop edge", heads, {})

    def with_forest(self, forest: Forest) -> Drawing:
        return self._styled("noise edge", {forest.hooks[v]: v for v in self._graph.internal}, {})

    def at_step(self, step: Step) -> Drawing:
        styles = dict.fromkeys(step.noise, "noise edge")
        styles |= dict.fromkeys(step.candidates, "candidate edge")
        return self._styled("open edge", dict(zip(step.tree, step.placed)), styles)


def with_a_tick(stroke: Stroke, end: int) -> Stroke:
    """Across the edge, near its first end or its second."""
    points = sample(stroke.curve, _ON_THE_EDGE / 2)[:: -1 if end else 1]
    place = min(int((np.abs(points - points[0]) < _TICK_FROM_VERTEX).argmin()), len(points) // 3)
    direction = points[place + 1] - points[place]
    tick = Sign("derivative", complex(points[place]), complex(direction / abs(direction)))
    return replace(stroke, own_signs=(*stroke.own_signs, tick))


def shaded(drawing: Drawing, subgraphs: Iterable[Divergence] | None) -> Drawing:
    if not (counts := Counter(e for subgraph in subgraphs or () for e in subgraph.edges)):
        return drawing
    strokes = (replace(stroke, shades=counts[e]) for e, stroke in enumerate(drawing.strokes))
    return replace(drawing, strokes=tuple(strokes))


def _layout(graph: Graph, embedding: Map | None, incoming: int | None) -> Layout:
    """A plain graph does not wait for the routing to load."""
    if embedding is not None:
        from feyn2stoch.figures.layout.maps import map_layout

        return map_layout(embedding, incoming)
    if incoming is not None:
        from feyn2stoch.figures.layout.channels import channel_layout

        return channel_layout(graph, incoming)
    return graph_layout(graph)


def _momentum_text(momentum: NamedMomentum) -> Text:
    if not momentum:
        return Text("0", "0")
    return Text(TEXT.signed(momentum).strip("()"), LATEX.signed(momentum).strip("()"))
