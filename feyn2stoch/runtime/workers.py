"""One ordered `map` over this process, its cores, or a Dask cluster."""

from __future__ import annotations

import os
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from time import perf_counter
from typing import TYPE_CHECKING, Protocol, TypeVar

from feyn2stoch.runtime.digits import any_digits
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.progress import METER

if TYPE_CHECKING:
    from concurrent.futures import Executor

Item = TypeVar("Item")
Done = TypeVar("Done")

_TASKS_PER_WORKER = 8  # how far work may run ahead of its reader, which bounds memory
_TASK_SECONDS = 0.05  # far longer than it takes to send one, and short enough to end together
_MOST_GROWTH = 16  # of a task over the measured one, since the first items may be the cheapest
_WATCH_SECONDS = 0.2  # between a worker's looks at whether its parent still lives


class Pool(Protocol):
    """Somewhere to run tasks."""

    def size(self) -> int:
        """How many it can run at once, just now."""

    def submit(self, task: Callable[[], Done]) -> Callable[[], Done]:
        """Start a task, and give the function that waits for its result."""


@dataclass(frozen=True)
class Workers:
    """Where work runs: on `jobs` cores here, or on the cluster at `scheduler`."""

    jobs: int = 1
    scheduler: str | None = None
    pool: Pool | None = field(default=None, compare=False)

    @property
    def parallel(self) -> bool:
        return self.jobs > 1 or self.scheduler is not None

    @contextmanager
    def started(self, *, threads: bool = False) -> Iterator[Workers]:
        """Keep the workers for several maps. `threads` is for work that releases the GIL."""
        if self.pool is not None or not self.parallel:
            yield self
        elif self.scheduler is not None:
            from feyn2stoch.runtime.cluster import connected

            with connected(self.scheduler) as cluster:
                yield replace(self, pool=cluster)
        else:
            with _cores(self.jobs, threads=threads) as cores:
                yield replace(self, pool=cores)

    def map(
        self, function: Callable[[Item], Done], items: Iterable[Item], *, threads: bool = False
    ) -> Iterator[Done]:
        """Apply a function lazily, and give the results in the order of the items.

        Items travel in tasks. Their size follows the time that the last finished task took.
        """
        with self.started(threads=threads) as workers:
            if (pool := workers.pool) is None:
                yield from map(function, items)
                return
            source, size = iter(items), 1
            pending: deque[Callable[[], tuple[list[Done], float]]] = deque()
            while (some := list(islice(source, size))) or pending:
                if some:
                    pending.append(pool.submit(partial(_apply, function, some)))
                if not some or len(pending) >= _TASKS_PER_WORKER * pool.size():
                    wait = pending.popleft()
                    results, seconds = wait()
                    size = next_task_size(len(results), seconds)
                    yield from results


def next_task_size(items: int, seconds: float) -> int:
    """
    >>> next_task_size(100, 1.0), next_task_size(1, 1e-6)
    (5, 16)
    """
    timely = items * _TASK_SECONDS / max(seconds, 1e-9)
    return max(1, int(min(timely, items * _MOST_GROWTH)))


def _apply(function: Callable[[Item], Done], items: list[Item]) -> tuple[list[Done], float]:
    start = perf_counter()
    with any_digits():
        return [function(item) for item in items], perf_counter() - start


@dataclass(frozen=True)
class _Cores:
    executor: Executor
    jobs: int

    def size(self) -> int:
        return self.jobs

    def submit(self, task: Callable[[], Done]) -> Callable[[], Done]:
        return self.executor.submit(task).result


@contextmanager
def _cores(jobs: int, *, threads: bool) -> Iterator[Pool]:
    from concurrent import futures

    executor: Executor
    if threads:
        executor = futures.ThreadPoolExecutor(jobs)
    else:
        executor = futures.ProcessPoolExecutor(jobs, initializer=_start_worker)
    finished = False
    try:
        yield _Cores(executor, jobs)
        finished = True
    except futures.BrokenExecutor:
        raise InputError("a worker died, perhaps for lack of memory. Use fewer --jobs.") from None
    finally:
        if not finished:  # Before Python 3.14 an executor has no public way to stop its tasks.
            for process in list((getattr(executor, "_processes", None) or {}).values()):
                process.kill()
        executor.shutdown(wait=finished, cancel_futures=True)


def _start_worker() -> None:
    """Leave Ctrl-C and the progress bar to the parent, and do not outlive it."""
    import threading

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and callable(signal.getsignal(getattr(signal, name))):
            signal.signal(getattr(signal, name), signal.SIG_DFL)
    METER.set(None)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    from multiprocessing import parent_process

    parent, started_by = parent_process(), os.getppid()
    while parent is not None and parent.is_alive() and os.getppid() == started_by:
        parent.join(_WATCH_SECONDS)
    os._exit(1)
