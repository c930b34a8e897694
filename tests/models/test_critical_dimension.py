"""Subtraction at the critical dimension, just below it, and with the counterterms of flat space."""

from math import exp, gamma, log, pi

import numpy as np
import pytest
import sympy
from scipy.integrate import dblquad, quad
from scipy.special import k1

from feyn2stoch import InputError, decompose, enumerate_diagrams, series

BUBBLE = "x1-a x2-a a-b a-b b-x3 b-x4"


def last_term(**options):
    options = {"model": "continuum", "renormalize": True, "expansion": "feynman"} | options
    return series(**options).terms[-1]


def assert_near(term, known):
    assert abs(term.value - known) <= 4 * term.error + 1e-9 * abs(known) < 0.02 * abs(known)


def assert_agree(first, second):
    spread = np.hypot(first.error, second.error)
    assert abs(first.value - second.value) < 4 * spread < 0.03 * abs(first.value)


@pytest.mark.parametrize(
    ("options", "known"),
    [
        ({"graph": BUBBLE, "dim": 4, "momentum": [1, 0, -1]}, 18 * -9.628343412e-4),
        ({"graph": "sunset", "dim": 4, "momentum": 1}, 6 * 5.883718454e-7),
        ({"graph": "bubble", "dim": 6, "momentum": 1}, 2 * 7.857688044e-6),
        ({"graph": "sunset", "dim": 3, "momentum": 3e-5}, -9e-10 / (144 * pi**2)),
        ({"graph": "sunset", "dim": 3, "momentum": 1, "mass2": 1e9}, -1e-9 / (144 * pi**2)),
        ({"graph": "x-a a-b^5 b-y", "dim": 2.5, "momentum": 1e-4}, -6.298e-12),
    ],
    ids=str,
)
def test_values_by_quadrature(options, known):
    assert_near(last_term(amputated=True, **options), known)


@pytest.mark.parametrize("dim", [5.9, 5.999, 6])
@pytest.mark.long
def test_two_bubbles_on_a_line_between_points_in_time(dim):
    """At a short lag, the lines with their insertions give the product of the static blocks."""
    options = {"graph": "x-a a-b^2 b-c c-d^2 d-y", "dim": dim, "momentum": 6, "precision": 0.015}
    assert_agree(last_term(times="1e-7,0", **options), last_term(**options))


def test_a_bubble_in_a_loop_just_below_six_dimensions():
    """The inner bubble is nearly all slope, which has a pole."""
    dim, at_rest = 5.99, {"momentum": 0, "amputated": True}
    slope = -gamma(3 - dim / 2) / 6 / (4 * pi) ** (dim / 2)
    graph = "x1-a x2-b x3-c x4-d a-b b-c c-d d-e e-f^2 f-a"
    [diagram] = enumerate_diagrams(graph=graph)

    def integrand(k2):
        bubble = quad(lambda x: (1 + x * (1 - x) * k2) ** (dim / 2 - 2) - 1, 0, 1)[0]
        return k2 ** (dim / 2 - 1) * bubble * gamma(2 - dim / 2) / (1 + k2) ** 5

    known = quad(integrand, 0, np.inf)[0] / gamma(dim / 2) / (4 * pi) ** dim
    assert known * slope > 0
    assert_near(last_term(graph=graph, dim=dim, **at_rest), float(diagram.multiplicity) * known)


def test_the_response_is_the_slope_of_the_correlation():
    options = {"graph": "sunset", "dim": 4, "momentum": 1, "precision": 0.002}
    early, late = (last_term(times=[t, 0], **options) for t in (0.45, 0.55))
    response = last_term(times="0.5,0", response=True, **options)
    spread = 10 * np.hypot(early.error, late.error)
    assert (
        abs(10 * (early.value - late.value) - response.value)
        < 4 * spread
        < 0.1 * abs(response.value)
    )


@pytest.mark.parametrize("derivative", ["p2", "iw"])
def test_the_slopes_are_subtracted(derivative):
    options = {"dim": 4, "order": 3, "one_pi": True, "amputated": True, "momentum": 0}
    assert last_term(derivative=derivative, response=True, frequency=0, **options).value == 0


