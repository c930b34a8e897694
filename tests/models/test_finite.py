import json
import re
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
import sympy

from feyn2stoch import render, series

TWO_SITES = "A = [[2, -1], [-1, 3]]\n"
KERNEL = '[[vertex]]\nvalence = 4\nkernel = { "0,0,1,1" = 1 }\n'


def both_routes(wanted, **options):
    terms = series(order=len(wanted) - 1, expansion="feynman,stochastic", **options).terms
    assert [str(term.feynman) for term in terms] == wanted
    assert [u.stochastic for u in terms] == pytest.approx([float(u.feynman) for u in terms], 1e-10)


def test_a_lattice():
    both_routes(["7/15", "-497/1125", "295346/253125"], model="lattice", size=4)


@pytest.mark.parametrize(
    ("text", "wanted"),
    [(TWO_SITES, "1/5 -39/125 2856/3125"), (TWO_SITES + KERNEL, "1/5 -52/125 5104/3125")],
)
def test_model_files(tmp_path, text, wanted):
    (tmp_path / "m.toml").write_text(text)
    both_routes(wanted.split(), model=tmp_path / "m.toml", at=[0, 1])


@pytest.mark.parametrize("asked", [{}, {"by_diagram": True}, {"start": 0, "times": "1,1/2"}])
def test_a_kernel_that_is_not_symmetric_holds_however_the_theory_is_typed(tmp_path, asked):
    (tmp_path / "whole.toml").write_text("A = [[4, -1], [-1, 5]]\n" + KERNEL)
    (tmp_path / "part.toml").write_text(TWO_SITES + KERNEL)
    action = "phi^2 + grad(phi)^2/2 + g*phi^4/4"
    plain = series(model=tmp_path / "whole.toml", order=2, **asked)
    typed = series(model=tmp_path / "part.toml", action=action, order=2, **asked)
    for one, other in zip(plain.terms, typed.terms, strict=True):
        assert other.feynman == one.feynman
        assert other.stochastic == pytest.approx(one.stochastic, rel=1e-9)


@pytest.mark.parametrize("name", ["a.csv", "a.npy"])
def test_a_matrix_beside_the_model(tmp_path, name):
    (tmp_path / "a.csv").write_text("title\r\n0,2;−0,1\r\n−0,1;0,3\r\n", encoding="utf-16")
    np.save(tmp_path / "a.npy", [[0.2, -0.1], [-0.1, 0.3]])
    (tmp_path / "m.json").write_text(json.dumps({"A": name}))
    both_routes(["2", "-312"], model=tmp_path / "m.json", at=[0, 1])


@pytest.mark.parametrize("seed", range(3))
def test_a_cyclic_kernel_against_gaussian_quadrature(tmp_path, seed):
    random = np.random.default_rng(seed)
    root = random.integers(-2, 3, (3, 3))
    matrix = root @ root.T + 2 * np.eye(3, dtype=int)
    kernel = {"0,1,2": 2, "0,2,1": -1, "0,0,1": 3}
    model = {"A": matrix.tolist(), "vertex": [{"valence": 3, "kernel": kernel}]}
    (tmp_path / "m.json").write_text(json.dumps(model))
    nodes, weights = np.polynomial.hermite_e.hermegauss(6)
    x, y, z = np.linalg.cholesky(np.linalg.inv(matrix)) @ np.array(list(product(nodes, repeat=3))).T
    measure = np.prod(list(product(weights / weights.sum(), repeat=3)), axis=1)
    square = (x * y * z + 3 * x * x * y) ** 2 / 2
    wanted = measure @ (x * z * square) - (measure @ (x * z)) * (measure @ square)
    term = series(model=tmp_path / "m.json", at=[0, 2], order=2).terms[2]
    assert (float(term.feynman), term.stochastic) == pytest.approx((wanted, wanted), rel=1e-10)


def test_a_large_lattice_against_its_fourier_sums():
    k = 2 * np.pi * np.arange(16) / 16
    covariance = 1 / (5 - 2 * np.cos(k)[:, None] - 2 * np.cos(k))
    found = series(model="lattice", size="16x16", order=1, at=["0,0", "1,0"], expansion="feynman")
    wave = np.cos(k)[:, None]
    wanted = [(wave * covariance).mean(), -3 * covariance.mean() * (wave * covariance**2).mean()]
    assert [term.value for term in found.terms] == pytest.approx(wanted, rel=1e-12)


