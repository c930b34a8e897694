"""How fast the series of φ⁴ grows, from the instanton at negative coupling (Lipatov's method).

With m = 1 it is the lowest solution of Δf = f − f³, and its action is ∫f⁴ / 4|g|. The term of order
k then grows as k! (−4 / ∫f⁴)^k.
"""

from collections.abc import Sequence
from functools import cache
from math import gamma, pi, sqrt

from scipy.integrate import solve_ivp

_FIRST_RADIUS, _LAST_RADIUS = 1e-6, 40
_HALVINGS = 30  # of the range of f(0), which leaves the integral good to about 1e-7
_HIGHEST = 1000  # f(0), which grows without bound towards four dimensions


@cache
def growth_rate(dimension: float) -> float:
    """
    >>> round(growth_rate(1), 5)  # there f = √2 / cosh x
    0.75
    """

    def slopes(r: float, state: Sequence[float]) -> list[float]:
        f, slope, _ = state
        return [slope, f - f**3 - (dimension - 1) * slope / r, f**4 * r ** (dimension - 1)]

    def stop(r: float, state: Sequence[float]) -> float:
        """A start that is too high crosses 0, and one that is too low turns back."""
        return min(state[0], -state[1])

    stop.terminal, stop.direction = True, -1  # type: ignore[attr-defined]
    low, high = 1.0, float(_HIGHEST)
    for _ in range(_HALVINGS):
        top = sqrt(low * high)
        start = [
            top,
            (top - top**3) * _FIRST_RADIUS / dimension,
            top**4 * _FIRST_RADIUS**dimension / dimension,
        ]
        path = solve_ivp(
            slopes,
            (_FIRST_RADIUS, _LAST_RADIUS),
            start,
            "DOP853",
            events=stop,
            rtol=1e-9,
            atol=1e-12,
        )
        f, slope, integral = path.y[:, -1]
        low, high = (low, top) if f < -slope else (top, high)
    sphere = 2 * pi ** (dimension / 2) / gamma(dimension / 2)
    return float(4 / (sphere * integral))
