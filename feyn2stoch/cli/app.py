"""The commands as a typer application: help, completion, other spellings, and usage errors."""

from collections.abc import Callable, Sequence
from inspect import Parameter, Signature
from typing import Annotated

import typer

from feyn2stoch.cli.commands import NAMES, command_named, spelled
from feyn2stoch.cli.options import Command, Written
from feyn2stoch.diagrams.generator.search import COMPILED
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.options import Option
from feyn2stoch.runtime.version import VERSION

_FIRST = "Options"  # the panel that typer shows first, with --help in it
_FIRST_STEPS = {
    "The Feynman graphs of φ⁴": "enumerate",
    "One of them, as a sum of stochastic diagrams": "decompose --graph sunset",
    "The options of a command, and more examples": "series --help",
}
_VERSION_HELP = "Show the version, and whether the core is compiled."


def _print_help(context: typer.Context) -> None:
    """The examples are not wrapped, so that each can be pasted."""
    print(context.get_help(), end="")
    name = context.command.name
    if name in NAMES:
        examples = {what: f"{name} {line}" for what, line in command_named(name).examples.items()}
    else:
        examples = _FIRST_STEPS
    print("\nExamples")
    for what, line in examples.items():
        print(f"\n  # {what}\n  feyn2stoch {line}".rstrip())


def _show_help(context: typer.Context, wanted: bool) -> None:
    if wanted and not context.resilient_parsing:
        _print_help(context)
        raise typer.Exit


# typer's own help option shows <bool> as if it took a value.
_Help = Annotated[
    bool,
    typer.Option(
        "--help", "-h", help="Show this help.", metavar=" ", is_eager=True, callback=_show_help
    ),
]


def _parameter(option: Option[object], panel: str) -> Parameter:
    info = typer.Option(
        *option.flags,
        help=option.help,
        metavar=option.metavar or " ",
        rich_help_panel=panel,
        show_default=False,
    )
    if option.metavar is None:
        return Parameter(
            option.keyword, Parameter.KEYWORD_ONLY, default=False, annotation=Annotated[bool, info]
        )
    return Parameter(
        option.keyword,
        Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[list[str] | None, info],
    )


def _callback(command: Command) -> Callable[..., tuple[Command, Written]]:
    """A function with a parameter for each option, which is how typer learns of them."""

    def callback(**values: list[str] | bool | None) -> tuple[Command, Written]:
        written = {name: value for name, value in values.items() if value}
        return command, {name: [] if value is True else value for name, value in written.items()}

    others = {option.flag: option for option in command.options}
    parameters = [_parameter(others.pop(flag), _FIRST) for flag in command.common]
    parameters += [_parameter(option, option.panel) for option in others.values()]
    parameters.append(Parameter("help", Parameter.KEYWORD_ONLY, default=False, annotation=_Help))
    callback.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    callback.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return callback


def _program(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help=_VERSION_HELP, metavar=" ")] = False,
    help: _Help = False,
) -> None:
    """Diagrams, series and critical exponents of scalar field theories and Langevin equations."""
    if version:
        print(f"feyn2stoch {VERSION} ({'compiled' if COMPILED else 'pure Python'} core)")
        raise typer.Exit
    if context.invoked_subcommand is None:
        _print_help(context)


def read_with_typer(arguments: Sequence[str]) -> tuple[Command, Written] | None:
    """Give None if typer has answered by itself, as it does for help."""
    app = typer.Typer(
        context_settings={"help_option_names": [], "token_normalize_func": spelled},
        pretty_exceptions_enable=False,
    )
    app.callback(invoke_without_command=True)(_program)
    for name in NAMES:
        command = command_named(name)
        app.command(name, help=command.run.__doc__)(_callback(command))
    program = typer.main.get_command(app)
    for parameter in program.params:  # those for completion would show <bool> too
        parameter.metavar = " "
    try:
        found = program(arguments, prog_name="feyn2stoch", standalone_mode=False)
    except typer.TyperException as error:
        message = error.format_message()
        if not message.endswith((".", "?")):
            message += "."
        raise InputError(f"{message} See --help.") from None
    return found if isinstance(found, tuple) else None
