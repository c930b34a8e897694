from math import cosh, exp, gamma, pi, sinh

import numpy as np
import pytest
from scipy.special import k0

from feyn2stoch import series

ROUTES = ("feynman", "stochastic")
SUNSET_2D = 0.0890578  # 6 ∫ d²x (K₀/2π)³


def on_ring(x, period=2):
    return cosh(period / 2 - abs(x) % period) / (2 * sinh(period / 2))


def ring_tadpole():
    from scipy.integrate import quad

    return -3 * on_ring(0) * quad(lambda z: on_ring(z) * on_ring(z - 0.5), 0, 2, points=[0.5])[0]


def test_the_anharmonic_oscillator():
    """From the Bender–Wu energies, by the Hellmann–Feynman theorem."""
    terms = series(model="continuum", order=4, expansion="feynman").terms
    assert [str(u.value) for u in terms] == ["1/2", "-3/8", "105/128", "-333/128", "339735/32768"]


def test_its_ground_state_energy():
    terms = series(model="continuum", legs=0).terms
    assert [str(-term.value * 4**term.order) for term in terms] == ["3/4", "-21/8", "333/16"]


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ({"mass2": 0, "omega": 1}, [gamma(1 / 4) / 4 / gamma(3 / 4), -1.1537, 4.554]),
        ({"dim": 2, "no_self_loops": True, "momentum": 0}, [1, 0, SUNSET_2D]),
        ({"at": [0, 1]}, [exp(-1) / 2, -3 / 4 * exp(-1)]),
        ({"at": [0, 20]}, [exp(-20) / 2, -63 / 8 * exp(-20)]),
        ({"momentum": 2}, [1 / 5, -3 / 50]),
        ({"period": 2, "at": [0, "1/2"]}, [on_ring(0.5), ring_tadpole()]),
        ({"period": 2, "momentum": pi}, [1 / (1 + pi**2), -3 * on_ring(0) / (1 + pi**2) ** 2]),
        ({"dim": 2, "at": ["0,0", "1,0"]}, [k0(1) / 2 / pi]),
        ({"dim": 3, "mass2": 4, "at": ["0,0,0", "0,1,0"]}, [exp(-2) / 4 / pi]),
    ],
)
def test_sampled_values(options, wanted):
    for term, known in zip(
        series(model="continuum", order=len(wanted) - 1, **options).terms, wanted, strict=True
    ):
        for route in ROUTES:
            value, error = getattr(term, route), getattr(term, f"{route}_error") or 0
            assert error <= 0.01 * abs(known)
            assert abs(value - known) <= 4 * error + 1e-4 * abs(known)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.long
def test_two_thirds_lie_within_one_standard_error(route):
    options = {"dim": 2, "graph": "sunset", "momentum": 0, "expansion": route}
    terms = [series(model="continuum", seed=seed, **options).terms[0] for seed in range(120)]
    assert 0.55 < np.mean([abs(term.value - SUNSET_2D) < term.error for term in terms]) < 0.8


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--dim 2 --momentum 0", ["tadpole", "--wick-ordered"]),
        ("--dim 3 --momentum 1 --wick-ordered", ["sunset", "lower"]),
        ("--dim 2", ["propagator", "--at"]),
    ],
)
def test_a_divergent_graph_is_refused(cli, line, words):
    message = cli.refusal(f"series --model continuum {line}")
    assert all(word in message for word in words)
