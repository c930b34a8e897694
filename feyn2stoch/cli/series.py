"""`feyn2stoch series`."""

from feyn2stoch.calculator.scans import COUPLING, SCAN
from feyn2stoch.calculator.series import BY_DIAGRAM, SERIES_OPTIONS, compute_series
from feyn2stoch.cli.options import Command
from feyn2stoch.cli.output import Output, output_options
from feyn2stoch.reports.formats import FRAGMENT
from feyn2stoch.reports.subjects import IMAGES, SERIES_FORMATS
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.options import Given


def run(given: Given) -> None:
    """Compute a perturbation series by both expansions, side by side."""
    output = Output(given, SERIES_FORMATS, plots=True)
    if output.has_image and not given.any_of(COUPLING, SCAN):
        raise InputError("the plot shows the partial sums. Give --coupling, such as 0.1.")
    if output.format == "jsonl" and SCAN not in given:
        given.pass_over("--format jsonl holds only the terms, and json the sums too", COUPLING)
    if output.format in ("csv", "mathematica") or (
        SCAN in given and output.format in ("text", "latex")
    ):
        given.pass_over("only JSON has room for that here", BY_DIAGRAM)
    if given[FRAGMENT] and SCAN not in given:
        given.pass_over("--fragment gives the series alone, as one equation", BY_DIAGRAM)
        if not output.has_image:
            given.pass_over("--fragment gives the series alone, as one equation", COUPLING)
    if output.format in IMAGES:
        given.pass_over("the plot shows only the sums", BY_DIAGRAM)
    output.show(compute_series(given))


COMMAND = Command(
    run,
    examples={
        "⟨φ²⟩ of φ⁴ in zero dimensions, summed at g = 0.1": "--order 4 --coupling 0.1",
        "The same on a lattice": "--model lattice --size 4 --order 2",
        "An equation's spectrum": '--equation "x\' = -x - g x^3 + xi" --order 2 --frequency 1',
    },
    common=(
        "--theory",
        "--action",
        "--equation",
        "--legs",
        "--order",
        "--model",
        "--coupling",
        "--output",
    ),
    options=(*SERIES_OPTIONS, *output_options(SERIES_FORMATS)),
)
