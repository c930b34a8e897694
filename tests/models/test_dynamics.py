from fractions import Fraction
from itertools import product
from math import erfc, exp, log, pi, sqrt

import numpy as np
import pytest
import sympy
from scipy.linalg import expm

from feyn2stoch import series

TWO_SITES = [[2, -1], [-1, 3]]
RING = [[3, -1, -1], [-1, 3, -1], [-1, -1, 3]]
ALMOST = [[2, "1e-9", 0], ["1e-9", 2, "1e-7"], [0, "1e-7", "2.00000001"]]
STIFF = [[1000, -3], [-3, "0.5"]]


class FokkerPlanck:
    """The generator of φ⁴'s Langevin equation on polynomials, order by order.

    It has no diagrams.
    """

    def __init__(self, matrix, legs, order):
        matrix = np.array([[float(Fraction(x)) for x in row] for row in matrix])
        sites, degree = len(matrix), legs + 2 * order
        powers = [p for p in product(range(degree + 1), repeat=sites) if sum(p) <= degree]
        place, self.orders = {p: i for i, p in enumerate(powers)}, np.eye(order + 1)
        times, slope = np.zeros((2, sites, len(powers), len(powers)))
        for p, x in product(powers, range(sites)):
            if (higher := tuple(n + (y == x) for y, n in enumerate(p))) in place:
                times[x, place[higher], place[p]] = 1
                slope[x, place[p], place[higher]] = higher[x]
        drift = np.einsum("xy,yab->xab", matrix, times)
        free = sum((slope[x] - drift[x]) @ slope[x] for x in range(sites))
        vertex = -sum(times[x] @ times[x] @ times[x] @ slope[x] for x in range(sites))
        self.generator = np.kron(self.orders, free) + np.kron(np.eye(order + 1, k=-1), vertex)
        self.times, self.slope = ([np.kron(self.orders, m) for m in ms] for ms in (times, slope))
        self.one, self.long = np.eye(len(self.generator))[0], 60 / np.linalg.eigvalsh(matrix)[0]

    def after(self, time, polynomial):
        return expm(time * self.generator) @ polynomial

    def mean(self, polynomial, since=None):
        return self.after(self.long if since is None else since, polynomial).reshape(
            len(self.orders), -1
        )[:, 0]

    def at_times(self, at, times, start=None, response=False):
        polynomial, now = self.one, max(times)
        for leg in sorted(range(len(at)), key=lambda leg: -times[leg]):
            acting = self.slope if response and leg == 1 else self.times
            polynomial, now = acting[at[leg]] @ self.after(now - times[leg], polynomial), times[leg]
        return self.mean(polynomial, None if start is None else now - start)

    def at_frequency(self, at, frequency, response=False, slope=False):
        inverse = np.linalg.inv(-1j * frequency * np.eye(len(self.one)) - self.generator)
        later = inverse @ self.times[at[0]] @ self.one
        if response:
            return self.mean(self.slope[at[1]] @ (inverse @ later if slope else later))
        return 2 * self.mean(self.times[at[1]] @ later).real


def values(**options):
    return [complex(term.value) for term in series(**options).terms]


@pytest.mark.parametrize("matrix", [TWO_SITES, RING, ALMOST, STIFF])
@pytest.mark.parametrize(
    ("at", "options"),
    [
        ([0, 1], {"times": [0.5, 0]}),
        ([0, 0], {"times": [-7, 0]}),
        ([1, 1], {"times": [1, 0.5], "start": 0}),
        ([0, 0], {"times": [0.01, 0.01], "start": 0}),
        ([0, 0], {"times": [2, 0.5], "response": True}),
        ([1, 1], {"times": [1, 0], "start": 0, "response": True}),
    ],
)
def test_times_against_fokker_planck(matrix, at, options):
    wanted = FokkerPlanck(matrix, 2, 2).at_times(at, **options)
    found = values(model=matrix, at=at, order=2, **options)
    assert found == pytest.approx(wanted, rel=1e-10, abs=1e-15)


def test_four_legs_at_four_times():
    at, times = [0, 1, 1, 0], [0.3, 1, 0, 0.7]
    for start in (None, -0.2):
        wanted = FokkerPlanck(TWO_SITES, 4, 1).at_times(at, times, start)
        found = values(model=TWO_SITES, at=at, times=times, start=start, order=1)
        assert found == pytest.approx(wanted, rel=1e-10)


