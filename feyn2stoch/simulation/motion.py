"""A Langevin equation in floats: the force and the noise, from their formulas."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from fractions import Fraction
from math import prod

import numpy as np
import sympy
from scipy import sparse
from sympy import Expr

from feyn2stoch.models.equations.linear import FreePart
from feyn2stoch.models.finite.sites import Kernel, Sites
from feyn2stoch.models.formulas import FILE_MATRIX, Evaluator, FieldValues, compiled
from feyn2stoch.runtime.arrays import Reals
from feyn2stoch.simulation.fields import RealFields
from feyn2stoch.simulation.linear_part import LinearPart, LinearPartOnSites
from feyn2stoch.theory import derivatives
from feyn2stoch.theory.equations import Equations, without_a_series
from feyn2stoch.theory.field_theory import FieldTheory
from feyn2stoch.theory.systems import TIME, System

_SQUARE = sympy.Symbol("phi·phi")
_SPARSE = 1 / 8  # with fewer of its entries filled, a sparse matrix multiplies faster
_FEW_ROWS = 128


class Motion:
    """A state has a row for each real field and each site, and a column for each walker.

    Each of several `components` has its own block of columns.
    """

    def __init__(
        self,
        theory: FieldTheory,
        system: System,
        layout: RealFields,
        *,
        components: int = 1,
        file: Sites | None = None,
        nonlocal_couplings: Mapping[int, Fraction] = {},
    ) -> None:
        """`system` is the theory's equation, in numbers. A file's kernels add to it, by valence."""
        self.layout, self.components, self.file = layout, components, file
        self._shape = layout.shape if file is None else (file.count,)
        self._fields, self._noises = system.fields, system.noises
        is_multiplicative = self.is_stratonovich = False
        if isinstance(theory, Equations):
            is_multiplicative = theory.is_multiplicative
            self.is_stratonovich = theory.stratonovich and is_multiplicative
            if theory.path is not None:
                theory = without_a_series(theory.system, theory.couplings, "", stratonovich=False)
        self.error_order = 1 if is_multiplicative else 2
        self.linear = LinearPart(FreePart(theory), layout.mixing, layout.shape, file)
        self.solved_part: LinearPart | LinearPartOnSites | None = None
        """The linear part, as a step solves it. On a large file that costs more than it gains."""
        if self.rows <= _FEW_ROWS:
            self.solved_part = LinearPartOnSites(self.linear, self.rows)
        elif file is None:
            self.solved_part = self.linear

        sides = list(map(self._tidy, system.sides))
        drift = [self._without_noise(side) for side in sides]
        is_polynomial = all(derivatives.bare(f).is_polynomial(*self._fields) for f in drift)
        self.may_have_heavy_tails = is_multiplicative or not is_polynomial
        self.has_time = system.has_time
        if components > 1:
            drift = list(map(self._for_a_vector, drift))
        axes = len(self._shape)
        self._drift = [compiled(force, axes) for force in drift]
        self._noise = [compiled(self._noisy_part(side), axes, self._noises) for side in sides]
        on_links = sympy.Tuple(*sympy.Tuple(*sides).atoms(derivatives.DIV))
        self._widths = [axes if on_links.has(noise) else 0 for noise in self._noises]

        self._of_the_file: FieldValues = {}
        self._kernels: list[_KernelForce] = []
        if file is not None:
            is_sparse = np.count_nonzero(file.matrix) < _SPARSE * file.count**2
            matrix = sparse.csr_array(file.matrix) if is_sparse else file.matrix
            self._of_the_file = {FILE_MATRIX: matrix}
            self._kernels = [
                _KernelForce(file.kernels[valence], float(coupling), file.count)
                for valence, coupling in nonlocal_couplings.items()
            ]

    @property
    def sites(self) -> int:
        return prod(self._shape)

    @property
    def rows(self) -> int:
        return len(self._fields) * self.sites

    def for_uniform_fields(self) -> Motion:
        """On a lattice, one site has the same force as all of them. A file keeps its sites."""
        smaller = copy(self)
        if self.file is None:
            smaller._shape = (1,) * len(self._shape)  # noqa: SLF001
        return smaller

    def _for_a_vector(self, force: Expr) -> Expr:
        """It is odd in the field, and φ² stands for φ·φ."""
        [field] = self._fields
        local = derivatives.without_derivatives(force)
        factor = sympy.expand(local / field).xreplace({field: sympy.sqrt(_SQUARE)})
        return force - local + field * factor

    def _tidy(self, formula: Expr) -> Expr:
        result = derivatives.without_constants(formula, [*self._fields, *self._noises])
        return result if self._shape else derivatives.without_derivatives(result)

    def _without_noise(self, side: Expr) -> Expr:
        return self._tidy(side.xreplace(dict.fromkeys(self._noises, sympy.S.Zero)))

    def _noisy_part(self, side: Expr) -> Expr:
        noisy = sympy.Add(*(term for term in sympy.Add.make_args(side) if term.has(*self._noises)))
        return noisy - self._without_noise(noisy)

    def noise(self, random: np.random.Generator, step: float, walkers: int) -> Reals:
        """A conserved noise has a row for each axis, and any other has one."""
        count = sum(max(width, 1) for width in self._widths)
        shape = count, *self._shape, self.components * walkers
        return np.asarray(random.standard_normal(shape) * step**0.5)

    def force(self, state: Reals, time: float) -> Reals:
        force = self._value(self._drift, state, {TIME: np.float64(time), **self._of_the_file})
        for kernel in self._kernels:
            force += kernel.force(state)
        return force

    def push(self, state: Reals, noise: Reals, time: float) -> Reals:
        """What the noise adds in one step, before the linear drift acts on it."""
        values: dict[sympy.Symbol, Reals | np.float64] = {TIME: np.float64(time)}
        first = 0
        for symbol, width in zip(self._noises, self._widths):
            values[symbol] = noise[first : first + width] if width else noise[first]
            first += max(width, 1)
        return self._value(self._noise, state, values)

    def _value(self, sides: Sequence[Evaluator], state: Reals, others: FieldValues) -> Reals:
        fields, mixing = state.reshape(len(sides), *self._shape, -1), self.layout.mixing
        is_complex = np.iscomplexobj(mixing)
        values = dict(zip(self._fields, np.tensordot(mixing, fields, 1) if is_complex else fields))
        if self.components > 1:
            squares = np.square(fields[0]).reshape(*self._shape, self.components, -1).sum(axis=-2)
            values[_SQUARE] = np.tile(squares, self.components)
        result = np.empty(fields.shape, mixing.dtype)
        for a, side in enumerate(sides):
            result[a] = side({**values, **others})
        real = np.tensordot(np.linalg.inv(mixing), result, 1).real if is_complex else result
        return np.asarray(real.reshape(state.shape), dtype=float)


class _KernelForce:
    """−g Σ V(x, x², …, x^d) φ(x²) … φ(x^d), on each site x."""

    def __init__(self, kernel: Kernel, coupling: float, sites: int) -> None:
        self._other_sites = kernel.places.T[1:]
        weights, entries = np.array(kernel.weights, dtype=float), np.arange(len(kernel.weights))
        self._onto_sites = sparse.csr_array(
            (-coupling * weights, (kernel.places[:, 0], entries)), shape=(sites, len(entries))
        )

    def force(self, field: Reals) -> Reals:
        return np.asarray(self._onto_sites @ field[self._other_sites].prod(axis=0))
