"""Run tasks on this machine's cores, and stop them all when anything goes wrong.

Each worker is a process with a pipe of its own, so its death always shows as the end of that pipe.
Threads here carry the tasks out and the results back.
"""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any, TypeVar

from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.progress import METER

Done = TypeVar("Done")

_TASKS_AT_ONCE = 2  # for each worker, so that the next is there when one ends
_DIED = "a worker died, perhaps for lack of memory. Use fewer --jobs."
_WATCH_SECONDS = 0.2  # between looks at whether the parent still lives


class _Worker:
    def __init__(self) -> None:
        self._pipe, its_end = multiprocessing.Pipe()
        self._sending, self._receiving = threading.Lock(), threading.Lock()
        self.process = multiprocessing.Process(target=_work, args=(its_end,), daemon=True)
        self.process.start()
        its_end.close()

    def run(self, task: Callable[[], Done]) -> Done:
        """Results come in the order of the tasks, so the threads take their turns in that order."""
        try:
            with self._sending:
                self._pipe.send(task)
                self._receiving.acquire()
            try:
                failure, result = self._pipe.recv()
            finally:
                self._receiving.release()
        except (EOFError, OSError):
            raise InputError(_DIED) from None
        if failure is not None:
            raise failure
        done: Done = result
        return done


class Cores:
    """With no `workers`, the threads do the work themselves."""

    def __init__(self, jobs: int, workers: list[_Worker]) -> None:
        self._jobs, self._has_workers = jobs, bool(workers)
        self.threads = ThreadPoolExecutor(len(workers) * _TASKS_AT_ONCE or jobs)
        self._with_room: SimpleQueue[_Worker] = SimpleQueue()
        for worker in workers * _TASKS_AT_ONCE:
            self._with_room.put(worker)

    def size(self) -> int:
        return self._jobs

    def submit(self, task: Callable[[], Done]) -> Callable[[], Done]:
        return self.threads.submit(self._run, task).result

    def _run(self, task: Callable[[], Done]) -> Done:
        if not self._has_workers:
            return task()
        worker = self._with_room.get()
        try:
            return worker.run(task)
        finally:
            self._with_room.put(worker)


def may_start_workers() -> bool:
    """A worker of a `multiprocessing.Pool` may not."""
    return not multiprocessing.current_process().daemon


@contextmanager
def started_cores(jobs: int, *, threads: bool) -> Iterator[Cores]:
    with _ctrl_c_put_off():
        workers = [] if threads else [_Worker() for _ in range(jobs)]
    cores = Cores(jobs, workers)
    try:
        yield cores
    finally:
        cores.threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.process.kill()
            worker.process.join()


@contextmanager
def _ctrl_c_put_off() -> Iterator[None]:
    """A worker must not hear Ctrl-C before it has learnt to ignore it."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [])
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _work(pipe: Any) -> None:
    """Leave Ctrl-C and the progress bar to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and callable(signal.getsignal(getattr(signal, name))):
            signal.signal(getattr(signal, name), signal.SIG_DFL)
    METER.set(None)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    while True:
        try:
            try:
                pipe.send((None, pipe.recv()()))
            except Exception as failure:
                pipe.send((failure, None))
        except OSError:  # the parent has gone
            os._exit(1)


def _end_with_parent() -> None:
    parent, started_by = multiprocessing.parent_process(), os.getppid()
    while parent is not None and parent.is_alive() and os.getppid() == started_by:
        parent.join(_WATCH_SECONDS)
    os._exit(1)
