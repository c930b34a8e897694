from fractions import Fraction
from functools import partial
from itertools import product
from math import log

import numpy as np
import pytest
from scipy.special import zeta

from feyn2stoch import exponents, series
from feyn2stoch.calculator.critical.estimates import (
    at_the_fixed_point,
    estimates_in_epsilon,
    estimates_in_u,
)
from feyn2stoch.calculator.critical.statics.actions import CriticalAction, vector_model
from feyn2stoch.integration.estimates import Sampled
from feyn2stoch.models.continuum.instanton import growth_rate

# Baker, Nickel, Green and Meiron in d = 3, and Kompaniets and co-workers' rg-graph in d = 2.
# The first coefficient of z is by quadrature.
PUBLISHED = {
    3: {
        "beta": [0, -1, 1, -0.4224965707, 0.3510695978, -0.3765268283, 0.495548, -0.74969],
        "eta": [0, 0, 0.0109739369, 0.0009142223, 0.0017962229, -0.0006537, 0.0013878],
        "inverse_nu": [
            2,
            -1 / 3,
            0.0631001372,
            -0.0452244754,
            0.0377233459,
            -0.04374665,
            0.0589756,
        ],
        "z": [2, 0, 0.0083991419],
    },
    2: {
        "beta": [0, -1, 1, -0.71617362, 0.93076644],
        "eta": [0, 0, 0.033966147, -0.002022555],
        "z": [2, 0, 0.027052599],
    },
}


@pytest.mark.parametrize("dim", PUBLISHED)
def test_three_loops(dim):
    [ising] = exponents(dim=dim, loops=3, precision=0.1).models
    assert [len(ising.series[name]) for name in ("beta", "eta", "inverse_nu", "z")] == [5, 4, 4, 4]
    for name, known in PUBLISHED[dim].items():
        for power, value in enumerate(known[: len(ising.series[name])]):
            found, error = ising.series[name][power], ising.series_errors[name][power]
            assert abs(found - value) <= 4 * error + 1e-9 and error <= 0.04 * abs(value)


def test_the_forests_give_the_third_term_of_z():
    """`exponents` takes T from distances. With u₀ = 9 × bubble × g = u + u² + …, and
    T = 1 + Σ t_k u₀^k, the series z − 2 + η is 2 t₂ u² + (4 t₂ + 3 t₃) u³.
    """
    at_rest = {"momentum": 0, "frequency": 0, "response": True, "derivative": "iw"}
    terms = series(
        model="continuum",
        dim=3,
        renormalize=True,
        amputated=True,
        one_pi=True,
        order=3,
        expansion="stochastic",
        precision=0.001,
        **at_rest,
    ).terms
    unit = 9 / (8 * 3.141592653589793)
    parts = [(4 / unit**2, terms[2]), (3 / unit**3, terms[3])]
    by_forests = sum(c * term.stochastic for c, term in parts) - PUBLISHED[3]["eta"][3]
    error = sum(c * term.stochastic_error for c, term in parts)
    [ising] = exponents(loops=3).models
    assert abs(ising.series["z"][3] - by_forests) < 3 * (error + ising.series_errors["z"][3]) < 1e-4


def test_other_numbers_of_components(cli):
    """At two loops in d = 3 these are closed forms."""
    found = cli.json("exponents --components 0,2,20 --loops 2")
    assert (found["command"], found["dim"], found["loops"]) == ("exponents", 3, 2)
    for model in found["models"]:
        n, values, errors = model["components"], model["series"], model["series_errors"]
        assert (
            abs(values["beta"][3] + 4 * (41 * n + 190) / 27 / (n + 8) ** 2) < 4 * errors["beta"][3]
        )
        assert abs(values["eta"][2] - 8 * (n + 2) / 27 / (n + 8) ** 2) < 4 * errors["eta"][2]
        assert values["inverse_nu"][1] == pytest.approx(-(n + 2) / (n + 8))


# The data file of Henriksson, arXiv:2201.09520. z is from Adzhemyan et al., arXiv:2111.04719.
IN_EPSILON = {
    "eta": [0, 0, 0.0185185185, 0.0186899863, -0.0083287703, 0.0256564508, -0.0812726425],
    "inverse_nu": [
        2,
        -1 / 3,
        -0.1172839506,
        0.1245274059,
        -0.3068495421,
        0.9512403074,
        -3.5725820807,
    ],
    "omega": [0, 1, -0.6296296296, 1.6182206766, -5.2351359698, 20.7498364068, -93.1112856288],
    "z": [2, 0, (6 * log(4 / 3) - 1) / 54, 0.011037, -0.0055791],
}
MONTE_CARLO = {"eta": 0.03627, "nu": 0.63002, "omega": 0.832}  # Hasenbusch, arXiv:1004.4486


