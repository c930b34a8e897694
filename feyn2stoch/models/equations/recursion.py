"""The series of an equation at a point by its generator, with no diagrams.

In loops, the fields are measured in units of the noise. A vertex then has the grade valence − 2.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache, cached_property
from itertools import combinations, combinations_with_replacement, pairwise, product
from math import prod
from operator import add

import sympy
from sympy import Expr, Symbol

from feyn2stoch.diagrams.graphs.content import Kind
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.equations.elimination import Elimination, inverse_of, subtract
from feyn2stoch.models.equations.moments import Graded, Moments
from feyn2stoch.models.exact import Number, as_formula, as_numbers
from feyn2stoch.models.generator import Generator, Powers, Term
from feyn2stoch.models.problem import Problem, TermKey
from feyn2stoch.models.values import Exact, simplest
from feyn2stoch.runtime.progress import tracked
from feyn2stoch.theory.equations import Equations

Series = dict[tuple[Powers, Number], Number]
"""The coefficient of each grade and each e^{−x}, by its x."""

Legs = tuple[tuple[Fraction | None, int], ...]
"""Each with its time and its field, from the latest down."""

_T, _Z = Symbol("t"), sympy.Dummy("z")


def closed_rates(equations: Equations) -> list[Expr] | None:
    """The eigenvalues of the linear drift, if each has at most a square root."""
    found, x = list[Expr](), sympy.Dummy()
    for group in equations.rates.strongly_connected_components():
        block = equations.rates.extract(group, group)
        polynomial = sympy.together(block.charpoly(x).as_expr(x)).as_numer_denom()[0]
        for factor, count in sympy.factor_list(polynomial)[1] if group[1:] else [(x - block[0], 1)]:
            if sympy.degree(factor, x) > 2:
                return None
            found += sympy.roots(factor, x, multiple=True) * count if factor.has(x) else ()
    return found


class Recursion:
    def __init__(self, problem: Problem, equations: Equations, orders: range) -> None:
        self._problem, self._equations, self._orders = problem, equations, orders
        self._dynamics: Dynamics = problem.dynamics
        self._none = (0,) * (len(equations.couplings) if equations.about is None else 1)
        self._terms = list(self._read_terms())
        frequency, n = self._dynamics.frequency, equations.count
        self._is_in_time = not self._dynamics.is_static and frequency is None
        self._rates = (closed_rates(equations) or []) if self._is_in_time else []
        self._z = -sympy.I * frequency if isinstance(frequency, Fraction) else _Z
        first = min(equations.theory.initial, default=-n)
        self._start = [-equations.vertices.get((first + a,), 0) for a in range(n)]
        formulas = [term.factor for term in self._terms] + [*problem.observable.values()]
        formulas += [*self._rates, *self._start, *sympy.Matrix(equations.system.forces), 0]
        formulas += [_T] * (None in self._dynamics.times) + [self._z] * (frequency is not None)
        self._numbers = dict(zip(map(sympy.sympify, formulas), as_numbers(formulas)))
        self._are_fractions = all(isinstance(x, Fraction) for x in self._numbers.values())
        self._moment, self._cumulant = cache(self._moment_of), cache(self._cumulant_of)

    def _number(self, formula: object) -> Number:
        """FLINT's fractions are quicker than Python's, and do not mix with them."""
        from flint import fmpq

        number = self._numbers[sympy.sympify(formula)]
        if self._are_fractions and not self._is_in_time:
            return fmpq(number.numerator, number.denominator)
        return number

    def _read_terms(self) -> Iterator[Term]:
        equations, n = self._equations, self._equations.count
        for a, b in product(range(n), repeat=2):
            yield Term(self._none, (a,), (b,), -equations.rates[a, b])
            yield Term(self._none, (a, b), (), equations.covariance[a, b] / 2)
        for kind in (
            kind for kind in equations.vertices if kind[-1] not in equations.theory.initial
        ):
            parents, children = (
                tuple(a % n for a in kind if a >= n),
                tuple(a for a in kind if a < n),
            )
            parts = [(self._none, factor := -equations.terms_of(kind)[()])]
            if equations.about is not None:
                parts = [
                    ((len(kind) - 2 + 2 * (kind[-1] in equations.theory.corrections),), factor)
                ]
            elif equations.couplings:
                parts = sympy.Poly(factor, *equations.couplings).terms()
            yield from (Term(grade, parents, children, c) for grade, c in parts)

    def _grades_of(self, order: int, legs: int) -> list[Powers]:
        if self._equations.about is None:
            choices = combinations_with_replacement(range(len(self._none)), order)
            return [tuple(map(choice.count, range(len(self._none)))) for choice in choices]
        is_joined = self._problem.selection.observable is not None
        grade = 2 * order - legs if is_joined else 2 * order + legs - 2
        return [(grade,)] * (grade >= 0)

    @cached_property
    def _grades(self) -> list[Powers]:
        if self._equations.about is None:
            return [g for order in range(self._orders.stop) for g in self._grades_of(order, 0)]
        last = (self._grades_of(self._orders[-1], len(legs)) for legs in self._problem.observable)
        return [(i,) for i in range(max((g for found in last for (g,) in found), default=0) + 1)]

    def terms(self) -> dict[TermKey, Exact]:
        """Without the observable's constant."""
        totals: dict[TermKey, dict[Number, Number]] = defaultdict(dict)
        names = [coupling.name for coupling in self._equations.couplings]
        for fields, coefficient in self._problem.observable.items():
            keys = {
                grade: TermKey(order, tuple((name, n) for name, n in zip(names, grade) if n))
                for order in self._orders
                for grade in self._grades_of(order, len(fields))
            }
            for (grade, x), c in self._series(fields).items() if fields else ():
                if grade in keys:
                    subtract(totals[keys[grade]], -self._number(coefficient), {x: c})
        return {key: simplest(self._formula(total)) for key, total in totals.items()}

    def _series(self, fields: Kind) -> Series:
        dynamics = self._dynamics.for_legs(len(fields))
        if dynamics.frequency is not None:
            return self._at_a_frequency(*fields)
        times = dynamics.times if self._is_in_time else [Fraction(0)] * len(fields)
        latest_first = sorted(
            zip(times, fields), key=lambda leg: (leg[0] is not None, -(leg[0] or 0), leg[1])
        )
        is_connected = self._problem.selection.filters.connected and not dynamics.response
        return (self._cumulant if is_connected else self._moment)(tuple(latest_first))

    def _cumulant_of(self, legs: Legs) -> Series:
        """The moment, less each way in which the first leg is joined to only some of the others."""
        found = dict(self._moment(legs))
        for count in range(len(legs) - 1):
            for chosen in combinations(range(1, len(legs)), count):
                joined = self._cumulant((legs[0], *(legs[i] for i in chosen)))
                rest = self._moment(
                    tuple(leg for i, leg in enumerate(legs) if i and i not in chosen)
                )
                for (grade, x), c in joined.items():
                    shifted = {(tuple(map(add, grade, g)), x + y): d for (g, y), d in rest.items()}
                    subtract(
                        found,
                        c,
                        {k: d for k, d in shifted.items() if sum(k[0]) <= sum(self._grades[-1])},
                    )
        return found

    # In the stationary state.

    @cached_property
    def _moments(self) -> Moments:
        terms = [t._replace(factor=self._number(t.factor)) for t in self._terms if t.factor != 0]
        return Moments(Generator(terms, self._equations.count, self._grades))

    def _by_grade(self, value: Callable[[Powers], Number]) -> Series:
        return {(g, 0): c for g in tracked("The recursion", self._grades) if (c := value(g))}

    def _moment_of(self, legs: Legs) -> Series:
        if self._is_in_time:
            return self._in_time(legs)
        powers = tuple(sum(field == a for _, field in legs) for a in range(self._equations.count))
        return self._by_grade(lambda grade: self._moments.mean(grade, powers))

    def _at_a_frequency(self, first: int, second: int) -> Series:
        """∫ e^{iWt} ⟨a(t) b⟩ over t > 0 is ⟨b (z − L)⁻¹ a⟩, with z = −iW."""
        z, n, moments = self._number(self._z), self._equations.count, self._moments
        units = [tuple(int(a == b) for b in range(n)) for a in range(n)]
        if not self._dynamics.response:
            total: Series = {}
            for a, b, turn in ((first, second, z), (second, first, -z)):
                later = moments.resolvent({self._none: {units[a]: 1}}, turn)
                less_its_mean: Graded = {
                    g: {(0,) * n: -moments.mean(g, units[b])} for g in self._grades
                }
                less_its_mean[self._none][units[b]] = 1
                subtract(total, -1, self._mean(_product(later, less_its_mean)))
            return total
        leg, force = [int(a == first) for a in range(n)], self._force(second)
        if self._dynamics.amputated:
            inverse = [
                [z * int(a == b) - self._number(-self._equations.rates[a, b]) for b in range(n)]
                for a in range(n)
            ]
            leg, force = inverse[first], [sum(x * f for x, f in zip(row, force)) for row in inverse]
        later = moments.resolvent({self._none: dict(zip(units, leg))}, z)
        later = moments.resolvent(later, z) if self._dynamics.slope else later
        slopes: Graded = defaultdict(dict)
        for grade, part in later.items():
            for (powers, c), a in product(part.items(), range(n)):
                count, lower = Term(grade, (a,), (), 1).of(powers)
                subtract(slopes[grade], -count * force[a], {lower: c})
        found = self._mean(slopes)
        if self._dynamics.amputated:  # the bare line is no vertex function
            subtract(found, 1, {(self._none, 0): force[first]})
        return found

    def _mean(self, polynomial: Graded) -> Series:
        return self._by_grade(lambda grade: self._moments.mean_of(polynomial, grade))

    def _force(self, response: int) -> list[Number]:
        equations = self._equations
        return list(map(self._number, equations.system.forces[response % equations.count]))

    # In time.

    @cached_property
    def _basis(self) -> tuple[list[dict[int, Number]], list[dict[int, Number]]]:
        """Variables y in which the linear drift is triangular: each x in them, and each ∂/∂x."""
        n, rates = self._equations.count, self._equations.rates
        columns = [
            {a: -self._number(-rates[a, b]) for a in range(n) if rates[a, b] != 0} for b in range(n)
        ]
        basis = _flag(columns, list(map(self._number, self._rates)))
        fields = [{i: y[a] for i, y in enumerate(basis) if a in y} for a in range(n)]
        elimination = Elimination(dict(enumerate(fields)))
        return fields, [elimination.solve({a: 1}) for a in range(n)]

    def _in_the_basis(self, terms: Sequence[Term]) -> list[Term]:
        fields, slopes = self._basis
        found: dict[tuple[Powers, Kind, Kind], Number] = {}
        for grade, parents, children, factor in terms:
            parts: dict[tuple[Powers, Kind, Kind], Number] = {(grade, (), ()): factor}
            for place, a in enumerate((*parents, *children)):
                is_parent, before, parts = place < len(parents), parts, {}
                for ((_, p, c), x), (i, y) in product(
                    before.items(), (slopes if is_parent else fields)[a].items()
                ):
                    key = (grade, _with(p, i), c) if is_parent else (grade, p, _with(c, i))
                    subtract(parts, -x, {key: y})
            subtract(found, -1, parts)
        return [Term(*key, factor) for key, factor in found.items()]

    @cached_property
    def _generator(self) -> Generator:
        terms = [t._replace(factor=self._number(t.factor)) for t in self._terms if t.factor != 0]
        return Generator(self._in_the_basis(terms), self._equations.count, self._grades)

    def _in_time(self, legs: Legs) -> Series:
        n, start = self._equations.count, self._dynamics.start
        times = list(dict.fromkeys(time for time, _ in legs))

        def at_leg(field: int) -> list[Term]:
            if field < n:
                return self._in_the_basis([Term((), (), (field,), 1)])
            return self._in_the_basis(
                [Term((), (a,), (), f) for a, f in enumerate(self._force(field))]
            )

        groups = [[at_leg(field) for time, field in legs if time == now] for now in times]
        marks = [self._number(_T) if time is None else time for time in times]
        gaps = [a - b for a, b in pairwise([*marks, marks[-1] if start is None else start])]
        slopes, values = self._basis[1], list(map(self._number, self._start))
        initial = [sum(slopes[a].get(i, 0) * values[a] for a in range(n)) for i in range(n)]
        found: Series = {}
        for grade, part in self._generator.through(groups, endless=start is None).items():
            for powers, coefficients in part.items():
                at_the_start = prod(y**power for y, power in zip(initial, powers))
                for key, c in coefficients.items():
                    x = sum(rate * gap for rate, gap in zip(key[1::2], gaps))
                    subtract(
                        found,
                        -at_the_start,
                        {(grade, x): c * prod(gap**j for j, gap in zip(key[::2], gaps))},
                    )
        return found

    def _formula(self, total: Mapping[Number, Number]) -> Expr:
        """The two terms of each pair of complex rates come out as a cosine and a sine."""
        waves: dict[Expr, Expr] = defaultdict(int)
        for x, c in total.items():
            decay, turn = sympy.expand(as_formula(x)).as_independent(sympy.I, as_Add=True)
            if turn == 0:
                waves[sympy.exp(-decay)] += as_formula(c, factored=True)
                continue
            real, imaginary = sympy.expand(as_formula(c)).as_independent(sympy.I, as_Add=True)
            turn, imaginary = sympy.expand(turn / sympy.I), sympy.expand(imaginary / sympy.I)
            for wave, part in ((sympy.cos(turn), real), (sympy.sin(turn), imaginary)):
                sign, wave = wave.as_coeff_Mul()
                waves[sympy.exp(-decay) * wave] += sign * part
        found = sympy.Add(*(wave * factor for wave, factor in waves.items()))
        if not found.has(_Z):
            return found
        found = found.xreplace({_Z: -sympy.I * self._dynamics.frequency})
        is_real = not self._dynamics.response and len(set(self._problem.selection.leg_fields)) == 1
        return as_formula(*as_numbers([found]), factored=True) if is_real else found


