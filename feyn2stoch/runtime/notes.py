"""Remarks that do not stop the work. The library logs them, and commands print them."""

from collections.abc import Callable
from contextvars import ContextVar

Listener = Callable[[str, bool], None]

LISTENER: ContextVar[Listener | None] = ContextVar("listener", default=None)


def note(text: str, *, urgent: bool = False) -> None:
    """Unless it is `urgent`, a note waits for the first output, so that a refusal is one line."""
    listener = LISTENER.get()
    if listener is not None:
        listener(text, urgent)
    else:
        import logging

        logging.getLogger("feyn2stoch").warning(text)
