"""An option is declared once, and serves both the command line and the library."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from feyn2stoch.runtime.errors import choose
from feyn2stoch.runtime.limits import any_digits
from feyn2stoch.runtime.notes import keeping_notes, note

Read = TypeVar("Read", covariant=True)
Reader = Callable[[Any, str], Read]
"""It takes what the user gave and the option's flag, and gives a checked value or an InputError."""


@dataclass(frozen=True, eq=False)
class Option(Generic[Read]):
    """`usage` is its flags and then a name for its value, as in "--jobs -j N". A switch has none.

    The `default` is written as a user would write it. `panel` is its group in `--help`.
    """

    usage: str
    help: str
    panel: str
    read: Reader[Read]
    default: object = None
    repeats: bool = False

    @property
    def flags(self) -> list[str]:
        return [word for word in self.usage.split() if word.startswith("-")]

    @property
    def flag(self) -> str:
        return self.flags[0]

    @property
    def metavar(self) -> str | None:
        last = self.usage.split()[-1]
        return None if last.startswith("-") else last

    @property
    def keyword(self) -> str:
        """Its name in the library."""
        return self.flag.lstrip("-").replace("-", "_").replace("1pi", "one_pi")


def switch(flags: str, help: str, panel: str) -> Option[bool]:
    return Option(flags, help, panel, read=lambda value, flag: bool(value), default=False)


def one_of(choices: Iterable[str]) -> Reader[str]:
    return lambda value, flag: choose(flag, value, choices)


def as_text(value: object, flag: str) -> str:
    return str(value)


class Repeated(list[str]):
    """The values of an option that the command line may give many times."""


class Given:
    """The options that a user gave, by keyword. `given[LEGS]` is the number of legs, checked.

    It remembers which of them were read, so that `accounted_for` can tell of the others.
    """

    def __init__(self, values: Mapping[str, object]) -> None:
        self._values = {keyword: value for keyword, value in values.items() if value is not None}
        self._read: set[str] = set()
        self._passed_over: dict[str, str] = {}

    def __contains__(self, option: Option[object]) -> bool:
        return option.keyword in self._values

    def __getitem__(self, option: Option[Read]) -> Read:
        self._read.add(option.keyword)
        return self._checked(option)

    def _checked(self, option: Option[Read]) -> Read:
        with any_digits():
            return option.read(self.as_written(option), option.flag)

    def get(self, option: Option[Read]) -> Read | None:
        """For an option that has no default."""
        if option not in self:
            return None
        return self[option]

    def any_of(self, *options: Option[object]) -> bool:
        return any(option in self for option in options)

    def is_set(self, option: Option[object]) -> bool:
        """Whether it asks for anything: a switch that is off does not, nor an empty list."""
        value = self._values.get(option.keyword, False)
        return value is not False and not (isinstance(value, list) and not value)

    def as_written(self, option: Option[object]) -> object:
        return self._values.get(option.keyword, option.default)

    def with_value(self, option: Option[object], value: object) -> Given:
        changed = copy(self)  # what is read from it counts here too
        changed._values = self._values | {option.keyword: value}  # noqa: SLF001
        return changed

    def pass_over(self, why: str, *options: Option[object]) -> None:
        """Say why these cannot show in the result, read or not. A bad value is still refused."""
        for option in filter(self.is_set, options):
            self._checked(option)
            self._passed_over.setdefault(option.keyword, why)

    def why_idle(self, option: Option[object]) -> str | None:
        """None for an option that had its say, or that was not given."""
        if option.keyword in self._passed_over:
            return self._passed_over[option.keyword]
        if self.is_set(option) and option.keyword not in self._read:
            return "nothing here depends on it"
        return None


@contextmanager
def accounted_for(
    values: Mapping[str, object], options: Iterable[Option[object]]
) -> Iterator[Given]:
    """Every command and function works inside this. Afterwards a note names each idle option."""
    given = Given(values)
    with keeping_notes(), any_digits():
        yield given
    idle: dict[str, list[str]] = {}
    for option in options:
        if why := given.why_idle(option):
            idle.setdefault(why, []).append(option.flag)
    for why, flags in idle.items():
        note(f"{' and '.join(flags)} {'are' if flags[1:] else 'is'} not used: {why}.")
