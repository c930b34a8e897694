"""The series of a user's own action, against calculations that use no diagram."""

from fractions import Fraction
from itertools import product
from math import exp, factorial, pi
from random import Random

import numpy as np
import pytest
import sympy
from scipy.integrate import quad
from scipy.linalg import expm

from feyn2stoch import series, simulate

TWO = {"fields": "phi,chi", "action": "phi^2/2 + 2*chi^2 + g*phi^2*chi"}
COMPLEX = {"fields": "psi", "action": "abs(psi)^2 + g/2*abs(psi)^4"}
MIXED = {"fields": "a,b", "action": "a^2/2 + b^2 + a*b/2 + g*a^2*b + g*a*b^3"}
ALL = "feynman,stochastic,recursion"


def values(route="value", **options):
    return [getattr(term, route) for term in series(**options).terms]


def numbers(route="value", **options):
    return [complex(value) for value in values(route, **options)]


def fractions(text):
    return [Fraction(word) for word in text.split()]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (TWO | {"legs": "phi,phi", "order": 4}, "1 0 3/2 0 6"),
        (TWO | {"legs": "chi"}, "0 -1/4 0 -3/8"),
        (COMPLEX | {"legs": "psi,conj(psi)"}, "1 -2 10 -74"),
        ({"action": "g/4*phi^4"}, "1 -3 24 -297"),
    ],
)
def test_known_values(options, expected):
    for route in ALL.split(","):
        assert values(route, expansion=ALL, **options) == fractions(expected)


def gaussian_series(action, fields, observable, order):
    """⟨F⟩ in g, by Wick's theorem as the derivatives of the generating function."""
    g, fields = sympy.Symbol("g"), sympy.symbols(fields, seq=True)
    action = sympy.sympify(action)
    covariance = sympy.hessian(action.subs(g, 0), fields).inv()

    def mean(polynomial):
        term, total, k = sympy.Poly(polynomial, *fields), 0, 0
        while not term.is_zero:
            total, k = total + term.coeff_monomial(1), k + 1
            pairs = product(enumerate(fields), repeat=2)
            term = sum(
                term.diff(x).diff(y) * (covariance[i, j] / 2 / k) for (i, x), (j, y) in pairs
            )
        return total

    weights = [(-action.diff(g)) ** k / factorial(k) for k in range(order + 1)]
    above, below = ([mean(f * w) for w in weights] for f in (sympy.sympify(observable), 1))
    found = []
    for k in range(order + 1):
        found.append(above[k] - sum(found[j] * below[k - j] for j in range(k)))
    return found


@pytest.mark.parametrize("seed", range(4))
def test_random_actions_with_mixing_and_sources(seed):
    random = Random(seed)
    terms = random.sample(["a", "b", "a*b", "a**3", "a*b**2", "a**2*b", "a**2*b**2", "a**3*b"], 3)
    vertices = "+".join(f"{random.randint(1, 5)}*g*{term}/3" for term in terms)
    action = f"a**2/2 + {random.randint(1, 3)}*b**2 + {seed % 2}*a*b/2 + {vertices}"
    expected = gaussian_series(action, "a b", "a*b + 2*a + 1", 2)
    options = {"fields": "a,b", "action": action, "expand": "g", "observable": "a*b + 2*a + 1"}
    found = series(order=2, expansion=ALL, **options).terms
    for route in ALL.split(","):
        assert [getattr(term, route) for term in found] == expected


def test_three_fields_whose_masses_have_no_closed_form():
    action = "a**2/2 + b**2 + 2*c**2 + a*b/2 + b*c/3 + g*a**4"
    found = series(fields="a,b,c", action=action, legs="a,c", order=1).terms
    expected = gaussian_series(action, "a b c", "a*c", 1)
    assert [term.feynman for term in found] == expected
    assert [term.stochastic for term in found] == pytest.approx(list(map(float, expected)), 1e-13)


