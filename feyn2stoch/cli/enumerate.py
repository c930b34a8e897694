"""`feyn2stoch enumerate`."""

from dataclasses import replace

from feyn2stoch.cli import options as shared
from feyn2stoch.cli.options import Command, Option, Options
from feyn2stoch.cli.output import Output
from feyn2stoch.listings.counts import EXPANSIONS, count
from feyn2stoch.listings.listing import decompose, enumerate_diagrams
from feyn2stoch.reports.subjects import FORMATS, TABLES
from feyn2stoch.runtime.errors import choose

_WHAT = "What to list"


def run(options: Options) -> None:
    """List or count Feynman graphs, maps or stochastic diagrams."""
    counting = options.pop("count", False)
    output = Output(options, TABLES if counting else FORMATS)
    if counting:
        output.show(count(**options))
    elif choose("--expansion", options.pop("expansion", "feynman"), EXPANSIONS) == "feynman":
        output.show(enumerate_diagrams(**options))
    else:
        output.show(replace(decompose(**options), _command="enumerate"))


COMMAND = Command(
    run,
    "--theory phi3 --legs 1 --order 3 --maps",
    (
        Option("--maps", "Maps in place of graphs.", _WHAT),
        Option("--count", "Only the numbers, by order.", _WHAT),
        Option("--expansion", "feynman (default) or stochastic.", _WHAT, "KIND"),
        Option(
            "--method",
            "direct (default), or wick: through every pairing or mating.",
            _WHAT,
            "METHOD",
        ),
        shared.THEORY,
        shared.LEGS,
        shared.ORDER,
        *shared.NARROWING,
        *shared.AMPLITUDES,
        *shared.ALL_FORMATS,
        shared.LABELS,
        shared.LIMIT,
        shared.SHARD,
        *shared.WORKERS,
    ),
)
