"""The options that choose diagrams, say how much of them to list, and where the work runs."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from fractions import Fraction
from math import ceil
from os import PathLike
from pathlib import Path

from feyn2stoch.amplitudes.rules import KERNELS, NORMALIZATIONS, SPACES
from feyn2stoch.diagrams.generator.family import CONDITIONS
from feyn2stoch.diagrams.generator.generation import Shard
from feyn2stoch.notation.grammar.names import (
    TypedNames,
    as_formula,
    read_fields,
    read_names,
    read_values,
    split_names,
)
from feyn2stoch.notation.graphs.reading import NOTATIONS, Source
from feyn2stoch.notation.numbers import (
    Number,
    Numbers,
    Range,
    read_positive,
    read_range,
    read_whole,
    split_list,
    whole_number,
)
from feyn2stoch.notation.text import is_file
from feyn2stoch.notation.theories import read_content, read_count, read_theory
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, choose, quoted
from feyn2stoch.runtime.options import Given, Option, as_text, one_of, switch

CHOOSING, FORMULAS, OUTPUT, WORK = "Choosing diagrams", "Formulas", "Output", "Large jobs"
WHAT, SPLITTING, OWN = "What to list", "How to split", "Your own theory"


def _read_shard(shard: str | tuple[int, int], flag: str) -> Shard:
    text = shard if isinstance(shard, str) else "/".join(map(str, shard))
    match = re.fullmatch(r"\s*([0-9]{1,6})\s*(?:/|of)\s*([0-9]{1,6})\s*", text or "1/1")
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise InputError(f"{flag} must be I/N with I from 1 to N, such as 2/8, not {quoted(text)}.")
    return Shard(int(match[1]) - 1, int(match[2]))


def _read_rates(rates: Numbers, flag: str) -> tuple[Fraction, ...]:
    return tuple(read_positive(rate, "a rate") for rate in split_list(rates))


def _read_up_to(value: Range, flag: str) -> range:
    return read_range(value, flag, bare_from=0)


def _as_source(source: Source | Iterable[Source], flag: str) -> Source | Iterable[Source]:
    """It is read together with --graph-format."""
    return source


def _read_filters(names: str | Iterable[str], flag: str) -> list[str]:
    lists = [names] if isinstance(names, str) else names
    return [choose(flag, name, CONDITIONS) for part in lists for name in split_list(part)]


def _read_components(value: int | str, flag: str) -> int | Fraction | str:
    text = str(value).strip()
    is_taken = text in ("I", "E", "t", "g", "pi", "oo")
    if re.fullmatch("[A-Za-z][A-Za-z]?[0-9]?", text) and not is_taken:
        return text
    if text[:1].isalpha():
        raise InputError(f"{flag} is a number or a symbol such as N, not {quoted(text)}.")
    count = read_count(value, flag)
    return int(count) if count.denominator == 1 else count


def read_dimension(value: Number, flag: str) -> Fraction:
    dimension = read_positive(value, flag)
    limits.check_limit(flag, ceil(dimension), limits.DIMENSION)
    return dimension


def _read_theory(theory: Numbers | PathLike[str], flag: str) -> tuple[int, ...] | Path:
    """Powers of one field, or a file."""
    if isinstance(theory, PathLike):
        return Path(theory)
    try:
        return read_theory(theory)
    except InputError:
        if isinstance(theory, str) and (
            is_file(theory) or re.search(r"\.[A-Za-z]+$|/[\w.]*[a-z]", theory)
        ):
            return Path(theory)
        if re.search(r"[*/]|[A-Za-z] [A-Za-z]", str(theory).replace("**", "")):
            raise InputError(
                f"{flag} names powers, such as phi3+phi4. A formula goes in --action."
            ) from None
        raise


def _read_legs(legs: int | TypedNames, flag: str) -> int | list[str]:
    is_list = isinstance(legs, Iterable) and not isinstance(legs, str)
    if is_list or re.match(r"[\s\[\\]*[^\W\d]", str(legs)):
        return split_names(legs, flag)  # type: ignore[arg-type]
    return read_whole(legs, flag, limits.LEGS)


THEORY = Option(
    "--theory THEORY",
    "The vertices, such as phi3 or phi3+phi4, or a file: TOML or QGRAF. Default: phi4.",
    CHOOSING,
    read=_read_theory,
    default="phi4",
)
ACTION = Option(
    "--action S", 'The density of your action, such as "phi^2/2 + g phi^4/4!".', OWN, as_formula
)
EQUATION = Option(
    "--equation E",
    'Your Langevin equation, such as "dx/dt = -x - g x^3 + xi", once for each field.',
    OWN,
    read=lambda equations, flag: equations,
    repeats=True,
)
STRATONOVICH = switch("--stratonovich", "Read its noise Stratonovich's way, not Itô's.", OWN)
NOISE = Option("--noise NAMES", "More names of white noises, such as eta,zeta.", OWN, read_names)
FIELDS = Option(
    "--fields NAMES",
    "The fields of an action, with any indices, as in a,b[N]. Default: phi.",
    OWN,
    read_fields,
    default="phi",
)
SET = Option(
    "--set VALUES", "Values of symbols, such as m=2,c=1/3.", OWN, read_values, repeats=True
)
EXPAND = Option(
    "--expand NAMES", "The couplings. Default: the symbols outside the free part.", OWN, read_names
)
ABOUT = Option(
    "--about VALUES", "With --loops, the point to expand about, such as phi=1.", OWN, read_values
)
LEGS = Option(
    "--legs LEGS",
    "The number of legs, or their fields, such as phi,chi. 0 gives vacuum graphs. Default: 2.",
    CHOOSING,
    read=_read_legs,
    default=2,
)
ORDER = Option(
    "--order RANGE",
    "The number of vertices, such as 3 or 0-3. Default: 0-2.",
    CHOOSING,
    read=read_range,
    default="0-2",
)
LOOPS = Option(
    "--loops RANGE", "A loop number or range, in place of --order.", CHOOSING, read=read_range
)
# A series starts at 0, so there a bare number means "up to".
UP_TO_ORDER = replace(
    ORDER, help="Up to this many internal vertices. Default: 3.", read=_read_up_to, default=3
)
UP_TO_LOOPS = replace(LOOPS, read=_read_up_to)
CONTENT = Option(
    "--content CONTENT",
    "An exact vertex content, such as 3:2,4:1.",
    CHOOSING,
    read=lambda content, flag: read_content(content),
)
GRAPH = Option(
    "--graph GRAPH",
    "A name, edge list, Nickel index, map or file; - reads standard input. It may come many times.",
    CHOOSING,
    read=_as_source,
    repeats=True,
)
GRAPH_FORMAT = Option(
    "--graph-format NAME",
    f"The notation of --graph, where that is ambiguous: {', '.join(NOTATIONS)}.",
    CHOOSING,
    read=one_of(NOTATIONS),
)
CONNECTED = switch("--connected", "Only connected graphs.", CHOOSING)
ONE_PI = switch("--1pi", "Only one-particle irreducible graphs.", CHOOSING)
NO_SELF_LOOPS = switch("--no-self-loops --wick-ordered", "No self-loops.", CHOOSING)
NO_TADPOLES = switch("--no-tadpoles", "No part without a leg that hangs on one vertex.", CHOOSING)
FILTER = Option(
    "--filter NAMES",
    f"QGRAF's filters, which all must hold: {', '.join(list(CONDITIONS)[::2])}, or their "
    f"opposites.",
    CHOOSING,
    read=_read_filters,
    default=(),
    repeats=True,
)
UNLABELED_LEGS = switch(
    "--unlabeled-legs", "Merge graphs that differ by a permutation of legs.", CHOOSING
)
GENUS = Option("--genus G", "Only maps of this genus.", CHOOSING, read=whole_number(limits.EDGES))
NORMALIZATION = Option(
    "--normalization KIND",
    "cyclic, for g/d (default), or factorial, for g/d!.",
    CHOOSING,
    read=one_of(NORMALIZATIONS),
    default="cyclic",
)

COMPONENTS = Option(
    "--components N",
    "A field with N components and O(N) symmetry. N is any number from -2, or a symbol.",
    CHOOSING,
    read=_read_components,
)
COUNTING_DIM = Option(
    "--dim D", "Say which subgraphs diverge in this dimension.", FORMULAS, read=read_dimension
)
RENORMALIZE = switch("--renormalize", "Subtract each divergent subgraph.", FORMULAS)
SPACE = Option(
    "--space SPACE",
    "The variables of the amplitudes: position (default), modes, momentum, frequency or "
    "parametric.",
    FORMULAS,
    read=one_of(SPACES),
    default="position",
)
AMPUTATED = switch("--amputated", "Leave out the legs' propagators.", FORMULAS)
SUM = switch("--sum", "The listing as one equation, in pictures and in formulas.", FORMULAS)
KERNEL = Option(
    "--kernel KIND",
    "local (default), or general: a kernel for each map.",
    FORMULAS,
    read=one_of(KERNELS),
    default="local",
)

MAPS = switch("--maps", "List maps: graphs with a cyclic order at each vertex.", WHAT)
METHOD = Option(
    "--method METHOD",
    "direct (default), or wick: through every pairing or mating.",
    WHAT,
    read=one_of(("direct", "wick")),
    default="direct",
)
EXPANSION = Option(
    "--expansion KIND",
    "feynman (default) or stochastic.",
    WHAT,
    read=one_of(("feynman", "stochastic")),
    default="feynman",
)
ALL = switch("--all", "List every forest, also those that a symmetry relates.", SPLITTING)
ORDERED = switch("--ordered", "Split each forest by the order of its times.", SPLITTING)
RATES = Option(
    "--rates RATES",
    "A's eigenvalue on each edge, such as 1,2,3,4,5. Implies --all.",
    SPLITTING,
    read=_read_rates,
)
STEPS = switch("--steps", "Show the Taylor interpolation, step by step.", SPLITTING)

LIMIT = Option("--limit N", "Only the first N items.", OUTPUT, read=whole_number(10**18))
SHARD = Option(
    "--shard I/N", "Do part I of N disjoint parts.", WORK, read=_read_shard, default="1/1"
)
JOBS = Option(
    "--jobs -j N",
    "Use N cores. The output is the same.",
    WORK,
    read=whole_number(limits.JOBS, least=1),
    default=1,
)
SCHEDULER = Option(
    "--scheduler ADDRESS", "Use the Dask cluster at this address.", WORK, read=as_text
)
FORCE = switch("--force", "Go ahead with a job that is refused for its size.", WORK)

_NARROWING = (
    CONTENT,
    GRAPH,
    GRAPH_FORMAT,
    CONNECTED,
    ONE_PI,
    NO_SELF_LOOPS,
    NO_TADPOLES,
    FILTER,
    UNLABELED_LEGS,
    GENUS,
    NORMALIZATION,
    COMPONENTS,
)
OWN_THEORY = (ACTION, EQUATION, STRATONOVICH, NOISE, FIELDS, SET, EXPAND, ABOUT)
WORKERS = (JOBS, SCHEDULER, FORCE)
LISTING_OPTIONS = (
    MAPS,
    THEORY,
    LEGS,
    ORDER,
    LOOPS,
    *_NARROWING,
    *OWN_THEORY,
    SUM,
    AMPUTATED,
    SPACE,
    KERNEL,
    COUNTING_DIM,
    RENORMALIZE,
    LIMIT,
    SHARD,
    *WORKERS,
)
SUMMING_OPTIONS = (THEORY, LEGS, UP_TO_ORDER, UP_TO_LOOPS, *_NARROWING, *OWN_THEORY, *WORKERS)
SPLITTING_OPTIONS = (ALL, ORDERED, RATES, STEPS)


def pass_over_formulas(given: Given, why: str, *, but: Collection[Option[object]] = ()) -> None:
    given.pass_over(why, *(o for o in (SPACE, NORMALIZATION, COMPONENTS) if o not in but))
    if given[KERNEL] == "general":
        why += ". It still implies --maps"
    given.pass_over(why, KERNEL)
