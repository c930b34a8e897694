"""Derivatives and large lattices, against the generator on small rings and against quadrature."""

from fractions import Fraction
from itertools import product
from math import exp, pi

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ive

from feyn2stoch import InputError, series

KPZ = "dh/dt = laplacian(h) - h + g/2*grad(h)^2 + sqrt(2)*xi"
MODEL_B = "dphi/dt = laplacian(phi - laplacian(phi) + g*phi^3) + sqrt(2)*div(xi)"
COUPLING = "(grad(phi)^2 + phi^2)/2 + g/3*phi^2*laplacian(phi)"


def values(route="value", **options):
    return [
        complex(getattr(term, route)) for term in series(**{"model": "lattice"} | options).terms
    ]


def close(expected, error=1e-9):
    return pytest.approx(expected, rel=error, abs=1e-13)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"action": COUPLING, "route": "feynman"}, [1 / 2, 0, 67 / 192, 0, 0.7005750868]),
        ({"action": COUPLING, "route": "stochastic"}, [1 / 2, 0, 67 / 192, 0, 0.7005750868]),
        ({"equation": KPZ, "legs": 1}, [0, 1 / 4, 0, 3 / 2048]),
        ({"equation": KPZ}, [1 / 2, 0, 0.07042100694, 0, 0.001054242126]),
        ({"equation": MODEL_B}, [1 / 6, -1 / 48, 5 / 768]),
        ({"equation": MODEL_B, "times": "0.1,0"}, [0.05019903532, -0.01380473471, 0.005024876173]),
    ],
)
def test_known_values_on_three_sites(options, expected):
    assert values(size=3, order=len(expected) - 1, **options) == close(expected)


def ring(sites, **sides):
    """Each side is a function of a site, which gives the text of any site's field or noise."""

    def at(i):
        return lambda name, step=0: (
            f"{name}{'' if name.startswith('xi') else '_'}{(i + step) % sites}"
        )

    return [f"{field}_{i}' = {side(at(i))}" for field, side in sides.items() for i in range(sites)]


def laplacian(f):
    return f"({f(1)} + {f(-1)} - 2*{f(0)})"


def of(at, name):
    return lambda step: at(name, step)


WRITTEN_OUT = {
    "u' = laplacian(u) - u - d1(u)/2 - g*u*d1(u) + xi": {
        "u": lambda s: (
            f"{laplacian(of(s, 'u'))} - {s('u')}"
            f" - (1/4 + g*{s('u')}/2)*({s('u', 1)} - {s('u', -1)}) + {s('xi')}"
        )
    },
    "u' = div((1 + g*u)*grad(u)) - u + (1 + g*u)*xi": {
        "u": lambda s: (
            " + ".join(
                f"(1 + g*({s('u')} + {s('u', j)})/2)*({s('u', j)} - {s('u')})" for j in (1, -1)
            )
            + f" - {s('u')} + (1 + g*{s('u')})*{s('xi')}"
        )
    },
    "u' = laplacian(u) - u + v + g*dot(grad(u), grad(v)); v' = -v + d1(u) + g*u^2 + xi + d1(xi)": {
        "u": lambda s: (
            f"{laplacian(of(s, 'u'))} - {s('u')} + {s('v')} + "
            + " + ".join(f"g/2*({s('u', j)} - {s('u')})*({s('v', j)} - {s('v')})" for j in (1, -1))
        ),
        "v": lambda s: (
            f"-{s('v')} + ({s('u', 1)} - {s('u', -1)} + {s('xi', 1)} - {s('xi', -1)})/2"
            f" + g*{s('u')}^2 + {s('xi')}"
        ),
    },
    "u' = -u + g*laplacian(u^2) + div(xi)": {
        "u": lambda s: (
            f"-{s('u')} + g*{laplacian(lambda j: s('u', j) + '^2')} + {s('xi')} - {s('xi', -1)}"
        )
    },
}


