"""`feyn2stoch trees`."""

from feyn2stoch.cli import options as shared
from feyn2stoch.cli.options import Options, option, takes
from feyn2stoch.cli.output import Output
from feyn2stoch.listings.trees import trees
from feyn2stoch.reports.subjects import DRAWINGS, TABLES

EXAMPLE = '--kind rooted --order 1-4 --ode "1 + phi^2"'
_WHAT = "What to list"


@takes(
    option("--kind", str, "langevin (default), free, recursive, rooted, plane or interpolation.", _WHAT, "KIND"),
    option("--ode", str, "Solve phi' = f(phi) by the trees: a formula in phi, or f.", _WHAT, "F"),
    shared.THEORY,
    shared.ORDER,
    shared.NORMALIZATION,
    *shared.writing("json, jsonl, latex, tikz, dot, svg, pdf or png"),
    shared.LABELS,
    shared.LIMIT,
    shared.FORCE,
)
def run(options: Options) -> None:
    """List the trees that solve the Langevin equation, or an ordinary one."""
    Output(options, (*TABLES, *DRAWINGS)).show(trees(**options))
