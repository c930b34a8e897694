"""`feyn2stoch exponents`."""

from feyn2stoch.calculator.critical.options import EXPONENTS_OPTIONS
from feyn2stoch.cli.options import Command
from feyn2stoch.cli.output import Output, output_options
from feyn2stoch.reports.subjects import EXPONENTS_FORMATS
from feyn2stoch.runtime.options import Given


def run(given: Given) -> None:
    """Derive beta functions and critical exponents, of O(N) or of your theory."""
    output = Output(given, EXPONENTS_FORMATS, plots=True)
    from feyn2stoch.calculator.critical.compute import compute_exponents

    output.show(compute_exponents(given))


COMMAND = Command(
    run,
    examples={
        "The Ising model in d = 3, to three loops": "--loops 3",
        "Beta for any N": '--fields "x[N]" --action "u sum(x[i]^2)^2+v sum(x[i]^4)"',
        "Directed percolation": '--equation "n\' = laplacian(n) - g*n^2 + sqrt(s*n)*xi"',
    },
    common=(
        "--action",
        "--equation",
        "--fields",
        "--epsilon",
        "--loops",
        "--components",
        "--dim",
        "--output",
    ),
    options=(*EXPONENTS_OPTIONS, *output_options(EXPONENTS_FORMATS)),
)
