"""A connected map as a plane one: legs on a frame, and a new node wherever two edges must cross."""

from collections.abc import Collection, Mapping, Sequence
from random import Random

from feyn2stoch.diagrams.graphs.graph import Graph

Rotation = Mapping[int, Sequence[int]]
"""The half-edges at each vertex, counterclockwise."""


class PlaneMap:
    """Darts around nodes. Vertices and half-edges keep their numbers, and the rest are negative."""

    def __init__(
        self, graph: Graph, sigma: Rotation, tree: Collection[int], outside: Collection[int]
    ) -> None:
        self._graph, self._sigma = graph, sigma
        self.around = {v: [h for h in cycle if h >> 1 in tree] for v, cycle in sigma.items()}
        self.twin = {h: h ^ 1 for cycle in self.around.values() for h in cycle}
        self.crossings = 0
        first = self.around[min(sigma)][0]
        passed = map(graph.vertex_of, self.face(first))
        self.legs = [v for v in passed if v < graph.legs and v in outside]
        self.frame: list[int] = []  # from each leg to the next, counterclockwise
        backward = []
        for _ in self.legs:
            self.frame.append(self._pair(-len(self.twin) - 1, -len(self.twin) - 2))
            backward.append(self.twin[self.frame[-1]])
        for i, leg in enumerate(self.legs):
            self.around[leg] += [backward[i - 1], self.frame[i]]
        self._fresh = -len(self.twin) - 1

    def _pair(self, dart: int, other: int) -> int:
        self.twin[dart], self.twin[other] = other, dart
        return dart

    def _successors(self) -> dict[int, int]:
        return {
            cycle[i - 1]: dart for cycle in self.around.values() for i, dart in enumerate(cycle)
        }

    def face(self, dart: int, successors: dict[int, int] | None = None) -> list[int]:
        """The darts that have one face on their right."""
        successors = successors or self._successors()
        walk = [dart]
        while (dart := successors[self.twin[dart]]) != walk[0]:
            walk.append(dart)
        return walk

    def faces(self) -> list[list[int]]:
        successors, found = self._successors(), []
        seen: set[int] = set()
        for dart in self.twin:
            if dart not in seen:
                found.append(self.face(dart, successors))
                seen.update(found[-1])
        return found

    def insert(self, edge: int, random: Random) -> None:
        """Route an edge across as few others as can be. If σ omits it, it may start anywhere."""
        faces = self.faces()
        face_of = {dart: i for i, face in enumerate(faces) for dart in face}
        starts, ends = ({face_of[d]: d for d in self._corners(h)} for h in (2 * edge, 2 * edge + 1))
        routes: dict[int, tuple[int, ...]] = {face: (dart,) for face, dart in starts.items()}
        queue = list(routes)
        for face in queue:
            if face in ends:
                break
            for dart in random.sample(faces[face], len(faces[face])):
                beyond = face_of[self.twin[dart]]
                if beyond not in routes and not {dart, self.twin[dart]} & set(self.frame):
                    routes[beyond] = (*routes[face], dart)
                    queue.append(beyond)
        start, *crossed = routes[face]
        for h, before in ((2 * edge, start), (2 * edge + 1, ends[face])):
            v = self._graph.vertex_of(h)
            known = self._corners(h) if h in self._sigma[v] else [before]
            self.around[v].insert(self.around[v].index(known[0]), h)
        loose = 2 * edge
        for dart in crossed:
            back, arriving, ahead, leaving = range(self._fresh, self._fresh - 4, -1)
            self._fresh -= 4
            self.crossings += 1
            self.around[-self.crossings] = [back, arriving, ahead, leaving]
            self._pair(ahead, self.twin[dart])
            self._pair(back, dart)
            self._pair(loose, arriving)
            loose = leaving
        self._pair(loose, 2 * edge + 1)

    def _corners(self, h: int) -> list[int]:
        """The darts that a new half-edge may come just before."""
        v = self._graph.vertex_of(h)
        cycle = list(self._sigma[v])
        if h not in cycle:
            return self.around[v]
        later = cycle[cycle.index(h) :] + cycle
        return [next(dart for dart in later if dart in self.around[v])]


def spanning_edges(graph: Graph, edges: Sequence[int]) -> list[int]:
    """Take the edges in turn, and keep each that closes no loop."""
    group = {v: {v} for e in edges for v in graph.edges[e]}
    kept = []
    for e in edges:
        first, second = (group[v] for v in graph.edges[e])
        if first is not second:
            kept.append(e)
            first |= second
            group.update(dict.fromkeys(second, first))
    return kept


def planarize(
    graph: Graph, sigma: Rotation, seed: int, first: Collection[int], outside: Collection[int]
) -> PlaneMap:
    """Start from a spanning tree, which is plane as it is, and add the other edges.

    The tree holds the `first` edges, and is random beyond those.
    """
    random = Random(seed)
    fixed = sorted({h >> 1 for cycle in sigma.values() for h in cycle})
    random.shuffle(fixed)
    fixed.sort(key=lambda e: e not in first)
    tree = set(spanning_edges(graph, fixed))
    plane = PlaneMap(graph, sigma, tree, outside)
    free = [e for e, (v, _) in enumerate(graph.edges) if v in sigma and e not in fixed]
    for e in fixed + random.sample(free, len(free)):
        if e not in tree:
            plane.insert(e, random)
    return plane


def planar_rotation(graph: Graph, component: Sequence[int]) -> tuple[Rotation, bool]:
    """Cyclic orders for as many edges as fit in the plane with the legs outside.

    Also tell whether that is all of them.
    """
    import networkx

    outside, edges = ("outside",), [e for e, (v, _) in enumerate(graph.edges) if v in component]
    network = networkx.Graph([(leg, outside) for leg in component if leg < graph.legs])

    def path(e: int) -> list[tuple[object, object]]:
        v, w = graph.edges[e]
        return [(v, (2 * e,)), ((2 * e,), (2 * e + 1,)), ((2 * e + 1,), w)]

    network.add_edges_from(link for e in edges for link in path(e))
    whole, embedding = networkx.check_planarity(network)
    if not whole:
        place = {v: i for i, v in enumerate(component)}
        hooks = {
            graph.bundles[v][min(graph.bundles[v], key=place.__getitem__)][0] for v in component[1:]
        }
        others = [e for e in edges if e not in hooks]
        network.remove_nodes_from((h,) for e in others for h in (2 * e, 2 * e + 1))
        for e in others:
            network.add_edges_from(path(e))
            if not networkx.check_planarity(network)[0]:
                network.remove_nodes_from([(2 * e,), (2 * e + 1,)])
        embedding = networkx.check_planarity(network)[1]
    around = {v: embedding.neighbors_cw_order(v) for v in component}
    return {v: [node[0] for node in nodes if node != outside] for v, nodes in around.items()}, whole
