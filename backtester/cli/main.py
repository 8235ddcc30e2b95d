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
from backtester.cli.options import Command
from backtester.errors import BacktestError, InputError, did_you_mean
from backtester.settings import flag, our_word
from backtester.version import __version__


@click.command(cls=Command, no_args_is_help=True)
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
def completion(shell: str) -> int:
    """Print the script that makes Tab complete flags and names.

    Add your shell's line to its start-up file, at a point where `backtest` is on the path:

    \b
      eval "$(backtest completion bash)"    # ~/.bashrc
      eval "$(backtest completion zsh)"     # ~/.zshrc, after compinit
      backtest completion fish | source     # ~/.config/fish/config.fish
    """
    return _answer_the_shell(f"{shell}_source")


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
    "completion": completion,
}
run_commands.run.others = COMMANDS
# The script of `backtest completion` sets this variable, and runs the command to ask what Tab should offer.
_COMPLETING = "_BACKTEST_COMPLETE"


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
    if instruction := os.environ.get(_COMPLETING):
        return _answer_the_shell(instruction)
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
    return command.main(
        args=arguments,
        prog_name=name,
        standalone_mode=False,
        obj=options,
        help_option_names=["-h", "--help"],
        windows_expand_args=False,
    )


def _answer_the_shell(instruction: str) -> int:
    """`bash_source` prints that shell's script, and `bash_complete` what may follow the words typed."""
    from click.shell_completion import shell_complete

    from backtester.cli.completing import outline_of_all

    return shell_complete(
        outline_of_all(run_commands.run, COMMANDS), {}, "backtest", _COMPLETING, instruction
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
