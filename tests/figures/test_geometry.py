"""Measure the drawings. The measures here share no code with those that guide the layout."""

from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pytest

from feyn2stoch import decompose, enumerate_diagrams, read_graph, to_networkx
from feyn2stoch.figures.panels import panel_of
from feyn2stoch.listings.diagram import as_diagram

SHEETS = {
    "phi4, two legs": {"order": "0-4"},
    "phi4, four legs": {"legs": 4, "order": "0-3"},
    "phi3, two legs": {"theory": 3, "order": "0-6"},
    "phi3, one leg": {"theory": 3, "legs": 1, "order": "1-5"},
    "phi3+phi5, one leg": {"theory": "3,5", "legs": 1, "order": "1-3"},
    "vacuum": {"legs": 0, "order": "1-4"},
    "phi4 maps": {"order": "0-3", "maps": True},
}


def polygon(curve):
    t = np.linspace(0, 1, 31)[1:, None] ** np.arange(4)
    weights = t * (1 - t[:, 1:2]) ** np.arange(3, -1, -1) * [1, 3, 3, 1]
    return np.concatenate(
        [curve[:1], *(weights @ curve[i : i + 4] for i in range(0, len(curve) - 1, 3))]
    )


def crossings(first, second, vertices):
    first = first + 1e-4 * (1 + 2j)  # off a sample point that lies exactly on a crossing
    u, w, gap = np.diff(first)[:, None], np.diff(second), second[:-1] - first[:-1, None]
    with np.errstate(all="ignore"):
        s, t = ((gap.conj() * z).imag / (u.conj() * w).imag for z in (w, u))
        found = (first[:-1, None] + s * u)[(s >= 0) & (s < 1) & (t >= 0) & (t < 1)]
    return [z for z in found if np.abs(vertices - z).min() > 0.08]


def is_planar_with_legs_outside(graph):
    network = nx.Graph(to_networkx(graph))
    network.add_edges_from((leg, "outside") for leg in graph.names[: graph.legs])
    return nx.is_planar(network)


def clearance(label, points):
    offsets, half = points - label.at, label.text.size / 2
    return np.maximum(abs(offsets.real) - half.real, abs(offsets.imag) - half.imag).min()


def faults(diagram, labels):
    graph, drawing = diagram.graph, panel_of(diagram, labels).cells[0].drawing
    at = np.array([dot.at for dot in drawing.dots])
    paths = [polygon(np.array(stroke.curve)) for stroke in drawing.strokes]
    if min(abs(a - b) for a, b in combinations([*at, 99], 2)) < 0.35:
        yield "two vertices are close"
    for (v, w), path in zip(graph.edges, paths):
        if abs(path[0] - at[v]) + abs(path[-1] - at[w]) > 1e-6:
            yield "an edge misses its ends"
        if any(np.abs(path - z).min() < 0.17 for u, z in enumerate(at) if u not in (v, w)):
            yield "an edge passes a vertex"
    crossed = []
    for first, second in combinations(paths, 2):
        crossed += crossings(first, second, at)
        if np.abs(first[:, None] - second).min(axis=1).max() < 0.15:
            yield "two edges coincide"
    if any(np.abs(at - z).min() < 0.25 for z in crossed):
        yield "a crossing is near a vertex"
    if crossed and diagram.map is None and is_planar_with_legs_outside(graph):
        yield "a planar graph has a crossing"
    if any(clearance(label, np.concatenate(paths)) < 0 for label in drawing.labels):
        yield "an edge passes through a label"
    for first, second in combinations(drawing.labels, 2):
        gap, room = first.at - second.at, (first.text.size + second.text.size) / 2
        if abs(gap.real) < room.real and abs(gap.imag) < room.imag:
            yield "two labels overlap"
    if (
        graph.legs == 2
        and graph.connected
        and not (at[0].real < at[1].real and abs((at[0] - at[1]).imag) < 1e-6)
    ):
        yield "the legs are not level"
    if graph.legs == 1 and np.concatenate(paths).imag.min() < at[0].imag - 1e-6:
        yield "it does not grow upward"
    pieces = [
        [p.real for (v, _), p in zip(graph.edges, paths) if v in piece]
        for piece in graph.components
    ]
    if any(np.concatenate(a).max() >= np.concatenate(b).min() for a, b in pairwise(pieces)):
        yield "the pieces are not side by side"
    for cycle in diagram.map.sigma if diagram.map else ():
        ways = [paths[h // 2][-2 if h % 2 else 1] - at[graph.vertex_of(h)] for h in cycle]
        turns = [np.angle(b / a) % (2 * np.pi) for a, b in pairwise([*ways, ways[0]])]
        if len(cycle) > 1 and (sum(turns) > 2.01 * np.pi or min(turns) < 0.2):
            yield "a cyclic order is wrong"


@pytest.mark.parametrize("sheet", SHEETS)
def test_every_drawing_is_clean(sheet):
    labels = "legs" if "maps" in sheet else "vertices"
    found = [
        (d.edge_list, fault)
        for d in enumerate_diagrams(**SHEETS[sheet])
        for fault in faults(d, labels)
    ]
    assert found == []


def paths_of(name):
    drawing = panel_of(as_diagram(read_graph(name))).cells[0].drawing
    return [polygon(np.array(stroke.curve)) for stroke in drawing.strokes]


def test_the_sunset_is_a_circle_with_a_line_through_it():
    left, upper, middle, lower, right = paths_of("sunset")
    assert np.ptp(np.abs(np.concatenate([upper, lower]) - (middle[0] + middle[-1]) / 2)) < 0.005
    assert np.ptp(np.concatenate([left, middle, right]).imag) < 1e-9


def test_a_self_loop_is_round():
    loop = paths_of("tadpole")[1]
    assert np.ptp(np.abs(loop - loop[1:].mean())) < 0.005


@pytest.mark.parametrize(
    "name", ["primitive", "mouse", "kite", "box", "wineglass", "cherries", "balloon"]
)
def test_a_symmetric_graph_looks_symmetric(name):
    points = np.concatenate(paths_of(name))
    points -= (points.real.min() + points.real.max()) / 2
    assert np.abs(points[:, None] + points.conj()).min(axis=1).max() < 0.05


def test_forests_share_the_layout_of_their_graph():
    [found] = decompose(graph="primitive")
    graph, *forests = (cell.drawing for cell in panel_of(found).cells)
    for drawing, forest in zip(forests, found.forests, strict=True):
        assert [s.curve for s in drawing.strokes] == [s.curve for s in graph.strokes]
        assert (
            tuple(e for e, s in enumerate(drawing.strokes) if s.style == "tree edge") == forest.tree
        )
