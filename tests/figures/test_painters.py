import json
import os
import re
import subprocess
from xml.etree import ElementTree

import pytest

import feyn2stoch

ODD_NAMES = r'a_b-50% 50%-"\\input{x}" 50%-node node-<b> node-[red] 50%-node <b>-é$&#'
PICTURED = [
    "enumerate --maps",
    "decompose --graph sunset --steps",
    "trees",
    "enumerate --expansion stochastic --method wick",
]


@pytest.mark.parametrize("line", PICTURED)
@pytest.mark.parametrize(
    ("suffix", "start"), [("svg", b"<?xml"), ("pdf", b"%PDF"), ("png", b"\x89PNG")]
)
@pytest.mark.sweep(2)
def test_images_are_the_same_every_time(cli, tmp_path, line, suffix, start):
    for name in "ab":
        cli.out(f"{line} -o {name}.{suffix}")
    first, second = ((tmp_path / f"{name}.{suffix}").read_bytes() for name in "ab")
    assert first == second and first.startswith(start)


def test_a_long_pdf_has_pages(cli, tmp_path):
    cli.out("decompose --order 3 -o all.pdf")
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "all.pdf").read_bytes())) > 1


@pytest.mark.parametrize("line", PICTURED)
def test_graphviz_draws_one_picture(cli, dot, line):
    assert dot(cli.out(f"{line} --format dot"), "svg").count("<svg") == 1


def test_graphviz_keeps_our_geometry_and_tells_edges_apart(cli, dot):
    drawn = json.loads(dot(cli.out("decompose --graph sunset --format dot"), "json"))["edges"]
    assert len({edge["pos"] for edge in drawn}) == 20
    styles = [edge["class"] for edge in drawn]
    assert (styles.count("tree edge"), styles.count("noise edge")) == (6, 9)


def test_names_stay_text_in_dot(cli, dot):
    source = cli.out("enumerate --format dot --labels vertices --graph", ODD_NAMES)
    texts = {"".join(node.itertext()) for node in ElementTree.fromstring(dot(source, "svg")).iter()}
    assert {"a_b", "50%", r"\input{x}", "node", "<b>", "[red]", "é$&#"} <= texts


def test_names_stay_text_in_svg(cli):
    assert ElementTree.fromstring(
        cli.out("decompose --format svg --labels vertices --graph", ODD_NAMES)
    ).tag.endswith("svg")


@pytest.mark.parametrize(
    "flags", ["", "--steps", "--ordered --labels edges", "--kernel general --limit 1"]
)
@pytest.mark.sweep(4)
def test_names_stay_text_in_latex(cli, pdflatex, flags):
    source = cli.out(f"decompose --format latex {flags} --graph", ODD_NAMES)
    assert r"\input" not in source
    pdflatex(source)


def test_a_style_can_be_redefined_in_one_place(cli, pdflatex):
    body = cli.out("decompose --graph sunset --format tikz")
    preamble = r"\documentclass{article}\usepackage{tikz}\tikzset{tree edge/.code={\typeout{MINE}}}"
    assert (
        pdflatex(rf"{preamble}\begin{{document}}{body}\end{{document}}", whole=True).count("MINE")
        == 6
    )


def test_notebooks_get_pictures():
    [sunset] = feyn2stoch.decompose(graph="sunset")
    embedding = next(iter(feyn2stoch.enumerate_diagrams(graph="sunset", maps=True))).map
    shown = [
        sunset,
        sunset.diagram,
        sunset.diagram.graph,
        embedding,
        feyn2stoch.trees(),
        feyn2stoch.enumerate_diagrams(order=7),
    ]
    assert all("<svg" in item._repr_svg_() for item in shown)


def test_the_users_matplotlib_settings_change_nothing(cli, program, tmp_path):
    line = "series --coupling 0.1 --order 1 -o"
    cli.out(line, "plain.pdf")
    (tmp_path / "matplotlibrc").write_text("savefig.facecolor: black\ntext.usetex: True\n")
    notebook = {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    subprocess.run([*program, *line.split(), "odd.pdf"], env=os.environ | notebook, check=True)
    drawn = (tmp_path / "odd.pdf").read_bytes()
    assert drawn == (tmp_path / "plain.pdf").read_bytes() and b"/Type3" not in drawn


@pytest.mark.long
def test_a_pdf_is_written_in_silence(program, tmp_path):
    line = [*program, "decompose", "--graph", "sunset", "-o", str(tmp_path / "sunset.pdf")]
    assert subprocess.run(line, capture_output=True, check=True).stderr == b""
