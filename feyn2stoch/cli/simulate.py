"""`feyn2stoch simulate`."""

from feyn2stoch.cli import options as shared
from feyn2stoch.cli.options import MODEL, Command, Option, Options
from feyn2stoch.cli.output import Output
from feyn2stoch.reports.subjects import SIMULATION_FORMATS
from feyn2stoch.runtime.errors import InputError

_RUN = "The run"


def run(options: Options) -> None:
    """Integrate the Langevin equation, and compare the result with the series."""
    output = Output(options, SIMULATION_FORMATS, plots=True)
    if "coupling" not in options:
        raise InputError("simulate needs a coupling, as in --coupling 0.1.")
    from feyn2stoch.models.langevin import simulate

    output.show(simulate(**options))


COMMAND = Command(
    run,
    "--coupling 0.1 -o run.png",
    (
        Option("--coupling", "The coupling, or g3=0.1,g4=0.2. It is required.", _RUN, "G"),
        Option(
            "--walkers", "The number of independent walkers. More give a smaller error.", _RUN, "N"
        ),
        Option("--expansion", "The routes of the series that is shown beside it.", _RUN, "ROUTES"),
        Option("--model", "point (default), lattice, or a .toml or .json file.", MODEL, "MODEL"),
        *shared.SITES,
        shared.THEORY,
        shared.LEGS,
        shared.UP_TO_ORDER,
        shared.NORMALIZATION,
        *shared.writing("json, latex, or a plot in svg, pdf or png"),
        *shared.WORKERS,
    ),
)
