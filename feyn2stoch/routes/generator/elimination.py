"""Sparse vectors and Gauss's elimination, for any exact numbers."""

from collections.abc import Hashable, Mapping
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

from feyn2stoch.models.exact import ExactNumber

Key = TypeVar("Key", bound=Hashable)


class Vector(dict[Key, ExactNumber]):
    """It holds no zeros. A polynomial is one too, with a coefficient for each product.

    >>> total = Vector({"x": 1, "y": 2})
    >>> total.add({"y": 1}, times=-2)
    >>> total
    {'x': 1}
    """

    def add(self, other: Mapping[Key, ExactNumber], times: ExactNumber = 1) -> None:
        for key, entry in other.items():
            if total := self.pop(key, 0) + times * entry:
                self[key] = total


def without_zeros(entries: Mapping[Key, ExactNumber]) -> Vector[Key]:
    return Vector((key, entry) for key, entry in entries.items() if entry)


def inverse_of(number: ExactNumber) -> ExactNumber:
    return Fraction(1, number) if isinstance(number, int) else 1 / number


class _Pivot(NamedTuple, Generic[Key]):
    """One step. The row `number` gives the unknown `column`, and is taken from other rows."""

    column: Key
    number: Key
    scale: ExactNumber
    row: Vector[Key]
    taken_from: dict[Key, ExactNumber]


class Elimination(Generic[Key]):
    """It eliminates once, and then solves Σ rows[i][j] x[j] = side[i] for any side.

    >>> Elimination({0: {0: 2, 1: 1}, 1: {0: 1, 1: 1}}).solve({0: 3, 1: 1})
    {1: Fraction(-1, 1), 0: Fraction(2, 1)}
    """

    def __init__(self, rows: Mapping[Key, Mapping[Key, ExactNumber]]) -> None:
        left = {i: without_zeros(row) for i, row in rows.items()}
        self._pivots: list[_Pivot[Key]] = []
        for column in rows:
            holding = [i for i, row in left.items() if column in row]
            if not holding:
                raise ZeroDivisionError
            shortest = min(holding, key=lambda i: len(left[i]))
            row = left.pop(shortest)
            scale = inverse_of(row.pop(column))
            factors = {i: left[i].pop(column) * scale for i in holding if i != shortest}
            for i, factor in factors.items():
                left[i].add(row, times=-factor)
            self._pivots.append(_Pivot(column, shortest, scale, row, factors))

    def solve(self, side: Mapping[Key, ExactNumber]) -> Vector[Key]:
        rest, solution = without_zeros(side), Vector[Key]()
        for pivot in self._pivots:
            if pivot.number in rest:
                rest.add(pivot.taken_from, times=-rest[pivot.number])
        for pivot in reversed(self._pivots):
            known = sum(entry * solution[j] for j, entry in pivot.row.items() if j in solution)
            if value := rest.get(pivot.number, 0) - known:
                solution[pivot.column] = value * pivot.scale
        return solution
