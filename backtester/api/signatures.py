"""Showing a function's settings in its signature and help, as they are declared in `settings`."""

import functools
import inspect
import textwrap
import typing
from collections.abc import Callable, Mapping
from types import NoneType, UnionType
from typing import Any, ParamSpec, TypeVar

from pydantic.fields import FieldInfo

from backtester.errors import InputError
from backtester.frames import all_as_pandas, as_labelled_pandas
from backtester.settings import SINGULAR, in_keywords, metavar, speaking_keywords, takes_none, unknown_setting

_TABLE = "str | os.PathLike[str] | pd.DataFrame | pd.Series[Any]"
# What may be typed for a setting, where that is more than the type that it ends as. By its flag's metavar.
_SPELLINGS = {
    "SPAN": "str | int | dt.timedelta | np.timedelta64 | pd.offsets.BaseOffset",
    "DATE": "str | int | dt.date | np.datetime64 | pd.Period",
    "NAME,...": "str | int | Sequence[str | int] | pd.Index[Any]",
    "N|all": 'int | Literal["all"]',
    "CODE": "str | Sequence[str]",
    "STATISTIC": "str",
    "DIR": "str | os.PathLike[str]",
    "TIME": "str | dt.time",
    "[PATH]": f"bool | {_TABLE}",
    "[ASSET=]CODE": "str | Sequence[str] | Mapping[Any, str] | pd.Series[Any]",
    "RULE|PATH": f"{_TABLE} | Mapping[Any, float] | Sequence[{_TABLE}]",
    "YEARS": "str | int",
    "RATE|PATH": f"float | {_TABLE}",
    "X|ASSET=X": "float | str | Mapping[Any, float] | pd.Series[Any]",
    "NAME|PATH|COLUMN": f"{_TABLE} | int | Mapping[Any, float] | Market",
}
# The arguments that go by their rows' labels. The readers of the others find their own column of dates.
_LABELLED = (
    "returns",
    "probabilities",
    "index",
    "bounds",
    "group_bounds",
    "exposures",
    "expected",
    "covariance",
    "index_weights",
)

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def with_settings(
    fields: Mapping[str, FieldInfo],
) -> Callable[[Callable[Arguments, Returned]], Callable[Arguments, Returned]]:
    """For a function that ends in **settings. It gets only those in `fields`, and no None for unset."""

    def decorate(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
        signature = inspect.signature(function)
        own = {name: p for name, p in signature.parameters.items() if p.kind is not p.VAR_KEYWORD}
        settings = {name: field for name, field in fields.items() if name not in own}
        known = {*own, *settings, *(SINGULAR[name] for name in settings if name in SINGULAR)}

        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Returned:
            for name, value in list(keywords.items()):
                if name.replace("-", "_") not in known:
                    raise InputError(unknown_setting(name, [*own, *settings]))
                if value is None and name in settings and not takes_none(settings[name]):
                    del keywords[name]
            given = dict(zip(own, arguments, strict=False)) | keywords
            if len(given) < len(arguments) + len(keywords):  # Python words that error best
                return function(*arguments, **keywords)
            tables = {name: _in_pandas(name, value) for name, value in given.items()}
            positional = [tables.pop(name) for name in list(own)[: len(arguments)]]
            return function(*positional, **tables)

        added = [
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=_accepted(field)
            )
            for name, field in settings.items()
        ]
        public: Any = speaking_keywords(checked)
        public.__signature__ = signature.replace(parameters=[*own.values(), *added])
        public.__annotations__ = {p.name: p.annotation for p in public.__signature__.parameters.values()}
        public.__annotations__["return"] = signature.return_annotation
        public.__doc__ = f"{inspect.getdoc(function)}\n\nSettings:\n{_help(settings)}"
        public.__module__ = "backtester"
        return typing.cast(Callable[Arguments, Returned], public)

    return decorate


def _in_pandas(name: str, value: Any) -> Any:
    return as_labelled_pandas(value) if name in _LABELLED else all_as_pandas(value)


def _help(settings: Mapping[str, FieldInfo]) -> str:
    lines = (f"{name}: {in_keywords(field.description or '')}" for name, field in settings.items())
    return "\n".join(
        textwrap.fill(line, 100, initial_indent="    ", subsequent_indent=" " * 8) for line in lines
    )


def _accepted(field: FieldInfo) -> str:
    """As the text of an annotation. None always stands for the default."""
    if metavar(field) in _SPELLINGS:
        return f"{_SPELLINGS[metavar(field)]} | None"
    # A setting with a list of choices and a validator takes other spellings too.
    kinds = ["str" if field.metadata and "Literal" in kind else kind for kind in _kinds(field.annotation)]
    return " | ".join([*dict.fromkeys(kinds), "None"])


def _kinds(annotation: Any) -> list[str]:
    origin, parts = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, UnionType):
        return [kind for part in parts if part is not NoneType for kind in _kinds(part)]
    if origin is typing.Annotated:
        return _kinds(parts[0])
    if origin is typing.Literal:
        return [f"Literal[{', '.join(map(repr, parts))}]".replace("'", '"')]
    if origin is dict:
        return ["Mapping[Any, Any]", "Sequence[Any]", "float", "pd.Series[Any]", "pd.DataFrame"]
    if origin is tuple:
        return ["Sequence[float]", "str"]
    return [annotation.__name__] if annotation in (bool, int, float, str) else [_TABLE, "Mapping[Any, Any]"]
