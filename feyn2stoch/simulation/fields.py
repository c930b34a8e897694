"""An action of several fields, as one real field on more sites.

A complex field is (u + iv)/√2. Its Langevin equation, with ⟨ξ ξ̄⟩ = 2, is then the usual one for u
and for v. The real field j has the rows from j × sites on.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple, SupportsFloat

import numpy as np

from feyn2stoch.diagrams.graphs.theory import Theory
from feyn2stoch.models.finite.sites import Kernel, Sites
from feyn2stoch.models.free import as_fraction
from feyn2stoch.models.problem import Couplings, Problem
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.arrays import Reals, Signed
from feyn2stoch.runtime.errors import InputError


class Layout(NamedTuple):
    """`mixing[a, j]` is what the real field j gives to the field a. `at` has each leg's site.

    The real fields `start` from these values, and the series measures them from `centre`.
    """

    sites: int
    at: list[int]
    mixing: Signed
    start: Reals
    centre: Reals

    def rows(self, site: int) -> list[int]:
        return [j * self.sites + site for j in range(len(self.mixing))]


def layout_of(problem: Problem, sites: int, at: list[int]) -> Layout:
    action, mixing = problem.selection.rules.action, _mixing(problem.selection.theory)
    start: Reals = np.zeros(len(mixing))
    centre = start
    if action is not None and action.about is not None:
        start = centre = _real_fields(mixing, action.about.values())
    elif action is not None and action.theory.initial:
        kinds = [(len(mixing) + a,) for a in action.theory.conjugates[: len(mixing)]]
        start = -_real_fields(mixing, (action.vertices.get(kind, 0) for kind in kinds))
    return Layout(sites, at, mixing, start, centre)


def _real_fields(mixing: Signed, values: Iterable[SupportsFloat]) -> Reals:
    return np.asarray(np.linalg.solve(mixing, list(map(float, values))).real, dtype=float)


def _mixing(theory: Theory) -> Signed:
    count = len(theory.conjugates) - len(theory.initial)
    pairs = [(a, b) for a, b in enumerate(theory.conjugates[:count]) if a < b]
    mixing = np.eye(count, dtype=complex if pairs else float)
    for pair in pairs:
        mixing[np.ix_(pair, pair)] = np.array([[1, 1j], [1, -1j]]) / 2**0.5
    return mixing


def as_one_field(problem: Problem, couplings: Couplings, laplacian: Reals) -> Sites:
    """The stiffness multiplies the matrix `laplacian`. Each kernel goes with the coupling 1."""
    import sympy

    from feyn2stoch.notation.actions.density import by_kind

    action, sites = problem.selection.rules.action, len(laplacian)
    assert action is not None
    mixing = _mixing(action.theory)
    limits.check_limit(
        "the number of sites times that of fields", sites * len(mixing), limits.SITES
    )
    real = sympy.symbols(f":{len(mixing)}", cls=sympy.Dummy)
    exact = sympy.Matrix(mixing).applyfunc(sympy.nsimplify) * sympy.Matrix(real)
    values = {symbol: sympy.Rational(couplings[symbol.name]) for symbol in action.couplings}
    potential = action.potential.xreplace(dict(zip(action.fields, exact)) | values)
    if not potential.is_polynomial(*real):
        raise InputError("simulate needs an action that is a polynomial in the fields.")
    terms = by_kind(potential, real, "the action")
    if not all(c.is_real for c in terms.values()):
        raise InputError("simulate needs a real action. Add the conjugate of each term.")
    mass, stiffness = np.zeros((2, len(mixing), len(mixing)))
    for line, z in action.stiffness.items():
        stiffness[line] = z
    entries: dict[int, dict[tuple[int, ...], Fraction]] = defaultdict(lambda: defaultdict(Fraction))
    for kind, c in terms.items():
        for turn in range(len(kind)):  # a kernel is cyclic
            entries[len(kind)][kind[turn:] + kind[:turn]] += as_fraction(c)
    for pair, entry in entries.pop(2, {}).items():
        mass[pair] = entry
    matrix = np.kron(mass, np.eye(sites)) + np.kron((mixing.T @ stiffness @ mixing).real, laplacian)
    kernels = {
        d: Kernel(
            np.array([[j * sites + site for j in kind] for kind in found for site in range(sites)]),
            tuple(weight for weight in found.values() for _ in range(sites)),
        )
        for d, found in entries.items()
    }
    return Sites("fields", len(matrix), None, kernels, matrix)
