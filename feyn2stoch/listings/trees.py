"""`feyn2stoch trees`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import islice
from math import comb, factorial
from typing import Any

from feyn2stoch.amplitudes import tree_formulas
from feyn2stoch.amplitudes.amplitude import Amplitude, Function
from feyn2stoch.amplitudes.rules import NORMALIZATIONS, Rules
from feyn2stoch.diagrams import trees as shapes
from feyn2stoch.diagrams.pictured import Pictured
from feyn2stoch.diagrams.trees import Tree
from feyn2stoch.listings.estimates import View, check_shown
from feyn2stoch.notation.numbers import Numbers, Range, read_range, read_whole
from feyn2stoch.notation.theories import read_theory
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, choose, quoted

ODE_KINDS = ("recursive", "rooted", "plane")
KINDS = ("langevin", "free", *ODE_KINDS, "interpolation")

_TREE_SECONDS = 2e-4


@dataclass(frozen=True)
class TreeTerm(Pictured):
    """A tree whose root is 0, where `parents[i]` is the parent of vertex i + 1.

    A Langevin tree stands for `count` plane trees, and its vertices have `valences`.
    """

    kind: str
    parents: tuple[int, ...]
    amplitude: Amplitude = field(repr=False)
    count: int = 1
    valences: tuple[int, ...] | None = None

    @cached_property
    def _tree(self) -> Tree:
        return Tree(self.parents)

    @property
    def order(self) -> int:
        return len(self.parents)

    @property
    def alpha(self) -> int:
        """The recursive trees of this shape."""
        return self._tree.alpha

    @property
    def symmetry(self) -> int:
        return self._tree.symmetry

    @property
    def embeddings(self) -> int:
        """The plane trees of this shape."""
        return self._tree.embeddings

    @property
    def integral(self) -> Amplitude:
        """The time integral, from 0 to t."""
        return Amplitude(self._tree.integral, ((Function("t"), self.order),))

    @property
    def _leaves(self) -> list[int]:
        """The noise leaves at the root and at each vertex."""
        if self.valences is None:
            return [0] * (self.order + 1)
        return [d - 1 - len(below) for d, below in zip((2, *self.valences), self._tree.children)]


@dataclass(frozen=True)
class Trees(Pictured):
    """Iterate over it for the trees. `solution` is there if an equation was given."""

    kind: str
    _orders: range
    _rules: Rules = field(repr=False)
    _ode: Any = field(default=None, repr=False)
    _limit: int | None = None
    _force: bool = False

    def __iter__(self) -> Iterator[TreeTerm]:
        return islice(
            (term for order in self._orders for term in self._of_order(order)), self._limit
        )

    def _of_order(self, order: int) -> Iterator[TreeTerm]:
        kind, rules = self.kind, self._rules
        if kind == "langevin":
            for tree, valences, count in shapes.langevin_trees(rules.valences, order):
                formula = tree_formulas.langevin_formula(tree, valences, rules)
                yield TreeTerm(kind, tree.parents, formula, count, valences)
        elif kind == "free":
            for tree in shapes.plane_trees(order):
                if max(map(len, tree.children)) < max(rules.valences):  # else V⁽ⁿ⁺¹⁾ = 0
                    yield TreeTerm(kind, tree.parents, tree_formulas.free_formula(tree))
        elif kind == "interpolation":
            for tree in shapes.recursive_trees(order, free_root=True):
                yield TreeTerm(kind, tree.parents, tree_formulas.interpolation_formula(tree))
        elif order:
            source = {"recursive": shapes.recursive_trees, "plane": shapes.plane_trees}.get(kind)
            for tree in source(order) if source else shapes.rooted_trees(order):
                yield TreeTerm(kind, tree.parents, tree_formulas.ode_formula(tree, kind))

    def _size(self) -> float:
        """About how many trees the highest order has."""
        order = self._orders[-1]
        if self.kind in ("recursive", "interpolation"):
            return limits.as_size(factorial(max(order - (self.kind == "recursive"), 0)))
        if self.kind in ("plane", "free"):
            return limits.as_size(comb(2 * order, order) // (4 * order - 2) if order else 1)
        colourings = len(self._rules.valences) ** order if self.kind == "langevin" else 1
        return limits.as_size(shapes.count_rooted(order) * colourings)

    def _check_size(self, view: View) -> None:
        size = min(self._size(), self._limit if self._limit is not None else self._size())
        if not self._force:
            check_shown(size, view, "--limit, --format jsonl")
        self._check_duration(self._size() if self._ode is not None else size)

    def _check_duration(self, trees: float) -> None:
        work = f"going through about {limits.about(trees)} trees"
        limits.check_duration(trees * _TREE_SECONDS, work, "a lower order", force=self._force)

    @cached_property
    def solution(self) -> Any:
        """The series in t, summed over the trees. For a general f, f0, f1, … are f(0), f′(0), …."""
        if self._ode is None:
            return None
        import sympy

        self._check_duration(self._size())
        derivatives = _derivatives(self._ode, self._orders[-1])
        series = []
        for order in range(1, self._orders[-1] + 1):
            weights: dict[Any, Fraction] = {}
            for term in self._of_order(order):
                formula = term.amplitude
                weights[formula.factors] = weights.get(formula.factors, 0) + formula.coefficient
            parts = (
                sympy.Rational(weight)
                * sympy.Mul(*(derivatives[f.derivatives] ** n for f, n in key))
                for key, weight in weights.items()
            )
            series.append(sympy.expand(sympy.Add(*parts)) * sympy.Symbol("t") ** order)
        return sympy.Add(*series)


def _derivatives(ode: Any, count: int) -> list[Any]:
    import sympy

    from feyn2stoch.notation.expressions import PHI

    if ode == sympy.Symbol("f"):
        return [sympy.Symbol(f"f{n}") for n in range(count)]
    values, derivative = [], ode
    for _ in range(count):
        values.append(derivative.subs(PHI, 0))
        if values[-1].has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
            raise InputError(f"--ode {quoted(ode)} has no Taylor series at phi = 0.")
        derivative = derivative.diff(PHI).expand(deep=False)
    return values


def _read_ode(text: str) -> Any:
    from feyn2stoch.notation.expressions import read_expression

    general = text.replace(" ", "") in ("f(phi)", "f(φ)")
    ode = read_expression("f" if general else text, "--ode")
    if any(symbol.name == "t" for symbol in ode.free_symbols):
        raise InputError("--ode is f(phi) in phi' = f(phi), so it cannot hold the time t.")
    return ode


def trees(
    *,
    kind: str | None = None,
    theory: Numbers = "phi4",
    order: Range = "0-2",
    ode: str | None = None,
    normalization: str = "cyclic",
    limit: int | None = None,
    force: bool = False,
) -> Trees:
    """List one kind of tree: Langevin trees by default, or rooted ones if an `ode` is given.

    >>> [tree.count for tree in trees(order=3)]
    [9, 3]
    >>> trees(ode="1 + phi^2", order=5).solution
    2*t**5/15 + t**3/3 + t
    """
    kind = choose("--kind", kind or ("langevin" if ode is None else "rooted"), KINDS)
    if ode is not None and kind not in ODE_KINDS:
        raise InputError(
            f"--ode is solved by recursive, rooted or plane trees, not by --kind {kind}."
        )
    orders = read_range(order, "--order")
    limits.check_limit("the order of a tree", orders[-1], limits.LISTED_ORDER)
    rules = Rules(
        read_theory(theory), normalization=choose("--normalization", normalization, NORMALIZATIONS)
    )
    most = None if limit is None else read_whole(limit, "--limit", 10**18)
    listing = Trees(kind, orders, rules, None if ode is None else _read_ode(ode), most, force)
    if ode is not None:
        _derivatives(listing._ode, min(orders[-1], 3))
    return listing
