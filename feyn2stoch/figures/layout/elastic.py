"""A plane map as a frame of elastic wires, which keeps every cyclic order as it relaxes.

Each edge is a chain of beads. Tutte's rule gives a first drawing with no stray crossing, and the
beads then move to where their `Energy` is least.
"""

from cmath import rect
from math import pi, tau

import numpy as np

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.figures.curves import Points, fitted
from feyn2stoch.figures.layout.energy import LINK, Energy, Frame
from feyn2stoch.figures.layout.geometry import Layout
from feyn2stoch.figures.layout.planarize import PlaneMap

_ROUNDS = (40, 12, 14)  # the most steps, before and after beads are added


def relaxed(graph: Graph, plane: PlaneMap) -> Layout:
    wires = _Wires(graph, plane)
    for round_number, steps in enumerate(_ROUNDS):
        if round_number:
            wires.add_beads()
        wires.points = Energy(wires.frame()).minimum(wires.points, steps)
    if (spine := wires.spine()) and np.abs(wires.points[spine].imag).max() < LINK / 4:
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
                extra = min(int(lengths.sum() / (1.15 * LINK) + 0.3) - len(lengths), len(lengths))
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

    def frame(self) -> Frame:
        around = {
            self.bead_of[node]: [self.beads[dart][1] for dart in darts if dart in self.beads]
            for node, darts in self.plane.around.items()
        }
        crossings = {bead for node, bead in self.bead_of.items() if node < 0}
        wires = list(self.edges().values())
        return Frame(len(self.points), wires, around, crossings, self.legs, self.spine())