def test_symbols_stay_symbols():
    action = "m*a**2/2 + N*b**2/2 + g*E*a**2*b"
    named = {name: sympy.Symbol(name) for name in "NE"}
    expected = gaussian_series(sympy.sympify(action, named), "a b", "a**2", 2)
    for term in series(fields="a,b", action=action, expand="g", order=2, expansion=ALL).terms:
        for found in (term.feynman, term.stochastic, term.recursion):
            assert sympy.cancel(found - expected[term.order]) == 0


def test_a_term_is_a_monomial_in_the_couplings(cli):
    terms = cli.json("series --order 2 --action", "(g + h^2) phi^4/4")["terms"]
    found = {
        tuple(term["content"].items()): term["value"] for term in terms if term["value"] != "0"
    }
    assert found == {(): "1", (("g", 1),): "-3", (("g", 2),): "24", (("h", 2),): "-3"}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"times": "1,0"},
        {"frequency": 1, "response": True},
        {"model": "lattice", "size": 3, "at": [0, 1]},
        {"model": "continuum", "dim": 1},
    ],
)
def test_o2_in_three_ways(options):
    options = options | {"order": 2}
    expected = numbers(components=2, **options)
    assert numbers(fields="a,b", action="g (a^2 + b^2)^2/4", **options) == pytest.approx(expected)
    assert numbers(fields="psi", action="g |psi|^4", **options) == pytest.approx(expected)
    assert numbers(action="g phi^4/4", components=2, **options) == pytest.approx(expected)


def test_a_source_with_no_coupling():
    """The shift φ → φ + 2 takes it away."""
    shifted = values(action="phi^2/2 + g (phi + 2)^4/4", expand="g", observable="phi + 2", order=2)
    found = series(action="phi^2/2 - 2 phi + g phi^4/4", legs=1, order=2, expansion=ALL).terms
    assert [(t.feynman, t.stochastic, t.recursion) for t in found] == [(v, v, v) for v in shifted]


def test_powers_may_have_a_source():
    found = series(theory="phi1+phi4", legs=1, order=2, expansion=f"{ALL},interpolation").terms
    assert all(t.feynman == t.stochastic == t.recursion == t.interpolation for t in found)
    assert [t.value for t in found if t.content == {1: 1, 4: 1}] == [3]


def in_time(action, first, second, lag, order, *, start=None, response=False):
    """For two real fields, from the generator's matrix on polynomials, order by order."""
    a, b, g = sympy.symbols("a b g")
    action, degree = sympy.sympify(action), 2 + 2 * order
    basis = [
        (k, i, j)
        for k in range(order + 1)
        for i in range(degree + 1)
        for j in range(degree + 1 - i)
    ]
    number = {powers: n for n, powers in enumerate(basis)}

    def vector(polynomial):
        found = np.zeros(len(basis))
        for powers, c in sympy.Poly(polynomial, g, a, b).terms():
            if powers in number:
                found[number[powers]] = c
        return found

    def matrix(operator):
        return np.array([vector(operator(g**k * a**i * b**j)) for k, i, j in basis]).T

    generator = matrix(lambda f: sum(f.diff(x, 2) - action.diff(x) * f.diff(x) for x in (a, b)))
    leg = sympy.Symbol(second)
    at_the_leg = matrix(lambda f: f.diff(leg) if response else f * leg)
    found = at_the_leg @ expm(lag * generator) @ vector(sympy.Symbol(first))
    found = expm((80 if start is None else start[0]) * generator) @ found
    x, y = (0, 0) if start is None else start[1:]
    return [
        sum(c * x**i * y**j for c, (k, i, j) in zip(found, basis, strict=True) if k == n)
        for n in range(order + 1)
    ]


@pytest.mark.parametrize("mixing", ["0", "a*b/2"])
@pytest.mark.parametrize("model", ["point", "lattice"])
@pytest.mark.sweep(2)
def test_dynamics_against_the_generator(mixing, model):
    action = f"a**2/2 + b**2 + {mixing} + g*a**2*b + g*b**3/3"
    options = {"fields": "a,b", "action": action, "order": 2, "legs": "a,a", "model": model}
    options |= {"size": 1} if model == "lattice" else {}
    assert numbers(times="1,0", **options) == pytest.approx(in_time(action, "a", "a", 1, 2))
    options["legs"] = "a,b"
    expected = in_time(action, "a", "b", 1, 2, response=True)
    assert numbers(times="1,0", response=True, **options) == pytest.approx(expected)
    options["order"] = 1
    expected = in_time(action, "a", "b", 1, 1, start=(0.5, 1, -2))
    found = numbers(times="3/2,1/2", start=0, initial="a=1,b=-2", **options)
    assert found == pytest.approx(expected)


