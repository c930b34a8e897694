"""Measure the drawings. The measures here share no code with those that guide the layout."""

import re
from itertools import combinations, pairwise
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from feyn2stoch import decompose, enumerate_diagrams, read_graph, to_networkx
from feyn2stoch.figures import Style
from feyn2stoch.figures.painting.pages import pages
from feyn2stoch.figures.painting.sheets import cell_width
from feyn2stoch.figures.panels import panel_of
from feyn2stoch.listings.diagram import as_diagram

SHEETS = {
    "phi4, two legs": {"order": "0-5"},
    "phi4, 1PI at order 6": {"order": 6, "one_pi": True, "shard": "1/4"},
    "phi4, four legs": {"legs": 4, "order": "0-3"},
    "phi3, two legs": {"theory": 3, "order": "0-6"},
    "phi3, one leg": {"theory": 3, "legs": 1, "order": "1-5"},
    "phi3+phi5, one leg": {"theory": "3,5", "legs": 1, "order": "1-3"},
    "vacuum": {"legs": 0, "order": "1-4"},
    "phi4 maps": {"order": "0-2", "maps": True},
    "phi4 maps of order 3": {"graph": ["primitive", "tadpole-sunset", "tower"], "maps": True},
    "phi3 maps": {"theory": 3, "legs": 3, "order": "1-3", "maps": True},
    "phi6 maps": {"theory": 6, "order": 1, "maps": True},
    "maps with legs in one face": {"graph": "ee12|e22|e|", "maps": True},
}


PLACES = np.linspace(0, 1, 31)[1:, None]
WEIGHTS = PLACES ** np.arange(4) * (1 - PLACES) ** np.arange(3, -1, -1) * [1, 3, 3, 1]


