"""The `feyn2stoch` program: its commands, and how it ends."""

import os
import signal
import sys
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

from feyn2stoch.cli import decompose, enumerate, names, series, simulate, trees, verify
from feyn2stoch.cli.messages import BAR, abandon_output, notify
from feyn2stoch.diagrams.search import COMPILED
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.progress import METER
from feyn2stoch.runtime.version import VERSION

_BAD_INPUT = 2
_SPELLINGS = {"_": "-", "isation": "ization", "labelled": "labeled"}


def _spelled(word: str) -> str:
    """Take commands and options in any case, and in British spelling."""
    word = word.lower()
    for written, meant in _SPELLINGS.items():
        word = word.replace(written, meant)
    return word


app = typer.Typer(
    context_settings={"help_option_names": ["--help", "-h"], "token_normalize_func": _spelled},
    epilog="Example: feyn2stoch decompose --graph sunset",
)
for module in (enumerate, decompose, trees, series, simulate, verify, names):
    name = module.__name__.rpartition(".")[2]
    app.command(name, epilog=f"Example: feyn2stoch {name} {module.EXAMPLE}")(module.run)


@app.callback(invoke_without_command=True)
def _program(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version, and whether the core is compiled.")] = False,
) -> None:
    """Feynman and stochastic diagrams of scalar field theories."""
    if version:
        print(f"feyn2stoch {VERSION} ({'compiled core' if COMPILED else 'pure Python core'})")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def run(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and give its exit status."""
    try:
        return app(arguments, prog_name="feyn2stoch", standalone_mode=False) or 0
    except InputError as error:
        problem = str(error)
    except typer.TyperException as error:
        problem = f"{error.format_message().rstrip('.')}. See --help.".replace("?.", "?")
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
    sys.exit(run())
