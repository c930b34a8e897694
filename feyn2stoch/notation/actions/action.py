"""An action, as its free part and its vertices."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple, Self

import sympy
from sympy import Expr, Symbol

from feyn2stoch.diagrams.graphs.content import Kind, content_of
from feyn2stoch.diagrams.graphs.graph import Line
from feyn2stoch.diagrams.graphs.theory import Theory, arrangements, named_fields
from feyn2stoch.notation.actions.density import by_kind, monomial
from feyn2stoch.notation.actions.shapes import STIFF, Shapes, shapes_of, turned
from feyn2stoch.notation.actions.stationary import OF_AN_ACTION, stationary_point
from feyn2stoch.notation.grammar.derivatives import (
    GRAD,
    bare,
    dot,
    expanded,
    outermost,
    with_laplacians,
    without_derivatives,
    written,
)
from feyn2stoch.notation.grammar.doubts import note_doubts
from feyn2stoch.notation.grammar.formulas import read_density, read_formula
from feyn2stoch.notation.grammar.names import conjugate_name, known_as
from feyn2stoch.notation.grammar.vocabulary import Vocabulary
from feyn2stoch.notation.typesetting import GREEK, plain_field
from feyn2stoch.runtime.errors import InputError, near_miss, quoted
from feyn2stoch.runtime.notes import note

_WHAT = "the action"


class Typed(NamedTuple):
    """What the user gave. `values` and `about` hold formulas as text, by name.

    The model may have space, with so many `axes`. `components` is N, or the name of its symbol.
    The question may have a symbol for the time, and that name is then `taken`.
    """

    action: object
    fields: Sequence[str]
    values: Mapping[str, object]
    expand: Sequence[str] | None = None
    about: Mapping[str, object] | None = None
    noises: Sequence[str] = ()
    has_space: bool = False
    axes: int | None = None
    components: object = None
    taken: Sequence[str] = ()

    def vocabulary(self) -> Vocabulary:
        values = {Symbol(name): _read_value(name, text) for name, text in self.values.items()}
        return Vocabulary(
            self.fields,
            self.noises,
            declared=[*self.values, *(self.expand or ())],
            values=values,
            has_space=self.has_space,
            has_components=self.components is not None,
        )

    def in_its_space(self, formula: Expr) -> Expr:
        return with_laplacians(formula, self.axes) if self.axes else formula


@dataclass(frozen=True, eq=False)
class Action:
    """S = ½ Σ a free[a, b] b + the vertices + a constant.

    The sum is over all the theory's fields, conjugates included, and the derivatives in `free` act
    on b. A term c φ^a χ^b has the vertex c a! b!/(a + b − 1)!, so that g φ⁴/4 has g. `vertices` has
    the part with no derivative, and `shapes` the others. In loops, the fields are the distance from
    `about`. The fields in `usual` have the model's own free part, which `density` holds too.
    """

    theory: Theory
    vertices: dict[Kind, Expr]
    free: dict[Line, Shapes]
    couplings: tuple[Symbol, ...] = ()
    constant: Expr = sympy.S.Zero
    about: dict[Symbol, Expr] | None = None
    usual: frozenset[int] = frozenset()
    density: Expr = sympy.S.Zero
    values: dict[Symbol, Expr] = field(default_factory=dict)
    shapes: dict[Kind, Shapes] = field(default_factory=dict)
    readings: tuple[str, ...] = ()
    """How the signs with two meanings were read."""

    @property
    def fields(self) -> list[Symbol]:
        return list(map(Symbol, self.theory.names))

    @cached_property
    def mass(self) -> dict[Line, Expr]:
        return {line: shapes[()] for line, shapes in self.free.items() if () in shapes}

    @cached_property
    def stiffness(self) -> dict[Line, Expr]:
        """The factors of ∇a·∇b."""
        return {line: -shapes[STIFF] for line, shapes in self.free.items() if STIFF in shapes}

    @property
    def is_plain(self) -> bool:
        """Whether it has no derivatives but those of the stiffness."""
        return not self.shapes and self.has_plain_free_part

    @property
    def has_plain_free_part(self) -> bool:
        return all(shapes.keys() <= {(), STIFF} for shapes in self.free.values())

    @property
    def has_typed_derivatives(self) -> bool:
        """Whether the free part has others than the usual gradients."""
        typed = (shapes for (a, _), shapes in self.free.items() if a not in self.usual)
        return any(shape for shapes in typed for shape in shapes)

    def all_shapes(self, kind: Kind) -> Shapes:
        local = {(): self.vertices[kind]} if self.vertices[kind] != 0 else {}
        return local | self.shapes.get(kind, {})

    @property
    def coefficients(self) -> list[Expr]:
        tables: list[Mapping[Any, Expr]] = [self.vertices, self.about or {}]
        tables += [*self.shapes.values(), *self.free.values()]
        return [coefficient for table in tables for coefficient in table.values()]

    @cached_property
    def parameters(self) -> list[Symbol]:
        """The symbols that are left, but for the couplings."""
        symbols = sympy.Tuple(*self.coefficients).free_symbols
        return sorted(symbols - set(self.couplings), key=str)

    def at_a_point(self) -> Self:
        """Derivatives vanish there."""
        vertices = {kind: c for kind, c in self.vertices.items() if c != 0}
        free = {
            line: {s: c for s, c in shapes.items() if s in ((), STIFF)}
            for line, shapes in self.free.items()
        }
        theory = self.theory._replace(kinds=tuple(vertices))
        return replace(self, theory=theory, vertices=vertices, free=free, shapes={})

    def coefficient(self, kind: Kind) -> Expr:
        """That of a vertex's fields, as they stand in the action."""
        return self.vertices[kind] * arrangements(kind) / len(kind)

    def term(self, kind: Kind) -> Expr:
        """Without its derivatives."""
        factor = next(iter(self.all_shapes(kind).values())) * arrangements(kind) / len(kind)
        return factor * monomial(kind, self.fields)

    def with_initial_values(self, texts: Mapping[str, object]) -> Action:
        if self.about is not None:
            raise InputError(
                "--loops expands about a point that stays where it is. Drop --initial, "
                "or use --order."
            )
        names, symbols = self.theory.names[: self.theory.moving], set(self.parameters)
        return self.starting_at(read_point(texts, "--initial", names, self.values, symbols))

    def starting_at(self, point: Mapping[Symbol, Expr]) -> Action:
        return _with_initial_values(self, point)

    def read_polynomial(self, text: object, what: str) -> dict[Kind, Expr]:
        """In the fields of the expansion, which may be the distance from a point."""
        names = self.theory.names[: self.theory.moving]
        known = {*map(Symbol, names), *self.parameters}
        declared = [symbol.name for symbol in (*self.parameters, *self.values)]
        found = read_formula(text, what, Vocabulary(names, declared=declared, values=self.values))
        found, fields = (
            _with_real_fields(found, names).xreplace(self.values),
            self.fields[: len(names)],
        )
        if outermost(found):
            raise InputError(f"{what} stands at one place. Drop its derivatives, or use --at.")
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
    vocabulary = typed.vocabulary()
    whole, meaning = read_density(typed.action, _WHAT, vocabulary)
    note_doubts(meaning, like_fields=_with_mass_terms(whole, typed.fields))
    names = _all_fields(whole, typed.fields)
    fields, whole = list(map(Symbol, names)), typed.in_its_space(_with_real_fields(whole, names))
    conjugates = named_fields(names).conjugates
    symbols = whole.free_symbols - set(fields)
    size = [typed.components] if isinstance(typed.components, str) else []
    values = values_of(vocabulary, [*meaning.symbols, *size])
    quadratic = terms_of_degree(2, whole, fields, _WHAT)
    unknown = symbols - values.keys() - set(map(Symbol, size))
    couplings = () if degree else choose_couplings(typed, unknown, quadratic)
    values |= (renamed := new_symbols(typed, unknown))
    symbols |= set(renamed.values())
    is_off = dict.fromkeys(couplings, sympy.S.Zero)
    held = {f for term in quadratic for f in term.xreplace(is_off).free_symbols}
    usual = frozenset(
        a for a, f in enumerate(fields) if held.isdisjoint([f, fields[conjugates[a]]])
    )
    if mass2 is None:
        taken = {*meaning.symbols, *names, *size}
        mass2 = Symbol(unused_name("m0" if "m" in taken else "m", taken)) ** 2
    couplings = tuple(renamed.get(coupling, coupling) for coupling in couplings)
    for a in usual:
        pair = fields[a], fields[conjugates[a]]
        whole += (
            in_symbols_of(sympy.sympify(mass2), symbols) * sympy.Mul(*pair) + dot(*map(GRAD, pair))
        ) / 2
    whole = with_values(whole, values, _WHAT)
    about = None
    if degree:
        given = typed.about and read_point(typed.about, "--about", names, values, symbols)
        slopes = [without_derivatives(whole).diff(fields[a]) for a in conjugates]
        about = stationary_point(slopes, fields, given or None, OF_AN_ACTION)
        terms = shapes_of(whole, fields, _WHAT, about, max(degree, 2))
        terms = {kind: shapes for kind, shapes in terms.items() if len(kind) > 1}
    else:
        terms = shapes_of(whole, fields, _WHAT)
    constant = terms.pop((), {}).get((), sympy.S.Zero)
    free = take_free_part(terms, couplings, _WHAT)
    for (a, b), shapes in free.items():
        mirror = free.get((conjugates[a], conjugates[b]), {})
        if any(sympy.expand(mirror.get(shape, 0) - c) != 0 for shape, c in shapes.items()):
            raise InputError("the free part of the action is not real. Add its conjugate terms.")
    vertices, others = as_vertices(terms)
    theory = Theory(tuple(vertices), _lines(set(free), conjugates), tuple(names), conjugates)
    return Action(
        theory,
        vertices,
        free,
        couplings,
        constant,
        about,
        usual,
        whole,
        values,
        others,
        meaning.readings,
    )


