"""The `backtest` command. Commands import what they need when they run, so that --help is instant."""

import os
import sys
import traceback
from collections.abc import Callable
from typing import Any, NoReturn

import click

from backtester.cli import (
    console,
    data_commands,
    plugin_commands,
    portfolio_commands,
    run_commands,
    target_command,
)
from backtester.errors import BacktestError, InputError, did_you_mean
from backtester.settings import flag, our_word
from backtester.version import __version__

COMMANDS: dict[str, click.Command] = {
    "optimize": portfolio_commands.optimize,
    "frontier": portfolio_commands.frontier,
    "target": target_command.target,
    "report": run_commands.report,
    "data": data_commands.data,
    "strategies": plugin_commands.strategies,
    "init": plugin_commands.init,
    "new": plugin_commands.new,
    "check": plugin_commands.check,
}


def main(
    arguments: list[str] | None = None, *, interrupted: Callable[[], bool] = bool, own_process: bool = False
) -> NoReturn:
    """Exits with 0 on success, 2 for bad input, and 1 for a failed run.

    `own_process` is set by the real command, which shields itself from plugins that crash.
    """
    arguments = sys.argv[1:] if arguments is None else arguments
    os.environ.setdefault("MPLBACKEND", "Agg")
    options: dict[str, Any] = {"own_process": own_process}
    try:
        sys.exit(_dispatch(arguments, options) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        sys.exit(0)
    except click.ClickException as error:
        console.complain(f"{error.format_message()}{_hint_at_our_flag(error)} See --help.")
        sys.exit(2)
    except click.Abort:
        sys.exit(130)
    except Exception as error:
        if interrupted():
            raise
        if options.get("debug"):
            traceback.print_exc()
        console.complain(_cause(error))
        sys.exit(2 if isinstance(error, InputError) else 1)


def _dispatch(arguments: list[str], options: dict[str, Any]) -> Any:
    if arguments[:1] == ["--version"]:
        return click.echo(f"backtester {__version__}")
    command: click.Command = run_commands.run
    name = "backtest"
    if arguments and not arguments[0].startswith("-"):
        if arguments[0] not in COMMANDS:
            hint = (
                did_you_mean(arguments[0], COMMANDS)
                or f" To run a strategy, write --strategy {arguments[0]}."
            )
            raise InputError(f"There is no command '{arguments[0]}'.{hint}")
        command = COMMANDS[arguments[0]]
        name = f"backtest {arguments[0]}"
        arguments = arguments[1:]
    else:
        lines = [f"  {word:<11} {other.get_short_help_str(64)}" for word, other in COMMANDS.items()]
        command.epilog = "\b\nOther commands, each with its own --help:\n" + "\n".join(lines)
    return command.main(
        args=arguments,
        prog_name=name,
        standalone_mode=False,
        obj=options,
        help_option_names=["-h", "--help"],
        windows_expand_args=False,
    )


def _hint_at_our_flag(error: click.ClickException) -> str:
    """For a flag that another tool has."""
    if not (isinstance(error, click.NoSuchOption) and error.ctx):
        return ""
    ours = our_word(error.option_name, [option.name or "" for option in error.ctx.command.params])
    return f" Here it is {flag(ours)}." if ours else ""


def _cause(error: Exception) -> str:
    if isinstance(error, BacktestError):
        return str(error)
    if isinstance(error, OSError):
        path = f": {error.filename}" if error.filename else ""
        return f"{error.strerror or error}{path}. Check the path, its permissions and the free space."
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer assets, rows or --jobs."
    return f"Unexpected {type(error).__name__}: {error}. This is a fault in backtester; --debug shows where."
