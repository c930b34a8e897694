"""Time whole processes, and print the results as a Markdown table."""

import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass

PROGRAM = [sys.executable, "-m", "feyn2stoch"]


@dataclass(frozen=True)
class Run:
    """`tail` is the end of what was printed, and `lines` counts all of it."""

    seconds: float
    megabytes: float
    tail: str
    lines: int


def ours(line: str) -> list[str]:
    return [*PROGRAM, *shlex.split(line)]


def once(command: Sequence[str], *, cores: int = 1, folder: str | None = None) -> Run:
    """Standard error stays ours, so that a long run shows its progress bar."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            command, stdout=output, cwd=folder, preexec_fn=lambda: os.sched_setaffinity(0, allowed)
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status:
            sys.exit(f"failed: {shlex.join(command)}")
        size = output.tell()
        output.seek(0)
        lines = sum(block.count(b"\n") for block in iter(lambda: output.read(1 << 20), b""))
        output.seek(max(0, size - 100_000))
        return Run(seconds, usage.ru_maxrss / 1024, output.read().decode(errors="replace"), lines)


def best(*commands: Sequence[str], repeats: int = 3, folder: str | None = None) -> list[Run]:
    """The quickest run of each command. They take turns, so that a slow spell hits them alike."""
    rounds = [[once(command, folder=folder) for command in commands] for _ in range(repeats)]
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True)]


def header(*titles: str) -> None:
    print()
    row(*titles)
    print("|---" * len(titles) + "|")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
