"""A label goes where there is most room, and is nearer to what it names than to anything else."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from feyn2stoch.figures.curves import Curve, Points, point_at, sample
from feyn2stoch.figures.drawing import Label, Sign, Text
from feyn2stoch.figures.nearness import distances

_DIRECTIONS = np.exp(1j * np.pi * (0.5 + np.arange(24) / 12))
_MARK_RADIUS, _DOT_RADIUS, _ARROW_GAP = 0.11, 0.07, 0.19
_PROBES = _ARROW_GAP * np.array([2.5, 5])  # from an edge, for the room that a long label needs
_STEP = 0.05
_HALF_EDGE_PLACES = (0.42, 0.55, 0.3, 0.7, 0.9, 1.15)  # from its vertex, in centimetres
_HALF_EDGE = 0.42  # the part of an edge that is clearly nearer to one end

# A place for a label has a merit. Lengths are in centimetres, and the weights were set by eye.
_ENOUGH = 0.09  # of room to the nearest ink
_AMPLE = 0.2  # beyond this, more room counts for nothing
_TOUCHING = 0.02
_NEARER, _CLEARLY_NEARER = 0.03, 0.12  # to what it names than to a rival
_ROOM_WEIGHT, _SPARE_ROOM_WEIGHT, _DISTANCE_WEIGHT = 10, 0.3, 1.2
_TIE_BREAK = 0.03  # for the preferred side, and for the first of the anchors
_TOUCHING_COST, _STRAY_COST, _DOUBT_WEIGHT = 9, 4, 2
_GOOD_MERIT = 0.4  # then no place further out is tried
_NEAR = 0.5  # a label that has to go further out is lost
_FURTHER_OUT = np.array([(0, 0.06, 0.13), (0.22, 0.35, 0.5), (0.7, 1, 1.4)])[:, :, None, None]


class Labeller:
    """Places labels one by one, clear of the edges, the marks and each other.

    Their type has the size `scale`. `misplaced` counts those that touch something, or could be
    taken to name something else.
    """

    def __init__(
        self,
        curves: Sequence[Curve],
        marks: Sequence[complex],
        dots: Sequence[complex],
        scale: float = 1,
    ) -> None:
        discs = [
            np.add.outer(np.array(at, dtype=complex), radius * _DIRECTIONS[::3]).ravel()
            for at, radius in ((marks, _MARK_RADIUS), (dots, _DOT_RADIUS))
        ]
        self._curves, self._dots, self._scale = curves, dots, scale
        self._paths = [sample(curve, _STEP) for curve in curves]
        self._ink = np.concatenate([*self._paths, *discs])
        self.labels: list[Label] = []
        self.misplaced = 0

    def at_vertex(self, text: Text, vertex: complex, towards: complex = -1j) -> None:
        here = np.array([vertex])
        rivals = [np.array([dot for dot in self._dots if dot != vertex])]
        for curve, path in zip(self._curves, self._paths):
            if min(abs(curve[0] - vertex), abs(curve[-1] - vertex)) > 1e-6:
                rivals.append(path)
        self._place(text, here, gap=0.13, towards=towards, own=here, rivals=np.concatenate(rivals))

    def _places(self, edge: int, at: float) -> list[tuple[complex, complex]]:
        """Some points along an edge, with its direction there."""
        places = [at, *(min(max(at + step, 0.1), 0.9) for step in (-0.15, 0.15, -0.3, 0.3))]
        return [point_at(self._curves[edge], t) for t in places]

    def arrow_beside(self, edge: int, at: float, way: int) -> Sign:
        """For a momentum, on the side with most room beyond it."""
        sides = [(z, d, side * 1j * d) for z, d in self._places(edge, at)[:3] for side in (1, -1)]
        beyond = np.array([z + _PROBES * normal for z, _, normal in sides])
        room = distances(beyond, self._ink).mean(axis=1)
        room += _TIE_BREAK * np.array([normal.imag for _, _, normal in sides])
        z, direction, normal = sides[
            int((room - _TIE_BREAK * (np.arange(len(sides)) > 1)).argmax())
        ]
        arrow = Sign("momentum", z + _ARROW_GAP * normal, way * direction)
        self._ink = np.concatenate([self._ink, arrow.points, [arrow.at]])
        return arrow

    def at_edge(self, text: Text, edge: int, at: float, arrow: Sign | None = None) -> None:
        anchors = np.array([arrow.at] if arrow else [z for z, _ in self._places(edge, at)])
        own = self._paths[edge]
        self._place(text, anchors, gap=0.1, towards=1j, own=own, rivals=self._edges_but(edge))

    def at_half_edge(self, text: Text, half_edge: int) -> None:
        edge, end = divmod(half_edge, 2)
        path = self._paths[edge][:: -1 if end else 1]
        own = path[: round(_HALF_EDGE * len(path))]
        anchors = own[[min(round(place / _STEP), len(own) - 1) for place in _HALF_EDGE_PLACES]]
        rivals = np.concatenate([self._edges_but(edge), path[-len(own) :]])
        self._place(text, anchors, gap=0.06, towards=1j, own=own, rivals=rivals)

    def _edges_but(self, edge: int) -> Points:
        return np.concatenate([[], *self._paths[:edge], *self._paths[edge + 1 :]])

    def _place(
        self, text: Text, anchors: Points, gap: float, towards: complex, own: Points, rivals: Points
    ) -> None:
        """The label should be nearer to its `own` points than to those of its `rivals`."""
        text, gap = replace(text, scale=min(self._scale, text.scale)), self._scale * gap
        half = text.size / 2
        reach, box = _outline(half)
        leaning = _TIE_BREAK * ((_DIRECTIONS / towards).real - (anchors != anchors[0])[:, None])
        doubt = _DOUBT_WEIGHT if len(own) > 1 else 0  # no edge is taken for a vertex
        best, where, is_misplaced = -np.inf, 0j, True
        for extra in _FURTHER_OUT:
            spots = anchors[:, None] + _DIRECTIONS * (reach + gap + extra)
            room = distances(spots, self._ink, half, abs(half) + _AMPLE)
            near = distances(spots, own)
            lead = distances(spots, rivals, 0, near.max() + _CLEARLY_NEARER) - near
            faults = _TOUCHING_COST * (room < _TOUCHING) + _STRAY_COST * (lead < _NEARER)
            merit = (
                _ROOM_WEIGHT * np.minimum(room, _ENOUGH)
                + _SPARE_ROOM_WEIGHT * np.minimum(room, _AMPLE)
                - _DISTANCE_WEIGHT * extra
                - doubt * np.maximum(_CLEARLY_NEARER - lead, 0)
                + leaning
                - faults
            ).round(9)
            first = merit.argmax()
            if merit.flat[first] > best:
                best, where = merit.flat[first], complex(spots.flat[first])
                is_misplaced = bool(faults.flat[first] or extra.max() > _NEAR)
            if best > _GOOD_MERIT:
                break
        self.labels.append(Label(where, text))
        self.misplaced += is_misplaced
        self._ink = np.concatenate([self._ink, where + box])


@lru_cache(maxsize=64)
def _outline(half: complex) -> tuple[Points, Points]:
    """How far a label's box reaches in each direction, and points that cover it."""
    with np.errstate(divide="ignore"):
        reach = np.minimum(half.real / abs(_DIRECTIONS.real), half.imag / abs(_DIRECTIONS.imag))
    across = np.linspace(-half.real - 0.1, half.real + 0.1, int(half.real / 0.05) + 4)
    return reach, np.add.outer(across, 1j * np.linspace(-half.imag, half.imag, 4)).ravel()
