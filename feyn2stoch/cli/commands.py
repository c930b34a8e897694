"""The commands, and a quick reading of a command line that needs no help and has no mistake."""

from collections.abc import Sequence

from feyn2stoch.cli import decompose, enumerate, names, series, simulate, trees, verify
from feyn2stoch.cli.options import Command, Options

COMMANDS = {
    module.__name__.rpartition(".")[2]: module.COMMAND
    for module in (enumerate, decompose, trees, series, simulate, verify, names)
}


def read_plainly(arguments: Sequence[str]) -> tuple[Command, Options] | None:
    """Give None for any line that is not plainly right, which typer then reads.

    Loading typer takes longer than most jobs do.
    """
    words = iter(arguments)
    if (command := COMMANDS.get(next(words, ""))) is None:
        return None
    known = {flag: option for option in command.options for flag in option.flags.split()}
    given: Options = {}
    for word in words:
        if (option := known.get(word)) is None:
            return None
        if (value := next(words, None) if option.metavar else True) is None:
            return None
        given[option.keyword] = [*given.get(option.keyword, ()), value] if option.repeats else value
    return command, given