def test_the_recursion_follows_a_complex_field_in_time():
    options = {"fields": "psi,chi", "action": "|psi|^2 + chi^2 + g |psi|^2 chi", "order": 2}
    for more in ({"times": "t,0"}, {"legs": "psi", "times": 1, "start": 0, "initial": "psi=1"}):
        terms = series(expansion="stochastic,recursion", **options, **more).terms
        assert all(sympy.expand(t.stochastic - t.recursion) == 0 for t in terms) and terms[2].value


def test_relaxation_from_an_initial_value():
    found = numbers(theory="phi4", legs=1, times=1, start=0, initial="phi=1", order=2)
    assert found == pytest.approx([0.3678794412, -0.7855459507, 2.456807436])


@pytest.mark.parametrize("theory", [TWO | {"legs": "chi,chi"}, MIXED | {"legs": "a,b"}])
def test_a_response_at_a_frequency_is_that_in_time(theory):
    options = theory | {"order": 1 + ("chi" in theory["fields"]), "response": True}
    t = sympy.Symbol("t")
    in_t = sympy.lambdify(t, values(times="t,0", **options)[-1])
    expected = quad(lambda x: in_t(x) * np.exp(2j * x), 0, 60, complex_func=True, limit=200)[0]
    assert numbers(frequency=2, **options)[-1] == pytest.approx(expected)
    assert numbers(frequency=2, model="lattice", size=1, **options)[-1] == pytest.approx(expected)
    symbolic = values(frequency="w", **options)[-1]
    assert complex(symbolic.subs("w", 2)) == pytest.approx(expected)


def test_a_lattice_is_a_point_with_more_fields():
    """Two sites have two links between them."""
    action = "grad(a)^2/2 + a^2/2 + grad(b)^2 + b^2 + g a^2 b"
    found = series(fields="a,b", action=action, model="lattice", size=2, at=[0, 1], order=2).terms
    unrolled = "(a-c)**2 + 2*(b-d)**2 + (a**2+c**2)/2 + b**2 + d**2 + g*(a**2*b + c**2*d)"
    expected = gaussian_series(unrolled, "a b c d", "a*c", 2)
    assert [term.feynman for term in found] == expected
    assert [term.stochastic for term in found] == pytest.approx(list(map(float, expected)))


def test_the_broken_phase():
    """With S/ħ, ⟨φ⟩ near one minimum is the series in ħ."""
    options = {"action": "(phi^2 - 2)^2/4", "about": "phi=sqrt(2)", "loops": 3, "legs": 1}
    terms = series(expansion=ALL, **options).terms
    assert all(t.feynman == t.stochastic == t.recursion for t in terms)
    assert [term.loops for term in terms] == [0, 1, 2, 3] and terms[0].value == sympy.sqrt(2)
    small = 0.01

    def integral(power):
        return quad(lambda x: x**power * exp(-((x * x - 2) ** 2) / 4 / small), 0.5, 2.5)[0]

    def summed(terms):
        return sum(float(term.value) * small**term.loops for term in terms)

    assert summed(terms) == pytest.approx(integral(1) / integral(0), abs=2e-7)
    del options["legs"]
    squared = series(observable="phi^2", **options).terms
    assert summed(squared) == pytest.approx(integral(2) / integral(0), abs=5e-7)


def test_loops_expand_any_function():
    """⟨φ²⟩ with the weight e^{cos φ/ħ} is ħ + ħ²/2 + 13ħ³/24 + …."""
    assert values(action="-cos(phi)", loops=2) == fractions("1 1/2 13/24")
    assert values(action="phi^2/2 + g phi^4/4", loops=1) == [1, -3 * sympy.Symbol("g")]


