"""The `feyn2stoch` program: how it starts, and how it ends."""

import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from feyn2stoch.cli.commands import read_plainly
from feyn2stoch.cli.messages import BAR, abandon_output, notify
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.progress import METER

_BAD_INPUT, _INTERRUPTED = 2, 130


def run(arguments: Sequence[str]) -> int:
    """Run one command, and give its exit status."""
    try:
        if plain := read_plainly(arguments):
            command, written = plain
            return command.start(written)
        from feyn2stoch.cli.app import run_with_typer

        return run_with_typer(arguments) or 0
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
    notify(f"feyn2stoch: {problem}")
    return _BAD_INPUT


def main() -> NoReturn:
    sys.set_int_max_str_digits(0)  # counts have thousands of digits, and input has its own limits
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # cores are for --jobs to give out
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that no draft file stays
    if sys.stderr.isatty():
        METER.set(BAR)
    sys.exit(run(sys.argv[1:]))
