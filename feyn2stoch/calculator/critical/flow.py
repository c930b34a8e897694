"""From the functions f_X = −m² ∂X/∂m² to the series of the exponents.

    η = 2 f_B/(1 + f_B)      z = 2 (1 + f_T)/(1 + f_B)      1/ν = 2 (1 + f_Q)/(1 + f_B)
    β/g = −ε + k (n f_B − 2 f_V)/(1 + f_B)

Here n is the valence, and each loop brings k vertices. In a fixed dimension the variable is u,
which is g in the unit that makes β = ε (−u + u² + …). Otherwise it is ε, and g is the zero of β.

A series is the array of its coefficients. `f` has an axis for each of FUNCTIONS, for the loops, and
for the powers of ε.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from feyn2stoch.calculator.critical.theories import CriticalTheory
from feyn2stoch.runtime.arrays import Signed

FUNCTIONS = "BTVQ"


def flow_series(f: Signed, theory: CriticalTheory, epsilon: Fraction) -> dict[str, Signed]:
    """With `epsilon` = 0, the series in ε."""
    b, t, v, q = f
    running = theory.vertices_per_loop * (theory.valence * b - 2 * v)
    one, x = np.eye(len(b), dtype=f.dtype)[:2]
    coupling = x * (float(epsilon) / running[1, 0] if epsilon else 0)
    for _ in range(0 if epsilon else len(b) - 1):  # each step gains one order
        residue = _at(running, coupling) - _times(x, one + _at(b, coupling))
        coupling = coupling - residue / running[1, 0]
    over_field = _inverse(one + _at(b, coupling))
    found = {
        "eta": 2 * _times(_at(b, coupling), over_field),
        "inverse_nu": 2 * _times(one + _at(q, coupling), over_field),
        "z": 2 * _times(one + _at(t, coupling), over_field),
    }
    if epsilon:
        found["beta"] = np.append(
            0, _times(_at(running, coupling), over_field) / float(epsilon) - one
        )
    else:  # ω = g ∂(β/g)/∂g
        loops = np.arange(len(b))[:, None]
        slope = _at(loops * running, coupling) - _times(x, _at(loops * b, coupling))
        found["omega"] = _times(slope, over_field)
    return found


def _at(function: Signed, coupling: Signed) -> Signed:
    """Σ g^loops × function[loops], by Horner's rule."""
    total = np.zeros_like(coupling)
    for term in function[::-1]:
        total = _times(total, coupling) + term
    return total


def _times(first: Signed, second: Signed) -> Signed:
    return np.convolve(first, second)[: len(first)]


def _inverse(series: Signed) -> Signed:
    """Of a series that starts with 1."""
    found = np.ones_like(series)
    for n in range(1, len(series)):
        found[n] = -(series[1 : n + 1] @ found[n - 1 :: -1])
    return found
