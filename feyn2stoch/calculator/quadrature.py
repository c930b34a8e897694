"""Means in the interacting theory in zero dimensions, by quadrature."""

from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from math import comb
from operator import add

import mpmath
import numpy as np

from feyn2stoch.calculator.pade import to_mpf
from feyn2stoch.diagrams.cumulants import cumulant


def why_unbounded(lowest: Fraction | float, couplings: Mapping[int, Fraction]) -> str | None:
    """Why local vertices leave the action unbounded below, given A's lowest eigenvalue."""
    top = max([2, *couplings])
    if top % 2:
        return f"its highest power, phi^{top}, is odd"
    if top > 2 and couplings[top] < 0:
        return f"its highest power, phi^{top}, has a negative coupling"
    if top == 2 and lowest + couplings.get(2, 0) <= 0:
        return "nothing holds the field along A's lowest mode"
    return None


class Measure:
    """e^{−S} with S = m²φ²/2 + Σ g φ^d / d, which must be bounded below."""

    def __init__(self, mass2: Fraction, couplings: Mapping[int, Fraction], digits: int) -> None:
        self._mass2, self._digits = mass2, digits
        self._force = {**couplings, 2: mass2 + couplings.get(2, 0)}
        self._even = not any(d % 2 for d in couplings)
        roots = np.roots([float(self._force.get(d, 0)) for d in range(max(self._force), 0, -1)])
        extrema = [float(z.real) for z in roots if abs(z.imag) <= 1e-9 * abs(z)]
        marks = set()
        for x in extrema:  # the width there is where the first power of the distance reaches 1
            shifted = [abs(_taylor(self._force, x, k)) for k in range(2, max(self._force) + 1)]
            width = min(c ** (-1 / k) for k, c in enumerate(shifted, 2) if c)
            marks |= {x + sign * width * step for sign in (-1, 1) for step in (0, 1, 2, 4, 8, 16)}
        self._marks = [
            *([] if self._even else [-mpmath.inf]),
            *sorted(x for x in marks if x >= 0 or not self._even),
            mpmath.inf,
        ]
        with mpmath.workdps(digits):
            self._floor = min(self._action(mpmath.mpf(x)) for x in extrema)
        self._weight = cache(lambda x: mpmath.exp(self._floor - self._action(x)))
        self._integral = cache(self._power_integral)

    def _action(self, x: mpmath.mpf) -> mpmath.mpf:
        return mpmath.fsum(to_mpf(g) * x**d / d for d, g in self._force.items())

    def _power_integral(self, n: int) -> mpmath.mpf:
        if self._even and n % 2:
            return 0
        unit = min(abs(x) for x in self._marks if x)  # quad's tolerance is absolute
        return (
            (1 + self._even)
            * unit ** (n + 1)
            * mpmath.quad(lambda y: y**n * self._weight(unit * y), [x / unit for x in self._marks])
        )

    def mean(self, polynomial: Mapping[int, Fraction]) -> float:
        with mpmath.workdps(self._digits):
            return float(
                mpmath.fsum(to_mpf(c) * self._integral(n) for n, c in polynomial.items())
                / self._integral(0)
            )

    def cumulant(self, n: int) -> float:
        with mpmath.workdps(self._digits):
            moments = [self._integral(k) / self._integral(0) for k in range(n + 1)]
            series = cumulant((0,) * n, lambda legs: {0: moments[len(legs)]}, add)
            return float(series.get(0, 0))

    def log_z(self) -> float:
        """Relative to the free theory."""
        with mpmath.workdps(self._digits):
            return float(
                mpmath.log(self._integral(0) * mpmath.sqrt(to_mpf(self._mass2) / (2 * mpmath.pi)))
                - self._floor
            )


def _taylor(force: Mapping[int, Fraction], x: float, k: int) -> float:
    """The coefficient of the k-th power of the distance from x, in the action."""
    return sum(float(g) / d * comb(d, k) * x ** (d - k) for d, g in force.items() if d >= k)
