"""`feyn2stoch verify`."""

import typer

from feyn2stoch.cli import options as shared
from feyn2stoch.cli.options import Options, option, takes
from feyn2stoch.cli.output import Output
from feyn2stoch.reports.subjects import TABLES

EXAMPLE = "--theory phi3+phi4 --legs 3 --order 2"
_WHICH = "Checks"


@takes(
    option("--only", str, "Some of pairings, counts, mating, theorem, steps and series.", _WHICH, "CHECKS"),
    option("--seed", str, "The seed of the random rates. Default: 0.", _WHICH, "N"),
    shared.THEORY,
    shared.LEGS,
    shared.UP_TO_ORDER,
    *shared.NARROWING,
    *shared.writing("json, jsonl or latex"),
    *shared.WORKERS,
)
def run(options: Options) -> None:
    """Check that the two expansions agree. The exit status is 1 if they do not."""
    from feyn2stoch.checks.verify import verify

    output = Output(options, TABLES)
    verification = verify(**options)
    output.show(verification)
    if not verification.passed:
        raise typer.Exit(1)
