"""`verify`."""

from collections.abc import Iterable, Mapping
from typing import Never

from feyn2stoch.checks.results import Verification
from feyn2stoch.checks.verify import VERIFY_OPTIONS, run_checks
from feyn2stoch.library.keywords import GraphFormat, Graphs, Normalization, read_keywords, with_help
from feyn2stoch.notation.numbers import Number, Numbers, Range


@with_help(VERIFY_OPTIONS)
def verify(
    *,
    only: str | Iterable[str] | None = None,
    seed: int | None = None,
    dim: Number | None = None,
    components: Number | None = None,
    theory: Numbers | None = None,
    legs: int | None = None,
    order: Range | None = None,
    loops: Range | None = None,
    content: str | Mapping[int, int] | None = None,
    graph: Graphs | None = None,
    graph_format: GraphFormat | None = None,
    connected: bool = False,
    one_pi: bool = False,
    no_self_loops: bool = False,
    no_tadpoles: bool = False,
    filter: str | Iterable[str] | None = None,
    unlabeled_legs: bool = False,
    genus: int | None = None,
    normalization: Normalization | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    **others: Never,
) -> Verification:
    """Check the paper's claims, and this program, on the chosen diagrams.

    >>> verify(graph="sunset", only="theorem").checks
    (Check(name='theorem', cases=1, failure=None, note=None),)
    """
    with read_keywords(locals(), VERIFY_OPTIONS) as given:
        return run_checks(given)
