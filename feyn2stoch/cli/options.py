"""A command: its options, and the function that takes them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from feyn2stoch.runtime.errors import quoted
from feyn2stoch.runtime.notes import note
from feyn2stoch.runtime.options import Given, Option, Repeated, accounted_for

Written = dict[str, list[str]]
"""For each option on a command line, its values in order. A switch has none."""


@dataclass(frozen=True)
class Command:
    """The docstring of `run` is its help, and shows the `common` flags first.

    `run` may give an exit status. The `examples` say what each does, and give its options.
    """

    run: Callable[[Given], int | None]
    examples: Mapping[str, str]
    common: tuple[str, ...]
    options: tuple[Option[object], ...]

    def start(self, written: Written) -> int:
        values: dict[str, object] = {}
        for option in self.options:
            if (words := written.get(option.keyword)) is None:
                continue
            if option.metavar is None:
                values[option.keyword] = True
            elif option.repeats:
                values[option.keyword] = Repeated(words)
            else:
                values[option.keyword] = words[-1]
                if len(set(words)) > 1:
                    note(
                        f"{option.flag} comes {len(words)} times, and only the last counts: "
                        f"{quoted(words[-1])}."
                    )
        with accounted_for(values, self.options) as given:
            return self.run(given) or 0
