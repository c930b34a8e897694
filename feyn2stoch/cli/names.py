"""`feyn2stoch names`."""

from feyn2stoch.cli import options as shared
from feyn2stoch.cli.options import Options, takes
from feyn2stoch.cli.output import Output
from feyn2stoch.notation.names import names
from feyn2stoch.reports.subjects import FORMATS

EXAMPLE = "-o names.pdf"


@takes(*shared.ALL_FORMATS, shared.LABELS)
def run(options: Options) -> None:
    """List the graphs that --graph knows by name."""
    Output(options, FORMATS).show(names())
