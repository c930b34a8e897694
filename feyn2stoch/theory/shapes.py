"""A density with derivatives, term by term.

The *shape* of a term says which of its fields each derivative acts on. For waves it is a product of
their momenta. Fields that are alike cannot be told apart, so a term is averaged over them.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import chain, product
from math import prod
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol
from sympy.utilities.iterables import multiset_permutations

from feyn2stoch.diagrams.graphs.content import Kind
from feyn2stoch.diagrams.graphs.theory import arrangements
from feyn2stoch.runtime import limits
from feyn2stoch.theory.density import by_kind, taylor_series
from feyn2stoch.theory.derivatives import is_even, with_names

_MOST_WAYS = 400_000


class Derivative(NamedTuple):
    """It acts on the product of the fields in some places. `dot` has a `second` such product."""

    name: str
    first: tuple[int, ...]
    second: tuple[int, ...] = ()

    def moved(self, places: Sequence[int]) -> Derivative:
        first, second = (tuple(sorted(places[i] for i in part)) for part in self[1:])
        return Derivative(self.name, *(sorted([first, second]) if second else [first]))


Shape = tuple[Derivative, ...]
Shapes = dict[Shape, Expr]
"""The coefficient of each shape. That of () has no derivative."""

_Terms = dict[tuple[tuple[int, ...], Shape], Expr]
"""By their fields, in any order, and their shape."""

STIFF: Shape = (Derivative("laplacian", (0,)),)
"""The shape of a ∇²b."""


def shapes_of(
    density: Expr,
    fields: Sequence[Symbol],
    what: str,
    about: Mapping[Symbol, Expr] | None = None,
    degree: int = limits.VALENCE,
) -> dict[Kind, Shapes]:
    """It must be a polynomial, unless it is expanded up to a `degree`, `about` uniform fields."""

    def multiplied(first: _Terms, second: _Terms) -> _Terms:
        terms: _Terms = defaultdict(int)
        for ((a, shape), c), ((b, other), d) in product(first.items(), second.items()):
            if len(a + b) <= degree:
                later = range(len(a), len(a + b))
                terms[a + b, (*shape, *(each.moved(later) for each in other))] += c * d
        limits.check_limit(f"the number of terms in {what}", len(terms), limits.TERMS)
        return terms

    def of_a_derivative(node: Expr) -> _Terms:
        terms: _Terms = defaultdict(int)
        inner = [[term for term in terms_of(part).items() if term[0][0]] for part in node.args]
        for choice in product(*inner):
            split = len(choice[0][0][0])
            for (held, shape), c in reduce(multiplied, [dict([t]) for t in choice]).items():
                places = tuple(range(len(held)))
                terms[held, (*shape, Derivative(node.name, places[:split], places[split:]))] += c
        return terms

    def terms_of(formula: Expr) -> _Terms:
        plain, names = with_names(formula)
        if about is None:
            table = by_kind(plain, [*fields, *names], what)
        else:
            point = {f: about.get(f, sympy.S.Zero) for f in [*fields, *names]}
            table = taylor_series(plain, point, degree, what)
        parts = [{((a,), ()): 1} for a in range(len(fields))]
        factors: list[_Terms] = [*parts, *map(of_a_derivative, names.values())]  # type: ignore[list-item]
        terms: _Terms = defaultdict(int)
        for kind, c in table.items():
            start: _Terms = {((), ()): c}
            for key, coefficient in reduce(multiplied, (factors[a] for a in kind), start).items():
                terms[key] += coefficient
        return terms

    table: dict[Kind, Shapes] = defaultdict(lambda: defaultdict(int))
    for (held, shape), c in terms_of(density).items():
        for averaged, weight in _averaged(held, shape).items():
            table[tuple(sorted(held))][averaged] += weight * c
    kept = {
        kind: {shape: c for shape, c in shapes.items() if sympy.expand(c) != 0}
        for kind, shapes in table.items()
    }
    return {kind: shapes for kind, shapes in kept.items() if shapes}


def _averaged(fields: tuple[int, ...], shape: Shape) -> Shapes:
    """With the fields sorted, in each way that tells under which derivatives they stand."""
    roles = [
        (field, *((i in d.first) + 2 * (i in d.second) for d in shape))
        for i, field in enumerate(fields)
    ]
    by_role = sorted(range(len(fields)), key=roles.__getitem__)
    alike = [[role for role in sorted(roles) if role[0] == f] for f in sorted(set(fields))]
    count = prod(map(arrangements, alike))
    limits.check_limit("the number of ways to place a term's derivatives", count, _MOST_WAYS)
    counts: Counter[Shape] = Counter()
    for way in product(*map(multiset_permutations, alike)):
        in_this_way = list(chain.from_iterable(way))
        goals = dict(zip(by_role, sorted(range(len(fields)), key=in_this_way.__getitem__)))
        places = [goals[i] for i in range(len(fields))]
        moved = [_by_parts(derivative.moved(places), len(fields)) for derivative in shape]
        sign = prod(factor for factor, _ in moved)
        counts[tuple(sorted(derivative for _, derivative in moved))] += sign
    return {averaged: sympy.Rational(total, count) for averaged, total in counts.items()}


def _by_parts(derivative: Derivative, count: int) -> tuple[int, Derivative]:
    """All the momenta add up to 0, so a derivative may act on the fewer fields, with a sign."""
    name, first, second = derivative
    rest = tuple(i for i in range(count) if i not in first)
    sign = 1
    if second and second != rest:
        return 1, derivative
    if second:  # ∇a·∇b is −b ∇²a, if a and b hold all the fields
        sign, name = -1, "laplacian"
    if (len(rest), rest) < (len(first), first):
        first = rest
        sign *= 1 if is_even(name) else -1
    if not first:  # a total derivative
        sign = 0
    return sign, Derivative(name, first)


def turned(shapes: Shapes) -> Shapes:
    """Those of two fields, at the opposite momentum."""
    return {s: c * (-1) ** sum(not is_even(d.name) for d in s) for s, c in shapes.items()}
