"""From an action as it is typed, to the vertices whose flow is wanted, and their exact beta."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import count
from math import factorial

import sympy
from sympy import Expr, Symbol

from feyn2stoch.calculator.critical.betas import any_values, check_symbols
from feyn2stoch.calculator.critical.statics.actions import CriticalAction, Valence, square_of
from feyn2stoch.calculator.critical.statics.graphs import GraphSums, flow_graphs
from feyn2stoch.calculator.critical.statics.integrals import one_loop_mean
from feyn2stoch.calculator.critical.statics.spans import Span, exact
from feyn2stoch.calculator.critical.statics.weights import FlowWeights, NotClosed
from feyn2stoch.diagrams.indices.contractions import Contractions
from feyn2stoch.diagrams.indices.terms import FieldProduct, Invariant, Species, VertexTensor, add_to
from feyn2stoch.runtime.errors import InputError, quoted
from feyn2stoch.theory.derivatives import written
from feyn2stoch.theory.indices import GRADIENTS, IndexedDensity, write_monomial

_LOOPS_TO_CLOSE = 2  # that are tried for the terms that an action lacks
_MOST_COUPLINGS = 40


@dataclass(frozen=True)
class TypedAction:
    """A `CriticalAction` whose numbers may be formulas."""

    species: tuple[Species, ...]
    sizes: Mapping[str, Expr]
    stiffness: tuple[Expr, ...]
    vertices: Mapping[str, Invariant]

    @property
    def symbols(self) -> list[Symbol]:
        """Those that are no couplings, and have no value."""
        coefficients = (c for vertex in self.vertices.values() for c in vertex.values())
        formulas = sympy.Tuple(*self.sizes.values(), *self.stiffness, *coefficients)
        return sorted(formulas.free_symbols, key=str)

    @cached_property
    def _any_values(self) -> dict[Symbol, Expr]:
        return any_values(self.symbols)

    @cached_property
    def factors(self) -> dict[str, Expr]:
        """What each coupling is multiplied by, to leave a vertex with fractions that reach 1."""
        return {
            name: max(vertex.values(), key=lambda c: abs(c.xreplace(self._any_values)))
            for name, vertex in self.vertices.items()
        }

    @cached_property
    def in_fractions(self) -> CriticalAction:
        vertices = {
            name: {
                monomial: self._fraction(c / self.factors[name], f"a ratio of two terms of {name}")
                for monomial, c in vertex.items()
            }
            for name, vertex in self.vertices.items()
        }
        span = Span([])
        for name, vertex in vertices.items():
            if not span.take_in(exact(vertex)):
                raise InputError(
                    f"the terms of {name} are a sum of those of the other couplings, so it has no "
                    "flow of its own. Leave it out."
                )
        sizes = {name: self._fraction(x, f"the range {name}") for name, x in self.sizes.items()}
        stiffness = tuple(self._fraction(k, "the factor of a gradient") for k in self.stiffness)
        return CriticalAction(self.species, sizes, stiffness, vertices)

    def _fraction(self, formula: Expr, what: str) -> Fraction:
        number = sympy.cancel(formula.xreplace(self._any_values))
        if not number.is_Rational:
            raise InputError(f"{what} must be a fraction here, not {quoted(written(formula))}.")
        return Fraction(number.p, number.q)

    def weights(self, loops: dict[int, int]) -> FlowWeights:
        """Refuse an action that does not close, with all the terms that it lacks."""
        action, lacking = self.in_fractions, dict[str, Invariant]()
        taken = {*self.vertices, *map(str, self.symbols), *(each.name for each in self.species)}
        names = (f"g{n}" for n in count(1) if f"g{n}" not in taken)
        while len(action.vertices) <= _MOST_COUPLINGS:
            try:
                weights = FlowWeights(action, loops)
            except NotClosed as fault:
                lacking[next(names)] = {fault.monomials[0]: Fraction(1)}
                action = action._replace(vertices={**action.vertices, **lacking})
                loops = dict.fromkeys(loops, _LOOPS_TO_CLOSE)
                continue
            if not lacking:
                return weights
            terms = (f"{g}*{write_monomial(m, self.species)}" for g in lacking for m in lacking[g])
            raise InputError(
                "the flow makes terms that the couplings of this action cannot follow. Add them "
                f'to --action: "+ {" + ".join(terms)}".'
            )
        raise InputError(
            f"this action needs over {_MOST_COUPLINGS} couplings for its flow to close."
        )

    def one_loop_beta(self) -> dict[str, Expr]:
        """Without the term in ε, and without the loop's factor (4π)^{−d/2}."""
        valence, potential = self.in_fractions.valence, dict[FieldProduct, Expr]()
        for name, vertex in self.vertices.items():
            add_to(potential, vertex, Symbol(name))
        lines = [1 / stiffness for stiffness in self.stiffness]
        sums = GraphSums(Contractions(self.species, self.sizes, lines, potential), potential)

        def twice_f(function: str, legs: int) -> Invariant:
            total: Invariant = {}
            for graph, factor in flow_graphs(valence, legs, 1):
                mean = one_loop_mean(function, len(graph.edges) - legs)
                add_to(total, sums.of(graph, None), sympy.Rational(2 * factor * mean))
            return total

        flow: Invariant = {}
        add_to(flow, twice_f("V", valence), -1)
        if eta := twice_f("B", 2):
            on_legs = sums.on_each_leg(sums.vertex, VertexTensor(eta))
            add_to(flow, on_legs, sympy.Rational(1, 2 * factorial(valence - 1)))
        pivots = Span(self.in_fractions.vertices.values()).pivots
        typed = sympy.Matrix([[v.get(m, 0) for v in self.vertices.values()] for m in pivots])
        beta = typed.inv() * sympy.Matrix([flow.get(monomial, 0) for monomial in pivots])
        return dict(zip(self.vertices, map(sympy.expand, beta)))


