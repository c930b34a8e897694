"""A layout, and the measures of what is wrong with one."""

from __future__ import annotations

from cmath import phase
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.figures.curves import Curve, Points, sample, squeezed

_STEP = 0.08
_VERTEX_GAP = 0.38
_VERTEX_CLEARANCE = 0.2
_EDGE_GAP = 0.11
_MEETING = 0.33  # edges may be close this near to a vertex or a crossing that they share
_PARALLEL = 0.01  # the angle below which two pieces are parts of one line
_FLATTEST = 2.2  # the radius of the largest circle that may touch a line
_MOST_POINTS = 2500


@dataclass(frozen=True)
class Layout:
    """A point for each vertex, and for each edge a curve from its first end to its second."""

    points: dict[int, complex]
    curves: dict[int, Curve]

    def moved(self, factor: complex = 1, shift: complex = 0, *, mirror: bool = False) -> Layout:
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


def crossing_points(curves: list[Curve]) -> Points:
    paths = [sample(curve, _STEP) for curve in curves]
    if sum(map(len, paths)) > _MOST_POINTS:
        return np.zeros(0, dtype=complex)
    for e, path in enumerate(paths):  # a nudge takes the samples off a symmetric crossing
        path[1:-1] += 1e-5 * np.exp(1j * (e + 1))
    starts = np.concatenate([path[:-1] for path in paths])
    ends = np.concatenate([path[1:] for path in paths])
    near = np.abs(starts - starts[:, None]) < 4 * _STEP
    i, j = np.nonzero(np.triu(near, 2))
    u, w = ends[i] - starts[i], ends[j] - starts[j]
    with np.errstate(divide="ignore", invalid="ignore"):
        cross = (u.conj() * w).imag
        s = ((starts[j] - starts[i]).conj() * w).imag / cross
        t = ((starts[j] - starts[i]).conj() * u).imag / cross
    inside = (np.minimum(s, t) > 1e-7) & (np.maximum(s, t) < 1 - 1e-7)
    inside &= np.abs(cross) > _PARALLEL * np.abs(u * w)
    return np.asarray(starts[i][inside] + s[inside] * u[inside])


def flaws(graph: Graph, layout: Layout) -> tuple[int, int]:
    """Count the faults, which are things that come too close, and the crossings."""
    edges = list(layout.curves)
    paths = [sample(layout.curves[e], _STEP) for e in edges]
    points = np.concatenate(paths)
    if len(points) > _MOST_POINTS:
        return 0, 0
    owner = np.repeat(np.arange(len(edges)), [len(path) for path in paths])
    vertices = np.array(list(layout.points.values()))
    crossings = crossing_points(list(layout.curves.values()))
    spots = np.concatenate([vertices, crossings])
    faults = int((np.abs(spots - spots[:, None]) < _VERTEX_GAP * 0.8).sum()) - len(spots)
    faults += int((np.abs(vertices - vertices[:, None]) < _VERTEX_GAP).sum()) - len(vertices)

    incident = np.array([[v in graph.edges[e] for v in layout.points] for e in edges])[owner]
    distances = np.abs(points[:, None] - vertices)
    faults += int(((distances < _VERTEX_CLEARANCE) & ~incident).sum())

    valence = max(graph.valence(v) for v in layout.points)
    excused = ((distances < _MEETING * max(1, valence / 5)) & incident).any(axis=1)
    excused |= (np.abs(points[:, None] - crossings) < 0.6 * _MEETING).any(axis=1)
    is_inner = np.array([v >= graph.legs for v in layout.points])
    from_own = np.where(incident & is_inner, distances, np.inf)[~excused]
    points, owner, end = points[~excused], owner[~excused], from_own.argmin(axis=1)
    # A circle may touch a line at their vertex, and leaves it slowly.
    parting = np.minimum(_EDGE_GAP, from_own.min(axis=1) ** 2 / (2 * _FLATTEST))
    gaps = np.where(end == end[:, None], parting, _EDGE_GAP)
    faults += int(((np.abs(points - points[:, None]) < gaps) & (owner > owner[:, None])).sum())
    return faults, len(crossings)
