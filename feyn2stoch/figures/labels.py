"""Labels and marks go where there is most room."""

from collections.abc import Sequence

import numpy as np

from feyn2stoch.figures.curves import Curve, Points, point_at, sample
from feyn2stoch.figures.drawing import Label, Text

_DIRECTIONS = np.exp(1j * np.pi * (0.5 + np.arange(24) / 12))
_ENOUGH = 0.09
_MARK_PLACES = (0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18, 0.82)


def mark_place(curve: Curve, crossings: Points) -> float:
    """The middle of an edge, or the nearest place to it that is clear of crossings."""
    if not len(crossings):
        return 0.5
    spots = np.append(crossings, [curve[0], curve[-1]])
    return max(_MARK_PLACES, key=lambda t: min(np.abs(spots - point_at(curve, t)[0]).min(), 0.3))


class Labeller:
    """Places labels one by one, clear of the edges, the marks and each other."""

    def __init__(self, curves: Sequence[Curve], marks: Sequence[complex], dots: Sequence[complex]) -> None:
        discs = [np.add.outer(np.array(at, dtype=complex), radius * _DIRECTIONS[::3]).ravel() for at, radius in ((marks, 0.11), (dots, 0.07))]
        self._ink = np.concatenate([*(sample(curve, 0.05) for curve in curves), *discs])
        self._dots = np.array(dots)
        self.labels: list[Label] = []

    def at_vertex(self, text: Text, vertex: complex, towards: complex = -1j) -> None:
        self._place(text, np.array([vertex]), 0.13, towards, own_dot=True)

    def at_edge(self, text: Text, curve: Curve, at: float) -> None:
        places = [at, max(at - 0.15, 0.1), min(at + 0.15, 0.9)]
        self._place(text, np.array([point_at(curve, t)[0] for t in places]), 0.1, 1j, own_dot=False)

    def _place(self, text: Text, anchors: Points, gap: float, towards: complex, *, own_dot: bool) -> None:
        half = text.size / 2
        with np.errstate(divide="ignore"):
            reach = np.minimum(half.real / np.abs(_DIRECTIONS.real), half.imag / np.abs(_DIRECTIONS.imag))
        ink = self._ink[np.abs(self._ink - anchors[0]) < 2.5 + 2 * half.real]
        best, where = -np.inf, 0j
        for extras in ((0, 0.06, 0.13), (0.22, 0.35, 0.5), (0.7, 1, 1.4)):
            extra = np.array(extras)[:, None, None]
            spots = anchors[:, None] + _DIRECTIONS * (reach + gap + extra)
            offsets = spots[..., None] - ink
            room = np.hypot(
                np.maximum(np.abs(offsets.real) - half.real, 0), np.maximum(np.abs(offsets.imag) - half.imag, 0)
            ).min(axis=-1)
            merit = 10 * np.minimum(room, _ENOUGH) + 0.3 * np.minimum(room, 0.2) - 1.2 * extra
            merit += 0.03 * (_DIRECTIONS / towards).real - 0.03 * (np.arange(len(anchors)) > 0)[:, None]
            merit -= 9 * (room < 0.02)
            if own_dot:  # a label must be nearest to the vertex that it names
                nearest = np.abs(spots[..., None] - self._dots).min(axis=-1)
                merit -= 0.5 * (nearest < np.abs(spots - anchors[0]) - 1e-6)
            if merit.max() > best:
                best, where = merit.max(), complex(spots.flat[merit.round(9).argmax()])
            if best > 0.4:
                break
        self.labels.append(Label(where, text))
        across = np.linspace(-half.real, half.real, int(half.real / 0.05) + 2)
        box = where + np.add.outer(across, 1j * np.linspace(-half.imag, half.imag, 4))
        self._ink = np.concatenate([self._ink, box.ravel()])
