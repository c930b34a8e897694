"""−Δ + m² on a periodic lattice of spacing 1, whose spectrum is known.

Its heat kernel e^{−uA} is a product of one for each axis. The kernel of a noise edge,
K(u) = e^{−uA}/A, is the integral of that from u to ∞, and K(0) is the covariance. All this is
positive, so the tiny values between far sites keep their digits, which a Fourier sum would lose.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce
from itertools import product
from math import acosh, prod, tau
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.special import ive

from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.models.finite.model import Finite
from feyn2stoch.models.finite.sites import Sites
from feyn2stoch.models.options import why_not_positive
from feyn2stoch.models.values import Plain
from feyn2stoch.notation.matrices.matrix import Entries
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.arrays import Reals, Wholes

_NODES = 16  # of Gauss's rule, on each stretch of time
_E_FOLDS = 4  # by which a product of four kernels may fall on one stretch, at 1e-13
_FORGOTTEN = 45  # e-folds, after which nothing shows in a float
_UNDERFLOW = 750  # e-folds
_SPREAD_OUT = 1 / 20  # times length²: after that time a ring's Fourier sum does not cancel
_IMAGES, _FURTHER_SITES = 3, 30  # before it, so many turns and sites more give every digit
_STRETCH_SECONDS, _SITE_SECONDS = 1e-3, 3e-7
_USUAL_STRETCHES = 30


@dataclass(frozen=True, kw_only=True)
class Lattice(Sites):
    """The last coordinate counts fastest."""

    shape: tuple[int, ...]
    mass2: Fraction
    stiffness: Fraction = Fraction(1)

    @staticmethod
    def periodic(
        shape: Sequence[int], mass2: Fraction, stiffness: Fraction = Fraction(1)
    ) -> Lattice:
        limits.check_limit("the number of sites", prod(shape), limits.SITES)
        number = {place: i for i, place in enumerate(product(*map(range, shape)))}
        bonds: Counter[tuple[int, ...]] = Counter()
        for place, i in number.items():
            for axis, length in enumerate(shape):
                j = number[(*place[:axis], (place[axis] + 1) % length, *place[axis + 1 :])]
                bonds.update([(i, i), (j, j)])
                bonds.subtract([(i, j), (j, i)])
        entries: Entries = {(i, j): stiffness * n + mass2 * (i == j) for (i, j), n in bonds.items()}
        name = f"lattice of {'×'.join(map(str, shape))} sites, m² = {mass2}"
        return Lattice(
            name, len(number), entries, shape=tuple(shape), mass2=mass2, stiffness=stiffness
        )

    @cached_property
    def _coordinates(self) -> Wholes:
        return np.indices(self.shape).reshape(len(self.shape), -1)

    @cached_property
    def _rate_by_wave(self) -> Reals:
        angles = np.pi * self._coordinates / np.array(self.shape)[:, None]
        return np.asarray(
            float(self.mass2) + float(self.stiffness) * (4 * np.sin(angles) ** 2).sum(axis=0)
        )

    @property
    def rates(self) -> Reals:
        return np.sort(self._rate_by_wave)

    @cached_property
    def spectrum(self) -> tuple[Reals, Reals]:
        """The real waves cos k·x + sin k·x."""
        waves = self._coordinates[:, np.argsort(self._rate_by_wave, kind="stable")]
        turns = sum(np.outer(x, k) % n / n for x, k, n in zip(self._coordinates, waves, self.shape))
        return self.rates, (np.cos(tau * turns) + np.sin(tau * turns)) / self.count**0.5

    @cached_property
    def lowest_rate(self) -> float:
        return float(self.mass2)

    @cached_property
    def rounding(self) -> float:
        return float(np.finfo(float).eps)

    def why_not_positive(self) -> str | None:
        return why_not_positive(self.mass2)

    def offset(self, first: Wholes, second: Wholes) -> Wholes:
        """The site that lies from the origin as one site does from another."""
        site: Wholes = np.zeros(np.broadcast(first, second).shape, dtype=np.int64)
        for x, length in zip(self._coordinates, self.shape):
            site = site * length + (x[first] - x[second]) % length
        return site

    def decay_between(self, sites: Sequence[int]) -> float:
        """A bound on the e-folds by which a correlation of these sites is small."""
        apart = np.abs(self._coordinates[:, sites] - self._coordinates[:, sites[:1]])
        steps = np.minimum(apart, np.array(self.shape)[:, None] - apart).sum()
        return float(min(steps * acosh(1 + float(self.mass2)), _UNDERFLOW))

    def heat_kernel(self, times: Reals) -> Reals:
        """e^{−uA} from the origin: a row for each time."""
        kernel = np.exp(-float(self.mass2) * times)[:, None]
        for length in self.shape:
            kernel = (kernel[:, :, None] * _on_ring(times, length)[:, None]).reshape(len(times), -1)
        return np.asarray(kernel)


def _on_ring(times: Reals, length: int) -> Reals:
    """Early on it is a sum over images of the kernel on a line, and later a sum over waves."""
    if times.min() > _SPREAD_OUT * length**2:
        rates = 4 * np.sin(np.pi * np.arange(length) / length) ** 2
        return np.asarray(np.fft.ifft(np.exp(-np.outer(times, rates))).real)
    reach = _IMAGES * length + _FURTHER_SITES
    reach = min(reach, int(2 * (_UNDERFLOW * times.max()) ** 0.5) + _UNDERFLOW // 4)
    line = ive(np.arange(reach + 1), 2 * times[:, None])
    ring = np.zeros((len(times), length))
    sites = np.arange(-reach, reach + 1)
    np.add.at(ring.T, sites % length, line.T[np.abs(sites)])
    return ring


class _Stretch(NamedTuple):
    """Gauss's weights on a stretch of time, and both kernels at its nodes and at every site."""

    weights: Reals
    tree: Reals
    noise: Reals


