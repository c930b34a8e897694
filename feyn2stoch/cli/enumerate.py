"""`feyn2stoch enumerate`."""

from feyn2stoch.choices.options import EXPANSION, LISTING_OPTIONS, METHOD, WHAT
from feyn2stoch.cli.options import Command
from feyn2stoch.cli.output import Output, output_options
from feyn2stoch.listings.counts import count_diagrams
from feyn2stoch.listings.listing import list_decompositions, list_diagrams
from feyn2stoch.reports.formats import INCOMING, LABELLED, LINE_STYLE
from feyn2stoch.reports.subjects import FORMATS, TABLES
from feyn2stoch.runtime.options import Given, switch

COUNT = switch("--count", "Only the numbers, by order.", WHAT)


def run(given: Given) -> None:
    """List or count Feynman graphs, maps or stochastic diagrams."""
    if given[COUNT]:
        given.pass_over("--count draws nothing", LABELLED, LINE_STYLE, INCOMING)
        Output(given, TABLES).show(count_diagrams(given))
    elif given[EXPANSION] == "feynman":
        Output(given, FORMATS, has_coefficients=True).show(list_diagrams(given))
    else:
        Output(given, FORMATS).show(list_decompositions(given, command="enumerate"))


COMMAND = Command(
    run,
    examples={
        "The two-point graphs of φ⁴ to order 2, with their amplitudes": "",
        "How many 1PI vertex graphs φ³ has": "--theory phi3 --legs 3 --loops 1-4 --1pi --count",
        "The self-energy, for a paper": "--1pi --amputated --sum --fragment -o sigma.tex",
        "An equation's diagrams": '--equation "x\' = -x - g x^3 + xi" -o mine.pdf',
    },
    common=(
        "--theory",
        "--legs",
        "--order",
        "--1pi",
        "--count",
        "--sum",
        "--action",
        "--equation",
        "--output",
    ),
    options=(COUNT, EXPANSION, METHOD, *LISTING_OPTIONS, *output_options(FORMATS)),
)
