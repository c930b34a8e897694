"""An action, as its free part and its vertices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from feyn2stoch.diagrams.graphs.content import Kind, content_of
from feyn2stoch.diagrams.graphs.graph import Line
from feyn2stoch.diagrams.graphs.theory import Theory, arrangements, named_fields
from feyn2stoch.notation.actions import density
from feyn2stoch.notation.actions.density import by_kind, conjugate_name, monomial, written
from feyn2stoch.notation.actions.stationary import stationary_point
from feyn2stoch.notation.typesetting import plain_field
from feyn2stoch.runtime.errors import InputError, near_miss, quoted
from feyn2stoch.runtime.notes import note

_WHAT = "the action"


class Typed(NamedTuple):
    """What the user gave. `values` and `about` hold formulas as text, by name."""

    action: object
    fields: Sequence[str]
    values: Mapping[str, object]
    expand: Sequence[str] | None = None
    about: Mapping[str, object] | None = None


@dataclass(frozen=True, eq=False)
class Action:
    """S = ½ Σ (stiffness[a, b] ∇a·∇b + mass[a, b] a b) + the vertices + a constant.

    The sum is over all the theory's fields, conjugates included. A term c φ^a χ^b has the vertex
    c a! b!/(a + b − 1)!, so that g φ⁴/4 has g. In loops, the fields are the distance from `about`.
    The fields in `usual` have the model's own free part, and `potential` has no derivatives.
    """

    theory: Theory
    vertices: dict[Kind, Expr]
    mass: dict[Line, Expr]
    stiffness: dict[Line, Expr]
    couplings: tuple[Symbol, ...] = ()
    constant: Expr = sympy.S.Zero
    about: dict[Symbol, Expr] | None = None
    usual: frozenset[int] = frozenset()
    potential: Expr = sympy.S.Zero
    values: dict[Symbol, Expr] = field(default_factory=dict)

    @property
    def fields(self) -> list[Symbol]:
        return list(map(Symbol, self.theory.names))

    @property
    def parameters(self) -> list[Symbol]:
        """The symbols that are left, but for the couplings."""
        parts = [*self.vertices.values(), *self.mass.values(), *self.stiffness.values()]
        parts += (self.about or {}).values()
        found = {symbol for part in parts for symbol in part.free_symbols}
        return sorted(found - set(self.couplings), key=str)

    def coefficient(self, kind: Kind) -> Expr:
        """That of a vertex's fields, as they stand in the action."""
        return self.vertices[kind] * arrangements(kind) / len(kind)

    def term(self, kind: Kind) -> Expr:
        return self.coefficient(kind) * monomial(kind, self.fields)

    def with_initial_values(self, texts: Mapping[str, object]) -> Action:
        if self.about is not None:
            raise InputError(
                "--loops expands about a point that stays where it is. Drop --initial, "
                "or use --order."
            )
        symbols = set(self.parameters)
        return _with_initial_values(
            self, read_point(texts, "--initial", self.theory.names, self.values, symbols)
        )

    def read_polynomial(self, text: object, what: str) -> dict[Kind, Expr]:
        """In the fields of the expansion, which may be the distance from a point."""
        names = self.theory.names[: len(self.theory.names) - len(self.theory.initial)]
        found = _with_real_fields(density.read_density(text, what, names), names)
        found, fields = found.xreplace(self.values), list(map(Symbol, names))
        known = {*fields, *self.parameters}
        if not (found.free_symbols <= known and found.is_polynomial(*fields)):
            raise InputError(
                f"{what} must be a polynomial in {', '.join(names)} with no coupling, not "
                f"{quoted(text)}."
            )
        shift = {field: field + value for field, value in (self.about or {}).items()}
        return by_kind(found.xreplace(shift), fields, what)


