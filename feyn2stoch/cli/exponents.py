"""`feyn2stoch exponents`."""

from feyn2stoch.calculator.critical.options import EXPONENTS_OPTIONS
from feyn2stoch.cli.options import Command
from feyn2stoch.cli.output import Output, output_options
from feyn2stoch.reports.subjects import EXPONENTS_FORMATS
from feyn2stoch.runtime.options import Given


def run(given: Given) -> None:
    """Compute the critical exponents of O(N), of your action, or of your Langevin equation."""
    output = Output(given, EXPONENTS_FORMATS, plots=True)
    from feyn2stoch.calculator.critical.compute import compute_exponents

    output.show(compute_exponents(given))


COMMAND = Command(
    run,
    example="--epsilon --components 0,1,2,3 --loops 3 -o exponents.pdf",
    common=(
        "--action",
        "--equation",
        "--fields",
        "--set",
        "--epsilon",
        "--loops",
        "--components",
        "--dim",
        "--output",
    ),
    options=(*EXPONENTS_OPTIONS, *output_options(EXPONENTS_FORMATS)),
)
