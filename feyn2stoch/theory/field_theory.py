"""What every theory has, whether it was typed as powers, as an action or as equations."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self, TypeVar

import sympy
from sympy import Expr, Symbol

from feyn2stoch.diagrams.graphs.content import Kind, content_of
from feyn2stoch.diagrams.graphs.graph import Line
from feyn2stoch.diagrams.graphs.theory import Theory, arrangements, without
from feyn2stoch.runtime.errors import InputError, quoted
from feyn2stoch.theory.density import monomial
from feyn2stoch.theory.derivatives import written
from feyn2stoch.theory.index_factors import IndexFactors
from feyn2stoch.theory.shapes import STIFF, Shapes, turned
from feyn2stoch.theory.systems import TIME, System

Key = TypeVar("Key")


class MovingPath(NamedTuple):
    """Each field has a symbol in `places`, which starts at its `initial` value and moves."""

    places: tuple[Symbol, ...]
    drift: tuple[Expr, ...]
    initial: tuple[Expr, ...]


@dataclass(frozen=True, eq=False)
class FieldTheory(ABC):
    """A density, which is ½ Σ a free[a, b] b + the vertices + a constant.

    For an `Action` the density is S itself. For `Equations` it also holds the response fields.

    The sum is over all the theory's fields, conjugates included, and the derivatives in `free` act
    on b. A term c φ^a χ^b has the vertex c a! b!/(a + b − 1)!, so that g φ⁴/4 has g. `vertices` has
    the part with no derivative, and `shapes` the others. In loops, the fields are the distance from
    `about`. The fields in `usual` have the model's own free part.
    """

    theory: Theory
    vertices: dict[Kind, Expr]
    free: dict[Line, Shapes]
    couplings: tuple[Symbol, ...] = ()
    constant: Expr = sympy.S.Zero
    about: dict[Symbol, Expr] | None = None
    usual: frozenset[int] = frozenset()
    values: dict[Symbol, Expr] = field(default_factory=dict)
    shapes: dict[Kind, Shapes] = field(default_factory=dict)
    readings: tuple[str, ...] = ()
    """How the signs with two meanings were read."""
    typed: FieldTheory | None = None
    """The form that the user gave, if this is the other one."""
    units: tuple[Expr, ...] = ()
    """Each of the user's fields is so many times this form's."""
    path: MovingPath | None = None
    """If it is expanded about one, its coefficients hold the time and the place on the path."""
    why_no_series: str | None = None
    """Only a simulation takes such a theory. It has no vertices."""
    indices: IndexFactors | None = None
    """If its fields have any, all else is about one component, and these give the rest."""

    def unit(self, field: int) -> Expr:
        return self.units[field] if self.units else sympy.S.One

    # The Langevin equation is dx/dt = −M x + the forces of the vertices + a noise.

    @property
    def count(self) -> int:
        """The number of the fields that move."""
        return self.theory.moving

    @cached_property
    def drift(self) -> dict[Line, Shapes]:
        """The entries of M."""
        partner = self.theory.partner
        return {(partner(a), b): shapes for (a, b), shapes in self.free.items() if b < self.count}

    @property
    @abstractmethod
    def langevin_equation(self) -> System:
        """The whole of it, as formulas."""

    @property
    @abstractmethod
    def noise(self) -> dict[Line, Shapes]:
        """The covariance of the part of the noise that does not depend on the fields."""

    @property
    @abstractmethod
    def forces(self) -> list[list[Expr]]:
        """Row a is what a unit force on the field a adds to each dx/dt."""

    @property
    @abstractmethod
    def start(self) -> list[Expr]:
        """The value of each field at a finite start."""

    @abstractmethod
    def starting_at(self, point: Mapping[Symbol, Expr]) -> Self:
        """Each value becomes a vertex with one edge, which waits at the start."""

    @cached_property
    def rates(self) -> sympy.Matrix:
        """M, for fields that are the same everywhere."""
        return self._uniform_part(self.drift)

    @cached_property
    def covariance(self) -> sympy.Matrix:
        """That of the noise, for fields that are the same everywhere."""
        return self._uniform_part(self.noise)

    def _uniform_part(self, entries: Mapping[Line, Shapes]) -> sympy.Matrix:
        matrix = sympy.zeros(self.count)
        for line, shapes in entries.items():
            matrix[line] = shapes.get((), 0)
        return matrix

    @property
    def is_diagonal(self) -> bool:
        """Whether each field relaxes by itself."""
        return all(a == b for a, b in self.drift)

    # The density.

    @property
    def fields(self) -> list[Symbol]:
        return list(map(Symbol, self.theory.names))

    @cached_property
    def mass(self) -> dict[Line, Expr]:
        return {line: shapes[()] for line, shapes in self.free.items() if () in shapes}

    @cached_property
    def stiffness(self) -> dict[Line, Expr]:
        """The factors of ∇a·∇b."""
        return {line: -shapes[STIFF] for line, shapes in self.free.items() if STIFF in shapes}

    @property
    def is_plain(self) -> bool:
        """Whether it has no derivatives but those of the stiffness."""
        return not self.shapes and self.has_plain_free_part

    @property
    def has_plain_free_part(self) -> bool:
        return all(shapes.keys() <= {(), STIFF} for shapes in self.free.values())

    @property
    def has_space(self) -> bool:
        """Whether any term holds a derivative."""
        return bool(self.shapes) or any(shape for shapes in self.free.values() for shape in shapes)

    @property
    def has_typed_derivatives(self) -> bool:
        """Whether the free part has others than the usual gradients."""
        typed = (shapes for (a, _), shapes in self.free.items() if a not in self.usual)
        return any(shape for shapes in typed for shape in shapes)

    def all_shapes(self, kind: Kind) -> Shapes:
        local = {(): self.vertices[kind]} if self.vertices[kind] != 0 else {}
        return local | self.shapes.get(kind, {})

    def terms_of(self, kind: Kind) -> Shapes:
        """The coefficients of a vertex's fields, as they stand in the density."""
        factor = sympy.Rational(arrangements(kind), len(kind))
        return {shape: factor * vertex for shape, vertex in self.all_shapes(kind).items()}

    def pushes(self, kind: Kind) -> list[tuple[Kind, Kind, int]]:
        """Which fields a vertex moves, which ones it does that with, and in how many ways.

        In an equation its responses say which it moves. In an action it moves each of its fields.
        """
        theory = self.theory
        if theory.responses:
            moved = tuple(theory.partner(a) for a in kind if a in theory.responses)
            return [(moved, tuple(a for a in kind if a not in theory.responses), 1)]
        return [((theory.partner(a),), without(kind, a), kind.count(a)) for a in sorted(set(kind))]

    def term(self, kind: Kind) -> Expr:
        """For a message, and without its derivatives."""
        return next(iter(self.terms_of(kind).values())) * monomial(kind, self.fields)

    def coupling(self, kind: Kind) -> Expr:
        """The vertex, unless that is part of the factor of the indices."""
        is_in_the_factor = self.indices is not None and self.indices.has_several_terms(kind)
        return sympy.S.One if is_in_the_factor else self.vertices[kind]

    @property
    def coefficients(self) -> list[Expr]:
        found = [*self.vertices.values(), *(self.about or {}).values(), *self.units]
        for shapes in (*self.shapes.values(), *self.free.values()):
            found += shapes.values()
        return found

    @cached_property
    def parameters(self) -> list[Symbol]:
        """The symbols that are left, but for the couplings."""
        symbols = sympy.Tuple(*self.coefficients).free_symbols - set(self.couplings)
        symbols |= self.indices.symbols if self.indices else set()
        if self.path is not None:
            symbols |= sympy.Tuple(*self.path.drift, *self.path.initial).free_symbols
            symbols -= {TIME, *self.path.places}
        return sorted(symbols, key=str)

    @cached_property
    def is_complex(self) -> bool:
        """Whether the values of its diagrams may be."""
        return any(coefficient.has(sympy.I) for coefficient in self.coefficients)

    @property
    def has_a_complex_free_part(self) -> bool:
        return any(c.has(sympy.I) for shapes in self.free.values() for c in shapes.values())

    @property
    def derivative_names(self) -> set[str]:
        tables = [*self.free.values(), *self.shapes.values()]
        return {derivative.name for shapes in tables for shape in shapes for derivative in shape}

    def check_couplings(self) -> None:
        """Unless it is expanded in loops or about a path, each vertex must vanish with them."""
        if self.about is not None or self.path is not None:
            return
        for kind in self.vertices:
            factors = self.all_shapes(kind).values()
            if self.couplings and not all(c.is_polynomial(*self.couplings) for c in factors):
                raise InputError(
                    f"the term {quoted(written(self.term(kind)))} is no polynomial in the "
                    "couplings. Choose others with --expand, or use --loops."
                )
            left = [c.xreplace(dict.fromkeys(self.couplings, sympy.S.Zero)) for c in factors]
            if len(kind) > 1 and any(sympy.expand(c) != 0 for c in left):
                advice = advice_on_couplings(sympy.Add(*left), "quadratic terms")
                raise InputError(
                    f"the term {quoted(written(self.term(kind)))} stays when the couplings are "
                    f"0. {advice}"
                )

    def with_values(self, values: Mapping[Symbol, Expr]) -> Self:
        """For its series. Formulas that only show the theory keep their symbols."""

        def filled(table: Mapping[Key, Expr]) -> dict[Key, Expr]:
            return {key: formula.xreplace(values) for key, formula in table.items()}

        return replace(
            self,
            vertices=filled(self.vertices),
            free={line: filled(shapes) for line, shapes in self.free.items()},
            shapes={kind: filled(shapes) for kind, shapes in self.shapes.items()},
            about=self.about and filled(self.about),
        )

    def at_a_point(self) -> Self:
        """Derivatives vanish there."""
        vertices = {kind: c for kind, c in self.vertices.items() if c != 0}
        free = {
            line: {s: c for s, c in shapes.items() if s in ((), STIFF)}
            for line, shapes in self.free.items()
        }
        theory = self.theory._replace(kinds=tuple(vertices))
        return replace(self, theory=theory, vertices=vertices, free=free, shapes={})


