"""Long work reports its progress here. Nothing shows unless the caller has installed a meter."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TypeVar

Advance = Callable[[float], None]
Meter = Callable[[str, float | None, bool], AbstractContextManager[Advance]]
Passed = TypeVar("Passed")

METER: ContextVar[Meter | None] = ContextVar("meter", default=None)


@contextmanager
def progress(title: str, total: float | None, *, steady: bool = False) -> Iterator[Advance]:
    """Open a task of a known or unknown size, and give the function that advances it.

    Only one that goes at a `steady` pace can tell the time left.
    """
    meter = METER.get()
    if meter is None:
        yield lambda _: None
    else:
        with meter(title, total, steady) as advance:
            yield advance


def tracked(title: str, steps: Iterable[Passed]) -> Iterable[Passed]:
    """The same steps, each of which advances a task."""
    return steps if METER.get() is None else _tracked(title, steps)


def _tracked(title: str, steps: Iterable[Passed]) -> Iterator[Passed]:
    with progress(title, len(steps) if isinstance(steps, Collection) else None) as advance:
        for step in steps:
            yield step
            advance(1)


def allow_interrupt() -> None:
    """Python acts on Ctrl-C only in Python code, so compiled loops call this now and then."""
