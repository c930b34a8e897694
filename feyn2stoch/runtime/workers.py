"""One ordered `map` over this process, its cores, or a Dask cluster."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, TypeVar

from feyn2stoch.runtime.errors import InputError, quoted
from feyn2stoch.runtime.progress import METER

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Item = TypeVar("Item")
Done = TypeVar("Done")

_TASKS_PER_WORKER = 8  # how far work may run ahead of its reader, which bounds memory
_CONNECT_SECONDS = 5


@dataclass(frozen=True)
class Workers:
    """Where work runs: on `jobs` cores here, or on the cluster at `scheduler`."""

    jobs: int = 1
    scheduler: str | None = None

    @property
    def parallel(self) -> bool:
        return self.jobs > 1 or self.scheduler is not None

    def map(
        self,
        function: Callable[[Item], Done],
        items: Iterable[Item],
        *,
        batch: int = 1,
        threads: bool = False,
    ) -> Iterator[Done]:
        """Apply a function lazily, and give the results in the order of the items.

        `batch` items travel together. `threads` is for a function that releases the GIL.
        """
        if not self.parallel:
            yield from map(function, items)
            return
        source = iter(items)
        with self._executor(threads) as (executor, workers):
            pending: deque[Future[list[Done]]] = deque()
            while some := list(islice(source, batch)):
                pending.append(executor.submit(partial(_apply, function, some)))
                if len(pending) >= _TASKS_PER_WORKER * workers:
                    yield from pending.popleft().result()
            while pending:
                yield from pending.popleft().result()

    @contextmanager
    def _executor(self, threads: bool) -> Iterator[tuple[Executor, int]]:
        if self.scheduler is not None:
            with _cluster(self.scheduler) as found:
                yield found
            return
        from concurrent import futures

        pool: Executor = (
            futures.ThreadPoolExecutor(self.jobs)
            if threads
            else futures.ProcessPoolExecutor(self.jobs, initializer=_start_worker)
        )
        try:
            yield pool, self.jobs
        except futures.BrokenExecutor:
            raise InputError(
                "a worker died, perhaps for lack of memory. Use fewer --jobs."
            ) from None
        finally:
            pool.shutdown(cancel_futures=True)


def _apply(function: Callable[[Item], Done], items: list[Item]) -> list[Done]:
    return [function(item) for item in items]


def _start_worker() -> None:
    """Leave Ctrl-C and the progress bar to the parent."""
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    METER.set(None)


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install it from the checkout with: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise InputError(f"no Dask scheduler answers at {quoted(address)}.") from None
    with client:  # the scheduler gives a lost worker's tasks to the others
        yield client.get_executor(pure=False), max(2, sum(client.nthreads().values()))
