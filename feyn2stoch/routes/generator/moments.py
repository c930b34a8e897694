"""Stationary moments and spectra from the generator L, exactly.

Its free part keeps or lowers the degree of a polynomial. So ⟨Lf⟩ = 0 gives the moments of each
grade and degree by one small solve, and (z − L)⁻¹ follows in the same way.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from feyn2stoch.models.exact import ExactNumber
from feyn2stoch.routes.generator.elimination import Elimination, Vector
from feyn2stoch.routes.generator.generator import Degrees, Generator, lowered, raised

Graded = Mapping[Degrees, Mapping[Degrees, ExactNumber]]
"""A polynomial for each grade."""

_GradedProduct = tuple[Degrees, Degrees]
"""A grade, and a product of the fields."""


class Moments:
    def __init__(self, generator: Generator) -> None:
        self._generator, self._none = generator, generator.grades[0]
        self._known: dict[_GradedProduct, ExactNumber] = {}
        self._blocks: dict[Degrees, tuple[list[Degrees], Elimination[Degrees]]] = {}

    def _linear(self, product: Degrees) -> dict[Degrees, ExactNumber]:
        """What the linear drift makes of it."""
        images = self._generator.of(product).items()
        return {p: c for (step, p), c in images if step == self._none and sum(p) == sum(product)}

    def _closure(self, products: Iterable[Degrees]) -> list[Degrees]:
        found = list(products)
        seen = set(found)
        for product in found:
            fresh = self._linear(product).keys() - seen
            seen |= fresh
            found += fresh
        return sorted(found)

    def _block(self, product: Degrees) -> tuple[list[Degrees], Elimination[Degrees]]:
        if product not in self._blocks:
            products = self._closure([product])
            block = products, Elimination({p: self._linear(p) for p in products})
            self._blocks |= {p: block for p in products if p not in self._blocks}
        return self._blocks[product]

    def mean(self, grade: Degrees, product: Degrees) -> ExactNumber:
        """Solve for each block of products once the moments that it needs are known."""
        known, waiting = self._known, [(grade, product)]
        put_off: dict[_GradedProduct, dict[Degrees, list[tuple[_GradedProduct, ExactNumber]]]] = {}
        while waiting:
            if (wanted := waiting[-1]) in known or not any(wanted[1]):
                known.setdefault(waiting.pop(), int(wanted[0] == self._none))
                continue
            products, elimination = self._block(wanted[1])
            needs = put_off.pop(wanted, {}) or {
                p: list(self._needs(wanted[0], p)) for p in products
            }
            if missing := {key for row in needs.values() for key, _ in row if key not in known}:
                waiting += sorted(missing, reverse=True)
                put_off[wanted] = needs
                continue
            side = {p: -sum(c * known[key] for key, c in row) for p, row in needs.items()}
            found = elimination.solve(side)
            known |= {(wanted[0], p): found.get(p, 0) for p in products}
        return known[grade, product]

    def _needs(
        self, grade: Degrees, product: Degrees
    ) -> Iterable[tuple[_GradedProduct, ExactNumber]]:
        degree = sum(product)
        for (step, other), c in self._generator.of(product).items():
            if step == self._none:
                if sum(other) < degree:
                    yield (grade, other), c
            elif min(lower := lowered(grade, step)) >= 0:
                yield (lower, other), c

    def mean_of(self, polynomial: Graded, grade: Degrees) -> ExactNumber:
        lowers = ((lowered(grade, own), part) for own, part in polynomial.items())
        return sum(
            c * self.mean(lower, product)
            for lower, part in lowers
            if min(lower, default=0) >= 0
            for product, c in part.items()
        )

    def resolvent(self, polynomial: Graded, z: ExactNumber) -> Graded:
        """(z − L)⁻¹ of it, less the constants, which no covariance and no derivative sees."""
        sides = {g: Vector(polynomial.get(g, {})) for g in self._generator.grades}
        found: dict[Degrees, dict[Degrees, ExactNumber]] = {}
        for grade, side in sides.items():
            found[grade] = {}
            while degree := max(map(sum, side), default=0):
                products = self._closure(p for p in side if sum(p) == degree)
                rows = {p: {p: z} for p in products}
                for p in products:
                    for other, c in self._linear(p).items():
                        rows[other][p] = rows[other].get(p, 0) - c
                solved = Elimination(rows).solve({p: side.pop(p, 0) for p in products})
                found[grade] |= solved
                for p, value in solved.items():
                    for (step, other), c in self._generator.of(p).items():
                        higher = raised(grade, step)
                        if higher in sides and (step != self._none or sum(other) < degree):
                            sides[higher].add({other: c * value})
        return found
