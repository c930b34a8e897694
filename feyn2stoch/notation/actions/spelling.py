"""From a formula as people type it, to one with every sign of multiplication and plain names.

Here is all that an action may leave out or write in another way. What has two readings is refused.
"""

import re
import unicodedata
from collections.abc import Collection, Iterator
from math import factorial

from feyn2stoch.notation.text import plain
from feyn2stoch.notation.typesetting import GREEK
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, quoted

_NAME = r"[A-Za-z]\w*"
_TOKEN = re.compile(
    rf"(\s*)((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|{_NAME}|\*\*|\S)", re.ASCII
)
_LETTERS = {letter: name for name, letter in GREEK.items()} | {
    "ϕ": "phi",
    "µ": "mu",
    "ϵ": "epsilon",
}
_SIGNS = str.maketrans("₀₁₂₃₄₅₆₇₈₉[]·×∗′″", "0123456789()***'\"", "$")
_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
_SUBSCRIPT = r"((?:[0-9]+|_\w+)?)"
_RULES = [
    (r"^[A-Za-z]\s*=", ""),
    (r"\\(left|right|[Bb]igg?[lr]?|quad)\b|\\[,;! ]", " "),
    (r"\\(cdot|times)(?![A-Za-z])", "*"),
    (r"\\dot\s*(?:\{\s*(\\?\w+)\s*\}|(\\?\w+))", r" \1\2'"),
    (r"\\ddot\s*(?:\{\s*(\\?\w+)\s*\}|(\\?\w+))", r" \1\2''"),
    (r"(\\nabla|∇)\s*\^\s*(2|\{2\})|\\Delta(?![A-Za-z_])|[Δ∆](?=\s*[(φϕχψ])", " laplacian "),
    (r"(\\nabla|∇)\s*\*", " div "),
    (r"(\\partial|∂)_?([1-9])", r" d\2 "),
    (r"(\\nabla|\\partial|[∇∂])(_(\\mu|[μi]))?", " grad "),
    (r"_\{(\w+)\}", r"_\1"),
    (r"½", "(1/2)"),
    (r"¼", "(1/4)"),
    (r"√", " sqrt "),
    (rf"\\(?:var(?=phi|epsilon))?([A-Za-z]+){_SUBSCRIPT}", r" \1\2 "),
    (r"\bvarphi", "phi"),
    (rf"\b(?:bar|overline)\s*(?:\{{\s*({_NAME})\s*\}}|\s({_NAME}))", r" conj(\1\2)"),
    (rf"({_NAME})\s*(?:\u0304|†|\^\s*(?:\*|†|dagger|\{{\s*(?:\*|dagger)\s*\}}))", r"conj(\1)"),
    (rf"({_NAME})\s*'''", r"\1_dddot"),
    (rf"({_NAME})\s*(?:''|\"|\u0308)", r"\1_ddot"),
    (rf"({_NAME})\s*(?:'|\u0307)", r"\1_dot"),
]
_BEFORE_LETTERS = 9  # so many rules come before Greek letters get their names
_ALIASES = {"ln": "log", "conjugate": "conj", "Abs": "abs"}
_PREFIXES = ("grad", "laplacian", "div", "sqrt")  # these need no brackets around one name


def in_plain_letters(text: object) -> str:
    """
    >>> in_plain_letters(r"λφ₁⁴ + \\bar\\psi").split()
    ['lambda', 'phi1', '^4', '+', 'conj(psi)']
    """
    found = unicodedata.normalize("NFD", plain(str(text)).translate(_SIGNS))
    limits.check_limit("the length of a formula", len(found), limits.EXPRESSION_LENGTH)
    fraction = re.compile(rf"\\[dt]?frac\s*({_GROUP}|[0-9A-Za-z])\s*({_GROUP}|[0-9A-Za-z])")
    while fraction.search(found):
        found = fraction.sub(r"((\1)/(\2))", found)
    for pattern, replacement in _RULES[:_BEFORE_LETTERS]:
        found = re.sub(pattern, replacement, found)
    for pattern, replacement in _RULES[_BEFORE_LETTERS:]:
        found = re.sub(f"([{''.join(_LETTERS)}]){_SUBSCRIPT}", _named, found)
        found = re.sub(pattern, replacement, found, flags=re.ASCII)
    return found.replace("{", "(").replace("}", ")").strip()


def _named(letter: re.Match[str]) -> str:
    return f" {_LETTERS[letter[1]]}{letter[2]} "


