"""The generator, on sites and at a frequency, against the diagrams and against known values."""

from fractions import Fraction
from random import Random

import pytest
import sympy

from feyn2stoch import InputError, series

BOTH = "stochastic,recursion"
VERTICES = [
    "u*d1(u)",
    "grad(u)^2",
    "laplacian(u^2)",
    "u*dd1(u)",
    "div(u*grad(u))",
    "d1(u^2*laplacian(u))",
    "u^3",
    "u*xi2",
    "d1(u*xi2)",
    "div(u*xi3)",
]


def assert_agree(**options):
    terms = series(expansion=BOTH, **options).terms
    assert any(term.recursion != 0 for term in terms[1:])
    for term in terms:
        exact = complex(sympy.N(term.recursion, 20, maxn=1000))
        assert complex(term.stochastic) == pytest.approx(exact, rel=1e-9, abs=1e-13)


@pytest.mark.parametrize("seed", range(8))
def test_derivatives_on_sites_are_those_of_waves(seed):
    random = Random(seed)
    vertices = " + ".join(f"{random.randint(1, 5)}*g*{v}" for v in random.sample(VERTICES, 3))
    question = random.choice([{}, {"frequency": "1/2"}, {"frequency": 2, "response": True}])
    equation = f"u' = laplacian(u) - u + d1(u)/2 + {vertices} + xi1 + d1(xi1)"
    assert_agree(equation=equation, model="lattice", size=3, at=[0, 1], order=2, **question)


@pytest.mark.parametrize(
    "options",
    [
        {"frequency": 2},
        {"model": "lattice", "size": "2x2", "at": [[0, 0], [1, 0]], "order": 2},
        {"model": "lattice", "size": 3, "times": "1,0", "at": [0, 1], "order": 1},
        {"model": "lattice", "size": 2, "legs": 4, "connected": True, "order": 2},
        {"theory": "phi3+phi4", "normalization": "factorial", "times": "1,0", "order": 2},
        {"times": "2,1,0,0", "connected": True, "order": 2},
        {"fields": "psi", "action": "|psi|^2 + g*|psi|^4", "frequency": 1, "response": True},
        {"action": "phi^2 + g*phi^2*grad(phi)^2 + laplacian(phi)^2", "model": "lattice", "size": 3},
        {"action": "cosh(phi) + grad(phi)^2/2", "model": "lattice", "size": 2, "loops": 2},
        {"equation": "x' = -g*x^2 + (1 + g*x)*xi", "model": [[2, -1], [-1, 3]], "at": [0, 1]},
    ],
    ids=str,
)
def test_it_agrees_with_the_diagrams(options):
    assert_agree(**({"order": 2} if "loops" not in options else {}) | options)


def test_a_kernel_that_is_not_symmetric(tmp_path):
    file = tmp_path / "model.toml"
    file.write_text('A = [[2, -1], [-1, 3]]\n[[vertex]]\nvalence = 4\nkernel = {"0,0,1,1" = 1}')
    for legs in (0, 2):
        terms = series(model=file, legs=legs, order=2, expansion="feynman,recursion").terms
        assert [term.recursion for term in terms] == [term.feynman for term in terms]


def test_each_range_of_t_has_its_formula():
    [_, term] = series(times="t,1", start=0, order=1, expansion=BOTH).terms
    assert isinstance(term.recursion, sympy.Piecewise) and term.recursion == term.stochastic


def test_an_action_that_mixes_in_time_is_as_quick_as_its_equations():
    question = {"times": "1,0", "start": 0, "initial": "a=1", "order": 2}
    action = series(fields="a,b", action="a^2/2 + b^2 + a*b/3 + g*a^4", **question)
    equation = "a' = -a - b/3 - 4*g*a^3 + sqrt(2)*xi1; b' = -2*b - a/3 + sqrt(2)*xi2"
    expected = [term.stochastic for term in series(equation=equation, **question).terms]
    assert [term.stochastic for term in action.terms] == pytest.approx(expected)
    assert [float(term.recursion) for term in action.terms] == pytest.approx(expected)


def test_the_amputated_response_keeps_dysons_equation():
    """For 2x′ = −x − gx³ + ξ the bare response at rest is 1, so the first orders are alike."""
    asked = {"equation": "2x' = -x - g x^3 + xi", "response": True, "frequency": 0, "order": 1}
    assert series(**asked).terms[1].value == Fraction(-3, 4)
    [_, term] = series(amputated=True, **asked).terms
    assert (term.stochastic, term.recursion) == (pytest.approx(-0.75), Fraction(-3, 4))
    in_space = asked | {"equation": "2x' = laplacian(x) - x - g x^3 + xi", "model": "continuum"}
    [_, term] = series(amputated=True, momentum=0, **in_space).terms
    assert term.value == pytest.approx(-3 / 8)


def test_many_loops_are_quick_and_many_couplings_are_refused():
    [*_, low] = series(action="1-cos(phi)", loops=3, expansion="feynman").terms
    assert series(action="1-cos(phi)", loops=40, expansion="recursion").terms[3].value == low.value
    with pytest.raises(InputError, match="number of terms"):
        series(action="a*phi^3+b*phi^4+c*phi^5+d*phi^6+e*phi^7+f*phi^8", order=40)


@pytest.mark.parametrize("left", ["x'", "x'' + x'"])
def test_a_vertex_of_high_degree(left):
    """Both have the law e^{−x² − 2g x⁶⁸/68}."""
    [_, term] = series(equation=f"{left} + x + g*x^67 = xi", order=1).terms
    assert term.value == -sympy.factorial2(67) / 2**34
