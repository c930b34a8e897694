"""A block as a function of its proper times, once its positions are integrated.

The flat and the Mehler kernel are both (c/2π)^{d/2} exp(−[c (x − y)² + b (x² + y²)] / 2), with
c = Ω / sinh 2Ωu and b = Ω tanh Ωu. So a block is a network of conductances, with b to the origin.

In flat space, when all proper times grow by s, the integrand is s^{ω−1} exp(−sA − B/s). Here
A = m² Σu + F/U, and B is there only between points. The integral over s is Γ(ω) A^{−ω}, or else
2 (B/A)^{ω/2} K_ω(2√(AB)). A frequency adds −iWD to A. On a torus, in a trap and at given
times, the scale is sampled with the rest, unless a response fixes it.
"""

from __future__ import annotations

from functools import cached_property, reduce
from math import hypot, inf, lgamma, log, pi, tau

import numpy as np
from scipy.special import kve

from feyn2stoch.integration.mixture import log_sum
from feyn2stoch.models.continuum.integrands.distances import Distances
from feyn2stoch.models.continuum.integrands.forest_times import ForestTimes
from feyn2stoch.models.continuum.integrands.network import Network, StarToMesh
from feyn2stoch.models.continuum.integrands.regions import guess_regions
from feyn2stoch.models.continuum.integrands.timing import Lengths, Timing
from feyn2stoch.models.continuum.integrands.windings import Windings
from feyn2stoch.models.continuum.power_counting import degrees_of, distance_from_the_edge, margin_of
from feyn2stoch.models.continuum.space import Block, Space
from feyn2stoch.runtime.arrays import Reals, Signed

_RANGE = 600  # e-folds, within which floats do
_EPSILON = 1e-15
_NOTHING = -1e100  # as a logarithm
_ASYMPTOTIC = 1e8  # beyond this argument SciPy's Bessel function gives up

# Rough seconds for one sample, as measured.
_VARIABLE_SECONDS = 2.5e-8
_BESSEL_SECONDS = 1.5e-7
_WINDING_SECONDS = 8e-8


