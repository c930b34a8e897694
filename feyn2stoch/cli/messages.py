"""Standard error: one-line messages, and a progress bar if it is a terminal."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from time import monotonic
from typing import TYPE_CHECKING

from feyn2stoch.reports.terminal import WIDTH, Terminal
from feyn2stoch.runtime.progress import Advance

if TYPE_CHECKING:
    from rich.live import Live

_PATIENCE = 0.5  # seconds of silence before the bar shows
_REFRESH = 0.1


@dataclass(eq=False)
class _Task:
    title: str
    total: float | None
    steady: bool
    done: float = 0
    began: float = field(default_factory=monotonic)


def _state(task: _Task) -> str:
    if not task.total:
        return f"{task.done:,.0f}"
    state = f"{min(task.done / task.total, 1):.0%}"
    if task.steady and task.done:
        left = (monotonic() - task.began) * max(task.total / task.done - 1, 0)
        state += f", about {left:,.0f} s left"
    return state


class ProgressBar:
    """It shows each open task that has lasted a while, and leaves no trace."""

    def __init__(self) -> None:
        self._live: Live | None = None
        self._due = monotonic() + _PATIENCE
        self._tasks: list[_Task] = []

    @contextmanager
    def __call__(self, title: str, total: float | None, steady: bool) -> Iterator[Advance]:
        task = _Task(title, total, steady)

        def advance(amount: float) -> None:
            task.done += amount
            if monotonic() >= self._due:
                self._show()

        self._tasks.append(task)
        try:
            yield advance
        finally:
            self._tasks.remove(task)

    def _show(self) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.progress_bar import ProgressBar as Bar
        from rich.table import Table

        if self._live is None:
            console = Console(stderr=True)
            self._live = Live(
                console=console,
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._live.start()
        rows = Table.grid(padding=(0, 1))
        lasting = [task for task in self._tasks if monotonic() - task.began > _PATIENCE]
        for task in lasting or self._tasks[:1]:
            rows.add_row(task.title, Bar(task.total, task.done, width=30), _state(task))
        self._live.update(rows, refresh=True)
        self._due = monotonic() + _REFRESH

    def hide(self) -> None:
        if self._live is not None:
            self._live.stop()
        self._live, self._due = None, monotonic() + _PATIENCE


BAR = ProgressBar()


def abandon_output() -> None:
    """Send what is left of standard output nowhere, so that Python does not fail on it at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def notify(message: str) -> None:
    """A terminal gets the message broken between its words. A log gets it on one line."""
    BAR.hide()
    with suppress(OSError):
        sys.stdout.flush()
    terminal = Terminal(encoding=sys.stderr.encoding or "utf-8")
    if sys.stderr.isatty():
        width = os.get_terminal_size(sys.stderr.fileno()).columns or WIDTH
        message = _for_a_terminal(message, replace(terminal, width=width))
    else:
        message = terminal.spelled(message)
    with suppress(OSError):  # the terminal may be gone
        print(message, file=sys.stderr, flush=True)


def _for_a_terminal(message: str, terminal: Terminal) -> str:
    """A formula with a marked place gets a line of its own, with the mark under it.

    >>> print(_for_a_terminal('in it "g »foo« x", that is unknown.', Terminal()))
    in it, that is unknown.
        g foo x
          ^^^
    """
    from textwrap import fill

    from rich.cells import cell_len

    marked = re.compile(r' "([^"»]*)»([^"«]*)«([^"]*)"')
    text = terminal.spelled(marked.sub("", message))
    lines = [fill(text, terminal.width, break_long_words=False, break_on_hyphens=False)]
    for pieces in marked.findall(message):
        before, part, after = map(terminal.spelled, pieces)
        lines += [f"    {before}{part}{after}", " " * (4 + cell_len(before)) + "^" * cell_len(part)]
    return "\n".join(lines)


class Notes:
    """They wait until it is clear that the command is not refused."""

    def __init__(self) -> None:
        self.waiting: list[str] = []

    def __call__(self, text: str, urgent: bool) -> None:
        if urgent:
            notify(text)
        else:
            self.waiting.append(text)

    def flush(self) -> None:
        while self.waiting:
            notify(self.waiting.pop(0))


NOTES = Notes()
