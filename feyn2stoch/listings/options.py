"""The options that several commands share, as the keyword arguments of the library."""

from collections.abc import Iterable, Mapping
from typing import TypedDict

from feyn2stoch.notation.numbers import Numbers, Range
from feyn2stoch.notation.reading import Source
from feyn2stoch.runtime.errors import near_miss


class Choice(TypedDict, total=False):
    """Which diagrams, and where the work runs. None means the default."""

    theory: Numbers | None
    legs: int | None
    order: Range | None
    content: str | Mapping[int, int] | None
    loops: Range | None
    graph: Source | Iterable[Source] | None
    connected: bool
    one_pi: bool
    no_self_loops: bool
    no_tadpoles: bool
    unlabeled_legs: bool
    genus: int | None
    normalization: str
    jobs: int
    scheduler: str | None
    force: bool


class ListingOptions(Choice, total=False):
    """A choice, how much of it to list, and how to write its amplitudes."""

    space: str
    kernel: str
    limit: int | None
    shard: str | tuple[int, int] | None


def check_keywords(given: Iterable[str], known: Iterable[str]) -> None:
    """Refuse a misspelt keyword, as Python would if they were all written out."""
    for name in given:
        if name not in (known := list(known)):
            raise TypeError(f"unexpected keyword argument {name!r}.{near_miss(name, known)}")
