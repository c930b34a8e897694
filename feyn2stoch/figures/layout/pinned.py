"""Relax rough paths as elastic wires, between vertices that stay where they are."""

import numpy as np

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.figures.curves import Points, circle, fitted, line
from feyn2stoch.figures.layout.energy import LINK, Energy, Frame
from feyn2stoch.figures.layout.geometry import Layout, intersections
from feyn2stoch.figures.layout.planarize import Rotation

_TENSIONS = (1, 1.1, 1.1, 1.1, 1.05, 1, 1)  # in each round: a wire's length, over what it wants
_STEPS = 10  # in each round
_LEG_LINKS, _LOOP_LINKS, _LEAST_LINKS = 3, 6, 3  # a leg's last link holds room for its name
_LEG_LENGTH = 0.7


def pinned_layout(
    graph: Graph, points: dict[int, complex], sigma: Rotation, paths: dict[int, Points]
) -> Layout:
    for tension in _TENSIONS:
        paths = _relaxed(graph, points, sigma, _restrung(graph, points, paths, tension))
    curves, tips = {}, {}
    for e, ends in enumerate(graph.edges):
        path = paths[e]
        if _is_round(graph, e):
            clockwise = circle(points[ends[0]], complex(path[1:].mean()))
            curves[e] = clockwise[::-1] if _is_counterclockwise(path) else clockwise
            continue
        if all(v in points for v in ends):
            curves[e] = fitted(np.array([points[ends[0]], *path[1:-1], points[ends[1]]]))
            continue
        leg, vertex = sorted(ends)
        way = path[1 if ends[0] == leg else -2] - points[vertex]
        tips[leg] = complex(points[vertex] + _LEG_LENGTH * way / abs(way))
        curves[e] = line(*((tips | points)[v] for v in ends))
    return Layout(tips | points, curves)


def _restrung(
    graph: Graph, points: dict[int, complex], paths: dict[int, Points], tension: float
) -> dict[int, Points]:
    """Space the beads evenly. A wire gets more of them if it would otherwise cross another."""
    paths = dict(paths)
    for e, (v, w) in enumerate(graph.edges):
        path = paths[e]
        lengths = np.append(0, np.abs(np.diff(path)).cumsum())
        links = max(round(lengths[-1] / (tension * LINK)), _LOOP_LINKS if v == w else _LEAST_LINKS)
        if v not in points or w not in points:
            links = _LEG_LINKS
        for count in (links, links + 1, 2 * links):
            trial = paths | {e: np.interp(np.linspace(0, lengths[-1], count + 1), lengths, path)}
            tails, heads = (
                np.concatenate([p[part] for p in trial.values()])
                for part in (slice(-1), slice(1, None))
            )
            if not intersections(tails, heads).any():
                paths = trial
                break
    return paths


def _relaxed(
    graph: Graph, points: dict[int, complex], sigma: Rotation, paths: dict[int, Points]
) -> dict[int, Points]:
    """The bead of a vertex has the vertex's number."""
    places, wires = [0j] * len(sigma), []
    for e, (v, w) in enumerate(graph.edges):
        places[v], *between, places[w] = paths[e]
        wires.append([v, *range(len(places), len(places) + len(between)), w])
        places += between
    around = {v: [wires[h // 2][-2 if h % 2 else 1] for h in cycle] for v, cycle in sigma.items()}
    circles = [
        beads if _is_counterclockwise(paths[e]) else beads[::-1]
        for e, beads in enumerate(wires)
        if _is_round(graph, e)
    ]
    energy = Energy(Frame(len(places), wires, around, pins=points, circles=circles))
    found = energy.minimum(np.array(places), _STEPS)
    return {e: found[beads] for e, beads in enumerate(wires)}


def _is_round(graph: Graph, edge: int) -> bool:
    """Two circles through one vertex would touch there, so only a lone self-loop is one."""
    v, w = graph.edges[edge]
    return v == w and graph.edges.count((v, v)) == 1


def _is_counterclockwise(path: Points) -> bool:
    return bool((path[:-1].conj() * path[1:]).imag.sum() > 0)
