"""Standard error: one-line messages, and a progress bar if it is a terminal."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import monotonic
from typing import TYPE_CHECKING

from feyn2stoch.reports.terminal import Terminal
from feyn2stoch.runtime.progress import Advance

if TYPE_CHECKING:
    from rich.live import Live

_PATIENCE = 0.5  # seconds of silence before the bar shows
_REFRESH = 0.1


@dataclass
class _Task:
    title: str
    total: float | None
    done: float = 0
    began: float = field(default_factory=monotonic)


class ProgressBar:
    """It shows the task that last advanced, and leaves no trace."""

    def __init__(self) -> None:
        self._live: Live | None = None
        self._due = monotonic() + _PATIENCE

    @contextmanager
    def __call__(self, title: str, total: float | None) -> Iterator[Advance]:
        task = _Task(title, total)

        def advance(amount: float) -> None:
            task.done += amount
            if monotonic() >= self._due:
                self._show(task)

        yield advance

    def _show(self, task: _Task) -> None:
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
        state = f"{task.done:,.0f}"
        if task.total and task.done:
            left = (monotonic() - task.began) * max(task.total / task.done - 1, 0)
            state = f"{min(task.done / task.total, 1):.0%}, about {left:,.0f} s left"
        row = Table.grid(padding=(0, 1))
        row.add_row(task.title, Bar(task.total, task.done, width=30), state)
        self._live.update(row, refresh=True)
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
    BAR.hide()
    sys.stdout.flush()
    print(Terminal(encoding=sys.stderr.encoding or "utf-8").spelled(message), file=sys.stderr)
