"""An action at a point in time, from its generator L = Σ (∂_ā − ∂S/∂ā) ∂_a. No fields may mix."""

from collections.abc import Sequence

from feyn2stoch.choices.selection import Selection
from feyn2stoch.diagrams.graphs.content import Content, content_of, with_their_parts
from feyn2stoch.diagrams.graphs.theory import arrangements, without
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.exact import Number
from feyn2stoch.models.free import Free
from feyn2stoch.models.generator import Gaps, Generator, Term


def means_in_time(
    selection: Selection, free: Free, groups: Sequence[Sequence[int]], dynamics: Dynamics
) -> dict[Content, dict[Gaps, Number]]:
    """`groups` has the legs at each time, from the latest down. Each vertex counts as 1."""
    theory, fields = selection.theory, selection.leg_fields
    partners, count = theory.conjugates, theory.moving
    kinds = [kind for kind in theory.kinds if theory.initial.isdisjoint(kind)]
    none = (0,) * len(kinds)
    rates = {a: free.masses[modes[0][0]] for (a, _), modes in free.weights.items() if a < count}
    terms = [Term(none, (a,), (a,), -rate) for a, rate in rates.items()]
    terms += [Term(none, (a, partners[a]), (), 1) for a in range(count)]
    for kind in kinds:
        grade = tuple(int(other == kind) for other in kinds)
        for a in set(kind):
            others = without(kind, a)
            terms.append(Term(grade, (partners[a],), others, arrangements(others)))
    moving = (tuple(part for part in c if part[0] in kinds) for c in selection.contents())
    grades = [tuple(dict(c).get(kind, 0) for kind in kinds) for c in with_their_parts(moving)]

    def at_leg(leg: int) -> list[Term]:
        is_forced = dynamics.response and leg == 1
        return [
            Term(none, (partners[fields[1]],), (), 1)
            if is_forced
            else Term(none, (), (fields[leg],), 1)
        ]

    legs = [list(map(at_leg, group)) for group in groups]
    polynomial = Generator(terms, count, grades).through(legs, endless=dynamics.start is None)
    means = {}
    for grade, products in polynomial.items():
        vertices = [kind for kind, n in zip(kinds, grade) for _ in range(n)]
        for product, coefficients in products.items():
            values = [(count + partners[a],) for a, n in enumerate(product) for _ in range(n)]
            if theory.initial or not values:  # each field that is left is an initial value
                means[content_of([*vertices, *values])] = coefficients
    return means
