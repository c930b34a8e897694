import errno
import json
import os
from pathlib import Path

import pytest

from feyn2stoch import InputError
from feyn2stoch.reports.whole_files import write_whole


def test_the_suffix_picks_the_format(cli):
    assert cli.out("enumerate -o a.json") == ""
    assert json.loads(Path("a.json").read_text())["command"] == "enumerate"
    cli.out("enumerate -o a.tex")
    assert Path("a.tex").read_text().startswith(r"\documentclass")


def test_a_folder_gets_a_file_for_each_diagram(cli):
    cli.out("enumerate --order 0-1 -o graphs/")
    assert sorted(os.listdir("graphs")) == ["0001-propagator.pdf", "0002-tadpole.pdf"]
    cli.out("decompose --graph sunset --format tikz -o forests/")
    assert len(os.listdir("forests")) == 4


@pytest.mark.parametrize(
    ("trouble", "seen"),
    [
        (KeyboardInterrupt(), KeyboardInterrupt),
        (OSError(errno.ENOSPC, "full"), InputError),
        (InputError("no"), InputError),
    ],
)
def test_the_old_file_survives(tmp_path, trouble, seen):
    def parts():
        yield b"new" * 10**5
        raise trouble

    (tmp_path / "out.txt").write_text("old")
    with pytest.raises(seen):
        write_whole(tmp_path / "out.txt", parts())
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.txt", "old")]


def test_a_link_and_a_mode_are_kept(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(mode=0o600)
    link.symlink_to(target)
    write_whole(link, [b"new"])
    assert (link.is_symlink(), target.read_text(), target.stat().st_mode & 0o777) == (
        True,
        "new",
        0o600,
    )


@pytest.mark.parametrize("old", ["", "a longer old text"])
def test_a_hard_link_is_kept(tmp_path, old):
    (tmp_path / "a").write_text(old)
    os.link(tmp_path / "a", tmp_path / "b")
    write_whole(tmp_path / "a", [b"new"])
    assert (tmp_path / "b").read_text() == "new"


def test_the_longest_name(tmp_path):
    write_whole(tmp_path / ("é" * 123), [b"new"])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new"]