def as_vertices(terms: Mapping[Kind, Shapes]) -> tuple[dict[Kind, Expr], dict[Kind, Shapes]]:
    """Those with no derivative, and the others."""
    vertices, others = {}, {}
    for kind, _ in content_of(terms):
        shapes = {shape: c * len(kind) / arrangements(kind) for shape, c in terms[kind].items()}
        vertices[kind] = shapes.pop((), sympy.S.Zero)
        if shapes:
            others[kind] = shapes
    return vertices, others


def advice_on_couplings(factor: Expr, free_part: str) -> str:
    """For a term that stays when the couplings are 0, with this factor before its fields."""
    if not (names := sorted(map(str, factor.free_symbols))):
        return "Give it a coupling, name one with --expand, or use --loops."
    return (
        f"{names[0]} is no coupling, since by default a symbol of the {free_part} is none. Add "
        f"--expand {names[0]}, or use --loops."
    )


def take_free_part(
    terms: dict[Kind, Shapes], couplings: Sequence[Symbol], what: str
) -> dict[Line, Shapes]:
    """What has a coupling stays behind in `terms`, as a vertex with two edges."""
    free = {}
    for a, b in [kind for kind in terms if len(kind) == 2]:
        taken, left = {}, {}
        for shape, c in terms.pop((a, b)).items():
            part = c.xreplace(dict.fromkeys(couplings, sympy.S.Zero))
            if part.has(sympy.zoo, sympy.nan):
                raise InputError(f"{what} divides by a coupling, in {quoted(written(c))}.")
            if part != 0:
                taken[shape] = 2 * part if a == b else part
            if (rest := sympy.expand(c - part)) != 0:
                left[shape] = rest
        if taken:
            free[a, b], free[b, a] = turned(taken), taken
        if left:
            terms[a, b] = left
    return free
