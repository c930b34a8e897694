"""`feyn2stoch names`."""

from feyn2stoch.cli.options import Command
from feyn2stoch.cli.output import Output, output_options
from feyn2stoch.notation.graphs.names import names
from feyn2stoch.reports.subjects import FORMATS
from feyn2stoch.runtime.options import Given


def run(given: Given) -> None:
    """List the graphs that --graph knows by name."""
    Output(given, FORMATS).show(names())


COMMAND = Command(
    run,
    examples={
        "The names, with their edges": "",
        "A sheet with their pictures": "-o names.pdf",
    },
    common=("--output",),
    options=output_options(FORMATS),
)