@pytest.mark.parametrize("matrix", [TWO_SITES, RING, [[2]]])
@pytest.mark.parametrize("kind", [(), ("response",), ("response", "slope")])
def test_frequencies_against_fokker_planck(matrix, kind):
    at = [0, len(matrix) - 1]
    wanted = FokkerPlanck(matrix, 2, 2).at_frequency(at, 1.5, **dict.fromkeys(kind, True))
    options = {"frequency": 1.5, "response": bool(kind), "derivative": "iw" if kind[1:] else None}
    assert values(model=matrix, at=at, order=2, **options) == pytest.approx(wanted, rel=1e-10)
    if len(matrix) == 1:
        assert values(mass2=2, order=2, **options) == pytest.approx(wanted, rel=1e-10)


def test_a_lattice_is_its_matrix():
    options = {"at": [0, 1], "times": "1,0", "order": 2}
    found = values(model="lattice", size=3, **options)
    assert found == pytest.approx(values(model=RING, **options), rel=1e-10)


@pytest.mark.parametrize("derivative", [None, "iw"])
def test_amputation_takes_off_each_leg(derivative):
    z, mass2 = sympy.symbols("z m2")
    options = {"response": True, "frequency": "w", "mass2": "m2"}
    whole = series(**options).terms
    cut = series(amputated=True, derivative=derivative, **options).terms
    in_z = {sympy.Symbol("w"): -sympy.I * z}
    assert cut[0].value == 0
    for term, amputated in zip(whole[1:], cut[1:], strict=True):
        wanted = term.value.subs(in_z) * (mass2 - z) ** 2
        wanted = wanted.diff(z) if derivative else wanted
        assert sympy.simplify(wanted - sympy.sympify(amputated.value).subs(in_z)) == 0
    numbers = {"response": True, "frequency": 2, "amputated": True, "derivative": derivative}
    assert values(model=[[3]], **numbers) == pytest.approx(values(mass2=3, **numbers))


@pytest.mark.parametrize(
    "options",
    [{"times": "t,0"}, {"times": "t,0", "response": True}, {"frequency": 2}, {"start": 0}],
    ids=str,
)
def test_a_matrix_of_size_one_is_a_point(options):
    for matrix, point in zip(
        series(model="matrix", **options).terms, series(**options).terms, strict=True
    ):
        assert (
            sympy.simplify(sympy.sympify(matrix.value).subs(sympy.Symbol("N"), 1) - point.value)
            == 0
        )


def test_a_complex_value_in_json(cli):
    found = cli.json("series --model lattice --size 1 --response --frequency 2 --coupling 0.01")
    assert complex(sympy.sympify(found["terms"][0]["value"])) == pytest.approx(1 / (1 - 2j))
    sums = found["sums"]
    resummed, partial = (
        complex(sympy.sympify(s)) for s in (sums["borel_pade"], sums["partial"][-1])
    )
    assert resummed == pytest.approx(partial, abs=1e-4)


def assert_routes_agree(terms, wanted=()):
    for term in terms:
        spread = np.hypot(term.feynman_error or 0, term.stochastic_error or 0)
        assert abs(term.feynman - term.stochastic) <= 4 * spread + 1e-13
        assert spread <= 0.03 * abs(term.feynman)
    for term, known in zip(terms[: len(wanted)], wanted, strict=True):
        assert abs(term.feynman - known) <= 4 * (term.feynman_error or 0) + 1e-6 * abs(known)


DYNAMICS = [
    {"times": "0.7,0"},
    {"times": "1,0.6", "start": 0},
    {"times": "0.7,0", "response": True},
    {"times": "1,0.4", "start": 0, "response": True},
    {"frequency": 1.5},
    {"frequency": 0},
    {"frequency": 1.5, "response": True},
    {"frequency": 1.5, "response": True, "derivative": "iw"},
]


