"""Drawings of a graph or a map: plain, with a forest, or at a step of the interpolation."""

from cmath import phase, rect
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from feyn2stoch.amplitudes.amputation import leg_edges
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
from feyn2stoch.diagrams.graphs.theory import Theory
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.figures import Style
from feyn2stoch.figures.curves import is_line, line, point_at, sample
from feyn2stoch.figures.drawing import Dot, Drawing, Sign, Stroke, Text
from feyn2stoch.figures.fields import Palette, name_of_ink
from feyn2stoch.figures.labels import Labeller
from feyn2stoch.figures.layout.diagrams import graph_layout
from feyn2stoch.figures.layout.geometry import Layout, crossing_points
from feyn2stoch.figures.layout.spines import spine_layout, spine_of
from feyn2stoch.figures.marks import MARK_ROOM, mark_places, tick_on, touching_marks
from feyn2stoch.notation.typesetting import math_label, symbol_latex
from feyn2stoch.runtime import limits

_EDGE_LABEL_ROOM = {"edges": 1.5, "times": 1.5, "momenta": 2.1}
_MOST_GROWTH = 1.6  # of a drawing whose marks are crowded
_MAP_ROOM, _HALF_EDGE_ROOM = 1.3, 1.7  # for the numbers of a map's tree, and of its half-edges
# The sizes of a drawing and of its type, which are tried until every label has a clear place.
_SIZES = ((1, 1), (1, 0.85), (1, 0.72), (1.3, 0.85), (1.6, 0.85), (2, 0.85))
_GROWTHS = (1, 1.12, 1.25, 1.4, 1.6, 1.8, 2.1, 2.5)  # which are tried until no two marks touch
_SMALL, _SMALL_MARKED = 0.78, 0.85  # the layout of a picture in a sum. Its marks keep their size.
_SHORT_LEGS = (0.42, 0.52, 0.68)  # in such a picture, by the number of marks on them
_ABOVE_LEG = 0.7  # where a diagram that grows upward stands in an equation
_LEVEL = 0.3  # the sine of the angle up to which a leg points at the next sign
_ON_THE_EDGE = 0.05


def name_text(name: str) -> Text:
    return Text(name, math_label(name))


def dot_styles(graph: Graph, theory: Theory, *, amputated: bool = False) -> list[str]:
    """A vertex with two parents is one of a multiplicative noise."""
    styles = ["end" if amputated else "leg"] * graph.legs
    for at in graph.half_edges[graph.legs :]:
        parents = sum(graph.field_on(h) in theory.responses for h in at)
        styles.append("source" if len(at) == 1 else "noise vertex" if parents > 1 else "vertex")
    return styles


