"""Theories and vertex contents."""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import ceil

from feyn2stoch.diagrams.graphs.content import Content, order_of, power
from feyn2stoch.notation.numbers import Numbers, read_number, read_whole, split_list
from feyn2stoch.notation.text import plain
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted

FIELD = r"\\?(?:var)?phi|[φϕΦ]"
_VERTEX = re.compile(rf"(?:(?:{FIELD})(?:\^|\*\*|_|-)?)?\{{?([0-9]+)\}}?", re.IGNORECASE)


def read_theory(theory: Numbers) -> tuple[int, ...]:
    """Give the valences of a theory, in rising order.

    >>> read_theory("φ⁴ + Phi3"), read_theory("3,4")
    ((3, 4), (3, 4))
    """
    text = plain(theory) if isinstance(theory, str) else ",".join(split_list(theory))
    limits.check_limit("the length of --theory", len(text), limits.EXPRESSION_LENGTH)
    text = re.sub(r"\s*(\^|\*\*)\s*", r"\1", text.replace("$", ""))
    text = re.sub(rf"({FIELD})\s+", r"\1", text, flags=re.IGNORECASE)
    valences = set()
    for term in re.split(r"\s*[+,;]\s*|\s+", text):
        if not (match := _VERTEX.fullmatch(term)):
            raise InputError(f"cannot read the theory {quoted(theory)}. Write phi4 or phi3+phi4.")
        valences.add(read_valence(match[1]))
    return tuple(sorted(valences))


def read_valence(text: object) -> int:
    return read_whole(text, "a vertex's valence", limits.VALENCE, least=1)


def read_content(content: str | Mapping[int, int]) -> tuple[tuple[int, ...], Content]:
    """Give the valences that a content names, and the content.

    >>> read_content("3:2, 4:1")
    ((3, 4), (((0, 0, 0), 2), ((0, 0, 0, 0), 1)))
    """
    text = content if isinstance(content, str) else ",".join(f"{d}:{n}" for d, n in content.items())
    counts: dict[int, int] = {}
    for term in split_list(re.sub(r"\s*[:=]\s*", ":", text).strip("{} ")):
        name, _, count = term.partition(":")
        if not count or not (match := _VERTEX.fullmatch(name)):
            raise InputError(
                f"cannot read the content {quoted(text)}. "
                "Write 3:2,4:1 for two cubic vertices and one quartic."
            )
        if (valence := read_valence(match[1])) in counts:
            raise InputError(f"--content names the valence {valence} twice.")
        counts[valence] = read_whole(count, "a number of vertices", limits.ORDER)
    found = tuple(sorted((power(valence), count) for valence, count in counts.items() if count))
    limits.check_limit("the order", order_of(found), limits.ORDER)
    return tuple(sorted(counts)), found


def write_theory(valences: Sequence[int]) -> str:
    return "+".join(f"phi{valence}" for valence in valences)


def write_content(counts: Mapping[int, int]) -> str:
    return ",".join(f"{valence}:{count}" for valence, count in counts.items())


def read_count(value: object, what: str) -> Fraction:
    """A number of components. Its polynomials make sense from −2, where the field is free."""
    if (count := read_number(value, what)) < -2:
        raise InputError(f"{what} must be at least -2, not {float(count):g}.")
    limits.check_limit(what, ceil(count), limits.COMPONENTS)
    return count
