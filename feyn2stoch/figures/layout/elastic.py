"""A plane map as a frame of elastic wires, which keeps every cyclic order as it relaxes.

Each edge is a chain of beads. Tutte's rule gives a first drawing with no stray crossing. Then
Gauss–Newton steps straighten the wires, even out the angles at each node and push things apart,
and a step that would make wires cross is cut short.
"""

import itertools
from cmath import rect
from math import pi, tau

import numpy as np

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.figures.curves import Points, fitted
from feyn2stoch.figures.layout.geometry import Layout, intersections
from feyn2stoch.figures.layout.planarize import PlaneMap
from feyn2stoch.runtime.arrays import Reals

_LINK = 0.38
_CLEARANCE = 0.4
_BENDING, _STRETCHING, _ANGLES, _REPULSION, _LEGS = 1.7, 1.1, 0.55, 1.7, 3.0
_ROUNDS = (40, 12, 14)  # the most steps, before and after beads are added
_HALVINGS = 12  # of a step that makes wires cross
_SETTLED = 0.004  # a smaller relative gain in energy cannot be seen


def relaxed(graph: Graph, plane: PlaneMap) -> Layout:
    wires = _Wires(graph, plane)
    for round_number, steps in enumerate(_ROUNDS):
        if round_number:
            wires.add_beads()
        wires.points = _Energy(wires).minimum(wires.points, steps)
    if (spine := wires.spine()) and np.abs(wires.points[spine].imag).max() < _LINK / 4:
        wires.points[spine] = wires.points[spine].real
    points = {v: complex(wires.points[bead]) for v, bead in wires.bead_of.items() if v >= 0}
    return Layout(points, {e: fitted(wires.points[beads]) for e, beads in wires.edges().items()})


