"""The `feyn2stoch` program: how it starts, and how it ends."""

import gc
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from feyn2stoch.cli.commands import read_plainly, refuse_slips
from feyn2stoch.cli.messages import BAR, NOTES, abandon_output, notify
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.limits import any_digits
from feyn2stoch.runtime.notes import LISTENER
from feyn2stoch.runtime.progress import METER

_BAD_INPUT, _INTERRUPTED = 2, 130
_OBJECTS_BETWEEN_COLLECTIONS = 500_000  # with Python's 700, a fifth of start-up is collecting
_STOPPING = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


def run(arguments: Sequence[str]) -> int:
    """Run one command, and give its exit status."""
    listening = LISTENER.set(NOTES)
    try:
        with any_digits():
            status = _start(arguments)
        NOTES.flush()
        return status
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:  # the reader has all that it wants
        abandon_output()
        return 0
    except InputError as error:
        problem = str(error)
    except MemoryError:
        problem = "there is not enough memory. Choose a smaller job."
    except OSError as error:
        problem = f"cannot write the output: {error.strerror or error}."
        abandon_output()
    finally:
        BAR.hide()
        NOTES.waiting.clear()
        LISTENER.reset(listening)
    notify(f"feyn2stoch: {problem}")
    return _BAD_INPUT


def _start(arguments: Sequence[str]) -> int:
    found = read_plainly(arguments)
    if found is None:
        refuse_slips(arguments)
        from feyn2stoch.cli.app import read_with_typer

        found = read_with_typer(arguments)
    if found is None:
        return 0
    command, written = found
    return command.start(written)


def _stop(number: int, frame: object) -> NoReturn:
    """Clean up once, whatever the signal. Further ones would only spoil that."""
    for other in _STOPPING:
        signal.signal(other, signal.SIG_IGN)
    raise KeyboardInterrupt


def main() -> NoReturn:
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # cores are for --jobs to give out
    os.environ.setdefault("SYMPY_GROUND_TYPES", "python")  # FLINT is loaded where it is needed
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    for number in _STOPPING:
        if signal.getsignal(number) != signal.SIG_IGN:  # as nohup leaves it
            signal.signal(number, _stop)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # it was closed
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
    if sys.stderr.isatty():
        METER.set(BAR)
    status = run(sys.argv[1:])
    if status == _INTERRUPTED:  # Python's own exit would wait for threads, and for a full pipe
        os._exit(status)
    gc.freeze()  # or Python would spend a tenth of a short run collecting on its way out
    sys.exit(status)
