"""One block of a graph as a disc: a cycle on a circle, and the rest as arcs inside it."""

from __future__ import annotations

from cmath import phase, rect
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, islice, pairwise
from math import atan, pi, tau

import numpy as np

from feyn2stoch.figures.curves import arc
from feyn2stoch.figures.layout.geometry import Layout, intersections

# What makes a disc ugly, from the worst down. Each cost outweighs a few of the next.
_FAULT_COST, _CROSSING_COST, _INNER_LOAD_COST, _MIRROR_GAIN = 1000, 100, 20, 2.5
_FLAT_RIM, _LENS_BULGE = 1.3, 0.45  # a double edge on a flatter piece of rim bulges inward more
_BENDING_ROUNDS, _SPRING, _DAMPING = 60, 0.25, 0.2
_NEARLY_STRAIGHT = 0.12  # a smaller bend looks like a mistake

_CYCLES = 300
_CYCLE_STEPS = 20_000
_INMOST = 0.45  # how far out a lone inner vertex may stand
_GAP = 0.95  # the angle that two edges at a vertex should keep, where there is room


@dataclass(frozen=True)
class Block:
    """Edges over the vertices 0, 1, …, of which 0 is the entry.

    `ports` lead on to legs, and `loads` are the sizes of the parts with no leg that hang there.
    """

    edges: tuple[tuple[int, int], ...]
    ports: tuple[bool, ...]
    loads: tuple[int, ...]

    def bundles(self) -> dict[tuple[int, int], list[int]]:
        found: dict[tuple[int, int], list[int]] = {}
        for e, (v, w) in enumerate(self.edges):
            found.setdefault((min(v, w), max(v, w)), []).append(e)
        return found


