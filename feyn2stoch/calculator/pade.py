"""Borel–Padé resummation, with an error.

Terms that grow as Γ(1 + growth × k) are divided by that, continued by a near-diagonal Padé
approximant, and integrated back. The error comes from how the result moves with the number of
terms and the shape of the approximant, and from the errors of the terms.
"""

from __future__ import annotations

import cmath
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from math import hypot
from operator import add
from statistics import median
from typing import TYPE_CHECKING

import flint
import mpmath
import numpy as np
from mpmath import mpf

from feyn2stoch.integration.estimates import errors_by_draws
from feyn2stoch.runtime.arrays import Reals

if TYPE_CHECKING:
    from sympy import Expr

_MOST_TERMS = 61  # more take long, and add little
_SHORT = 7  # coefficients of an approximant, which floats can sum
_EARLIER = 3  # the results with up to so many terms fewer show how the sum still moves
_ROUNDING = 1e-13  # of the integral
_NEGLIGIBLE = 1e-11  # a smaller relative error of the terms is carried through as in a plain sum
_TILT = 0.1  # of the path, in radians, where a pole lies on it
_PROBES = [i**2 / 800 for i in range(200)]  # for a pole, out to where e^−s is 1e-21
_MARKS = [0, 1e-6, 1e-4, 0.01, 0.1, 0.5, 1, 2, 4, 8, 16, 32, 64, 150]


@dataclass(frozen=True)
class Resummed:
    """With a pole on the path, the value is the principal one."""

    value: float
    error: float
    has_pole: bool = False


def to_mpf(value: Fraction | Expr | float) -> mpf:
    if isinstance(value, Fraction):
        return mpf(value.numerator) / value.denominator
    return mpf(value if isinstance(value, float | int) else value.evalf(mpmath.mp.dps))


def borel_pade(
    terms: Sequence[Fraction | Expr],
    growth: Fraction,
    shifts: Sequence[Mapping[Hashable, Fraction]] = (),
) -> Resummed:
    """`shifts[k]` holds what one standard error of each independent source does to term k.

    >>> found = borel_pade([1, -1, 2, -6, 24], Fraction(1))  # Euler's series
    >>> round(found.value, 6), found.error < 0.1
    (0.596347, True)
    """
    terms = terms[:_MOST_TERMS]
    with mpmath.workdps(30 + 2 * len(terms)):
        exact = [to_mpf(term) for term in terms]
        best = _summed(exact, growth)
        error = hypot(
            _truncation_error(exact, growth, best),
            _error_from_terms(exact, growth, shifts, best.value),
        )
    return replace(best, error=max(error, _ROUNDING * abs(best.value)))


def plain_borel_pade(terms: Sequence[float]) -> Resummed:
    """For terms that grow as k!. An approximant with a pole on the path gives way to a neighbour.

    If they all have one, the usual one stays, and what its pole leaves open is the only error.
    """
    exact, tried = list(map(to_mpf, terms)), []
    with mpmath.workdps(30):
        for shape in (0, -1, 1):
            tried.append(_summed(exact, Fraction(1), shape))
            if not tried[-1].has_pole:
                return tried[-1]
    return tried[0]


def _truncation_error(terms: list[mpf], growth: Fraction, best: Resummed) -> float:
    """The median distance to five other approximants. One or two of them are often wild."""
    places = [k for k, term in enumerate(terms) if term][::-1] + [0] * _EARLIER
    others = [_summed(terms[:end] or [mpf(0)], growth) for end in places[:_EARLIER]]
    others += [_summed(terms, growth, shape) for shape in (-1, 1)]
    error = hypot(median(abs(other.value - best.value) for other in others), best.error)
    if best.has_pole:  # it may be spurious, and then the plain sum is as good
        error = max(error, float(min(abs(best.value - mpmath.fsum(terms)), abs(terms[places[0]]))))
    return error


def _error_from_terms(
    terms: list[mpf], growth: Fraction, shifts: Sequence[Mapping[Hashable, Fraction]], value: float
) -> float:
    """Padé approximants are far from linear in the terms, so drawn terms are summed again."""
    sizes = [mpmath.norm([to_mpf(shift) for shift in step.values()] or [0]) for step in shifts]
    if all(size <= _NEGLIGIBLE * abs(term) for size, term in zip(sizes, terms)):
        return float(
            max((size / abs(term) for size, term in zip(sizes, terms) if term), default=0)
        ) * abs(value)
    [error] = errors_by_draws(
        [{source: to_mpf(shift) for source, shift in step.items()} for step in shifts],
        lambda moves: [_summed(list(map(add, terms, moves)), growth).value - value],
    )
    return error


