"""The groups of options that commands share, each declared once."""

from collections.abc import Callable
from typing import Any, NamedTuple

Options = dict[str, Any]
"""The options given, as keywords for the library."""

CHOOSING, OUTPUT, FORMULAS = "Choosing diagrams", "Output", "Formulas"
MODEL, WORK = "Model", "Large jobs"


class Option(NamedTuple):
    """One with no `metavar` is a switch. Values stay text, which the library reads."""

    flags: str
    help: str
    panel: str
    metavar: str | None = None
    repeats: bool = False

    @property
    def keyword(self) -> str:
        return self.flags.split()[0].lstrip("-").replace("-", "_").replace("1pi", "one_pi")


class Command(NamedTuple):
    """The docstring of `run` is its help."""

    run: Callable[[Options], int | None]
    example: str
    options: tuple[Option, ...]


THEORY = Option(
    "--theory", "The vertices, such as phi3 or phi3+phi4. Default: phi4.", CHOOSING, "THEORY"
)
LEGS = Option("--legs", "The number of legs; 0 gives vacuum graphs. Default: 2.", CHOOSING, "N")
ORDER = Option("--order", "Internal vertices, such as 3 or 0-3. Default: 0-2.", CHOOSING, "RANGE")
UP_TO_ORDER = Option("--order", "Up to this many internal vertices. Default: 3.", CHOOSING, "RANGE")
NORMALIZATION = Option(
    "--normalization", "cyclic, for g/d (default), or factorial, for g/d!.", CHOOSING, "KIND"
)
NARROWING = (
    Option("--content", "An exact vertex content, such as 3:2,4:1.", CHOOSING, "CONTENT"),
    Option("--loops", "A loop number or range, in place of --order.", CHOOSING, "RANGE"),
    Option(
        "--graph",
        "A name, edge list, Nickel index, map or file; - reads standard input.",
        CHOOSING,
        "GRAPH",
    ),
    Option("--connected", "Only connected graphs.", CHOOSING),
    Option("--1pi", "Only connected graphs with no internal bridge.", CHOOSING),
    Option("--no-self-loops --wick-ordered", "No self-loops.", CHOOSING),
    Option("--no-tadpoles", "No part without a leg that hangs on one vertex.", CHOOSING),
    Option("--unlabeled-legs", "Merge graphs that differ by a permutation of legs.", CHOOSING),
    Option("--genus", "Only maps of this genus.", CHOOSING, "G"),
    NORMALIZATION,
)
AMPLITUDES = (
    Option("--space", "position (default), modes or momentum.", FORMULAS, "SPACE"),
    Option("--kernel", "local (default), or general: a kernel for each map.", FORMULAS, "KIND"),
)

LIMIT = Option("--limit", "Only the first N items.", OUTPUT, "N")
LABELS = Option(
    "--labels", "What pictures label: none, legs (default), vertices or edges.", OUTPUT, "WHAT"
)
FORCE = Option("--force", "Go ahead with a job that is refused for its size.", WORK)
SHARD = Option("--shard", "Do part I of N disjoint parts.", WORK, "I/N")
WORKERS = (
    Option("--jobs -j", "Use N cores. The output is the same.", WORK, "N"),
    Option("--scheduler", "Use the Dask cluster at this address.", WORK, "ADDRESS"),
    FORCE,
)


def writing(formats: str) -> tuple[Option, ...]:
    return (
        Option("--format", f"text (default), {formats}.", OUTPUT, "FORMAT"),
        Option(
            "--output -o",
            "Write a file, whose suffix picks the format, or a folder/.",
            OUTPUT,
            "PATH",
        ),
        Option("--fragment", "LaTeX without the document around it.", OUTPUT),
    )


ALL_FORMATS = writing("json, jsonl, edges, latex, tikz, dot, svg, pdf or png")
SITES = (
    Option(
        "--mass2", "The mass squared, or a symbol for point and matrix. Default: 1.", MODEL, "M2"
    ),
    Option("--times", "point: one time per leg, such as t,0.", MODEL, "TIMES"),
    Option("--start", "point: begin from Phi = 0 at this time.", MODEL, "TIME"),
    Option("--observable", "point: a polynomial in phi.", MODEL, "F"),
    Option("--size", "lattice: its sites, such as 4 (default) or 4x4.", MODEL, "SIZE"),
    Option(
        "--at",
        "A leg's site or point, once per leg. Default: the origin.",
        MODEL,
        "PLACE",
        repeats=True,
    ),
    Option("--seed", "The seed of what is sampled. Default: 0.", MODEL, "N"),
)
