"""The stationary state: its moments, its spectra and its responses at a frequency."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import product

from feyn2stoch.models.exact import ExactNumber
from feyn2stoch.routes.generator.elimination import Elimination, Vector
from feyn2stoch.routes.generator.generator import Degrees, Generator, Move, raised
from feyn2stoch.routes.generator.moments import Graded, Moments
from feyn2stoch.routes.generator.system import ByGrade, ExactSystem, by_grade
from feyn2stoch.runtime.progress import tracked

Weights = Mapping[int, ExactNumber]
"""A sum of the fields, or of the forces on them."""


class Stationary:
    """A frequency W is given as z = −iW. Then ∫ e^{iWt} ⟨a(t) b⟩ over t > 0 is ⟨b (z − L)⁻¹ a⟩."""

    def __init__(self, system: ExactSystem, grades: Sequence[Degrees]) -> None:
        self._system, self._grades = system, grades
        self._moments = Moments(Generator(system.moves, system.count, grades))

    def moment(self, fields: Sequence[int]) -> ByGrade:
        powers = self._system.product_of(fields)
        return self._by_grade(lambda grade: self._moments.mean(grade, powers))

    def log_z(self) -> ByGrade:
        """Σ g ∂/∂g counts the order of a term, and Σ g ∂ log Z/∂g is −⟨Σ g ∂S/∂g⟩."""
        system = self._system
        slope: dict[Degrees, dict[Degrees, ExactNumber]] = defaultdict(dict)
        for kind in system.theory.vertices:
            for grade, coefficient in by_grade(system.theory, kind):
                slope[grade][system.product_of(kind)] = -sum(grade) * system.number(coefficient)
        means = self._mean(slope)
        return Vector(((grade, x), c / sum(grade)) for (grade, x), c in means.items())

    def spectrum(self, first: int, second: int, z: ExactNumber) -> ByGrade:
        """Either leg may be the later one."""
        total = self._mean(_product(self._later({first: 1}, z), self._less_its_mean(second)))
        total.add(self._mean(_product(self._later({second: 1}, -z), self._less_its_mean(first))))
        return total

    def response(self, leg: Weights, force: Weights, z: ExactNumber, *, slope: bool) -> ByGrade:
        """With `slope` it is ∂/∂(iW), which takes (z − L)⁻¹ twice."""
        later = self._later(leg, z)
        if slope:
            later = self._moments.resolvent(later, z)
        pushed: dict[Degrees, Vector[Degrees]] = defaultdict(Vector)
        for grade, part in later.items():
            for (powers, c), (a, strength) in product(part.items(), force.items()):
                count, lower = Move(grade, (a,), (), 1).of(powers)
                pushed[grade].add({lower: count * c * strength})
        return self._mean(pushed)

    def amputated(self, first: int, second: int, z: ExactNumber, *, slope: bool) -> ByGrade:
        """R₀⁻¹ R R₀⁻¹, less the bare line. With F for the forces, R₀⁻¹ is F⁻¹ (z + M)."""
        system, fields = self._system, range(self._system.count)
        row = Elimination({a: system.force(a) for a in fields}).solve({first: 1})  # of F⁻¹
        leg = Vector[int]()
        leg.add(row, times=z)
        for a, weight in row.items():
            leg.add({b: system.rate(a, b) for b in fields}, times=weight)
        force = Vector({second: z})
        force.add({a: system.rate(a, second) for a in fields})
        total = self.response(leg, force, z, slope=slope)
        if slope:  # each R₀⁻¹ has a derivative too
            total.add(self.response(row, force, z, slope=False), times=-1)
            total.add(self.response(leg, {second: 1}, z, slope=False), times=-1)
        total.pop((system.no_grade, 0), None)
        return total

    def _later(self, leg: Weights, z: ExactNumber) -> Graded:
        polynomial = {self._system.product_of([a]): weight for a, weight in leg.items()}
        return self._moments.resolvent({self._system.no_grade: polynomial}, z)

    def _less_its_mean(self, field: int) -> Graded:
        alone, one = self._system.product_of([field]), self._system.product_of([])
        polynomial = {grade: {one: -self._moments.mean(grade, alone)} for grade in self._grades}
        polynomial[self._system.no_grade][alone] = 1
        return polynomial

    def _mean(self, polynomial: Graded) -> ByGrade:
        return self._by_grade(lambda grade: self._moments.mean_of(polynomial, grade))

    def _by_grade(self, value: Callable[[Degrees], ExactNumber]) -> ByGrade:
        grades = tracked("The recursion", self._grades)
        return Vector(((grade, 0), c) for grade in grades if (c := value(grade)))


def _product(first: Graded, second: Graded) -> Graded:
    total: dict[Degrees, Vector[Degrees]] = defaultdict(Vector)
    for (grade, part), (other_grade, other) in product(first.items(), second.items()):
        for powers, c in other.items():
            multiplied = {raised(powers, own): d for own, d in part.items()}
            total[raised(grade, other_grade)].add(multiplied, times=c)
    return total