@lru_cache(maxsize=4096)
def disc(block: Block) -> tuple[Layout, tuple[int, ...]]:
    """Lay a block out in the unit circle with its entry at −1, and give its outer cycle."""
    bundles = block.bundles()
    if len(bundles) == 1:
        last = len(block.edges) - 1
        bends = {e: 2 * atan(1 - 2 * e / last) for e in range(last + 1)}  # evenly high
        return _with_arcs(block, [-1, 1], bends), (0, 1)
    cycles = islice(_cycles(len(block.ports), bundles), max(3, _CYCLES * 10 // len(bundles) - 20))
    placed = ((cycle, _positions(block, cycle)) for cycle in cycles)
    cycle, points = min(placed, key=lambda candidate: _ugliness(block, *candidate))
    polygon = all(block.ports) and len(block.edges) == len(block.ports)
    bends = dict.fromkeys(range(len(block.edges)), 0.0) if polygon else _bends(block, cycle, points)
    return _with_arcs(block, points, bends), cycle


def _with_arcs(block: Block, points: list[complex], bends: dict[int, float]) -> Layout:
    """A bend is measured from the lower vertex of an edge to the higher."""
    curves = {
        e: arc(points[v], points[w], bends[e] if v < w else -bends[e])
        for e, (v, w) in enumerate(block.edges)
    }
    return Layout(dict(enumerate(points)), curves)


def _cycles(size: int, bundles: dict[tuple[int, int], list[int]]) -> Iterator[tuple[int, ...]]:
    """The cycles through the entry, each in one direction. A large block gets only some."""
    around: list[list[int]] = [[] for _ in range(size)]
    for v, w in bundles:
        around[v].append(w)
        around[w].append(v)
    stack: list[tuple[int, ...]] = [(0,)]
    seen: set[tuple[int, ...]] = set()
    steps = 0
    while stack and (steps := steps + 1) < _CYCLE_STEPS + size:
        path = stack.pop()
        if len(path) > 2 and 0 in around[path[-1]] and (0, *path[:0:-1]) not in seen:
            seen.add(path)
            yield path
        stack += [(*path, w) for w in around[path[-1]] if w not in path]
    if not seen:
        yield 0, *around[0]


def _positions(block: Block, cycle: tuple[int, ...]) -> list[complex]:
    """Ports stand evenly round the circle, and an inner vertex at the mean of its neighbours."""
    anchors = [i for i, v in enumerate(cycle) if block.ports[v] or i == 0]
    turns = np.interp(
        range(len(cycle)), [*anchors, len(cycle)], np.linspace(0, tau, len(anchors) + 1)
    )
    size = len(block.ports)
    points = np.zeros(size, dtype=complex)
    points[list(cycle)] = -np.exp(-1j * turns)
    if len(cycle) < size:
        matrix = np.zeros((size, size))
        for v, w in block.bundles():
            matrix[v, w] = matrix[w, v] = -1
        matrix -= np.diag(matrix.sum(axis=1))
        matrix[list(cycle)] = np.eye(size)[list(cycle)]
        points = np.linalg.solve(matrix, points)
        inner = [v for v in range(size) if v not in cycle]
        points[inner] *= min(
            1, _INMOST ** (1 / len(inner)) / max(np.abs(points[inner]).max(), 1e-9)
        )
    return [complex(z) for z in points]


def _ugliness(block: Block, cycle: tuple[int, ...], points: list[complex]) -> float:
    bundles = block.bundles()
    rim = {frozenset(pair) for pair in zip(cycle, (*cycle[1:], 0))}
    chords = [pair for pair in bundles if frozenset(pair) not in rim]
    inner = [v for v in range(len(points)) if v not in cycle]
    at = np.array(points)
    crossings = touches = 0
    if chords:
        tails, heads = np.array(chords).T
        weights = np.array([len(bundles[pair]) for pair in chords])
        crossings = int(weights @ intersections(at[tails], at[heads]) @ weights) // 2
        along = (at[:, None] - at[tails]) / (at[heads] - at[tails] + 1e-12)
        touches = int(((abs(along.imag) < 0.03) & (abs(along.real - 0.5) < 0.49)).sum())
    nearest = float(np.abs(at - at[:, None] + 9 * np.eye(len(at))).min())
    return (
        _FAULT_COST * (sum(block.ports[v] for v in inner) + touches + (nearest < 0.02))
        + _CROSSING_COST * crossings
        + _INNER_LOAD_COST * sum(block.loads[v] > 0 for v in inner)
        - _MIRROR_GAIN * _mirrors(block, at)
        + len(inner)
        + round(1 / max(nearest, 0.02), 6)
    )


def _mirrors(block: Block, at: np.ndarray) -> int:
    """Count the two axes, along the entry and across it, in which the drawing is symmetric."""
    edges = sorted(tuple(sorted(edge)) for edge in block.edges)
    count = 0
    for image in (at.conj(), -at.conj()):
        distances = np.abs(image[:, None] - at)
        if distances.min(axis=1).max() < 1e-6:
            to = distances.argmin(axis=1).tolist()
            same = all(block.loads[v] == block.loads[w] for v, w in enumerate(to) if v and w)
            count += same and edges == sorted(tuple(sorted((to[v], to[w]))) for v, w in edges)
    return count


def _bends(block: Block, cycle: tuple[int, ...], points: list[complex]) -> dict[int, float]:
    """Bend the inner edges until no two at a vertex are too close, keeping each bundle even.

    Each bundle has one free number x, and its edge i has the bend offset_i + slope_i × x.
    """
    bundles = block.bundles()
    valence = [sum(edge.count(v) for edge in block.edges) for v in range(len(points))]
    room = [min(_GAP, pi / (d - 1) if v in cycle else tau / d) for v, d in enumerate(valence)]
    rim = dict(zip(cycle, (*cycle[1:], 0)))
    rest, lines = {}, {}
    around: list[list[tuple[float, int, float, int, tuple[int, int]]]] = [[] for _ in points]
    for (v, w), edges in bundles.items():
        gap = min(room[v], room[w])
        side = 1 if rim.get(v) == w else -1 if rim.get(w) == v else 0
        outer = (side * phase(points[v] / (points[w] or 1)) % tau) / 2
        if len(edges) != 2:
            lens = 2 * outer / max(len(edges) - 1, 1)
        elif outer < _FLAT_RIM:
            lens = outer + _LENS_BULGE
        else:
            lens = outer
        rest[v, w] = max(lens, 0.8 * gap) if side else 0.0
        for i, e in enumerate(edges):
            lines[e] = (
                (side * outer, -side * i) if side else ((i - (len(edges) - 1) / 2) * gap * 1.1, 1)
            )
            for end, far, sign in ((v, w, 1), (w, v, -1)):
                inward = -points[end] if end in cycle else 1
                chord = phase((points[far] - points[end]) / inward)
                rank = sign * (lines[e][0] + lines[e][1] * rest[v, w])
                around[end].append((round(chord, 6), sign, rank, e, (v, w)))
    value = dict(rest)
    corners = []
    for v, ends in enumerate(around):
        ends.sort(key=lambda end: (end[0], end[2]))
        corners += [(a, b, 0.0, room[v]) for a, b in pairwise(ends)]
        corners += [] if v in cycle else [(ends[-1], ends[0], tau, room[v])]
    for _ in range(_BENDING_ROUNDS):
        push = {pair: _SPRING * (rest[pair] - value[pair]) for pair in value}
        for first, second, wrap, wanted in corners:
            low, high = (
                chord + sign * (lines[e][0] + lines[e][1] * value[pair])
                for chord, sign, _, e, pair in (first, second)
            )
            if (short := wanted - (high + wrap - low)) > 0:
                for way, (_, sign, _, e, pair) in ((-1, first), (1, second)):
                    push[pair] += way * sign * lines[e][1] * short
        value = {
            pair: x + _DAMPING * push[pair] / len(bundles[pair]) ** 2 for pair, x in value.items()
        }
    bends = {e: lines[e][0] + lines[e][1] * value[pair] for pair in bundles for e in bundles[pair]}
    return {e: bend if abs(bend) > _NEARLY_STRAIGHT else 0.0 for e, bend in bends.items()}


def least_radius(layout: Layout, spacing: float) -> float:
    """The radius at which a disc's vertices are `spacing` apart."""
    nearest = min(abs(a - b) for a, b in combinations(layout.points.values(), 2))
    return spacing / max(nearest, 1 / len(layout.points))


def free_sector(layout: Layout, block: Block, v: int) -> tuple[complex, float]:
    """The middle and the width of the widest gap between the edges at an inner vertex."""
    halves = (2 * e + i for e, edge in enumerate(block.edges) for i in (0, 1) if edge[i] == v)
    angles = sorted(map(layout.direction, halves))
    gaps = [(round(b - a, 6), (a + b) / 2) for a, b in zip(angles, [*angles[1:], angles[0] + tau])]
    width, middle = max(gaps)
    return rect(1, middle), width
