"""`feyn2stoch names`."""

from feyn2stoch.cli import options as shared
from feyn2stoch.cli.options import Command, Options
from feyn2stoch.cli.output import Output
from feyn2stoch.notation.names import names
from feyn2stoch.reports.subjects import FORMATS


def run(options: Options) -> None:
    """List the graphs that --graph knows by name."""
    Output(options, FORMATS).show(names())


COMMAND = Command(
    run,
    "-o names.pdf",
    (*shared.ALL_FORMATS, shared.LABELS),
)
