"""The paper's section 3.2 and appendix B."""

from collections import Counter
from math import comb, factorial

import pytest
import sympy

from feyn2stoch import trees
from feyn2stoch.diagrams.trees.tree import Tree

t = sympy.Symbol("t")


@pytest.mark.parametrize(
    ("kind", "counts"),
    [
        ("recursive", [factorial(p) for p in range(7)]),
        ("plane", [comb(2 * p, p) // (p + 1) for p in range(7)]),
        ("rooted", [1, 1, 2, 4, 9, 20, 48]),
    ],
)
def test_numbers_of_trees(kind, counts):
    assert list(Counter(tree.order for tree in trees(kind=kind, order="1-7")).values()) == counts


def test_the_eight_rooted_trees():
    found = list(trees(kind="rooted", order="1-4"))
    assert [tree.alpha for tree in found] == [1, 1, 1, 1, 1, 1, 3, 1]
    below = [1, 2, 6, 3, 24, 12, 8, 4]
    assert [tree.integral.sympy() for tree in found] == [
        t**tree.order / n for tree, n in zip(found, below, strict=True)
    ]


@pytest.mark.parametrize("order", range(1, 7))
def test_lemma_1(order):
    """α and N are counted by listing, and the integral is done by SymPy."""

    def by_shape(kind):
        return Counter(Tree(tree.parents).shapes[0] for tree in trees(kind=kind, order=order))

    def integral(shape):
        return sympy.Mul(*(sympy.integrate(integral(child), t) for child in shape))

    recursive, plane = by_shape("recursive"), by_shape("plane")
    for tree in trees(kind="rooted", order=order):
        shape = Tree(tree.parents).shapes[0]
        assert (tree.alpha, tree.embeddings) == (recursive[shape], plane[shape])
        assert integral(shape) == tree.integral.sympy()
        assert integral(shape) / tree.symmetry == recursive[shape] * t**order / factorial(order)


@pytest.mark.parametrize("kind", ["recursive", "rooted", "plane"])
@pytest.mark.parametrize(
    ("ode", "exact"),
    [
        ("1 + phi^2", sympy.tan(t)),
        ("exp(phi)", -sympy.log(1 - t)),
        ("1 + 2 phi", (sympy.exp(2 * t) - 1) / 2),
    ],
)
def test_solutions(kind, ode, exact):
    assert trees(kind=kind, ode=ode, order=6).solution == exact.series(t, 0, 7).removeO()


@pytest.mark.parametrize("kind", ["recursive", "rooted", "plane"])
def test_a_general_equation(cli, kind):
    solution = cli.json(f"trees --ode f --order 3 --kind {kind}")["solution"]
    wanted = "f0*t + f0*f1*t**2/2 + (f0*f1**2 + f0**2*f2)*t**3/6"
    assert sympy.expand(sympy.sympify(solution) - sympy.sympify(wanted)) == 0


@pytest.mark.parametrize("q", [2, 3, 5])
def test_the_langevin_solution(q):
    counts = [tree.count for tree in trees(theory=q + 1, order="0-3")]
    assert counts == [1, 1, q, q**2, q * (q - 1) // 2]
    for p in range(7):
        fuss_catalan = comb(q * p, p) // ((q - 1) * p + 1)
        assert sum(tree.count for tree in trees(theory=q + 1, order=p)) == fuss_catalan


def test_the_expansion_about_the_free_solution():
    chain, fork = trees(kind="free", order=3)
    assert chain.amplitude.text.endswith("V′′(t1,z1) V′′(t2,z2) V′(t3,z3)")
    assert fork.amplitude.text.startswith("−(1/2)")
    assert fork.amplitude.text.endswith("V′′′(t1,z1) V′(t2,z2) V′(t3,z3)")