@pytest.mark.parametrize("equation", WRITTEN_OUT)
@pytest.mark.parametrize(
    "question",
    [
        {},
        {"frequency": 1},
        {"frequency": 1, "response": True},
        {"times": "1/2,0"},
        {"times": "1/2,1/4", "start": 0, "response": True},
    ],
)
@pytest.mark.sweep(3)
def test_against_the_same_ring_written_out(equation, question):
    """In time the recursion needs rates with a closed form, so there the diagrams stand in."""
    sides = WRITTEN_OUT[equation]
    sites, last = 5 - len(sides), list(sides)[-1]
    is_quick = "times" not in question and (len(sides) == 1 or not question)
    options = {"order": 2, "expand": "g"} | question
    expected = values(
        model="point",
        equation=ring(sites, **sides),
        legs=f"u_1,{last}_0",
        expansion="recursion" if is_quick else "stochastic",
        **options,
    )
    assert values(equation=equation, size=sites, legs=f"u,{last}", at=[1, 0], **options) == close(
        expected
    )
    assert abs(expected[2]) > 1e-7


def test_a_start_from_uniform_fields():
    equation = "u' = div((1 + g*u)*grad(u)) - u + (1 + g*u)*xi"
    options = {"order": 2, "expand": "g", "times": "1,1", "start": 0}
    written = {"equation": ring(3, **WRITTEN_OUT[equation]), "initial": "u_0=2,u_1=2,u_2=2"}
    expected = values(model="point", expansion="recursion", **written, **options)
    assert values(equation=equation, size=3, initial="u=2", **options) == close(expected)


def test_model_b_has_the_statics_without_the_zero_mode():
    """A huge mass for that mode alone takes it out."""
    laplace = np.array([[2, -1, 0, -1], [-1, 2, -1, 0], [0, -1, 2, -1], [-1, 0, -1, 2]])
    matrix = (laplace + np.eye(4, dtype=int) + 10**13).tolist()
    for at in ([0, 0], [0, 1]):
        expected = values(model=matrix, at=at, order=2, expansion="feynman")
        assert values(equation=MODEL_B, size=4, at=at, order=2) == close(expected)


def test_a_conserved_sum_of_two_fields():
    """The total stays 0, and the difference relaxes."""
    equation = (
        "a' = laplacian(a) - a + b - g*(a - b)^3 + xi; b' = laplacian(b) + a - b + g*(a - b)^3 - xi"
    )
    options = {"size": 3, "order": 2}
    expected = values(equation="u' = laplacian(u) - 2*u - 2*g*u^3 + 2*xi", **options)
    assert values(equation=equation, expand="g", observable="(a - b)^2", **options) == close(
        expected
    )
    assert values(equation=equation, expand="g", observable="4*a^2", **options) == close(expected)


@pytest.mark.parametrize(
    "options",
    [
        {
            "action": "(phi + laplacian(phi))^2/2 + phi^2/2 + g*phi^2*grad(phi)^2 + h*phi^4",
            "size": "3x2",
        },
        {
            "fields": "a,b",
            "action": "grad(a)^2 + grad(b)^2/2 + a^2 + b^2 + a*d1(b) + g*a*b*d1(a)",
            "legs": "a,b",
            "at": [0, 1],
        },
        {
            "fields": "psi",
            "action": "abs(grad(psi))^2 + abs(psi)^2 + g*abs(psi)^2*abs(grad(psi))^2",
            "momentum": "pi/2",
        },
    ],
)
def test_the_theorem_with_derivative_vertices(options):
    terms = series(model="lattice", order=2, expansion="feynman,stochastic", **options).terms
    assert [t.stochastic for t in terms] == close([t.feynman for t in terms]) and terms[-1].value


def test_an_action_with_derivatives_is_its_gradient_flow():
    flow = (
        "phi' = laplacian(phi) - phi - g/3*(2*phi*laplacian(phi) + laplacian(phi^2)) + sqrt(2)*xi"
    )
    for more in (
        {"times": "1,0"},
        {"frequency": 1, "response": True, "momentum": "pi/2", "amputated": True},
    ):
        assert values(action=COUPLING, order=2, **more) == close(
            values(equation=flow, order=2, **more)
        )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"times": "1,0"},
        {"frequency": 1, "response": True},
        {"times": "1,1/2", "start": 0, "initial": "phi=1", "order": 1},
        {"renormalize": True},
        {"components": 3},
        {
            "fields": "a,b",
            "action": "(grad(a)^2 + grad(b)^2 + a*b)/2 + a^2 + b^2 + g*a^2*b",
            "legs": "a,b",
        },
    ],
)
def test_momenta_add_up_to_sites(options):
    options = {"size": "3x2", "order": 2} | options
    waves = list(product([0, 2 * pi / 3, 4 * pi / 3], [0, pi]))
    parts = [np.exp(1j * (p + q)) * np.array(values(momentum=[p, q], **options)) for p, q in waves]
    assert list(sum(parts) / 6) == close(values(at=["1,1", "0,0"], connected=True, **options), 1e-8)


