"""How a setting may be spelled, and the message when it is wrong."""

import datetime
import os
import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from backtester.dates.spans import Span
from backtester.errors import InputError, did_you_mean

# Settings that map keys to values are given on the command line one pair at a time.
SINGULAR = {"caps": "cap", "bounds": "bound", "group_bounds": "group_bound"}


def flag(name: str) -> str:
    return "--" + SINGULAR.get(name, name).replace("_", "-")


def _span(value: object) -> str:
    return str(Span.parse(value))


def _none_by_name(value: object) -> object:
    return None if isinstance(value, str) and value.strip().lower() == "none" else value


def _number(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("give a number")
    return _none_by_name(value)


def _pairs(value: object) -> object:
    """KEY=VALUE texts as a mapping."""
    if not isinstance(value, str | list | tuple):
        return value
    pairs: dict[str, str] = {}
    for text in [value] if isinstance(value, str) else value:
        key, equals, rest = str(text).rpartition("=")
        if not equals or key.strip() in pairs:
            raise ValueError("write each as KEY=VALUE, with no key twice")
        pairs[key.strip()] = rest.strip()
    return pairs


def _date(value: object) -> object:
    if isinstance(value, datetime.datetime):
        return value.date()
    if not (
        value is None or isinstance(value, datetime.date) or re.fullmatch(r"\d{4}-\d\d-\d\d", str(value))
    ):
        raise ValueError("write the date as YYYY-MM-DD")
    return value


def _source(value: Any) -> Any:
    """A path or name as text. pandas objects and mappings pass through."""
    value = _none_by_name(value)
    if isinstance(value, bool | int | float | list):
        raise ValueError("give a name or a path, in quotes")
    return os.fspath(value) if isinstance(value, os.PathLike) else value


Numeric = BeforeValidator(_number)
Share = Annotated[float, Numeric, Field(ge=0, le=1)]
SpanText = Annotated[str, BeforeValidator(_span)]
Date = Annotated[datetime.date | None, BeforeValidator(_date)]
Pairs = BeforeValidator(_pairs)
Slashed = BeforeValidator(lambda value: value.split("/") if isinstance(value, str) else value)
Source = Annotated[Any, BeforeValidator(_source)]


def setting(default: Any, text: str, metavar: str = "", **limits: Any) -> Any:
    return Field(default, description=text, json_schema_extra={"metavar": metavar}, **limits)


class Group(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def checked(cls, values: Mapping[str, Any], origin: str = "") -> Self:
        """`origin` names the file that the values come from."""
        try:
            return cls.model_validate(dict(values))
        except ValidationError as error:
            raise InputError(cls._explain(error.errors()[0], origin)) from None

    @classmethod
    def check_each(cls, values: Mapping[str, Any], origin: str) -> None:
        """Each value by itself, whether or not they fit together."""
        try:
            cls.model_validate(dict(values))
        except ValidationError as error:
            if error.errors()[0]["loc"]:
                raise InputError(cls._explain(error.errors()[0], origin)) from None

    @classmethod
    def _explain(cls, problem: Mapping[str, Any], origin: str) -> str:
        place = f"{origin}: " if origin else ""
        remedy = (
            problem["msg"]
            .removeprefix("Value error, ")
            .replace("Input should", "it should")
            .partition(", unable")[0]
        )
        if not problem["loc"]:
            return f"{place}{remedy}"
        name = str(problem["loc"][0])
        key = ".".join(part for part in problem["loc"] if isinstance(part, str) and "[" not in part)
        if problem["type"] == "extra_forbidden":
            spec = "" if origin else f" A strategy's own parameter goes in its spec, as in NAME:{key}=VALUE."
            hint = did_you_mean(key, cls.model_fields, 0.7) or spec or " Check its spelling."
            return f"{place}Unknown setting '{key}'.{hint}"
        if problem["type"] == "missing":
            return f"{place}{key} is incomplete. Add what is missing."
        given = problem["input"]
        given = ", ".join(map(str, given)) if isinstance(given, list | tuple) else given
        return f"{place}{key if origin else flag(name)} cannot be '{given}': {remedy}."

    @classmethod
    def taken_from(cls, values: Mapping[str, Any]) -> tuple[Self, dict[str, Any]]:
        """This group from the values that are its own, and the rest."""
        own = cls.checked({name: value for name, value in values.items() if name in cls.model_fields})
        return own, {name: value for name, value in values.items() if name not in cls.model_fields}

    def part(self, group: type["Group"]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in group.model_fields}
