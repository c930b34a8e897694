"""`verify`."""

from collections.abc import Iterable
from typing import Unpack

from feyn2stoch.checks.results import Verification
from feyn2stoch.checks.verify import VERIFY_OPTIONS, run_checks
from feyn2stoch.library.keywords import Choosing, read_keywords, with_help
from feyn2stoch.notation.numbers import Number


@with_help(VERIFY_OPTIONS)
def verify(
    *,
    only: str | Iterable[str] | None = None,
    seed: int | None = None,
    dim: Number | None = None,
    **others: Unpack[Choosing],
) -> Verification:
    """Check the paper's claims, and this program, on the chosen diagrams.

    >>> verify(graph="sunset", only="theorem").checks
    (Check(name='theorem', cases=1, failure=None, note=None),)
    """
    with read_keywords(locals(), VERIFY_OPTIONS) as given:
        return run_checks(given)
