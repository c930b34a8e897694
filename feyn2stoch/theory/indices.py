"""A density whose fields may have indices, as a sum of monomials.

A field with its indices is a symbol such as phi[a,i], and a sum over indices is a `SumOver`.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, product
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from feyn2stoch.diagrams.indices.terms import (
    FieldProduct,
    IndexedField,
    Species,
    canonical,
    linked_fields,
    pieces_of,
)
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted
from feyn2stoch.theory.derivatives import DOT, LAPLACIAN, is_derivative, written
from feyn2stoch.theory.names import plain_field

GRADIENTS, OTHER_DERIVATIVES = 1, 2
_MOST_DEGREE = 12  # beyond, there are too many ways to join the indices of a vertex
_MOST_LINKED = 8  # fields that share indices, which are tried in every order
_LETTERS = "ijklmnpqrstuvwxyzabcdefgh"


class SumOver(sympy.Function):  # type: ignore[misc]
    """Its arguments are the term, and then the names of the indices."""


def indices_of(symbol: Symbol) -> list[str]:
    indices = re.search(r"\[(.*)\]", symbol.name)
    return indices[1].split(",") if indices else []


def without_indices(name: str) -> str:
    return re.sub(r"\[.*\]", "", name)


def free_indices(formula: Expr) -> set[str]:
    if isinstance(formula, SumOver):
        return free_indices(formula.args[0]) - {index.name for index in formula.args[1:]}
    if formula.is_Symbol:
        return set(indices_of(formula))
    return set().union(*map(free_indices, formula.args))


class IndexedDensity(NamedTuple):
    """`terms` has the coefficient of each monomial, with each kind of derivatives."""

    species: tuple[Species, ...]
    sizes: dict[str, Expr]
    terms: dict[tuple[FieldProduct, int], Expr]
    values: dict[Symbol, Expr]

    def renamed(self, symbols: Mapping[Symbol, Symbol]) -> IndexedDensity:
        terms = {key: c.xreplace(symbols) for key, c in self.terms.items()}
        return self._replace(terms=terms, values={**self.values, **symbols})


class IndexedTerm(NamedTuple):
    """Its `derivatives` are none, GRADIENTS on each of two fields, or OTHER_DERIVATIVES."""

    coefficient: Expr
    fields: tuple[IndexedField, ...]
    derivatives: int = 0


class Monomials:
    """`sizes` has the value of each range, which may be its symbol."""

    def __init__(self, species: Sequence[Species], sizes: Mapping[str, Expr], what: str) -> None:
        self._species, self._sizes, self._what = species, sizes, what
        self._numbers = {each.name: a for a, each in enumerate(species)}
        self._labels = count()

    def of(self, density: Expr) -> dict[tuple[FieldProduct, int], Expr]:
        """The coefficient of each monomial, with each kind of derivatives."""
        if free := sorted(free_indices(density)):
            raise InputError(
                f"the index {free[0]} is free in {self._what}. Sum over it, as in sum(phi[i]^2)."
            )
        totals: dict[tuple[FieldProduct, int], Expr] = {}
        for coefficient, fields, derivatives in self._terms(density, {}):
            linked = max(map(len, linked_fields(fields)), default=0)
            limits.check_limit(
                f"the number of fields that share indices in {self._what}", linked, _MOST_LINKED
            )
            key = canonical(fields), derivatives
            totals[key] = totals.get(key, 0) + coefficient
        return {key: c for key, total in totals.items() if (c := sympy.expand(total)) != 0}

    def _species_of(self, formula: Expr) -> int | None:
        return self._numbers.get(without_indices(formula.name)) if formula.is_Symbol else None

    def _terms(self, formula: Expr, labels: Mapping[str, int]) -> list[IndexedTerm]:
        if all(self._species_of(symbol) is None for symbol in formula.free_symbols):
            return [IndexedTerm(formula, ())]
        if (species := self._species_of(formula)) is not None:
            own = tuple(labels[index] for index in indices_of(formula))
            return [IndexedTerm(sympy.S.One, ((species, own),))]
        if isinstance(formula, SumOver):
            return list(self._summed(formula, labels))
        if formula.is_Add:
            return [term for part in formula.args for term in self._terms(part, labels)]
        if formula.is_Mul:
            return self._product(formula.args, labels)
        if formula.is_Pow and formula.exp.is_Integer and formula.exp > 0:
            limits.check_limit(f"a power in {self._what}", int(formula.exp), _MOST_DEGREE)
            return self._product([formula.base] * int(formula.exp), labels)
        if is_derivative(formula):
            return self._with_derivatives(formula, labels)
        raise InputError(f"{quoted(written(formula))} in {self._what} is no polynomial in fields.")

    def _product(self, factors: Sequence[Expr], labels: Mapping[str, int]) -> list[IndexedTerm]:
        """Each factor is expanded anew, so that the indices of its sums are its own."""
        terms = [IndexedTerm(sympy.S.One, ())]
        for factor in factors:
            more = self._terms(factor, labels)
            limits.check_limit(f"the terms in {self._what}", len(terms) * len(more), limits.TERMS)
            terms = [_times(first, second) for first, second in product(terms, more)]
        degree = max(len(term.fields) for term in terms)
        limits.check_limit(f"the degree of a term in {self._what}", degree, _MOST_DEGREE)
        return terms

    def _with_derivatives(self, formula: Expr, labels: Mapping[str, int]) -> list[IndexedTerm]:
        """By parts, a Laplacian on one of two fields is minus a gradient on each."""
        terms = self._product(formula.args, labels)
        is_plain = formula.func in (DOT, LAPLACIAN) and all(
            len(term.fields) == len(formula.args) and not term.derivatives for term in terms
        )
        sign = -1 if formula.func == LAPLACIAN else 1
        derivatives = GRADIENTS if is_plain else OTHER_DERIVATIVES
        return [IndexedTerm(sign * c, fields, derivatives) for c, fields, _ in terms]

    def _summed(self, formula: SumOver, labels: Mapping[str, int]) -> Iterator[IndexedTerm]:
        """A term that does not hold an index gets its range as a factor."""
        inside, *indices = formula.args
        new = {index.name: next(self._labels) for index in indices}
        sizes = {label: self._sizes[self._range_of(name, inside)] for name, label in new.items()}
        for term in self._terms(inside, {**labels, **new}):
            held = {label for _, own in term.fields for label in own}
            idle = sympy.Mul(*(size for label, size in sizes.items() if label not in held))
            yield term._replace(coefficient=term.coefficient * idle)

    def _range_of(self, index: str, formula: Expr) -> str:
        ranges = sorted(set(self._ranges_of(index, formula)))
        if len(ranges) != 1:
            where = f"has both the ranges {' and '.join(ranges)}" if ranges else "is on no field"
            raise InputError(f"the index {index} of a sum in {self._what} {where}.")
        return ranges[0]

    def _ranges_of(self, index: str, formula: Expr) -> Iterator[str]:
        if (species := self._species_of(formula)) is not None:
            pairs = zip(indices_of(formula), self._species[species].ranges)
            yield from (name for own, name in pairs if own == index)
        elif index in free_indices(formula):
            for part in formula.args:
                yield from self._ranges_of(index, part)


def _times(first: IndexedTerm, second: IndexedTerm) -> IndexedTerm:
    derivatives = min(first.derivatives + second.derivatives, OTHER_DERIVATIVES)
    return IndexedTerm(
        first.coefficient * second.coefficient, first.fields + second.fields, derivatives
    )


def write_monomial(monomial: FieldProduct, species: Sequence[Species]) -> str:
    """As it is typed.

    >>> write_monomial(((0, (0,)), (0, (0,)), (0, (1,)), (0, (1,))), [Species("s", 0, ("N",))])
    'sum(s[i]^2)^2'
    """
    texts = []
    for piece in pieces_of(monomial):
        text = _as_a_product([_write_field(species[a].name, labels) for a, labels in piece])
        texts.append(f"sum({text})" if piece[0][1] else text)
    return _as_a_product(texts)


def _write_field(name: str, labels: Sequence[int]) -> str:
    indices = f"[{','.join(_LETTERS[label % len(_LETTERS)] for label in labels)}]" * bool(labels)
    return name + indices if name == plain_field(name) else f"conj({plain_field(name)}{indices})"


def _as_a_product(factors: Sequence[str]) -> str:
    return "*".join(f"{text}^{n}" if n > 1 else text for text, n in Counter(factors).items())