class OnLattice(Finite):
    """The covariance, and the forests of one vertex, cost in proportion to the number of sites."""

    sites: Lattice

    def _stretches(self) -> Iterator[_Stretch]:
        """From the longest time down to 0, which is how the noise kernel adds up."""
        mass2 = float(self.sites.mass2)
        nodes, weights = legendre.leggauss(_NODES)
        # to_end[i, j] integrates the polynomial that is 1 at node j, from node i to the end.
        polynomials = np.linalg.inv(legendre.legvander(nodes, _NODES - 1))
        to_end = -legendre.legval(nodes, legendre.legint(polynomials, lbnd=1)).T
        longest = _E_FOLDS / mass2 / max(1, len(self.at) / 4)
        shortest = min(longest, 1 / self.sites.rates[-1]) / 4
        end = (_FORGOTTEN + self.sites.decay_between(self.at or [0])) / mass2
        beyond = np.zeros(self.sites.count)
        while end:
            start = 0 if end <= shortest else max(end / 2, end - longest)
            half = (end - start) / 2
            tree = self.sites.heat_kernel(start + half * (nodes + 1))
            yield _Stretch(half * weights, tree, beyond + half * to_end @ tree)
            beyond = beyond + half * weights @ tree
            end = start

    @cached_property
    def _from_origin(self) -> Reals:
        return np.asarray(sum(stretch.weights @ stretch.tree for stretch in self._stretches()))

    @property
    def _has_the_usual_kernel(self) -> bool:
        return len(self.by_mode) == 1 and self.sites.stiffness == 1

    def rounded_covariance(self, first: Wholes, second: Wholes, mode: int = 0) -> Reals:
        if not self._has_the_usual_kernel:
            return super().rounded_covariance(first, second, mode)
        return self._from_origin[self.sites.offset(first, second)]

    def needs_modes(self, order: int) -> bool:
        return order > 1 or not (self.dynamics.is_static and self._has_the_usual_kernel)

    def stochastic(self, forests: Sequence[Forest], embedding: Map | None) -> Iterator[Plain]:
        if self.needs_modes(forests[0].graph.order):
            return super().stochastic(forests, embedding)
        return (Plain(self._with_one_vertex(forest)) for forest in forests)

    def _with_one_vertex(self, forest: Forest) -> float:
        """∫du Σ_z H(u; x, z) Π K(u; x′, z). An edge within one time is a covariance."""
        graph, everywhere = forest.graph, np.arange(self.sites.count)
        constant, seen_from = 1.0, {}
        for e, (v, w) in enumerate(graph.edges):
            if v == w:
                constant *= self._from_origin[0]
            elif max(v, w) < graph.legs:
                constant *= float(
                    self.rounded_covariance(np.array(self.at[v]), np.array(self.at[w]))
                )
            else:
                seen_from[e] = self.sites.offset(np.array(self.at[min(v, w)]), everywhere)
        if not graph.order:
            return float(constant)
        integral = 0.0
        for stretch in self._stretches():
            factors = (
                (stretch.tree if e in forest.tree else stretch.noise)[:, sites]
                for e, sites in seen_from.items()
            )
            integral += stretch.weights @ reduce(np.multiply, factors).sum(axis=1)
        return float(constant * integral)

    def seconds(self, route: str, graph: Graph) -> float:
        if route == "feynman" or self.needs_modes(graph.order):
            return super().seconds(route, graph)
        return _USUAL_STRETCHES * (_STRETCH_SECONDS + _SITE_SECONDS * self.sites.count)