BUBBLE = {
    "fields": "s,a,b",
    "action": "(grad(s)^2 + 9 s^2 + grad(a)^2 + a^2 + grad(b)^2 + 4 b^2)/2 + g s a b",
    "model": "continuum",
    "order": "2-2",
    "precision": 3e-3,
}


def agree(term, expected):
    for route in ("feynman", "stochastic"):
        if (found := getattr(term, route)) is not None:
            error = getattr(term, f"{route}_error") or 0
            assert abs(found - expected) <= 4 * error + 1e-9 * abs(expected) < 0.01 * abs(expected)


def test_the_bubble_of_two_masses():
    [term] = series(dim=3, momentum=0, amputated=True, **BUBBLE).terms
    agree(term, 1 / (4 * pi * 3))
    [term] = series(dim=3, momentum=2, **BUBBLE).terms
    agree(term, np.arctan(2 / 3) / (8 * pi) / 13**2)
    [term] = series(dim=3, momentum=2, derivative="p2", **BUBBLE).terms
    agree(term, sympy.diff("atan(sqrt(x)/3)/(4*pi*sqrt(x))/(9+x)**2").subs("x", 4).evalf())


@pytest.mark.parametrize("dim", [4, 5])
def test_the_subtracted_bubble_of_two_masses(dim):
    def integrand(x):
        moved, still = x + 4 * (1 - x) + 4 * x * (1 - x), x + 4 * (1 - x)
        if dim == 4:
            return -np.log(moved / still) / (4 * pi) ** 2
        return -2 * pi**0.5 * (moved**0.5 - still**0.5) / (4 * pi) ** 2.5

    options = BUBBLE | {"expansion": "feynman,stochastic", "precision": 5e-3}
    [term] = series(dim=dim, momentum=2, amputated=True, renormalize=True, **options).terms
    agree(term, quad(integrand, 0, 1)[0])


@pytest.mark.parametrize(
    "options", [{"frequency": 1, "response": True}, {"frequency": 1}, {"times": "1/2,0"}]
)
def test_unequal_masses_in_time(options):
    """At one loop in one dimension, the momentum's modes are those of a point."""
    [term] = series(dim=1, momentum=1, **BUBBLE, **options).terms
    ks, weights = np.polynomial.legendre.leggauss(24)
    total = 0
    for k, weight in zip(2 * np.tan(ks * pi / 2), weights / np.cos(ks * pi / 2) ** 2, strict=True):
        rates = [Fraction(x).limit_denominator(10**4) for x in (1 + k * k, 4 + (k + 1) ** 2)]
        action = "(10 s^2 + ({}) a^2 + ({}) b^2)/2 + g s a b".format(*rates)
        total += weight / 2 * numbers(fields="s,a,b", action=action, order="2-2", **options)[0]
    agree(term, total)


def test_mixing_in_the_continuum():
    """Turned by 45 degrees, the fields have the masses 1 and 4, and do not mix."""
    options = {"fields": "a,b", "model": "continuum", "dim": 1, "order": "1-1", "precision": 3e-3}
    kinetic = "(grad(a)^2 + grad(b)^2)/2"
    [mixed] = series(action=f"{kinetic} + (a+b)^2/4 + (a-b)^2 + g a^4", legs="a,a", **options).terms
    action = f"{kinetic} + a^2/2 + 2 b^2 + g (a+b)^4/4"
    [turned] = series(action=action, observable="(a+b)^2/2", **options).terms
    expected = -12 * 3 / 8 * quad(lambda x: 2 * (exp(-x) / 4 + exp(-2 * x) / 8) ** 2, 0, 40)[0]
    agree(mixed, expected)
    agree(turned, expected)


