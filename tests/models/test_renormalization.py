from fractions import Fraction
from math import atan, gamma, log, pi

import numpy as np
import pytest
import sympy
from scipy.integrate import quad

from feyn2stoch import decompose, enumerate_diagrams, series, verify

ROUTES = ("feynman", "stochastic")


def renormalized(**options):
    return series(model="continuum", renormalize=True, **options).terms


def assert_near(term, known, routes=ROUTES):
    for route in routes:
        error = getattr(term, f"{route}_error")
        assert abs(getattr(term, route) - known) <= 4 * error + 1e-9 * abs(known)
        assert error <= 0.05 * abs(known)


@pytest.mark.parametrize("p", [0.1, 2, 100])
def test_the_subtracted_sunset(p):
    known = -6 * (3 / p * atan(p / 3) + log(1 + p**2 / 9) / 2 - 1) / (16 * pi**2)
    [term] = renormalized(graph="sunset", dim=3, momentum=p, amputated=True, precision=0.03)
    assert_near(term, known, ROUTES if p > 1 else ["feynman"])


@pytest.mark.parametrize(
    ("graph", "known"),
    [
        ("ee12|222||", -4 * log(4 / 3)),
        ("e112|e3|333||", -0.296452723),
        ("ee12|ee3|333||", -0.03768207245),
    ],
)
def test_graphs_with_a_sunset_in_them(graph, known):
    """From Phi4tools, arXiv:2311.12576."""
    [diagram] = enumerate_diagrams(graph=graph)
    known *= (-1) ** diagram.graph.order * diagram.multiplicity / (8 * pi) ** diagram.graph.loops
    [term] = renormalized(graph=graph, dim=3, momentum=0, amputated=True, precision=0.05)
    assert_near(term, known)


@pytest.mark.parametrize("dim", [4, 5, 5.6, 5.9])
def test_the_bubble_of_phi3(dim):
    def bubble(x):
        growth = log(1 + 4 * x * (1 - x))
        return -growth if dim == 4 else gamma(2 - dim / 2) * np.expm1((dim / 2 - 2) * growth)

    known = 2 * quad(bubble, 0, 1)[0] / (4 * pi) ** (dim / 2)
    [term] = renormalized(graph="bubble", dim=dim, momentum=2, amputated=True, precision=0.05)
    assert_near(term, known)


@pytest.mark.parametrize(
    "options",
    [
        {"momentum": 1},
        {"momentum": 1, "times": "0.5,0"},
        {"momentum": 1, "times": "0.5,0", "response": True},
        {"momentum": 0, "frequency": 2, "response": True},
        {"at": ["0,0,0", "1,0,0"], "period": 3},
        {"at": ["0,0,0", "1,0,0"], "omega": 1},
    ],
    ids=str,
)
@pytest.mark.sweep(3)
def test_each_forest_is_finite_and_they_add_up(options):
    [term] = renormalized(graph="sunset", dim=3, precision=0.1, **options)
    spread = np.hypot(term.feynman_error, term.stochastic_error)
    assert abs(term.feynman - term.stochastic) < 4 * spread < 0.3 * abs(term.feynman)


@pytest.mark.parametrize(
    "options", [{"momentum": 1, "times": "1,0"}, {"momentum": 1, "frequency": 0}], ids=str
)
@pytest.mark.long
def test_a_forest_of_noise_peaks_near_four_dimensions(options):
    [term] = renormalized(graph="sunset", dim=3.8, precision=0.1, **options)
    spread = np.hypot(term.feynman_error, term.stochastic_error)
    assert abs(term.feynman - term.stochastic) < 4 * spread < 0.2 * abs(term.feynman)


def test_the_mass_is_what_it_was():
    options = {"dim": 3, "momentum": 0, "amputated": True, "one_pi": True, "order": 2}
    for extra in ({}, {"response": True, "frequency": 0}):
        assert [term.feynman for term in renormalized(**options, **extra)] == [0, 0, 0]


def test_a_lattice_with_its_counterterms():
    """The renormalized series is the bare one, with the counterterms as φ² vertices."""
    lattice = {"model": "lattice", "size": "2x2x1", "at": ["0,0,0", "1,0,0"]}
    sites = [f"{x},{y},0" for x in (0, 1) for y in (0, 1)]
    covariance = [
        series(**lattice | {"at": [sites[0], site]}, order=0).terms[0].value for site in sites
    ]
    g = sympy.Symbol("g")
    shift = -3 * g * covariance[0] + 6 * g**2 * sum(c**3 for c in covariance)
    bare = series(**lattice, theory="2,4", order=3, expansion="feynman").sympy()
    wanted = sympy.expand(bare.subs({"g2": shift, "g4": g}))
    for term in series(**lattice, renormalize=True).terms:
        assert term.feynman == wanted.coeff(g, term.order)
        assert term.stochastic == pytest.approx(float(term.feynman), rel=1e-9)


@pytest.mark.parametrize(
    "options",
    [
        {"order": 3},
        {"theory": 3, "order": 4},
        {"theory": "3,4", "order": 2, "legs": 1},
        {"theory": 6, "order": 2, "dim": 2.9, "legs": 4, "one_pi": True},
    ],
    ids=str,
)
def test_the_theorem_survives_subtraction(options):
    [check] = verify(only="renormalized", **options).checks
    assert check.passed and check.cases > 2 and check.note is None


def test_what_diverges_in_each_forest(cli):
    [sunset] = cli.json("decompose --graph sunset --dim 3")["graphs"]
    whole = [{"edges": [1, 2, 3], "degree": "0"}]
    assert sunset["divergences"] == whole
    assert [forest["divergences"] for forest in sunset["forests"]] == [whole, whole, []]


def test_subtracted_amplitudes_add_up():
    """The three noise edges need no counterterm, and each tree gives a third of Feynman's."""
    [sunset] = decompose(graph="sunset", dim=3, renormalize=True, space="momentum", all=True)
    whole = sunset.diagram.amplitude.sympy()
    assert whole.subs("p", 0).simplify() == 0
    total = sum(forest.count * sympy.sympify(str(forest.amplitude)) for forest in sunset.forests)
    k1, k2, p = sympy.symbols("k1 k2 p")
    point = {k1: 2, k2: Fraction(1, 3), p: 5, "m": 1, "g": 1}
    assert (total - whole).subs(point) == 0


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("series --model continuum --dim 4.5 --momentum 1 --renormalize", "up to 4 dimensions"),
        ("series --model lattice --size 2x2x1x1 --renormalize", "critical dimension"),
        ("series --model continuum --dim 4 --momentum 0 --renormalize --period 1", "flat"),
        (
            "series --model continuum --dim 4 --momentum 1 --renormalize --expansion stochastic",
            "stops",
        ),
        (
            "series --model continuum --dim 4 --momentum 0 --renormalize "
            "--period 1 --counterterms flat",
            "quadratically",
        ),
        ("series --model lattice --size 2x2x2 --theory 6 --renormalize", "below 3 dimensions"),
        ("series --model continuum --dim 3 --momentum 1", "--renormalize"),
        ("series --model continuum --dim 3 --renormalize", "one point"),
        ("series --renormalize", "lattice or continuum"),
        ("enumerate --renormalize", "--dim"),
    ],
)
def test_refusals(cli, line, words):
    assert words in cli.refusal(line)
