"""`feyn2stoch verify`."""

from feyn2stoch.cli import options as shared
from feyn2stoch.cli.options import Command, Option, Options
from feyn2stoch.cli.output import Output
from feyn2stoch.reports.subjects import TABLES

_WHICH = "Checks"


def run(options: Options) -> int:
    """Check that the two expansions agree. The exit status is 1 if they do not."""
    from feyn2stoch.checks.verify import verify

    output = Output(options, TABLES)
    verification = verify(**options)
    output.show(verification)
    return 0 if verification.passed else 1


COMMAND = Command(
    run,
    "--theory phi3+phi4 --legs 3 --order 2",
    (
        Option(
            "--only",
            "Some of pairings, counts, mating, theorem, steps and series.",
            _WHICH,
            "CHECKS",
        ),
        Option("--seed", "The seed of the random rates. Default: 0.", _WHICH, "N"),
        shared.THEORY,
        shared.LEGS,
        shared.UP_TO_ORDER,
        *shared.NARROWING,
        *shared.writing("json, jsonl or latex"),
        *shared.WORKERS,
    ),
)
