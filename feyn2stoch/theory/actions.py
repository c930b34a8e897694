"""An action S. Its Langevin equation is dφ/dt = −δS/δφ̄ + a noise of covariance 2."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import factorial

import sympy
from sympy import Expr, Symbol

from feyn2stoch.diagrams.graphs.connectivity import reached_from
from feyn2stoch.diagrams.graphs.content import content_of, power
from feyn2stoch.diagrams.graphs.graph import Line
from feyn2stoch.diagrams.graphs.theory import Theory, named_fields, of_powers
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.theory.complex_fields import conjugated
from feyn2stoch.theory.derivatives import DOT, variation, without_derivatives
from feyn2stoch.theory.field_theory import FieldTheory, as_vertices, take_free_part
from feyn2stoch.theory.names import plain_field
from feyn2stoch.theory.shapes import STIFF, Shapes, shapes_of
from feyn2stoch.theory.stationary import OF_AN_ACTION, Loops, stationary_point
from feyn2stoch.theory.systems import System

THE_ACTION = "the action"


@dataclass(frozen=True, eq=False)
class Action(FieldTheory):
    """`density` is the whole of S, with the usual free part of the fields that have no other."""

    density: Expr = sympy.S.Zero

    @cached_property
    def langevin_equation(self) -> System:
        return langevin_system(self.density, self.theory.names[: self.count])

    @property
    def noise(self) -> dict[Line, Shapes]:
        return {(a, self.theory.partner(a)): {(): sympy.Integer(2)} for a in range(self.count)}

    @property
    def forces(self) -> list[list[Expr]]:
        return list(sympy.eye(self.count).tolist())

    @property
    def start(self) -> list[Expr]:
        sources = [(self.count + self.theory.partner(a),) for a in range(self.count)]
        return [-self.vertices.get(source, sympy.S.Zero) for source in sources]

    def starting_at(self, point: Mapping[Symbol, Expr]) -> Action:
        """Each initial value stands on a field of its own."""
        theory, count = self.theory, self.count
        vertices = dict(self.vertices)
        for a, field in enumerate(self.fields):
            if point[field] != 0:
                vertices[(count + theory.conjugates[a],)] = -point[field]
        lines = [(a, count + b) for a, b in theory.lines if (count + b,) in vertices]
        theory = theory._replace(
            kinds=tuple(kind for kind, _ in content_of(vertices)),
            lines=(*theory.lines, *lines, *((b, a) for a, b in lines)),
            names=(*theory.names, *map(_initial_name, theory.names)),
            conjugates=(*theory.conjugates, *(count + a for a in theory.conjugates)),
            initial=frozenset(range(count, 2 * count)),
        )
        return replace(self, theory=theory, vertices=vertices)


def langevin_system(density: Expr, names: Sequence[str]) -> System:
    """dφ/dt = −δS/δφ̄ + a noise of covariance 2."""
    fields, conjugates = list(map(Symbol, names)), named_fields(names).conjugates
    noises = [Symbol(f"xi({field})") for field in fields]
    sides = []
    for a, b in enumerate(conjugates):
        first, second = noises[min(a, b)], noises[max(a, b)]
        noise = sympy.sqrt(2) * first if a == b else first + (1 if a < b else -1) * sympy.I * second
        sides.append(noise - variation(density, fields[b]))
    return System(fields, sides, noises, sympy.eye(len(fields)).tolist())


def _initial_name(name: str) -> str:
    return f"{name}_in" if name == plain_field(name) else f"conj({plain_field(name)}_in)"


def action_of(
    density: Expr, names: Sequence[str], couplings: tuple[Symbol, ...], loops: Loops | None
) -> Action:
    """Part a density into its free part and its vertices."""
    fields, conjugates = list(map(Symbol, names)), named_fields(names).conjugates
    about = None
    if loops is None:
        terms = shapes_of(density, fields, THE_ACTION)
    else:
        slopes = [without_derivatives(density).diff(fields[a]) for a in conjugates]
        about = stationary_point(slopes, fields, loops.about, OF_AN_ACTION)
        terms = shapes_of(density, fields, THE_ACTION, about, max(loops.degree, 2))
        terms = {kind: shapes for kind, shapes in terms.items() if len(kind) > 1}
    constant = terms.pop((), {}).get((), sympy.S.Zero)
    free = take_free_part(terms, couplings, THE_ACTION)
    _check_free_part(free, conjugates)
    vertices, others = as_vertices(terms)
    theory = Theory(tuple(vertices), _lines(set(free), conjugates), tuple(names), conjugates)
    return Action(
        theory, vertices, free, couplings, constant, about, shapes=others, density=density
    )


def _check_free_part(free: Mapping[Line, Shapes], conjugates: Sequence[int]) -> None:
    """A field that mixes with no other may have a complex mass."""
    for (a, b), shapes in free.items():
        mirror = free.get((conjugates[a], conjugates[b]), {})
        is_alone = all(b == second for first, second in free if first == a) and b == conjugates[a]
        differences = (mirror.get(shape, 0) - conjugated(c) for shape, c in shapes.items())
        if not is_alone and any(sympy.expand(difference) != 0 for difference in differences):
            raise InputError(
                "the free part of the action mixes fields and is not real, so it need not have "
                "modes. Add its conjugate terms, or give its Langevin equations to --equation."
            )


def action_of_powers(mass2: object, couplings: Mapping[int, str], normalization: str) -> Action:
    """That of --theory, from the name of the coupling of each valence."""
    phi, mass2 = Symbol("phi"), sympy.sympify(mass2)
    vertices, terms = {}, [mass2 * phi**2 / 2, DOT(phi, phi) / 2]
    for valence, name in couplings.items():
        below = factorial(valence - 1) if normalization == "factorial" else 1
        vertices[power(valence)] = Symbol(name) / below
        terms.append(Symbol(name) / below * phi**valence / valence)
    return Action(
        of_powers(couplings)._replace(names=("phi",)),
        vertices,
        {(0, 0): {(): mass2, STIFF: -sympy.S.One}},
        tuple(map(Symbol, couplings.values())),
        usual=frozenset([0]),
        density=sympy.Add(*terms, evaluate=False),  # SymPy's first sum takes a tenth of a second
    )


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


def _lines(entries: set[Line], conjugates: tuple[int, ...]) -> tuple[Line, ...]:
    """The free part turns a field a into each b with an entry (ā, b), and then ⟨a b̄⟩ is not 0."""
    arrows = {(conjugates[a], b) for a, b in entries}
    lines = {(a, conjugates[b]) for a in range(len(conjugates)) for b in reached_from(a, arrows)}
    return tuple(sorted(lines))
