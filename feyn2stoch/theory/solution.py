"""The vertices of an equation's solution, in which each noise stands as a field of its own."""

from __future__ import annotations

from dataclasses import replace

import sympy

from feyn2stoch.diagrams.graphs.content import content_of
from feyn2stoch.runtime.errors import InputError, quoted
from feyn2stoch.theory.density import terms_of_degree
from feyn2stoch.theory.derivatives import outermost, written
from feyn2stoch.theory.equations import THE_EQUATION, Equations
from feyn2stoch.theory.field_theory import as_vertices
from feyn2stoch.theory.shapes import shapes_of


def with_noises_as_fields(equations: Equations) -> Equations:
    """Its lines lead only from a parent to a child. The constant noise stays in the free part."""
    system, theory, n = equations.system, equations.theory, equations.count
    if equations.shapes or any(
        outermost(side) and side.has(*system.noises)
        for s in system.sides
        for side in sympy.Add.make_args(s)
    ):
        raise InputError(
            "trees are written with no derivative in a vertex or on a noise. Use `enumerate`."
        )
    fields, first = [*equations.fields, *system.noises], len(theory.names)
    factors = (
        sympy.Matrix(system.sides).jacobian(system.noises) if system.noises else sympy.zeros(n, 0)
    )
    for term in (
        terms_of_degree(-1, sympy.Add(*factors), system.fields, THE_EQUATION)
        if equations.about is None
        else ()
    ):
        raise InputError(
            f"trees need the noise's factor {quoted(written(term))} as a polynomial. Use --loops."
        )
    density = -sympy.Add(
        *(fields[n + a] * c * system.noises[k] for (a, k), c in factors.todok().items())
    )
    degree = max([*theory.valences, 3])
    terms = shapes_of(
        density, fields, THE_EQUATION, equations.about, degree if equations.about else 100
    )
    is_off = dict.fromkeys(equations.couplings, sympy.S.Zero)
    for kind in [kind for kind in terms if len(kind) == 2]:
        if (rest := sympy.expand((c := terms.pop(kind)[()]) - c.xreplace(is_off))) != 0:
            terms[kind] = {(): rest}
    drift = {kind: c for kind, c in equations.vertices.items() if not (kind[1:] and kind[-2] >= n)}
    vertices = drift | as_vertices(terms)[0]
    lines = [(a, b) for a, b in theory.lines if a < n <= b]
    theory = theory._replace(
        kinds=tuple(kind for kind, _ in content_of(vertices)),
        lines=(*lines, *((k, k) for k in range(first, len(fields)))),
        names=tuple(map(str, fields)),
        conjugates=tuple(range(len(fields))),
    )
    return replace(equations, theory=theory, vertices=vertices)
