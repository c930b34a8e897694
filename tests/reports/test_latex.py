import re

import pytest


@pytest.mark.parametrize(
    "line",
    [
        "enumerate --order 0-4",
        "enumerate --order 2 --maps --kernel general",
        "enumerate --legs 3",
        "enumerate --count --maps --order 0-60",
        "enumerate --expansion stochastic --method wick",
        "decompose --order 4",
        "decompose --graph primitive --space momentum",
        "trees --order 0-3 --theory 3,4",
        "trees --order 1-5 --ode f",
        "series --by-diagram --coupling 0.1 --model lattice",
        "series --times t,1",
        "series --model matrix --order 14 --expansion recursion --mass2 m2",
        "simulate --coupling 0.1 --walkers 100",
        "verify --order 1",
        "names",
    ],
)
@pytest.mark.sweep(4)
def test_a_document_compiles_with_no_overfull_line(cli, pdflatex, line):
    pdflatex(cli.out(f"{line} --format latex"))


@pytest.mark.parametrize(
    "line",
    [
        "enumerate --order 4 --fragment",
        "decompose --graph sunset --steps --fragment",
        "decompose --graph primitive --space modes --fragment",
        "decompose --order 4 --1pi --limit 6 --space momentum --fragment",
        "series --model lattice --fragment",
        "enumerate --legs 4 --order 2 --format tikz",
    ],
)
@pytest.mark.sweep(3)
def test_a_fragment_needs_only_amsmath_and_tikz(cli, pdflatex, line):
    body = cli.out(line)
    assert "\\usepackage" not in body and "\\usetikzlibrary" not in body
    start = r"\documentclass{article}\usepackage{amsmath,tikz}\begin{document}"
    pdflatex(f"{start}\n{body}\n{body}\\end{{document}}")


@pytest.mark.parametrize(
    "line",
    [
        "decompose --graph sunset --steps --fragment",
        "decompose --graph e112|22|e| --steps --fragment",
        "decompose --graph sunset --dim 3 --renormalize --components N --space momentum --fragment",
        "decompose --graph sunset --space frequency --fragment",
        "enumerate --graph kite --space parametric --fragment",
        "enumerate --order 2 --dim 3 --renormalize --fragment",
        "enumerate --graph e123|e23|e3|e| --incoming 2 --maps --limit 3 --format tikz",
        "exponents --loops 2 --fragment",
        "series --model lattice --size 2 --response --frequency 1 --order 1 --fragment",
    ],
)
@pytest.mark.sweep(4)
def test_it_fits_two_columns(cli, pdflatex, line):
    start = r"\documentclass[twocolumn]{article}\usepackage{amsmath,tikz}\begin{document}"
    pdflatex(f"{start}\n{cli.out(line)}\\end{{document}}")


def test_a_wide_picture_is_scaled_to_the_line(cli, pdflatex):
    chain = " ".join(f"v{i}-v{i + 1} v{i + 1}-v{i + 1}" for i in range(20)) + " v20-end"
    picture = cli.out("enumerate --format tikz --graph", chain)
    start = r"\documentclass{article}\usepackage{tikz}\begin{document}\noindent"
    pdflatex(f"{start}\n{picture}\\end{{document}}")


def test_it_goes_into_a_beamer_frame(cli, pdflatex):
    start = r"\documentclass{beamer}\usepackage{tikz}\begin{document}\begin{frame}"
    picture = cli.out("decompose --graph sunset --dim 3 --format tikz")
    pdflatex(f"{start}\n{picture}\\end{{frame}}\\end{{document}}", whole=True)


def test_no_paragraph_holds_too_many_pictures(cli):
    """Some 300 fill the memory of pdflatex."""
    for line in ("decompose --graph e112|33|344|55|566|7|77|e| --all", "enumerate --order 5"):
        paragraphs = cli.out(f"{line} --format tikz").split("\\par")
        counts = [paragraph.count("\\begin{tikzpicture}") for paragraph in paragraphs]
        assert max(counts) <= 60 < sum(counts)


@pytest.mark.parametrize(
    ("space", "label"),
    [
        ("position", "$z_1$"),
        ("modes", "$a_3$"),
        ("momentum", "$p-k_1-k_2$"),
        ("parametric", "$u_3$"),
    ],
)
def test_a_picture_labels_what_its_formula_names(cli, space, label):
    assert f"{{{label}}};" in cli.out(f"enumerate --graph sunset --space {space} --format latex")


def test_equal_terms_are_added(cli):
    *_, third = cli.json("decompose --graph sunset --space momentum")["graphs"][0]["forests"]
    assert "[" not in third["latex"] and third["amplitude"].startswith("g**2/")


def test_a_formula_breaks_before_a_sign_and_not_in_its_measure(cli, pdflatex):
    line = "decompose --graph sunset --dim 3 --renormalize --space momentum --format latex"
    source = cli.out(line)
    assert "\\allowbreak -\n\\frac" in source and "\\int\n\\frac{d^d" in source
    assert not re.search(r"(allowbreak |\}\{\})\\frac\{d\^d", source)
    pdflatex(source)
