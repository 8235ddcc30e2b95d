"""How a setting may be spelled, and the message when it is wrong."""

import os
from collections.abc import Mapping
from types import NoneType
from typing import Annotated, Any, Self, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    model_validator,
)
from pydantic.fields import FieldInfo

from backtester.errors import InputError, brief, did_you_mean
from backtester.settings.spans import Span

# Settings that map keys to values are given on the command line one pair at a time.
SINGULAR = {
    "caps": "cap",
    "bounds": "bound",
    "group_bounds": "group_bound",
    "exposures": "exposure",
    "periods": "period",
}


def flag(name: str) -> str:
    return "--" + SINGULAR.get(name, name).replace("_", "-")


def _is_numpy_number(value: object) -> bool:
    return (
        getattr(value, "shape", None) == () and getattr(getattr(value, "dtype", None), "kind", "O") in "biuf"
    )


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
    if getattr(value, "ndim", 0) == 1 and hasattr(value, "items"):  # a Series
        return dict(value.items())
    if not isinstance(value, str | list | tuple):
        return value
    pairs: dict[str, str] = {}
    for text in [value] if isinstance(value, str) else value:
        key, equals, rest = str(text).rpartition("=")
        if not equals or key.strip() in pairs:
            raise ValueError("write each as KEY=VALUE, with no key twice")
        pairs[key.strip()] = rest.strip()
    return pairs


def _source(value: Any) -> Any:
    """A path or name as text. pandas objects and mappings pass through."""
    value = _none_by_name(value)
    if not (
        value is None or isinstance(value, str | os.PathLike | Mapping) or hasattr(value, "index")
    ) or isinstance(value, list | tuple):
        raise ValueError("give a name or a path, in quotes")
    return os.fspath(value) if isinstance(value, os.PathLike) else value


Numeric = BeforeValidator(_number)
Share = Annotated[float, Numeric, Field(ge=0, le=1)]
SpanText = Annotated[str, BeforeValidator(_span)]
Pairs = BeforeValidator(_pairs)
Slashed = BeforeValidator(
    lambda value: value.split("/") if isinstance(value, str) else getattr(value, "tolist", lambda: value)()
)
Folder = Annotated[str | None, BeforeValidator(_source)]
Source = Annotated[Any, BeforeValidator(_source)]


def setting(default: Any, text: str, metavar: str = "", **limits: Any) -> Any:
    return Field(default, description=text, json_schema_extra={"metavar": metavar}, **limits)


def metavar(field: FieldInfo) -> str:
    assert isinstance(field.json_schema_extra, dict)
    return str(field.json_schema_extra["metavar"])


def takes_none(field: FieldInfo) -> bool:
    """Whether None is a value of this setting. For the others it stands for the default."""
    return field.default is None or NoneType in get_args(field.annotation)


def _spells_none(field: FieldInfo) -> bool:
    """TOML has no null, so a config spells it out. But it may be one of the choices, or a column's name."""
    kinds = (field.annotation, *get_args(field.annotation))
    return "none" not in kinds and not (str in kinds and takes_none(field))


class Group(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _plain_values(cls, values: Any) -> Any:
        plain = {}
        for name, value in values.items():
            field = cls.model_fields.get(name)
            if field and isinstance(value, str) and value == "none" and _spells_none(field):
                value = None
            if not (field and value is None and not takes_none(field)):
                plain[name] = value.item() if _is_numpy_number(value) else value
        return plain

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
        return f"{place}{key if origin else flag(name)} cannot be {brief(problem['input'])}: {remedy}."

    @classmethod
    def alone(cls, name: str, value: Any) -> Any:
        """One setting's value in its plain form, whatever the others are."""
        field = cls.model_fields[name]
        kind: Any = Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
        return TypeAdapter(kind).validate_python(value)

    @classmethod
    def taken_from(cls, values: Mapping[str, Any]) -> tuple[Self, dict[str, Any]]:
        """This group from the values that are its own, and the rest."""
        own = cls.checked({name: value for name, value in values.items() if name in cls.model_fields})
        return own, {name: value for name, value in values.items() if name not in cls.model_fields}

    def part(self, group: type["Group"]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in group.model_fields}
