"""`feyn2stoch verify`."""

from feyn2stoch.checks.verify import VERIFY_OPTIONS, run_checks
from feyn2stoch.cli.options import Command
from feyn2stoch.cli.output import Output, output_options
from feyn2stoch.reports.subjects import TABLES
from feyn2stoch.runtime.options import Given


def run(given: Given) -> int:
    """Check that the two expansions agree. The exit status is 1 if they do not."""
    output = Output(given, TABLES)
    verification = run_checks(given)
    output.show(verification)
    return 0 if verification.passed else 1


COMMAND = Command(
    run,
    examples={
        "All the checks, for φ⁴": "--order 2",
        "The theorem alone": "--only theorem --theory phi3+phi4 --legs 3 --order 2",
    },
    common=("--theory", "--action", "--equation", "--legs", "--order"),
    options=(*VERIFY_OPTIONS, *output_options(TABLES)),
)