def _with(kind: Kind, field: int) -> Kind:
    return tuple(sorted((*kind, field)))


def _product(first: Graded, second: Graded) -> Graded:
    found: Graded = defaultdict(dict)
    for (g, part), (h, other) in product(first.items(), second.items()):
        for p, c in other.items():
            moved = {tuple(map(add, p, q)): d for q, d in part.items()}
            subtract(found[tuple(map(add, g, h))], -c, moved)
    return found


def _flag(columns: list[dict[int, Number]], rates: list[Number]) -> list[dict[int, Number]]:
    """A basis in which the matrix M is upper triangular.

    Each M − rate maps a subspace into a smaller one, and after all the rates nothing is left.
    """
    spaces = [[{a: 1} for a in range(len(columns))]]
    for rate in rates:
        images: list[dict[int, Number]] = [{} for _ in columns]
        for image, vector in zip(images, spaces[-1]):
            subtract(image, rate, vector)
            for a, entry in vector.items():
                subtract(image, -entry, columns[a])
        spaces.append(images)
    basis: dict[int, dict[int, Number]] = {}
    for vector in (dict(vector) for space in reversed(spaces) for vector in space):
        for pivot, earlier in basis.items():
            subtract(vector, vector.get(pivot, 0), earlier)
        if vector:
            basis[min(vector)] = {a: x * inverse_of(vector[min(vector)]) for a, x in vector.items()}
    return list(basis.values())