def test_a_nearly_singular_matrix():
    for term in series(model="lattice", size=6, mass2="1e-12", order=2).terms:
        assert term.stochastic == pytest.approx(float(term.feynman), rel=1e-10)
    ring = 2.000000001 * np.eye(100) - np.roll(np.eye(100), 1, 0) - np.roll(np.eye(100), -1, 0)
    found = series(model=ring, order=0)
    assert "singular" in found.notes[0] and re.search(r" 1e\+07\n", render(found))


@pytest.mark.parametrize(
    "options",
    [
        {"size": "3x4", "at": ["0,0", "1,2"], "mass2": "1/100"},
        {"size": 2, "legs": 4, "at": [0, 1, 1, 0], "mass2": 50},
        {"size": 60, "at": [0, 30], "mass2": 3},
        {"size": 5, "legs": 8, "theory": 8, "connected": True},
        {"size": 1, "graph": "x1-a a-b^55 b-x2", "order": 2},
    ],
)
def test_the_known_spectrum_gives_the_exact_values(options):
    for term in series(model="lattice", **{"order": 1} | options).terms:
        assert isinstance(term.feynman, Fraction)
        assert term.stochastic == pytest.approx(float(term.feynman), rel=1e-12, abs=0)


def test_far_sites_keep_their_digits_or_say_so():
    found = series(model="lattice", size=1000, at=[0, 200], order=1).terms
    decay = np.arccosh(1.5)
    free = np.exp(-200 * decay) / 5**0.5
    wanted = [free, -3 / 5**0.5 * free * (200 + 1 / np.tanh(decay)) / 5**0.5]
    assert [u.feynman for u in found] == pytest.approx(wanted, rel=1e-12, abs=0)
    assert [u.stochastic for u in found] == pytest.approx(wanted, rel=1e-12, abs=0)
    assert "far apart" in series(model="lattice", size=20, mass2=3, at=[0, 10], order=2).notes[0]


@pytest.mark.parametrize("name", ["a.txt", "a.json"])
def test_a_matrix_in_brackets(tmp_path, name):
    (tmp_path / name).write_text("[[2, -1],\n [-1, 3]]")
    both_routes(["1/5", "-39/125"], model=tmp_path / name, at=[0, 1])


def test_the_genus_expansion():
    wanted = ["1", "-(2 + N**-2)", "9 + 15/N**2", "-(54 + 198/N**2 + 45/N**4)"]  # OEIS A000168
    terms = series(model="matrix", expansion="feynman,stochastic,recursion").terms
    for term, text in zip(terms, wanted, strict=True):
        value = sympy.sympify(text, {"N": sympy.Symbol("N")})
        assert term.feynman == term.stochastic == term.recursion == value


@pytest.mark.parametrize("legs", [0, 1, 4])
def test_a_matrix_of_one_entry_is_the_point_model(legs):
    options = {"theory": "3,4", "legs": legs, "order": 2, "expansion": "feynman,recursion"}
    for matrix, point in zip(
        series(model="matrix", **options).terms, series(**options).terms, strict=True
    ):
        assert matrix.feynman == matrix.recursion
        assert sympy.sympify(matrix.value).subs(sympy.Symbol("N"), 1) == point.value


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("A = [[2, -1], [0, 3]]", "A[0,1] is -1"),
        ("A = [[1, 2], [2, 1]]", "eigenvalue -1"),
        ("A = [[1, 2], [2]]", "not square"),
        ("A = [[1, true], [1, 2]]", "A[0,1]"),
        ("A = [[nan]]", "A[0,0]"),
        ('A = "none.csv"', "cannot read"),
        ("A = [[1]", "TOML is broken"),
        (TWO_SITES + "mass = 1", "unknown key 'mass'"),
        (TWO_SITES + KERNEL.replace("valence", "valance"), "Did you mean 'valence'"),
        (TWO_SITES + KERNEL.replace("= 1", '= 1, "0,1,1,0" = 2'), "rotation"),
        (TWO_SITES + KERNEL.replace("1,1", "1,2"), "site 2"),
    ],
)
def test_bad_models(cli, tmp_path, text, cause):
    (tmp_path / "m.toml").write_text(text)
    assert cause in cli.refusal("series --model m.toml")


def test_a_heavy_field_keeps_its_digits_after_a_long_time():
    """On a ring of six, the free correlation is the mean of e^(ikx − at)/a over the waves."""
    waves = 2 * np.pi * np.arange(6) / 6
    rates = 102 - 2 * np.cos(waves)
    wanted = np.mean(np.cos(3 * waves) * np.exp(-5 * rates) / rates)
    ring = {"model": "lattice", "size": 6, "mass2": 100, "at": [0, 3]}
    [free] = series(times="5,0", order=0, expansion="stochastic", **ring).terms
    assert free.stochastic == pytest.approx(wanted, rel=1e-10, abs=0)
