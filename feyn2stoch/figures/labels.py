"""Labels and marks go where there is most room."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from feyn2stoch.figures.curves import Curve, Points, point_at, sample
from feyn2stoch.figures.drawing import Label, Sign, Text
from feyn2stoch.runtime.arrays import Reals

_DIRECTIONS = np.exp(1j * np.pi * (0.5 + np.arange(24) / 12))
_MARK_RADIUS, _DOT_RADIUS, _ARROW_GAP = 0.11, 0.07, 0.19

# A place for a label has a merit. Lengths are in centimetres, and the weights were set by eye.
_ENOUGH = 0.09  # of room to the nearest ink
_AMPLE = 0.2  # beyond this, more room counts for nothing
_TOUCHING = 0.02
_CLEARLY_NEARER = 0.12
_ROOM_WEIGHT, _SPARE_ROOM_WEIGHT, _DISTANCE_WEIGHT = 10, 0.3, 1.2
_TIE_BREAK = 0.03  # for the preferred side, and for the middle of an edge
_TOUCHING_COST, _STRAY_COST, _DOUBT_WEIGHT = 9, 0.5, 2
_FAR = 9  # the distance to no point at all
_GOOD_MERIT = 0.4  # then no place further out is tried
_FURTHER_OUT = ((0, 0.06, 0.13), (0.22, 0.35, 0.5), (0.7, 1, 1.4))

_MARK_PLACES = (0.5, 0.44, 0.56, 0.38, 0.62, 0.32, 0.68, 0.26, 0.74, 0.18, 0.82)
MARK_ROOM = 0.3  # between the centre of a mark and a vertex, a crossing or another mark
_EDGE_ROOM = 0.15  # and another edge


def mark_places(
    curves: Sequence[Curve], dots: Sequence[complex], crossings: Points
) -> tuple[list[float], float]:
    """The middle of each edge, or the nearest place with room. Also the least room that is left."""
    paths = [sample(curve, 0.08) for curve in curves]
    ink, owners = np.concatenate(paths), np.repeat(np.arange(len(paths)), list(map(len, paths)))
    spots = np.array([[point_at(curve, t)[0] for t in _MARK_PLACES] for curve in curves])
    fixed, room = np.append(dots, crossings), np.zeros(spots.shape)
    for e, own in enumerate(spots[:, :, None]):
        near = ink[(owners != e) & (np.abs(ink - own[0]) < np.abs(own - own[0]).max() + _EDGE_ROOM)]
        beside = np.abs(own - near).min(axis=1, initial=1) * MARK_ROOM / _EDGE_ROOM
        room[e] = np.minimum(np.abs(own - fixed).min(axis=1), beside)
    chosen, least = np.zeros(len(curves), dtype=int), np.zeros(len(curves))
    for _, e in product(range(2), range(len(curves))):
        others = np.delete(spots[np.arange(len(curves)), chosen], e)
        free = np.minimum(room[e], np.abs(spots[e][:, None] - others).min(axis=1, initial=1))
        chosen[e] = np.minimum(free, MARK_ROOM).round(6).argmax()
        least[e] = free[chosen[e]]
    return [_MARK_PLACES[i] for i in chosen], float(least.min())


class Labeller:
    """Places labels one by one, clear of the edges, the marks and each other."""

    def __init__(
        self, curves: Sequence[Curve], marks: Sequence[complex], dots: Sequence[complex]
    ) -> None:
        discs = [
            np.add.outer(np.array(at, dtype=complex), radius * _DIRECTIONS[::3]).ravel()
            for at, radius in ((marks, _MARK_RADIUS), (dots, _DOT_RADIUS))
        ]
        self._curves, self._dots = curves, np.array(dots)
        self._paths = [sample(curve, 0.05) for curve in curves]
        self._ink = np.concatenate([*self._paths, *discs])
        self.labels: list[Label] = []

    def at_vertex(self, text: Text, vertex: complex, towards: complex = -1j) -> None:
        here = np.array([vertex])
        self._place(text, anchors=here, gap=0.13, towards=towards, own=here, rivals=self._dots)

    def _places(self, edge: int, at: float) -> list[tuple[complex, complex]]:
        """Some points along an edge, with its direction there."""
        places = [at, *(min(max(at + step, 0.1), 0.9) for step in (-0.15, 0.15, -0.3, 0.3))]
        return [point_at(self._curves[edge], t) for t in places]

    def arrow_beside(self, edge: int, at: float, way: int) -> Sign:
        """For a momentum, on the side with most room beyond it."""
        sides = [(z, d, side * 1j * d) for z, d in self._places(edge, at)[:3] for side in (1, -1)]
        beyond = np.array([z + 2.5 * _ARROW_GAP * normal for z, _, normal in sides])
        room = _distances(beyond, self._ink) + _TIE_BREAK * np.array([n.imag for _, _, n in sides])
        z, direction, normal = sides[
            int((room - _TIE_BREAK * (np.arange(len(sides)) > 1)).argmax())
        ]
        arrow = Sign("momentum", z + _ARROW_GAP * normal, way * direction)
        self._ink = np.concatenate([self._ink, arrow.points, [arrow.at]])
        return arrow

    def at_edge(self, text: Text, edge: int, at: float, arrow: Sign | None = None) -> None:
        anchors = np.array([arrow.at] if arrow else [z for z, _ in self._places(edge, at)])
        others = [path[::2] for e, path in enumerate(self._paths) if e != edge]
        rivals = np.concatenate([[], *others])
        self._place(text, anchors, gap=0.1, towards=1j, own=self._paths[edge], rivals=rivals)

    def _place(
        self, text: Text, anchors: Points, gap: float, towards: complex, own: Points, rivals: Points
    ) -> None:
        """The label should be nearer to its `own` points than to those of its `rivals`."""
        half = text.size / 2
        with np.errstate(divide="ignore"):
            reach = np.minimum(
                half.real / np.abs(_DIRECTIONS.real), half.imag / np.abs(_DIRECTIONS.imag)
            )
        ink = self._ink[np.abs(self._ink - anchors[0]) < 2.5 + 2 * half.real]
        best, where = -np.inf, 0j
        for extras in _FURTHER_OUT:
            extra = np.array(extras)[:, None, None]
            spots = anchors[:, None] + _DIRECTIONS * (reach + gap + extra)
            room = _distances(spots, ink, half)
            merit = (
                _ROOM_WEIGHT * np.minimum(room, _ENOUGH)
                + _SPARE_ROOM_WEIGHT * np.minimum(room, _AMPLE)
                - _DISTANCE_WEIGHT * extra
            )
            off_middle = np.where(np.arange(len(anchors)) > 0, _TIE_BREAK, 0)
            merit += _TIE_BREAK * (_DIRECTIONS / towards).real - off_middle[:, None]
            merit -= np.where(room < _TOUCHING, _TOUCHING_COST, 0)
            near, far = _distances(spots, own), _distances(spots, rivals)
            confusion = np.where(far < near - 1e-6, _STRAY_COST, 0)
            if len(own) > 1:  # an edge's label should be clearly nearer to it than to another
                confusion += _DOUBT_WEIGHT * np.clip(
                    near + _CLEARLY_NEARER - far, 0, _CLEARLY_NEARER
                )
            merit -= confusion
            if merit.max() > best:
                best, where = merit.max(), complex(spots.flat[merit.round(9).argmax()])
            if best > _GOOD_MERIT:
                break
        self.labels.append(Label(where, text))
        across = np.linspace(-half.real - 0.1, half.real + 0.1, int(half.real / 0.05) + 4)
        box = where + np.add.outer(across, 1j * np.linspace(-half.imag, half.imag, 4))
        self._ink = np.concatenate([self._ink, box.ravel()])


def _distances(spots: Points, points: Points, half: complex = 0) -> Reals:
    """From a box around each spot to the nearest point. `half` leads to the box's corner."""
    across = np.maximum(np.abs(spots.real[..., None] - points.real) - half.real, 0)
    up = np.maximum(np.abs(spots.imag[..., None] - points.imag) - half.imag, 0)
    return np.asarray(np.sqrt((across * across + up * up).min(axis=-1, initial=_FAR**2)))