class _Wires:
    """The beads along each dart of a plane map, and where they are."""

    def __init__(self, graph: Graph, plane: PlaneMap) -> None:
        self.plane = plane
        self.node_of = {dart: node for node, darts in plane.around.items() for dart in darts}
        self.bead_of = {node: bead for bead, node in enumerate(plane.around)}
        first = pi if len(plane.legs) == 2 else -pi / 2 if len(plane.legs) == 1 else 0.75 * pi
        turn = tau / len(plane.legs)
        self.legs = {
            self.bead_of[leg]: rect(1, first + i * turn) for i, leg in enumerate(plane.legs)
        }
        frame = {*plane.frame, *(plane.twin[dart] for dart in plane.frame)}
        self.beads: dict[int, list[int]] = {}
        count = len(self.bead_of)
        for dart in sorted(plane.twin, key=frame.__contains__):
            if dart not in self.beads:
                v, w = self.node_of[dart], self.node_of[plane.twin[dart]]
                short = v in range(graph.legs) or w in range(graph.legs)
                between = 3 if dart in frame else 5 if v == w else 1 if short else 2
                self._string(
                    dart, [self.bead_of[v], *range(count, count + between), self.bead_of[w]]
                )
                count += between
        pinned = {
            bead: rect(1, first + (i + j / 4) * turn)
            for i, dart in enumerate(plane.frame)
            for j, bead in enumerate(self.beads[dart])
        }
        points = self._tutte(count, pinned)
        for dart in frame:
            del self.beads[dart]
        self.points = points[: count - 3 * len(plane.legs)] * 0.45 * count**0.5

    def _string(self, dart: int, beads: list[int]) -> None:
        self.beads[dart], self.beads[self.plane.twin[dart]] = beads, beads[::-1]

    def _tutte(self, count: int, pinned: dict[int, complex]) -> Points:
        """Put each bead at the mean of its neighbours. A web in each face holds it open."""
        links = []
        for face in self.plane.faces():
            rim = [bead for dart in face for bead in self.beads[dart][:-1]]
            for i, bead in enumerate(rim):
                inner, before = count + i, count + (i - 1) % len(rim)
                links += [(bead, rim[i - 1]), (bead, inner), (bead, before), (inner, before)]
                links.append((inner, count + len(rim)))
            count += len(rim) + 1
        matrix = np.zeros((count, count))
        np.subtract.at(matrix, tuple(np.array(links).T), 1)
        matrix += matrix.T
        matrix -= np.diag(matrix.sum(axis=1))
        targets = np.zeros((count, 2))
        for bead, z in pinned.items():
            matrix[bead] = np.arange(count) == bead
            targets[bead] = z.real, z.imag
        return np.asarray(np.linalg.solve(matrix, targets) @ [1, 1j])

    def add_beads(self) -> None:
        """Give more beads to the wires that have been pulled long."""
        points = list(self.points)
        for dart, beads in list(self.beads.items()):
            if dart < self.plane.twin[dart]:
                lengths = np.abs(np.diff(self.points[beads]))
                extra = min(int(lengths.sum() / (1.15 * _LINK) + 0.3) - len(lengths), len(lengths))
                longer = list(beads)
                for i in sorted(np.argsort(-lengths)[: max(extra, 0)], reverse=True):
                    longer.insert(i + 1, len(points))
                    points.append((points[beads[i]] + points[beads[i + 1]]) / 2)
                self._string(dart, longer)
        self.points = np.array(points)

    def spine(self) -> list[int]:
        """With two legs, the beads on the axis: those of the legs and the bridges between them."""
        if len(self.legs) != 2:
            return []
        above, below = (self.plane.face(self.plane.twin[dart]) for dart in self.plane.frame)
        bridges = [dart for dart in above if self.plane.twin[dart] in below and dart in self.beads]
        chains = [self.beads[dart] for dart in bridges]
        chains += [beads for beads in self.edges().values() if self.legs.keys() & set(beads)]
        return sorted({bead for beads in chains for bead in beads})

    def edges(self) -> dict[int, list[int]]:
        """The beads of each edge of the graph, straight through the crossings."""
        found = {}
        for first in sorted(dart for dart in self.beads if dart >= 0 and dart % 2 == 0):
            beads, dart = list(self.beads[first]), self.plane.twin[first]
            while dart < 0:
                darts = self.plane.around[self.node_of[dart]]
                beads += self.beads[onward := darts[darts.index(dart) - 2]][1:]
                dart = self.plane.twin[onward]
            found[first // 2] = beads
        return found


class _Energy:
    """A sum of squares. Bending and angles are linear in the beads, and the rest is linearized."""

    def __init__(self, wires: _Wires) -> None:
        self._size = size = len(wires.points)
        self._legs = wires.legs
        edges = list(wires.edges().values())
        self._tails, self._heads = np.array(
            [link for beads in edges for link in itertools.pairwise(beads)]
        ).T
        self._apart = (np.arange(size)[:, None] != self._tails) & (
            np.arange(size)[:, None] != self._heads
        )
        rows: list[tuple[dict[int, complex], complex]] = []
        for beads in edges:
            rows += [
                ({a: _BENDING, b: -2 * _BENDING, c: _BENDING}, 0)
                for a, b, c in zip(beads, beads[1:], beads[2:])
            ]
        fans = []
        for node, darts in wires.plane.around.items():
            centre, near = (
                wires.bead_of[node],
                [wires.beads[d][1] for d in darts if d in wires.beads],
            )
            if centre in self._legs:
                beads = wires.beads[darts[0]]
                across = 1j * self._legs[centre]
                rows.append(({centre: _LEGS, beads[1]: -_LEGS}, -1j * _LEGS * _LINK * across))
                continue
            if len(near) == 1:  # a leg that ends in an inner face
                continue
            weight = _ANGLES if node >= 0 else _ANGLES / 2
            turn = rect(weight, tau / len(near))
            rows += [
                ({b: weight, a: -turn, centre: turn - weight}, 0)
                for a, b in zip(near, near[1:] + near)
            ]
            fans += [(centre, a, b) for a, b in zip(near, near[1:] + near)]
        self._fans = np.array(fans, dtype=int).reshape(-1, 3).T
        matrix = np.zeros((len(rows), size), dtype=complex)
        for i, (row, _) in enumerate(rows):
            matrix[i, list(row)] = list(row.values())
        targets = np.array([target for _, target in rows], dtype=complex)
        self._linear = np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])
        self._targets = np.concatenate([targets.real, targets.imag])
        level = np.zeros((len(spine := wires.spine()), 2 * size))
        level[range(len(spine)), np.array(spine, dtype=int) + size] = 2 * _LEGS
        self._linear = np.vstack([self._linear, level])
        self._targets = np.append(self._targets, np.zeros(len(spine)))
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
        weights = (_LINK / np.abs(points[self._heads] - points[self._tails])) ** 2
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
        terms = [(_STRETCHING * (np.abs(links) - _LINK), [(heads, units), (tails, -units)])]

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
            excess = ((points[inner] - points[leg]) / direction).real + 0.9 * _LINK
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
