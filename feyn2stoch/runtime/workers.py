"""One ordered `map` over this process, its cores, or a Dask cluster."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from time import perf_counter
from typing import Protocol, TypeVar

from feyn2stoch.runtime.limits import any_digits
from feyn2stoch.runtime.notes import note

Item = TypeVar("Item")
Done = TypeVar("Done")

_TASKS_PER_WORKER = 8  # how far work may run ahead of its reader, which bounds memory
_TASK_SECONDS = 0.05  # far longer than it takes to send one, and short enough to end together
_MOST_GROWTH = 16  # of a task over the measured one, since the first items may be the cheapest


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
            from feyn2stoch.runtime.cores import may_start_workers, started_cores

            if not (threads or may_start_workers()):
                note("This process is itself a worker and may start no others, so it works alone.")
                yield replace(self, jobs=1)
                return
            with started_cores(self.jobs, threads=threads) as cores:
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
