"""The groups of options that commands share, each declared once."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
from typing import Annotated, Any

import typer

Options = dict[str, Any]
Command = Callable[..., None]

CHOOSING, OUTPUT, FORMULAS = "Choosing diagrams", "Output", "Formulas"
MODEL, WORK = "Model", "Large jobs"


def option(flags: str, kind: Any, text: str, panel: str, metavar: str | None = None, default: Any = None) -> Parameter:
    """The keyword is the first flag's name, unless it is given before an equals sign."""
    keyword, _, flags = flags.rpartition("=")
    info = typer.Option(*flags.split(), help=text, metavar=metavar, rich_help_panel=panel, show_default=default is not None)
    return Parameter(
        keyword or flags.split()[0].lstrip("-").replace("-", "_"),
        Parameter.KEYWORD_ONLY,
        default=False if kind is bool else default,
        annotation=Annotated[kind if kind is bool else kind | None, info],
    )


def takes(*parameters: Parameter) -> Callable[[Callable[[Options], None]], Command]:
    """Make a command of a function that gets the options given, as keywords for the library."""

    def decorate(function: Callable[[Options], None]) -> Command:
        @wraps(function)
        def command(**values: Any) -> None:
            function({name: value for name, value in values.items() if value is not None and value is not False})

        command.__signature__ = signature(function).replace(parameters=parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        del command.__wrapped__
        return command

    return decorate


THEORY = option("--theory", str, "The vertices, such as phi3 or phi3+phi4. Default: phi4.", CHOOSING, "THEORY")
LEGS = option("--legs", str, "The number of legs; 0 gives vacuum graphs. Default: 2.", CHOOSING, "N")
ORDER = option("--order", str, "Internal vertices, such as 3 or 0-3. Default: 0-2.", CHOOSING, "RANGE")
UP_TO_ORDER = option("--order", str, "Up to this many internal vertices. Default: 3.", CHOOSING, "RANGE")
NORMALIZATION = option("--normalization", str, "cyclic, for g/d (default), or factorial, for g/d!.", CHOOSING, "KIND")
NARROWING = (
    option("--content", str, "An exact vertex content, such as 3:2,4:1.", CHOOSING, "CONTENT"),
    option("--loops", str, "A loop number or range, in place of --order.", CHOOSING, "RANGE"),
    option("--graph", str, "A name, edge list, Nickel index, map or file; - reads standard input.", CHOOSING, "GRAPH"),
    option("--connected", bool, "Only connected graphs.", CHOOSING),
    option("one_pi=--1pi", bool, "Only connected graphs with no internal bridge.", CHOOSING),
    option("--no-self-loops --wick-ordered", bool, "No self-loops.", CHOOSING),
    option("--no-tadpoles", bool, "No part without a leg that hangs on one vertex.", CHOOSING),
    option("--unlabeled-legs", bool, "Merge graphs that differ by a permutation of legs.", CHOOSING),
    option("--genus", str, "Only maps of this genus.", CHOOSING, "G"),
    NORMALIZATION,
)
AMPLITUDES = (
    option("--space", str, "position (default), modes or momentum.", FORMULAS, "SPACE"),
    option("--kernel", str, "local (default), or general: a kernel for each map.", FORMULAS, "KIND"),
)

LIMIT = option("--limit", str, "Only the first N items.", OUTPUT, "N")
LABELS = option("--labels", str, "What pictures label: none, legs (default), vertices or edges.", OUTPUT, "WHAT")
FORCE = option("--force", bool, "Go ahead with a job that is refused for its size.", WORK)
SHARD = option("--shard", str, "Do part I of N disjoint parts.", WORK, "I/N")
WORKERS = (
    option("--jobs -j", int, "Use N cores. The output is the same.", WORK, "N"),
    option("--scheduler", str, "Use the Dask cluster at this address.", WORK, "ADDRESS"),
    FORCE,
)


def writing(formats: str) -> tuple[Parameter, ...]:
    return (
        option("--format", str, f"text (default), {formats}.", OUTPUT, "FORMAT"),
        option("--output -o", str, "Write a file, whose suffix picks the format, or a folder/.", OUTPUT, "PATH"),
        option("--fragment", bool, "LaTeX without the document around it.", OUTPUT),
    )


ALL_FORMATS = writing("json, jsonl, edges, latex, tikz, dot, svg, pdf or png")
SITES = (
    option("--mass2", str, "The mass squared, or a symbol for point and matrix. Default: 1.", MODEL, "M2"),
    option("--times", str, "point: one time per leg, such as t,0.", MODEL, "TIMES"),
    option("--start", str, "point: begin from Phi = 0 at this time.", MODEL, "TIME"),
    option("--observable", str, "point: a polynomial in phi.", MODEL, "F"),
    option("--size", str, "lattice: its sites, such as 4 (default) or 4x4.", MODEL, "SIZE"),
    option("--at", list[str], "A leg's site or point, once per leg. Default: the origin.", MODEL, "PLACE"),
    option("--seed", str, "The seed of what is sampled. Default: 0.", MODEL, "N"),
)
