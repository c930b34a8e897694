"""The integral over all positions of a product of heat kernels, one for each edge's proper time.

The flat and the Mehler kernel are both (c/2π)^{d/2} exp(−[c (x − y)² + b (x² + y²)] / 2), with
c = Ω / sinh 2Ωu and b = Ω tanh Ωu. So a graph is a network of conductances, with b to the origin.
"""

from dataclasses import dataclass
from math import pi, tau
from typing import Any

import numpy as np
from scipy.special import ndtr

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.runtime.arrays import Reals

_ORIGIN = -1
_WINDOW = np.arange(-6, 7)
_WIDE = 1.0  # a Gaussian wider than this many periods does not fit in the window


@dataclass(frozen=True)
class Space:
    """The legs are at the points `at`, unless a `momentum` flows from the first to the second."""

    dimension: int
    omega: float
    period: float | None
    at: tuple[tuple[float, ...], ...]
    momentum: tuple[float, ...] | None

    @property
    def extent(self) -> float:
        """The greatest distance between two legs."""
        offsets = np.abs(np.array([np.subtract(a, b) for a in self.at for b in self.at] or [[0]]))
        if self.period is not None:
            offsets = np.minimum(offsets, self.period - offsets)
        return float(np.linalg.norm(offsets, axis=1).max())


def position_integral(graph: Graph, space: Space, times: Reals, random: np.random.Generator) -> Any:
    """`times[e]` holds samples of edge e's proper time. Give the logarithm, and a factor to it."""
    half, omega = space.dimension / 2, space.omega
    links: dict[frozenset[int], Any] = {}

    def link(v: int, w: int, conductance: Any) -> None:
        if v != w:
            links[frozenset((v, w))] = links.get(frozenset((v, w)), 0) + conductance

    logs = -np.log(2 * times)
    if omega:
        logs = np.log(2 * omega) - 2 * omega * times - np.log(-np.expm1(-4 * omega * times))
    total = half * (logs - np.log(tau)).sum(axis=0)
    for (v, w), log, u in zip(graph.edges, logs, times):
        link(v, w, np.exp(log))
        for end in (v, w) if omega else ():
            link(end, _ORIGIN, omega * np.tanh(omega * u))
    # Without a leg or a potential the integral is per unit volume, so one vertex stays put.
    for v in graph.internal[0 if graph.legs or omega else 1 :][::-1]:
        star = [(min(pair - {v}), links.pop(pair)) for pair in list(links) if v in pair]
        summed = sum(conductance for _, conductance in star)
        total += half * np.log(tau / summed)
        for i, (w, first) in enumerate(star):
            for u, second in star[:i]:
                link(w, u, first * (second / summed))
    if space.period is not None:
        return total, _windings(graph, space, space.period, times, random)
    if space.momentum is not None:
        conductance = links[frozenset((0, 1))]
        return total + half * np.log(tau / conductance) - np.square(
            space.momentum
        ).sum() / 2 / conductance, 1
    points = np.array([*space.at, (0,) * space.dimension])
    for (v, w), conductance in links.items():
        total -= conductance * np.square(points[v] - points[w]).sum() / 2
    return total, 1


def loops_and_paths(graph: Graph) -> tuple[Reals, list[tuple[int, int]]]:
    """Rows of signed edges: a basis of loops, then a path to each leg from its piece's first.

    Also give the two ends of each path.
    """
    ways = np.zeros((graph.size, len(graph.edges)))  # from the first vertex of its piece
    hooks, ends = set(), []
    for piece in graph.components:
        for i, v in enumerate(piece[1:], 1):
            parent = next(w for w in piece[:i] if w in graph.bundles[v])
            hooks.add(e := graph.bundles[v][parent][0])
            ways[v] = ways[parent]
            ways[v, e] = 1 if graph.edges[e][1] == v else -1
            ends += [(piece[0], v)] * (v < graph.legs)
    unit = np.eye(len(graph.edges))
    loops = [ways[v] + unit[e] - ways[w] for e, (v, w) in enumerate(graph.edges) if e not in hooks]
    return np.array(loops + [ways[leg] for _, leg in ends]), ends


def _windings(
    graph: Graph, space: Space, period: float, times: Reals, random: np.random.Generator
) -> Any:
    """An unbiased estimate of the sum over the windings of each loop and path round the torus.

    In flat space their displacements are Gaussian, with covariance 2 Σ_e u_e row_e row_e. Each
    winding is drawn given those before it, and its own sum is the weight.
    """
    rows, ends = loops_and_paths(graph)
    covariance = 2 * np.einsum("ie,je,es->sij", rows, rows, times) / period**2
    factor = np.linalg.cholesky(covariance * (1 + 1e-13 * np.eye(len(rows))))
    weight = np.ones(len(factor))
    for axis in range(space.dimension):
        offsets = [0.0] * (len(rows) - len(ends))
        offsets += [(space.at[leg][axis] - space.at[first][axis]) / period for first, leg in ends]
        normals = np.zeros((len(factor), len(rows)))
        for i, offset in enumerate(offsets):
            mean, width = (factor[:, i] * normals).sum(axis=1), factor[:, i, i]
            if space.momentum is not None and i == len(rows) - 1:  # a Fourier integral, not a sum
                p = space.momentum[axis] * period
                weight *= (
                    period
                    * width
                    * (2 * pi) ** 0.5
                    * np.exp(-((p * width) ** 2) / 2)
                    * np.cos(p * mean)
                )
            else:
                normals[:, i], summed = _discrete_gaussian(mean - offset, width, random)
                weight *= summed
    return weight


def _discrete_gaussian(mean: Reals, width: Reals, random: np.random.Generator) -> tuple[Any, Any]:
    """Draw z = (n − mean) / width for a whole n, with a weight whose mean is Σ_n e^{−z²/2}."""
    near = ((np.round(mean) - mean)[:, None] + _WINDOW) / width[:, None]
    running = np.exp(-(near**2) / 2).cumsum(axis=1)
    picked = (running < random.random(len(mean))[:, None] * running[:, -1:]).sum(axis=1)
    normals, weights = near[np.arange(len(mean)), picked], running[:, -1]
    wide = width > _WIDE
    mean, width = mean[wide], width[wide]
    z = (np.round(mean + width * random.standard_normal(len(mean))) - mean) / width
    normals[wide] = z
    weights[wide] = np.exp(-(z**2) / 2) / (ndtr(0.5 / width - abs(z)) - ndtr(-0.5 / width - abs(z)))
    return np.where(weights > 0, normals, 0), weights