@pytest.mark.parametrize(
    "options",
    [
        COMPLEX | {"coupling": 0.01},
        COMPLEX | {"coupling": 0.01, "times": "1/2,0", "response": True},
        {
            "fields": "a,b",
            "action": "a^2/2 + b^2 + a b/2 + g a^2 b^2",
            "legs": "a,b",
            "coupling": 0.005,
        },
        {"fields": "a,b", "action": "g a^2 b^2", "model": "lattice", "size": 2, "coupling": 0.02},
        {"legs": 1, "times": 1, "start": 0, "initial": "phi=3", "coupling": 0.005},
        {"action": "4 (phi^2 - 4)^2", "about": "phi=2", "loops": 2, "order": None},
    ],
)
@pytest.mark.sweep(3)
def test_the_simulation_agrees_with_the_series(options):
    run = simulate(**{"order": 2, "walkers": 1000} | options)
    expected = float(run.series.sums.partial[-1])
    assert abs(run.mean - expected) < 4 * run.error < 0.25 * abs(expected)


@pytest.mark.parametrize(
    "theory",
    [MIXED, {"action": "m phi^2/3 + g phi^4"}, {"action": "m phi^2/3 + sqrt(2) g phi^4"}],
)
def test_workers_take_an_action(theory):
    options = theory | {"order": 2, "expansion": "stochastic"}
    assert values(jobs=2, **options) == values(**options)


@pytest.mark.parametrize(
    "question",
    [
        {"dim": 1, "order": 2},
        {"dim": 2, "order": 2, "wick_ordered": True, "legs": 0},
        {"dim": 3, "order": 2, "renormalize": True, "momentum": "1"},
        {"dim": 4, "order": 2, "renormalize": True, "momentum": "1"},
        {"dim": 1, "order": 2, "at": [0, 1], "times": "1,0"},
        {"dim": 1, "order": 1, "momentum": "1", "times": "1,1/2", "start": 0, "response": True},
        {"dim": 1, "order": 1, "momentum": "1", "frequency": 2},
        {"dim": 1, "order": 2, "momentum": "1", "amputated": True, "one_pi": True},
        {
            "dim": 1,
            "momentum": "0",
            "frequency": 0,
            "response": True,
            "derivative": "iw",
            "order": 1,
        },
        {"dim": 1, "order": 2, "period": 3, "frequency": 1, "response": True, "momentum": "0"},
    ],
    ids=str,
)
def test_a_stiffness_only_changes_the_unit_of_length(question):
    """With K = 4, lengths are twice as long, and the field has the factor 2^(−d/2)."""
    question = {key.replace("wick_ordered", "no_self_loops"): x for key, x in question.items()}
    volume, longer = 2 ** question["dim"], dict(question)
    longer |= {"momentum": f"{question['momentum']}/2"} if "momentum" in question else {}
    longer |= {"at": [0, 2]} if "at" in question else {}
    longer |= {"period": 6} if "period" in question else {}
    stiff = f"2*grad(phi)^2 + phi^2/2 + {volume}*g*phi^4/4"
    terms = series(model="continuum", action=stiff, **longer).terms
    for term, usual in zip(terms, series(model="continuum", **question).terms, strict=True):
        for route in ("feynman", "stochastic") if usual.stochastic is not None else ("feynman",):
            factor = 1 if "momentum" in question else volume
            error = 4 * (factor * (getattr(term, f"{route}_error") or 0) + (usual.error or 0))
            assert factor * getattr(term, route) == pytest.approx(usual.value, abs=error + 1e-12)


@pytest.mark.parametrize("mass2", [1, 2])
@pytest.mark.parametrize(
    "question",
    [
        {"dim": 1, "at": [0, 1]},
        {"dim": 1, "momentum": "1", "times": "1,0"},
        {"dim": 1, "momentum": "1", "frequency": 1, "response": True},
        {"dim": 1, "period": 2},
        {"dim": 3, "momentum": "1", "renormalize": True},
    ],
    ids=str,
)
def test_fields_of_unequal_stiffness(question, mass2):
    action = f"2*grad(a)^2 + a^2/2 + grad(b)^2/2 + {mass2}*b^2/2 + g*a^2*b + g*a^2*b^2"
    terms = series(fields="a,b", action=action, model="continuum", order=2, **question).terms
    for term in terms:
        error = 4 * np.hypot(term.feynman_error or 0, term.stochastic_error or 0)
        assert term.feynman == pytest.approx(term.stochastic, abs=error + 1e-12)