def _with_mass_terms(density: Expr, names: Sequence[str]) -> set[str]:
    """The symbols whose square stands in a term with no field."""
    fields = [Symbol(each) for name in names for each in (name, conjugate_name(name))]
    terms = (term for term in sympy.Add.make_args(density) if not term.has(*fields))
    powers = (pair for term in terms for pair in term.as_powers_dict().items())
    return {str(base) for base, power in powers if base.is_Atom and power == 2}


def with_values(formula: Expr, values: Mapping[Symbol, Expr], what: str) -> Expr:
    if (found := formula.xreplace(values)).has(sympy.zoo, sympy.nan, sympy.I):
        raise InputError(f"with the values in --set, {what} divides by zero or is not real.")
    return found


def as_vertices(terms: Mapping[Kind, Shapes]) -> tuple[dict[Kind, Expr], dict[Kind, Shapes]]:
    """Those with no derivative, and the others."""
    vertices, others = {}, {}
    for kind, _ in content_of(terms):
        shapes = {shape: c * len(kind) / arrangements(kind) for shape, c in terms[kind].items()}
        vertices[kind] = shapes.pop((), sympy.S.Zero)
        if shapes:
            others[kind] = shapes
    return vertices, others


def free_action(mass2: object) -> Action:
    """The free part of --theory."""
    return Action(Theory(()), {}, {(0, 0): {(): sympy.sympify(mass2), STIFF: -sympy.S.One}})


