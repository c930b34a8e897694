"""The commands, and a quick reading of a command line that needs no help and has no mistake."""

from collections.abc import Sequence
from importlib import import_module

from feyn2stoch.cli.options import Command, Written

NAMES = ("enumerate", "decompose", "trees", "series", "simulate", "verify", "names")


def command_named(name: str) -> Command:
    """Each command is a file of this folder, loaded only when it is called for."""
    command: Command = import_module(f"feyn2stoch.cli.{name}").COMMAND
    return command


def read_plainly(arguments: Sequence[str]) -> tuple[Command, Written] | None:
    """Give None for any line that is not plainly right, which typer then reads.

    Loading typer takes longer than most jobs do.
    """
    words = iter(arguments)
    if (name := next(words, "")) not in NAMES:
        return None
    command = command_named(name)
    known = {flag: option for option in command.options for flag in option.flags}
    written: Written = {}
    for word in words:
        if (option := known.get(word)) is None:
            return None
        if option.metavar is None:
            written[option.keyword] = []
        elif (value := next(words, None)) is not None:
            written.setdefault(option.keyword, []).append(value)
        else:
            return None
    return command, written
