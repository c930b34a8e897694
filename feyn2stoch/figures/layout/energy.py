"""The energy of elastic wires, and the way down to its minimum.

Each wire is a chain of beads. Gauss–Newton steps straighten the wires, even out the angles at each
node and push things apart. A step that would make wires cross is cut short, so every cyclic order
is kept.
"""

from cmath import rect
from dataclasses import dataclass, field
from itertools import pairwise
from math import tau

import numpy as np

from feyn2stoch.figures.curves import Points
from feyn2stoch.figures.layout.geometry import intersections
from feyn2stoch.runtime.arrays import Reals

LINK = 0.38  # the distance that two neighbouring beads want
_CLEARANCE = 0.4
_BENDING, _STRETCHING, _ANGLES, _REPULSION = 1.7, 1.1, 0.55, 1.7
_LEGS, _PINS, _ROUNDNESS = 3.0, 30.0, 8.0
_HALVINGS = 12  # of a step that makes wires cross
_SETTLED = 0.004  # a smaller relative gain in energy cannot be seen


@dataclass(frozen=True)
class Frame:
    """How the beads, which are numbered from 0, are strung and held."""

    size: int
    wires: list[list[int]]
    around: dict[int, list[int]]
    """The neighbours of the bead of each vertex and each crossing, counterclockwise."""
    crossings: set[int] = field(default_factory=set)
    legs: dict[int, complex] = field(default_factory=dict)
    """The beads that must be the outermost, each in its direction."""
    level: list[int] = field(default_factory=list)
    """The beads that belong on the real axis."""
    pins: dict[int, complex] = field(default_factory=dict)
    circles: list[list[int]] = field(default_factory=list)
    """The closed wires that are to be round, each counterclockwise."""


