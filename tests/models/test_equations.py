"""The series of a user's own equations at a point."""

from fractions import Fraction
from math import exp, sqrt
from random import Random

import numpy as np
import pytest
import sympy
from scipy.integrate import quad

from feyn2stoch import InputError, series

OSCILLATOR = "x'' + x' + x + g*x^3 = sqrt(2)*xi"
COLOURED = "x' = -x - g*x^3 + y; y' = -y + sqrt(2)*xi"
MULTIPLIED = "x' = -x + (1 + g*x)*sqrt(2)*xi"
BOTH = ["stochastic", "recursion"]


def exact(equation, **options):
    """The recursion's values, once the diagrams have agreed with them."""
    terms = series(equation=equation, expansion=BOTH, **options).terms
    for term in terms:
        value = complex(sympy.N(term.recursion, 30))
        assert abs(term.stochastic - value) <= 1e-10 * abs(value) + (term.stochastic_error or 0)
    return [term.recursion for term in terms]


@pytest.mark.parametrize(
    ("equation", "options", "expected"),
    [
        (OSCILLATOR, {}, "1 -3 24 -297"),
        ("x'' + (1 + g*x^2)*x' + x = sqrt(2)*xi", {}, "1 -1 22/7 -757/49"),
        (COLOURED, {}, "1/2 -9/8 1695/256 -253323/4096"),
        (MULTIPLIED, {"order": 4}, "1 0 1 0 1"),
        (MULTIPLIED, {"order": 4, "stratonovich": True}, "1 0 5 0 13"),
        ("x' = -x + sqrt(2 + 2*g*x^2)*xi", {}, "1 1 1 1"),
        ("x' = x - x^3/10 + sqrt(0.2)*xi", {"about": "x=sqrt(10)", "loops": 1}, "1/20 3/1600"),
    ],
)
def test_known_moments(equation, options, expected):
    assert exact(equation, **options) == list(map(Fraction, expected.split()))


@pytest.mark.parametrize(
    ("equation", "options", "expected"),
    [
        (OSCILLATOR, {"times": "1,0"}, [0.6597001534, -2.919921892, 23.73758592]),
        (OSCILLATOR, {"frequency": 1}, [2, 0, -25.77660695]),
        (
            OSCILLATOR,
            {"times": "1,0", "response": True},
            [0.5335071951, -0.2811212786, 0.9629457797],
        ),
        (COLOURED, {"legs": "x,y", "frequency": 1}, [0.5 + 0.5j, -0.75j, -1.1745 + 3.366j]),
        (
            "x' = -x - g*x^3 + sqrt(2)*xi",
            {"legs": 1, "times": 1, "start": 0, "initial": "x=1"},
            [0.3678794412, -0.7855459507, 2.456807436],
        ),
    ],
)
def test_known_dynamics(equation, options, expected):
    assert list(map(complex, exact(equation, order=2, **options))) == pytest.approx(expected, 1e-9)


QUESTIONS = [
    {"legs": "x,y"},
    {"legs": "x,y,y", "connected": True},
    {"observable": "x*y + 2*x + 1"},
    {"legs": "y,x", "frequency": "3/2"},
    {"legs": "x,x", "frequency": 0},
    {"legs": "x,y", "frequency": "1/2", "response": True},
    {"legs": "y,y", "frequency": 1, "response": True, "amputated": True},
    {"legs": "y,y", "frequency": 1, "response": True, "derivative": "iw"},
    {"legs": "x,y", "times": "0,3/2"},
    {"legs": "x,y,x", "times": "1,1/2,0", "connected": True, "order": 1},
    {"legs": "y,x", "times": "2,1", "response": True, "start": 0, "initial": "y=1"},
    {"legs": "x,y", "times": "1,1", "start": 0, "initial": "x=1,y=-1/2"},
]


def random_system(seed):
    """Its linear part may turn, or lack an eigenvector. Its noises are correlated."""
    random = Random(seed)
    linear = [("-x + y", "-y"), ("-x + 2*y", "-x - y"), ("-2*x + y", "x - 3*y"), ("-x", "-2*y + 1")]
    terms = ["x^2", "x*y", "y^2", "x^2*y", "y^3", "x", "1", "x*xi1", "y*xi2", "x*y*xi2", "xi1"]
    sides = []
    for drift, noise in zip(linear[seed % 4], ["xi1", "xi1/2 + xi2"], strict=True):
        chosen = (f"{random.randint(1, 4)}/3*g*{term}" for term in random.sample(terms, 2))
        sides.append(f"{drift} + {noise} - {' + '.join(chosen)}")
    return "x' = {}; 2*y' = {}".format(*sides)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.sweep(3)
