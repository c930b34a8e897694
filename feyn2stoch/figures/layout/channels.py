"""`--incoming K`: the first K legs stand on the left and the rest on the right, each from the top.

The graph keeps the look of its usual drawing. It is turned so that its legs are short, and they are
then routed to their places.
"""

from cmath import phase, rect
from functools import lru_cache
from itertools import combinations, product
from math import pi

import numpy as np

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.figures.layout.diagrams import graph_layout
from feyn2stoch.figures.layout.geometry import Layout
from feyn2stoch.figures.layout.routing import Router
from feyn2stoch.figures.layout.shapes import EdgeShape, edge_shapes
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, plural

_LEG_ROOMS = (0.9, 1.7)  # beside the graph. Legs that have to cross need more.
_LEG_SPACING, _PIECE_GAP = 1.1, 0.45
_POSES = 4  # the most promising ones are routed
_BEAM = 60
_DISTANCE_COST = 0.5
_GENTLE = 2.2  # the cost of a curve. A leg crosses another before it bends more.


@lru_cache(maxsize=64)
def channel_layout(graph: Graph, incoming: int) -> Layout:
    if incoming > graph.legs:
        raise InputError(f"--incoming is {incoming}, and a graph has {plural(graph.legs, 'leg')}.")
    usual = graph_layout(graph)
    if not graph.legs:
        return usual
    limits.check_limit("the number of edges to draw so", len(graph.edges), limits.DRAWN_EDGES)
    targets = _leg_places(graph.legs, incoming, width=3, height=1.5)
    pieces = [p for p in graph.components if max(p) >= graph.legs]
    pieces.sort(key=lambda piece: -sum(targets[v].imag for v in piece if v < graph.legs))
    poses = [_poses(graph, usual, piece, targets) for piece in pieces]
    tried = []
    for rank in range(_POSES if len(pieces) == 1 else 1):
        core = _stacked([found[min(rank, len(found) - 1)] for found in poses])
        tried += [_with_legs(graph, core, incoming, room) for room in _LEG_ROOMS]
    return min(tried, key=lambda entry: round(entry[0], 6))[1]


def _leg_places(legs: int, incoming: int, width: float, height: float) -> dict[int, complex]:
    places = {}
    for side, chosen in ((-1, range(incoming)), (1, range(incoming, legs))):
        step = max(_LEG_SPACING, height / max(len(chosen) - 1, 1))
        for i, leg in enumerate(chosen):
            places[leg] = complex(side * width / 2, step * ((len(chosen) - 1) / 2 - i))
    return places


def _extent(layout: Layout) -> tuple[complex, complex]:
    """Its centre, and its width and height."""
    ink = np.array([*layout.points.values(), *(layout.outline() if layout.curves else ())])
    low, high = complex(ink.real.min(), ink.imag.min()), complex(ink.real.max(), ink.imag.max())
    return (low + high) / 2, high - low


def _poses(
    graph: Graph, usual: Layout, piece: tuple[int, ...], targets: dict[int, complex]
) -> list[Layout]:
    """The piece without its legs, turned and mirrored, the most promising first."""
    inner = [v for v in piece if v >= graph.legs]
    edges = [e for e, edge in enumerate(graph.edges) if set(edge) <= set(inner)]
    core = Layout({v: usual.points[v] for v in inner}, {e: usual.curves[e] for e in edges})
    legs = {v: min(graph.bundles[v]) for v in piece if v < graph.legs}
    ports = list(dict.fromkeys(core.points[v] for v in legs.values()))
    level = [phase(a - b) for a, b in combinations(ports[:6], 2)] or [0]
    found = {}
    for angle, quarter, mirror in product(level, range(4), (False, True)):
        turn = rect(1, quarter * pi / 2 + (angle if mirror else -angle))
        posed = core.moved(turn, mirror=mirror)
        posed = posed.moved(1, -sum(posed.points[v] for v in set(legs.values())) / len(ports))
        reach = sum(abs(posed.points[v] - targets[leg]) ** 2 for leg, v in legs.items())
        centre, size = _extent(posed)
        rank = round(reach, 4), round(size.real, 3), -round(centre.imag, 3), round(centre.real, 3)
        found[rank] = posed
    return [found[rank] for rank in sorted(found)]


def _stacked(cores: list[Layout]) -> Layout:
    if len(cores) == 1:
        return cores[0]
    whole, top = Layout({}, {}), sum(_extent(core)[1].imag + _PIECE_GAP for core in cores) / 2
    for core in cores:
        centre, size = _extent(core)
        whole |= core.moved(1, 1j * (top - (size.imag + _PIECE_GAP) / 2) - centre)
        top -= size.imag + _PIECE_GAP
    return whole


def _with_legs(graph: Graph, core: Layout, incoming: int, room: float) -> tuple[float, Layout]:
    centre, size = _extent(core) if core.points else (0j, 0j)
    ports = [core.points.get(min(graph.bundles[leg]), 0j).imag for leg in range(graph.legs)]
    width, height = size.real + 2 * room, max(ports) - min(ports) + _LEG_SPACING
    places = _leg_places(graph.legs, incoming, max(width, height), height)
    points = core.points | {leg: z + centre.real for leg, z in places.items()}
    shapes, lengths = [], 0.0
    for e, (v, w) in enumerate(graph.edges):
        if e in core.curves:
            shapes.append([EdgeShape(core.curves[e], cost=0, family=())])
        else:
            choices = edge_shapes(points[v], points[w])
            shapes.append([shape for shape in choices if shape.cost < _GENTLE])
            lengths += abs(points[v] - points[w])
    routed = Router(graph, points, shapes).route({}, _BEAM, plane=False)
    assert routed is not None  # with no cyclic orders, nothing is forbidden
    return routed.cost + _DISTANCE_COST * lengths, routed.layout