class Energy:
    """A sum of squares. Bending and angles are linear in the beads, and the rest is linearized."""

    def __init__(self, frame: Frame) -> None:
        self._size = size = frame.size
        self._legs = frame.legs
        links = [link for beads in frame.wires for link in pairwise(beads)]
        self._tails, self._heads = np.array(links).T
        every = np.arange(size)[:, None]
        self._apart = (every != self._tails) & (every != self._heads)
        rows: list[tuple[dict[int, complex], complex]] = []
        for beads in frame.wires:
            rows += [
                ({a: _BENDING, b: -2 * _BENDING, c: _BENDING}, 0)
                for a, b, c in zip(beads, beads[1:], beads[2:])
            ]
        fans = []
        for centre, near in frame.around.items():
            if centre in frame.legs:
                across = 1j * frame.legs[centre]
                rows.append(({centre: _LEGS, near[0]: -_LEGS}, -1j * _LEGS * LINK * across))
            elif len(near) > 1:
                weight = _ANGLES / 2 if centre in frame.crossings else _ANGLES
                turn = rect(weight, tau / len(near))
                for a, b in pairwise([*near, near[0]]):
                    rows.append(({b: weight, a: -turn, centre: turn - weight}, 0))
                    fans.append((centre, a, b))
        for beads in frame.circles:
            turn = rect(_ROUNDNESS, tau / (len(beads) - 1))
            rows += [
                ({a: turn, b: -turn - _ROUNDNESS, c: _ROUNDNESS}, 0)
                for a, b, c in zip(beads, beads[1:], [*beads[2:], beads[1]])
            ]
        rows += [({bead: _PINS}, _PINS * place) for bead, place in frame.pins.items()]
        self._fans = np.array(fans, dtype=int).reshape(-1, 3).T
        matrix = np.zeros((len(rows), size), dtype=complex)
        for i, (row, _) in enumerate(rows):
            matrix[i, list(row)] = list(row.values())
        targets = np.array([target for _, target in rows], dtype=complex)
        level = np.zeros((len(frame.level), 2 * size))
        level[range(len(level)), np.array(frame.level, dtype=int) + size] = 2 * _LEGS
        self._linear = np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real], [level]])
        self._targets = np.concatenate([targets.real, targets.imag, np.zeros(len(level))])
        self._normal = self._linear.T @ self._linear

    def minimum(self, points: Points, steps: int) -> Points:
        residuals, slopes = self._nonlinear(points)
        energy, winding = self._total(points, residuals), self._winding(points)
        damping = 2.0
        for _ in range(steps):
            flat = np.concatenate([points.real, points.imag])
            gradient = self._linear.T @ (self._linear @ flat - self._targets) + slopes.T @ residuals
            normal = self._normal + slopes.T @ slopes + damping * self._strain(points)
            step = np.linalg.solve(normal, -gradient).reshape(2, -1).T @ [1, 1j]
            for cut in range(_HALVINGS):
                trial = points + step / 2**cut
                crossed = intersections(trial[self._tails], trial[self._heads]).any()
                if not crossed and abs(self._winding(trial) - winding) < 1:
                    found = self._nonlinear(trial)
                    if (lower := self._total(trial, found[0])) < energy:
                        break
            else:
                break
            damping = max(damping * (0.4 if cut == 0 else 2**cut), 0.02)
            gain, energy, points, (residuals, slopes) = energy - lower, lower, trial, found
            if gain < _SETTLED * energy and damping < 0.5:
                break
        return points

    def _strain(self, points: Points) -> Reals:
        """A step is charged for the relative change of each link, so that no knot collapses."""
        matrix = np.zeros((self._size, self._size))
        weights = (LINK / np.abs(points[self._heads] - points[self._tails])) ** 2
        matrix[self._tails, self._heads] = matrix[self._heads, self._tails] = -weights
        return np.kron(np.eye(2), matrix - np.diag(matrix.sum(axis=1) - 0.01))

    def _winding(self, points: Points) -> float:
        """The angles between successive edges add up to one turn per node, and else to more."""
        centre, first, second = points[self._fans]
        return float((np.angle((second - centre) / (first - centre)) % tau).sum())

    def _total(self, points: Points, residuals: Reals) -> float:
        linear = self._linear @ np.concatenate([points.real, points.imag]) - self._targets
        return float(linear @ linear + residuals @ residuals)

    def _nonlinear(self, points: Points) -> tuple[Reals, Reals]:
        """The residuals of the links' lengths, of clearances and of legs that are not outermost."""
        tails, heads = self._tails, self._heads
        links = points[heads] - points[tails]
        units = _STRETCHING * links / np.abs(links)
        terms = [(_STRETCHING * (np.abs(links) - LINK), [(heads, units), (tails, -units)])]

        offsets = points[:, None] - points[tails]
        along = np.clip((offsets / links).real, 0, 1)
        offsets -= along * links
        bead, link = np.nonzero((np.abs(offsets) < _CLEARANCE) & self._apart)
        offset, t = offsets[bead, link], along[bead, link]
        distance = np.abs(offset) + 1e-12
        barrier = _REPULSION * _CLEARANCE
        slope = -barrier * offset / distance**2
        pushes = [(bead, slope), (tails[link], -(1 - t) * slope), (heads[link], -t * slope)]
        terms.append((barrier * np.log(_CLEARANCE / distance), pushes))

        inner = np.array([bead for bead in range(self._size) if bead not in self._legs])
        for leg, direction in self._legs.items():
            excess = ((points[inner] - points[leg]) / direction).real + 0.9 * LINK
            beads = inner[excess > 0]
            pull = np.full(len(beads), direction)
            terms.append((excess[excess > 0], [(beads, pull), (np.full(len(beads), leg), -pull)]))

        residuals = np.concatenate([values for values, _ in terms])
        slopes = np.zeros((len(residuals), self._size), dtype=complex)
        start = 0
        for values, parts in terms:
            for beads, entries in parts:
                slopes[np.arange(start, start + len(values)), beads] = entries
            start += len(values)
        return residuals, np.hstack([slopes.real, slopes.imag])
