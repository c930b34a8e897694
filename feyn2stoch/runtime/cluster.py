"""Tasks on a Dask cluster. Whatever goes wrong there is told in one line."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from math import inf
from pkgutil import resolve_name
from time import monotonic
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from feyn2stoch.runtime.errors import InputError, quoted
from feyn2stoch.runtime.fingerprint import FINGERPRINT
from feyn2stoch.runtime.notes import note

if TYPE_CHECKING:
    from distributed import Client, Future

Answer = TypeVar("Answer")

_CONNECT_SECONDS = 5
_LOOK_SECONDS = 0.5  # between two looks at which workers there are
_OUR_FINGERPRINT = "feyn2stoch.runtime.fingerprint:FINGERPRINT"


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install it from the checkout with: pip install ".[cluster]"'
        ) from None

    class Connection(Client):  # type: ignore[misc]
        def __del__(self) -> None:
            """One that never opened would hang here, and then print a traceback."""

    with _dask_silenced():
        try:
            with warnings.catch_warnings(action="ignore"):  # versions are compared below
                client = Connection(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(f"no Dask scheduler answers at {quoted(address)}.") from None
        except Exception as error:
            raise InputError(
                f"the Dask scheduler at {quoted(address)} cannot be used, perhaps for its "
                f"version: {_cause(error)}."
            ) from None
        try:
            yield Cluster(client, address)
        finally:
            with suppress(Exception):
                client.close(timeout=_LOOK_SECONDS)


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """Its log tells of each failure with a traceback."""
    names = ("distributed", "distributed.client", "tornado", "tornado.application")
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def _cause(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())[:200].rstrip(".: ")


class Cluster:
    """Workers may come and go. The scheduler gives a lost one's tasks to the others."""

    def __init__(self, client: Client, address: str) -> None:
        self._client, self._address = client, address
        self._threads: dict[str, int] = {}
        self._looked = -inf
        self._has_said_idle = False
        with self._explained():
            self._check_scheduler()

    def size(self) -> int:
        with self._explained():
            self._look()
        return max(2, sum(self._threads.values()))

    def submit(self, task: Callable[[], Answer]) -> Callable[[], Answer]:
        with self._explained():
            self._look()
            future = self._client.submit(_run_if_same, FINGERPRINT, _Sealed(task), pure=False)
        return partial(self._result, future)

    def _result(self, future: Future) -> Any:
        with self._explained():
            while True:
                try:
                    return future.result(timeout=_LOOK_SECONDS)
                except TimeoutError:
                    self._look()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        try:
            yield
        except (InputError, MemoryError, OverflowError):
            raise
        except KilledWorker:
            raise InputError("Dask's workers die on a task, perhaps for lack of memory.") from None
        except Exception as error:
            if self._client.status != "running" or isinstance(error, OSError | CancelledError):
                raise InputError(
                    f"the Dask scheduler at {quoted(self._address)} is lost."
                ) from None
            raise InputError(f"the Dask cluster failed: {_cause(error)}.") from None

    def _check_scheduler(self) -> None:
        versions = self._client.get_versions()
        for package in ("python", "distributed"):
            ours, theirs = (
                str(versions[side]["packages"].get(package)) for side in ("client", "scheduler")
            )
            if ours.split(".")[:2] != theirs.split(".")[:2]:
                raise InputError(
                    f"the Dask scheduler has {package} {theirs}, and this side has {ours}. Install "
                    "the same version on both."
                )
        _check_copy("the Dask scheduler", partial(self._client.run_on_scheduler, resolve_name))

    def _look(self) -> None:
        """Count the workers, and check those that are new."""
        if monotonic() < self._looked + _LOOK_SECONDS:
            return
        if self._client.status != "running":
            raise ConnectionError
        threads = self._client.sync(
            self._client.scheduler.ncores, callback_timeout=10 * _CONNECT_SECONDS
        )
        for worker in sorted(threads.keys() - self._threads.keys()):
            with suppress(OSError):  # it has left again
                _check_copy(f"the Dask worker {worker}", partial(self._ask, worker))
        self._threads, self._looked = threads, monotonic()
        if not threads and not self._has_said_idle:
            self._has_said_idle = True
            note("The Dask cluster has no worker. Waiting for one; Ctrl-C stops.", urgent=True)

    def _ask(self, worker: str, name: str) -> object:
        return self._client.run(resolve_name, name, workers=[worker])[worker]


def _check_copy(place: str, value_of: Callable[[str], object]) -> None:
    """`resolve_name` is in Python itself, so it can be asked where feyn2stoch is missing."""
    try:
        value_of("feyn2stoch:__name__")
    except ImportError:
        raise InputError(
            f"{place} does not have feyn2stoch. Install this same copy there."
        ) from None
    try:
        fingerprint = value_of(_OUR_FINGERPRINT)
    except ImportError:
        fingerprint = None
    if fingerprint != FINGERPRINT:
        raise InputError(
            f"{place} has another version of feyn2stoch. Install this same copy there."
        )


@dataclass(frozen=True)
class _Sealed(Generic[Answer]):
    """Dask would search the lists in a task for tasks of its own."""

    task: Callable[[], Answer]


def _run_if_same(fingerprint: str, sealed: _Sealed[Answer]) -> Answer:
    """A worker that has only just joined may get a task before it is checked."""
    if fingerprint != FINGERPRINT:
        raise InputError(
            "a Dask worker has another version of feyn2stoch. Install this same copy there."
        )
    return sealed.task()
