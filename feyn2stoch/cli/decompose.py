"""`feyn2stoch decompose`."""

from feyn2stoch.cli import options as shared
from feyn2stoch.cli.options import Command, Option, Options
from feyn2stoch.cli.output import Output
from feyn2stoch.listings.listing import decompose
from feyn2stoch.reports.subjects import FORMATS

_HOW = "How to split"


def run(options: Options) -> None:
    """Write each Feynman amplitude as a sum over spanning forests."""
    Output(options, FORMATS).show(decompose(**options))


COMMAND = Command(
    run,
    "--graph sunset -o sunset.pdf",
    (
        Option("--all", "Every forest alone, and not in classes.", _HOW),
        Option("--ordered", "Split each forest by the order of its times.", _HOW),
        Option(
            "--rates",
            "A's eigenvalue on each edge, such as 1,2,3,4,5. Implies --all.",
            _HOW,
            "RATES",
        ),
        Option("--steps", "Show the Taylor interpolation, step by step.", _HOW),
        Option("--maps", "Split each map, and not each graph.", _HOW),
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