def exactly(published, names):
    return {name: [Sampled(c, {}) for c in published[name]] for name in names}


def assert_series(model, known):
    for name, row in known.items():
        found, errors = model.series[name], model.series_errors[name]
        for power, value in enumerate(row[: len(found)]):
            assert abs(found[power] - value) <= 4 * errors[power] + 1e-6 * abs(value) + 1e-12
        assert errors[-1] <= 0.04 * abs(found[-1])


def test_four_loops_in_epsilon():
    ising, walk, free = exponents(epsilon=True, components="1,0,-2", precision=0.05).models
    assert list(ising.series) == ["eta", "inverse_nu", "omega", "z"]
    assert_series(ising, IN_EPSILON)
    assert_series(walk, {"eta": [0, 0, 1 / 64, 0.0166015625, -0.0083674940]})
    assert [free.estimates[name].value for name in ("eta", "nu", "z")] == [0, 0.5, 2]


def test_the_lee_yang_edge():
    found = exponents(theory="phi3", loops=2, dim=5)
    assert found.variable == "epsilon"
    eta = [0, -1 / 9, -43 / 729]
    known = {
        "eta": eta,
        "inverse_nu": [2, (eta[1] - 1) / 2, eta[2] / 2],
        "omega": [0, 1, -125 / 162],
    }
    assert_series(found.models[0], known | {"z": [2, -1 / 18]})
    assert abs(found.models[0].series["z"][2] + 0.0155) < 0.0004


@pytest.mark.long
def test_three_loops_of_the_lee_yang_edge_over_seeds():
    """The closed forms are those of de Alcantara Bonfim, Kirkham and McKane."""
    known = {
        "eta": -8375 / 236196 + 16 * zeta(3) / 243,
        "omega": 36755 / 52488 + 20 * zeta(3) / 27,
    }
    runs = [exponents(theory="phi3", loops=3, precision=0.1, seed=s).models[0] for s in range(20)]
    for name in "eta", "omega", "z":
        values = np.array([run.series[name][3] for run in runs])
        misses = values - known.get(name, values.mean())
        pulls = misses / [run.series_errors[name][3] for run in runs]
        assert 0.6 < pulls.std() < 1.5 and abs(pulls.mean()) < 0.7


def test_the_heading_in_latex_has_the_epsilon_of_the_formulas(cli):
    page = cli("exponents --epsilon --loops 1 --format latex").out
    assert r"\varepsilon" in page and r"\epsilon" not in page


def test_only_some_exponents(cli):
    found = cli.json("exponents --epsilon --only z,eta --loops 3 --components 1,0.5")
    assert found["variable"] == "epsilon"
    assert [model["components"] for model in found["models"]] == [1, 0.5]
    ising = found["models"][0]
    assert list(ising["series"]) == list(ising["estimates"]) == ["eta", "z"]
    assert abs(ising["series"]["eta"][3] - 0.0186899863) < 4 * ising["series_errors"]["eta"][3]


@pytest.mark.long
def test_the_errors_of_the_coefficients_are_standard_errors():
    pulls = []
    for seed in range(20):
        [ising] = exponents(epsilon=True, loops=3, precision=0.5, seed=seed).models
        for name, power in product(("eta", "inverse_nu", "omega"), (2, 3)):
            miss = ising.series[name][power] - IN_EPSILON[name][power]
            pulls.append(miss / ising.series_errors[name][power])
    assert 0.75 < np.std(pulls) < 1.3 and abs(np.mean(pulls)) < 0.5


def test_the_errors_cover_the_true_exponents():
    rows = exactly(PUBLISHED[3], ("beta", "eta", "inverse_nu"))
    by_loops = estimates_in_u(rows, partial(at_the_fixed_point, 1, 0.14777422))
    for found, (name, true) in product(by_loops.values(), MONTE_CARLO.items()):
        assert abs(found[name].value - true) < 1.5 * found[name].error
    assert by_loops[6]["nu"].error < 0.002


# For N = 0, 2 and 3, η, 1/ν and ω from ε² on. They are ours, to the digits that they have.
OTHER_SERIES = {
    0: [
        [0.015625, 0.016601, -0.008368, 0.0265, -0.0908],
        [-0.08594, 0.11443, -0.2876, 0.956, -3.85],
        [-0.65625, 1.8236, -6.286, 26.88, -130],
    ],
    2: [
        [0.02, 0.019, -0.007894, 0.02322, -0.0687],
        [-0.14, 0.12244, -0.3048, 0.88, -3.1],
        [-0.6, 1.4372, -4.421, 16.38, -68.7],
    ],
    3: [
        [0.020661, 0.018398, -0.00745, 0.02039, -0.0571],
        [-0.1559, 0.11507, -0.2937, 0.79, -2.64],
        [-0.57025, 1.2829, -3.781, 13.19, -52.1],
    ],
}
# η, ν and ω in d = 3, from Monte Carlo and the bootstrap.
TRUE_EXPONENTS = {
    0: (0.031043, 0.587597, 0.899),
    1: (0.036298, 0.629971, 0.82968),
    2: (0.038176, 0.67175, 0.789),
    3: (0.03784, 0.71164, 0.759),
}


