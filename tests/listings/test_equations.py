"""The diagrams and the trees of equations: counts, amplitudes, formats and checks."""

import json
import shutil
import subprocess
from collections import Counter
from math import pi

import numpy as np
import pytest
import sympy

from feyn2stoch import (
    InputError,
    count,
    decompose,
    enumerate_diagrams,
    render,
    series,
    trees,
    verify,
)
from feyn2stoch.diagrams.forests import growing

QUADRATIC = "x' = -x + g*x^2 + sqrt(2)*xi"
MULTIPLIED = "x' = -a*x + g*x^2 + (1 + g*x)*xi"
OSCILLATOR = "x'' + x' + 2*x + g*x^3 = xi"
TWO = "x' = -x + g*x*y + xi1; y' = -2*y + g*x^2 + xi1 + (1 + g*x)*xi2"
KPZ = "h' = laplacian(h) - h + g/2*grad(h)^2 + sqrt(2)*xi"
MODEL_B = "phi' = laplacian(phi - laplacian(phi) + g*phi^3) + sqrt(2)*div(xi)"
BURGERS = "u' = laplacian(u) - u - d1(u) - g*u*d1(u) + xi"
MODEL_C = "a' = laplacian(a) - a + m - g*a*m + xi1; m' = laplacian(m + g*a^2) + div(xi2)"


def test_a_quadratic_drift_has_the_classes_of_forests_of_phi3():
    assert [row.graphs for row in count(equation=QUADRATIC, order="2-6")] == [6, 0, 64, 0, 1088]
    for options in (
        {"order": 4},
        {"order": 4, "one_pi": True},
        {"order": 3, "legs": 3, "connected": True},
    ):
        forests = [f.weight for split in decompose(theory="phi3", **options) for f in split.forests]
        diagrams = enumerate_diagrams(equation=QUADRATIC, **options)
        assert Counter(diagram.weight for diagram in diagrams) == Counter(forests)


def summed(at, **options):
    diagrams = enumerate_diagrams(**options)
    whole = sympy.Add(*(diagram.weight * diagram.amplitude.sympy() for diagram in diagrams))
    return whole.subs({sympy.Symbol(name): value for name, value in at.items()})


@pytest.mark.parametrize("options", [{}, {"stratonovich": True}])
def test_amplitudes_with_their_times_done_add_up_to_the_series(options):
    options = options | {"equation": TWO, "legs": "x,y"}
    whole = sympy.expand(summed({}, order="0-2", space="momentum", **options))
    for term in series(order=2, expansion="recursion", **options).terms:
        assert whole.coeff(sympy.Symbol("g"), term.order) == term.value


def test_amplitudes_in_loops_add_up_to_the_series():
    options = {"equation": "x' = -sin(x) + (1 + x)*xi", "stratonovich": True, "legs": 1}
    for term in series(loops=2, **options).terms[1:]:
        assert summed({}, loops=term.loops, space="momentum", **options) == term.recursion


def test_amplitudes_in_time():
    kernels = {"H_x": lambda u: sympy.exp(-u), "K_x": lambda u: sympy.exp(-u)}
    whole = summed({"g": 1, "t": 0}, equation="x' = -x - g*x^3 + sqrt(2)*xi", order=1)
    for name, kernel in kernels.items():
        whole = whole.replace(sympy.Function(name), kernel)
    assert whole.doit() == -3


@pytest.mark.parametrize(
    ("equation", "legs", "order"),
    [
        (OSCILLATOR, "x,x'", 1),
        (OSCILLATOR, "x,tilde(x')", 1),
        (TWO.replace("(1 + g*x)*", ""), "x,y", 2),
    ],
)
def test_amplitudes_at_a_frequency_add_up_to_the_series(equation, legs, order):
    asked = {"equation": equation, "connected": True}
    whole = summed({"g": 1, "Omega": 0.7}, order=order, legs=legs, space="frequency", **asked)
    angles = (np.arange(400) + 0.5) * pi / 400 - pi / 2
    found = np.mean(sympy.lambdify("omega1", whole)(np.tan(angles)) / np.cos(angles) ** 2) / 2
    response = "tilde" in legs
    terms = series(
        order=order, legs="x,x" if response else legs, frequency=0.7, response=response, **asked
    ).terms
    assert found == pytest.approx(complex(terms[-1].value))


def test_amplitudes_in_momenta_keep_the_free_law():
    """KPZ in one dimension obeys the Gaussian law of its free part, if the mass is 0."""
    whole = summed({"g": 1, "p": 1}, equation=KPZ.replace("- h", ""), order=2, one_pi=True)
    k = sympy.Symbol("k1")
    assert sympy.simplify(whole + whole.subs(k, 1 - k)) == 0 and whole != 0


def test_a_vertex_has_its_momenta():
    """One loop of KPZ, in one dimension."""
    p, k = sympy.symbols("p k1")
    [_, both_legs, _] = enumerate_diagrams(equation=KPZ, order=2, one_pi=True)
    rates = [1 + q**2 for q in (p, k, p - k)]
    expected = (k * (p - k) / 2) ** 2 / (sympy.Mul(*rates) * sum(rates))
    assert sympy.simplify(both_legs.amplitude.sympy().subs("g", 1) - expected) == 0
    assert (
        sympy.simplify(sympy.sympify(str(both_legs.amplitude)) - both_legs.amplitude.sympy()) == 0
    )
    [line] = enumerate_diagrams(equation=BURGERS, order=0, legs="u,tilde(u)", space="frequency")
    expected = sympy.sympify("1/(p**2 + 1 + I*p_1 - I*Omega)")
    assert sympy.simplify(line.amplitude.sympy() - expected) == 0


