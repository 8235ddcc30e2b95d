"""What Tab offers in a shell. click speaks to the shell, and finds the commands and flags."""

import copy
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import click
from click.shell_completion import CompletionItem

from backtester.cli.names import config_names, data_set_names, strategy_names

# By the parameter's name.
_NAMES: dict[str, Callable[[], Iterable[str]]] = {
    "strategies": strategy_names,
    "spec": strategy_names,
    "control": lambda: {"index", "cash", *strategy_names()},
    "config": config_names,
    **dict.fromkeys(("data", "source", "more", "index", "factors", "groups"), data_set_names),
}
_CHOICES = re.compile(r"[a-z]+(\|[a-z]+)+")
_PATHS = re.compile(r"PATH|FILE|DIR|SPEC")


def outline_of_all(main: click.Command, others: Mapping[str, click.Command]) -> click.Group:
    """The commands as one tree, which is what click can complete."""
    commands = {word: _outline(command) for word, command in others.items()}
    return _Root(params=_parameters(main), commands=commands)


class _Root(click.Group):
    """`backtest` takes flags or a command, never both."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args and args[0].startswith("-"):
            self.commands = {}
        return super().parse_args(ctx, args)


class _Values(click.types.StringParamType):
    """Names from a list, and paths if `paths`."""

    def __init__(self, names: Callable[[], Iterable[str]], *, paths: bool) -> None:
        self._names = names
        self._paths = paths

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> list[CompletionItem]:
        matches = sorted(name for name in self._names() if name.startswith(incomplete))
        if self._paths and not matches:
            return [CompletionItem(incomplete, type="file")]
        if self._paths:
            # bash offers either our words or its own paths, so the files that begin alike go among ours.
            files = sorted(path.name for path in Path().glob("[!.]*") if path.name.startswith(incomplete))
            matches += [file for file in files if file not in matches]
        return [CompletionItem(match) for match in matches]


def _outline(command: click.Command) -> click.Command:
    """A copy that only completes: it checks no value and prints no note."""
    if isinstance(command, click.Group):
        commands = {word: _outline(inner) for word, inner in command.commands.items()}
        return click.Group(command.name, commands=commands, help=command.help)
    return click.Command(command.name, params=_parameters(command), help=command.help)


def _parameters(command: click.Command) -> list[click.Parameter]:
    return [_with_values(parameter) for parameter in command.params]


def _with_values(parameter: click.Parameter) -> click.Parameter:
    name = str(parameter.name)
    metavar = parameter.metavar or name.upper()
    takes_a_path = bool(_PATHS.search(metavar))
    completing = copy.copy(parameter)
    if name in _NAMES:
        completing.type = _Values(_NAMES[name], paths=takes_a_path)
    elif _CHOICES.fullmatch(metavar):
        completing.type = _Values(lambda: metavar.split("|"), paths=False)
    elif takes_a_path:
        completing.type = _Values(list, paths=True)
    return completing
