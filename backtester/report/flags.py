"""Settings spelled as the command takes them, so that what a report prints can be pasted into a shell."""

import shlex
from collections.abc import Mapping
from typing import Any

from backtester.settings import flag


def as_flags(name: str, value: Any) -> str:
    """`value` is as run.json holds it. A mapping repeats its flag, once for each key."""
    if value is True:
        return flag(name)
    if value is False:
        return "--no-" + flag(name).removeprefix("--")
    return " ".join(f"{flag(name)} {shlex.quote(argument)}" for argument in arguments(value))


def arguments(value: Any) -> list[str]:
    """What follows the flag each time that it is given, without quotes."""
    if isinstance(value, Mapping):
        return [f"{key}={_mapped(item)}" for key, item in value.items()]
    if isinstance(value, list | tuple):
        return [",".join(map(_single, value))]
    return [_single(value)]


def _mapped(item: Any) -> str:
    """A pair is a range, in which a blank is an open end."""
    if isinstance(item, list | tuple):
        return ":".join("" if end is None else _single(end) for end in item)
    return _single(item)


def _single(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return str(value)
