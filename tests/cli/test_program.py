import os
import signal
import subprocess
import sys
import time

import pytest

from feyn2stoch.cli import app
from feyn2stoch.cli.commands import NAMES, command_named, read_plainly
from feyn2stoch.cli.options import Command


@pytest.mark.parametrize("name", NAMES)
def test_help_has_groups_and_an_example(cli, name):
    text = cli.out(f"{name} --help")
    assert "Output" in text and f"Example: feyn2stoch {name}" in text


@pytest.mark.parametrize("name", NAMES)
def test_both_readers_of_a_command_line_agree(monkeypatch, name):
    seen = []
    monkeypatch.setattr(Command, "start", lambda command, written: seen.append(written))
    words = [name]
    for i, option in enumerate(command_named(name).options * 2):
        words += [option.flags[-1], *[f"-{i}"] * bool(option.metavar)]
    app.run_with_typer(words)
    assert seen == [read_plainly(words)[1]]


def test_other_spellings(cli):
    plain = cli.out("enumerate --normalization factorial --unlabeled-legs --1pi --no-self-loops")
    assert (
        cli.out("Enumerate --normalisation=Factorial --unlabelled-legs --1PI --wick-ordered")
        == plain
    )


def test_the_version_says_which_core_runs(cli):
    from feyn2stoch.diagrams.generator import search

    assert ("pure Python" if search.__file__.endswith(".py") else "compiled") in cli.out(
        "--version"
    )


def test_completion(program):
    asked = {
        "_FEYN2STOCH_COMPLETE": "complete_bash",
        "COMP_WORDS": "feyn2stoch decompose --ra",
        "COMP_CWORD": "2",
    }
    assert subprocess.check_output(program, env=os.environ | asked, text=True).split() == [
        "--rates"
    ]


def test_listing_loads_no_heavy_library():
    code = (
        "import sys; from feyn2stoch.cli.main import run; run(['decompose']); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()[-1]
    assert not {"sympy", "numpy", "networkx", "typer"} & set(loaded.split())


@pytest.mark.parametrize("flags", ["--format edges", "--format jsonl", "--format jsonl --jobs 2"])
def test_a_reader_that_stops_ends_the_run_quietly(program, flags):
    command = [*program, "enumerate", "--order", "12", "--force", *flags.split()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert b"x1" in process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_an_interrupt_leaves_the_old_file(program, tmp_path):
    (tmp_path / "out.jsonl").write_text("old")
    command = [*program, "enumerate", "--order", "11", "--force", "-o", "out.jsonl"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE) as process:
        while process.poll() is None and not any(p.stat().st_size > 3 for p in tmp_path.iterdir()):
            time.sleep(0.05)
        process.send_signal(signal.SIGTERM)
        assert (process.stderr.read(), process.wait()) == (b"", 130)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.jsonl", "old")]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk(program):
    with open("/dev/full", "wb") as full:
        done = subprocess.run(
            [*program, "enumerate"], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and "space" in done.stderr


def test_the_bytes_do_not_depend_on_hashing(program):
    command = [*program, "decompose", "--order", "3", "--space", "momentum", "--format", "latex"]
    first, second = (
        subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": s}) for s in "12"
    )
    assert first == second
