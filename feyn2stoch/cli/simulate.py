"""`feyn2stoch simulate`."""

from feyn2stoch.cli import options as shared
from feyn2stoch.cli.options import MODEL, Options, option, takes
from feyn2stoch.cli.output import Output
from feyn2stoch.reports.subjects import IMAGES
from feyn2stoch.runtime.errors import InputError

EXAMPLE = "--coupling 0.1 -o run.png"
_RUN = "The run"


@takes(
    option("--coupling", str, "The coupling, or g3=0.1,g4=0.2. It is required.", _RUN, "G"),
    option("--walkers", str, "The number of independent walkers. More give a smaller error.", _RUN, "N"),
    option("--expansion", str, "The routes of the series that is shown beside it.", _RUN, "ROUTES"),
    option("--model", str, "point (default), lattice, or a .toml or .json file.", MODEL, "MODEL"),
    *shared.SITES,
    shared.THEORY,
    shared.LEGS,
    shared.UP_TO_ORDER,
    shared.NORMALIZATION,
    *shared.writing("json, latex, or a plot in svg, pdf or png"),
    *shared.WORKERS,
)
def run(options: Options) -> None:
    """Integrate the Langevin equation, and compare the result with the series."""
    output = Output(options, ("text", "json", "latex", *IMAGES), plots=True)
    if "coupling" not in options:
        raise InputError("simulate needs a coupling, as in --coupling 0.1.")
    from feyn2stoch.models.langevin import simulate

    output.show(simulate(**options))