@pytest.mark.parametrize(("has_an_instanton", "worst"), [(True, 2), (False, 4)])
def test_the_errors_in_epsilon_cover_and_are_not_too_large(monkeypatch, has_an_instanton, worst):
    if not has_an_instanton:
        monkeypatch.setattr(CriticalAction, "growth_rate", None)
    names = ("eta", "inverse_nu", "omega")
    pulls = {name: [] for name in names}
    for n, (eta, nu, omega) in TRUE_EXPONENTS.items():
        starts = [0, 0], [2, -(n + 2) / (n + 8)], [0, 1]
        rests = OTHER_SERIES.get(n) or [IN_EPSILON[name][2:] for name in names]
        for loops in range(2, 7):
            rows = {
                name: (a + b)[: loops + 1] for name, a, b in zip(names, starts, rests, strict=True)
            }
            found = estimates_in_epsilon(
                exactly(rows, names), vector_model(4, Fraction(n)).large_orders, 1
            )
            for name, true in zip(names, (eta, 1 / nu, omega), strict=True):
                pulls[name].append(abs(found[name].value - true) / found[name].error)
    every = np.array(list(pulls.values()))
    assert np.mean(every < 1) > 0.85 and every.max() < worst
    assert all(np.median(own) > 1 / 3 for own in pulls.values())


def test_an_estimate_that_says_nothing_is_left_out():
    found = exponents(theory="phi3", loops=2, dim=3)
    assert "omega" not in found.models[0].estimates and "too large an error" in found.notes[0]


@pytest.mark.parametrize("flags", ["", "--epsilon"])
def test_what_cannot_be_trusted_says_so(cli, flags):
    found = cli.json(f"exponents --loops 2 --dim 2 --components 1,3 {flags}")
    assert [bool(model["estimates"]) for model in found["models"]] == [True, False]
    assert "no such transition" in found["notes"][-2] and "two dimensions" in found["notes"][-1]
    assert "trusted" in cli(f"exponents --loops 2 --components 10000 {flags}").err


def test_just_below_four_dimensions_the_two_series_meet():
    in_u, in_epsilon = (exponents(dim=3.9, loops=3, epsilon=e).models[0] for e in (False, True))
    assert in_u.estimates["nu"].value == pytest.approx(in_epsilon.estimates["nu"].value, abs=1e-4)


def test_the_growth_of_the_terms():
    """Brézin and Parisi's constants."""
    assert growth_rate(3) * 8 * 3.141592653589793 / 9 == pytest.approx(0.14777422, rel=1e-6)
    assert growth_rate(2) * 4 * 3.141592653589793 / 9 == pytest.approx(0.23865922, rel=1e-6)


@pytest.mark.parametrize("legs", [0, 2, 4])
def test_the_conformal_sum_of_a_point(legs):
    for order in (3, 6, 12):
        for coupling in (0.01, 0.3, 5):
            sums = series(legs=legs, order=order, coupling=coupling, expansion="recursion").sums
            assert abs(sums.conformal - sums.exact) < 2 * sums.conformal_error
    assert sums.conformal_error < 0.02 * abs(sums.exact)


def test_the_conformal_sum_on_a_line():
    """The anharmonic oscillator x²/2 + x⁴ has the energy 0.80377065."""
    sums = series(model="continuum", legs=0, order=6, coupling=4).sums
    assert abs(0.5 - sums.conformal - 0.80377065) < 2 * sums.conformal_error < 0.05


@pytest.mark.parametrize("flags", ["", "--epsilon", "--only z --dim 2", "--epsilon --only nu"])
@pytest.mark.sweep(2)
def test_the_plot(cli, tmp_path, flags):
    assert "O(2)" in cli.out(f"exponents --loops 2 --components 1,2 -o flow.svg {flags}")
    assert (tmp_path / "flow.svg").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--dim 4", "2 to below 4"),
        ("--loops 9 --epsilon", "would take"),
        ("--components N", "number"),
        ("--components -3", "at least -2"),
        ("--theory phi6", "phi4 or phi3"),
        ("--theory phi3 --components 2", "one component"),
        ("--only gamma", "eta, nu"),
    ],
)
def test_refusals(cli, line, words):
    assert words in cli.refusal(f"exponents {line}")
