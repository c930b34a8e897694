"""Drawings of a graph or a map: plain, with a forest, or at a step of the interpolation."""

from cmath import rect
from collections.abc import Mapping
from dataclasses import replace

from feyn2stoch.amplitudes.interpolation import Step
from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.figures import LABELS
from feyn2stoch.figures.curves import point_at
from feyn2stoch.figures.drawing import Dot, Drawing, Stroke, Text
from feyn2stoch.figures.labels import Labeller, mark_place
from feyn2stoch.figures.layout.diagrams import graph_layout, map_layout
from feyn2stoch.figures.layout.geometry import crossing_points
from feyn2stoch.notation.typesetting import math_label

_EDGE_LABEL_ROOM = 1.5
_ABOVE_LEG = 0.7  # where a diagram that grows upward stands in an equation


def name_text(name: str) -> Text:
    return Text(name, math_label(name))


class Canvas:
    """One layout with its labels, which all the drawings of a diagram share."""

    def __init__(self, graph: Graph, embedding: Map | None, labels: str, *, numbered: bool) -> None:
        """With `numbered`, a map's keep-to-the-right tree is numbered in the order picked."""
        self._graph, self._embedding = graph, embedding
        layout = graph_layout(graph) if embedding is None else map_layout(embedding)
        layout = layout.moved(_EDGE_LABEL_ROOM) if labels == "edges" else layout
        curves = [layout.curves[e] for e in range(len(graph.edges))]
        crossings = crossing_points(curves)
        places = [mark_place(curve, crossings) for curve in curves]
        points = [layout.points[v] for v in range(graph.size)]
        labeller = Labeller(curves, [point_at(c, t)[0] for c, t in zip(curves, places)], points)
        level = LABELS.index(labels)
        for v in range(graph.size if level > 1 else graph.legs if level else 0):
            towards = -rect(1, layout.direction(graph.half_edges[v][0])) if v < graph.legs else -1j
            labeller.at_vertex(name_text(graph.names[v]), points[v], towards)
        names = {e: f"a{e + 1}" for e in range(len(curves)) if level > 2}
        if embedding is not None and numbered and not names:
            names = {h // 2: str(i) for i, (h, _) in enumerate(embedding.tree, 1)}
        for e, name in names.items():
            labeller.at_edge(name_text(name), e, places[e])
        styles = ["leg"] * graph.legs + ["vertex"] * graph.order
        self._plain = Drawing(
            tuple(map(Dot, points, styles, graph.names)),
            tuple(
                Stroke(ends, c, "plain edge", t) for ends, c, t in zip(graph.edges, curves, places)
            ),
            tuple(labeller.labels),
        )
        if (
            sum(len([v for v in piece if v < graph.legs]) == 1 for piece in graph.components)
            == graph.legs
        ):
            self._plain = replace(
                self._plain, axis=_ABOVE_LEG if graph.legs else sum(self._plain.box).imag / 2
            )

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
        if self._embedding is None:
            return self._plain
        heads = {to // 2: self._graph.vertex_of(to) for _, to in self._embedding.tree}
        return self._styled("loop edge", heads, {})

    def with_forest(self, forest: Forest) -> Drawing:
        return self._styled("noise edge", {forest.hooks[v]: v for v in self._graph.internal}, {})

    def at_step(self, step: Step) -> Drawing:
        styles = dict.fromkeys(step.noise, "noise edge") | dict.fromkeys(
            step.candidates, "candidate edge"
        )
        return self._styled("open edge", dict(zip(step.tree, step.placed)), styles)