def test_an_amputated_vertex():
    bubble = np.mean([1 / (3 - 2 * np.cos(k)) ** 2 for k in np.arange(5) * 2 * pi / 5])
    for route in ("feynman", "stochastic"):
        found = values(route, size=5, legs=4, momentum=0, amputated=True, one_pi=True, order=2)
        assert found == close([0, -6, 54 * bubble])


def on_the_cubic_lattice(power):
    return quad(lambda u: u**power * exp(-u) * ive(0, 2 * u) ** 3, 0, np.inf)[0]


def test_a_large_lattice_is_summed_exactly():
    expected = [on_the_cubic_lattice(0), -3 * on_the_cubic_lattice(0) * on_the_cubic_lattice(1)]
    for route in ("feynman", "stochastic"):
        assert values(route, size="40x40x40", order=1) == close(expected)


@pytest.mark.parametrize(
    ("options", "truth"),
    [
        ({"size": "infxinfxinf", "order": 0}, 0.1705238069),
        ({"size": "infxinfxinf", "order": 0, "mass2": 0}, 0.2527310099),
        (
            {"size": "inf", "equation": KPZ, "order": "2-2", "at": [1, -1]},
            {"size": 40, "at": [2, 0]},
        ),
    ],
)
@pytest.mark.long
def test_sampled_errors_are_standard_errors(options, truth):
    if isinstance(truth, dict):
        [truth] = values(**options | truth)
    terms = [
        series(model="lattice", seed=seed, expansion="stochastic", precision=0.1, **options).terms[
            0
        ]
        for seed in range(30)
    ]
    pulls = [abs(term.value - truth) / term.error for term in terms]
    assert 0.7 < np.sqrt(np.mean(np.square(pulls))) < 1.5


