"""`feyn2stoch trees`."""

from feyn2stoch.cli import options as shared
from feyn2stoch.cli.options import Command, Option, Options
from feyn2stoch.cli.output import Output
from feyn2stoch.listings.trees import trees
from feyn2stoch.reports.subjects import DRAWINGS, TABLES

_WHAT = "What to list"


def run(options: Options) -> None:
    """List the trees that solve the Langevin equation, or an ordinary one."""
    Output(options, (*TABLES, *DRAWINGS)).show(trees(**options))


COMMAND = Command(
    run,
    '--kind rooted --order 1-4 --ode "1 + phi^2"',
    (
        Option(
            "--kind",
            "langevin (default), free, recursive, rooted, plane or interpolation.",
            _WHAT,
            "KIND",
        ),
        Option("--ode", "Solve phi' = f(phi) by the trees: a formula in phi, or f.", _WHAT, "F"),
        shared.THEORY,
        shared.ORDER,
        shared.NORMALIZATION,
        *shared.writing("json, jsonl, latex, tikz, dot, svg, pdf or png"),
        shared.LABELS,
        shared.LIMIT,
        shared.FORCE,
    ),
)
