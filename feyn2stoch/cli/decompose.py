"""`feyn2stoch decompose`."""

from feyn2stoch.choices.options import LISTING_OPTIONS, SPLITTING_OPTIONS
from feyn2stoch.cli.options import Command
from feyn2stoch.cli.output import Output, output_options
from feyn2stoch.listings.listing import list_decompositions
from feyn2stoch.reports.subjects import FORMATS
from feyn2stoch.runtime.options import Given


def run(given: Given) -> None:
    """Write each Feynman amplitude as a sum over spanning forests."""
    Output(given, FORMATS).show(list_decompositions(given))


COMMAND = Command(
    run,
    examples={
        "The sunset as the sum of its forests": "--graph sunset",
        "The same as a picture for a paper": "--graph sunset -o sunset.tikz",
        "A graph of your own": '--graph "in-a a-b^2 a-c b-c^2 c-out"',
    },
    common=("--graph", "--theory", "--legs", "--order", "--sum", "--space", "--output"),
    options=(*SPLITTING_OPTIONS, *LISTING_OPTIONS, *output_options(FORMATS)),
)
