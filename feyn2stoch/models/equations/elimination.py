"""Gauss's elimination on sparse rows, for any exact numbers."""

from collections.abc import Hashable, Mapping
from fractions import Fraction
from typing import Generic, TypeVar

from feyn2stoch.models.exact import Number

Key = TypeVar("Key", bound=Hashable)
Vector = dict[Key, Number]
"""It holds no zeros."""


def subtract(vector: Vector[Key], factor: Number, other: Mapping[Key, Number]) -> None:
    for key, entry in other.items():
        if difference := vector.pop(key, 0) - factor * entry:
            vector[key] = difference


def inverse_of(number: Number) -> Number:
    return Fraction(1, number) if isinstance(number, int) else 1 / number


class Elimination(Generic[Key]):
    """It eliminates once, and then solves Σ rows[i][j] x[j] = side[i] for any side.

    >>> Elimination({0: {0: 2, 1: 1}, 1: {0: 1, 1: 1}}).solve({0: 3, 1: 1})
    {1: Fraction(-1, 1), 0: Fraction(2, 1)}
    """

    def __init__(self, rows: Mapping[Key, Mapping[Key, Number]]) -> None:
        left = {i: {j: entry for j, entry in row.items() if entry} for i, row in rows.items()}
        self._steps: list[tuple[Key, Key, Number, Vector[Key], Vector[Key]]] = []
        for column in rows:
            holding = [i for i, row in left.items() if column in row]
            if not holding:
                raise ZeroDivisionError
            pivot = min(holding, key=lambda i: len(left[i]))
            row = left.pop(pivot)
            scale = inverse_of(row.pop(column))
            factors = {i: left[i].pop(column) * scale for i in holding if i != pivot}
            for i, factor in factors.items():
                subtract(left[i], factor, row)
            self._steps.append((column, pivot, scale, row, factors))

    def solve(self, side: Mapping[Key, Number]) -> Vector[Key]:
        rest, found = {i: entry for i, entry in side.items() if entry}, dict[Key, Number]()
        for _, pivot, _, _, factors in self._steps:
            if pivot in rest:
                subtract(rest, rest[pivot], factors)
        for column, pivot, scale, row, _ in reversed(self._steps):
            known = sum(entry * found[j] for j, entry in row.items() if j in found)
            if value := rest.get(pivot, 0) - known:
                found[column] = value * scale
        return found
