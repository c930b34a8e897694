"""What other programs are handed, and the quick writers against the general one."""

import json
import re
import shutil
import subprocess

import numpy as np
import pytest
import sympy
from sympy.parsing.mathematica import parse_mathematica

from feyn2stoch import decompose, enumerate_diagrams, read_graph, render

ODD_NAMES = r'x-"a;b" "a;b"-"*)Quit[]"^3 "*)Quit[]"-y'


@pytest.fixture
def form(tmp_path):
    if not shutil.which("form"):
        pytest.skip("FORM is not installed")

    def run(exported, after=None):
        (tmp_path / "ours.frm").write_text(exported)
        job = f"#define INCLUDED\n#include ours.frm\n{after}\n.end\n" if after else exported
        (tmp_path / "job.frm").write_text(job)
        done = subprocess.run(
            ["form", "-q", "job.frm"], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0 and "Warning" not in done.stdout, done.stdout
        return " ".join(done.stdout.split())

    return run


@pytest.mark.parametrize("space", ["modes", "momentum"])
def test_form_adds_the_forests_up(cli, form, space):
    """With momenta, each square is first given a name, so that FORM can divide by it."""
    exported = cli.out(f"decompose --graph sunset --all --space {space} --format form")
    after = """
    Symbols s1,...,s6, y;
    CFunction rat;
    Drop;
    Local difference = total - graph1;
    Local whole = graph1;
    Argument den;
      id p.p = s1; id k1.k1 = s2; id k2.k2 = s3; id p.k1 = s4; id p.k2 = s5; id k1.k2 = s6;
    EndArgument;
    id den(y?) = rat(1, y);
    .sort
    PolyRatFun rat;
    Print;
    """
    printed = form(exported, after)
    assert "difference = 0;" in printed and "whole = 0;" not in printed


@pytest.mark.parametrize(
    "flags",
    [
        "--components N --order 0-2",
        "--space frequency --legs 4 --order 2",
        "--space parametric --theory 3,4 --legs 3",
        "--kernel general --order 1",
        "--dim 3 --renormalize --order 2",
        "--legs 3",
    ],
)
@pytest.mark.parametrize("command", ["enumerate", "decompose"])
def test_form_loads_it(cli, form, command, flags):
    assert "total =" in form(cli.out(f"{command} {flags} --format form"))


@pytest.mark.parametrize("space", ["modes", "momentum", "frequency", "parametric", "position"])
def test_mathematica_parses_back(space):
    listing = decompose(order="1-2", space=space)
    found = parse_mathematica(render(listing, "mathematica"))
    names = {"covariance": "C", "heat": "H", "noise": "K"}
    for theirs, ours in names.items():
        found = found.replace(sympy.Function(theirs), sympy.Function(ours))
    found = found.replace(sympy.Function("Abs"), sympy.Abs)
    found = found.replace(sympy.Function("HeavisideTheta"), sympy.Heaviside)
    found = found.replace(sympy.Function("integral"), lambda body, *limits: body)
    wanted = sum(f.weight * f.amplitude.sympy() for graph in listing for f in graph.forests)
    wanted = wanted.replace(sympy.Integral, lambda body, *limits: body)
    point = {symbol: i + 2 for i, symbol in enumerate(sorted(wanted.free_symbols, key=str))}
    assert sympy.expand((found - wanted).subs(point)) == 0


def test_names_stay_out(cli, form):
    for name in ("form", "mathematica"):
        assert "Quit" not in cli.out(f"decompose --format {name} --graph", ODD_NAMES)


@pytest.mark.parametrize(
    "listing",
    [
        enumerate_diagrams(theory="2,3,4", legs=3, order="0-3", normalization="factorial"),
        enumerate_diagrams(legs=0, order="1-4"),
        enumerate_diagrams(legs=4, order=2, maps=True, unlabeled_legs=True),
        decompose(theory="3,4", order="0-3"),
        decompose(legs=4, order=2, all=True),
    ],
    ids=repr,
)
def test_quick_formulas_are_the_amplitudes(listing):
    for line, item in zip(render(listing, "jsonl").splitlines(), listing, strict=True):
        record = json.loads(line)
        assert json.dumps(record) == line
        parts = [item.diagram, *item.forests] if "forests" in record else [item]
        for found, part in zip([record, *record.get("forests", ())], parts, strict=True):
            assert found["amplitude"] == str(part.amplitude)
            assert found["latex"] == part.amplitude.latex


@pytest.mark.parametrize("flags", ["--order 0-3", "--theory 3 --legs 3 --order 5 --genus 1"])
def test_cycles(cli, flags):
    lines = cli.out(f"enumerate {flags} --format cycles").splitlines()
    assert lines == cli.out(f"enumerate {flags} --format cycles --limit 100000").splitlines()
    assert lines == cli.out(f"enumerate {flags} --format cycles --jobs 2").splitlines()
    maps = cli.json(f"enumerate {flags} --maps")["maps"]
    for line, found in zip(lines[::17], maps[::17], strict=True):
        [again] = cli.json("enumerate --maps --limit 1 --graph", line)["maps"]
        assert sorted(again["sigma"]) == sorted(found["sigma"])


def test_cycles_with_long_numbers(cli):
    chain = " ".join(f"v{i}-v{i + 1}" for i in range(70))
    embedding = read_graph(chain)
    from feyn2stoch.notation.graphs.cycles import cycle_lines

    assert b"".join(cycle_lines(embedding, None)).decode() == cli.out(
        "enumerate --format cycles --graph", chain
    )


def test_symanzik(cli):
    [sunset] = cli.json("enumerate --graph sunset --space parametric")["graphs"]
    assert sunset["symanzik"] == {"U": "u2*u3 + u2*u4 + u3*u4", "F": "p**2*u2*u3*u4"}
    [box] = cli.json("enumerate --graph box --space parametric")["graphs"]
    u = dict.fromkeys(re.findall(r"u\d", box["symanzik"]["U"]), 1)
    p1, p2, p3 = sympy.symbols("p1:4")
    squares = [p1, p2, p3, p1 + p2 + p3, p1 + p2, p2 + p3]
    assert sympy.sympify(box["symanzik"]["F"]).subs(u) == sum(p**2 for p in squares)


def test_the_regions_of_the_forests_fill_the_proper_times():
    [graph] = decompose(graph="primitive", space="parametric", all=True)
    steps = [sympy.sympify(str(f.amplitude)).atoms(sympy.Heaviside) for f in graph.forests]
    for seed in (2, 3, 5):
        times = {f"u{e}": sympy.Rational(pow(seed, 3 * e + 7, 1009), 100) for e in range(1, 8)}
        assert sum(sympy.Mul(*region).subs(times) for region in steps) == 1


@pytest.mark.parametrize("name", ["tadpole", "sunset", "bubble", "fork", "balloon"])
def test_frequencies_integrate_to_momenta(name):
    """By Gauss's rule in the angle of ω = 6 tan θ, with numbers for the rest."""
    numbers = {"p": 1, "p1": 1, "p2": -2, "k1": 2, "k2": 0.5, "m": 1.5, "g": 1}
    angles, weights = np.polynomial.legendre.leggauss(90)
    nodes = 6 * np.tan(angles * np.pi / 2)
    weights *= (6 + nodes**2 / 6) / 4
    [timeless], [moving] = (decompose(graph=name, space=s) for s in ("momentum", "frequency"))
    for wanted, forest in zip(timeless.forests, moving.forests, strict=True):
        integrand = sympy.sympify(str(forest.amplitude)).subs(numbers)
        frequencies = list(integrand.free_symbols)
        values = sympy.lambdify(frequencies, integrand)(*np.ix_(*[nodes] * len(frequencies)))
        for _ in frequencies:
            values = values @ weights
        assert values == pytest.approx(float(wanted.amplitude.sympy().subs(numbers)), rel=3e-3)


def ring(legs):
    return " ".join(f"x{i}-v{i} v{i}-v{(i + 1) % legs}" for i in range(legs))


@pytest.mark.long
@pytest.mark.parametrize(
    "line",
    [
        "enumerate --order 5 --1pi --space parametric",
        "enumerate --theory phi3 --loops 4 --1pi --space parametric",
        "decompose --order 4 --dim 3 --renormalize --space parametric",
        "decompose --order 4 --legs 4 --1pi --space frequency",
        "enumerate --order 7 --space momentum",
    ],
)
def test_form_takes_the_largest_kinds(cli, form, line):
    form(cli.out(f"{line} --format form"), "Off Statistics;")


def test_form_gets_long_polynomials_by_name(cli, form):
    """On a ring, U is the sum of all the proper times."""
    exported = cli.out("enumerate --space parametric --format form --graph", ring(20))
    assert "power(U(1), -d/2)" in exported and "F(1)/U(1)" in exported
    assert form(exported, "Off Statistics; Print U1;").split("U1 =")[-1].count("u") == 20
    assert "U(1)" not in cli.out("enumerate --space parametric --format form --graph sunset")


def test_what_form_cannot_hold_is_refused(cli, form):
    form(cli.out("enumerate --space momentum --format form --graph", ring(40)), "Off Statistics;")
    assert "FORM" in cli.refusal("enumerate --space momentum --format form --graph", ring(70))


def test_a_long_chain_of_tadpoles(cli):
    chain = " ".join(f"v{i}-v{i} v{i}-v{i + 1}" for i in range(30))
    found = cli.json("enumerate --space parametric --graph", f"x-v0 {chain} v30-v30 v30-y")
    assert "u62" in str(found)