def test_the_routes_agree_on_random_systems(seed):
    question = {"order": 2} | QUESTIONS[(seed + seed // 12) % 12]
    assert any(exact(random_system(seed), expand="g", stratonovich=seed % 3 == 0, **question))


@pytest.mark.parametrize(
    ("equation", "options"),
    [
        ("x' = -x - g*x^3 + y; y' = -1.000001*y + xi", {"times": "1,0"}),
        ("x'' + 2*x' + x + g*x^3 = xi", {"times": "30,0"}),
        ("x'' + x'/20 + 9*x + g*x^3 = xi", {"times": "20,0"}),
        ("x' = -x - g*x^3 + y; y' = -1000*y + 1000*xi", {"times": "5,0"}),
        ("x'' + x'/100 + 10000*x + g*x^3 = xi", {}),
        ("x' = x - g*x^3 + xi", {"times": "3,3", "start": 0}),
        ("x' = -g*x^3 + xi", {"times": "1/1000,1/1000", "start": 0}),
        ("x' = -x - g*x^3 + y; y' = -y + z; z' = -z + xi", {"frequency": 30}),
    ],
)
def test_rates_that_coincide_turn_grow_or_lie_far_apart(equation, options):
    assert all(exact(equation, order=2, **options))


@pytest.mark.parametrize(
    "options",
    [{"order": 3}, {"times": "1,0", "order": 2}, {"frequency": 2, "response": True, "order": 2}],
)
def test_a_gradient_flow_has_the_series_of_its_action(options):
    action = "a^2/2 + b^2 + a*b/2 + g*a^2*b + g*b^4/4"
    flow = "a' = -a - b/2 - 2*g*a*b + sqrt(2)*xi1; b' = -2*b - a/2 - g*a^2 - g*b^3 + sqrt(2)*xi2"
    expected = series(fields="a,b", action=action, legs="a,b", **options).terms
    found = exact(flow, legs="a,b", **options)
    assert list(map(complex, found)) == pytest.approx([complex(t.value) for t in expected], 1e-12)


def test_symbols_stay_symbols():
    """The oscillator obeys Boltzmann's law, whatever its friction and its mass."""
    m, k, gamma, T, w, t = sympy.symbols("m k gamma T w t")
    equation = "m*x'' + gamma*x' + k*x + g*x^3 = sqrt(2*gamma*T)*xi"
    found = [term.value for term in series(equation=equation, order=2).terms]
    assert found == [T / k, -3 * T**2 / k**3, 24 * T**3 / k**5]
    spectrum, response = (
        series(equation=equation, frequency="w", order=2, response=r).terms[2].value
        for r in (False, True)
    )
    at = {m: 2, k: 3, gamma: sympy.S.Half, T: 5, w: 7}
    assert not spectrum.has(sympy.I)
    assert complex(spectrum.subs(at)) == pytest.approx(2 * 5 / 7 * complex(response.subs(at)).imag)
    [_, term] = series(equation=OSCILLATOR, times="t,0", order=1).terms
    assert float(term.value.subs(t, 1)) == pytest.approx(-2.919921892)


def test_a_term_is_a_monomial_in_the_couplings(cli):
    terms = cli.json("series --order 2 --equation", "x' = -x - g*x^3 + h*x^2 + sqrt(2)*xi")["terms"]
    found = {tuple(term["content"].items()): term["recursion"] for term in terms}
    assert found[("g", 2),] == "24" and found[("h", 2),] == "5" and found[("g", 1), ("h", 1)] == "0"
    assert all(
        float(Fraction(t["recursion"])) == pytest.approx(float(t["stochastic"])) for t in terms
    )


@pytest.mark.parametrize("stratonovich", [False, True])
def test_loops_against_the_stationary_density(stratonovich):
    """The density is exp(∫ 2f/σ²)/σ² for Itô, and has one σ more for Stratonovich."""
    size = 0.1

    def density(x):
        exponent = quad(lambda y: 2 * (exp(-y) - y / 2 - 1) / (size**2 * (1 + y / 3) ** 2), 0, x)[0]
        return exp(exponent) / (1 + x / 3) ** (2 - stratonovich)

    mean = quad(lambda x: x * density(x), -1, 1.5)[0] / quad(density, -1, 1.5)[0]
    equation = "x' = exp(-x) - x/2 - 1 + (1 + x/3)*xi/10"
    found = exact(equation, loops=3, legs=1, stratonovich=stratonovich)
    assert float(sum(found)) == pytest.approx(mean, abs=1e-9)


def test_a_point_with_no_closed_form():
    terms = series(equation="x' = 1 - x - x^3 + xi/10", loops=1, legs=1).terms
    root = 0.6823278038280193
    expected = [root, -3 * root / 200 / (1 + 3 * root**2) ** 2]
    assert [term.recursion for term in terms] == pytest.approx(expected, 1e-12)


def test_many_fields_are_summed_as_indices():
    """A ring of oscillators with the noise of a bath has the statics of its energy."""
    ring = [
        f"x{i}'' + x{i}' + 3*x{i} - x{(i + 1) % 8} - x{(i - 1) % 8} + g*x{i}^3 = sqrt(2)*xi{i}"
        for i in range(8)
    ]
    found = series(equation=ring, order=2, expansion="stochastic").terms
    expected = series(model="lattice", size=8, order=2, expansion="feynman").terms
    assert [term.value for term in found] == pytest.approx(
        [float(t.value) for t in expected], 1e-10
    )


def test_filters_and_parts():
    options = {"equation": "x' = -x - g*x^3 + sqrt(2)*xi", "order": "2-2"}
    [term] = series(by_diagram=True, **options).terms
    assert sum(part.stochastic for part in term.diagrams) == pytest.approx(24)
    assert series(one_pi=True, **options).terms[0].value == pytest.approx(15)
    assert series(graph="sunset", **options).terms[0].value == pytest.approx(6)
    assert series(jobs=2, **options).terms == series(**options).terms


def test_the_error_of_a_sum_covers_the_truth():
    def moment(exponent, factor=lambda x: 1):
        weight = lambda x: exp(exponent(x)) * factor(x)  # noqa: E731
        return (
            quad(lambda x: x * x * weight(x), -np.inf, np.inf)[0] / quad(weight, -np.inf, np.inf)[0]
        )

    cases = {
        OSCILLATOR: lambda g: moment(lambda x: -x * x / 2 - g * x**4 / 4),
        "x' = -x - g*x^3 + sqrt(2 + 2*g*x^2)*xi": lambda g: moment(
            lambda x: -x * x / 2, lambda x: 1 / (1 + g * x * x)
        ),
        "x' = -x + sqrt(2)*(1 + g*x)*xi": lambda g: 1 / (1 - g * g),
        "x' = -x - g*x^5 + sqrt(2)*xi": lambda g: moment(lambda x: -x * x / 2 - g * x**6 / 6),
    }
    pulls = []
    for (equation, truth), order, g in (
        (c, n, g) for c in cases.items() for n in (4, 9) for g in (0.05, 0.5)
    ):
        sums = series(equation=equation, order=order, coupling=g, expansion="recursion").sums
        pulls.append(abs(sums.borel_pade - truth(g)) / (sums.borel_pade_error + 1e-12))
    assert max(pulls) < 3 and np.median(pulls) > 0.02


@pytest.mark.parametrize(
    ("equation", "options", "words"),
    [
        ("x' = x - g*x^3 + xi", {}, "dx/dt = x.* is unstable"),
        ("x' = -g*x^3 + xi", {}, "marginal"),
        ("x'' + x + g*x^3 = xi", {}, "marginal"),
        ("x'' + w^2*x + g*x^3 = xi", {}, "marginal"),
        ("x' = -x + xi^2", {}, r"xi\^2.* not linear in the noise"),
        ("x' = -x + g*xi1*xi2", {}, "not linear in the noise"),
        ("x' = -x + y'", {}, "y has a time derivative, and no equation"),
        ("x' = -x + xi; x' = -2*x", {}, "x has two equations"),
        ("x' = -x + xi", {"fields": "x,y"}, "y has no equation"),
        ("x' = x - x^3 + xi", {"loops": 1}, "x=-1 and at x=1"),
        ("x'' + x' = x - x^3 + xi", {"loops": 1}, "x=-1,x_dot=0 and at x=1"),
        ("x' = -x + 5*x^3 - 4*x^5 + xi", {"loops": 1}, "x=-1 and at x=0 and at x=1"),
        ("x' = a*x - x^3 + xi", {"loops": 1, "about": "x=2"}, "not stationary at x=2"),
        ("x' = -x - x^3 + xi", {}, r"-x\^3.* stays when the couplings are 0"),
        ("x' = -x + x*xi", {}, "covariance of the noise on x stays"),
        ("x' = -sin(x) + xi", {}, r"sin\(x\).* --loops"),
        ("x' = -x + cos(t) + xi", {}, "time t"),
        ("x*x' = -x + xi", {}, "constant factor"),
        ("dx = -x + dW", {}, "needs one dt or one dW"),
        ("dx = -x dt + x ∘ dW", {}, "--stratonovich"),
        ("x = xi", {}, "no time derivative"),
        ("x' + x", {}, "one equals sign"),
        ("xi' = -xi + dW", {}, "coloured noise"),
        (OSCILLATOR, {"components": 2}, "--components"),
        (OSCILLATOR, {"legs": 0}, "--legs"),
        (OSCILLATOR, {"expansion": "feynman"}, "is for an action"),
        (OSCILLATOR, {"action": "g*phi^4"}, "hold no δF/δφ"),
        (OSCILLATOR, {"model": "matrix"}, "matrices"),
        (OSCILLATOR, {"order": 200, "times": "1,0"}, "hours|years|days"),
    ],
)
def test_refusals(equation, options, words):
    with pytest.raises(InputError, match=words):
        series(equation=equation, **options)


x, t, g, xi = sympy.Function("x"), *sympy.symbols("t g xi")


@pytest.mark.parametrize(
    "forms",
    [
        [
            "dx/dt = -x - g*x^3 + 2*xi",
            "x′ = −x − g x³ + 2ξ",
            "dx = -(x + g x^3) dt + 2 dW",
            "dX_t = -(X_t + g X_t^3) dt + 2dW_t",
            "x'(t) + x(t) + g*x(t)**3 == 2*xi(t)",
            r"\dot{x} = -x - g x^3 + 2\xi",
            r"\frac{d\phi}{dt} = -\phi - g\phi^3 + 2\xi_a",
            "∂_t φ = -φ - gφ³ + 2 xi1",
            "∂u/∂t = -u - g*u^3 + sqrt(2)*xi1 + sqrt(2)*xi2",
            "ẋ/2 = -x/2 - g*x^3/2 + xi",
            sympy.Eq(x(t).diff(t), -x(t) - g * x(t) ** 3 + 2 * xi),
        ],
        [
            "x'' + 2x' + x + g x^3 = xi",
            "d^2x/dt^2 + 2 dx/dt + x + g x^3 = xi",
            "d²x/dt² + 2*dx/dt = -x - g*x^3 + xi",
            r"\ddot x + 2\dot x + x + g x^3 = \xi",
            ["x' = v", "v' = -2*v - x - g*x^3 + xi"],
            "dx = v dt; dv = -(2 v + x + g x^3) dt + dW",
            "x' = v\nv' + 2*x' = -x - g*x^3 + xi",
            sympy.Eq(x(t).diff(t, 2) + 2 * x(t).diff(t), -x(t) - g * x(t) ** 3 + xi),
        ],
    ],
)
def test_each_form_is_read_alike(forms):
    first, *others = (
        series(equation=form, order=1, times="1,0", expansion="recursion") for form in forms
    )
    assert all([t.value for t in other.terms] == [t.value for t in first.terms] for other in others)


def test_a_file_of_equations(tmp_path, caplog):
    path = tmp_path / "theory.toml"
    path.write_text(
        """equations = ["x' = -a*x + (1 + g*x)*sqrt(2)*xi"]\nstratonovich = true\nset = "a=1"\n"""
    )
    assert [term.recursion for term in series(theory=path, order=2).terms] == [1, 0, 5]
    assert not caplog.messages
    series(equation="x' = -x + y + eta", order=0)
    assert [message.split()[0] for message in caplog.messages] == ["The", "eta", "y"]


def test_a_force_acts_on_the_right_side():
    [term] = series(equation="3*x'' + x' + x = xi", response=True, frequency=2, order=0).terms
    assert term.stochastic == pytest.approx(1 / (1 - 12 - 2j))
    [term] = series(
        equation="x'' + x = xi", start=0, legs=1, times=1, initial="x'=2", order=0
    ).terms
    assert term.recursion == 2 * sympy.sin(1) and term.stochastic == pytest.approx(
        2 * sqrt(1 - np.cos(1) ** 2)
    )
