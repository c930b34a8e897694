"""Run the commands and the Python that the README, the docs and the examples show."""

import doctest
import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from feyn2stoch.runtime.results import Pictured

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def commands():
    """Each with the output that it is shown with, if any."""
    for page in PAGES:
        if page.name == "gallery.md":  # its script has a test
            continue
        for block in blocks(page, "sh"):
            yield from (
                (line, None) for line in block.splitlines() if line.startswith("feyn2stoch")
            )
        for block in blocks(page, "console"):
            yield from re.findall(r"^\$ (.*)\n((?:[^$].*\n|\n)*?)(?=\$|\Z)", block, re.M)


@pytest.fixture
def shell(tmp_path, request):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])

    def run(line, folder="."):
        for tool in re.findall(r"(?:^|\| |&& )(dot|pdflatex) ", line):
            request.getfixturevalue(tool)  # skips where it is missing
        environment = os.environ | {"PATH": path, "PYTHONIOENCODING": "utf-8"}
        options = {"cwd": tmp_path / folder, "env": environment, "stdin": subprocess.DEVNULL}
        return subprocess.check_output(line, shell=True, **options).decode(errors="replace")

    return run


def assert_printed_as_shown(printed, shown):
    """`...` stands for any lines. `a ± b` may move a little, since it is sampled."""
    sampled = r"(-?[\d.]+) ± ([\d.]+)"
    pattern = ".*".join(
        sampled.join(map(re.escape, re.split(sampled, part)[::3])) for part in shown.split("...\n")
    )
    match = re.fullmatch(pattern, printed, re.S)
    assert match, printed
    found = map(float, match.groups())
    for value, error in re.findall(sampled, shown):
        assert next(found) == pytest.approx(float(value), abs=float(error))
        assert next(found) == pytest.approx(float(error), rel=0.5)


@pytest.mark.parametrize(
    ("line", "shown"), dict.fromkeys(commands()), ids=lambda text: str(text)[:60]
)
def test_a_command(shell, cli, line, shown):
    if re.search(r" (\||&&|>) ", line):
        printed = shell(line)
    else:  # in this process, which has loaded the libraries already
        printed = cli.out("", *shlex.split(line, comments=True)[1:])
    if shown is not None:
        assert_printed_as_shown(printed, shown)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "pycon")], ids=lambda page: page.name
)
def test_the_python(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert doctest.testfile(str(page), module_relative=False, encoding="utf-8").failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.long
def test_the_papers_figures(shell, tmp_path):
    shell("python paper_figures.py", "examples")
    assert len(list((tmp_path / "examples/figures").glob("*.pdf"))) == 11


@pytest.mark.long
def test_the_gallery(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # to be undone, since the script leaves it
    runpy.run_path(str(ROOT / "docs/redraw.py"))["main"](tmp_path)
    page = (ROOT / "docs/gallery.md").read_text("utf-8")
    shown = re.findall(r"-o (\S+)\n```\n\n!\[.*\]\(gallery/\1\)", page)
    for folder in (tmp_path, ROOT / "docs/gallery"):
        assert sorted(path.name for path in folder.iterdir()) == sorted(shown)


def test_the_notebook(tmp_path, monkeypatch):
    """As in Jupyter, the last line of a cell is its result."""
    monkeypatch.chdir(tmp_path)
    notebook = json.loads((ROOT / "examples/tour.ipynb").read_text("utf-8"))
    names, results = {}, []
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            *lines, last = cell["source"]
            exec("".join([*lines, f"result = {last}"]), names)
            results.append(names["result"])
    pictures = [found._repr_svg_() for found in results if isinstance(found, Pictured)]
    assert len(pictures) == 4 and all("<svg" in picture for picture in pictures)
    assert "g**2/(a1*a2*a3*a4*a5)" in map(str, results) and (tmp_path / "sunset.tikz").exists()


def test_the_sphere(shell):
    _, feynman, _, stochastic = shell("python sphere.py", "examples").splitlines()[-1].split()
    assert feynman == stochastic and float(feynman) > 0


@pytest.mark.long
def test_the_article(shell):
    lines = re.findall(r"^%   (.*)", (ROOT / "examples/article.tex").read_text(), re.M)
    *_, log = (shell(line, "examples") for line in lines)
    assert "Output written" in log and "Overfull" not in log


def notations():
    for line in (ROOT / "docs/graphs.md").read_text("utf-8").splitlines():
        if row := re.fullmatch(r"\| `(\w+)` \| ([^|]*) \| (.*?)(?: \((\w+)\))? \|", line):
            for example in re.findall("`(.*?)`", row[3]):
                text = example.replace("\\|", "|").replace("⏎", "\n")
                yield row[1], "only when" not in row[2], text, row[4] or "bubble"


@pytest.mark.parametrize(("notation", "recognized", "text", "name"), list(notations()))
def test_the_table_of_notations(cli, notation, recognized, text, name):
    for flags in [f"--graph-format {notation}", ""][: 1 + recognized]:
        assert [g["name"] for g in cli.json(f"enumerate {flags} --graph", text)["graphs"]] == [name]
