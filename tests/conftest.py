import gc
import json
import os
import re
import shutil
import subprocess
import sys
from collections import Counter, namedtuple

import pytest
from hypothesis import settings

from feyn2stoch.cli.main import run

os.environ.setdefault("OMP_NUM_THREADS", "1")  # idle BLAS threads spin, and take the other core
os.environ.setdefault("MALLOC_TOP_PAD_", str(64 << 20))  # workers keep the pages of their arrays
gc.set_threshold(100_000)  # with all the libraries loaded, each full collection is slow

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

Outcome = namedtuple("Outcome", "status out err")


@pytest.hookimpl(tryfirst=True)  # before -m chooses
def pytest_collection_modifyitems(items):
    seen = Counter()
    for item in items:
        if sweep := item.get_closest_marker("sweep"):
            if seen[item.function] % sweep.args[0]:
                item.add_marker(pytest.mark.long)
            seen[item.function] += 1


class Program:
    """The command line, run in this process from an empty folder."""

    def __init__(self, capture):
        self._capture = capture

    def __call__(self, line, *more):
        status = run([*line.split(), *map(str, more)])
        return Outcome(status, *self._capture.readouterr())

    def out(self, line, *more):
        outcome = self(line, *more)
        assert outcome.status == 0, outcome.err
        return outcome.out

    def json(self, line, *more):
        return json.loads(self.out(line, *more, "--format", "json"))

    def refusal(self, line, *more):
        status, out, err = self(line, *more)
        assert (status, out, err.count("\n")) == (2, "", 1), err
        return err


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Program(capsys)


@pytest.fixture
def program():
    """The start of a command that runs the program in a process of its own."""
    return [sys.executable, "-m", "feyn2stoch"]


@pytest.fixture
def dot():
    if not shutil.which("dot"):
        pytest.skip("Graphviz's dot is not installed")

    def draw(source, kind):
        done = subprocess.run(["dot", f"-T{kind}"], input=source, text=True, capture_output=True)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    return draw


def with_repeats_blank(source):
    """TikZ is slow. Forests repeat the lines of their graph, so each line is drawn once.

    Every picture keeps its bounding box, so the page is set as it would be.
    """
    seen, kept = set(), []
    for line in source.splitlines():
        if line not in seen or not line.startswith((r"  \draw[", r"  \path ", r"  \node[")):
            kept.append(line)
        seen.add(line)
    drawn = re.compile(r"^  \\(draw|path)", re.M)
    parts = re.split(r"(?=\\begin\{tikzpicture\})", "\n".join(kept))
    return "".join(p if drawn.search(p) else re.sub(r"  \\coordinate .*\n", "", p) for p in parts)


@pytest.fixture
def pdflatex(tmp_path):
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")

    def compile_cleanly(source, whole=False):
        (tmp_path / "job.tex").write_text(source if whole else with_repeats_blank(source))
        command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "job.tex"]
        log = subprocess.run(command, cwd=tmp_path, capture_output=True).stdout.decode("latin-1")
        assert [line for line in log.splitlines() if line.startswith(("!", "Overfull"))] == []
        assert "Output written" in log
        return log

    return compile_cleanly
