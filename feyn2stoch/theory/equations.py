"""Langevin equations, as the action of Martin, Siggia and Rose.

Each field x gets a response field x̃. For dx/dt = f + σ ξ the density is −x̃ f − ½ (x̃ σ)², less the
time derivative. So a term of the drift is a vertex with one x̃, and one of the noise's covariance is
a vertex with two. The free part has the rates M on (x̃, x), and minus the covariance on (x̃, x̃).
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import sympy
from sympy import Expr, Symbol

from feyn2stoch.diagrams.graphs.connectivity import reached_from
from feyn2stoch.diagrams.graphs.content import Kind, content_of
from feyn2stoch.diagrams.graphs.graph import Line
from feyn2stoch.diagrams.graphs.theory import Theory, named_fields
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted
from feyn2stoch.theory.density import monomial, terms_of_degree
from feyn2stoch.theory.derivatives import bare, expanded, without_derivatives, written
from feyn2stoch.theory.field_theory import (
    FieldTheory,
    MovingPath,
    advice_on_couplings,
    as_vertices,
    take_free_part,
)
from feyn2stoch.theory.paths import Start, check_that_moments_close, noisy_fields, on_the_path
from feyn2stoch.theory.shapes import Shapes, shapes_of
from feyn2stoch.theory.stationary import (
    OF_EQUATIONS,
    Loops,
    is_stationary,
    slowest_rate,
    stationary_point,
)
from feyn2stoch.theory.systems import (
    THE_EQUATION,
    TIME,
    System,
    noise_factors,
    noise_squared,
    paired,
    stratonovich_correction,
    without_noise,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Equations(FieldTheory):
    """The fields come first, and then their responses, in the same order.

    A third such group may stand for initial values, or for the terms of Stratonovich's rule.
    """

    system: System
    stratonovich: bool

    @property
    def noise(self) -> dict[Line, Shapes]:
        n = self.count
        return {
            (a - n, b - n): {shape: -c for shape, c in shapes.items()}
            for (a, b), shapes in self.free.items()
            if min(a, b) >= n
        }

    @property
    def langevin_equation(self) -> System:
        return self.system

    @property
    def forces(self) -> list[list[Expr]]:
        return self.system.forces

    @property
    def start(self) -> list[Expr]:
        if self.path is not None:
            return list(self.path.initial)
        if not self.theory.initial:
            return [sympy.S.Zero] * self.count
        return [-self.vertices.get((a,), sympy.S.Zero) for a in sorted(self.theory.initial)]

    @cached_property
    def is_multiplicative(self) -> bool:
        return any(factor.has(*self.system.fields) for factor in noise_factors(self.system))

    @cached_property
    def is_complex(self) -> bool:
        return super().is_complex or self.theory.has_complex_fields

    @cached_property
    def parameters(self) -> list[Symbol]:
        if not self.why_no_series:
            return super().parameters
        system = self.system
        others = {TIME, *system.fields, *system.noises, *self.couplings}
        return sorted(sympy.Tuple(*system.sides).free_symbols - others, key=str)

    def with_values(self, values: Mapping[Symbol, Expr]) -> Equations:
        forces = [[force.xreplace(values) for force in row] for row in self.forces]
        return replace(super().with_values(values), system=self.system._replace(forces=forces))

    def why_not_stable(self) -> str | None:
        """For fields that are the same everywhere."""
        for group in self.rates.strongly_connected_components():
            rates = self.rates.extract(group, group)
            if (slowest := slowest_rate(rates)) is not None and slowest <= 0:
                fields = [self.system.fields[a] for a in sorted(group)]
                linear = -self.rates * sympy.Matrix(self.system.fields)
                terms = [f"d{x}/dt = {written(linear[a])}" for a, x in zip(sorted(group), fields)]
                return (
                    f"the free part {quoted('; '.join(terms), 200)} is "
                    f"{'unstable' if slowest else 'marginal'}, so it has no stationary state"
                )
        return None

    def starting_at(self, point: Mapping[Symbol, Expr]) -> Equations:
        n = self.count
        values = {(2 * n + a,): -x for a, x in enumerate(point.values()) if x != 0}
        vertices = values | self.vertices
        theory = _fields_and_lines(self.system.fields, vertices, self.free, "initial")
        return replace(self, theory=theory, vertices=vertices)


def equations_of(
    system: System,
    couplings: tuple[Symbol, ...],
    loops: Loops | None,
    *,
    stratonovich: bool,
    start: Start | None = None,
) -> Equations:
    """Part a system into its free part and its vertices.

    After a `start` that is done about a moving path, where no fixed point or linear part will do.
    """
    parts = _Parts(system, couplings, stratonovich=stratonovich)
    if start is None and system.has_time:
        raise InputError(
            "the equation holds the time t, so it has no stationary state. Give `series` or "
            "`simulate` a --start, such as --start 0. If t is a constant, give it another name."
        )
    if loops is not None:
        slopes = [-without_derivatives(force) for force in parts.drift]
        if start is None:
            about = stationary_point(slopes, system.fields, loops.about, OF_EQUATIONS)
            return parts.in_loops(about, loops.degree)
        if not system.has_time and is_stationary(slopes, start.point):
            return parts.in_loops(start.point, loops.degree)
        path = _path_of(system, [-slope for slope in slopes], start)
        return replace(
            parts.in_loops(dict(zip(system.fields, path.places)), loops.degree), path=path
        )
    if not system.has_time:
        try:
            return parts.in_couplings()
        except InputError:
            if start is None:
                raise
    assert start is not None
    return parts.in_couplings_along_a_path(start)


def _path_of(system: System, drift: Sequence[Expr], start: Start) -> MovingPath:
    places = {field: on_the_path(field) for field in system.fields}
    speeds = tuple(force.xreplace(places) for force in drift)
    return MovingPath(tuple(places.values()), speeds, tuple(start.point.values()))


class _Parts:
    """The drift, the noise and Stratonovich's correction of a system, each with its responses."""

    def __init__(
        self, system: System, couplings: tuple[Symbol, ...], *, stratonovich: bool
    ) -> None:
        self._system, self._couplings, self._stratonovich = system, couplings, stratonovich
        fields = system.fields
        self._responses = [Symbol(f"tilde({field})") for field in fields]
        self._marked = [Symbol(f"strat({field})") for field in fields]
        self._everything = [*fields, *self._responses, *self._marked]
        self._is_off = dict.fromkeys(couplings, sympy.S.Zero)
        self.drift = [without_noise(side, system) for side in system.sides]

    @cached_property
    def _noise(self) -> Expr:
        return noise_squared(self._system, self._responses)

    @cached_property
    def _correction(self) -> list[Expr]:
        if self._stratonovich:
            return stratonovich_correction(self._system)
        return [sympy.S.Zero] * len(self.drift)

    def _density(self, of_the_correction: Sequence[Symbol]) -> Expr:
        density = -paired(self._responses, self.drift) - self._noise / 2
        return density - paired(of_the_correction, self._correction)

    def in_couplings(self) -> Equations:
        covariance = self._noise.xreplace(dict.fromkeys(self._responses, sympy.S.One))
        _check_polynomials(self._system, self.drift, covariance)
        terms = shapes_of(self._density(self._responses), self._everything, THE_EQUATION)
        free = take_free_part(terms, self._couplings, THE_EQUATION)
        _check_couplings(terms, self._couplings, self._system.fields)
        return self._equations(terms, free)

    def in_loops(self, about: dict[Symbol, Expr], degree: int) -> Equations:
        """The drift is taken up by the point, and a correction is worth two more edges."""
        density, first_mark = self._density(self._marked), 2 * len(about)
        terms = shapes_of(density, self._everything, THE_EQUATION, about, max(degree, 2))
        corrections = {kind: terms.pop(kind) for kind in list(terms) if kind[-1] >= first_mark}
        free = take_free_part(terms, self._couplings, THE_EQUATION)
        terms = {kind: shapes for kind, shapes in terms.items() if len(kind) > 1}
        terms |= {kind: shapes for kind, shapes in corrections.items() if len(kind) + 2 <= degree}
        return replace(self._equations(terms, free, "strat" if corrections else None), about=about)

    def in_couplings_along_a_path(self, start: Start) -> Equations:
        """The path is that of the drift with no couplings."""
        fields, density = self._system.fields, self._density(self._responses)
        _check_powers_of_couplings(density, self._couplings)
        whole = (without_derivatives(f + more) for f, more in zip(self.drift, self._correction))
        path = _path_of(self._system, [force.xreplace(self._is_off) for force in whole], start)
        about = dict(zip(fields, path.places))
        density += paired(self._responses, path.drift)
        is_a_polynomial = bare(density).is_polynomial(*fields)
        degree = limits.VALENCE if is_a_polynomial else _degree_needed(density, fields, start.order)
        terms = shapes_of(density, self._everything, THE_EQUATION, about, degree)
        free = take_free_part(terms, self._couplings, THE_EQUATION)
        equations = replace(self._equations(terms, free), path=path)
        check_that_moments_close(equations)
        noisy = [fields[a] for a in noisy_fields(equations)]
        if noisy and not bare(density).is_polynomial(*noisy):
            raise InputError(
                f"the equation is no polynomial in {noisy[0]}, whose noise has no coupling. "
                "Expand it with --loops."
            )
        return equations

    def only_linear(self) -> Equations:
        """The terms of the drift that are linear and constant, with no coupling."""
        fields = self._system.fields
        linear = []
        for force in self.drift:
            terms = sympy.Add.make_args(expanded(force, THE_EQUATION))
            linear.append(sympy.Add(*(t for t in terms if _is_linear(t, fields, self._couplings))))
        table = shapes_of(-paired(self._responses, linear), self._everything, THE_EQUATION)
        return self._equations({}, take_free_part(table, (), THE_EQUATION))

    def _equations(
        self, terms: Mapping[Kind, Shapes], free: dict[Line, Shapes], third: str | None = None
    ) -> Equations:
        vertices, shapes = as_vertices(terms)
        return Equations(
            _fields_and_lines(self._system.fields, vertices, free, third),
            vertices,
            free,
            self._couplings,
            shapes=shapes,
            system=self._system,
            stratonovich=self._stratonovich,
        )


