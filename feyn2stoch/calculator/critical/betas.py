"""The beta functions of a typed theory, term by term, in its own couplings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import floor, log10, prod
from random import Random

import sympy
from sympy import Expr, Symbol

from feyn2stoch.calculator.critical.powers import CutPolynomials, Exponent
from feyn2stoch.calculator.critical.results import BetaTerm
from feyn2stoch.integration.estimates import Sampled
from feyn2stoch.runtime.errors import InputError

EPSILON = Symbol("epsilon")
_LARGE_PRIME = 10007
_NOTHING = 1e-12  # of the largest term with as many loops

BetaTerms = dict[str, list[BetaTerm]]


def check_symbols(symbols: set[Symbol]) -> None:
    if EPSILON in symbols:
        raise InputError("epsilon is the distance from the critical dimension. Rename yours.")


def any_values(symbols: Sequence[Symbol], trial: int = 0) -> dict[Symbol, Expr]:
    """Fractions near 1 that have nothing special. What holds for these holds for all."""
    tops = Random(trial).sample(range(_LARGE_PRIME // 2, 3 * _LARGE_PRIME // 2), len(symbols))
    return {symbol: sympy.Rational(top, _LARGE_PRIME) for symbol, top in zip(symbols, tops)}


def first_terms(one_loop: Mapping[str, Expr], loop_weights: Mapping[str, Expr]) -> BetaTerms:
    """The exact ones. A coupling with the loop weight ℓ has the dimension ℓ ε."""
    small = [Symbol(name) for name, weight in loop_weights.items() if weight]
    beta = {}
    for name, formula in one_loop.items():
        weight = loop_weights[name]
        beta[name] = [BetaTerm(0, EPSILON * Symbol(name), -weight)] if weight else []
        top, bottom = sympy.fraction(sympy.together(formula))
        constant, bottom = sympy.factor(bottom).as_independent(*small, as_Add=False)
        for term, c in sympy.Poly(top, *small).terms() if top != 0 else ():
            monomial = _product(small, term) / bottom
            beta[name].append(BetaTerm(1, monomial, sympy.factor(c) / constant))
    return beta


def with_later_terms(
    beta: BetaTerms,
    sampled: Sequence[Sequence[Sampled]],
    units: Mapping[str, complex],
    powers: CutPolynomials,
    loops: int,
) -> BetaTerms:
    """The `sampled` terms are in couplings that are the typed ones over their `units`."""
    variables, longer = [*map(Symbol, beta), EPSILON], {}
    for (name, terms), coefficients in zip(beta.items(), sampled):
        longer[name] = list(terms)
        for term, c in _later_terms(coefficients, powers, loops):
            value = c * (units[name] / _product(list(units.values()), term))
            mean = value.mean if value.mean.imag else value.mean.real
            monomial = _product(variables, term)
            longer[name].append(BetaTerm(powers.loops_in_beta(term), monomial, mean, value.error))
    return longer


def _later_terms(
    coefficients: Sequence[Sampled], powers: CutPolynomials, loops: int
) -> list[tuple[Exponent, Sampled]]:
    """Those beyond one loop that are more than rounding."""
    terms, every = [], list(zip(powers.terms, coefficients))
    for count in range(2, loops + 1):
        alike = [(t, c) for t, c in every if powers.weight(t) == 1 + count * powers.per_loop]
        largest = max((abs(c.mean) for _, c in alike), default=0)
        kept = [(term, c) for term, c in alike if abs(c.mean) > _NOTHING * max(largest, 1e-3)]
        terms += sorted(kept, key=lambda pair: (pair[0][-1], [-n for n in pair[0]]))
    return terms


def _product(factors: Sequence[Expr], powers: Sequence[int]) -> Expr:
    return prod(factor**power for factor, power in zip(factors, powers))


def as_a_formula(terms: Sequence[BetaTerm]) -> Expr:
    """A sampled coefficient has the digits up to the second of its error."""
    total = sympy.S.Zero
    for term in terms:
        coefficient = sympy.sympify(term.coefficient)
        if term.loops > 1:
            size = abs(complex(term.coefficient))
            digits = floor(log10(size)) - floor(log10(max(term.error, _NOTHING * size))) + 2
            coefficient = coefficient.evalf(max(digits, 2))
        total += coefficient * term.monomial
    return total
