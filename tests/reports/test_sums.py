"""`--sum` and `--amputated`, the signs of fermions, and a series as one formula."""

import re
import shlex
from fractions import Fraction
from pathlib import Path

import pytest
import sympy

from feyn2stoch import decompose, enumerate_diagrams, render, series

EXAMPLES = Path(__file__).parents[2] / "examples"
QED, KPZ = EXAMPLES / "qed.qgraf", EXAMPLES / "kpz.toml"
TEXTBOOK = "m^2*phi^2/2 + g*phi^4/4!"
TWO_COLUMNS = r"\documentclass[twocolumn]{article}\usepackage{amsmath,tikz}\begin{document}"


def coefficients(**options):
    return sorted(d.coefficient for d in enumerate_diagrams(**options))


def fractions(text):
    return sorted(map(Fraction, text.split()))


@pytest.mark.parametrize("theory", [{"action": TEXTBOOK}, {"normalization": "factorial"}])
def test_the_coefficients_of_phi4_are_the_textbooks(theory):
    """Kleinert and Schulte-Frohlinde, Critical Properties of φ⁴-Theories, chapters 3 and 4."""
    self_energy = coefficients(order="1-3", one_pi=True, **theory)
    assert self_energy == fractions("-1/2 1/4 1/6 -1/8 -1/8 -1/12 -1/4 -1/4")
    assert coefficients(legs=0, order="1-3", **theory) == fractions(
        "-1/8 1/16 1/48 -1/32 -1/48 -1/24 -1/48"
    )
    vertex = coefficients(legs=4, order="1-3", one_pi=True, unlabeled_legs=True, **theory)
    assert vertex == fractions("-1 3/2 -3/4 -3 -3/2")


def test_a_coefficient_holds_every_number_of_the_vertices():
    assert coefficients(action="phi^2/2 + 2*sqrt(2)*g*phi^3", legs=3, order=1, one_pi=True) == [
        -12 * sympy.sqrt(2)
    ]
    assert coefficients(action="phi^2/2 + (g+h)*phi^4/4!", graph="sunset") == [Fraction(1, 6)]
    one_loop = coefficients(theory=KPZ, legs="h,tilde(h)", order=2)
    assert one_loop == [1]  # 4 (g/2)², and the tadpole vanishes


def test_the_signs_of_qed(cli):
    def signs(legs, loops):
        graphs = cli.json(f"enumerate --theory {QED} --legs {legs} --loops {loops} --sum")["graphs"]
        for graph in graphs:
            assert Fraction(graph["coefficient"]) * int(graph["symmetry_factor"]) == graph["sign"]
        return sorted(graph["sign"] for graph in graphs)

    for legs in ("el,pos,el,pos", "el,el,pos,pos", "pos,el,el,pos"):
        assert signs(legs, 0) == [-1, 1]  # Bhabha's and Møller's two graphs
    assert signs("el,pos,photon,photon", 0) == signs("pos,photon,el,photon", 0) == [1, 1]
    assert signs("photon,photon", "1 --1pi") == [-1]
    assert signs("el,pos", "2 --1pi") == [-1, 1, 1]
    assert cli.json(f"enumerate --theory {QED} --legs el,pos --loops 0")["graphs"][0]["sign"] == 1


def test_the_signs_add_up_to_a_grassmann_integral():
    """At a point (ψ̄ψ)² = 0, so the electron's propagator is 1/(1 + gA), with no determinant left.

    The determinant is 1 + gA, whose mean is 1. So every correction cancels.
    """
    for loops in (1, 2, 3):
        assert sum(coefficients(theory=QED, legs="el,pos", loops=loops)) == 0
        assert sum(coefficients(theory=QED, legs="el,el,pos,pos", loops=loops - 1)) == 0


def test_a_sign_does_not_depend_on_how_the_model_declares_a_field(tmp_path):
    def products(neutrino):
        model = tmp_path / "weak.qgraf"
        model.write_text(
            f"[e,E,-]\n[{neutrino},-]\n[W,V,+]\n[Z,Z,+]\n[E,n,W]\n[N,e,V]\n[E,e,Z]\n[N,n,Z]\n"
        )
        return [coefficients(theory=model, legs=legs, loops=0) for legs in ("e,n,E,N", "e,E,N,n")]

    assert products("n,N") == products("N,n") == [[-1, 1], [-1, 1]]


def test_majorana_fermions_and_four_at_a_vertex_have_a_sign(tmp_path):
    (model := tmp_path / "m.qgraf").write_text("[x,x,-]\n[s,s,+]\n[x,x,s]\n")
    assert coefficients(theory=model, legs="x,x,x,x", loops=0) == [-1, 1, 1]
    model.write_text("[e,E,-]\n[m,M,-]\n[E,e,M,m]\n")
    assert coefficients(theory=model, legs="e,E", loops=1) == [-1]