def generic_action(theory: Theory) -> Action:
    """For graphs that come without theirs: a symbol for each vertex and for each mass."""
    words = [plain_field(name) + "bar" * (name != plain_field(name)) for name in theory.names]
    conjugates = named_fields(theory.names).conjugates
    vertices = {kind: Symbol("_".join(["g", *(words[f] for f in kind)])) for kind in theory.kinds}
    free: dict[Line, Shapes] = {line: {STIFF: -sympy.S.One} for line in enumerate(conjugates)}
    for a, b in [*free, *((conjugates[a], conjugates[b]) for a, b in theory.lines), *theory.lines]:
        pair = dict.fromkeys(plain_field(theory.names[f]) for f in sorted((a, b)))
        mass = Symbol("_".join(["m" if b == conjugates[a] else "mu", *pair]))
        free.setdefault((a, b), {})[()] = mass**2
    theory = theory._replace(conjugates=conjugates, lines=_lines(set(free), conjugates))
    return Action(theory, vertices, free)


def _with_initial_values(action: Action, point: Mapping[Symbol, Expr]) -> Action:
    """Each is a vertex with one edge, on a field of its own, that waits at the start."""
    theory, first = action.theory, len(action.theory.names)
    values = {first + theory.conjugates[a]: point[f] for a, f in enumerate(action.fields)}
    vertices = action.vertices | {(field,): -value for field, value in values.items() if value != 0}
    lines = [(a, first + b) for a, b in theory.lines if (first + b,) in vertices]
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
        conjugates=(*theory.conjugates, *(first + a for a in theory.conjugates)),
        initial=frozenset(range(first, 2 * first)),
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
    vocabulary = Vocabulary(declared=[symbol.name for symbol in (*symbols, *values)], values=values)
    for typed, text in texts.items():
        if not (name := known_as(typed, names)):
            raise InputError(f"{what} names {typed}, which is no field.{near_miss(typed, names)}")
        value = read_formula(text, what, vocabulary).xreplace(values)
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


