"""From a function's keywords to the options that they stand for."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from os import PathLike
from textwrap import fill
from typing import Any, Literal, Protocol, TypeVar

from feyn2stoch.notation.graphs.reading import Source
from feyn2stoch.notation.numbers import Number
from feyn2stoch.runtime.errors import near_miss
from feyn2stoch.runtime.options import Given, Option, accounted_for

Public = TypeVar("Public", bound=Callable[..., object])

Normalization = Literal["cyclic", "factorial"]
AmplitudeSpace = Literal["position", "modes", "momentum", "frequency", "parametric"]
Kernel = Literal["local", "general"]
Method = Literal["direct", "wick"]
Graphs = Source | Iterable[Source]
GraphFormat = Literal[
    "name",
    "edges",
    "nickel",
    "map",
    "lists",
    "graph6",
    "sparse6",
    "lines",
    "json",
    "dot",
    "graphml",
    "gml",
    "form",
    "feyncop",
    "columns",
    "csv",
    "weighted",
    "matrix",
]


class HasRows(Protocol):
    """A matrix of NumPy, SciPy or SymPy."""

    @property
    def shape(self) -> tuple[int, ...]: ...


ModelName = Literal["point", "lattice", "continuum", "matrix"]
Models = ModelName | str | PathLike[str] | HasRows | Sequence[Sequence[Number]]
"""A model's name, a file, or the matrix A itself."""

_HELP_WIDTH = 76


def read_keywords(
    keywords: dict[str, Any], options: Sequence[Option[object]]
) -> AbstractContextManager[Given]:
    """Take a function's `locals()`. Those under "others" are the ones that it does not spell out.

    To a type checker `**others: Never` takes nothing, so it still reports a misspelt keyword.
    """
    values = keywords | keywords["others"]
    del values["others"]
    known = [option.keyword for option in options]
    keyword_of_flag = {flag: option.keyword for option in options for flag in option.flags}
    for name in values:
        if name not in known:
            meant = keyword_of_flag.get("--" + name.replace("_", "-"), name)
            raise TypeError(f"unexpected keyword argument {name!r}.{near_miss(meant, known)}")
    return accounted_for({name: _unwrapped(value) for name, value in values.items()}, options)


def _unwrapped(value: Any) -> object:
    """NumPy's array of no dimension claims to be a list, and is one number."""
    return value[()] if getattr(value, "shape", None) == () else value


def with_help(options: Iterable[Option[object]]) -> Callable[[Public], Public]:
    """Add the help of each option to a function's docstring."""

    def documented(function: Public) -> Public:
        lines = [
            fill(
                f"{option.keyword}: {option.help}",
                _HELP_WIDTH,
                initial_indent=" " * 4,
                subsequent_indent=" " * 8,
            )
            for option in options
            if option.keyword in function.__annotations__
        ]
        function.__doc__ = "\n".join([function.__doc__ or "", *lines])
        return function

    return documented
