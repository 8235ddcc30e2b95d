"""Command-line options made from the settings, so that the two cannot drift apart."""

import typing
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import click
from pydantic.fields import FieldInfo

from backtester.cli.short_help import list_commands, short_help
from backtester.errors import InputError
from backtester.settings import Group, flag, metavar

# The metavars of the flags that may be repeated.
_LISTS = ("X|ASSET=X", "NAME,...", "CODE", "RULE|PATH")


class Option(click.Option):
    """Knows the heading it is listed under."""

    def __init__(self, *arguments: Any, heading: str = "Options", **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.heading = heading


class Command(click.Command):
    """--help lists the `everyday` options first, and the rest under their headings. -h lists only those.

    Both end with the commands in `others`.
    """

    def __init__(self, *arguments: Any, everyday: tuple[str, ...] = (), **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._everyday = everyday
        self.others: Mapping[str, click.Command] = {}
        if everyday:
            self.params.append(
                click.Option(
                    ["-h"],
                    is_flag=True,
                    is_eager=True,
                    expose_value=False,
                    callback=self._show_short_help,
                    help="Show only the everyday flags.",
                )
            )

    def _show_short_help(self, ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
        if wanted:
            options = {option.name: option for option in self.params if isinstance(option, click.Option)}
            click.echo(short_help(ctx, [options[name] for name in self._everyday], self.others))
            ctx.exit()

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """click keeps the last of a repeated flag. Where markets may be meant, that must not go unsaid."""
        if not args and self.no_args_is_help:
            args = ["-h"]
        _, _, order = self.make_parser(ctx).parse_args(list(args))
        single = [own for own in order if isinstance(own, click.Option) and not (own.multiple or own.is_flag)]
        repeated = [own.opts[0] for own, times in Counter(single).items() if times > 1]
        if "--data" in repeated:
            click.echo(f"Note: `{ctx.info_name}` takes one market, so it uses the last --data.", err=True)
        ctx.meta["repeated"] = repeated
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = {option.name: option for option in self.get_params(ctx) if isinstance(option, click.Option)}
        sections = {"Everyday": [options.pop(name) for name in self._everyday]} if self._everyday else {}
        for option in sorted(
            options.values(), key=lambda own: bool(sections) and not hasattr(own, "heading")
        ):
            sections.setdefault(getattr(option, "heading", "Options"), []).append(option)
        for heading, listed in sections.items():
            with formatter.section(heading):
                formatter.write_dl([row for own in listed if (row := own.get_help_record(ctx))], col_max=26)
        list_commands(formatter, self.others)


def refuse_flags_by_market() -> None:
    """As in --data A --index X --data B --index Y, where both markets would get Y."""
    for name in click.get_current_context().meta["repeated"]:
        raise InputError(
            f"{name} is given more than once, but a flag applies to all markets. "
            "To set it for each, list them under [[markets]] in a --config."
        )


Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def settings_options(
    *groups: type[Group],
    only: tuple[str, ...] = (),
    defaults_of: type[Group] | None = None,
    repeatable: tuple[str, ...] = (),
) -> Decorator:
    """Values stay text for the settings to check, and those not given stay None so that a config can set
    them.
    """

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for group in reversed(groups):
            for name in reversed([name for name in group.model_fields if name in only or not only]):
                field = (defaults_of or group).model_fields[name]
                command = _option(name, field, group.__doc__ or "", repeatable=name in repeatable)(command)
        return command

    return decorate


def _option(name: str, field: FieldInfo, heading: str, *, repeatable: bool) -> Decorator:
    common: dict[str, Any] = {"cls": Option, "heading": heading, "default": None, "help": field.description}
    if is_switch(field):
        return click.option(f"{flag(name)}/--no-{flag(name)[2:]}", name, **common)
    if metavar(field) == "[PATH]":  # alone, it asks for the data's own column
        return click.option(flag(name), name, is_flag=False, flag_value="true", metavar="[PATH]", **common)
    if repeatable or is_repeatable(field):
        common["help"] = f"{field.description} Repeatable."
        return click.option(flag(name), name, multiple=True, metavar=metavar(field), **common)
    if field.default not in (None, ()):
        default = f"{field.default:.10g}" if isinstance(field.default, float) else field.default
        common["help"] = f"{field.description} Default: {default}."
    return click.option(flag(name), name, metavar=metavar(field) or "|".join(choices_of(field)), **common)


def is_switch(field: FieldInfo) -> bool:
    return bool in _kinds(field)


def is_repeatable(field: FieldInfo) -> bool:
    return isinstance(field.default, dict) or metavar(field) in _LISTS


def choices_of(field: FieldInfo) -> list[str]:
    literals = [kind for kind in _kinds(field) if typing.get_origin(kind) is typing.Literal]
    return [choice for literal in literals for choice in typing.get_args(literal)]


def _kinds(field: FieldInfo) -> tuple[Any, ...]:
    return (field.annotation, *typing.get_args(field.annotation))


def given(values: dict[str, Any]) -> dict[str, Any]:
    return {
        name: list(value) if isinstance(value, tuple) else value
        for name, value in values.items()
        if value not in (None, ())
    }


def parse_sweeps(texts: tuple[str, ...]) -> dict[str, list[str]]:
    sweeps: dict[str, list[str]] = {}
    for text in texts:
        name, _, values = text.partition("=")
        if not values or name in sweeps:
            raise InputError(f"Cannot read --sweep {text}. Write KEY=A,B,C, with each key once.")
        sweeps[name.strip()] = [value.strip() for value in values.split(",")]
    return sweeps


def _set_debug(context: click.Context, _: click.Parameter, value: bool) -> None:
    context.ensure_object(dict)["debug"] = value or context.ensure_object(dict).get("debug", False)


debug_option = click.option(
    "--debug", is_flag=True, expose_value=False, callback=_set_debug, help="Show tracebacks."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON in place of tables.")
open_option = click.option("--open", "open_page", is_flag=True, help="Open the page in a browser.")
config_option = click.option("--config", metavar="NAME|PATH", help="The same settings in TOML; flags win.")
strategy_option = click.option(
    "--strategy",
    "strategies",
    multiple=True,
    metavar="SPEC",
    help="NAME, NAME:key=value, FILE.py, mix:A=0.6,B=0.4 or a file of weights.",
)
