"""The layout of a map. All the maps over a graph keep its vertices in the same places."""

from cmath import phase
from functools import lru_cache
from itertools import combinations

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.figures.curves import point_at
from feyn2stoch.figures.layout.channels import channel_layout
from feyn2stoch.figures.layout.diagrams import graph_layout, wired_map
from feyn2stoch.figures.layout.geometry import Layout, flaws
from feyn2stoch.figures.layout.pinned import pinned_layout
from feyn2stoch.figures.layout.planarize import Rotation
from feyn2stoch.figures.layout.routing import Router
from feyn2stoch.figures.layout.shapes import EdgeShape, edge_shapes, leg_shapes, loop_shapes
from feyn2stoch.runtime import limits

_SPACING = 1.45  # between vertices, so that edges and legs fit between them
_BEAMS = (120, 800, 4000)  # a plane drawing may take a wider search
_RELAXATIONS = 4  # ways of threading that are tried, the shortest first
_WIRE_COST = 8  # more than any simple curve that does not look forced
_WIRE_LOOP_COST = 1.5  # more than a small circle, and less than a petal
_MOST_ROUTED = 24  # edges
_MOST_VALENCE = 12


@lru_cache(maxsize=64)
def map_layout(embedding: Map, incoming: int | None = None) -> Layout:
    """Genus 0 has no crossing, unless `incoming` fixes the legs' places."""
    graph = embedding.graph
    limits.check_limit("the number of edges of a map to draw", len(graph.edges), limits.DRAWN_EDGES)
    if not graph.order:
        return graph_layout(graph) if incoming is None else channel_layout(graph, incoming)
    sigma, plane = dict(enumerate(embedding.sigma)), incoming is None and not embedding.genus
    if len(graph.edges) <= _MOST_ROUTED and len(graph.kinds[-1][0]) <= _MOST_VALENCE:
        for width in _BEAMS:
            if found := _router(graph, incoming).route(sigma, width, plane=plane):
                return found.layout
        if plane and (layout := _with_detours(graph, sigma)):
            return layout
    return wired_map(embedding)


def _with_detours(graph: Graph, sigma: Rotation) -> Layout | None:
    """For a plane map in which some edge must go further round than any simple curve does."""
    from feyn2stoch.figures.layout.detours import threaded  # slow to load, and seldom needed

    points, shapes = _stock(graph, None)
    for paths in threaded(graph, points, sigma)[:_RELAXATIONS]:
        wires = pinned_layout(graph, points, sigma, paths)
        choices = []
        for e, (v, w) in enumerate(graph.edges):
            cost = _WIRE_LOOP_COST if v == w else _WIRE_COST
            choices.append([*shapes[e], EdgeShape(wires.curves[e], cost, family=())])
        for layout in (Router(graph, points, choices).improved(sigma), wires):
            if flaws(graph, layout) == (0, 0) and layout.keeps(sigma):
                return layout
    return None


@lru_cache(maxsize=2)
def _router(graph: Graph, incoming: int | None) -> Router:
    return Router(graph, *_stock(graph, incoming))


@lru_cache(maxsize=2)
def _stock(graph: Graph, incoming: int | None) -> tuple[dict[int, complex], list[list[EdgeShape]]]:
    """The places that the maps of a graph share, and the simple curves for each edge."""
    plain = graph_layout(graph) if incoming is None else channel_layout(graph, incoming)
    inner = [plain.points[v] for v in graph.internal]
    nearest = min((abs(a - b) for a, b in combinations(inner, 2)), default=_SPACING)
    plain = plain.moved(max(1, _SPACING / nearest))
    free = {
        v for v in range(graph.legs) if incoming is None and min(graph.bundles[v]) >= graph.legs
    }
    points = {v: z for v, z in plain.points.items() if v not in free}
    shapes = []
    for e, (v, w) in enumerate(graph.edges):
        if v == w:
            shapes.append(
                loop_shapes(points[v], phase(point_at(plain.curves[e], 0.5)[0] - points[v]))
            )
        elif max(v, w) < graph.legs:
            shapes.append([EdgeShape(plain.curves[e], cost=0, family=())])
        elif min(v, w) in free:
            towards = plain.direction(2 * e + (v in free))
            shapes.append(leg_shapes(points[max(v, w)], towards, leg_first=v in free))
        else:
            shapes.append(edge_shapes(points[v], points[w]))
    return points, shapes
