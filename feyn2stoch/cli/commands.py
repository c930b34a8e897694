"""The commands, and a quick reading of a command line that needs no help and has no mistake."""

from collections.abc import Sequence
from importlib import import_module

from feyn2stoch.cli.options import Command, Written
from feyn2stoch.diagrams.generator.family import CONDITIONS
from feyn2stoch.runtime.errors import InputError, near_miss, quoted

NAMES = ("enumerate", "decompose", "trees", "series", "simulate", "exponents", "verify", "names")

_SPELLINGS = {"_": "-", "isation": "ization", "labelled": "labeled"}
_SAME_FLAG = 0.8  # so like an option, -oNAME is not meant as a file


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
        elif (value := next(words, None)) is not None and value not in known:
            written.setdefault(option.keyword, []).append(value)
        else:
            return None
    return command, written


def refuse_slips(arguments: Sequence[str]) -> None:
    """Catch what typer would take for something else, or refuse without naming the cause."""
    name, *rest = arguments or [""]
    if name.lower() not in NAMES:
        return
    options = command_named(name.lower()).options
    known = {flag: option for option in options for flag in option.flags}
    words = iter(rest)
    for word in words:
        flag, equals, value = word.partition("=")
        flag = spelled(flag)
        if flag in known:
            if equals and not flag.startswith("--"):
                raise InputError(f"{flag} takes no equals sign. Write {flag} {value}.")
            if known[flag].metavar and not equals and (value := next(words, "")) in known:
                raise InputError(f"{flag} needs a value, and {value} is an option.")
        elif not word.startswith("-"):
            if "--graph" in known and not any(other.startswith("--graph") for other in rest):
                raise InputError(
                    f"{quoted(word)} follows no option. If it is a graph, write --graph "
                    f"{quoted(word)}."
                )
            raise InputError(
                f"{quoted(word)} follows no option. Put a value with spaces in quotes."
            )
        elif not word.startswith("--") and len(flag) > 2 and "." not in flag:
            if hint := near_miss(f"-{flag}", known, cutoff=_SAME_FLAG):
                raise InputError(f"{quoted(word)} has one dash, and an option needs two.{hint}")
        elif (bare := flag.replace("-", "")) in CONDITIONS and "--filter" in known:
            raise InputError(f"{bare} is one of QGRAF's filters. Write --filter {bare}.")
        elif word.startswith("--"):
            return  # typer names the nearest option


def spelled(word: str) -> str:
    """Take commands and options in any case, and in British spelling."""
    word = word.lower()
    for written, meant in _SPELLINGS.items():
        word = word.replace(written, meant)
    return word
