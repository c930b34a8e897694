import os
import subprocess
import sys

import pytest

from feyn2stoch import decompose

LINES = [
    "enumerate --order 4",
    "enumerate --order 2 --maps --kernel general",
    "enumerate --count --maps --order 90",
    "decompose --graph primitive --steps --space momentum",
    "trees --kind interpolation",
    "trees --ode f --order 1-6",
    "series --model lattice --size 8 --by-diagram --coupling 0.1",
    "series --times t,0",
    "verify --order 1",
    "names",
]


@pytest.mark.parametrize("line", LINES)
def test_piped_text_is_plain_and_fits(cli, line):
    text = cli.out(line)
    assert "\x1b" not in text
    assert 30 < max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize("space", ["position", "modes", "momentum"])
@pytest.mark.sweep(3)
def test_no_formula_is_cut_off(cli, space):
    printed = "".join(cli.out(f"decompose --graph double-box --limit 1 --space {space}").split())
    [found] = decompose(graph="double-box", space=space)
    assert all(forest.amplitude.text.replace(" ", "") in printed for forest in found.forests[:20])


def test_a_decomposition_reads_as_an_equation(cli):
    text = cli.out("decompose --graph sunset")
    assert "A(G) = 3 × A(F1) + 3 × A(F2) + A(F3)" in text
    assert "3 × 1/8 + 3 × 1/8 + 1/4 = 1" in text


def test_names_are_not_markup(cli):
    assert "[red] > <b>" in cli.out("decompose --steps --graph", "a-[red] [red]-<b>^3 <b>-c")


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
@pytest.mark.sweep(2)
def test_narrow_encodings(encoding):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    script = (
        "import sys; from feyn2stoch.cli.main import run; "
        "sys.exit(max(run(line.split()) for line in sys.argv[1:]))"
    )
    command = [sys.executable, "-c", script, *LINES[1:]]
    done = subprocess.run(command, capture_output=True, env=environment, check=True)
    assert done.stdout.isascii() and b"\\" not in done.stdout + done.stderr


def on_terminal(command, **environment):
    import pty

    ours, theirs = pty.openpty()
    kept = {name: value for name, value in os.environ.items() if name != "NO_COLOR"}
    with subprocess.Popen(
        command, stdout=theirs, stderr=theirs, env=kept | {"TERM": "xterm"} | environment
    ):
        os.close(theirs)
        chunks = []
        try:
            while chunk := os.read(ours, 4096):
                chunks.append(chunk)
        except OSError:  # Linux ends a terminal with an error
            pass
    os.close(ours)
    return b"".join(chunks).decode()


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_colour_on_a_terminal_unless_no_color(program):
    assert "\x1b[1" in on_terminal([*program, "enumerate"])
    assert "\x1b" not in on_terminal([*program, "enumerate"], NO_COLOR="1")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_progress_bar_on_a_terminal():
    code = "from feyn2stoch.cli import main, messages; messages.BAR._due = 0; main.main()"
    assert "Graphs" in on_terminal([sys.executable, "-c", code, "enumerate", "--count", "--1pi"])


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_long_message_breaks_between_words(program):
    lines = on_terminal([*program, "enumerate", "--order", "9"]).splitlines()
    assert len(lines) > 1 and max(map(len, lines)) <= 80 and "--force" in " ".join(lines)
