"""`feyn2stoch trees`."""

from feyn2stoch.cli.options import Command
from feyn2stoch.cli.output import Output, output_options
from feyn2stoch.listings.trees import TREE_OPTIONS, list_trees
from feyn2stoch.reports.subjects import TREE_FORMATS
from feyn2stoch.runtime.options import Given


def run(given: Given) -> None:
    """List the trees that solve the Langevin equation, or an ordinary one."""
    Output(given, TREE_FORMATS).show(list_trees(given))


COMMAND = Command(
    run,
    example='--kind rooted --order 1-4 --ode "1 + phi^2"',
    options=(*TREE_OPTIONS, *output_options(TREE_FORMATS)),
)
