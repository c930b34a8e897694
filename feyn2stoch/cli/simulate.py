"""`feyn2stoch simulate`."""

from feyn2stoch.cli.options import Command
from feyn2stoch.cli.output import Output, output_options
from feyn2stoch.reports.subjects import SIMULATION_FORMATS
from feyn2stoch.runtime.options import Given
from feyn2stoch.simulation.options import SIMULATE_OPTIONS


def run(given: Given) -> None:
    """Integrate the Langevin equation, and compare the result with the series."""
    from feyn2stoch.simulation.langevin import run_simulation

    Output(given, SIMULATION_FORMATS, plots=True).show(run_simulation(given))


COMMAND = Command(
    run,
    examples={
        "φ⁴ in zero dimensions, beside its series, with a plot": "--coupling 0.1 -o run.png",
        "Your own equation": '--equation "x\' = -x - g x^3 + xi" --coupling 0.1',
    },
    common=(
        "--coupling",
        "--theory",
        "--action",
        "--equation",
        "--order",
        "--model",
        "--legs",
        "--output",
    ),
    options=(*SIMULATE_OPTIONS, *output_options(SIMULATION_FORMATS)),
)