def critical_part(density: IndexedDensity) -> TypedAction:
    """Masses and sources are tuned to the critical point, so they are left out."""
    species, stiffness, potential = density.species, dict[int, Expr](), dict[FieldProduct, Expr]()
    squares = {square_of(species, a): a for a in range(len(species))}
    for (monomial, derivatives), coefficient in density.terms.items():
        if derivatives == GRADIENTS and monomial in squares:
            a = squares[monomial]
            is_real = species[a].conjugate == a
            stiffness |= dict.fromkeys((a, species[a].conjugate), coefficient * (1 + is_real))
        elif derivatives:
            raise InputError(
                f"the action has derivatives in {write_monomial(monomial, species)}. Its flow is "
                "known here only if each field has the usual gradient term, and no other."
            )
        elif len(monomial) > 2:
            potential[monomial] = coefficient
    if any(k.is_number and not k.is_positive for k in stiffness.values()):
        raise InputError("the gradient term of each field must be positive.")
    _check_valences(sorted(set(map(len, potential))))
    known = sympy.Tuple(*density.sizes.values(), *stiffness.values()).free_symbols
    every = tuple(stiffness.get(a, sympy.S.One) for a in range(len(species)))
    return TypedAction(species, density.sizes, every, _by_coupling(potential, known, species))


def _check_valences(degrees: list[int]) -> None:
    if not degrees:
        raise InputError("the action has no vertex, so nothing flows. Add one, such as g*phi^4.")
    if degrees not in ([3], [4]):
        lowest = f"; only the lowest is marginal in d = {Valence(degrees[0]).dimension}"
        raise InputError(
            f"the action has vertices with {' and '.join(map(str, degrees))} fields"
            f"{lowest if degrees[1:] and degrees[0] < 5 else ''}. The integrals are known here for "
            "quartic ones in d = 4 − ε, and for cubic ones in d = 6 − ε. Keep one of those kinds."
        )


def _by_coupling(
    potential: Invariant, parameters: set[Symbol], species: tuple[Species, ...]
) -> dict[str, Invariant]:
    couplings = sorted(sympy.Tuple(*potential.values()).free_symbols - parameters, key=str)
    check_symbols({*couplings, *parameters})
    vertices: dict[str, Invariant] = {coupling.name: {} for coupling in couplings}
    for monomial, coefficient in potential.items():
        slopes = {g: slope for g in couplings if (slope := coefficient.diff(g)) != 0}
        rest = sympy.expand(coefficient - sum(g * slope for g, slope in slopes.items()))
        if rest != 0 or sympy.Tuple(*slopes.values()).has(*couplings):
            raise InputError(
                f"{write_monomial(monomial, species)} has the factor {quoted(written(coefficient))}"
                ", and each vertex must be linear in couplings that flow. Give it one such as g, "
                "and give other symbols values with --set."
            )
        for coupling, slope in slopes.items():
            vertices[coupling.name][monomial] = slope
    return vertices
