"""A float shows only the digits that it has."""

from fractions import Fraction
from math import exp

import numpy as np
import pytest
import sympy

from feyn2stoch import series
from feyn2stoch.models.equations.batches import lyapunov, schur


@pytest.mark.parametrize("times", ["300,0", "200,0", "100,100,0,0"])
def test_long_times_keep_their_digits(times):
    terms = series(equation="x' = -x - g*x^3 + xi", times=times, connected=True, order=1).terms
    for term in terms:
        assert term.stochastic == pytest.approx(float(term.recursion), rel=1e-9, abs=0)


def test_a_fast_field_beside_a_slow_one():
    equation = "x' = -x + y + xi1; y' = -9*y + xi2"
    [term] = series(equation=equation, legs="y,y", times="30,0", order=0).terms
    assert term.stochastic == pytest.approx(exp(-270) / 18, rel=1e-8, abs=0)


def test_a_term_that_rounding_ate_says_so(cli):
    equation = "x'' + x'/10000 + x + g x^3 = xi/100"
    *_, last = cli.json("series --order 4 --equation", equation)["terms"]
    assert last["value"] == "153" and abs(last["stochastic"] - 153) < last["stochastic_error"]
    alone = series(equation=equation, order=4, expansion="stochastic")
    assert alone.terms[-1].error > 153 and "rounding" in alone.notes[-1]


def test_the_recursion_steps_in_on_a_lattice():
    equation = "x'' + x'/100000 + x - laplacian(x) + g x^3 = sqrt(2/100000) xi"
    [*_, last] = series(equation=equation, model="lattice", size=2).terms
    assert last.value == Fraction("-25.3742976")


def test_a_series_that_ends_gets_its_sum():
    found = series(equation="x' = -x + g*y; y' = -y + xi", expand="g", coupling=0.06, order=2)
    assert found.sums.borel_pade == pytest.approx(0.0009) and found.sums.borel_pade_error < 1e-15
    goes_on = series(equation="x' = -x + g*y; y' = -y + g*x + xi", expand="g", coupling=0.06)
    assert goes_on.sums.borel_pade_error > 1e-6


def test_an_imaginary_noise_gets_a_note():
    assert "imaginary" in series(equation="x' = -x + sqrt(x-3) xi", loops=1).notes[0]
    assert not series(equation="x' = -x + sqrt(x+3) xi", loops=1).notes


def test_a_diffusion_that_depends_on_the_field_conserves_it(cli):
    equation = "du/dt = div((1+g*u)*grad(u)) + div(xi)"
    terms = series(equation=equation, model="lattice", size=4, order=2).terms
    assert [term.value for term in terms] == pytest.approx([0.375, 0, 0.046875])
    line = "series --model lattice --equation"
    assert "not conserved" in cli.refusal(line, "du/dt = (1+g*u)*laplacian(u) + div(xi)")


@pytest.mark.parametrize("size", [1, 2, 5])
def test_linear_algebra_in_batches(size):
    random = np.random.default_rng(size)
    drift = random.standard_normal((20, size, size)) + 5 * np.eye(size)
    drift[0] = np.eye(size) + np.eye(size, k=-1)  # it has only one eigenvector
    triangle, unitary = schur(drift)
    assert np.allclose(unitary @ triangle @ unitary.conj().swapaxes(1, 2), drift, atol=1e-13)
    covariance = lyapunov(drift, np.ones_like(drift))
    assert np.allclose(drift @ covariance + covariance @ drift.swapaxes(1, 2), 1, atol=1e-13)


@pytest.mark.parametrize(
    "typed", [{"action": "2*g*phi^4/8"}, {"equation": "x' = -x - g*x^3 + sqrt(2)*xi"}], ids=str
)
def test_every_form_has_the_conformal_sum_and_the_exact_value(typed):
    sums, expected = series(coupling=0.1, order=4, **typed).sums, series(coupling=0.1, order=4).sums
    assert (sums.conformal, sums.exact) == pytest.approx((expected.conformal, expected.exact))


@pytest.mark.parametrize(
    "question",
    [
        {"observable": "x^4 + x"},
        {"times": "1,0", "response": True},
        {"frequency": 1, "response": True, "amputated": True},
    ],
    ids=str,
)
def test_an_equations_action_keeps_its_units(question):
    """With one component, the values come from the action."""
    asked = {"equation": "3*x' = -2*x - g*x^3 + xi/2", "order": 2} | question
    other = series(components=1, **asked)
    values = [complex(sympy.N(term.value)) for term in series(**asked).terms]
    assert [complex(sympy.N(term.value)) for term in other.terms] == pytest.approx(values)


def test_an_equations_action_starts_where_it_does():
    """The symbol t sends the diagrams to the action, while the recursion stays."""
    asked = {"equation": "3*x' = -2*x - g*x^3 + xi/2", "times": "t", "start": 0, "initial": "x=2"}
    found, expected = (series(expansion=route, **asked) for route in ("stochastic", "recursion"))
    assert sympy.expand(found.sympy() - expected.sympy()) == 0
