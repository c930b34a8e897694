"""Zero dimensions at unequal times, or from Φ = 0 at a finite start: closed forms in t.

Sweep from the latest time to the earliest, in units of 1/m². W_S(x) is the weight of the vertices
S being later than the sweep, which has gone a way x since the last leg's time. It obeys

    dW_S/dx = −cut(S) W_S + Σ_v W_{S−v},

over the vertices v whose parent is in S − v. So it is a sum of terms x^j e^{−rx}. After a finite
start, a noise edge also has the factor 1 − e^{−2 rate (τ − start)}, with τ at its earlier end.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from math import perm, prod
from operator import add
from typing import NamedTuple

import sympy

from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.models.dynamics import Dynamics, Time
from feyn2stoch.models.exact import ExactNumber, as_formula
from feyn2stoch.models.free import Free, initial_vertices
from feyn2stoch.models.model import Model
from feyn2stoch.models.point.model import describe, rates_of, slowness, why_no_series
from feyn2stoch.models.sweeps import Placed, adds_to, cut_edges, forced_vertex, sweep
from feyn2stoch.models.values import Combination, Exact, simplest, single, tidy

Decays = Combination[tuple[ExactNumber, ...]]
"""Σ c Π x^j e^{−rx}. A key holds j and r for the sweep, then for each gap between given times."""

_NO_WAVES: Decays = Combination({})
_T = sympy.Symbol("t")
_WAVE_SECONDS = 1e-5
_WAVES_PER_ORDER = 2.5  # the factor by which each vertex adds to the terms of a sweep, as measured


class _Decay(NamedTuple):
    """Π x^j e^{−rx} / m^{2 edges} in one `region` of t. `gaps` holds j and r for each gap x."""

    region: int
    edges: int
    gaps: tuple[ExactNumber, ...]


class Transient(Model[Combination[_Decay]]):
    """The order of the times depends on t, so each range of t is worked out on its own."""

    routes = ("stochastic",)

    def __init__(self, mass2: Exact, dynamics: Dynamics, free: Free) -> None:
        self.mass2, self._dynamics, self._free = mass2, dynamics, free
        self.description = describe(mass2, free) + dynamics.describe()
        self._times, self._start = list(dynamics.times), dynamics.start
        self._bounds = dynamics.bounds
        self.legs_alike = dynamics.legs_alike

    def why_no_series(self) -> str | None:
        return why_no_series(self.mass2, self._free)

    def seconds(self, route: str, graph: Graph) -> float:
        sweeps = len(self._bounds) * len(self._levels(0)) ** 2
        waves = _WAVES_PER_ORDER**graph.order
        if self._start is not None:
            waves *= len(graph.edges)
        return _WAVE_SECONDS * sweeps * waves * slowness(self._free, graph)

    def _levels(self, region: int) -> list[Time]:
        """The distinct times from the latest down, with t just above the region's lower bound."""
        lateness = partial(Dynamics.lateness, bound=self._bounds[region])
        return sorted(set(self._times), key=lateness, reverse=True)

    def _groups(self, region: int, legs: int) -> list[list[int]]:
        """The legs at each of the distinct times. One time stands for all the legs."""
        times = self._times if len(self._times) == legs else self._times[:1] * legs
        return [[v for v in range(legs) if times[v] == level] for level in self._levels(region)]

    def stochastic(
        self, forests: Sequence[Forest], embedding: Map | None
    ) -> Iterator[Combination[_Decay]]:
        for forest in forests:
            graph, terms = forest.graph, {}
            for region in range(len(self._bounds)) if adds_to(forest, self._dynamics) else ():
                groups = self._groups(region, graph.legs)
                power = len(graph.edges) - self._dynamics.response - len(initial_vertices(graph))
                one = _Sweep(forest, self._dynamics, rates_of(graph, self._free), gaps=len(groups))
                for key, c in one.run(groups).terms.items():
                    terms[_Decay(region, power, key[2:])] = c
            yield Combination(terms)

    def finish(self, value: Combination[_Decay]) -> Exact:
        pieces, shorten = [], sympy.expand if len(self._free.modes) == 1 else tidy
        for region in range(len(self._bounds)):
            marks = [_T if t is None else sympy.Rational(t) for t in self._levels(region)]
            marks.append(marks[-1] if self._start is None else sympy.Rational(self._start))
            gaps = [self.mass2 * (later - earlier) for later, earlier in itertools.pairwise(marks)]
            factors: dict[sympy.Expr, list[sympy.Expr]] = defaultdict(list)
            for (where, edges, key), c in value.terms.items():
                if where == region and c:
                    exponent = sympy.expand(
                        -sum(as_formula(r) * gap for r, gap in zip(key[1::2], gaps))
                    )
                    power = sympy.Mul(*(gap**j for j, gap in zip(key[::2], gaps)))
                    factors[exponent].append(as_formula(c) * power / self.mass2**edges)
            pieces.append(
                sympy.Add(*(shorten(sympy.Add(*f)) * sympy.exp(e) for e, f in factors.items()))
            )
        conditions = [*(sympy.Rational(bound) >= _T for bound in self._bounds[1:]), True]
        return simplest(sympy.Piecewise(*zip(pieces, conditions)))


