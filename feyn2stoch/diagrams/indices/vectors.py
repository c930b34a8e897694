"""`--components`: one field with one index, whose vertices are powers of φ·φ."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import cache, lru_cache
from math import factorial, prod
from typing import TYPE_CHECKING

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.indices.terms import FieldProduct, Species, VertexTensor

if TYPE_CHECKING:
    from feyn2stoch.diagrams.indices.contractions import Contractions

Polynomial = dict[int, Fraction]
"""The coefficient of each power of N."""

VECTOR = Species("phi", 0, ("N",))


def power_of_a_vector(valence: int) -> FieldProduct:
    return tuple((0, (place // 2,)) for place in range(valence))


@lru_cache(maxsize=1024)
def component_factor(graph: Graph) -> Polynomial:
    """It is 1 for N = 1.

    >>> tadpole = Graph(2, 1, ((0, 2), (2, 2), (2, 1)))
    >>> {power: str(c) for power, c in component_factor(tadpole).items()}
    {0: '2/3', 1: '1/3'}
    """
    from flint import fmpz_poly

    tensors = {v: _tensor(graph.valence(v)) for v in graph.internal}
    counts = _contractions().factor(replace(graph, fields=()) if graph.fields else graph, tensors)
    orderings = prod(factorial(tensor.valence) for tensor in tensors.values())
    coefficients = enumerate(fmpz_poly(counts).coeffs())
    return {power: Fraction(int(count), orderings) for power, count in coefficients if count}


@cache
def _tensor(valence: int) -> VertexTensor:
    return VertexTensor({power_of_a_vector(valence): 1})


@cache
def _contractions() -> Contractions:
    """It is loaded only here, so that other listings start without it."""
    from flint import fmpz_poly

    from feyn2stoch.diagrams.indices.contractions import Contractions

    return Contractions([VECTOR], {"N": fmpz_poly([0, 1])}, [1], terms=[])


def value_at(polynomial: Polynomial, components: int | Fraction) -> Fraction:
    return sum((c * components**power for power, c in polynomial.items()), Fraction(0))
