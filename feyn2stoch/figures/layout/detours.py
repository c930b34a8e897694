"""Thread the edges of a plane map between vertices that stay where they are.

Each edge takes the cheapest way across a fine grid, where it costs more to be near anything. A
spanning tree goes first. It encloses nothing, so no choice in it can be wrong, and after it each
other edge has both its ends in one face. The paths are rough, and `pinned` makes curves of them.
"""

from cmath import phase
from math import inf, tau
from random import Random

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.figures.curves import Points
from feyn2stoch.figures.layout.geometry import nearest_placed
from feyn2stoch.figures.layout.planarize import Rotation, spanning_edges
from feyn2stoch.runtime.arrays import Reals, Wholes

_CELL = 0.08
_LEAST_ROOM = 1.05 * _CELL  # with less, a diagonal step could slip through another path
_RIM = 0.36  # within this circle around its vertex, an edge is straight
_MARGIN = 1.8  # of the grid, around the vertices
_CROWDING = 0.35  # at this distance from something, a step costs twice its length
_LEAST_ANGLE = 0.7  # between two half-edges, as a part of the even angle
_TRIALS = 12  # spanning trees


def threaded(graph: Graph, points: dict[int, complex], sigma: Rotation) -> list[dict[int, Points]]:
    """Ways to draw the map, as a path for each edge, the shortest first.

    A leg that has no place in `points` is a stub.
    """
    grid, found = _Cells(points), []
    for seed in range(_TRIALS):
        board = _Board(graph, grid, sigma)
        if board.thread_all(Random(seed)):
            found.append((round(board.cost, 6), seed, board.paths))
    return [paths for _, _, paths in sorted(found)]


class _Cells:
    """The cells, and the steps from each to its eight neighbours."""

    def __init__(self, points: dict[int, complex]) -> None:
        self.points = points
        spots = np.array(list(points.values()))
        xs, ys = (
            np.arange(part.min() - _MARGIN, part.max() + _MARGIN, _CELL)
            for part in (spots.real, spots.imag)
        )
        self.cells: Points = (xs + 1j * ys[:, None]).ravel()
        rows, columns = (
            sparse.diags([1.0] * 3, [-1, 0, 1], shape=(len(a), len(a))) for a in (ys, xs)
        )
        self.steps = sparse.kron(rows, columns, format="csr").tocoo()
        self.lengths = np.abs(self.cells[self.steps.row] - self.cells[self.steps.col])
        self.from_vertices = self.distances(spots)

    def distances(self, spots: Points) -> Reals:
        return np.asarray(np.abs(self.cells[:, None] - spots).min(axis=1))

    def rim(self, vertex: int) -> tuple[Wholes, Reals]:
        """The cells where an edge may leave a vertex, and their directions."""
        offsets = self.cells - self.points[vertex]
        cells = np.flatnonzero((np.abs(offsets) >= _RIM) & (np.abs(offsets) < _RIM + _CELL))
        return cells, np.angle(offsets[cells])


class _Board:
    """One attempt. A half-edge has a port once it is known where it leaves its vertex's rim."""

    def __init__(self, graph: Graph, grid: _Cells, sigma: Rotation) -> None:
        self._graph, self._grid, self._sigma = graph, grid, sigma
        self._ports: dict[int, int] = {}
        self._distances = {e: np.full(len(grid.cells), inf) for e in range(len(graph.edges))}
        self.paths: dict[int, Points] = {}
        self.cost = 0.0

    def thread_all(self, random: Random) -> bool:
        graph, points = self._graph, self._grid.points
        between = [e for e, (v, w) in enumerate(graph.edges) if v in points and w in points]
        random.shuffle(between)
        if not all(self._thread(e) for e in spanning_edges(graph, between)):
            return False
        for v in points:
            for h in self._sigma[v]:
                if h not in self._ports:
                    self._open_port(h)
        return all(self._thread(e) for e in between if e not in self.paths)

    def _sector(self, h: int) -> tuple[float, float, int, int]:
        """Where a half-edge belongs: the direction of the port before it, the angle from there to
        the next port, and how many places the half-edge is from each of the two."""
        vertex = self._graph.vertex_of(h)
        if not (neighbours := nearest_placed(self._sigma[vertex], h, self._ports)):
            return 0, tau, 0, 0
        (previous, behind), (coming, ahead) = neighbours
        start, end = (
            phase(self._grid.cells[self._ports[other]] - self._grid.points[vertex])
            for other in (previous, coming)
        )
        return start, (end - start) % tau or tau, behind, ahead

    def _choices(self, h: int) -> Wholes:
        """The cells that leave room for the half-edges still to come."""
        if h in self._ports:
            return np.array([self._ports[h]])
        vertex = self._graph.vertex_of(h)
        start, width, behind, ahead = self._sector(h)
        cells, directions = self._grid.rim(vertex)
        least, turned = _LEAST_ANGLE * tau / len(self._sigma[vertex]), (directions - start) % tau
        return cells[(turned >= behind * least) & (width - turned >= ahead * least)]

    def _open_port(self, h: int) -> None:
        vertex, e = self._graph.vertex_of(h), h // 2
        start, width, behind, ahead = self._sector(h)
        direction = start + width * behind / max(behind + ahead, 1)
        cells, directions = self._grid.rim(vertex)
        self._ports[h] = int(cells[np.cos(directions - direction).round(9).argmax()])
        tip = self._grid.cells[self._ports[h]]
        self._distances[e] = np.minimum(self._distances[e], np.abs(self._grid.cells - tip))
        if self._graph.vertex_of(h ^ 1) not in self._grid.points:
            stub = np.array([self._grid.points[vertex], tip])
            self.paths[e] = stub[::-1] if h % 2 else stub

    def _thread(self, e: int) -> bool:
        grid, starts, ends = self._grid, self._choices(2 * e), self._choices(2 * e + 1)
        if not len(starts) or not len(ends):
            return False
        others = [distances for other, distances in self._distances.items() if other != e]
        room = np.min([grid.from_vertices - _RIM / 2, *others], axis=0)
        is_open = (room > _LEAST_ROOM) & (grid.from_vertices >= _RIM)
        price = 1 + (_CROWDING / np.maximum(room, _CELL)) ** 2
        tails, heads = grid.steps.row, grid.steps.col
        kept = is_open[tails] & is_open[heads]
        costs = (grid.lengths * price[heads])[kept].round(9)
        steps = sparse.csr_matrix((costs, (tails[kept], heads[kept])), shape=grid.steps.shape)
        totals, before, _ = dijkstra(steps, indices=starts, min_only=True, return_predecessors=True)
        cells = [int(ends[totals[ends].argmin()])]
        if totals[cells[0]] == inf:
            return False
        while before[cells[-1]] >= 0:
            cells.append(int(before[cells[-1]]))
        self.cost += totals[cells[0]]
        self._ports[2 * e], self._ports[2 * e + 1] = cells[-1], cells[0]
        first, last = (grid.points[v] for v in self._graph.edges[e])
        self.paths[e] = np.array([first, *grid.cells[cells[::-1]], last])
        self._distances[e] = grid.distances(grid.cells[cells])
        return True