class _Sweep:
    def __init__(
        self, forest: Forest, dynamics: Dynamics, rates: list[ExactNumber], gaps: int
    ) -> None:
        self._forest, self._gaps, self._finite_start = forest, gaps, dynamics.start is not None
        self._response, self._rates = dynamics.response, rates
        self._noise = [
            e for e in forest.noise if not (self._response and 1 in forest.graph.edges[e])
        ]

    def run(self, groups: list[list[int]]) -> Decays:
        """`groups` holds the legs at each of the given times."""
        states: dict[Placed, Decays] = {frozenset(): single((0,) * (2 * self._gaps + 2))}
        for gap, legs in enumerate(groups):
            for leg in legs:
                if self._response and leg == 1:  # a force acts only on what is later
                    forced = forced_vertex(self._forest.graph)
                    states = {s: w for s, w in states.items() if forced in s}
                states = {
                    s | {leg}: self._placed(w, s, leg, gap, sweeping=False)
                    for s, w in states.items()
                }
            states = self._through_gap(states, gap)
        graph = self._forest.graph
        waves = states.get(frozenset(range(graph.size)) - initial_vertices(graph), _NO_WAVES)
        return waves * (Fraction(1) / prod(self._rates[e] for e in self._noise))

    def _through_gap(self, initial: dict[Placed, Decays], gap: int) -> dict[Placed, Decays]:
        def wait(placed: Placed, source: Decays | None) -> Decays:
            cut = sum(self._rates[e] for e in cut_edges(self._forest.graph, placed))
            return _solve(cut, initial.get(placed, _NO_WAVES), source or _NO_WAVES)

        place = partial(self._placed, gap=gap, sweeping=True)
        weights = sweep(self._forest, initial, wait, place)
        return {placed: self._at_end(waves, gap) for placed, waves in weights}

    def _placed(self, waves: Decays, placed: Placed, v: int, gap: int, *, sweeping: bool) -> Decays:
        """Multiply by 1 − e^{−2 rate (τ − start)} for each noise edge that v closes."""
        for e in self._noise if self._finite_start else ():
            ends = set(self._forest.graph.edges[e])
            if v in ends and ends - {v} <= placed:
                decay = [0, -2 * self._rates[e] if sweeping else 0]
                for later in range(self._gaps):
                    decay += [0, 2 * self._rates[e] if later >= gap else 0]
                faded = {tuple(map(add, key, decay)): -1 * c for key, c in waves.terms.items()}
                waves += Combination(faded)
        return waves

    def _at_end(self, waves: Decays, gap: int) -> Decays:
        """Set the sweep to the whole gap, or take its limit where the past is endless."""
        endless = gap == self._gaps - 1 and not self._finite_start
        result: dict[tuple[ExactNumber, ...], ExactNumber] = defaultdict(Fraction)
        for (j, r, *gaps), c in waves.terms.items():
            if c and not (endless and r):
                gaps[2 * gap] += j
                gaps[2 * gap + 1] += r
                result[0, 0, *gaps] += c
        return Combination(result)


def _solve(cut: ExactNumber, initial: Decays, source: Decays) -> Decays:
    """The solution of W′ = −cut W + source."""
    waves = defaultdict(Fraction, {(0, cut, *key[2:]): c for key, c in initial.terms.items()})
    for (j, r, *gaps), c in source.terms.items():
        if r == cut:
            waves[j + 1, r, *gaps] += c / (j + 1)
            continue
        parts = [c * (-1) ** k * perm(j, k) / (cut - r) ** (k + 1) for k in range(j + 1)]
        for k, part in enumerate(parts):
            waves[j - k, r, *gaps] += part
        value_at_zero = parts[j]  # of the term with no power of x, which a free decay must undo
        waves[0, cut, *gaps] -= value_at_zero
    return Combination(waves)