def test_an_interface_with_no_mass_has_values_at_a_momentum():
    massless, light = (KPZ.replace("- h", mass) for mass in ("", "- h/10^9"))
    options = {"size": 4, "momentum": "pi/2", "order": 2}
    assert values(equation=massless, **options) == close(values(equation=light, **options), 1e-6)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"equation": "h' = laplacian(h) + g*grad(h)^2 + xi"}, "marginal"),
        ({"equation": "h' = laplacian(h) + g*grad(h)^2 + div(xi)"}, "not conserved"),
        ({"equation": "u' = -u - laplacian(u) + xi"}, "unstable at the momentum 3.142"),
        ({"equation": "u' = -u + d2(u) + xi"}, "d2"),
        ({"equation": "u' = -u + grad(u) + xi"}, "is a vector"),
        ({"equation": "u' = -u + div(u) + xi"}, "must be a vector"),
        ({"equation": "u' = -u + laplacian(v) + xi"}, "no derivative of a scalar field"),
        ({"equation": "u' = -u + div(xi) + xi"}, "two noises"),
        ({"equation": MODEL_B, "response": True, "frequency": 0}, "diverges"),
        ({"equation": KPZ, "renormalize": True}, "--renormalize"),
        ({"equation": KPZ, "momentum": 1}, "multiple of"),
        ({"size": "infxinf", "mass2": 0, "order": 0}, "marginal"),
        ({"size": "infxinfxinf", "mass2": 0, "order": 1}, "marginal"),
        ({"equation": KPZ, "model": "continuum"}, "vertex holds a derivative.*lattice"),
        (
            {"equation": "u' = laplacian(u) - u + (1 + g*u)*xi", "model": "continuum"},
            "noise.*lattice",
        ),
        ({"action": COUPLING, "model": "continuum"}, "lattice"),
        ({"model": "matrix", "spectrum": "1,-1"}, "positive"),
        ({"model": "matrix", "spectrum": "1,2", "mass2": 1}, "--mass2"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(InputError, match=words):
        values(**options)


def test_derivatives_vanish_at_a_point(caplog):
    assert values(model="point", equation=KPZ, order=2) == [1, 0, 0]
    assert "derivatives vanish" in caplog.text


TWO = "a' = 2*laplacian(a) - a + g*b^2 + xi1; b' = laplacian(b)/2 - 2*b - g*a*b + 3*xi2"


@pytest.mark.parametrize(
    "question",
    [
        {"legs": "b,b", "momentum": 1},
        {"legs": "b,b", "momentum": 1, "frequency": 1, "response": True},
        {"legs": "a,a", "momentum": 1, "times": "1/2,0"},
    ],
)
def test_equations_in_the_continuum_against_a_fine_lattice(question):
    """With the spacing h, a field that is √h times larger has the noise of a lattice."""
    spacing = pi / 32
    fine = TWO.replace("laplacian", f"{1 / spacing**2}*laplacian").replace(
        "g*", f"{spacing**-0.5}*g*"
    )
    expected = values(equation=fine, size=256, order=2, **question | {"momentum": spacing})
    terms = series(
        equation=TWO, model="continuum", dim=1, order=2, precision=3e-3, **question
    ).terms
    assert [complex(term.value) for term in terms] == close(expected, 5e-3)


def test_a_cross_spectrum_in_the_continuum():
    equation = "a' = laplacian(a) - a + g*b + xi1; b' = 2*laplacian(b) - b + xi2"
    options = {"equation": equation, "expand": "g", "legs": "a,b", "momentum": 1, "frequency": 1}
    [term] = series(model="continuum", order="1-1", **options).terms
    assert abs(term.value - 1 / (2 - 1j) / 10) < 4 * term.error < 3e-3


def test_a_matrix_with_a_spectrum():
    terms = series(
        model="matrix", spectrum="1/2,3/2", order=2, expansion="feynman,stochastic"
    ).terms
    assert [term.feynman for term in terms] == [term.stochastic for term in terms]
    assert [t.value for t in terms[:2]] == [Fraction(7, 12), Fraction(-97, 144)]
    assert float(terms[2].value) == pytest.approx(2.606577932)


@pytest.mark.parametrize("options", [{"legs": 4, "order": 1}, {"times": "1,0"}, {"genus": 1}])
def test_an_even_spectrum_is_a_mass(options):
    options = {"model": "matrix", "order": 2} | options
    expected = [term.value for term in series(mass2=3, **options).terms]
    at_three = [complex(v.subs("N", 3) if hasattr(v, "subs") else v) for v in expected]
    assert values(spectrum=[1.5] * 3, **options) == close(at_three)


@pytest.mark.parametrize("question", [{"times": "1/2,0"}, {"frequency": 1}])
def test_the_dynamics_of_a_spectrum_entry_by_entry(question):
    """φ = (a, u + iv; u − iv, b), with φ³. Each entry relaxes at E + E′."""
    equations = [
        "a' = -a - g*(a^2 + u^2 + v^2) + xi1",
        "b' = -3*b - g*(b^2 + u^2 + v^2) + xi2",
        "u' = -2*u - g*(a + b)*u + xi3/sqrt(2)",
        "v' = -2*v - g*(a + b)*v + xi4/sqrt(2)",
    ]
    entries = [
        np.array(values(model="point", equation=equations, legs=[f, f], order=2, **question))
        for f in "abuv"
    ]
    expected = (entries[0] + entries[1] + 2 * entries[2] + 2 * entries[3]) / 2
    assert values(model="matrix", spectrum="1/2,3/2", theory="phi3", order=2, **question) == close(
        list(expected)
    )


def test_log_z_is_that_of_all_the_sites():
    """The first lattice is summed over its sites, and the second over its momenta."""
    small, large = (series(model="lattice", size=n, legs=0, order=2).terms for n in (60, 6000))
    assert [term.value for term in large] == pytest.approx(
        [100 * float(t.value) for t in small], 0.01
    )
    assert "per site" in series(model="lattice", size="inf", legs=0, order=1).description


@pytest.mark.parametrize(("size", "is_subtracted"), [("2x2x2", False), ("2x2x2x2", True)])
def test_a_squared_laplacian_diverges_from_four_axes_on(size, is_subtracted):
    """The self-loop is ∫ 1/p⁴. Nothing else diverges there, so it is Wick's ordering."""
    action = "laplacian(phi)^2/2 + phi^2/2 + g*phi^4/4"
    asked = {"action": action, "model": "lattice", "size": size, "order": 2}
    expected = series(no_self_loops=is_subtracted, expansion="feynman", **asked).terms
    for term, plain in zip(series(renormalize=True, **asked).terms, expected, strict=True):
        assert (term.feynman, term.stochastic) == pytest.approx((plain.value, plain.value))