def spelled_out(
    text: object, what: str, fields: Collection[str], functions: Collection[str]
) -> str:
    """
    >>> spelled_out("1/2 m^2 φ² + λ/4! |φ|^4", "--action", ["phi"], ["abs"])
    '1 / 2 * m ^ 2 * phi ^ 2 + lambda / 24 * abs ( phi ) ^ 4'
    """
    found = _TOKEN.findall(in_plain_letters(text))
    tokens = list(_with_brackets([(bool(gap), _ALIASES.get(word, word)) for gap, word in found]))
    words = [word.replace("**", "^") for _, word in tokens]
    if words.count("(") != words.count(")"):
        raise InputError(f"{what} {quoted(text)} has a bracket or a bar that is not closed.")
    written: list[str] = []
    for i, (word, (has_gap, _)) in enumerate(zip(words, tokens)):
        before = written[-1] if written else ""
        if word == "!":
            if not before.isdecimal() or int(before[:4]) > limits.VALENCE:
                raise InputError(f"in {what}, ! must follow a whole number up to {limits.VALENCE}.")
            written[-1] = str(factorial(int(before)))
            continue
        _refuse_two_readings(words, tokens, i, what, fields)
        if _ends(before) and _starts(word) and not (before in functions and word == "("):
            _check_product(written, _factor_at(words, i), has_gap, what, fields)
            written.append("*")
        written.append(word)
    return " ".join(written)


def _with_brackets(tokens: list[tuple[bool, str]]) -> Iterator[tuple[bool, str]]:
    """|f| becomes abs(f), and ∇f becomes grad(f)."""
    is_open, before = False, ""
    for has_gap, word in tokens:
        if word == "|":
            yield from [(has_gap, ")")] if is_open else [(has_gap, "abs"), (False, "(")]
            is_open = not is_open
        elif before in _PREFIXES and word[0].isalnum() and word != "conj":
            yield from [(False, "("), (False, word), (False, ")")]
        else:
            yield has_gap, word
        before = word


def _starts(word: str) -> bool:
    return word[0].isalnum() or word[0] in "(."


def _ends(word: str) -> bool:
    return word[-1:].isalnum() or word[-1:] in (")", ".", "_")


def _factor_at(words: list[str], start: int) -> list[str]:
    """A name or a number, a bracket, or a name with its bracket."""
    depth = 0
    for end in range(start, len(words)):
        depth += (words[end] == "(") - (words[end] == ")")
        is_called = end == start and words[end + 1 : end + 2] == ["("] and words[end][0].isalpha()
        if depth <= 0 and not is_called:
            break
    return words[start : end + 1]


def _last_factor(written: list[str]) -> int:
    """Where it starts, with its power."""
    depth = 0
    for start in range(len(written) - 1, -1, -1):
        depth += (written[start] == ")") - (written[start] == "(")
        before = written[start - 1] if start else ""
        is_called = written[start] == "(" and before[:1].isalpha()
        if depth <= 0 and not is_called and "^" not in (before, written[start]):
            break
    return start


def _two_readings(what: str, typed: str, first: str, second: str) -> InputError:
    return InputError(
        f"in {what}, {quoted(typed)} can be read in two ways. Write {first} or {second}."
    )


def _check_product(
    written: list[str], factor: list[str], has_gap: bool, what: str, fields: Collection[str]
) -> None:
    """Two factors stand side by side. In g/4 φ⁴ and in 1/2 m², only one reading is ever meant."""
    start, last, after = _last_factor(written), written[-1], "".join(factor)
    if factor[0][0] in "0123456789." and last[0].isdigit() and written[-2:-1] != ["^"]:
        raise _two_readings(what, f"{last} {after}", f"{last}*{after}", f"{last}{after}")
    if factor[0] == "(" and last[0].isalpha() and last not in fields and not has_gap:
        is_a_symbol = re.fullmatch(rf"([A-Za-z]|{'|'.join(GREEK)})([0-9]*|_\w+)", last)
        if not is_a_symbol or set(factor) <= {*fields, *"(,)"}:
            function = "the function in full"
            raise _two_readings(what, last + after, f"{last}*{after}", function)
    if written[start - 1 : start] == ["/"] and set(factor).isdisjoint(fields):
        above = "".join(written[_last_factor(written[: start - 1]) : start - 1])
        below = "".join(written[start:])
        if not (has_gap and above.isdecimal() and below.isdecimal()):
            readings = f"({above}/{below})*{after}", f"{above}/({below}*{after})"
            raise _two_readings(what, f"{above}/{below}{' ' * has_gap}{after}", *readings)


def _refuse_two_readings(
    words: list[str], tokens: list[tuple[bool, str]], i: int, what: str, fields: Collection[str]
) -> None:
    word, before, after = words[i], words[i - 1] if i else "", words[i + 1 : i + 3]
    if word == "^" and after[1:] == ["^"]:
        power, again = after[0], "".join(words[i + 3 : i + 4])
        readings = f"({before}^{power})^{again}", f"{before}^({power}^{again})"
        raise _two_readings(what, f"{before}^{power}^{again}", *readings)
    is_a_star = word == "*" and not tokens[i][0] and after and tokens[i + 1][0]
    if is_a_star and before in fields and after[0] == before:
        readings = f"conj({before})*{before}", f"{before}^2"
        raise _two_readings(what, f"{before}* {before}", *readings)
    power_of = re.fullmatch("(.*[A-Za-z])([0-9]+)", word)
    if power_of and power_of[1] in fields and len(power_of[1]) > 1 and word not in fields:
        other = f"{word} in --fields, if it is a field"
        if power_of[2] != "0":  # which names a constant
            raise _two_readings(what, word, f"{power_of[1]}^{power_of[2]}", other)