class Canvas:
    """One layout with its labels, which all the drawings of a diagram share."""

    def __init__(
        self, graph: Graph, embedding: Map | None, style: Style, rules: Rules, *, marked: bool
    ) -> None:
        """If it is `marked` with forests, it leaves room for their arrows and crosses."""
        self._graph, self._embedding, self._rules = graph, embedding, rules
        self._style, self._marked = style, marked
        self._has_marks = bool(marked or embedding or graph.field_names)
        self._palette = Palette(rules.theory, style.line_styles)
        layout, tried = self._with_room(), []
        for growth, scale in _SIZES:
            tried.append(self._labelled(layout.moved(growth), scale))
            if not tried[-1][0].misplaced:
                break
        labeller, strokes, points = min(tried, key=lambda found: found[0].misplaced)
        styles = dot_styles(graph, rules.theory, amputated=rules.amputated)
        dots = tuple(map(Dot, points, styles, graph.names))
        if graph.edge_fields:
            strokes = [replace(s, fields=ends) for s, ends in zip(strokes, graph.edge_fields)]
        self._plain = Drawing(dots, tuple(strokes), tuple(labeller.labels))
        if not graph.legs:
            self._plain = replace(self._plain, axis=sum(self._plain.box).imag / 2)
        elif len(graph.components) == graph.legs and style.incoming is None:
            self._plain = replace(self._plain, axis=_ABOVE_LEG)

    def _with_room(self) -> Layout:
        """The layout, grown until its labels have room and no two marks touch."""
        graph, embedding, style = self._graph, self._embedding, self._style
        room = _EDGE_LABEL_ROOM.get("edges" if self._names_fields else style.labels or "legs", 1)
        if embedding is not None:
            room = max(room, _HALF_EDGE_ROOM if style.half_edges else _MAP_ROOM)
        layout = _layout(graph, embedding, style.incoming, self._rules.theory).moved(room)
        if style.small:
            layout = layout.moved(_SMALL_MARKED if self._has_marks else _SMALL)
        elif self._marked and (room := self._strokes(layout)[1]) < MARK_ROOM:
            layout = layout.moved(min(MARK_ROOM / max(room, 1e-3), _MOST_GROWTH))
        if not self._has_marks or len(graph.edges) > limits.DRAWN_EDGES:
            return self._trimmed(layout)
        tried = []
        for grown in (self._trimmed(layout.moved(growth)) for growth in _GROWTHS):
            strokes, vertices = self._strokes(grown)[0], list(grown.points.values())
            tried.append((touching_marks(strokes, vertices, marked=self._marked), grown))
            if not tried[-1][0]:
                break
        return min(tried, key=lambda entry: entry[0])[1]

    def _trimmed(self, layout: Layout) -> Layout:
        """In a sum the legs are only as long as their marks need."""
        if not self._style.small or self._style.incoming is not None or self._embedding:
            return layout
        ticked = {h // 2 for h in self._under_derivatives()}
        marks = [self._has_marks + (e in ticked) for e in leg_edges(self._graph)]
        return _with_short_legs(self._graph, layout, [_SHORT_LEGS[count] for count in marks])

    @property
    def _names_fields(self) -> bool:
        """Whether each edge is labelled with its field."""
        is_free = self._style.labels not in _EDGE_LABEL_ROOM and self._embedding is None
        return is_free and self._palette.needs_names and self._style.labels != "none"

    def _labelled(
        self, layout: Layout, scale: float
    ) -> tuple[Labeller, list[Stroke], list[complex]]:
        graph, labels = self._graph, self._style.labels or "legs"
        strokes, _ = self._strokes(layout)
        points = [layout.points[v] for v in range(graph.size)]
        marks = [point_at(stroke.curve, stroke.mark_at)[0] for stroke in strokes if self._has_marks]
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
        for v, text in self._coupling_texts().items():
            labeller.at_vertex(text, points[v], -1j)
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
        ticks: list[list[Sign]] = [[] for _ in curves]
        for e, end in (divmod(h, 2) for h in self._under_derivatives()):
            ticks[e].append(tick_on(curves[e], end, curves[:e] + curves[e + 1 :]))
        places, room = [0.5] * len(curves), MARK_ROOM
        if self._has_marks or self._style.labels in _EDGE_LABEL_ROOM:
            fixed = [*layout.points.values(), *crossings, *(t.at for on in ticks for t in on)]
            places, room = mark_places(curves, fixed)
        tree = {h // 2 for h, _ in self._embedding.tree} if self._embedding else set()
        gaps: list[list[complex]] = [[] for _ in curves]
        paths = [sample(curve, _ON_THE_EDGE / 2) for curve in curves] if crossings else []
        for spot in crossings:
            distances = [np.abs(path - spot).min() for path in paths]
            pair = np.argsort(distances)[:2].tolist()
            gaps[max(pair, key=lambda e: (e not in tree, e))].append(spot)
        strokes = []
        for e, ends in enumerate(graph.edges):
            stroke = Stroke(ends, curves[e], "plain edge", places[e], gaps=tuple(gaps[e]))
            stroke = replace(stroke, own_signs=tuple(ticks[e]))
            strokes.append(self._palette.inked(stroke, graph.line(e)))
        return strokes, room

    def _named_vertices(self, labels: str) -> range:
        first = self._graph.legs if self._rules.unlabeled_legs else 0
        if labels in ("vertices", "edges") or self._style.names_vertices:
            return range(first, self._graph.size)
        return range(first, self._graph.legs if labels in ("legs", "times") else 0)

    def _coupling_texts(self) -> dict[int, Text]:
        """They tell apart the vertices whose terms have the same fields."""
        action, texts = self._rules.action, {}
        if action is None or action.indices is None or self._style.labels == "none":
            return {}
        for v, term in zip(self._graph.internal, self._rules.terms):
            if names := sorted(map(str, action.indices.coupling_of(term).free_symbols)):
                texts[v] = Text(",".join(names), ",".join(map(symbol_latex, names)))
        return texts

    def _edge_texts(self, labels: str) -> dict[int, Text]:
        """A map's keep-to-the-right tree is numbered in the order picked, if nothing else is."""
        edges = range(len(self._graph.edges))
        if labels == "momenta":
            momenta = enumerate(map(upright, self._momenta()))
            return {e: _momentum_text(momentum) for e, momentum in momenta}
        if labels in ("edges", "times"):
            return {e: name_text(f"{'a' if labels == 'edges' else 'u'}{e + 1}") for e in edges}
        if self._names_fields:
            inks = {e: self._palette.ink_of(self._graph.field_on(2 * e)) for e in edges}
            return {e: name_of_ink(ink) for e, ink in inks.items() if self._palette.is_named(ink)}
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


def shaded(drawing: Drawing, subgraphs: Iterable[Divergence] | None) -> Drawing:
    if not (counts := Counter(e for subgraph in subgraphs or () for e in subgraph.edges)):
        return drawing
    strokes = (replace(stroke, shades=counts[e]) for e, stroke in enumerate(drawing.strokes))
    return replace(drawing, strokes=tuple(strokes))


def _with_short_legs(graph: Graph, layout: Layout, lengths: list[float]) -> Layout:
    points, curves = dict(layout.points), dict(layout.curves)
    for leg in range(graph.legs if graph.legs > 1 else 0):  # a lone leg holds its graph up
        e = graph.half_edges[leg][0] // 2
        root = points[graph.other_end(e, leg)]
        if max(graph.edges[e]) >= graph.legs and is_line(curves[e]):
            points[leg] = root + rect(lengths[leg], phase(points[leg] - root))
            curves[e] = line(*(points[v] for v in graph.edges[e]))
    shortened = Layout(points, curves)
    return layout if crossing_points(list(curves.values())) else shortened


def _layout(graph: Graph, embedding: Map | None, incoming: int | None, theory: Theory) -> Layout:
    """A plain graph does not wait for the routing to load."""
    if embedding is not None:
        from feyn2stoch.figures.layout.maps import map_layout

        return map_layout(embedding, incoming)
    spine = spine_of(graph, theory) if incoming in (None, 1) else None
    if spine and (layout := spine_layout(graph, spine)):
        return layout
    if incoming is not None:
        from feyn2stoch.figures.layout.channels import channel_layout

        return channel_layout(graph, incoming)
    return graph_layout(graph)


def _momentum_text(momentum: NamedMomentum) -> Text:
    if not momentum:
        return Text("0", "0")
    return Text(TEXT.signed(momentum).strip("()"), LATEX.signed(momentum).strip("()"))
