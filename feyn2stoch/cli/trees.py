"""`feyn2stoch trees`."""

from feyn2stoch.cli.options import Command
from feyn2stoch.cli.output import Output, output_options
from feyn2stoch.listings.trees import KIND, ODE, TREE_OPTIONS, list_trees
from feyn2stoch.reports.formats import INCOMING
from feyn2stoch.reports.subjects import DRAWINGS, TREE_FORMATS
from feyn2stoch.runtime.options import Given


def run(given: Given) -> None:
    """List the trees that solve the Langevin equation, or an ordinary one."""
    given.pass_over("a tree has one leg, which is its root", INCOMING)
    output = Output(given, TREE_FORMATS)
    if output.format in ("jsonl", *DRAWINGS):
        why = f"--format {output.format} has no place for the solution"
        given.pass_over(why if KIND in given else f"{why}. It still implies --kind rooted", ODE)
    output.show(list_trees(given))


COMMAND = Command(
    run,
    examples={
        "The solution of the Langevin equation of φ⁴, to order 2": "--order 0-2",
        "The series of tan t, tree by tree": '--kind rooted --order 1-4 --ode "1 + phi^2"',
    },
    common=("--theory", "--order", "--equation", "--kind", "--output"),
    options=(*TREE_OPTIONS, *output_options(TREE_FORMATS)),
)
