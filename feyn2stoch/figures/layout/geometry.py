"""A layout, and the measures of what is wrong with one."""

from __future__ import annotations

from cmath import phase
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.figures.curves import Curve, Points, sample, squeezed
from feyn2stoch.figures.nearness import close_pairs, crossings_of, points_along, within

_STEP = 0.08
_VERTEX_GAP = 0.38
_VERTEX_CLEARANCE = 0.2
_EDGE_GAP = 0.11
_MEETING = 0.33  # edges may be close this near to a vertex or a crossing that they share
_FLATTEST = 2.2  # the radius of the largest circle that may touch a line
_MOST_POINTS = 2500


@dataclass(frozen=True)
class Layout:
    """A point for each vertex, and for each edge a curve from its first end to its second."""

    points: dict[int, complex]
    curves: dict[int, Curve]

    def moved(self, factor: complex = 1, shift: complex = 0, *, mirror: bool = False) -> Layout:
        if factor == 1 and not (shift or mirror):
            return self

        def move(z: complex) -> complex:
            return (z.conjugate() if mirror else z) * factor + shift

        curves = {e: tuple(map(move, curve)) for e, curve in self.curves.items()}
        return Layout({v: move(z) for v, z in self.points.items()}, curves)

    def squeezed(self, factor: float) -> Layout:
        if factor > 0.99:
            return self
        points = {v: squeezed([z], factor)[0] for v, z in self.points.items()}
        return Layout(points, {e: squeezed(curve, factor) for e, curve in self.curves.items()})

    def __or__(self, other: Layout) -> Layout:
        return Layout(self.points | other.points, self.curves | other.curves)

    def outline(self) -> Points:
        return np.concatenate([sample(curve, 3 * _STEP) for curve in self.curves.values()])

    def direction(self, half_edge: int) -> float:
        """The angle at which a half-edge leaves its vertex."""
        curve = self.curves[half_edge >> 1]
        return phase(curve[-2] - curve[-1] if half_edge & 1 else curve[1] - curve[0])

    def keeps(self, sigma: Mapping[int, Sequence[int]]) -> bool:
        """Whether the half-edges leave each vertex counterclockwise in the order given."""
        for cycle in sigma.values():
            drawn = sorted(cycle, key=self.direction)
            first = drawn.index(cycle[0])
            if drawn[first:] + drawn[:first] != list(cycle):
                return False
        return True


def nearest_placed(
    cycle: Sequence[int], h: int, placed: Container[int]
) -> tuple[tuple[int, int], tuple[int, int]] | None:
    """The placed half-edges before and after h in its cycle, each with its number of steps from h.

    >>> nearest_placed([4, 5, 6, 7], 5, {4, 7})
    ((4, 1), (7, 2))
    """
    place = cycle.index(h)
    others = [*cycle[place + 1 :], *cycle[:place]]
    if not (known := [i for i, other in enumerate(others) if other in placed]):
        return None
    return (others[known[-1]], len(others) - known[-1]), (others[known[0]], known[0] + 1)


def intersections(starts: Points, ends: Points) -> NDArray[np.bool_]:
    """Which pairs of segments cross. Segments that only share an end do not."""
    along = (ends - starts).conj()[:, None]
    first, second = (((tips - starts[:, None]) * along).imag for tips in (starts, ends))
    straddles = (np.minimum(first, second) < -1e-13) & (np.maximum(first, second) > 1e-13)
    return np.asarray(straddles & straddles.T)


def crossing_points(curves: list[Curve]) -> list[complex]:
    paths = [points_along(curve, _STEP) for curve in curves]
    return [] if sum(map(len, paths)) > _MOST_POINTS else crossings_of(paths)


def flaws(graph: Graph, layout: Layout) -> tuple[int, int]:
    """Count the faults, which are things that come too close, and the crossings."""
    paths = {e: points_along(curve, _STEP) for e, curve in layout.curves.items()}
    points = [z for path in paths.values() for z in path]
    if len(points) > _MOST_POINTS:
        return 0, 0
    edge_at = [e for e, path in paths.items() for _ in path]
    vertices, crossings = list(layout.points.values()), crossings_of(list(paths.values()))
    faults = 2 * _crowded_pairs(vertices, _VERTEX_GAP)
    faults += 2 * _crowded_pairs(vertices + crossings, 0.8 * _VERTEX_GAP)

    excused = {i for spot in crossings for i in within(points, spot, 0.6 * _MEETING)}
    meeting = _MEETING * max(1, max(graph.valence(v) for v in layout.points) / 5)
    for v, vertex in layout.points.items():
        own = {h // 2 for h in graph.half_edges[v]}
        faults += sum(edge_at[i] not in own for i in within(points, vertex, _VERTEX_CLEARANCE))
        excused.update(i for i in within(points, vertex, meeting) if edge_at[i] in own)

    def nearest_end(i: int) -> tuple[float, int]:
        inner = (v for v in graph.edges[edge_at[i]] if v >= graph.legs)
        return min(((abs(points[i] - layout.points[v]), v) for v in inner), default=(np.inf, -1))

    for i, j in close_pairs(points, edge_at, _EDGE_GAP):
        if i not in excused and j not in excused:
            (_, end), (distance, other_end) = nearest_end(i), nearest_end(j)
            # A circle may touch a line at their vertex, and leaves it slowly.
            parting = distance**2 / (2 * _FLATTEST)
            faults += end != other_end or abs(points[i] - points[j]) < parting
    return faults, len(crossings)


def _crowded_pairs(spots: list[complex], gap: float) -> int:
    return sum(abs(a - b) < gap for a, b in combinations(spots, 2))
