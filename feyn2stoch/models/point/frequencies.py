"""Zero dimensions at a frequency: rational functions of m² and W."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import prod
from typing import NamedTuple

import sympy

from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.exact import ExactNumber, as_formula
from feyn2stoch.models.free import Free
from feyn2stoch.models.model import Model
from feyn2stoch.models.point.model import describe, rates_of, slowness, why_no_series
from feyn2stoch.models.sweeps import Placed, adds_to, at_frequency, cut_edges
from feyn2stoch.models.values import Combination, Exact, simplest, single, tidy

_WAIT_SECONDS = 3e-5
_WAITS_PER_ORDER = 2.2  # the factor by which each vertex adds to the terms of a sweep


class _Pole(NamedTuple):
    """1 / (m^{2 power} Π (cut × m² − iW))."""

    power: int
    cuts: tuple[ExactNumber, ...]


Poles = Combination[_Pole]


@dataclass(frozen=True)
class _PoleSteps:
    forest: Forest
    response: bool
    rates: list[ExactNumber]

    def begin(self) -> Poles:
        forced = self.forest.graph.half_edges[1][0] // 2 if self.response else None
        noise = [self.rates[e] for e in self.forest.noise if e != forced]
        return single(_Pole(len(noise), ())) * (Fraction(1) / prod(noise))

    def nothing(self) -> Poles:
        return Combination({})

    def place(self, weight: Poles, placed: Placed, vertex: int) -> Poles:
        return weight

    def wait(self, weight: Poles, placed: Placed, *, between_legs: bool) -> Poles:
        cut, waited = sum(self.rates[e] for e in cut_edges(self.forest.graph, placed)), {}
        for (power, cuts), coefficient in weight.terms.items():
            if between_legs:
                waited[_Pole(power, tuple(sorted((*cuts, cut), key=hash)))] = coefficient
            else:
                waited[_Pole(power + 1, cuts)] = coefficient / cut
        return Combination(waited)


class AtFrequency(Model[Poles]):
    routes = ("stochastic",)
    legs_alike = False

    def __init__(self, mass2: Exact, dynamics: Dynamics, free: Free) -> None:
        self._mass2, self._dynamics, self._free = mass2, dynamics, free
        self.description = describe(mass2, free) + dynamics.describe()

    def why_no_series(self) -> str | None:
        return why_no_series(self._mass2, self._free)

    def seconds(self, route: str, graph: Graph) -> float:
        waits = graph.size * _WAITS_PER_ORDER ** min(graph.order, 200)
        return _WAIT_SECONDS * waits * slowness(self._free, graph)

    def stochastic(self, forests: Sequence[Forest], embedding: Map | None) -> Iterator[Poles]:
        for forest in forests:
            steps = _PoleSteps(forest, self._dynamics.response, rates_of(forest.graph, self._free))
            if adds_to(forest, self._dynamics):
                yield at_frequency(forest, self._dynamics, steps)
            else:
                yield steps.nothing()

    def finish(self, value: Poles) -> Exact:
        """Add up over one common denominator, in which iW is a plain symbol."""
        are_fractions = all(
            isinstance(x, Fraction) for x in (self._mass2, self._dynamics.frequency)
        )
        if len(self._free.modes) > 1 or are_fractions:
            return self._term_by_term(value)
        ring, rate, turn = sympy.ring("a, z", sympy.QQ)
        powers: Counter[int] = Counter()
        for _, cuts in value.terms:
            powers |= Counter(cuts)
        highest = max((power for power, _ in value.terms), default=0)
        above, below = ring.zero, rate**highest
        for (power, cuts), coefficient in value.terms.items():
            missing = (powers - Counter(cuts)).elements()
            weight = sympy.QQ(coefficient.numerator, coefficient.denominator)
            above += (
                prod((int(n) * rate - turn for n in missing), start=rate ** (highest - power))
                * weight
            )
        below *= prod((int(n) * rate - turn for n in powers.elements()), start=ring.one)
        above, below = above.cancel(below)
        if not self._dynamics.response:  # the real part
            above, mirrored = above * below.compose(turn, -turn), below.compose(turn, -turn)
            above, below = (above + above.compose(turn, -turn)).cancel(2 * below * mirrored)
        at = sympy.sympify(self._mass2), sympy.I * self._dynamics.frequency
        if all(part.is_number for part in at):
            top, bottom = (sympy.expand(part.as_expr(*at)) for part in (above, below))
            return simplest(sympy.expand(top * bottom.conjugate()) / abs(bottom) ** 2)
        a, z = ring.symbols
        ratio, values = above.as_expr() / below.as_expr(), {a: at[0], z: at[1]}
        if not self._dynamics.response:  # it is real, and should factor as such
            ratio, values = ratio.subs(z, sympy.I * z), {a: at[0], z: at[1] / sympy.I}
        return simplest(sympy.factor(ratio).xreplace(values))

    def _term_by_term(self, value: Poles) -> Exact:
        """Several masses give so many poles that a common denominator would be far too long."""
        frequency, parts = self._dynamics.frequency, []
        if isinstance(frequency, Fraction):
            real, imaginary = Fraction(0), Fraction(0)
            for (power, cuts), coefficient in value.terms.items():
                x, y = coefficient / self._mass2**power, Fraction(0)
                for cut in (cut * self._mass2 for cut in cuts):  # 1/(a − iW) = (a + iW)/(a² + W²)
                    size = cut * cut + frequency**2
                    x, y = (x * cut - y * frequency) / size, (y * cut + x * frequency) / size
                real, imaginary = real + x, imaginary + y
            if isinstance(real, Fraction) and not (self._dynamics.response and imaginary):
                return real
            turned = tidy(as_formula(imaginary)) * sympy.I if self._dynamics.response else 0
            total = sympy.sympify(tidy(as_formula(real)) + turned)
            return simplest(sympy.expand(total) if total.is_number else total)
        for (_, cuts), coefficient in value.terms.items():
            for sign in (1,) if self._dynamics.response else (1, -1):
                below = sympy.Mul(*(as_formula(cut) - sign * sympy.I * frequency for cut in cuts))
                parts.append(as_formula(coefficient) / below)
        return simplest(sympy.Add(*parts) / (1 if self._dynamics.response else 2))