def without_a_series(
    system: System, couplings: tuple[Symbol, ...], reason: str, *, stratonovich: bool
) -> Equations:
    """All that a simulation needs: the system, and the linear part that it solves exactly."""
    parts = _Parts(system, couplings, stratonovich=stratonovich)
    return replace(parts.only_linear(), why_no_series=reason)


def _is_linear(term: Expr, fields: Sequence[Symbol], couplings: Sequence[Symbol]) -> bool:
    plain = bare(term)
    if term.has(TIME, *couplings) or not plain.is_polynomial(*fields):
        return False
    return bool({sum(powers) for powers in sympy.Poly(plain, *fields).monoms()} == {1})


def _degree_needed(density: Expr, fields: Sequence[Symbol], order: int) -> int:
    """A field with no noise of its own comes up to twice the order, and once more for a force."""
    plain = bare(density)
    powers = (sympy.degree(plain, x) for x in fields if plain.is_polynomial(x))
    return min(2 * order + 3 + max(2, int(sum(powers))), limits.VALENCE)


def _check_powers_of_couplings(density: Expr, couplings: Sequence[Symbol]) -> None:
    for coupling in couplings:
        if not bare(expanded(density, THE_EQUATION)).is_polynomial(coupling):
            raise InputError(
                f"the drift or the noise's covariance is no polynomial in the coupling {coupling}. "
                f"Give it a value, as in --set {coupling}=1, and use --loops."
            )