def read_action(typed: Typed, mass2: object, degree: int | None) -> Action:
    """With a `degree`, it is expanded that far about a stationary point, as loops need.

    A field in no quadratic term gets the mass squared `mass2`, or else a symbol for it.
    """
    whole = density.read_density(typed.action, _WHAT, typed.fields)
    names = _all_fields(whole, typed.fields)
    fields, whole = list(map(Symbol, names)), _with_real_fields(whole, names)
    conjugates = named_fields(names).conjugates
    potential, stiffness = _without_derivatives(whole, fields)
    symbols = sympy.Tuple(potential, *stiffness.values()).free_symbols - set(fields)
    values = _read_values(typed.values, "--set", symbols)
    for name in sorted(symbol.name for symbol in symbols - values.keys()):
        if density.looks_like_a_field(name, whole, names):
            note(
                f"In the action, {name} counts as a constant. If it is a field, add it to --fields."
            )
    quadratic = _quadratic_terms(potential, stiffness, fields)
    couplings = () if degree else _couplings(typed, symbols - values.keys(), quadratic)
    is_off = dict.fromkeys(couplings, sympy.S.Zero)
    held = {f for term in quadratic for f in term.xreplace(is_off).free_symbols}
    usual = frozenset(
        a for a, f in enumerate(fields) if held.isdisjoint([f, fields[conjugates[a]]])
    )
    if mass2 is None:
        mass2 = Symbol("m0" if Symbol("m") in {*symbols, *fields} else "m") ** 2
    for a in usual:
        potential += sympy.sympify(mass2) * fields[a] * fields[conjugates[a]] / 2
        stiffness[a, conjugates[a]] = sympy.S.One
    potential = potential.xreplace(values)
    if potential.has(sympy.zoo, sympy.nan, sympy.I):
        raise InputError("with the values in --set, the action divides by zero or is not real.")
    stiffness = {line: z for line, c in stiffness.items() if (z := c.xreplace(values)) != 0}
    for (a, b), c in stiffness.items():
        if c.has(*couplings):
            raise density.derivative_vertex(
                c * density.gradient(fields[a]) * density.gradient(fields[b]), _WHAT
            )
    about = None
    if degree:
        given = (
            None
            if typed.about is None
            else read_point(typed.about, "--about", names, values, symbols)
        )
        about = stationary_point(potential, fields, conjugates, given)
        terms = density.taylor_series(potential, about, max(degree, 2), _WHAT)
        terms = {kind: c for kind, c in terms.items() if len(kind) > 1}
    else:
        terms = by_kind(potential, fields, _WHAT)
    constant = terms.pop((), sympy.S.Zero)
    mass = _take_masses(terms, is_off)
    for matrix in (mass, stiffness):
        if any(
            sympy.expand(matrix.get((conjugates[a], conjugates[b]), 0) - c) != 0
            for (a, b), c in matrix.items()
        ):
            raise InputError("the free part of the action is not real. Add its conjugate terms.")
    vertices = {kind: terms[kind] * len(kind) / arrangements(kind) for kind, _ in content_of(terms)}
    theory = Theory(
        tuple(vertices), _lines({*mass, *stiffness}, conjugates), tuple(names), conjugates
    )
    return Action(
        theory, vertices, mass, stiffness, couplings, constant, about, usual, potential, values
    )


def generic_action(theory: Theory) -> Action:
    """For graphs that come without theirs: a symbol for each vertex and for each mass."""
    words = [plain_field(name) + "bar" * (name != plain_field(name)) for name in theory.names]
    conjugates = named_fields(theory.names).conjugates
    vertices = {kind: Symbol("_".join(["g", *(words[f] for f in kind)])) for kind in theory.kinds}
    stiffness = dict.fromkeys(enumerate(conjugates), sympy.S.One)
    mass = {}
    for a, b in [
        *stiffness,
        *((conjugates[a], conjugates[b]) for a, b in theory.lines),
        *theory.lines,
    ]:
        pair = dict.fromkeys(plain_field(theory.names[f]) for f in sorted((a, b)))
        mass[a, b] = Symbol("_".join(["m" if b == conjugates[a] else "mu", *pair])) ** 2
    theory = theory._replace(conjugates=conjugates, lines=_lines(set(mass), conjugates))
    return Action(theory, vertices, mass, stiffness)


def _with_initial_values(action: Action, point: Mapping[Symbol, Expr]) -> Action:
    """Each is a vertex with one edge, on a field of its own, that waits at the start."""
    theory, count = action.theory, len(action.theory.names)
    values = {count + theory.conjugates[a]: point[f] for a, f in enumerate(action.fields)}
    vertices = action.vertices | {(field,): -value for field, value in values.items() if value != 0}
    lines = [(a, count + b) for a, b in theory.lines if (count + b,) in vertices]
    theory = theory._replace(
        kinds=tuple(kind for kind, _ in content_of(vertices)),
        lines=(*theory.lines, *lines, *((b, a) for a, b in lines)),
        names=(
            *theory.names,
            *(
                f"{name}_in" if name == plain_field(name) else f"conj({plain_field(name)}_in)"
                for name in theory.names
            ),
        ),
        conjugates=(*theory.conjugates, *(count + a for a in theory.conjugates)),
        initial=frozenset(range(count, 2 * count)),
    )
    return replace(action, theory=theory, vertices=vertices)


def read_point(
    texts: Mapping[str, object],
    what: str,
    names: Sequence[str],
    values: Mapping[Symbol, Expr],
    symbols: set[Symbol],
) -> dict[Symbol, Expr]:
    """A real value for each field. Those that are left out are 0."""
    point = dict.fromkeys(map(Symbol, names), sympy.S.Zero)
    for name, text in texts.items():
        if name not in names:
            raise InputError(f"{what} names {name}, which is no field.{near_miss(name, names)}")
        value = density.read_density(text, what, ()).xreplace(values)
        if not value.free_symbols <= symbols or value.has(sympy.I, sympy.zoo, sympy.nan):
            raise InputError(
                f"{what} needs a real number, or a formula in the action's symbols, "
                f"not {quoted(text)}."
            )
        point |= {f: value for f in point if f.name in (name, conjugate_name(name))}
    return point


