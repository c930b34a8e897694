"""Moments and responses at several times, in the stationary state or after a finite start."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby, pairwise, product
from math import prod
from typing import NamedTuple

from feyn2stoch.diagrams.graphs.content import Kind
from feyn2stoch.models.exact import ExactNumber
from feyn2stoch.routes.generator.elimination import Elimination, Vector, inverse_of
from feyn2stoch.routes.generator.generator import Degrees, Generator, Move
from feyn2stoch.routes.generator.system import ByGrade, ExactSystem


class Event(NamedTuple):
    """At a time a field is measured, or a force acts on it."""

    time: ExactNumber
    field: int
    is_a_force: bool = False


class InTime:
    """It works in variables y, in which the linear drift is triangular. `rates` are its modes'."""

    def __init__(
        self,
        system: ExactSystem,
        grades: Sequence[Degrees],
        rates: Sequence[ExactNumber],
        start: Fraction | None,
    ) -> None:
        self._system, self._start = system, start
        fields = range(system.count)
        columns = [{a: system.rate(a, b) for a in fields} for b in fields]
        basis = _triangular_basis(columns, rates)
        # Each x as a sum of the y, and each ∂/∂x as a sum of the ∂/∂y.
        self._fields = [{i: y[a] for i, y in enumerate(basis) if a in y} for a in fields]
        elimination = Elimination(dict(enumerate(self._fields)))
        self._slopes = [elimination.solve({a: 1}) for a in fields]
        self._initial = Vector[int]()
        for slope, value in zip(self._slopes, system.theory.start):
            self._initial.add(slope, times=system.number(value))
        self._generator = Generator(self._in_the_basis(system.moves), system.count, grades)

    def moment(self, events: Sequence[Event]) -> ByGrade:
        """The events come from the latest down."""
        times, groups = [], []
        for time, together in groupby(events, key=lambda event: event.time):
            times.append(time)
            groups.append([self._in_the_basis(self._moves_of(event)) for event in together])
        times.append(times[-1] if self._start is None else self._start)
        gaps = [later - earlier for later, earlier in pairwise(times)]

        total: ByGrade = Vector()
        at_the_start = self._generator.through(groups, endless=self._start is None)
        for grade, polynomial in at_the_start.items():
            for powers, coefficients in polynomial.items():
                value = prod(self._initial.get(i, 0) ** n for i, n in enumerate(powers))
                for key, c in coefficients.items() if value else ():
                    exponent = sum(rate * gap for rate, gap in zip(key[1::2], gaps))
                    power = prod(gap**j for j, gap in zip(key[::2], gaps))
                    total.add({(grade, exponent): c * power * value})
        return total

    def _moves_of(self, event: Event) -> list[Move]:
        if not event.is_a_force:
            return [Move((), (), (event.field,), 1)]
        return [Move((), (a,), (), force) for a, force in self._system.force(event.field).items()]

    def _in_the_basis(self, moves: Sequence[Move]) -> list[Move]:
        total = Vector[tuple[Degrees, Kind, Kind]]()
        for move in moves:
            parents = _multiplied_out([self._slopes[a] for a in move.parents])
            children = _multiplied_out([self._fields[a] for a in move.children])
            for (parent, x), (child, y) in product(parents.items(), children.items()):
                total.add({(move.grade, parent, child): move.factor * x * y})
        return [Move(*key, factor) for key, factor in total.items()]


def _multiplied_out(sums: Sequence[dict[int, ExactNumber]]) -> Vector[Kind]:
    """A product of sums of variables, as a sum of products."""
    total = Vector[Kind]({(): 1})
    for terms in sums:
        before, total = total, Vector()
        for (kind, x), (variable, y) in product(before.items(), terms.items()):
            total.add({tuple(sorted((*kind, variable))): x * y})
    return total


def _triangular_basis(
    columns: Sequence[dict[int, ExactNumber]], rates: Sequence[ExactNumber]
) -> list[dict[int, ExactNumber]]:
    """A basis in which the matrix M is upper triangular.

    Each M − rate maps a subspace into a smaller one, and after all the rates nothing is left.
    """

    def image(vector: Vector[int], rate: ExactNumber) -> Vector[int]:
        total = Vector[int]()
        total.add(vector, times=-rate)
        for a, entry in vector.items():
            total.add(columns[a], times=entry)
        return total

    spaces = [[Vector({a: 1}) for a in range(len(columns))]]
    for rate in rates:
        spaces.append([image(vector, rate) for vector in spaces[-1]])
    basis: dict[int, dict[int, ExactNumber]] = {}
    for space in reversed(spaces):
        for vector in space:
            for pivot, earlier in basis.items():
                vector.add(earlier, times=-vector.get(pivot, 0))
            if vector:
                pivot = min(vector)
                basis[pivot] = {a: x * inverse_of(vector[pivot]) for a, x in vector.items()}
    return list(basis.values())
