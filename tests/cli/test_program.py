import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from feyn2stoch.cli.app import read_with_typer
from feyn2stoch.cli.commands import NAMES, command_named, read_plainly


@pytest.mark.parametrize("name", NAMES)
def test_help_starts_with_one_screen_and_ends_with_examples(cli, name):
    text = cli.out(f"{name} --help")
    assert "<bool>" not in text and "Output" in text and text.split("╰")[0].count("\n") < 24
    assert text.splitlines()[-1].startswith(f"  feyn2stoch {name}")


@pytest.mark.long
@pytest.mark.parametrize("name", ["", *NAMES])
def test_the_examples_in_the_help_run(cli, name):
    lines = [x for x in cli.out(f"{name} --help").splitlines() if x.startswith("  feyn2stoch")]
    assert len(lines) > 1 and all(cli("", *shlex.split(x)[1:]).status == 0 for x in lines)


def test_help_starts_with_a_few_common_options(cli):
    first, *others = cli.out("series --help").split("╰")
    assert all(flag in first for flag in ("--order", "--equation", "--model"))
    assert first.count("\n") < 24 and "--jobs" in "".join(others)


@pytest.mark.parametrize("name", NAMES)
def test_both_readers_of_a_command_line_agree(name):
    words = [name]
    for i, option in enumerate(command_named(name).options * 2):
        words += [option.flags[-1], *[f"-{i}"] * bool(option.metavar)]
    found = read_with_typer(words)
    assert found == read_plainly(words)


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
    assert "feyn2stoch.calculator" not in loaded and "graphs.foreign" not in loaded


@pytest.mark.parametrize(
    "flags", ["--format edges", "--format=edges -o /dev/stdout", "--format jsonl --jobs 2"]
)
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


linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's files and signals")


@linux
@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "link"])
def test_an_open_stream_is_appended_to(program, tmp_path, name):
    (tmp_path / "link").symlink_to("/dev/stdout")
    (tmp_path / "log").write_text("old\n")
    with open(tmp_path / "log", "a") as log:
        subprocess.run(
            [*program, "enumerate", "--order", "0", "--format", "edges", "-o", name],
            stdout=log,
            cwd=tmp_path,
        )
    assert (tmp_path / "log").read_text() == "old\n1\tx1-x2\n"


def test_closed_input(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", None)
    assert "closed" in cli.refusal("enumerate --graph -")


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@linux
@pytest.mark.parametrize("name", ["SIGINT", "SIGHUP", "SIGKILL"])
def test_no_worker_stays(program, name):
    """Each worker has a task of hours, so the deadline is no measure of speed."""
    chain = " ".join(f"z{i}-z{i + 1} z{i + 1}-z{i + 1}" for i in range(900))
    command = [*program, "decompose", "--graph", f"x1-z0 {chain}-x2", "--force", "--jobs", "2"]

    def heed_signals():  # the tests may run in the background, or under nohup
        for number in (signal.SIGINT, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)

    with subprocess.Popen(command, stderr=subprocess.PIPE, preexec_fn=heed_signals) as process:
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
        while len(workers := children.read_text().split()) < 2:
            time.sleep(0.02)
        time.sleep(0.1)
        process.send_signal(getattr(signal, name))
        try:
            assert process.communicate(timeout=60)[1] == b""
        finally:
            process.kill()
    deadline = time.monotonic() + 60
    while any(map(is_alive, workers)):
        assert time.monotonic() < deadline
        time.sleep(0.02)
