"""Python refuses to write a whole number of over 4,300 digits, and our counts can be longer."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, TypeVar

Shown = TypeVar("Shown", bound=type)


@contextmanager
def any_digits() -> Iterator[None]:
    """Lift that limit for a while. Input has limits of its own."""
    before = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        yield
    finally:
        if before:
            sys.set_int_max_str_digits(before)


def with_long_repr(kind: Shown) -> Shown:
    """Let a notebook show the objects of a class, however long their numbers are."""
    usual: Any = kind.__repr__

    @wraps(usual)
    def written(self: object) -> str:
        with any_digits():
            return str(usual(self))

    kind.__repr__ = written  # type: ignore[method-assign, assignment]
    return kind
