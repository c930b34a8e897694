import pytest

from feyn2stoch import exponents, series
from feyn2stoch.calculator.critical.estimates import estimates_by_loops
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


def test_the_errors_cover_the_true_exponents():
    """Hasenbusch, arXiv:1004.4486."""
    rows = {name: [Sampled(c, {}) for c in row] for name, row in PUBLISHED[3].items()}
    by_loops = estimates_by_loops(rows, 3, rate=0.14777422)
    for found in by_loops.values():
        for name, true in {"eta": 0.03627, "nu": 0.63002, "omega": 0.832}.items():
            assert abs(found[name].value - true) < 1.5 * found[name].error
    assert by_loops[6]["nu"].error < 0.002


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


def test_the_plot(cli, tmp_path):
    assert "u*" in cli.out("exponents --loops 2 --components 1,2 -o flow.svg")
    assert (tmp_path / "flow.svg").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("line", "words"),
    [("--dim 4", "2 to 3"), ("--loops 9", "would take"), ("--components N", "whole")],
)
def test_refusals(cli, line, words):
    assert words in cli.refusal(f"exponents {line}")