def _summed(terms: list[mpf], growth: Fraction, shape: int = 0) -> Resummed:
    """One approximant, whose denominator has `shape` powers more than the usual one's.

    Its error is the imaginary part that a pole on the path gives.
    """
    power = to_mpf(growth)
    borel = [term / mpmath.gamma(1 + power * k) for k, term in enumerate(terms)]
    lead = next((k for k, b in enumerate(borel) if b), 0)
    above, below = _pade(borel[lead:], shape)

    if not growth:  # the series converges near 0, and needs no Borel transform
        at_pole = mpmath.almosteq(mpmath.fsum(below), 0)
        value = mpmath.fsum(borel) if at_pole else mpmath.fsum(above) / mpmath.fsum(below)
        return Resummed(float(value), error=0)
    unit = abs(borel[lead]) or 1  # quad's tolerance is absolute
    with flint.ctx.workprec(mpmath.mp.prec):
        integral, error, has_pole = _laplace([0] * lead + [a / unit for a in above], below, growth)
    return Resummed(
        float(unit * integral.real), float(unit * (abs(integral.imag) + error)), has_pole
    )


def _laplace(above: list[mpf], below: list[mpf], growth: Fraction) -> tuple[complex, float, bool]:
    """∫ds e^{−s} P(x)/Q(x) at x = s^growth, its error, and whether its path had to pass a pole.

    Only P and Q need many digits, since their terms cancel.
    """
    power = float(growth)
    if len(above) + len(below) <= _SHORT and all(abs(c) < 1e100 for c in (*above, *below)):
        return _laplace_in_floats(np.array(above, float)[::-1], np.array(below, float)[::-1], power)
    top, bottom = (flint.acb_poly([flint.arb(c) for c in row]) for row in (above, below))
    has_pole = len({bottom(s**power).real.mid() > 0 for s in _PROBES}) > 1
    turn = cmath.exp(1j * _TILT / max(power, 1)) if has_pole else 1

    def integrand(s: float) -> complex:
        x = flint.acb((turn * s) ** power)
        return turn * cmath.exp(-turn * s) * complex(top(x).mid() / bottom(x).mid())

    integral, error = mpmath.fp.quad(integrand, _MARKS, error=True, maxdegree=6)
    return complex(integral), float(error), has_pole


@np.errstate(all="ignore")
def _laplace_in_floats(above: Reals, below: Reals, power: float) -> tuple[complex, float, bool]:
    """The same for few terms, by the tanh-sinh rule at all its nodes at once."""
    has_pole = len(set(np.polyval(below, np.array(_PROBES) ** power) > 0)) > 1
    turn = cmath.exp(1j * _TILT / max(power, 1)) if has_pole else 1
    places, weights = _nodes()
    x = (turn * places) ** power
    terms = weights * turn * np.exp(-turn * places) * np.polyval(above, x) / np.polyval(below, x)
    fine, coarse = terms.sum(), 2 * terms[:, ::2].sum()
    return complex(fine), float(abs(fine - coarse)), has_pole


@cache
def _nodes() -> tuple[Reals, Reals]:
    """A row for each stretch between two marks, and their weights."""
    steps = np.arange(-100, 101) / 32
    rise, lengths = np.pi / 2 * np.sinh(steps), np.diff(_MARKS)[:, None]
    weights = np.pi / 4 * np.cosh(steps) / np.cosh(rise) ** 2 / 32
    return np.array(_MARKS[:-1])[:, None] + lengths / (1 + np.exp(-2 * rise)), lengths * weights


def _pade(series: list[mpf], shape: int) -> tuple[list[mpf], list[mpf]]:
    """The numerator and the denominator. One that is degenerate gives way to a lower degree."""
    last = max((k for k, b in enumerate(series) if b), default=0)
    unit = abs(series[0] / series[last]) ** (mpf(1) / last) if last else 1
    level = [b * unit**k / (series[0] or 1) for k, b in enumerate(series)]  # all near 1
    for degree in range(min(len(series) // 2 + shape, len(series) - 1), 0, -1):
        try:
            above, below = mpmath.pade(level, len(series) - 1 - degree, degree)
        except (ZeroDivisionError, TypeError):
            continue
        return [series[0] * a / unit**k for k, a in enumerate(above)], [
            b / unit**k for k, b in enumerate(below)
        ]
    return series, [mpf(1)]
