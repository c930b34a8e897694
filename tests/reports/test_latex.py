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
def test_a_fragment_needs_only_amsmath_and_tikz(cli, pdflatex, line):
    body = cli.out(line)
    assert "\\usepackage" not in body and "\\usetikzlibrary" not in body
    start = r"\documentclass{article}\usepackage{amsmath,tikz}\begin{document}"
    pdflatex(f"{start}\n{body}\n{body}\\end{{document}}")
