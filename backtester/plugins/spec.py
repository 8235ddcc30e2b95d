"""Specs: NAME, NAME:key=value,key=value, FILE.py, or FILE.py:NAME:key=value."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any

from backtester.errors import InputError


@dataclass(frozen=True)
class Spec:
    """`head` is the part before the parameters, and holds a file, a name or both."""

    head: str
    file: str | None
    name: str | None
    parameters: Mapping[str, Any]

    @classmethod
    def parse(cls, text: str) -> "Spec":
        in_file = re.fullmatch(r"((.+?\.py)(?::([^:=,]+))?)(?::(.*))?", text.strip())
        if in_file and "=" not in in_file[2].partition(":")[2]:
            head, file, name, rest = in_file.groups()
        else:
            head, _, rest = text.strip().partition(":")
            file, name = None, head
        parameters: dict[str, str] = {}
        for pair in rest.split(",") if rest else []:
            key, equals, value = (part.strip() for part in pair.partition("="))
            if not (key and equals and value) or key in parameters:
                raise InputError(
                    f"Cannot read '{pair}' in the strategy '{text}'. Write NAME:key=value,key=value "
                    "with each key once, decimals with a point, and lists as 0.1/0.25."
                )
            parameters[key] = value
        return cls(head, file, name, parameters)

    def __str__(self) -> str:
        pairs = ",".join(f"{key}={as_text(value)}" for key, value in self.parameters.items())
        return f"{self.head}:{pairs}" if pairs else self.head


def as_text(value: object) -> str:
    """A value as a spec would spell it."""
    if hasattr(value, "iloc"):  # a dated rate, or values by asset
        return str(getattr(value, "name", None) or "series")
    if isinstance(value, Enum):
        return value.name.lower()
    if isinstance(value, list | tuple):
        return "/".join(map(as_text, value))
    if isinstance(value, Mapping):
        return "/".join(f"{key}:{as_text(item)}" for key, item in value.items())
    return str(value).lower() if value is None or isinstance(value, bool) else " ".join(str(value).split())
