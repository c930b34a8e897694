"""On a torus, the sum over the windings of each loop and of each way between two points.

In flat space the displacement along an edge is Gaussian, with variance 2u. Each winding is drawn
given those before it, and its own sum is the weight, which makes an unbiased estimate of the whole
sum. A momentum gives the phase of the mean displacement along its way.
"""

from __future__ import annotations

from math import inf, tau

import numpy as np
from scipy.special import ndtr

from feyn2stoch.models.continuum.integrands.network import spanning_ways
from feyn2stoch.models.continuum.space import Block, Coordinates
from feyn2stoch.runtime.arrays import Reals

_WINDOW = np.arange(-4, 5)[:, None]
_WIDE = 0.5  # periods. A wider Gaussian does not fit in the window to 1e-17.
_SHORTEST = -300  # the log of a proper time, below which it may as well be 0


class Windings:
    def __init__(self, block: Block, periods: Coordinates) -> None:
        edges = block.edges
        ways, spare = spanning_ways(edges, range(len(edges)))
        unit = np.eye(len(edges))
        loops = [ways[edges[e][0]] + unit[e] - ways[edges[e][1]] for e in spare]
        self._rows = np.array([*loops, *ways[1 : len(block.points)]])
        self._winds = [e not in block.unwound for e in spare] + [True] * len(block.points[1:])
        self._axes = []
        for axis, period in enumerate(periods):
            if period < inf and len(self._rows):
                offsets = [0.0] * len(loops) + [point[axis] for point in block.points[1:]]
                flow = sum((p[axis] * way for p, way in zip(block.inflows, ways)), 0 * ways[0])
                self._axes.append((period, offsets, flow))

    def __call__(self, log_times: Reals, random: np.random.Generator) -> tuple[Reals, Reals]:
        """Give the logarithm of the sum, and a factor to it."""
        widths = np.sqrt(2) * np.exp(np.maximum(log_times, _SHORTEST) / 2)
        directions, factors = self._orthogonal(widths)
        total, phase = np.zeros((2, log_times.shape[1]))
        for period, offsets, flow in self._axes:
            normals: list[Reals] = []
            for offset, (*leanings, width), winds in zip(offsets, factors, self._winds):
                mean = sum(map(np.multiply, leanings, normals), 0 * width)
                normal, log_weight = _drawn((mean - offset) / period, width / period, random)
                normals.append(normal if winds else 0 * normal)  # each term draws as many numbers
                total += log_weight if winds else 0
            if flow.any():
                for direction, normal in zip(directions, normals):
                    phase += flow @ (widths * direction) * normal
        return total, np.cos(phase)

    def _orthogonal(self, widths: Reals) -> tuple[list[Reals], list[list[Reals]]]:
        """Gram–Schmidt, which keeps twice as many digits as a Cholesky factor of the covariance."""
        directions: list[Reals] = []
        factors = []
        for row in self._rows:
            rest, leanings = row[:, None] * widths, []
            for direction in directions:
                leanings.append(np.einsum("es,es->s", rest, direction))
                rest -= leanings[-1] * direction
            length = np.sqrt(np.einsum("es,es->s", rest, rest)) + np.exp(_SHORTEST)
            directions.append(rest / length)
            factors.append([*leanings, length])
        return directions, factors


def _drawn(mean: Reals, width: Reals, random: np.random.Generator) -> tuple[Reals, Reals]:
    """Draw z = (n − mean) / width for a whole n, and a log weight whose mean is Σ e^{−z²/2}."""
    near = (np.round(mean) - mean + _WINDOW) / width
    exponents = -(near**2) / 2
    top = exponents[len(_WINDOW) // 2].copy()
    running = np.exp(np.maximum(exponents - top, -100)).cumsum(axis=0)
    picked = (running < random.random(len(mean)) * running[-1]).sum(axis=0)
    normals, weights = near[picked, np.arange(len(mean))], top + np.log(running[-1])
    wide = width > _WIDE
    mean, width = mean[wide], width[wide]
    z = (np.round(mean + width * random.standard_normal(len(wide))[wide]) - mean) / width
    chance = ndtr(0.5 / width - abs(z)) - ndtr(-0.5 / width - abs(z))
    normals[wide] = z
    # For a very wide one that difference loses its digits, and is the density itself.
    weights[wide] = np.where(
        width < 1e5, -(z**2) / 2 - np.log(chance), np.log(width * np.sqrt(tau))
    )
    return np.where(weights > -1e6, normals, 0), weights