@pytest.mark.parametrize(
    ("options", "counts"),
    [  # from QGRAF 3.4.2 and 4.0.6
        (f"--theory {QED} --legs el,pos,photon --loops 3 --1pi", {"floop": 72, "notfloop": 28}),
        ("--theory phi3 --legs 4 --loops 1 --connected", {"nodiloop": 24, "diloop": 15}),
        ("--theory phi3 --legs 4 --loops 1 --connected", {"noparallel": 24, "parallel": 15}),
    ],
)
def test_qgrafs_counts(cli, options, counts):
    for name, count in counts.items():
        assert len(cli.json(f"enumerate {options} --filter {name}")["graphs"]) == count


def test_the_filters_of_blocks_and_twins():
    def names(filter, **options):
        return [d.name or d.nickel for d in enumerate_diagrams(filter=filter, **options)]

    assert names("cycli", order="1-2") == ["tadpole", "sunset"]
    assert names("cyclr", order="1-2") == ["snowman", "double-tadpole"]
    two_self_loops = {"theory": 6, "order": 1}
    assert names("nodiloop", **two_self_loops) == names("parallel", **two_self_loops) != []


def amplitudes(**options):
    return [d.amplitude.sympy() for d in enumerate_diagrams(**options)]


@pytest.mark.parametrize("space", ["momentum", "parametric"])
@pytest.mark.parametrize("theory", [{}, {"action": TEXTBOOK}])
def test_amputation_multiplies_by_the_inverse_of_each_leg(space, theory):
    p, m = sympy.symbols("p m")
    whole, cut = (amplitudes(space=space, amputated=on, **theory) for on in (False, True))
    assert len(whole) == 5
    for first, second in zip(whole, cut, strict=True):
        first, second = (x.replace(sympy.Integral, lambda f, *_: f) for x in (first, second))
        assert sympy.simplify(first * (p**2 + m**2) ** 2 / second) == 1


def test_amputated_vertices_stand_at_the_legs():
    [bare, tadpole, *_, sunset] = (d.amplitude.text for d in enumerate_diagrams(amputated=True))
    assert (bare, tadpole, sunset) == ("A(x1,x2)", "−g δ(x1,x2) C(x1,x1)", "g² C(x1,x2)³")


def test_amputated_forests_add_up_to_their_graph():
    for found in decompose(order="0-2", space="modes", amputated=True, all=True):
        total = sum(forest.amplitude.sympy() for forest in found.forests)
        assert sympy.simplify(total - found.diagram.amplitude.sympy()) == 0


def test_amputation_undoes_the_mixing_of_the_legs(cli):
    mixing = {"fields": "a,b", "action": "a^2 + b^2 + a*b + g*a^4", "order": 1, "amputated": True}
    assert [d.fields[0] for d in enumerate_diagrams(**mixing)] == [("a", "a")]
    assert not list(enumerate_diagrams(legs="b,b", **mixing))
    line = "decompose --fields a,b --action a^2+b^2+a*b+g*a^4 --amputated"
    assert "Drop --amputated" in cli.refusal(line)


def test_the_amputated_response_of_an_equation_is_that_of_the_series():
    equation, (w, first) = "x' = -x - g*x^3 + xi", sympy.symbols("Omega omega1")
    options = {"equation": equation, "order": 1, "amputated": True}
    [diagram] = enumerate_diagrams(legs="x,tilde(x)", space="frequency", **options)
    integral = sympy.integrate(diagram.amplitude.sympy().simplify(), (first, -sympy.oo, sympy.oo))
    expected = series(response=True, frequency="w", **options)
    assert diagram.weight * integral / (2 * sympy.pi) == expected.terms[1].value * sympy.Symbol("g")
    [bare] = amplitudes(legs="x,tilde(x)", space="frequency", **options | {"order": 0})
    assert bare == 1 - sympy.I * w


def test_a_noise_edge_is_no_amputated_leg():
    options = {"theory": KPZ, "legs": "h,h", "order": 2, "amputated": True, "connected": True}
    assert [d.noise for d in enumerate_diagrams(**options)] == [(1, 2)]


@pytest.mark.parametrize(
    "line",
    [
        "enumerate --order 0-3 --space momentum",
        "enumerate --order 2 --components N --legs 4 --connected --space modes",
        "enumerate --order 2 --dim 3 --renormalize --space momentum",
        "enumerate --order 1-2 --expansion stochastic --space modes",
        "decompose --graph sunset --space modes --all",
        f"enumerate --theory {KPZ} --order 2 --space frequency",
    ],
)
def test_the_sum_in_json_is_the_amplitudes_added_up(cli, line):
    found, total = cli.json(line, "--sum"), 0
    for graph in found["graphs"]:
        factor = sympy.sympify(graph.get("component_factor", 1))
        for part in graph.get("forests", [graph | {"weight": graph["multiplicity"]}]):
            total += factor * sympy.Rational(part["weight"]) * sympy.sympify(part["amplitude"])
            assert "coefficient" in part
    point = {s: sympy.Rational(n + 2, 7) for n, s in enumerate(sorted(total.free_symbols, key=str))}
    assert sympy.expand((sympy.sympify(found["sum"]) - total).xreplace(point)) == 0 != total