def _all_fields(whole: Expr, plain: Sequence[str]) -> list[str]:
    """A complex field is followed by its conjugate."""
    words = " ".join(symbol.name for symbol in whole.free_symbols)
    present = set(words.replace("(", " ").replace(")", " ").split())
    if missing := [name for name in plain if name not in present]:
        raise InputError(
            f"the action does not hold the field {missing[0]}. Name its fields with --fields."
        )
    return [n for name in plain for n in (name, f"conj({name})") if n == name or n in words]


def _with_real_fields(expression: Expr, names: Sequence[str]) -> Expr:
    real = [name for name in names if conjugate_name(name) not in names]
    return expression.xreplace({Symbol(conjugate_name(name)): Symbol(name) for name in real})


def _without_derivatives(whole: Expr, fields: list[Symbol]) -> tuple[Expr, dict[Line, Expr]]:
    """Give the potential and the stiffness. By parts, a ∇²b is −∇a·∇b."""
    count = len(fields)
    derivatives = [*map(density.gradient, fields), *map(density.laplacian, fields)]
    potential = whole.xreplace(dict.fromkeys(derivatives, sympy.S.Zero))
    stiffness: dict[Line, Expr] = {}
    if potential == whole:
        return potential, stiffness
    for term in sympy.Add.make_args(density.expanded(whole - potential, _WHAT)):
        if not term.is_polynomial(*fields, *derivatives):
            raise density.derivative_vertex(term, _WHAT)
        for kind, c in by_kind(term, [*fields, *derivatives], _WHAT).items():
            orders = [f // count for f in kind]
            if orders not in ([1, 1], [0, 2]):
                raise density.derivative_vertex(term, _WHAT)
            a, b = (f % count for f in kind)
            for line in ((a, b), (b, a)):
                stiffness[line] = stiffness.get(line, 0) + (c if orders == [1, 1] else -c)
    return potential, stiffness


def _quadratic_terms(
    potential: Expr, stiffness: dict[Line, Expr], fields: list[Symbol]
) -> list[Expr]:
    """A term that is no polynomial counts too."""
    found = [c * fields[a] * fields[b] for (a, b), c in stiffness.items()]
    for term in sympy.Add.make_args(density.expanded(potential, _WHAT)):
        powers = term.as_powers_dict()
        if not term.is_polynomial(*fields) or sum(powers[f] for f in fields) == 2:
            found.append(term)
    return found


def _read_values(
    texts: Mapping[str, object], what: str, symbols: set[Symbol]
) -> dict[Symbol, Expr]:
    values = {}
    for name, text in texts.items():
        _check_symbol(name, what, symbols)
        values[Symbol(name)] = value = density.read_density(text, what, ())
        if not value.is_real:
            raise InputError(f"{what} needs a real number for {name}, not {quoted(text)}.")
    return values


def _check_symbol(name: str, what: str, symbols: set[Symbol]) -> None:
    if name not in (known := sorted(map(str, symbols))):
        raise InputError(
            f"{what} names {quoted(name)}, and the symbols that it can take are: "
            f"{', '.join(known) or 'none'}."
        )


def _couplings(typed: Typed, symbols: set[Symbol], quadratic: list[Expr]) -> tuple[Symbol, ...]:
    if typed.expand is None:
        return tuple(sorted((s for s in symbols if not any(t.has(s) for t in quadratic)), key=str))
    for name in typed.expand:
        _check_symbol(name, "--expand", symbols)
    return tuple(map(Symbol, typed.expand))


def _take_masses(terms: dict[Kind, Expr], is_off: dict[Symbol, Expr]) -> dict[Line, Expr]:
    """What has a coupling stays behind in `terms`, as a vertex with two edges."""
    mass = {}
    for a, b in [kind for kind in terms if len(kind) == 2]:
        free = terms[a, b].xreplace(is_off)
        if free.has(sympy.zoo, sympy.nan):
            raise InputError(
                f"the action divides by a coupling, in {quoted(written(terms[a, b]))}."
            )
        if free != 0:
            mass[a, b] = mass[b, a] = 2 * free if a == b else free
        if (rest := sympy.expand(terms.pop((a, b)) - free)) != 0:
            terms[a, b] = rest
    return mass


def _lines(entries: set[Line], conjugates: tuple[int, ...]) -> tuple[Line, ...]:
    """The free part turns a field a into each b with an entry (ā, b), and then ⟨a b̄⟩ is not 0."""
    lines = set()
    for start in range(len(conjugates)):
        reached = [start]
        for a in reached:
            reached += sorted({b for first, b in entries if first == conjugates[a]} - set(reached))
        lines |= {(start, conjugates[b]) for b in reached}
    return tuple(sorted(lines))
