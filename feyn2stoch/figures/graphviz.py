"""DOT with pinned positions and splines, which plain `dot` draws as they are."""

import html
import re
from cmath import phase
from collections.abc import Iterable
from math import degrees
from typing import Any
from urllib.parse import quote

import pydot

from feyn2stoch.figures.curves import point_at
from feyn2stoch.figures.drawing import DOT_RADII, MARK_PENS, PENS, Label, Stroke
from feyn2stoch.figures.pages import SIGN_SCALE, Placed, pages
from feyn2stoch.figures.panels import Panel
from feyn2stoch.notation.dot import DIAGRAM, VERTEX

_POINTS = 72 / 2.54
_FONT_SIZE = 9


def paint(panels: Iterable[Panel]) -> str:
    """One graph, with a subgraph for each picture and another for its marks and labels."""
    page = next(pages(panels))
    sheet = pydot.Dot("feyn2stoch", graph_type="graph", layout="nop2", outputorder="edgesfirst", dpi=144)
    sheet.set_node_defaults(shape="point", label='""', fontname="Times", fontsize=_FONT_SIZE)
    for number, placed in enumerate(page.cells, 1):
        role = DIAGRAM if placed.cell.role == "diagram" else f"{placed.cell.role}_"
        sheet.add_subgraph(_graph(f"{role}{number}", f"n{number}", placed, page.height))
        sheet.add_subgraph(_trimmings(f"marks_{number}", f"m{number}", placed, page.height))
    return str(sheet.to_string(indent="  "))


def _position(points: Iterable[complex], shift: complex) -> str:
    moved = ((z + shift) * _POINTS for z in points)
    return '"' + " ".join(f"{z.real:.1f},{z.imag:.1f}" for z in moved) + '"'


def _graph(name: str, stem: str, placed: Placed, height: float) -> Any:
    graph, shift = pydot.Subgraph(name), placed.shift + 1j * height
    for v, dot in enumerate(placed.cell.drawing.dots):
        look = {"width": f"{2 * DOT_RADII[dot.style] / 2.54:.3f}", VERTEX: f'"{quote(dot.name)}"'}
        look |= {"fillcolor": "white", "penwidth": "0.6"} if dot.style == "leg" else {}
        graph.add_node(pydot.Node(f"{stem}_{v}", pos=_position([dot.at], shift), **look))
    for stroke in placed.cell.drawing.strokes:
        ends = (f"{stem}_{v}" for v in stroke.ends)
        graph.add_edge(pydot.Edge(*ends, pos=_position(stroke.curve, shift), **_look(stroke)))
    return graph


def _look(stroke: Stroke) -> dict[str, Any]:
    pen = PENS[stroke.style]
    look = {"class": f'"{stroke.style}"', "color": pen.colour, "penwidth": str(pen.width)}
    return look | ({"style": "dashed"} if pen.dashed else {})


def _trimmings(name: str, stem: str, placed: Placed, height: float) -> Any:
    """Graphviz puts nothing in the middle of an edge, so marks and labels are nodes of their own."""
    graph, shift = pydot.Subgraph(name), placed.shift + 1j * height
    drawing = placed.cell.drawing
    nodes = [_lettering(label, shift, 1) for label in drawing.labels]
    nodes += [_lettering(placed.prefix, 1j * height, SIGN_SCALE)] if placed.prefix else []
    nodes += [_lettering(placed.caption, 1j * height, 0.9)] if placed.caption else []
    nodes += [_mark(stroke, shift) for stroke in drawing.strokes if PENS[stroke.style].mark]
    for i, attributes in enumerate(nodes):
        graph.add_node(pydot.Node(f"{stem}_{i}", **attributes))
    return graph


def _mark(stroke: Stroke, shift: complex) -> dict[str, Any]:
    """An arrow is a small triangle, and a cross is whichever of × and + lies across the edge."""
    at, direction = point_at(stroke.curve, stroke.mark_at)
    mark = PENS[stroke.style].mark
    turn = degrees(phase(-direction if stroke.backward else direction))
    look = {"pos": _position([at], shift), "color": MARK_PENS[mark].colour, "fixedsize": "true"}
    if mark == "arrow":
        shape = {"shape": "triangle", "regular": "true", "style": "filled", "penwidth": "0"}
        return look | shape | {"width": "0.085", "height": "0.085", "orientation": f"{(turn - 90) % 360:.0f}"}
    glyph = "+" if 22.5 < turn % 90 < 67.5 else "&#215;"
    text = {"shape": "plain", "fontcolor": look["color"], "fontsize": "13", "label": f"<<b>{glyph}</b>>"}
    return look | text | {"fixedsize": "false"}


def _lettering(label: Label, shift: complex, scale: float) -> dict[str, Any]:
    """An HTML label, in which every character of a name is escaped."""
    text = label.text
    markup = html.escape(text.plain).replace("\\", "&#92;&#92;").replace("[", "&#91;").replace("]", "&#93;")
    if text.math and (match := re.fullmatch("([A-Za-z])([0-9]*)", text.plain)):
        markup = f"<i>{match[1]}</i>" + f'<font point-size="6">{match[2]}</font>' * bool(match[2])
    markup = markup.encode("ascii", "xmlcharrefreplace").decode()
    size = f"{_FONT_SIZE * scale:.3g}"
    return {"pos": _position([label.at], shift), "shape": "plain", "fontsize": size, "label": f"<{markup}>"}