@pytest.mark.parametrize("equation", [MULTIPLIED, OSCILLATOR, TWO, KPZ, BURGERS, MODEL_C])
@pytest.mark.sweep(3)
def test_every_space_and_format(equation, tmp_path, pdflatex):
    if not shutil.which("form"):
        pytest.skip("FORM is not installed")
    for space in ("position", "momentum", "frequency")["laplacian" in equation :]:
        listing = enumerate_diagrams(
            equation=equation, order="0-2", connected=True, space=space, limit=12
        )
        for diagram in listing:
            written = sympy.sympify(str(diagram.amplitude))
            assert written.free_symbols == diagram.amplitude.sympy().free_symbols
        assert "@" not in render(listing) + render(listing, "mathematica")
        (tmp_path / "sum.frm").write_text(render(listing, "form"))
        run = subprocess.run(
            ["form", "-q", "sum.frm"], cwd=tmp_path, capture_output=True, text=True
        )
        assert run.returncode == 0 and "total" in run.stdout, run.stdout
    pdflatex(render(listing, "latex"))


@pytest.mark.parametrize("format", ["json", "jsonl", "edges", "dot"])
def test_diagrams_read_back(format, tmp_path):
    listing = enumerate_diagrams(equation=TWO, order=2, connected=True)
    (path := tmp_path / f"diagrams.{format}").write_text(render(listing, format))

    def kinds(diagrams):
        return [(d.weight, d.tree, sorted(map(sorted, d.fields))) for d in diagrams]

    assert kinds(enumerate_diagrams(equation=TWO, graph=path)) == kinds(listing)
    assert kinds(enumerate_diagrams(graph=path)) == kinds(listing)


def test_a_record_has_its_tree_edges_from_late_to_early():
    document = json.loads(render(enumerate_diagrams(equation=OSCILLATOR, order=1), "json"))
    assert document["format"] == 2
    for record in document["graphs"]:
        [e] = record["tree"]
        assert (record["edges"][e][1], record["fields"][e]) == ("z1", ["x", "x_dot"])
        assert (record["weight"], len(record["noise"])) == ("3", 2) and "g" in record["amplitude"]


def test_pictures_mark_derivatives_and_momenta():
    picture = render(
        enumerate_diagrams(equation=KPZ, order=2, one_pi=True, limit=1), "tikz", labels="momenta"
    )
    assert picture.count("{edge derivative}") == picture.count("{edge momentum}") == 4
    assert picture.count("{edge arrow}") == picture.count("{edge cross}") == 2


def test_trees_solve_the_equation():
    found = list(trees(equation=QUADRATIC, order="0-4"))
    assert [t.count for t in found] == [t.count for t in trees(theory="phi3", order="0-4")]
    _, *first = trees(equation="x' = -x + (2 + g*x)*xi", order="0-1")
    assert [(tree.count, tree.amplitude.text) for tree in first] == [
        (2, "(1/2) g ∫[−∞,t]dt1 ∫[−∞,t1]ds1 H[x](t−t1) H[x](t1−s1) ξ[x](s1) ξ(t1)")
    ]
    [line] = trees(equation=OSCILLATOR, order=0)
    assert line.fields == (("x", "x_dot"),)
    assert "svg" in render(trees(equation=TWO, order=2, limit=9), "svg")


@pytest.mark.parametrize(
    "options",
    [
        {"equation": QUADRATIC, "order": 4},
        {"equation": MULTIPLIED, "order": 2, "stratonovich": True},
        {"equation": OSCILLATOR, "order": 2},
        {"equation": TWO, "order": 2, "legs": "x,y"},
        {"equation": TWO, "order": 3, "legs": "x,y,tilde(x)"},
        {"equation": "x' = 1 - x^2 + x*xi", "loops": 1, "stratonovich": True},
        {"equation": KPZ, "order": 2},
        {"action": "grad(phi)^2/2 + phi^2/2 + g*phi^2*laplacian(phi) + g*phi^4", "order": 2},
    ],
)
@pytest.mark.sweep(3)
def test_verify(options):
    checked = verify(**options)
    assert checked.passed and checked.checks[0].cases > 3


def test_a_wrong_weight_is_found(monkeypatch):
    monkeypatch.setattr(growing, "_goes_back_in_time", lambda edges, theory: True)
    assert not verify(equation=MULTIPLIED, order=2, only="mating").passed


@pytest.mark.parametrize(
    ("function", "options", "words"),
    [
        (decompose, {}, "no Feynman side"),
        (enumerate_diagrams, {"maps": True}, "no Feynman side"),
        (enumerate_diagrams, {"method": "wick"}, "verify"),
        (enumerate_diagrams, {"space": "parametric"}, "position, momentum or frequency"),
        (enumerate_diagrams, {"dim": 3}, "--dim"),
        (enumerate_diagrams, {"equation": KPZ, "space": "position"}, "--space momentum"),
        (enumerate_diagrams, {"equation": "x' = x - g*x^3 + xi"}, "unstable"),
        (trees, {"equation": "x' = -x + sqrt(1 + g*x^2)*xi"}, "polynomial"),
        (trees, {"equation": KPZ}, "no derivative"),
        (verify, {"only": "theorem"}, "is for an action"),
    ],
)
def test_refusals(function, options, words):
    with pytest.raises(InputError, match=words):
        function(**{"equation": QUADRATIC} | options)