def test_the_written_sunset_has_its_value():
    [sunset] = enumerate_diagrams(graph="sunset", dim=4, renormalize=True, space="parametric")
    written = sympy.sympify(str(sunset.amplitude)).replace(sympy.Integral, lambda body, *_: body)
    written = written.doit().subs({"d": 4, "m": 1, "g": 1, "p": 1}) * 4  # the legs are 1/2 each
    integrand = sympy.lambdify(sympy.symbols("u2 u3 u4"), written)
    nodes, weights = np.polynomial.laguerre.laggauss(20)

    def over_the_scale(x, y):
        ratios = y * x, y * (1 - x), 1 - y
        return y * (weights * np.exp(nodes) * nodes**2) @ integrand(*np.outer(ratios, nodes))

    found, _ = dblquad(over_the_scale, 0.0, 1, 0, 1, epsabs=1e-10)
    assert found == pytest.approx(5.883718454e-7, rel=1e-3)


def test_the_slope_in_momenta_is_taylors():
    [sunset] = enumerate_diagrams(graph="sunset", dim=4, renormalize=True, space="momentum")
    p, point = sympy.Symbol("p"), {"k1": 2, "k2": 3, "m": 1, "g": 1}
    written = sunset.amplitude.sympy().doit().subs(point)
    assert [written.diff(p, n).subs(p, 0) == 0 for n in range(4)] == [True, True, True, False]


def test_a_forest_of_noise_diverges_too():
    [sunset] = decompose(graph="sunset", dim=4, renormalize=True)
    assert [s.degree for s in sunset.forests[-1].divergences] == [2]
    assert "slope(" in str(sunset.forests[-1].amplitude)


@pytest.mark.parametrize(
    ("dim", "period", "known"),
    [
        (4, "1,inf,inf,inf", 0.03492908173),
        (3, "2,inf,inf", -log(1 - exp(-2)) / (4 * pi)),
        (4, "50,inf,inf,inf", k1(50) / (100 * pi**2)),
    ],
)
def test_the_thermal_mass(dim, period, known):
    options = {"order": 1, "momentum": 0, "amputated": True, "counterterms": "flat"}
    assert last_term(dim=dim, period=period, **options).value == pytest.approx(-3 * known)


def test_a_long_period_is_flat_space():
    options = {"dim": 3, "graph": "sunset", "momentum": "0,2,0", "amputated": True}
    assert_agree(
        last_term(period="9,inf,inf", counterterms="flat", **options), last_term(**options)
    )


def test_the_thermal_sunset():
    """In d = 3 it is 6 ∫ (G_T³ − G³), with the images of G = e^{−r}/4πr."""
    images = 2 * np.arange(-12, 13)

    def difference(radius, height):
        r = np.hypot(radius, height + images)
        each = np.exp(-r) / (4 * pi * r)
        return 4 * pi * radius * (each.sum() ** 3 - (each**3).sum())

    known = 6 * dblquad(difference, 0, 1, 0, 12, epsabs=1e-8)[0]
    options = {"graph": "sunset", "momentum": 0, "amputated": True, "counterterms": "flat"}
    term = last_term(dim=3, period="2,inf,inf", expansion="feynman,stochastic", **options)
    assert_near(term, known)
    assert abs(term.stochastic - known) < 4 * term.stochastic_error


def test_own_counterterms_point_to_flat_ones(cli):
    line = "series --model continuum --dim 3 --renormalize --period 2*pi --momentum 1 --order 1"
    assert "--counterterms flat" in cli(line).err
    assert not cli(f"{line} --counterterms own").err


def test_pi():
    found = series(model="continuum", momentum="pi/2", period=4, order=0).terms[0].value
    assert found == pytest.approx(1 / (1 + pi**2 / 4), rel=1e-14)


@pytest.mark.parametrize("dim", [0.5, 2, 3])
def test_double_edges_as_one_variable(dim):
    """The kite, with the distances that a tiny frequency asks for, has a variable for each edge."""
    options = {
        "graph": "e112|22|e|",
        "dim": dim,
        "momentum": 1,
        "amputated": True,
        "precision": 0.003,
    }
    bundled = last_term(renormalize=False, **options)
    assert_agree(bundled, last_term(renormalize=False, response=True, frequency=1e-9, **options))


def test_a_small_momentum_on_a_torus():
    options = {"dim": 3, "graph": "sunset", "period": "2,inf,inf", "amputated": True}
    small, tiny = (last_term(momentum=f"0,{p},0", **options) for p in (1e-2, 4e-5))
    assert abs(tiny.value - small.value * 16e-6) < 3 * tiny.error
    with pytest.raises(InputError, match="so small"):
        last_term(momentum="0,1e-6,0", **options)
