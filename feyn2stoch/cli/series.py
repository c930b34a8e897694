"""`feyn2stoch series`."""

from feyn2stoch.cli import options as shared
from feyn2stoch.cli.options import MODEL, Command, Option, Options
from feyn2stoch.cli.output import Output
from feyn2stoch.reports.subjects import IMAGES, TABLES
from feyn2stoch.runtime.errors import InputError

_SUM = "How to sum"


def run(options: Options) -> None:
    """Compute a perturbation series by both expansions, side by side."""
    from feyn2stoch.models.series import series

    output = Output(options, (*TABLES, *IMAGES), plots=True)
    if output.has_image and "coupling" not in options:
        raise InputError("the plot shows the partial sums. Give --coupling, such as 0.1.")
    output.show(series(**options))


COMMAND = Command(
    run,
    "--model lattice --size 4x4 --order 2 --coupling 0.1",
    (
        Option(
            "--expansion",
            "feynman, stochastic, interpolation, recursion, or several with commas.",
            _SUM,
            "ROUTES",
        ),
        Option("--by-diagram", "Show what each graph, forest or tree adds.", _SUM),
        Option("--coupling", "Sum the series at this coupling, or at g3=0.1,g4=0.2.", _SUM, "G"),
        Option(
            "--model",
            "point (default), lattice, continuum, matrix, or a .toml or .json file.",
            MODEL,
            "MODEL",
        ),
        *shared.SITES,
        Option("--dim", "continuum: the dimension. Default: 1.", MODEL, "D"),
        Option("--omega", "continuum: the frequency of the trap. Default: 0.", MODEL, "OMEGA"),
        Option("--period", "continuum: the side of a torus.", MODEL, "L"),
        Option("--momentum", "continuum: the momentum through two legs.", MODEL, "P"),
        Option(
            "--precision", "continuum: the relative error wanted. Default: 0.01.", MODEL, "ERROR"
        ),
        shared.THEORY,
        shared.LEGS,
        shared.UP_TO_ORDER,
        *shared.NARROWING,
        *shared.writing("json, jsonl, latex, or a plot in svg, pdf or png"),
        *shared.WORKERS,
    ),
)