def polygon(curve):
    return np.concatenate(
        [curve[:1], *(WEIGHTS @ curve[i : i + 4] for i in range(0, len(curve) - 1, 3))]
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


def stray_labels(diagram, drawing, paths, half_edges):
    """Those that are nearer to another vertex, edge or half-edge than to their own."""
    graph = diagram.graph
    for label in drawing.labels:
        name = label.text.plain
        to_edges = [np.abs(path - label.at).min() for path in paths]
        if name in graph.names:
            v = graph.names.index(name)
            own, *others = (abs(d.at - label.at) for d in (drawing.dots[v], *drawing.dots))
            others += [d for d, edge in zip(to_edges, graph.edges, strict=True) if v not in edge]
        else:
            h = int(name) if half_edges else diagram.map.tree[int(name) - 1][0]
            own, others = to_edges[h // 2], to_edges
            along = np.abs(np.diff(paths[h // 2])).cumsum()
            place = along[np.abs(paths[h // 2][1:] - label.at).argmin()] / along[-1]
            if half_edges and round(place) != h % 2:
                yield name
        if own > min(others):
            yield name


def faults(diagram, labels, half_edges=False):
    style = Style(labels, half_edges=half_edges)
    graph, drawing = diagram.graph, panel_of(diagram, style).cells[0].drawing
    at = np.array([dot.at for dot in drawing.dots])
    paths = [polygon(np.array(stroke.curve)) for stroke in drawing.strokes]
    if min(abs(a - b) for a, b in combinations([*at, 99], 2)) < 0.35:
        yield "two vertices are close"
    for (v, w), path in zip(graph.edges, paths, strict=True):
        if abs(path[0] - at[v]) + abs(path[-1] - at[w]) > 1e-6:
            yield "an edge misses its ends"
        if any(np.abs(path - z).min() < 0.17 for u, z in enumerate(at) if u not in (v, w)):
            yield "an edge passes a vertex"
    crossed = []
    boxes = [(p.real.min(), p.imag.min(), p.real.max(), p.imag.max()) for p in paths]
    for (first, a), (second, b) in combinations(zip(paths, boxes, strict=True), 2):
        if max(a[0] - b[2], b[0] - a[2], a[1] - b[3], b[1] - a[3]) > 0.15:
            continue
        crossed += crossings(first, second, at)
        if np.abs(first[:, None] - second).min(axis=1).max() < 0.15:
            yield "two edges coincide"
    if any(np.abs(at - z).min() < 0.25 for z in crossed):
        yield "a crossing is near a vertex"
    if crossed and diagram.map is None and is_planar_with_legs_outside(graph):
        yield "a planar graph has a crossing"
    if crossed and diagram.map is not None and diagram.map.genus == 0:
        yield "a map of genus 0 has a crossing"
    drawn = [[polygon(np.array(part)) for part in stroke.parts()] for stroke in drawing.strokes]
    for z in crossed:
        if sum(min(np.abs(part - z).min() for part in parts) < 0.06 for parts in drawn) > 1:
            yield "a crossing has no gap"
    if sum(map(len, drawn)) > len(paths) + len(crossed):
        yield "an edge has a gap where nothing crosses it"
    if any(clearance(label, np.concatenate(paths)) < 0 for label in drawing.labels):
        yield "an edge passes through a label"
    for name in stray_labels(diagram, drawing, paths, half_edges):
        yield f"the label {name} is nearer to something else"
    for first, second in combinations(drawing.labels, 2):
        gap, room = first.at - second.at, (first.text.size + second.text.size) / 2
        if abs(gap.real) < room.real and abs(gap.imag) < room.imag:
            yield "two labels overlap"
    if (
        graph.legs == 2
        and diagram.map is None
        and graph.connected
        and not (at[0].real < at[1].real and abs((at[0] - at[1]).imag) < 1e-6)
    ):
        yield "the legs are not level"
    if graph.legs == 1 and not diagram.map and np.concatenate(paths).imag.min() < at[0].imag - 1e-6:
        yield "it does not grow upward"
    pieces = [
        [p.real for (v, _), p in zip(graph.edges, paths, strict=True) if v in piece]
        for piece in graph.components
    ]
    if not diagram.map and any(
        np.concatenate(a).max() >= np.concatenate(b).min() for a, b in pairwise(pieces)
    ):
        yield "the pieces are not side by side"
    for cycle in diagram.map.sigma if diagram.map else ():
        ways = [paths[h // 2][-2 if h % 2 else 1] - at[graph.vertex_of(h)] for h in cycle]
        turns = [np.angle(b / a) % (2 * np.pi) for a, b in pairwise([*ways, ways[0]])]
        if len(cycle) > 1 and (sum(turns) > 2.01 * np.pi or min(turns) < 0.2):
            yield "a cyclic order is wrong"


@pytest.mark.parametrize("sheet", SHEETS)
@pytest.mark.sweep(4)
def test_every_drawing_is_clean(sheet):
    labels = "legs" if "maps" in sheet else "vertices"
    found = [
        (d.edge_list, fault)
        for d in enumerate_diagrams(**SHEETS[sheet])
        for fault in faults(d, labels)
    ]
    assert found == []


def test_beside_its_permutations_a_map_has_every_half_edge_labelled(cli):
    for diagram in enumerate_diagrams(graph="e112|22|e|", maps=True, limit=20):
        assert list(faults(diagram, "vertices", half_edges=True)) == []
    source = cli.out("enumerate --graph sunset --maps --limit 1 --format latex")
    assert sorted(map(int, re.findall(r"diagram label.*\{\$(\d+)\$\}", source))) == [*range(10)]


def test_in_an_equation_no_sign_stands_level_with_the_name_of_a_leg():
    [found] = decompose(graph="sunset", dim=3, renormalize=True)
    for drawing in (cell.drawing for cell in panel_of(found).cells):
        assert [label.at.imag < drawing.axis - 0.2 for label in drawing.labels] == [True, True]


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


def drawings(**options):
    style = Style(incoming=options.pop("incoming", None))
    return [panel_of(d, style).cells[0].drawing for d in enumerate_diagrams(**options)]


def assert_loops_are_round(drawing):
    for stroke in drawing.strokes:
        if stroke.ends[0] == stroke.ends[1]:
            loop = polygon(np.array(stroke.curve))
            assert np.ptp(np.abs(loop - loop[1:].mean())) < 0.01


@pytest.mark.parametrize("graph", ["e112|22|e|", "mouse", "kite", "fish"])
def test_the_maps_of_a_graph_share_its_vertices_and_do_not_wobble(graph):
    found = drawings(graph=graph, maps=True)
    assert len({tuple(dot.at for dot in d.dots if dot.style == "vertex") for d in found}) == 1
    for stroke in (stroke for drawing in found for stroke in drawing.strokes):
        path = polygon(np.array(stroke.curve))
        turns = np.angle(np.diff(path)[1:] / np.diff(path)[:-1])
        assert np.count_nonzero(np.diff(np.sign(turns[np.abs(turns) > 0.004]))) <= 1
    for drawing in found:
        assert_loops_are_round(drawing)


@pytest.mark.parametrize("graph", ["ee1|22|3|3|", "e0|e22|3|3|", "e12|e2|3|3|"])
@pytest.mark.sweep(3)
def test_plane_maps_that_need_a_detour_keep_the_vertices(graph):
    maps = list(enumerate_diagrams(graph=graph, maps=True, genus=0))
    assert [fault for diagram in maps for fault in faults(diagram, "legs")] == []
    found = [panel_of(diagram).cells[0].drawing for diagram in maps]
    assert len({tuple(dot.at for dot in d.dots if dot.style == "vertex") for d in found}) == 1
    for drawing in found:
        assert_loops_are_round(drawing)


def test_a_sheet_has_one_scale():
    sizes = [abs(d.size) for d in drawings(order=5, one_pi=True)]
    assert max(sizes) < 1.4 * np.median(sizes)


CROWDED = [
    "e112|33|e45|3|555||",
    "e01|e23|444|455||5|",
    "e123|e23|34|4|55|5|",
    "e112|34|334|e|55|5|",
]


@pytest.mark.parametrize("graph", CROWDED)
def test_a_crowded_graph_of_order_6_keeps_the_style_and_the_scale(graph):
    [diagram], [drawing] = enumerate_diagrams(graph=graph), drawings(graph=graph)
    [usual] = drawings(graph="e123|234|45|45|5|e|")
    assert list(faults(diagram, "legs")) == []
    assert drawing.size.imag < 1.3 * usual.size.imag
    assert_loops_are_round(drawing)


def test_marks_keep_clear():
    for found in decompose(order="1-4"):
        drawing = panel_of(found).cells[1].drawing
        marks = [np.mean(np.concatenate(stroke.mark())) for stroke in drawing.strokes]
        spots = [*marks, *(dot.at for dot in drawing.dots)]
        assert min(abs(a - b) for a in marks for b in spots if a is not b) > 0.24


def test_the_three_channels_differ():
    found = drawings(legs=4, order=2, one_pi=True, no_tadpoles=True, incoming=2)
    shapes = set()
    for drawing in found:
        x1, x2, x3, x4, first, second = (dot.at for dot in drawing.dots)
        assert x1.real == x2.real < min(first.real, second.real) < x3.real == x4.real
        assert x1.imag > x2.imag and x3.imag > x4.imag
        shapes.add((abs((first - second).real) > 0.5, any(s.gaps for s in drawing.strokes)))
    assert shapes == {(True, False), (False, False), (False, True)}


def test_unlabeled_legs_have_no_names():
    assert not any(d.labels for d in drawings(legs=4, order=2, unlabeled_legs=True))


def test_a_sheet_is_numbered(cli):
    [page] = pages(map(panel_of, enumerate_diagrams(order="2-3")))
    words = [label for placed in page.cells for label, _ in placed.words]
    numbers = [label for label in words if label.text.plain.endswith(".")]
    listed = re.findall(r"^(\d+\.) ", cli.out("enumerate --order 2-3"), re.M)
    assert [label.text.plain for label in numbers] == listed
    assert [w.text.plain for w in words if w.text.plain[0] == "O"] == ["Order 2", "Order 3"]


def test_a_long_sheet_fills_the_page():
    [page] = pages(map(panel_of, enumerate_diagrams(order=5)))
    rows = len({placed.shift.imag for placed in page.cells})
    assert sum(cell_width(placed.cell) for placed in page.cells) > 0.75 * rows * page.width


def test_what_diverges_is_shaded_and_subtracted():
    [found] = decompose(graph="sunset", dim=3, renormalize=True)
    cells = panel_of(found).cells
    assert [cell.prefix and cell.prefix.plain for cell in cells] == [
        None, "−", "= 3 ×", "− 3 ×", "+ 3 ×", "− 3 ×", "+",
    ]  # fmt: skip
    shaded = [[e for e, s in enumerate(cell.drawing.strokes) if s.shade] for cell in cells]
    assert shaded == [[1, 2, 3]] * 6 + [[]]


EXAMPLES = Path(__file__).parents[2] / "examples"
MARKED = {
    "the electron": {"theory": EXAMPLES / "qed.qgraf", "legs": "el,pos", "loops": "1-3"},
    "the photon": {"theory": EXAMPLES / "qed.qgraf", "legs": "photon,photon", "loops": "1-2"},
    "KPZ's response": {"theory": EXAMPLES / "kpz.toml", "legs": "h,tilde(h)", "loops": "1-2"},
    "KPZ's correlation": {"theory": EXAMPLES / "kpz.toml", "loops": "1-2"},
    "percolation": {"equation": "n' = -n - g*n^2 + sqrt(g*n)*xi", "legs": "n,tilde(n)", "order": 4},
}


def marks_of(drawing):
    """The ink of each arrow, cross, tick and vertex, as points."""
    outlines = [[sign.points] for stroke in drawing.strokes for sign in stroke.signs()]
    outlines += filter(None, (stroke.mark() for stroke in drawing.strokes))
    marks = [
        np.concatenate([np.linspace(a, b, 12) for path in paths for a, b in pairwise(path)])
        for paths in outlines
    ]
    ring = 0.065 * np.exp(2j * np.pi * np.arange(16) / 16)
    return marks + [dot.at + ring for dot in drawing.dots]


@pytest.mark.parametrize("small", [False, True])
@pytest.mark.parametrize("sheet", MARKED)
def test_no_two_marks_touch(sheet, small):
    for diagram in enumerate_diagrams(one_pi=True, **MARKED[sheet]):
        marks = marks_of(panel_of(diagram, Style(small=small)).cells[0].drawing)
        gaps = (np.abs(first[:, None] - second).min() for first, second in combinations(marks, 2))
        assert min(gaps) > 0.03, diagram.edge_list  # a line is 0.025 wide
        assert small or list(faults(diagram, "legs")) == []


def test_no_two_marks_of_a_small_forest_touch():
    for found in decompose(order="1-3"):
        for cell in panel_of(found, Style(small=True)).cells[1:]:
            pairs = combinations(marks_of(cell.drawing), 2)
            assert min(np.abs(first[:, None] - second).min() for first, second in pairs) > 0.03


@pytest.mark.parametrize("sheet", ["the electron", "KPZ's response"])
def test_a_line_goes_straight_through_a_self_energy(sheet):
    for drawing in drawings(one_pi=True, **MARKED[sheet] | {"loops": "1-2"}):
        level = [s for s in drawing.strokes if np.ptp(np.imag([0, *s.curve])) < 1e-9]
        assert sum(abs(s.curve[0] - s.curve[-1]) for s in level) == pytest.approx(
            abs(drawing.dots[0].at - drawing.dots[1].at)
        )


def test_a_self_energy_on_a_line_is_round():
    [drawing] = drawings(graph="e12|e3|33||")
    double = [s for s in drawing.strokes if [t.ends for t in drawing.strokes].count(s.ends) == 2]
    bubble = np.concatenate([polygon(np.array(stroke.curve)) for stroke in double])
    radii = np.abs(bubble - (double[0].curve[0] + double[0].curve[-1]) / 2)
    assert np.ptp(radii) < 0.01 and radii.min() > 0.28


def test_a_cross_is_upright_on_every_line():
    [found] = decompose(graph="primitive")
    strokes = [s for cell in panel_of(found).cells for s in cell.drawing.strokes]
    arms = [b - a for s in strokes if s.style == "noise edge" for a, b in s.mark()]
    assert arms and all(abs(arm.real) == pytest.approx(abs(arm.imag)) for arm in arms)


def test_a_vertex_of_the_noise_has_its_own_dot():
    [drawing] = drawings(one_pi=True, **MARKED["percolation"] | {"order": 2})
    assert sorted(dot.style for dot in drawing.dots) == ["leg", "leg", "noise vertex", "vertex"]


@pytest.mark.parametrize(
    ("style", "curves", "least"), [("wavy", 1, 1.2), ("curly", 1, 2), ("double", 2, 0.9)]
)
def test_an_ornament_follows_its_edge(style, curves, least):
    diagram = as_diagram(read_graph("mouse"))
    for stroke in panel_of(diagram, Style(line_styles=(("phi", style),))).cells[0].drawing.strokes:
        plain = polygon(np.array(stroke.curve))
        drawn = [polygon(np.array(curve)) for curve in stroke.drawn_parts()]
        assert len(drawn) == curves
        assert np.abs(drawn[0][:, None] - plain).min(axis=1).max() < 0.1
        assert np.abs(drawn[0][[0, -1]] - plain[[0, -1]]).max() < 0.03
        assert np.abs(np.diff(drawn[0])).sum() > least * np.abs(np.diff(plain)).sum()


def test_many_fields_have_looks_of_their_own_and_names(tmp_path):
    names = [f"f{i}" for i in range(17)]
    lines = [f"[{f},{f},+]" for f in names] + [f"[f0,{f},{f}]" for f in names]
    (model := tmp_path / "many.qgraf").write_text("\n".join(lines))
    found = drawings(theory=model, legs="f0,f0", loops=1, one_pi=True)
    assert len({s.inks[0].pattern for drawing in found for s in drawing.strokes}) == 17
    assert {label.text.plain for d in found for label in d.labels} == {*names, "x1", "x2"}
