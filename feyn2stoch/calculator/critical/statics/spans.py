"""The invariants that are linear combinations of some given ones."""

from __future__ import annotations

from collections.abc import Iterable

from flint import fmpq

from feyn2stoch.diagrams.indices.terms import FieldProduct, Invariant, Scalar, add_to


def exact(invariant: Invariant) -> Invariant:
    """With FLINT's fractions, which its polynomials can be multiplied by."""
    return {monomial: fmpq(c.numerator, c.denominator) for monomial, c in invariant.items()}


def to_float(number: fmpq | int) -> float:
    """An older FLINT cannot do it itself."""
    fraction = fmpq(0) + number
    return int(fraction.p) / int(fraction.q)


class Span:
    """By Gauss's elimination. `basis` has those of the invariants that are independent."""

    def __init__(self, invariants: Iterable[Invariant]) -> None:
        self.basis: list[Invariant] = []
        self._rows: list[tuple[FieldProduct, Invariant, list[fmpq]]] = []
        for invariant in invariants:
            self.take_in(exact(invariant))

    def split(self, invariant: Invariant) -> tuple[list[Scalar], Invariant]:
        """Its coordinates, and the rest that lies outside. Its coefficients may be polynomials."""
        coordinates: list[Scalar] = [fmpq(0)] * len(self.basis)
        rest = dict(invariant)
        for pivot, row, in_the_basis in self._rows:
            amount = rest.get(pivot, fmpq(0))
            add_to(rest, row, -amount)
            for i, share in enumerate(in_the_basis):
                coordinates[i] = coordinates[i] + amount * share
        return coordinates, {monomial: c for monomial, c in rest.items() if c != 0}

    def take_in(self, invariant: Invariant) -> bool:
        """Say whether it was new."""
        coordinates, rest = self.split(invariant)
        if rest:
            pivot, scale = next(iter(rest.items()))
            row = {monomial: c / scale for monomial, c in rest.items()}
            self._rows.append((pivot, row, [-c / scale for c in (*coordinates, -1)]))
            self.basis.append(invariant)
        return bool(rest)

    @property
    def pivots(self) -> list[FieldProduct]:
        """Their coefficients fix an invariant of the span."""
        return [pivot for pivot, *_ in self._rows]
