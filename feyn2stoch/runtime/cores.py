"""Run tasks on this machine's cores, and stop them all when anything goes wrong.

Python's executor has no public way to stop its tasks, and waits for ever for the rest of a result
whose worker died while sending it. So this file reaches for three of its private parts.
"""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.progress import METER

if TYPE_CHECKING:
    from multiprocessing.process import BaseProcess

Done = TypeVar("Done")

_MOST_ON_WINDOWS = 61  # processes that its executor takes
_WATCH_SECONDS = 0.2  # between looks at whether the workers, or their parent, still live


@dataclass(frozen=True)
class Cores:
    executor: futures.Executor
    jobs: int

    def size(self) -> int:
        return self.jobs

    def submit(self, task: Callable[[], Done]) -> Callable[[], Done]:
        with _ctrl_c_put_off():
            return partial(self._result, self.executor.submit(task))

    def _result(self, future: futures.Future[Done]) -> Done:
        while futures.wait([future], _WATCH_SECONDS).not_done:
            if not all(process.is_alive() for process in self._processes()):
                raise futures.BrokenExecutor
        return future.result()

    def _processes(self) -> list[BaseProcess]:
        return list((getattr(self.executor, "_processes", None) or {}).values())

    def stop(self) -> None:
        processes = self._processes()
        for process in processes:
            process.kill()
        if results := getattr(self.executor, "_result_queue", None):
            # With no writer left, the read of half a result ends.
            results._writer.close()  # noqa: SLF001
        if tasks := getattr(self.executor, "_call_queue", None):
            tasks.cancel_join_thread()  # nobody will take half a task either
        # Threads cannot be killed. A pool of processes must have closed before Python exits.
        self.executor.shutdown(wait=bool(processes), cancel_futures=True)


@contextmanager
def started_cores(jobs: int, *, threads: bool) -> Iterator[Cores]:
    if threads:
        cores = Cores(futures.ThreadPoolExecutor(jobs), jobs)
    else:
        jobs = min(jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else jobs
        cores = Cores(futures.ProcessPoolExecutor(jobs, initializer=_start_worker), jobs)
    try:
        yield cores
    except futures.BrokenExecutor:
        cores.stop()
        raise InputError("a worker died, perhaps for lack of memory. Use fewer --jobs.") from None
    except BaseException:
        cores.stop()
        raise
    cores.executor.shutdown()


@contextmanager
def _ctrl_c_put_off() -> Iterator[None]:
    """A task may start a worker, which must not hear Ctrl-C before it has learnt to ignore it."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [])
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker() -> None:
    """Leave Ctrl-C and the progress bar to the parent, and do not outlive it."""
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
