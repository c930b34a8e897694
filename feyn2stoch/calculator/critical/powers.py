"""Polynomials in the couplings and ε that are cut off after some loops, and series in ε.

Both are arrays whose last axis has the coefficients. The other axes are the caller's.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from feyn2stoch.runtime.arrays import Signed

Exponent = tuple[int, ...]
"""The power of each coupling, and last that of ε."""


class CouplingFlow(NamedTuple):
    """Polynomials. Each array has a first axis for trials, which differ slightly in the integrals,
    to show what the errors of those do.

    `fields` has η for an action, and the dimension of each field for an equation.
    """

    beta: Signed
    fields: Signed
    z: Signed
    inverse_nu: Signed


class CutPolynomials:
    """A coupling has the weight 1, and ε that of one loop. The `terms` go up to that of β."""

    def __init__(self, couplings: int, per_loop: int, loops: int) -> None:
        self.couplings, self.per_loop, self.top = couplings, per_loop, per_loop * loops + 1
        self.terms = sorted(_exponents([1] * couplings + [per_loop], self.top), key=self.weight)
        self.place = {term: place for place, term in enumerate(self.terms)}

    def weight(self, term: Exponent) -> int:
        return sum(term[:-1]) + self.per_loop * term[-1]

    def loops_in_beta(self, term: Exponent) -> int:
        return (self.weight(term) - 1) // self.per_loop

    def variable(self, number: int | None) -> Signed:
        """A coupling, or after those ε. None gives 1."""
        polynomial = np.zeros(len(self.terms))
        polynomial[self.place[tuple(int(i == number) for i in range(self.couplings + 1))]] = 1
        return polynomial

    @cached_property
    def _products(self) -> list[list[int]]:
        """For each term, the places of its products with the terms that are low enough."""
        weights = list(map(self.weight, self.terms))
        return [
            [
                self.place[tuple(a + b for a, b in zip(first, second))]
                for second in self.terms[: np.searchsorted(weights, self.top - weight, "right")]
            ]
            for first, weight in zip(self.terms, weights)
        ]

    def times(self, first: Signed, second: Signed) -> Signed:
        total = np.zeros(np.broadcast_shapes(first.shape, second.shape))
        for term in np.flatnonzero(first.reshape(-1, len(self.terms)).any(axis=0)):
            places = self._products[term]
            product = first[..., term, None] * second[..., : len(places)]
            total[..., places] += product.real
        return total

    def slopes(self, polynomials: Signed) -> Signed:
        """With a further axis before the last, for the coupling that it is taken by."""
        slopes = np.zeros((*polynomials.shape[:-1], self.couplings, len(self.terms)))
        for place, term in enumerate(self.terms):
            for i in np.flatnonzero(term[:-1]):
                slopes[..., i, self._lowered(term, i)] = term[i] * polynomials[..., place]
        return slopes

    def _lowered(self, term: Exponent, variable: int | np.intp) -> int:
        return self.place[tuple(power - (i == variable) for i, power in enumerate(term))]

    @cached_property
    def _levels(self) -> list[tuple[list[int], list[int], list[int]]]:
        """The terms of each degree. Each is one of a lower degree, times a variable."""
        levels = []
        for degree in range(1, self.top + 1):
            terms = [term for term in self.terms if sum(term) == degree]
            variables = [int(np.argmax(term)) for term in terms]
            lower = [self._lowered(term, i) for term, i in zip(terms, variables)]
            levels.append(([self.place[term] for term in terms], lower, variables))
        return levels

    def along(self, variables: Signed) -> Signed:
        """The series of each term, from that of each variable."""
        table = np.zeros((len(variables), len(self.terms), variables.shape[-1]), variables.dtype)
        table[:, 0, 0] = 1
        for places, lower, factors in self._levels:
            table[:, places] = series_product(table[:, lower], variables[:, factors])
        return table


def _exponents(weights: list[int], most: int) -> Iterator[Exponent]:
    if not weights:
        yield ()
        return
    for power in range(most // weights[0] + 1):
        for rest in _exponents(weights[1:], most - power * weights[0]):
            yield power, *rest


def series_product(first: Signed, second: Signed) -> Signed:
    """
    >>> series_product(np.array([1.0, 1, 0]), np.array([1.0, 2, 3])).tolist()
    [1.0, 3.0, 5.0]
    """
    total = first[..., :1] * second
    for k in range(1, first.shape[-1]):
        total[..., k:] += first[..., k, None] * second[..., :-k]
    return np.asarray(total)