@pytest.mark.parametrize("options", [*DYNAMICS, {"times": "1,0,0.5,0.2"}], ids=str)
def test_a_tiny_ring_is_a_point(options):
    """Only its constant mode counts, whose coupling is g/L."""
    period, legs = 0.002, 4 if options.get("times", "").count(",") == 3 else 2
    known = values(order=4 // legs, connected=True, **options)
    known = [value / period ** (order + 1 - legs // 2) for order, value in enumerate(known)]
    found = series(
        model="continuum",
        period=period,
        momentum=0,
        order=len(known) - 1,
        precision=0.05,
        **options,
    )
    assert_routes_agree(found.terms, known)


@pytest.mark.parametrize("options", DYNAMICS, ids=str)
@pytest.mark.parametrize(
    "space",
    [{"momentum": 1, "dim": 2}, {"at": [0, 1]}, {"omega": 1, "at": [0, 0.5]}],
    ids=str,
)
def test_distances_give_what_forests_give(space, options):
    found = series(model="continuum", graph="sunset", precision=0.05, **space, **options)
    assert_routes_agree(found.terms)


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ({"times": "2,0"}, erfc(sqrt(2)) / 2),
        ({"times": "2,0", "response": True, "at": [1, 0]}, exp(-2 - 1 / 8) / sqrt(8 * pi)),
        ({"times": "1,0", "momentum": 2}, exp(-5) / 5),
        ({"times": "1,0", "momentum": 2, "derivative": "p2"}, -exp(-5) * 6 / 25),
        ({"frequency": 3, "momentum": 2}, 2 / 34),
        ({"frequency": 3, "momentum": 2, "response": True}, 1 / (5 - 3j)),
        ({"frequency": 3, "response": True}, 1 / (2 * (1 - 3j) ** 0.5)),
    ],
    ids=str,
)
def test_the_free_field(options, wanted):
    assert_routes_agree(series(model="continuum", order=0, **options).terms, [wanted])


def test_the_constant_of_model_a():
    """Near four dimensions, the sunset's slopes in iW and in p² have the ratio −6 ln(4/3)."""
    options = {"graph": "sunset", "dim": 3.98, "momentum": 0, "amputated": True, "precision": 0.02}
    [in_space] = series(model="continuum", derivative="p2", **options).terms
    [in_time] = series(
        model="continuum", derivative="iw", response=True, frequency=0, **options
    ).terms
    assert_routes_agree([in_space, in_time])
    assert -in_time.value / in_space.value == pytest.approx(6 * log(4 / 3), rel=0.03)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--response", "needs --times"),
        ("--frequency 1 --legs 4", "two legs"),
        ("--frequency 1 --times 1,0", "does not go with --times"),
        ("--derivative iw --frequency 1", "needs --response"),
        ("--derivative p2", "continuum"),
        ("--amputated", "--response"),
        ("--model lattice --times t,0", "numbers"),
        ("--model lattice --start 0", "numbers"),
        ("--model continuum --frequency w", "number"),
        ("--model continuum --response --times 0,0", "jumps"),
    ],
)
def test_refusals(cli, line, words):
    assert words in cli.refusal(f"series {line}")


@pytest.mark.parametrize(
    "options",
    [
        {"times": "t,0"},
        {"times": "t,1", "start": 0, "response": True, "mass2": "m2"},
        {"times": "2,t,1,1", "legs": 4, "order": 2},
        {"times": "1,1/2,0", "legs": 3, "start": -1, "theory": "2,3,4", "order": 2},
        {"times": "1", "start": 0, "observable": "phi^4 + phi^2"},
    ],
)
def test_the_generator_gives_what_the_forests_do(options):
    terms = series(expansion="stochastic,recursion", **{"order": 3, **options}).terms
    assert any(term.recursion != 0 for term in terms[1:])
    assert all(term.stochastic == term.recursion for term in terms)


@pytest.mark.parametrize("flags", ["--components 3", "--model matrix", "--1pi"])
def test_what_the_generator_cannot_do(cli, flags):
    assert "recursion" in cli.refusal(f"series --times 1,1 --start 0 --expansion recursion {flags}")


def test_what_vanishes_between_sites_is_zero():
    where = {"model": "lattice", "size": 4, "at": [0, 1], "response": True, "frequency": 1}
    terms = series(amputated=True, one_pi=True, order=2, **where).terms
    assert terms[1].stochastic == 0 and abs(terms[2].stochastic) > 0.04


def test_the_symmetric_part_of_a_kernel_gives_the_sum_over_maps(tmp_path):
    file = tmp_path / "model.toml"
    file.write_text('A = [[2, -1], [-1, 3]]\n[[vertex]]\nvalence = 4\nkernel = {"0,0,1,1" = 1}')
    options = {"model": str(file), "order": 2, "times": "1,0", "at": [0, 1]}
    quick, by_maps = series(**options), series(by_diagram=True, **options)
    assert quick.terms[2].stochastic == pytest.approx(by_maps.terms[2].stochastic, rel=1e-10)
