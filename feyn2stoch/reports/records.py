"""Results as JSON data. An exact number is a string, and a formula a string that SymPy reads."""

from __future__ import annotations

from dataclasses import fields
from fractions import Fraction
from typing import TYPE_CHECKING

from feyn2stoch.amplitudes.formulas.amplitude import Amplitude
from feyn2stoch.checks.results import Check
from feyn2stoch.listings.counts import Count
from feyn2stoch.listings.trees import TreeTerm

if TYPE_CHECKING:
    from feyn2stoch.calculator.results import Amount, DiagramPart, ForestPart, Term

Record = dict[str, object]


def record(item: object) -> Record:
    match item:
        case TreeTerm():
            return _tree(item)
        case Count():
            return {"order": item.order} | values_of(item, but=("order",))
        case Check():
            found = {"name": item.name, "cases": item.cases, "passed": item.passed}
            return found | values_of(item, but=("name", "cases", "claim"))
    raise TypeError(f"{type(item).__name__} has no JSON form.")


def value(found: Amount | str | None) -> float | str | None:
    """
    >>> value(Fraction(1, 2)), value(0.5), value(0.064 - 0.0735j)
    ('1/2', 0.5, '0.064 - 0.0735*I')
    """
    if isinstance(found, float | str | None):
        return found
    if isinstance(found, Fraction | int):
        return str(found)
    if isinstance(found, complex):
        return f"{found.real!r} {'-' if found.imag < 0 else '+'} {abs(found.imag)!r}*I"
    from feyn2stoch.notation.printing import as_sympy

    return as_sympy(found)


def values_of(
    item: Count | Check | Term | DiagramPart | ForestPart, *, but: tuple[str, ...]
) -> Record:
    found = {
        field.name: getattr(item, field.name) for field in fields(item) if field.name not in but
    }
    return {name: value(entry) for name, entry in found.items() if entry is not None}


def formulas_of(amplitude: Amplitude) -> Record:
    return {"amplitude": str(amplitude), "latex": amplitude.latex}


def _tree(tree: TreeTerm) -> Record:
    found: Record = {"order": tree.order, "parents": tree.parents, "count": str(tree.count)}
    if tree.valences is not None:
        found["valences"] = tree.valences
    if tree.fields is not None:
        found["fields"] = tree.fields
    if tree.kind == "rooted":
        for name in ("alpha", "symmetry", "embeddings", "integral"):
            found[name] = str(getattr(tree, name))
    return found | formulas_of(tree.amplitude)
