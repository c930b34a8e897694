"""The library takes what a notebook has at hand."""

import sys
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import sympy
from scipy import sparse

import feyn2stoch as f2s

A = np.array([[2, -1], [-1, 3]])


def values(**options):
    return [term.value for term in f2s.series(**{"order": 1} | options).terms]


@pytest.mark.parametrize(
    ("arrays", "plain"),
    [
        ({"mass2": np.float64(2), "order": np.int64(1)}, {"mass2": 2}),
        ({"mass2": np.array(0.1), "order": np.arange(2)}, {"mass2": "1/10"}),
        ({"content": {np.int64(4): np.int64(1)}}, {"content": "4:1"}),
        ({"times": np.array([1.5, 0])}, {"times": "3/2,0"}),
        (
            {"model": "lattice", "size": np.array([2, 2]), "at": np.array([[0, 0], [1, 1]])},
            {"model": "lattice", "size": "2x2", "at": ["0,0", "1,1"]},
        ),
        ({"model": "lattice", "at": np.array([0.0, 1.0])}, {"model": "lattice", "at": [0, 1]}),
        (
            {"model": "continuum", "dim": 2, "order": 0, "momentum": np.array([1.0, 2.0])},
            {"model": "continuum", "dim": 2, "order": 0, "momentum": "1,2"},
        ),
    ],
)
def test_numpy_numbers_and_arrays(arrays, plain):
    assert values(**arrays) == values(**plain)


@pytest.mark.parametrize(
    "kind", [np.array, np.float64, np.ndarray.tolist, sympy.Matrix, sparse.csr_array]
)
def test_a_matrix_is_a_model(kind):
    assert values(model=kind(A), at=[0, 1]) == [Fraction(1, 5), Fraction(-39, 125)]


def test_every_kind_of_graph():
    pairs = [(0, 1), (1, 2), (1, 2), (1, 2), (2, 3)]
    [diagram], [decomposition] = (
        f2s.enumerate_diagrams(graph="sunset"),
        f2s.decompose(graph="sunset"),
    )
    network = nx.MultiGraph(pairs)
    kinds = [
        pairs,
        np.array(pairs),
        [(f"v{v}", f"v{w}") for v, w in pairs],
        network,
        network.edges,
        diagram,
        decomposition,
        f2s.decompose(graph="sunset"),
    ]
    for graph in kinds:
        assert [d.name for d in f2s.enumerate_diagrams(graph=graph)] == ["sunset"]
    assert [d.name for d in f2s.enumerate_diagrams(graph=kinds)] == ["sunset"] * len(kinds)
    with pytest.raises(f2s.InputError, match="not a graph"):
        f2s.enumerate_diagrams(graph=3.5)


def test_a_list_of_diagrams_is_written(tmp_path):
    picked = [d for d in f2s.enumerate_diagrams() if d.one_pi]
    assert f2s.render(picked, "edges") == f2s.render(f2s.enumerate_diagrams(one_pi=True), "edges")
    f2s.save(picked, tmp_path / "picked.json")
    assert [d.graph for d in f2s.enumerate_diagrams(graph=tmp_path / "picked.json")] == [
        d.graph for d in picked
    ]
    assert f2s.render(picked, "tikz").count("begin{tikzpicture}") == len(picked)


def test_results_show_well():
    assert (
        repr(f2s.enumerate_diagrams(one_pi=True))
        == "<Listing of graphs: phi4, 2 legs, order 0-2, 1PI>"
    )
    assert isinstance(f2s.series(order=0).terms[0], f2s.Term)
    large = f2s.decompose(graph="x1-a a-b^20 b-c^20 c-d^20 d-x2", all=True)
    assert large._repr_svg_() is None and next(iter(large))._repr_svg_() is None


def test_numbers_of_any_length():
    before = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(4300)
    try:
        found = f2s.series(theory=100, order=40, expansion="recursion")
        assert min(len(f2s.render(found, "json")), len(repr(found))) > 4300
        assert sys.get_int_max_str_digits() == 4300
        with pytest.raises(f2s.InputError, match="limit"):
            f2s.series(mass2=10**5000)
    finally:
        sys.set_int_max_str_digits(before)


def test_a_picture_stays_small():
    from feyn2stoch import decompose

    assert len(decompose(order=4)._repr_svg_()) < 1_500_000
