"""Streaming, memory, and two jobs against two independent processes."""

import subprocess
import time

from timing import header, once, ours, row

LISTINGS = [
    "--order 11 --format edges",
    "--order 11 --format jsonl --limit 100000",
    "--legs 0 --order 11 --format edges",
    "--legs 9 --theory 3 --loops 0 --connected --format edges",
    "--theory 6 --order 7 --format edges",
    "--theory 8 --order 6 --format edges",
]
JOBS = [
    "enumerate --order 11 --count",
    "enumerate --order 11 --format edges",
    "enumerate --order 9 --format jsonl",
    "decompose --order 7 --1pi --format jsonl",
    "verify --only theorem --order 8 --1pi",
    "series --order 7 --expansion stochastic",
]
PAIRS = 5


def first_line_seconds(line: str) -> float:
    start = time.perf_counter()
    with subprocess.Popen(ours(line), stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        process.stdout.readline()
        seconds = time.perf_counter() - start
        process.stdout.close()
    return seconds


def together(*commands: list[str]) -> float:
    start = time.perf_counter()
    for process in [subprocess.Popen(command, stdout=subprocess.DEVNULL) for command in commands]:
        if process.wait():
            raise SystemExit(f"failed: {process.args}")
    return time.perf_counter() - start


def streaming() -> None:
    header("listing", "lines", "first line", "last line", "peak memory")
    for line in LISTINGS:
        first, run = first_line_seconds(f"enumerate {line}"), once(ours(f"enumerate {line}"))
        row(
            f"`{line}`",
            f"{run.lines:,}",
            f"{first:.2f} s",
            f"{run.seconds:.1f} s",
            f"{run.megabytes:.0f} MB",
        )


def two_jobs() -> None:
    """Two processes do the work twice, so two jobs match them at half their time.

    A machine's speed drifts, so each ratio is of two runs in a row, and the median pair is shown.
    """
    header("work", "twice, side by side", "once, `--jobs 2`", "throughput")
    for line in JOBS:
        pairs = [
            (together(ours(line), ours(line)), together(ours(f"{line} --jobs 2")))
            for _ in range(PAIRS)
        ]
        twice, shared = sorted(pairs, key=lambda pair: pair[0] / pair[1])[PAIRS // 2]
        row(f"`{line}`", f"{twice:.1f} s", f"{shared:.1f} s", f"{twice / 2 / shared:.0%}")


if __name__ == "__main__":
    streaming()
    two_jobs()
