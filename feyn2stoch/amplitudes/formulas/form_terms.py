"""Keep each term within what FORM can hold, which is 40,000 words unless its user sets more.

FORM multiplies out the argument of a function, so each term of F/U gets its own copy of U. Where
that is too much, U and F get names. Words are counted as FORM stores a term.
"""

import re
from dataclasses import replace
from math import comb

from feyn2stoch.amplitudes.formulas.factors import (
    Algebra,
    Applied,
    Denominator,
    Factor,
    Formula,
    Function,
    Parameter,
    Product,
    Propagator,
    SignedQuotient,
    Square,
    Sum,
)
from feyn2stoch.amplitudes.formulas.programs import FORM
from feyn2stoch.runtime.errors import InputError

_MOST_WORDS = 39_000
_FUNCTION, _ARGUMENT, _TERM = 3, 2, 4  # words that each takes, beside what it holds
_SYMBOLS, _SYMBOL, _DOT_PRODUCT = 2, 2, 5
_LINE, _INTEGRAL = 30, 9


def fitted(amplitude: Formula, polynomials: list[tuple[Algebra, Algebra]]) -> Formula:
    """Polynomials that get names join the list. The k-th pair is then `U(#k)` and `F(#k)`."""
    further = tuple(fitted(term, polynomials) for term in amplitude.further)
    room = _MOST_WORDS - _INTEGRAL * len(amplitude.integrations)
    factors = amplitude.factors
    if _words(factors) > room:
        factors = _with_names(factors, polynomials)
    if _words(factors) > room:
        raise InputError(
            "an amplitude is longer than one term in FORM can be. Use --format mathematica, "
            "another --space, or a smaller graph."
        )
    return replace(amplitude, factors=factors, further=further)


def _with_names(product: Product, polynomials: list[tuple[Algebra, Algebra]]) -> Product:
    found: list[tuple[Factor, int]] = []
    for factor, power in product:
        if isinstance(factor, Sum):
            factor = Sum(tuple((_with_names(term, polynomials), n) for term, n in factor.terms))
        elif isinstance(factor, Applied) and factor.symanzik:
            if factor.symanzik not in polynomials:
                polynomials.append(factor.symanzik)
            number = polynomials.index(factor.symanzik)
            named = (_numbered(argument, number) for argument in factor.short)
            factor = Applied(factor.name, tuple(named))
        found.append((factor, power))
    return tuple(found)


def _numbered(short: Algebra, number: int) -> Algebra:
    names: dict[object, str] = {letter: f"{letter}(#{number})" for letter in "UF"}
    terms = (
        SignedQuotient(
            tuple(names.get(part, part) for part in above), names.get(below, below), negative
        )
        for above, below, negative in short.terms
    )
    return Algebra(tuple(terms))


def _words(product: Product) -> int:
    """Of the longest term. FORM writes a function out once for each power."""
    return sum(power * _words_of(factor) for factor, power in product)


def _words_of(factor: Factor) -> int:
    if isinstance(factor, Sum):
        return max(_words(term) for term, _ in factor.terms)
    if isinstance(factor, Function):
        return _FUNCTION + _SYMBOL * len(factor.arguments)
    if isinstance(factor, Parameter):
        return _words_of_sum(factor.texts[FORM.language])
    if isinstance(factor, Propagator):
        return _LINE
    if isinstance(factor, Denominator):
        words = _words_of_sum(FORM.total(factor))
        return _FUNCTION + (words * words // _TERM if factor.noise else words)
    if factor.name == "exp" and factor.symanzik:
        first, second = factor.symanzik
        copies, loops = sum(map(_multiplied_out, second.terms)), len(first.terms[0].above)
        each = _TERM + _SYMBOLS + _SYMBOL * (loops + 1) + _DOT_PRODUCT
        inverse = _FUNCTION + _words_of_sum(FORM.algebra(first)) if first.terms[1:] else 0
        return _words_of_sum(FORM.algebra(factor.short[0])) + copies * (each + inverse)
    return _FUNCTION + sum(_words_of_sum(FORM.algebra(text)) for text in factor.arguments)


def _multiplied_out(term: SignedQuotient) -> int:
    """A term of F is the square of the legs' momentum times a sum."""
    square, last = term.above[0], term.above[-1]
    assert isinstance(square, Square)
    return comb(len(square.momentum) + 1, 2) * (len(last.terms) if isinstance(last, Algebra) else 1)


def _words_of_sum(text: str) -> int:
    terms, dots = 1 + text.count("+") + text.count("-"), text.count(".")
    symbols = len(re.findall(r"[A-Za-z]\w*", text)) - 2 * dots
    return (
        _ARGUMENT
        + terms * (_TERM + _SYMBOLS)
        + symbols * _SYMBOL
        + dots * (_DOT_PRODUCT - _SYMBOLS)
    )
