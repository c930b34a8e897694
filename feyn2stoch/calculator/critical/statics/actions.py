"""An action at its critical point: its fields, and the vertex that each coupling multiplies."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from feyn2stoch.calculator.critical.results import LargeOrders
from feyn2stoch.diagrams.indices.terms import FieldProduct, Invariant, Species, canonical
from feyn2stoch.diagrams.indices.vectors import VECTOR, power_of_a_vector


class Valence(int):
    """3 or 4. Each loop brings one power of a quartic coupling, and two of a cubic one."""

    @property
    def dimension(self) -> int:
        """The critical one."""
        return 2 * self // (self - 2)

    @property
    def vertices_per_loop(self) -> int:
        return 2 // (self - 2)

    @property
    def first_loop_of_eta(self) -> int:
        return self - 2


class CriticalAction(NamedTuple):
    """Σ ½ K (∇φ)² + Σ g × its vertex. All coefficients are fractions.

    `stiffness` has the K of each species, and `sizes` the value of each range of an index.
    """

    species: tuple[Species, ...]
    sizes: Mapping[str, Fraction]
    stiffness: tuple[Fraction, ...]
    vertices: Mapping[str, Invariant]

    @property
    def valence(self) -> Valence:
        return Valence(len(next(monomial for each in self.vertices.values() for monomial in each)))

    @property
    def gradient_term(self) -> Invariant:
        """Without its derivatives."""
        term: Invariant = {}
        for a, stiffness in enumerate(self.stiffness):
            square = square_of(self.species, a)
            term[square] = term.get(square, 0) + stiffness / 2
        return term

    @property
    def large_orders(self) -> LargeOrders:
        critical, first = Fraction(self.valence.dimension), self.valence.first_loop_of_eta
        return LargeOrders(critical, first, self.growth_rate, self.components)

    @property
    def growth_rate(self) -> float | None:
        """If its instanton is known, the term in ε^k grows as k! (−rate)^k.

        See Brézin, Le Guillou and Zinn-Justin (1977) for O(N), and Kirkham and Wallace (1979) for
        φ³.
        """
        monomials = {monomial for each in self.vertices.values() for monomial in each}
        size = self.components
        if size is None or monomials != {_power_of_a_vector(self.species[0], self.valence)}:
            return None
        return float(3 / (size + 8)) if self.valence == 4 else 5 / 18

    @property
    def components(self) -> Fraction | None:
        """N, if there is one real field with at most one index."""
        if len(self.species) > 1 or len(ranges := self.species[0].ranges) > 1:
            return None
        return self.sizes[ranges[0]] if ranges else Fraction(1)


def square_of(species: tuple[Species, ...], a: int) -> FieldProduct:
    """Σ φ̄ φ."""
    labels = tuple(range(len(species[a].ranges)))
    return canonical(((a, labels), (species[a].conjugate, labels)))


def _power_of_a_vector(field: Species, valence: int) -> FieldProduct:
    return power_of_a_vector(valence) if field.ranges else ((0, ()),) * valence


def vector_model(valence: int, components: Fraction) -> CriticalAction:
    """g φⁿ/n, which for N components is g (φ·φ)²/4."""
    field = VECTOR._replace(ranges=()) if components == 1 else VECTOR
    vertex = {_power_of_a_vector(field, valence): Fraction(1, valence)}
    return CriticalAction((field,), {"N": components}, (Fraction(1),), {"g": vertex})
