"""Every option, with every command and format, changes the output, is refused, or gets a note."""

import pytest

from feyn2stoch import count, enumerate_diagrams, render, series
from feyn2stoch.cli.commands import NAMES, command_named
from feyn2stoch.reports import subjects
from feyn2stoch.runtime.options import Option, accounted_for, as_text

LISTING = "--legs 4 --order 1"
JOBS = {
    "enumerate": (subjects.FORMATS, [LISTING, f"{LISTING} --count"]),
    "decompose": (subjects.FORMATS, ["--graph sunset"]),
    "trees": (subjects.TREE_FORMATS, ["--order 2", "--order 3 --kind rooted"]),
    "series": (subjects.SERIES_FORMATS, ["--order 2", "--order 2 --expansion recursion"]),
    "simulate": (subjects.SIMULATION_FORMATS, ["--order 1 --walkers 16 --coupling 0.01"]),
    "exponents": (subjects.SIMULATION_FORMATS, ["--loops 2 --dim 2"]),
    "verify": (subjects.TABLES, ["--order 1 --only counts"]),
    "names": (subjects.FORMATS, [""]),
}
# Each value should make a difference, wherever its option can.
VALUES = {
    "--about": "phi=0",
    "--action": "g*phi^3",
    "--equation": "dx=-x*dt+dW",
    "--expand": "g",
    "--spectrum": "1,2",
    "--stratonovich": "",
    "--noise": "eta",
    "--fields": "chi",
    "--initial": "phi=1",
    "--set": "g=1",
    "--all": "",
    "--amputated": "",
    "--at": "1 --at 0",
    "--by-diagram": "",
    "--components": "2",
    "--count": "",
    "--counterterms": "flat",
    "--epsilon": "",
    "--coupling": "0.02",
    "--derivative": "iw",
    "--dim": "3",
    "--expansion": "stochastic",
    "--fragment": "",
    "--frequency": "1",
    "--graph": "tadpole",
    "--graph-format": "nickel",
    "--incoming": "0",
    "--kernel": "general",
    "--kind": "plane",
    "--labels": "none",
    "--legs": "1",
    "--limit": "0",
    "--line-style": "phi=wavy",
    "--maps": "",
    "--mass2": "2",
    "--model": "lattice",
    "--momentum": "1",
    "--normalization": "factorial",
    "--observable": "phi^4",
    "--ode": "1+phi",
    "--omega": "1",
    "--only": "theorem",
    "--order": "0",
    "--ordered": "",
    "--period": "2",
    "--precision": "1e-3",
    "--rates": "1,2,3,4,5",
    "--renormalize": "--dim 3",
    "--response": "",
    "--scan": "mass2=1:2:2",
    "--seed": "5",
    "--size": "3",
    "--space": "modes",
    "--start": "0",
    "--steps": "",
    "--sum": "",
    "--theory": "phi3",
    "--times": "1,0",
    "--walkers": "20",
}
# These are honoured even where the bytes stay the same, and have tests of their own.
CONDITIONS = """--1pi --connected --filter --genus --no-self-loops --no-tadpoles --unlabeled-legs
--content --loops --shard --method --force --jobs --scheduler --format --output""".split()
IMPLIED = {("--maps", "cycles"), *(("--expansion", f) for f in ("svg", "csv", "mathematica"))}
PAINTED_FROM_THE_SAME = ("pdf", "png", "dot")  # as svg and tikz are


def cases():
    for name in NAMES:
        formats, jobs = JOBS[name]
        for job in jobs:
            for format in formats:
                if format not in PAINTED_FROM_THE_SAME:
                    yield name, job, format


@pytest.mark.parametrize(("name", "job", "format"), list(cases()))
@pytest.mark.sweep(7)
def test_no_option_is_passed_over_in_silence(cli, name, job, format):
    if name == "series" and format == "svg":
        job += " --coupling 0.1"
    line = f"{name} {job} --format {format}"
    usual, silent, falsely_noted = cli(line), [], []
    if usual.status:
        assert "has no --format" in usual.err
        return
    for option in command_named(name).options:
        if option.flag in CONDITIONS or option.flag in job or (option.flag, format) in IMPLIED:
            continue
        status, out, err = cli(f"{line} {option.flag} {VALUES[option.flag]}")
        is_noted = any(option.flag in note and "not used" in note for note in err.splitlines())
        assert status in (0, 2)
        if is_noted and out != usual.out and "still implies" not in err:
            falsely_noted.append(option.flag)
        if not (status or is_noted) and out == usual.out:
            silent.append(option.flag)
    assert (silent, falsely_noted) == ([], [])


def test_an_option_that_nothing_reads(caplog):
    options = [Option(f"--{name} X", "", "", as_text) for name in ("read", "forgotten", "absent")]
    with accounted_for({"read": 1, "forgotten": 0}, options) as given:
        given.with_value(options[2], 1)[options[0]]
    assert caplog.messages == ["--forgotten is not used: nothing here depends on it."]


def test_a_default_value_counts_as_given(cli, tmp_path, caplog):
    (tmp_path / "a.csv").write_text("2")
    assert "drop --mass2" in cli.refusal("series --model a.csv --mass2 1")
    assert "--seed is not used" in cli("series --seed 0").err
    assert "--limit is not used" in cli("enumerate --count --limit 5").err
    series(seed=0), count(space="position"), render(enumerate_diagrams(), "json", labels="legs")
    assert [note.split()[0] for note in caplog.messages] == ["--seed", "--space", "--labels"]


def test_a_usual_call_has_no_note(caplog):
    series(), count(), render(enumerate_diagrams())
    assert caplog.messages == []


def test_a_check_with_no_case_does_not_pass(cli):
    assert "two legs" in cli.refusal("verify --only response --legs 4")