class ProperTimes:
    """The integrand of one block, as `integration.integrand.WaveDiagram` describes it."""

    uniforms = 0

    def __init__(self, block: Block, space: Space, *, sample_scale: bool = False) -> None:
        self.block, self.space = block, space
        self.variables = block.variables
        clock = block.clock
        has_formula = space.is_flat and not (clock.times or (block.points and clock.kind))
        self._scale_is_exact = has_formula and not sample_scale
        self.projective = self._scale_is_exact or clock.kind == "response"
        self._half, self._mass2 = float(space.dimension) / 2, float(space.mass2)

    @property
    def name(self) -> str:
        return repr(self.block)

    @cached_property
    def rounding(self) -> float:
        """A degree δ spreads the logarithms over 1/δ, and they lose digits in proportion."""
        return _EPSILON * self.variables / distance_from_the_edge(self.block, self.space)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.block, self.space)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ProperTimes):
            return False
        return self.block == other.block and self.space == other.space

    def __hash__(self) -> int:
        return hash(self.block)

    def degrees(self) -> Reals:
        return degrees_of(self.block, self.space)

    @property
    def margin(self) -> float:
        return margin_of(self.block, self.space, projective=self.projective)

    @property
    def seconds(self) -> float:
        closed_axes = sum(period < inf for period in self.space.periods)
        seconds = _VARIABLE_SECONDS * self.variables * (1 if self.projective else 2)
        seconds += _WINDING_SECONDS * closed_axes * (self.block.loops + len(self.block.points))
        return seconds + _BESSEL_SECONDS if self.block.points and self._scale_is_exact else seconds

    def regions(self, random: np.random.Generator) -> Reals:
        return guess_regions(self.block, self.space, random)

    @cached_property
    def _network(self) -> Network:
        """In a trap the origin is vertex 0, and the others move up by one."""
        block = self.block
        if not self.space.omega:
            return Network(block.edges, fixed=len(block.points) or 1, ends=block.ends)
        edges = [(v + 1, w + 1) for v, w in block.edges]
        edges += [(0, edge[end]) for end in (0, 1) for edge in edges]
        return Network(edges, fixed=block.ends + 1, ends=0)

    @cached_property
    def _windings(self) -> Windings:
        return Windings(self.block, tuple(map(float, self.space.periods)))

    @cached_property
    def _timing(self) -> Timing:
        return ForestTimes(self.block) if self.block.times.spans else Distances(self.block)

    @cached_property
    def _distances(self) -> dict[int, float]:
        """The log of r²/2 for each link between two points, along the open axes."""
        points = list(self.block.points)
        if self.space.omega:
            points.insert(0, (0.0,) * len(self.space.periods))
        found = {}
        for (v, w), link in self._network.link.items():
            if w < len(points):
                gaps = zip(points[v], points[w], self.space.periods)
                if distance := hypot(*(x - y for x, y, period in gaps if period == inf)):
                    found[link] = 2 * log(distance) - log(2)
        return found

    @cached_property
    def _last_steps(self) -> list[StarToMesh]:
        """Those at the ends where momenta enter."""
        return [step for step in self._network.steps if step.vertex < len(self.block.inflows)]

    def __call__(self, logs: Reals, random: np.random.Generator) -> tuple[Reals, Signed | None]:
        block, scale = self.block, logs.max(axis=0)
        logs = logs - scale  # from here on, lengths in time are in units of the longest variable
        variables = np.exp(logs)
        lengths = self._timing(logs, variables, scale)
        spreads = lengths
        if not block.has_usual_gradients:  # an edge spreads as the usual one does in a longer time
            z = np.array([mode.stiffness for mode in block.modes], dtype=float)[:, None]
            spreads = lengths._replace(logs=lengths.logs + np.log(z), times=lengths.times * z)
        value, spread, flow, log_resistance = self._over_positions(spreads)
        decay = self._mass2 * lengths.times.sum(axis=0) + flow + lengths.wait
        if block.modes:
            masses = np.array([mode.mass2 for mode in block.modes], dtype=float)
            decay += (masses - self._mass2) @ lengths.times
        factors: list[Signed] = []
        if block.slope == "p2":  # a derivative brings down that of the exponent
            value += np.logaddexp(log_resistance, np.log(lengths.lag))
            factors.append(-np.ones_like(value))
        elif block.slope:
            value += lengths.log_duration
        turn = None
        if block.clock.frequency:
            turn = block.clock.frequency * np.exp(lengths.log_duration)
        if self._scale_is_exact:
            over_scale, phase = self._over_scale(decay, spread, turn)
            factors += [] if phase is None else [phase]
            return value + over_scale - self.variables * scale, _product(factors)
        scale, unit = lengths.scale, np.exp(lengths.scale)
        value += lengths.log_weight - decay * unit - self._half * self._gaussians * scale
        if block.slope:
            value += scale
        if spread is not None:
            value -= np.exp(spread - scale)
        if turn is not None and block.clock.kind == "spectrum":
            value += log(2) + lengths.log_duration + scale
            factors.append(np.sinc(turn * unit / pi))
        elif turn is not None:
            factors.append(np.exp(1j * turn * unit))
        if min(self.space.periods) < inf:
            windings, phase = self._windings(spreads.logs + scale, random)
            value += windings
            factors.append(phase)
        value[~(value > _NOTHING)] = -inf  # also where the scale is beyond floats
        if not factors:
            return value, None
        return value, np.where(value > -inf, reduce(np.multiply, factors), 0)

    @cached_property
    def _gaussians(self) -> int:
        """The edges less the vertices that are integrated. Each gives the scale to the −d/2."""
        return len(self.block.edges) - len(self._network.steps)

    def _over_positions(
        self, lengths: Lengths
    ) -> tuple[Reals, Reals | None, Reals | float, Reals | float]:
        """Give the logs of the determinants and of B, then F/U and the resistance's log."""
        log_times, times, scale, *_ = lengths
        network, edges = self._network, len(log_times)
        if self.space.omega:
            conductances, at_hand = self._in_trap(log_times + scale) + scale, None
        else:
            conductances, at_hand = -log(2) - log_times, 0.5 / times
        stars = [link for step in self._last_steps[:-1] for link in step.star.values()]
        determinant, last, links = network.solve(
            conductances, [*self._distances, *stars], len(self._last_steps), at_hand
        )
        determinants = conductances[:edges].sum(axis=0) - determinant
        value = self._half * (determinants - self._gaussians * log(tau))
        spread = None
        if self._distances:
            spread = log_sum(links + np.array(list(self._distances.values()))[:, None])
        if not self._last_steps:
            return value, spread, 0, -inf
        return value, spread, self._flow(last, dict(zip(stars, links))), -last[-1] - log(2)

    def _in_trap(self, log_times: Reals) -> Reals:
        """The logarithms of c for each edge, and of b for each of its ends."""
        omega = float(self.space.omega)
        turn = omega * np.exp(log_times)
        is_short = turn < 1e-100
        across = log(2 * omega) - 2 * turn - np.log(-np.expm1(-4 * turn))
        across = np.where(is_short, -log(2) - log_times, across)
        inward = np.where(is_short, 2 * log(omega) + log_times, np.log(omega * np.tanh(turn)))
        return np.vstack([across, inward, inward])

    def _flow(self, pivots: Reals, links: dict[int, Reals]) -> Reals:
        """F/U: each end in turn gives J²/2S, and hands its momentum J on by its conductances."""
        currents = [np.array(inflow)[:, None] for inflow in self.block.inflows]
        total = np.zeros(pivots.shape[1])
        for step, pivot in zip(self._last_steps, pivots):
            current = currents[step.vertex]
            total += np.square(current).sum(axis=0) * np.exp(-pivot) / 2
            for w, link in step.star.items():
                if w:
                    currents[w] = currents[w] + current * np.exp(links[link] - pivot)
        return total

    def _over_scale(
        self, decay: Reals, spread: Reals | None, turn: Reals | None
    ) -> tuple[Reals, Signed | None]:
        """The logarithm of the integral over the scale, and its phase."""
        degree, log_decay = self.variables - self._half * self._gaussians, np.log(decay)
        if spread is not None:
            bessel = _log_bessel(degree, log(2) + (log_decay + spread) / 2)
            return log(2) + degree / 2 * (spread - log_decay) + bessel, None
        power = degree + bool(self.block.slope)  # a derivative has one more power of s
        value = lgamma(power) - power * log_decay
        if turn is None:
            return value, None
        tangent = turn / decay
        return value - power * np.log(np.hypot(1, tangent)), np.exp(1j * power * np.arctan(tangent))


def _product(factors: list[Signed]) -> Signed | None:
    return reduce(np.multiply, factors) if factors else None


def _log_bessel(index: float, log_argument: Reals) -> Reals:
    """log K, also where K itself is beyond floats."""
    z = np.exp(np.minimum(log_argument, _RANGE))
    found = np.log(kve(index, np.minimum(z, _ASYMPTOTIC))) - z
    if index and np.isposinf(found).any():
        small = lgamma(abs(index)) - log(2) + abs(index) * (log(2) - log_argument)
        found = np.where(np.isposinf(found), small, found)
    return np.asarray(found)
