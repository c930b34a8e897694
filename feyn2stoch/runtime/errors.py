"""The one error that bad input raises, and help with its wording."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_NEAR = 22  # characters on each side of a marked place


class InputError(ValueError):
    """A request that makes no sense or is too large. The message says why, and what would work."""


class NeedsAnAction(InputError):
    """A request that an equation can answer only if it is the Langevin equation of an action."""


@contextmanager
def blamed_on(place: object) -> Iterator[None]:
    """Start any message with the file or the line that it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def quoted(text: object, most: int = 60) -> str:
    """Quote a user's text for a message, on one line and cut to a readable length."""
    shown = str(text)
    return repr(shown if len(shown) <= most else shown[:most] + "...")


def marked(before: str, part: str, after: str) -> str:
    """Quote a formula with marks around a part of it, and cut what is far from that.

    >>> print(marked("g ", "foo", " x"))
    "g »foo« x"
    """
    before = before if len(before) <= _NEAR else "..." + before[-_NEAR:]
    after = after if len(after) <= _NEAR else after[:_NEAR] + "..."
    part = part if len(part) <= 2 * _NEAR else f"{part[:_NEAR]}...{part[-_NEAR:]}"
    before, part, after = (text.replace('"', "″") for text in (before, part, after))
    return f'"{before.lstrip()}»{part}«{after.rstrip()}"'


def near_miss(word: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """Suggest the known word that was probably meant, if there is one.

    >>> near_miss("sunsat", ["sunset", "tadpole"])
    " Did you mean 'sunset'?"
    """
    from difflib import get_close_matches

    matches = get_close_matches(word[:100], list(known), n=1, cutoff=cutoff)
    return f" Did you mean {matches[0]!r}?" if matches else ""


def plural(count: object, noun: str, nouns: str = "") -> str:
    """Put a count before a noun.

    >>> plural(1, "graph"), plural(3, "vertex", "vertices")
    ('1 graph', '3 vertices')
    """
    return f"{count} {noun if count == 1 else nouns or noun + 's'}"


def choose(what: str, word: str, known: Iterable[str]) -> str:
    """Find a word among the known ones, in any case."""
    known = list(known)
    if (wanted := str(word).strip().lower()) not in known:
        raise InputError(
            f"{what} cannot be {quoted(word)}.{near_miss(wanted, known)} "
            f"It is one of: {', '.join(known)}."
        )
    return wanted
