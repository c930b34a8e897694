"""The terms that fields with indices make, and the tensors of their vertices.

A term such as Σ φ_i φ_i φ_j φ_j says which indices of its fields are equal.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cache
from itertools import permutations
from typing import Any, NamedTuple

_MOST_AT_ONCE = 4  # fields. A longer term has too many orderings, and is taken piece by piece.

IndexedField = tuple[int, tuple[int, ...]]
"""The number of a species, and a label for each of its indices. Equal labels are one index."""

FieldProduct = tuple[IndexedField, ...]
"""A product of fields, summed over all its indices."""

Scalar = Any
"""Anything that can be added and multiplied: a fraction, a polynomial or a formula."""

Invariant = dict[FieldProduct, Scalar]
"""A sum of monomials of one degree, each in its `canonical` form, with their coefficients."""


class Species(NamedTuple):
    """A field with all its components. `ranges` names the range of each index."""

    name: str
    conjugate: int
    ranges: tuple[str, ...] = ()


def _relabelled(fields: Iterable[IndexedField]) -> FieldProduct:
    """Labels count from 0, as they first appear."""
    new: dict[int, int] = {}
    return tuple(
        (species, tuple([new.setdefault(label, len(new)) for label in labels]))
        for species, labels in fields
    )


@cache
def canonical(monomial: FieldProduct) -> FieldProduct:
    """The same for all the ways to write one monomial.

    >>> canonical(((0, (7,)), (0, (3,)), (0, (7,)), (0, (3,))))
    ((0, (0,)), (0, (0,)), (0, (1,)), (0, (1,)))
    """
    if _is_taken_at_once(monomial):
        return min(_orderings(monomial))
    return _product_of(sorted(pieces_of(monomial)))


def _is_taken_at_once(monomial: FieldProduct) -> bool:
    return len(monomial) <= _MOST_AT_ONCE or len(linked_fields(monomial)) == 1


@cache
def _orderings(monomial: FieldProduct) -> Counter[FieldProduct]:
    """Each way to hand its fields to the half-edges of a vertex, and how often it comes."""
    if len(monomial) <= 1:
        return Counter([_relabelled(monomial)])
    return Counter(map(_relabelled, permutations(monomial)))


def add_to(total: Invariant, more: Invariant, factor: Scalar = 1) -> None:
    for monomial, coefficient in more.items():
        total[monomial] = total.get(monomial, 0) + coefficient * factor


def linked_fields(monomial: FieldProduct) -> list[list[IndexedField]]:
    """Its fields, in groups that share no index."""
    pieces: list[list[IndexedField]] = []
    for field in monomial:
        linked = [p for p in pieces if any(set(field[1]) & set(labels) for _, labels in p)]
        pieces = [piece for piece in pieces if not any(piece is other for other in linked)]
        pieces.append([*(other for piece in linked for other in piece), field])
    return pieces


def pieces_of(monomial: FieldProduct) -> list[FieldProduct]:
    """Its factors that share no index, each in canonical form."""
    return [canonical(_relabelled(fields)) for fields in linked_fields(monomial)]


def _product_of(pieces: Iterable[FieldProduct]) -> FieldProduct:
    """Each piece gets labels of its own."""
    fields: list[IndexedField] = []
    for piece in pieces:
        first_new = sum(len(labels) for _, labels in fields)
        fields += [(a, tuple(first_new + label for label in labels)) for a, labels in piece]
    return _relabelled(fields)


class Way(NamedTuple):
    """The fields that a vertex hands to some half-edges. The others get those of the `rest`."""

    fields: FieldProduct
    weight: Scalar
    rest: VertexTensor | None


class VertexTensor:
    """The derivative of an invariant by as many fields as its degree.

    Its `ways` are listed by the species of their fields. Each serves the first half-edge, and as
    many of the others as it has fields for.
    """

    def __init__(self, invariant: Invariant) -> None:
        self.valence = len(next(iter(invariant)))
        self.ways: dict[tuple[int, ...], list[Way]] = defaultdict(list)
        for monomial, coefficient in invariant.items():
            for piece, copies, rest in _first_pieces(monomial):
                for fields, count in _orderings(piece).items():
                    species = tuple(a for a, _ in fields)
                    self.ways[species].append(Way(fields, coefficient * (copies * count), rest))


def _first_pieces(monomial: FieldProduct) -> list[tuple[FieldProduct, int, VertexTensor | None]]:
    """Each piece that the first half-edge may be in, how often it stands, and what is then left."""
    if _is_taken_at_once(monomial):
        return [(monomial, 1, None)]
    pieces = sorted(pieces_of(monomial))
    choices: list[tuple[FieldProduct, int, VertexTensor | None]] = []
    for piece, copies in Counter(pieces).items():
        others = list(pieces)
        others.remove(piece)
        choices.append((piece, copies, _tensor_of_a_product(tuple(others))))
    return choices


@cache
def _tensor_of_a_product(pieces: tuple[FieldProduct, ...]) -> VertexTensor:
    return VertexTensor({_product_of(pieces): 1})