def test_the_left_side_says_what_is_summed(cli):
    def left(line):
        return re.search(r"\n\n(\S.*?) ([=⊃]) (…?)", cli.out(f"enumerate --sum {line}")).groups()

    assert left("--1pi --amputated") == ("Σ", "=", "")
    assert left("--1pi --amputated --order 2") == ("Σ⁽²⁾", "=", "")
    assert left("--1pi --amputated --loops 2-3") == ("Σ", "=", "…")
    assert left("--graph sunset") == ("⟨φ φ⟩", "⊃", "")
    assert left("--legs 0") == ("log Z", "=", "")
    assert cli.json(f"enumerate --sum --theory {QED} --legs el,pos --loops 1")["sum"] == (
        "-1*D1 + 1*D2"
    )


@pytest.mark.parametrize(
    "line",
    [
        "enumerate --order 0-4",
        "enumerate --legs 4 --order 2 --connected --components N --space momentum",
        "enumerate --order 2-3 --1pi --space parametric --amputated",
        "enumerate --graph sunset --kernel general --amputated",
        "decompose --order 2 --dim 3 --renormalize --space momentum",
        "decompose --graph primitive --space modes",
        "decompose --graph sunset --ordered --amputated",
        "enumerate --order 2 --expansion stochastic --method wick",
        f"enumerate --theory {KPZ} --legs h,tilde(h) --loops 1-2 --1pi --space frequency",
        f"enumerate --theory {QED} --legs el,pos,photon --loops 0-2 --1pi --line-style el=double",
        f"enumerate --theory {EXAMPLES / 'two_fields.toml'} --order 2 --space momentum",
    ],
)
@pytest.mark.sweep(4)
def test_a_sum_fits_a_column(cli, pdflatex, line):
    body = cli.out(line, "--sum", "--fragment")
    outside = re.sub(r"\\begin\{align\*\}.*?\\end\{align\*\}\n", "", body, flags=re.S)
    assert all(line.endswith("%") or line.startswith("%") for line in outside.splitlines())
    pdflatex(f"{TWO_COLUMNS}\n{body}\\end{{document}}")


@pytest.mark.parametrize(
    "line",
    [
        "--order 14 --expansion recursion",
        "--times t,1 --order 4",
        "--model matrix --order 9 --expansion recursion --mass2 m2",
        "--frequency w --order 3",
        "--model lattice --response --frequency 1 --order 2",
        "--action '1 - cos(phi)' --loops 5",
        "--observable 'phi^4 - 2*phi^2' --theory 3,4 --order 4",
        "--fields psi --action '|psi|^2 + g |psi|^4' --order 2",
    ],
)
@pytest.mark.sweep(4)
def test_a_series_fits_a_column(cli, pdflatex, line):
    body = cli.out("series --fragment", *shlex.split(line))
    assert re.fullmatch(r"\\begin\{align\*\}((?!\\begin).)*\\end\{align\*\}\n", body, re.S)
    pdflatex(f"{TWO_COLUMNS}\n{body}\\end{{document}}")


def test_a_series_is_one_formula(cli):
    assert "\n⟨φ²⟩ = 1 − 3 g + 24 g² + O(g³)\n" in cli.out("series --order 2")
    assert r"&= 1 -3\,g +24\,g^{2} +O(g^{3})" in cli.out("series --order 2 --fragment")
    long = cli.out("series --times 1,0 --order 2 --equation x''+x'+x+g*x^3=xi")
    assert "sqrt(3)" not in long and "2.96719824008 g²" in long


def test_a_notebook_shows_the_equation():
    summed = enumerate_diagrams(order="1-2", one_pi=True, sum=True)
    assert summed._repr_svg_() == render(summed, "svg")
    assert summed._repr_svg_() != enumerate_diagrams(order="1-2", one_pi=True)._repr_svg_()


def test_a_sheet_shows_maps_only_for_the_papers_theories(cli):
    def factors(line):
        return re.findall(r"\$([^$]*)\\,\\times\$", cli.out(f"enumerate --format tikz {line}"))

    assert factors("--order 1-2 --1pi") == ["3", "9", "6"]
    textbook = [r"-\frac{1}{2}", r"\frac{1}{4}", r"\frac{1}{6}"]
    assert factors("--order 1-2 --1pi --normalization factorial") == textbook
    assert factors("--order 1-2 --1pi --action g*phi^4/24") == textbook
    assert factors(f"--theory {QED} --legs el,pos --loops 2 --1pi") == ["-1", "1", "1"]


def test_bad_choices_are_refused(cli):
    assert "photon" in cli.refusal(f"enumerate --theory {QED} --line-style foton=wavy -o a.svg")
    assert "wavy" in cli.refusal("enumerate --line-style phi=wavey -o a.svg")
    assert "FIELD=STYLE" in cli.refusal("enumerate --line-style wavy -o a.svg")
    assert "one equation" in cli.refusal("enumerate --sum -o folder/")
    assert "Drop --steps" in cli.refusal("decompose --graph sunset --sum --steps")
    assert "no fermions" in cli.refusal("enumerate --filter notfloop")


def test_a_count_has_a_total(cli):
    assert re.search(r"total +15 +325", cli.out("enumerate --count --order 0-3"))
