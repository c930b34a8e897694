"""The steps of any equation, at a point or on a lattice, by an exponential rule.

The linear drift is solved exactly, wave by wave, so its stiffness does not limit the step. The rest
is Cox and Matthews' rule of second order. Itô's noise is taken at the start of a step, and
Stratonovich's at both its ends.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from math import prod, tau
from typing import Any

import numpy as np
import sympy
from scipy import fft, linalg
from sympy import Expr

from feyn2stoch.models.equations.linear import NO_RATE, Linear
from feyn2stoch.models.equations.waves import Axis, Waves
from feyn2stoch.models.problem import Couplings
from feyn2stoch.runtime.arrays import Reals, Signed
from feyn2stoch.simulation.fields import Layout
from feyn2stoch.simulation.formulas import compiled
from feyn2stoch.theory import derivatives
from feyn2stoch.theory.actions import Action
from feyn2stoch.theory.equations import Equations
from feyn2stoch.theory.field_theory import FieldTheory

_PROBES = 64  # walkers, that show how stiff the nonlinear terms are
_MARGIN = 2  # by which that may be too little
_FAR = 3  # times the size of the fields, where another well may lie


class Steps:
    """A state has a row for each real field and each site, and a column for each walker."""

    components = 1

    def __init__(
        self, action: FieldTheory, couplings: Couplings, shape: Sequence[int], layout: Layout
    ) -> None:
        self._shape, self._layout, self._axes = (
            tuple(shape),
            layout,
            tuple(range(1, len(shape) + 1)),
        )
        self._fields, self._linear = action.fields[: action.theory.moving], Linear(action)
        self.rows, self.error_order = len(self._fields) * prod(shape), 2
        self._noises, self._is_stratonovich = list[Expr](), False
        if isinstance(action, Equations):
            sides, self._noises = action.system.sides, action.system.noises
            self._is_stratonovich = action.stratonovich and action.is_multiplicative
            self.error_order = 1 if action.is_multiplicative else 2
        else:
            assert isinstance(action, Action)
            partners = (self._fields[action.theory.partner(a)] for a in range(len(self._fields)))
            sides = [-derivatives.variation(action.density, field) for field in partners]
        values = {symbol: sympy.Rational(couplings[symbol.name]) for symbol in action.couplings}
        sides = [self._tidy(side.xreplace(values)) for side in sides]
        drift = [
            self._tidy(side.xreplace(dict.fromkeys(self._noises, sympy.S.Zero))) for side in sides
        ]
        self._drift = [compiled(force, len(shape)) for force in drift]
        self._noise = [compiled(self._noisy_part(side), len(shape), self._noises) for side in sides]
        links = sympy.Tuple(*sides).atoms(derivatives.DIV)
        self._widths = [
            len(shape) if sympy.Tuple(*links).has(noise) else 0 for noise in self._noises
        ]
        self._is_an_action = not isinstance(action, Equations)
        self._filters: dict[float, list[Signed]] = {}

    def _tidy(self, formula: Expr) -> Expr:
        found = derivatives.without_constants(formula, [*self._fields, *self._noises])
        return found if self._shape else derivatives.without_derivatives(found)

    def _noisy_part(self, side: Expr) -> Expr:
        noisy = sympy.Add(*(term for term in sympy.Add.make_args(side) if term.has(*self._noises)))
        return noisy - self._tidy(noisy.xreplace(dict.fromkeys(self._noises, sympy.S.Zero)))

    @cached_property
    def _matrices(self) -> Signed:
        """M between the real fields, for each wave of a real Fourier transform."""
        counts = [*self._shape[:-1], *(n // 2 + 1 for n in self._shape[-1:])]
        steps = np.indices(counts).reshape(len(counts), prod(counts))
        axes = [Axis(tau * row[None] / n) for row, n in zip(steps, self._shape)]
        drift = self._linear.matrix(self._linear.drift, Waves(axes, np.ones(1)), (1,))
        mixing = self._layout.mixing
        found = np.real_if_close(np.linalg.inv(mixing) @ drift @ mixing)
        return np.broadcast_to(found, (prod(counts), *mixing.shape))

    @cached_property
    def _rates(self) -> Signed:
        return np.linalg.eigvals(self._matrices).ravel()

    @cached_property
    def rate(self) -> float:
        """The slowest, of those that are not 0. An unstable mode counts as if it were stable."""
        sizes = np.abs(self._rates.real)
        return float(
            min(sizes[sizes > NO_RATE * sizes.max()], default=np.abs(self._rates).max() or 1)
        )

    @property
    def frequency(self) -> float:
        """The fastest change that a spectrum has to follow."""
        return float(
            max(np.abs(self._rates.imag).max(), min(np.abs(self._rates).max(), 10 * self.rate))
        )

    @cached_property
    def _typical(self) -> Reals:
        """Some fields of about the size that the noise gives them."""
        start = np.repeat(self._layout.start, prod(self._shape))[:, None] + np.zeros(
            max(2, _PROBES // prod(self._shape))
        )
        step = 1 / max(self.rate, np.abs(self._rates.imag).max())
        push = self._pushed(start, self.noise(np.random.default_rng(0), step, start.shape[1]))
        return np.asarray(
            start + self._back(_times(self._filters_for(step)[2], self._to_waves(push)))
        )

    @property
    def size(self) -> float:
        return float(np.abs(self._typical).max()) or 1.0

    @cached_property
    @np.errstate(all="ignore")
    def stiffness(self) -> float:
        """That of the nonlinear terms, as a small move shows it, or the fastest oscillation."""
        move = 1e-6 * self.size * np.random.default_rng(1).standard_normal(self._typical.shape)
        change = self._value(self._drift, self._typical + move) - self._value(
            self._drift, self._typical
        )
        change += self._back(_times(self._matrices, self._to_waves(move)))
        ratio = np.nan_to_num(np.linalg.norm(change) / np.linalg.norm(move), posinf=0)
        return float(max(self.rate, _MARGIN * ratio, np.abs(self._rates.imag).max() * 3))

    def other_well(self) -> Reals | None:
        """Where the free part is unstable, there may be several."""
        if self._rates.real.min() >= -NO_RATE * np.abs(self._rates).max():
            return None
        return np.full(self.rows, _FAR * self.size)

    def noise(self, random: np.random.Generator, step: float, walkers: int) -> Reals:
        count = len(self._fields) if self._is_an_action else sum(max(w, 1) for w in self._widths)
        return np.asarray(random.standard_normal((count, *self._shape, walkers)) * step**0.5)

    def advanced(self, state: Reals, step: float, noise: Reals) -> Reals:
        first, second, for_noise = self._filters_for(step)
        force, push = self._value(self._drift, state), self._pushed(state, noise)
        move = _times(first, self._to_waves(force)) + _times(for_noise, self._to_waves(push))
        guess = state + self._back(move)
        change = self._to_waves(self._value(self._drift, guess) - force) + _times(
            self._matrices, move
        )
        further: Signed = _times(second, change)
        if self._is_stratonovich:
            later = self._to_waves(self._pushed(guess, noise) - push)
            further = np.asarray(further + _times(for_noise, later) / 2)
        return guess + self._back(further)

    def _pushed(self, state: Reals, noise: Reals) -> Reals:
        """What the noise adds in one step, before the linear drift acts on it."""
        if self._is_an_action:
            return np.asarray(2**0.5 * noise.reshape(state.shape))
        ends = np.cumsum([max(width, 1) for width in self._widths], dtype=int)
        rows = (noise[end - w : end] if w else noise[end - 1] for end, w in zip(ends, self._widths))
        return self._value(self._noise, state, dict(zip(self._noises, rows)))

    def _value(
        self, sides: Sequence[Any], state: Reals, noises: dict[Expr, Reals] | None = None
    ) -> Reals:
        fields, mixing = state.reshape(len(sides), *self._shape, -1), self._layout.mixing
        is_complex = np.iscomplexobj(mixing)
        values = dict(zip(self._fields, np.tensordot(mixing, fields, 1) if is_complex else fields))
        found = np.empty(fields.shape, mixing.dtype)
        for a, side in enumerate(sides):
            found[a] = side(values | (noises or {}))
        real = np.tensordot(np.linalg.inv(mixing), found, 1).real if is_complex else found
        return np.asarray(real.reshape(state.shape), dtype=float)

    def _to_waves(self, state: Reals) -> Signed:
        fields = state.reshape(len(self._fields), *self._shape, -1)
        waves = fft.rfftn(fields, axes=self._axes) if self._axes else fields
        return np.asarray(waves.reshape(len(fields), -1, state.shape[1]))

    def _back(self, waves: Signed) -> Reals:
        if self._axes:
            waves = waves.reshape(len(waves), *self._shape[:-1], -1, waves.shape[-1])
            waves = fft.irfftn(waves, self._shape, axes=self._axes)
        return np.asarray(waves.reshape(self.rows, -1), dtype=float)

    def _filters_for(self, step: float) -> list[Signed]:
        """With z = −M × step, they are step × φ₁(z), step × φ₂(z) and √φ₁(2z).

        Here φ₁ = (e^z − 1)/z and φ₂ = (φ₁ − 1)/z. The last gives a free mode its true variance.
        """
        if step not in self._filters:
            unique, back = np.unique(self._matrices.round(13), axis=0, return_inverse=True)
            found = np.array([_filters(-step * matrix) for matrix in unique])[back.ravel()]
            self._filters[step] = [step * found[:, 0], step * found[:, 1], found[:, 2]]
        return self._filters[step]


def _filters(z: Signed) -> list[Signed]:
    """The φ's are blocks of the exponential of a larger matrix."""
    n = len(z)
    larger = np.eye(3 * n, k=n, dtype=z.dtype)
    larger[:n, :n] = z
    whole, first, second = np.split(linalg.expm(larger)[:n], 3, axis=1)
    root = linalg.sqrtm(first @ (whole + np.eye(n)) / 2)
    return [first, second, root.real if np.isrealobj(z) else root]


def _times(matrices: Signed, waves: Signed) -> Signed:
    if len(waves) == 1:
        return np.asarray(matrices[:, 0] * waves)
    return np.asarray((matrices @ waves.swapaxes(0, 1)).swapaxes(0, 1))
