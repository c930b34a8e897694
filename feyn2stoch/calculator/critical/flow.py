"""From the vertex functions to the renormalization-group functions, as series in the coupling u.

With A = Γ₂, B = ∂Γ₂/∂p², T = ∂Γ₂/∂(−iW) and V = Γ₄/6, the mass is M² = A/B. The bare coupling is
g₀ = λ/M^ε, and u = (N + 8) × bubble × V / (B² M^ε). With ′ for d/d ln g₀,

    beta = −u′      η = ε (ln B)′      z = 2 − η + ε (ln T)′
    1/ν = 2 − η + ε (ln [(dA/dm²) / (dm₀²/dm²)])′

where m₀² is the bare mass, with its counterterms. A series is the array of its coefficients.
"""

from __future__ import annotations

import numpy as np

from feyn2stoch.calculator.critical.vertex_functions import VertexFunctions
from feyn2stoch.integration.estimates import Sampled
from feyn2stoch.runtime.arrays import Signed

_STEP = 1e-20  # imaginary, so that it gives a derivative with no subtraction


def flow_series(
    functions: VertexFunctions[Sampled], dimension: float, components: int
) -> dict[str, list[Sampled]]:
    """Each coefficient, with the errors of the integrals carried to it."""

    def flow(moved: Sampled | None) -> dict[str, Signed]:
        def number(term: Sampled) -> complex:
            return term.mean + 1j * _STEP if term is moved else complex(term.mean)

        numbers = VertexFunctions(*([number(term) for term in terms] for terms in functions))
        return _flow(numbers, 4 - dimension, components)

    found = {name: [Sampled(float(c.real), {}) for c in row] for name, row in flow(None).items()}
    for term in (term for terms in functions for term in terms if term.shifts):
        for name, row in flow(term).items():
            for k, moved in enumerate(row):
                found[name][k] += Sampled(0.0, term.shifts) * float(moved.imag / _STEP)
    return found


def _flow(functions: VertexFunctions[complex], epsilon: float, count: int) -> dict[str, Signed]:
    bubble, dotted_sunset = functions.plain
    orders = np.arange(len(functions.self_energy))
    one = np.eye(len(orders))[0]
    a, b, t = one - functions.self_energy, one - functions.in_space, one + functions.in_time
    v = -np.array(functions.four_legs[1:]) / 6  # over λ
    log_mass = (_log(a) - _log(b)) * epsilon / 2
    u = (count + 8) * bubble * _exp(_log(v) - 2 * _log(b) - log_mass)  # over λ
    pace = _exp(-_log(one - orders * log_mass))  # d ln λ / d ln g₀
    bare_mass = np.pad(
        [1, (count + 2) * bubble, -6 * (count + 2) * dotted_sunset], (0, len(orders))
    )
    log_insertion = _log(a * (1 - orders * epsilon / 2)) - _log(bare_mass[: len(orders)])

    def prime(series: Signed) -> Signed:
        return _in_terms_of(u, _times(pace, orders * series))

    eta = epsilon * prime(_log(b))
    return {
        "beta": np.append(0, -_in_terms_of(u, pace) - prime(_log(u / u[0]))),
        "eta": eta,
        "inverse_nu": 2 * one - eta + epsilon * prime(log_insertion),
        "z": 2 * one - eta + epsilon * prime(_log(t)),
    }


def _times(first: Signed, second: Signed) -> Signed:
    return np.convolve(first, second)[: len(first)]


def _log(series: Signed) -> Signed:
    """Of a series that starts with 1."""
    found = np.zeros(len(series), dtype=complex)
    for n in range(1, len(series)):
        found[n] = series[n] - sum(k * found[k] * series[n - k] for k in range(1, n)) / n
    return found


def _exp(series: Signed) -> Signed:
    """Of a series that starts with 0."""
    found = np.ones(len(series), dtype=complex)
    for n in range(1, len(series)):
        found[n] = sum(k * series[k] * found[n - k] for k in range(1, n + 1)) / n
    return found


def _in_terms_of(ratio: Signed, series: Signed) -> Signed:
    """Rewrite a series in λ as one in u = λ × ratio, by taking off one power of u after another."""
    found, power = np.zeros(len(series), dtype=complex), np.eye(len(series), dtype=complex)[0]
    for k in range(len(series)):
        found[k] = series[k] / power[k]
        series = series - found[k] * power
        power = np.append(0, _times(power, ratio)[:-1])
    return found
