"""Borel–Padé resummation."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import mpmath

if TYPE_CHECKING:
    from sympy import Expr

_MOST_ORDERS = 60


def to_mpf(value: Fraction | Expr | float) -> mpmath.mpf:
    if isinstance(value, Fraction):
        return mpmath.mpf(value.numerator) / value.denominator
    return mpmath.mpf(value if isinstance(value, float | int) else value.evalf(mpmath.mp.dps))


def borel_pade(terms: Sequence[Fraction | Expr | float], valence: int) -> tuple[float, bool]:
    """Sum terms that grow as Γ(1 + k(d − 2)/2), and tell whether a pole lay on the path.

    The terms are divided by that growth and continued by a near-diagonal Padé approximant. With a
    pole on the path the result is the principal value.

    >>> round(borel_pade([1, -1, 2, -6, 24], 4)[0], 6)  # Euler's series
    0.596347
    """
    terms = terms[: _MOST_ORDERS + 1]
    with mpmath.workdps(30 + 2 * len(terms)):
        growth = mpmath.mpf(valence - 2) / 2
        borel = [to_mpf(term) / mpmath.gamma(1 + growth * k) for k, term in enumerate(terms)]
        lead = next((k for k, b in enumerate(borel) if b), 0)
        borel = borel[lead:]
        last = max((k for k, b in enumerate(borel) if b), default=0)
        unit = abs(borel[0] / borel[last]) ** (mpmath.mpf(1) / last) if last else 1
        level = [b * unit**k / (borel[0] or 1) for k, b in enumerate(borel)]  # all near 1
        above, below = borel, [mpmath.mpf(1)]
        for degree in range(len(borel) // 2, 0, -1):
            try:
                above, below = mpmath.pade(level, len(borel) - 1 - degree, degree)
            except (ZeroDivisionError, TypeError):  # the approximant of this degree is degenerate
                continue
            above = [borel[0] * a / unit**k for k, a in enumerate(above)]
            below = [b / unit**k for k, b in enumerate(below)]
            break

        def continued(x: mpmath.mpf) -> mpmath.mpf:
            return (
                x**lead
                * mpmath.fsum(a * x**k for k, a in enumerate(above))
                / mpmath.fsum(b * x**k for k, b in enumerate(below))
            )

        if not growth:
            return float(
                mpmath.fsum(borel) if mpmath.almosteq(mpmath.fsum(below), 0) else continued(1)
            ), False
        probes = [
            mpmath.fsum(b * (mpmath.mpf(i) ** 2 / 800) ** (growth * k) for k, b in enumerate(below))
            for i in range(200)
        ]
        pole = any(a * b <= 0 for a, b in itertools.pairwise(probes))
        turn = mpmath.expj(0.1 / max(growth, 1)) if pole else 1
        digits = mpmath.mp.dps

        def integrand(s: mpmath.mpf) -> mpmath.mpf:
            with mpmath.workdps(digits):
                return turn * mpmath.exp(-turn * s) * continued((turn * s) ** growth)

        with mpmath.workdps(17):
            return float(
                mpmath.re(mpmath.quad(integrand, [0, 0.01, 0.1, 0.5, 1, 2, 4, 8, 16, 32, 64, 150]))
            ), pole
