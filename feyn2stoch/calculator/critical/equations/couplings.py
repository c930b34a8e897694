"""The couplings: those products of symbols that no rescaling of the fields or of time changes.

For each, one of its symbols is kept, and all the other symbols are set to 1. A rescaling can do
that. So KPZ has λ √D/ν^{3/2}, and its flow is that of λ at D = ν = 1.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from math import lcm, prod
from typing import NamedTuple

import sympy
from sympy import Expr, Matrix, Rational, Symbol

from feyn2stoch.calculator.critical.equations.terms import ResponseAction, ResponseTerm
from feyn2stoch.calculator.critical.equations.waves import independent
from feyn2stoch.theory.derivatives import written


class CoupledAction(NamedTuple):
    """The coefficients of the `action` hold only the couplings.

    Each of those has a loop weight ℓ: a loop brings the power 1/ℓ of it, and a ratio has ℓ = 0. Its
    meaning is in the typed symbols.
    """

    action: ResponseAction
    loop_weights: Mapping[Symbol, Rational]
    meanings: Mapping[Symbol, Expr]
    notes: Sequence[str] = ()

    @property
    def couplings(self) -> list[Symbol]:
        return list(self.loop_weights)


def families(typed: ResponseAction) -> Iterator[CoupledAction]:
    """The typed couplings, and then ever more, in case the flow leaves the family of those."""
    if found := _with_couplings(typed):
        yield found
    if typed.size > 1 and (found := _with_a_rate_for_each_field(typed)):
        yield found
    if found := _with_a_symbol_for_each_term(typed):
        yield found


def _new_symbols(letter: str, action: ResponseAction) -> Iterator[Symbol]:
    coefficients = sympy.Tuple(*(term.coefficient for term in action.terms))
    taken = {symbol.name for symbol in (*coefficients.free_symbols, *action.fields)}
    return (Symbol(f"{letter}{n}") for n in count(1) if f"{letter}{n}" not in taken)


def _with_a_rate_for_each_field(typed: ResponseAction) -> CoupledAction | None:
    """It multiplies the drift and the noise's variance, which keeps a state of equilibrium."""
    names = _new_symbols("w", typed)
    rates = [sympy.S.One, *(next(names) for _ in typed.fields[1:])]
    terms = []
    for term in typed.terms:
        fields = typed.equations_of(term.kind)
        factor = prod(rates[a] ** Rational(1, len(fields)) for a in fields)
        terms.append(term._replace(coefficient=term.coefficient * factor))
    found = _with_couplings(typed._replace(terms=terms))
    meant = ", ".join(f"{w} for {field}" for w, field in zip(rates[1:], typed.fields[1:]))
    note = f"The rates flow, so the drift and the noise's variance get a factor: {meant}."
    return found and found._replace(notes=[note])


def _with_a_symbol_for_each_term(typed: ResponseAction) -> CoupledAction | None:
    terms = [
        term._replace(coefficient=_parts(term.coefficient)[0] * Symbol(f"c{n:04}"))
        for n, term in enumerate(independent(typed.terms))
    ]
    if not (found := _with_couplings(typed._replace(terms=terms))):
        return None
    names = dict(zip(found.couplings, _new_symbols("g", typed)))
    terms = [t._replace(coefficient=t.coefficient.xreplace(names)) for t in found.action.terms]
    action = written(sympy.Add(*(term.coefficient * term.operator for term in terms)))
    return CoupledAction(
        typed._replace(terms=terms),
        {names[g]: weight for g, weight in found.loop_weights.items()},
        {g: g for g in names.values()},
        [f"The typed symbols cannot follow the flow, so it is that of the terms {action}."],
    )


def _parts(coefficient: Expr) -> tuple[Expr, dict[Expr, Rational]]:
    """The number in it, and the power of each symbol. A factor such as 1/(1 + a) counts as one."""
    number, powers = sympy.S.One, dict[Expr, Rational]()
    for factor in sympy.Mul.make_args(sympy.powdenest(coefficient, force=True)):
        base, power = factor.as_base_exp()
        if factor.is_number:
            number *= factor
        elif power.is_Rational:
            powers[base] = powers.get(base, 0) + power
        else:
            powers[factor] = sympy.S.One
    return number, powers


def _with_couplings(action: ResponseAction) -> CoupledAction | None:
    """There is none if the loops come with a product that has no symbol, or only rates."""
    numbers, powers = zip(*(_parts(term.coefficient) for term in action.terms))
    symbols = _vertices_first(action.terms, powers)
    # A row for each term: how it scales, the powers of the symbols, and the loops that it brings.
    scalings = Matrix([[1, *action.charges(term.kind)] for term in action.terms])
    table = Matrix(
        [
            [*(own.get(symbol, 0) for symbol in symbols), Rational(len(term.kind) - 2, 2)]
            for term, own in zip(action.terms, powers)
        ]
    )
    unchanged = [row.T * table for row in scalings.T.nullspace()]
    products, pivots = Matrix.vstack(*unchanged).rref() if unchanged else (Matrix(), ())
    if not pivots or len(symbols) in pivots:
        return None
    rates = {s for term, own in zip(action.terms, powers) if action.is_linear(term) for s in own}
    if any(weight and symbols[pivot] in rates for pivot, weight in zip(pivots, products[:, -1])):
        return None

    values = dict.fromkeys(symbols, sympy.S.One)
    loop_weights, meanings = {}, {}
    names, ratios = _new_symbols("g", action), _new_symbols("w", action)
    for (*exponents, weight), pivot in zip(products.tolist(), pivots):
        kept = symbols[pivot]
        # The coupling is a root of the product, or its inverse, if the action needs that.
        power = lcm(*(int(x.q) for x in table[:, pivot])) * (-1 if weight < 0 else 1)
        meaning = sympy.Mul(*(s ** (n / power) for s, n in zip(symbols, exponents)))
        coupling = Symbol(meaning.name) if meaning.is_Symbol else next(names if weight else ratios)
        values[kept] = coupling**power
        loop_weights[coupling], meanings[coupling] = weight / power, meaning
    terms = [
        term._replace(coefficient=number * prod(_raised(values[s], n) for s, n in own.items()))
        for term, number, own in zip(action.terms, numbers, powers)
    ]
    return CoupledAction(action._replace(terms=terms), loop_weights, meanings)


def _raised(value: Expr, power: Rational) -> Expr:
    base, exponent = value.as_base_exp()
    return base ** (exponent * power)


def _vertices_first(
    terms: Sequence[ResponseTerm], powers: Sequence[Mapping[Expr, Rational]]
) -> list[Expr]:
    """The symbols, in the order in which they are kept. The rate of the first field comes last."""

    def rank(symbol: Expr) -> tuple[object, ...]:
        kinds = [term.kind for term, own in zip(terms, powers) if symbol in own]
        fewest = min(kinds, key=lambda kind: (len(kind), kind))
        is_a_vertex = len(fewest) > 2
        return -len(fewest), fewest if is_a_vertex else [-a for a in fewest], str(symbol)

    return sorted({symbol for own in powers for symbol in own}, key=rank)
