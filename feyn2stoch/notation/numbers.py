"""Exact numbers, lists of them, and ranges."""

import re
from collections.abc import Iterable
from fractions import Fraction
from functools import partial
from math import pi

from feyn2stoch.notation.text import plain
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted
from feyn2stoch.runtime.options import Reader

Number = int | float | Fraction | str
Numbers = Number | Iterable[Number]
Range = int | str | Iterable[int]

_DECIMAL = r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[eEdD]([+-]?[0-9]+))?"
_NUMBER = re.compile(rf"{_DECIMAL}(?:\s*/\s*{_DECIMAL})?")
_PI = r"\\?[Pp]i|π"
_WITH_PI = re.compile(rf"([+-]?)(?:([0-9.]+(?:/[0-9.]+(?=\*))?)\*?)?(?:{_PI})(?:/([0-9.]+))?")


def is_number(text: str) -> bool:
    return len(text) <= 10 * limits.DIGITS and _NUMBER.fullmatch(plain(text)) is not None


def read_number(value: object, what: str) -> Fraction:
    """Read a decimal or a fraction exactly.

    >>> read_number("0.1", "g"), read_number("−3/8", "g")
    (Fraction(1, 10), Fraction(-3, 8))
    """
    text = plain(str(value))
    limits.check_limit(f"the number of digits in {what}", len(text), limits.DIGITS)
    if not (match := _NUMBER.fullmatch(text)):
        raise InputError(f"{what} must be a number such as 2, 0.1 or 3/8, not {quoted(value)}.")
    parts = []
    for digits, exponent in ((match[1], match[2]), (match[3] or "1", match[4])):
        limits.check_limit(f"the exponent in {what}", abs(int(exponent or 0)), limits.DIGITS)
        parts.append(Fraction(digits) * Fraction(10) ** int(exponent or 0))
    if not parts[1]:
        raise InputError(f"{what} divides by zero: {quoted(value)}.")
    return parts[0] / parts[1]


def read_with_pi(value: object, what: str) -> Fraction:
    """A number, or a multiple of π to the precision of floats.

    >>> [round(float(read_with_pi(x, "p")), 4) for x in ("-pi/2", "2*π/3", "0.5pi", 3)]
    [-1.5708, 2.0944, 1.5708, 3.0]
    """
    text = plain(str(value))
    if not (match := _WITH_PI.fullmatch(text)):
        if re.search(_PI, text):
            raise InputError(
                f"write {what} as a multiple of pi, such as 2*pi/3, not {quoted(value)}."
            )
        return read_number(value, what)
    sign, times, below = match.groups()
    return (
        read_number(f"{sign}{times or 1}", what)
        * read_number(f"1/{below or 1}", what)
        * Fraction(pi)
    )


def read_positive(value: object, what: str) -> Fraction:
    if (number := read_number(value, what)) <= 0:
        raise InputError(f"{what} must be positive, not {number}.")
    return number


def read_whole(value: object, what: str, limit: int, least: int = 0) -> int:
    text = plain(str(value)).removesuffix(".0")
    if not re.fullmatch(r"\+?[0-9]+", text) or int(text[: limits.DIGITS]) < least:
        raise InputError(f"{what} must be a whole number from {least}, not {quoted(value)}.")
    limits.check_limit(what, int(text[: limits.DIGITS]), limit)
    return int(text)


def whole_number(limit: int, least: int = 0) -> Reader[int]:
    """The reader of an option that is a whole number."""
    return partial(read_whole, limit=limit, least=least)


def split_list(values: Numbers) -> list[str]:
    """
    >>> split_list("[1, 2; 3 4]")
    ['1', '2', '3', '4']
    """
    if isinstance(values, Iterable) and not isinstance(values, str):
        return [str(value) for value in values]
    return re.split(r"\s*[,;]\s*|\s+", plain(str(values)).strip("[]() ,;"))


def read_range(value: Range, what: str, *, bare_from: int | None = None) -> range:
    """Read `3` or `0-3`, both ends included. A bare number starts at `bare_from`, if given.

    >>> read_range("0..3", "--order"), read_range(3, "--order")
    (range(0, 4), range(3, 4))
    """
    if isinstance(value, Iterable) and not isinstance(value, str | range):
        numbers = [read_whole(number, what, limits.ORDER) for number in value]
        if numbers and numbers == list(range(numbers[0], numbers[-1] + 1)):
            value = range(numbers[0], numbers[-1] + 1)
    text = f"{value.start}-{value.stop - 1}" if isinstance(value, range) else plain(str(value))
    match = re.fullmatch(r"([0-9]+)(?:\s*(?:-+|\.{2,3}|…|:|to)\s*([0-9]+))?", text)
    if not match or (isinstance(value, range) and value.step != 1):
        raise InputError(
            f"{what} must be a number such as 3 or a range such as 0-3, not {quoted(value)}."
        )
    first, last = (read_whole(end, what, limits.ORDER) for end in (match[1], match[2] or match[1]))
    if first > last:
        raise InputError(f"{what} {first}-{last} runs backwards. Write {last}-{first}.")
    if bare_from is not None and not match[2]:
        first = min(first, bare_from)
    return range(first, last + 1)


def write_range(values: range) -> str:
    return str(values[0]) if len(values) == 1 else f"{values[0]}-{values[-1]}"
