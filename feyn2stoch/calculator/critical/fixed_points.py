"""The series of the couplings and of the exponents, at a zero of beta.

A series has an axis for the trials, and one for the powers of ε.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from math import prod

import numpy as np

from feyn2stoch.calculator.critical.eigenvalues import eigenvalue_series
from feyn2stoch.calculator.critical.powers import CouplingFlow, CutPolynomials
from feyn2stoch.runtime.arrays import Signed

COUPLING = "coupling "
"""The name of a coupling's series starts so."""


def series_in_epsilon(
    flow: CouplingFlow,
    first: Signed,
    powers: CutPolynomials,
    names: Iterable[str],
    of_the_fields: Callable[[Signed, Signed], dict[str, Signed]],
) -> dict[str, Signed]:
    """At the point whose couplings start with `first`. A cubic theory's are over √ε.

    The couplings have these `names`. `of_the_fields` names the series of the fields, and of z.
    """
    k, count = powers.per_loop, powers.couplings
    slopes = powers.slopes(flow.beta)
    # These are series in the k-th root of ε. Each further order is a linear equation.
    variables = np.zeros((len(flow.beta), count + 1, powers.top + 1), complex)
    variables[:, :count, 1], variables[:, count, k] = first, 1
    table = powers.along(variables)
    inverse = np.linalg.inv(slopes_at_one_loop(flow, first, powers))
    for order in range(k + 1, powers.top - k + 1, k):
        residue = flow.beta @ table[:, :, order + k, None]
        variables[:, :count, order] -= (inverse @ residue)[..., 0]
        table = powers.along(variables)

    def at_the_point(polynomials: Signed) -> Signed:
        in_epsilon = table[:, :, : powers.top : k]
        return np.asarray(np.einsum("b...t,btn->bn...", polynomials, in_epsilon))

    series = of_the_fields(at_the_point(flow.fields), at_the_point(flow.z))
    series |= falling_eigenvalues("inverse_nu", at_the_point(flow.inverse_nu))
    series |= falling_eigenvalues("omega", at_the_point(slopes))
    couplings = variables[:, :count, k - 1 : powers.top - k + 1 : k].swapaxes(0, 1)
    return series | {COUPLING + name: row for name, row in zip(names, couplings)}


def falling_eigenvalues(name: str, matrix: Signed) -> dict[str, Signed]:
    """They are called name, name_2, …."""

    def rank(series: Signed) -> list[float]:
        first, later = np.round(-series[0, :2], 6), np.round(-series[0, 2:], 6)
        return [*first.real, *first.imag, *later.real, *later.imag]

    ordered = sorted(eigenvalue_series(matrix), key=rank)
    return {f"{name}_{n}" if n > 1 else name: series for n, series in enumerate(ordered, 1)}


def series_in_u(flow: CouplingFlow, powers: CutPolynomials, epsilon: float) -> dict[str, Signed]:
    """For one quartic coupling at a fixed dimension, in the unit that makes β = ε (−u + u² + …)."""
    orders = np.arange(powers.top + 1)
    places = [powers.place[order, 0] for order in orders.tolist()]
    units = (epsilon / flow.beta[0, 0, places[2]]) ** orders
    beta = flow.beta[:, 0, places] * units / (epsilon * units[1]) - (orders == 1)
    others = {"eta": flow.fields[:, 0], "inverse_nu": flow.inverse_nu[:, 0, 0], "z": flow.z[:, 0]}
    return {"beta": beta} | {name: (row[:, places] * units)[:, :-1] for name, row in others.items()}


def is_stable(slopes: Signed) -> bool:
    """Whether every ω is positive at small ε."""
    return bool((np.linalg.eigvals(slopes).real > 0).all())


def slopes_at_one_loop(flow: CouplingFlow, first: Signed, powers: CutPolynomials) -> Signed:
    """∂β/∂g over ε."""
    point = [*first, 1]
    terms = [
        prod(x**n for x, n in zip(point, term)) * (powers.weight(term) == powers.per_loop)
        for term in powers.terms
    ]
    return np.asarray(powers.slopes(flow.beta[0]) @ np.array(terms))
