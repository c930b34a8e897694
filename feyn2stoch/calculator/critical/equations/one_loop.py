"""What one loop adds to the response action, exactly, for any isotropic equation.

In a background of some waves, the fluctuations have the action x̃ (∂/∂t + M) x − ½ x̃Nx̃ + ½ xWx. To
integrate over them adds ½ Tr WC to the action, where their covariance obeys Riccati's equation

    ∂C/∂t = −MC − CMᵀ + N − CWC.

So no integral over time is needed. C is found for each subset of the waves, as a series in their
momenta, at a loop momentum of size 1. Where the rest is ∫dk/k, the term is marginal.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property
from itertools import combinations, product

import sympy
from flint import fmpq_mpoly
from sympy import Expr

from feyn2stoch.calculator.critical.equations.counting import Scaling
from feyn2stoch.calculator.critical.equations.terms import ResponseAction
from feyn2stoch.calculator.critical.equations.waves import (
    MomentumSum,
    VertexParts,
    Wave,
    WaveAlgebra,
    legs_of,
    opposite,
    parts_of,
    total,
)
from feyn2stoch.diagrams.graphs.content import Kind

_FieldPair = tuple[int, int]
_FieldMatrix = dict[_FieldPair, fmpq_mpoly]
"""Those of a matrix on the fields that are not 0."""

_Background = tuple[Wave, ...]


class OneLoop:
    """Its values are the coefficients of ∫dᵈk/(2π)ᵈ k^{−d}.

    A mass is a further field, after the responses. Its waves have no momentum.
    """

    def __init__(self, action: ResponseAction, scaling: Scaling) -> None:
        self._action, self._scaling = action, scaling

    @cached_property
    def _damping(self) -> sympy.Matrix:
        """The map from C to MC + CMᵀ, without a background."""
        count = self._action.size
        linear = parts_of([t for t in self._action.terms if self._action.is_linear(t)])
        rates, unit = sympy.zeros(count), sympy.eye(count)
        for part, value in linear.items():
            field, response = part.kind
            rates[response - count, field] += value
        both = sympy.kronecker_product(rates, unit) + sympy.kronecker_product(unit, rates)
        return sympy.Matrix(both)

    def has_a_stationary_state(self) -> bool:
        return bool(self._damping.to_DM().rank() == self._damping.rows)

    @cached_property
    def _inverse(self) -> dict[tuple[_FieldPair, _FieldPair], Expr]:
        count, entries = self._action.size, self._damping.inv().todok().items()
        return {(divmod(i, count), divmod(j, count)): sympy.factor(x) for (i, j), x in entries}

    def added_to(self, kind: Kind, order: int) -> VertexParts:
        """Up to so many derivatives. The responses are redefined to keep x̃ ∂x/∂t as it is."""
        waves, count = self._waves(kind, order), self._action.size
        legs = self._legs(kind, order)
        found = waves.parts(kind, self._loop(waves, legs, order))
        for place, (response, momentum) in enumerate(legs):
            for (equation, other), factor in self._in_time.items():
                if response == equation + count:
                    moved = [*legs[:place], Wave(other + count, momentum), *legs[place + 1 :]]
                    change = waves.vertex(moved)
                    if kind == (other, response):
                        change += waves.frequency(legs[0].momentum, self._scaling.z)
                    for part, value in waves.parts(kind, change).items():
                        found[part] = found.get(part, 0) - factor * value
        found = {part: sympy.cancel(value) for part, value in found.items()}
        return {part: value for part, value in found.items() if value != 0}

    @cached_property
    def _in_time(self) -> dict[_FieldPair, Expr]:
        """What the loop adds to x̃_a ∂x_b/∂t."""
        found, count, z = {}, self._action.size, self._scaling.z
        for a, b in product(range(count), repeat=2):
            if self._scaling.degree(kind := (b, a + count)) == z:
                waves = self._waves(kind, z)
                loop = waves.parts(kind, self._loop(waves, legs_of(kind), z))
                found[a, b] = sum(value for part, value in loop.items() if any(part.frequencies))
        return found

    def _waves(self, kind: Kind, order: int) -> WaveAlgebra:
        return WaveAlgebra(self._action.terms, len(kind), order, self._inverse.values())

    def _legs(self, kind: Kind, order: int) -> list[Wave]:
        moving = [a for a in kind if a < 2 * self._action.size] if order else []
        legs = [Wave(a, p + (0,) * (len(kind) - len(moving))) for a, p in legs_of(tuple(moving))]
        return legs + [Wave(a, (0,) * len(kind)) for a in kind[len(moving) :]]

    def _loop(self, waves: WaveAlgebra, legs: Sequence[Wave], order: int) -> fmpq_mpoly:
        riccati = _Riccati(waves, self._action.size, self._inverse, self._scaling.z, order)
        weighted = riccati.weighted(tuple(legs), (1,) + (0,) * (len(legs) - 1))
        trace = sum((x for (a, b), x in weighted.items() if a == b), waves.zero)
        return waves.averaged(trace / 2, self._scaling.critical)


class _Riccati:
    """A matrix is the term with each wave of a background once, given its column's momentum."""

    def __init__(
        self,
        waves: WaveAlgebra,
        count: int,
        inverse: dict[tuple[_FieldPair, _FieldPair], Expr],
        z: int,
        order: int,
    ) -> None:
        self._waves, self._count, self._z, self._order = waves, count, z, order
        self._inverse = {places: waves.constant(value) for places, value in inverse.items()}
        self.covariance, self.weighted = cache(self._covariance), cache(self._weighted)

    def _vertices(
        self, background: _Background, column: MomentumSum, responses: tuple[bool, bool]
    ) -> _FieldMatrix:
        """The second derivatives of the action. Each is by a field or by a response."""
        row = opposite(total(column, *(wave.momentum for wave in background)))
        fields, found = [wave.field for wave in background], {}
        for a, b in product(range(self._count), repeat=2):
            first, second = a + self._count * responses[0], b + self._count * responses[1]
            if self._waves.has_a_vertex([first, second, *fields]):
                waves = Wave(first, row), Wave(second, column), *background
                found[a, b] = self._waves.vertex(waves)
        return found

    def _weighted(self, background: _Background, column: MomentumSum) -> _FieldMatrix:
        """WC."""
        products = []
        for near, far in _partings(background):
            if w := self._vertices(near, _row(far, column), (False, False)):
                products.append(self._product(w, self.covariance(far, column)))
        return _sum(products)

    def _covariance(self, background: _Background, column: MomentumSum) -> _FieldMatrix:
        """The momenta of its row and its column add up to that of the background."""
        losses = [self._vertices(background, opposite(column), (True, True))]  # this is −N
        for near, far in _partings(background):
            nearer = total(column, *(opposite(wave.momentum) for wave in near))
            if m := self._vertices(near, _row(far, column), (True, False)):
                losses.append(self._product(m, self.covariance(far, column)))
            if m := self._vertices(near, nearer, (True, False)):
                losses.append(self._product(self.covariance(far, nearer), _transposed(m)))
            if weighted := self.weighted(near, column):
                between = opposite(_row(near, column))
                losses.append(self._product(self.covariance(far, between), weighted))
        return self._solved(_sum(losses), _row(background, column), column)

    def _solved(self, losses: _FieldMatrix, row: MomentumSum, column: MomentumSum) -> _FieldMatrix:
        """The C with ∂C/∂t + MC + CMᵀ + losses = 0. Each step gains one order in the momenta."""
        left = self._vertices((), row, (True, False))
        right = _transposed(self._vertices((), column, (True, False)))
        frequency = self._waves.frequency(total(row, column), self._z)
        left = _sum([left, {(a, a): frequency for a in range(self._count)}])
        found: _FieldMatrix = {}
        for _ in range(self._order + 1 if losses else 0):
            residue = _sum([losses, self._product(left, found), self._product(found, right)])
            steps = (
                {place: -factor * residue[other]}
                for (place, other), factor in self._inverse.items()
                if other in residue
            )
            found = _sum([found, *steps])
        return found

    def _product(self, first: _FieldMatrix, second: _FieldMatrix) -> _FieldMatrix:
        pairs = product(first.items(), second.items())
        return _sum(
            {(a, d): self._waves.cut(x * y)} for ((a, b), x), ((c, d), y) in pairs if b == c
        )


def _partings(background: _Background) -> Iterator[tuple[_Background, _Background]]:
    """Each choice of at least one wave, and the rest."""
    for size in range(1, len(background) + 1):
        for chosen in combinations(range(len(background)), size):
            rest = tuple(wave for i, wave in enumerate(background) if i not in chosen)
            yield tuple(background[i] for i in chosen), rest


def _row(background: _Background, column: MomentumSum) -> MomentumSum:
    return total(opposite(column), *(wave.momentum for wave in background))


def _transposed(matrix: _FieldMatrix) -> _FieldMatrix:
    return {(b, a): x for (a, b), x in matrix.items()}


def _sum(matrices: Iterable[_FieldMatrix]) -> _FieldMatrix:
    found: _FieldMatrix = defaultdict(int)
    for matrix in matrices:
        for place, x in matrix.items():
            found[place] += x
    return {place: x for place, x in found.items() if x != 0}
