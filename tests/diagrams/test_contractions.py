"""Sums over indices, against NumPy's sums over every component."""

import random
from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest

from feyn2stoch.diagrams.indices.contractions import Contractions
from feyn2stoch.diagrams.indices.terms import Species, VertexTensor

# Each field has three indices, and equal letters are summed.
SQUARE, TETRAHEDRON = "abc abc def def", "abc ade fbe fdc"
PILLOWS = ["abc abd efc efd", "abc adc ebf edf", "abc dbc aef def"]
THEORIES = {
    "colours alike": ((2, 2, 2), {SQUARE: 1, TETRAHEDRON: 3} | dict.fromkeys(PILLOWS, 2)),
    "one pillow": ((2, 2, 2), {SQUARE: 1, TETRAHEDRON: 3, PILLOWS[0]: 2}),
    "other ranges": ((2, 3, 1), {TETRAHEDRON: 3} | dict.fromkeys(PILLOWS, 2)),
    "colours meet": ((2, 2, 2), {"abc bca def def": 1, TETRAHEDRON: 2}),
}


def as_a_term(letters):
    return tuple((0, tuple(ord(letter) - ord("a") for letter in each)) for each in letters.split())


def written_out(term, ranges):
    """The term as an array, with one axis for each field."""
    size = int(np.prod(ranges))
    units = np.eye(size).reshape(size, *ranges)
    operands = [x for n, (_, labels) in enumerate(term) for x in (units, [30 + n, *labels])]
    return np.einsum(*operands, [30 + n for n in range(len(term))], optimize=True)


def on_a_field(invariant, ranges, field):
    total = 0
    for term, coefficient in invariant.items():
        array = written_out(term, ranges)
        for _ in term:
            array = array @ field
        total += float(coefficient) * array
    return total


@pytest.mark.parametrize("name", THEORIES)
@pytest.mark.parametrize("seed", range(3))
def test_a_random_graph(name, seed):
    ranges, terms = THEORIES[name]
    potential = {as_a_term(letters): Fraction(c) for letters, c in terms.items()}
    half_edges = [v for v in range(4) for _ in range(4)]
    random.Random(seed).shuffle(half_edges)
    legs, edges = half_edges[:4], list(zip(half_edges[4::2], half_edges[5::2], strict=True))
    field = np.random.default_rng(seed).uniform(0.5, 1.5, np.prod(ranges))

    tensor = sum(float(c) * written_out(term, ranges) for term, c in potential.items())
    vertex = sum(tensor.transpose(order) for order in permutations(range(4)))
    lines = [(leg,) for leg in legs] + edges
    operands = [x for n in range(4) for x in (field, [n])]
    for v in range(4):
        operands += [vertex, [n for n, line in enumerate(lines) for w in line if w == v]]
    expected = np.einsum(*operands, [], optimize=("greedy", 10**7))

    species = [Species("t", 0, ("A", "B", "C"))]
    sums = Contractions(species, dict(zip("ABC", ranges, strict=True)), [1], potential)
    found = sums.of(edges, dict.fromkeys(range(4), VertexTensor(potential)))
    assert on_a_field(found, ranges, field) == pytest.approx(expected, rel=1e-10)
