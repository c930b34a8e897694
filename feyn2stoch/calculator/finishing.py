"""From a model's values, each times a formula of the action, to the number that the user gets."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from functools import reduce
from itertools import starmap
from math import isfinite
from operator import add, mul
from typing import Any

from feyn2stoch.integration.estimates import Sampled
from feyn2stoch.models.model import Model, Value
from feyn2stoch.models.values import Exact, Finished, SampledFormula, tidy

_DIGITS = 17


def finished(
    model: Model[Value], route: str, total: Mapping[Exact, Value], constant: Exact = Fraction(0)
) -> Finished:
    parts = [(formula, model.finish(value)) for formula, value in total.items()]
    if model.is_rounded(route):
        parts = [(formula, _rounded(part)) for formula, part in parts]
    if any(isinstance(part, float | complex) and not isfinite(abs(part)) for _, part in parts):
        raise OverflowError
    parts += [(Fraction(1), constant)] if constant or not parts else []
    if len(parts) == 1 and parts[0][0] == 1:
        return parts[0][1]
    if any(isinstance(part, SampledFormula) for _, part in parts):
        return _sum_of_polynomials(parts)
    if any(isinstance(part, Sampled) for _, part in parts):
        terms = (_as_sampled(part) * float(formula) for formula, part in parts)
        return reduce(add, terms)
    whole: Any = reduce(add, starmap(mul, parts))
    if isinstance(whole, Fraction | float | complex):
        return whole
    return _rounded(whole) if any(isinstance(p, float | complex) for _, p in parts) else tidy(whole)


def _rounded(value: Finished) -> Finished:
    if isinstance(value, float | complex | Sampled | SampledFormula):
        return value
    if isinstance(value, Fraction):
        return float(value) if value else value
    if value.free_symbols:
        return value.evalf(_DIGITS).expand()
    number = complex(value.evalf(_DIGITS, maxn=10_000))
    return number if number.imag else number.real


def _as_sampled(value: Finished) -> Sampled:
    assert not isinstance(value, SampledFormula)
    return (
        value
        if isinstance(value, Sampled)
        else Sampled(value if isinstance(value, complex) else float(value), {})
    )


def _sum_of_polynomials(parts: list[tuple[Exact, Finished]]) -> SampledFormula:
    """Their errors may be correlated, so they are added as they are."""
    sampled = [(float(f), p) for f, p in parts if isinstance(p, Sampled | SampledFormula)]
    mean = sum(float(f) * p for f, p in parts if not isinstance(p, Sampled | SampledFormula))
    mean += sum(factor * part.mean for factor, part in sampled)
    return SampledFormula(mean, sum(abs(factor) * part.error for factor, part in sampled))
