"""From equations as people type them, to a system of the first order in time."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from feyn2stoch.notation.actions.density import conjugate_name, expanded, read_density
from feyn2stoch.notation.actions.derivatives import outermost, written
from feyn2stoch.notation.actions.spelling import in_plain_letters
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted

WHAT = "the equation"

_NAME = r"\\?[^\W\d_](?:\w|\{\w+\})*?"
_D = r"(?:d|∂|\\partial)"
_SQUARED = r"(?:(?:\^|\*\*)?2|\^\{2\}|²)"
_RULES = [
    (r"(?<=[\w'′″}])(?<!sin|cos|tan|exp|log|qrt|inh|osh|anh)\s*[([]t[)\]]", ""),
    (r"Derivative\((\w+), \(t, 2\)\)", r"\1''"),
    (r"Derivative\((\w+), t\)", r"\1'"),
    (
        r"\\frac\s*\{((?:d|\\partial)(?:[^{}]|\{\w+\})*)\}\s*\{((?:d|\\partial)\s*t(?:[^{}]|\{2\})*)\}",
        r" \1/\2 ",
    ),
    (rf"(?<![A-Za-z]){_D}{_SQUARED}\s*({_NAME})\s*/\s*{_D}\s*t{_SQUARED}", r" \1''"),
    (rf"(?<![A-Za-z]){_D}\s*({_NAME})\s*/\s*{_D}\s*t\b", r" \1'"),
    (rf"(?:∂|\\partial|\bd)(?:_?t|ₜ)\^?2\s*({_NAME})\b", r" \1''"),
    (rf"(?:∂_?t|∂ₜ|\\partial_t|\bd_t)\s*({_NAME})\b", r" \1'"),
]
_DERIVATIVE = re.compile(r"([A-Za-z]\w*?)_(d+)ot")
NOISE = re.compile(r"(?:xi|dW)([0-9]*|_\w+)")


class System(NamedTuple):
    """d fields/dt = sides. A second derivative brings the field x_dot.

    `forces[a]` is what a unit force, on the right side of the equation of a, adds to each side.
    """

    fields: list[Symbol]
    sides: list[Expr]
    noises: list[Symbol]
    forces: list[list[Expr]]


def split_equations(equations: object) -> list[str]:
    """They may come as a list, with semicolons, on several lines, or from SymPy."""
    if hasattr(equations, "lhs"):
        return [f"{equations.lhs} = {equations.rhs}"]  # type: ignore[attr-defined]
    if isinstance(equations, Iterable) and not isinstance(equations, str):
        return [text for part in equations for text in split_equations(part)]
    return [text.strip() for text in re.split(r"(?<!\\);|\n", str(equations)) if text.strip()]


def read_system(texts: Sequence[str], *, stratonovich: bool) -> System:
    if not texts:
        raise InputError("""--equation needs one, such as "dx/dt = -x - g*x^3 + xi".""")
    limits.check_limit("the number of equations", len(texts), limits.LEGS)
    letters = [_in_plain_letters(text, stratonovich) for text in texts]
    words = [word for pair in letters for word in re.findall(r"[A-Za-z]\w*", " ".join(pair))]
    orders: dict[str, int] = {}
    for found in filter(None, map(_DERIVATIVE.fullmatch, words)):
        orders[found[1]] = max(orders.get(found[1], 0), len(found[2]))
    if clash := [name for name in orders if NOISE.fullmatch(name)]:
        raise InputError(
            f"{clash[0]} is white noise, and has no time derivative. Give coloured noise another "
            "name, and an equation of its own."
        )
    owners = _owners(texts, letters, orders)
    names = [_derived(name, k) for name in owners for k in range(orders[name])]
    highest = [_derived(name, orders[name]) for name in owners]
    noises = [word for word in dict.fromkeys(words) if NOISE.fullmatch(word)]
    rests = [_rest(text, pair, [*names, *highest], noises) for text, pair in zip(texts, letters)]
    solved, inverse = _solved(texts, rests, list(map(Symbol, highest)), list(map(Symbol, names)))
    sides, forces = [], []
    for j, name in enumerate(owners):
        sides += [*(Symbol(_derived(name, k)) for k in range(1, orders[name])), solved[j]]
        lower = ([*[sympy.S.Zero] * (orders[n] - 1), inverse[i, j]] for i, n in enumerate(owners))
        forces += [[entry for entries in lower for entry in entries]] * orders[name]
    return System(list(map(Symbol, names)), sides, list(map(Symbol, noises)), forces)


def _derived(name: str, order: int) -> str:
    return f"{name}_{'d' * order}ot" if order else name


def _in_plain_letters(typed: str, stratonovich: bool) -> list[str]:
    """Both sides, with x_dot for a time derivative in any of its forms."""
    limits.check_limit("the length of an equation", len(typed), limits.EXPRESSION_LENGTH)
    if re.search(r"∘|\\circ", typed) and not stratonovich:
        raise InputError(f"the ∘ in {quoted(typed)} is Stratonovich's. Add --stratonovich.")
    text = re.sub(r"∘|\\circ", "*", typed)
    for pattern, replacement in _RULES:
        text = re.sub(pattern, replacement, text)
    if len(sides := re.split("==?", text)) != 2 or not all(map(str.strip, sides)):
        raise InputError(
            f"{WHAT} {quoted(typed)} needs two sides and one equals sign. Part equations with ;."
        )
    left, right = map(in_plain_letters, sides)
    if re.search(r"\b(dt|dW\w*)\b", f"{left} {right}") and not _DERIVATIVE.search(left):
        left, right = (re.sub(r"(?<=\w)_t\b", "", side) for side in (left, right))
        left = re.sub(r"\bd ?(?![tW]\b)([A-Za-z]\w*)\s*$", r"\1_dot", left)
        right = re.sub(r"(?<=[0-9])(?=dt|dW)", " ", right)
        if not re.search(r"\bdt\b", right):
            right += " + 0*dt"
    return [left, right]


def _owners(texts: Sequence[str], letters: list[list[str]], orders: dict[str, int]) -> list[str]:
    """The field of each equation: the first with its highest derivative there, and no other."""
    owners: list[str] = []
    for text, pair in zip(texts, letters):
        found = map(_DERIVATIVE.fullmatch, re.findall(r"[A-Za-z]\w*", " ".join(pair)))
        derived = [(word[1], len(word[2])) for word in found if word]
        if not derived:
            raise InputError(
                f"{WHAT} {quoted(text)} has no time derivative. Write dx/dt, x' or x'' in it."
            )
        free = [name for name, order in derived if order == orders[name] and name not in owners]
        if not free:
            raise InputError(
                f"the field {derived[0][0]} has two equations, one of which is {quoted(text)}."
            )
        owners.append(free[0])
    for name in orders:
        if name not in owners:
            raise InputError(f"the field {name} has a time derivative, and no equation of its own.")
    return owners


def _rest(text: str, pair: list[str], names: list[str], noises: list[str]) -> Expr:
    """The left side less the right."""
    left, right = (read_density(side, f"{WHAT} {quoted(text)}", names, noises) for side in pair)
    if re.search(r"\bconj\b", " ".join(pair)):
        raise InputError(
            f"the fields of {quoted(text)} are real. Write one equation for each part."
        )
    rest = (left - right).xreplace({Symbol(conjugate_name(n)): Symbol(n) for n in names})
    if rest.has(Symbol("t")):
        raise InputError(f"{WHAT} {quoted(text)} holds the time t. Only its fields may change.")
    steps = [Symbol(name) for name in ("dt", *noises) if name.startswith("d")]
    if re.search(r"\bdt\b", " ".join(pair)):
        for term in sympy.Add.make_args(expanded(right, WHAT)):
            if term != 0 and (not term.has(*steps) or term.diff(steps[0]).has(*steps)):
                raise InputError(
                    f"in {quoted(text)}, the term {quoted(written(term))} needs one dt or one dW."
                )
    return rest.xreplace({Symbol("dt"): sympy.S.One})


def _solved(
    texts: Sequence[str], rests: list[Expr], highest: list[Symbol], fields: list[Symbol]
) -> tuple[list[Expr], sympy.Matrix]:
    """The highest derivatives, and the inverse of the matrix of their factors."""
    factors = sympy.Matrix(rests).jacobian(highest)
    for i, (text, rest) in enumerate(zip(texts, rests)):
        is_inside = any(found.has(*highest) for found in outermost(rest))
        if is_inside or factors[i, :].has(*highest, *fields):
            raise InputError(
                f"in {quoted(text)}, the highest time derivative must stand by itself, with a "
                "constant factor. Solve for it."
            )
    if factors.det("berkowitz").expand() == 0:
        raise InputError("the equations cannot be solved for their highest time derivatives.")
    inverse = factors.inv()
    others = [-rest.xreplace(dict.fromkeys(highest, sympy.S.Zero)) for rest in rests]
    terms = [
        [
            inverse[i, j] * term
            for j, other in enumerate(others)
            for term in sympy.Add.make_args(other)
        ]
        for i in range(len(rests))
    ]
    return [sympy.Add(*row) for row in terms], inverse