def _check_polynomials(system: System, drift: list[Expr], noise: Expr) -> None:
    named = [(f"the drift of {x}", force) for x, force in zip(system.fields, drift)]
    for what, formula in [*named, ("the noise's covariance", noise)]:
        for term in terms_of_degree(-1, formula, system.fields, THE_EQUATION):
            raise InputError(
                f"the term {quoted(written(term))} of {what} is no polynomial in the fields. "
                "Expand it with --loops."
            )


def _check_couplings(
    terms: Mapping[Kind, Shapes], couplings: Sequence[Symbol], fields: list[Symbol]
) -> None:
    n, is_off = len(fields), dict.fromkeys(couplings, sympy.S.Zero)
    for kind, shapes in terms.items():
        parents = [str(fields[a - n]) for a in kind if a >= n]
        what = f"the drift of {parents[0]}"
        factor = -monomial([a for a in kind if a < n], fields)
        if parents[1:]:
            what = f"the covariance of the noise on {' and '.join(dict.fromkeys(parents))}"
            factor *= 2 if parents[0] == parents[1] else 1
        for shape, c in shapes.items():
            where = f"of {what}{', with its derivatives,' if shape else ''}"
            if couplings and not c.is_polynomial(*couplings):
                raise InputError(
                    f"the term {quoted(written(c * factor))} {where} is no polynomial in the "
                    "couplings. Choose others with --expand, or use --loops."
                )
            if len(kind) > 1 and (left := c.xreplace(is_off)) != 0:
                raise InputError(
                    f"the term {quoted(written(left * factor))} {where} stays when the couplings "
                    f"are 0. {advice_on_couplings(left, 'linear part or the constant noise')}"
                )


def _fields_and_lines(
    fields: Sequence[Symbol],
    kinds: Mapping[Kind, Expr],
    free: Mapping[Line, Shapes],
    third: str | None,
) -> Theory:
    """A tree edge leads from a field to each that it feels. Noise joins two that feel one noise."""
    n, marks = len(fields), ["tilde", third] if third else ["tilde"]
    drives = {(row - n, b) for row, b in free if row >= n > b}
    felt = [reached_from(a, drives) for a in range(n)]
    lines = set()
    for a in range(n):
        for group in range(1, len(marks) + 1):
            lines |= {(a, group * n + b) for b in felt[a]}
        shares_a_noise = {c for b in felt[a] for c in range(n) if (n + b, n + c) in free}
        lines |= {(a, b) for b in range(n) if not shares_a_noise.isdisjoint(felt[b])}
    names = [*map(str, fields), *(f"{mark}({field})" for mark in marks for field in fields)]
    conjugates = named_fields(names[:n]).conjugates
    last = frozenset(range(2 * n, len(names)))
    return Theory(
        tuple(kind for kind, _ in content_of(kinds)),
        tuple(sorted(lines | {(b, a) for a, b in lines})),
        tuple(names),
        tuple(group * n + a for group in range(len(marks) + 1) for a in conjugates),
        initial=last if third == "initial" else frozenset(),
        responses=frozenset(range(n, len(names))),
        corrections=last if third == "strat" else frozenset(),
    )