def terms_of_degree(degree: int, whole: Expr, fields: list[Symbol], what: str) -> list[Expr]:
    """As if no derivative stood in them. A term that is no polynomial counts too."""
    found = []
    for typed in sympy.Add.make_args(expanded(whole, what)):
        for term in sympy.Add.make_args(expanded(bare(typed), what)):
            powers = term.as_powers_dict()
            if not term.is_polynomial(*fields) or sum(powers[f] for f in fields) == degree:
                found.append(term)
    return found


def _read_value(name: str, text: object) -> Expr:
    value = read_formula(text, f"the value of {name}")
    if not value.is_real:
        raise InputError(f"--set needs a real number for {name}, not {quoted(text)}.")
    return value


def values_of(vocabulary: Vocabulary, symbols: Iterable[str]) -> dict[Symbol, Expr]:
    """Those of --set, by the symbols as the theory spells them."""
    known = set(symbols)
    return {_symbol(s.name, "--set", known): value for s, value in vocabulary.values.items()}


def _symbol(name: str, what: str, known: set[str]) -> Symbol:
    if not (meant := known_as(name, known)):
        raise InputError(
            f"{what} names {quoted(name)}, and the symbols that it can take are: "
            f"{', '.join(sorted(known)) or 'none'}."
        )
    return Symbol(meant)


def unused_name(name: str, taken: Collection[str]) -> str:
    """If it is taken, it gets the ending _c, as often as that takes."""
    return next(new for k in count() if (new := name + "_c" * k) not in taken)


def new_symbols(typed: Typed, symbols: set[Symbol]) -> dict[Symbol, Symbol]:
    """For those whose names the question has taken."""
    names = {symbol.name for symbol in symbols}
    renamed = {name: unused_name(name, names) for name in typed.taken if name in names}
    for name, new in renamed.items():
        note(f"{name} is the time in this result, so the theory's own {name} is called {new}.")
    return {Symbol(name): Symbol(new) for name, new in renamed.items()}


def in_symbols_of(formula: Expr, symbols: Collection[Symbol]) -> Expr:
    """--mass2 and --frequency keep a Greek letter, and a theory spells it out."""
    spelled = {Symbol(GREEK[s.name]): s for s in symbols if s.name in GREEK}
    return formula.xreplace(spelled)


def choose_couplings(
    typed: Typed, symbols: set[Symbol], free_terms: list[Expr]
) -> tuple[Symbol, ...]:
    if typed.expand is None:
        return tuple(sorted((s for s in symbols if not any(t.has(s) for t in free_terms)), key=str))
    return tuple(_symbol(name, "--expand", set(map(str, symbols))) for name in typed.expand)


def advice_on_couplings(factor: Expr, free_part: str) -> str:
    """For a term that stays when the couplings are 0, with this factor before its fields."""
    if not (names := sorted(map(str, factor.free_symbols))):
        return "Give it a coupling, name one with --expand, or use --loops."
    return (
        f"{names[0]} is no coupling, since by default a symbol of the {free_part} is none. Add "
        f"--expand {names[0]}, or use --loops."
    )


def take_free_part(
    terms: dict[Kind, Shapes], couplings: Sequence[Symbol], what: str
) -> dict[Line, Shapes]:
    """What has a coupling stays behind in `terms`, as a vertex with two edges."""
    free = {}
    for a, b in [kind for kind in terms if len(kind) == 2]:
        taken, left = {}, {}
        for shape, c in terms.pop((a, b)).items():
            part = c.xreplace(dict.fromkeys(couplings, sympy.S.Zero))
            if part.has(sympy.zoo, sympy.nan):
                raise InputError(f"{what} divides by a coupling, in {quoted(written(c))}.")
            if part != 0:
                taken[shape] = 2 * part if a == b else part
            if (rest := sympy.expand(c - part)) != 0:
                left[shape] = rest
        if taken:
            free[a, b], free[b, a] = turned(taken), taken
        if left:
            terms[a, b] = left
    return free


def _lines(entries: set[Line], conjugates: tuple[int, ...]) -> tuple[Line, ...]:
    """The free part turns a field a into each b with an entry (ā, b), and then ⟨a b̄⟩ is not 0."""
    lines = set()
    for start in range(len(conjugates)):
        reached = [start]
        for a in reached:
            reached += sorted({b for first, b in entries if first == conjugates[a]} - set(reached))
        lines |= {(start, conjugates[b]) for b in reached}
    return tuple(sorted(lines))
