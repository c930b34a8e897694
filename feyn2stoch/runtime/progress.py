"""Long work reports its progress here. Nothing shows unless the caller has installed a meter."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Advance = Callable[[float], None]
Meter = Callable[[str, float | None], AbstractContextManager[Advance]]

METER: ContextVar[Meter | None] = ContextVar("meter", default=None)


@contextmanager
def progress(title: str, total: float | None) -> Iterator[Advance]:
    """Open a task of a known or unknown size, and give the function that advances it."""
    meter = METER.get()
    if meter is None:
        yield lambda _: None
    else:
        with meter(title, total) as advance:
            yield advance


def allow_interrupt() -> None:
    """Python acts on Ctrl-C only in Python code, so compiled loops call this now and then."""
