"""What a plugin's code can get at without its window: globals, closures, helpers and their contents."""

import datetime
import functools
import gc
import os
import sys
from collections import deque
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from backtester.plugins.leaks import is_installed
from backtester.plugins.source import MODULE_PREFIX
from backtester.plugins.strategy import Strategy

_MOST_OBJECTS = 200_000
_LEAVES = (str, bytes, int, float, os.PathLike, pd.DataFrame, pd.Series, pd.Index, np.ndarray, np.generic)

Named = tuple[str, Any]


def within_reach(strategy: Strategy) -> list[Named]:
    """Each object with the name of the variable that leads to it. Libraries' code is not entered."""
    found: dict[int, Named] = {}
    names: set[str] = set()
    unseen: deque[Named] = deque([(strategy.name, strategy.function)])
    while unseen and len(found) < _MOST_OBJECTS:
        name, value = unseen.popleft()
        if id(value) not in found:
            found[id(value)] = name, value
            if not isinstance(value, _LEAVES):
                unseen.extend(_parts(name, value, names))
    return list(found.values())


def later_data(reach: list[Named], first_decision: pd.Timestamp, rows: int) -> str | None:
    """A sentence on the first variable that runs past the date, or spans all of the data's rows."""
    for name, value in reach:
        last = _last_date(value)
        if last is not None and last > first_decision:
            return f"Its variable {name} holds data up to {last:%Y-%m-%d}"
        shape = value.shape if isinstance(value, np.ndarray | pd.DataFrame | pd.Series) else ()
        if last is None and {rows, rows - 1} & set(shape) and np.asarray(value).dtype.kind == "f":
            return f"Its variable {name} holds numbers for all {rows:,} rows of the data"
    return None


def named_files(reach: list[Named]) -> list[Path]:
    texts = (os.fspath(value) for _, value in reach if isinstance(value, str | os.PathLike))
    return [Path(text) for text in texts if isinstance(text, str) and os.path.isfile(text)]  # noqa: PTH113


def _parts(name: str, value: Any, names: set[str]) -> Iterator[Named]:
    """`names` gathers those that the code seen so far mentions."""
    if isinstance(value, FunctionType):
        yield from _of_function(name, value, names)
    elif isinstance(value, MethodType):
        yield from ((name, value.__func__), (name, value.__self__))
    elif isinstance(value, functools.partial):
        yield from ((name, part) for part in (value.func, *value.args))
        yield from value.keywords.items()
    elif isinstance(value, ModuleType):
        if _is_own(value):
            yield from ((key, item) for key, item in vars(value).items() if key in names)
    elif isinstance(value, type):
        home = sys.modules.get(value.__module__)
        if home is None or home.__name__ == "__main__" or _is_own(home):
            yield from (
                (key, item) for key, item in vars(value).items() if key not in ("__doc__", "__module__")
            )
            yield from ((name, base) for base in value.__bases__ if base is not object)
    elif isinstance(value, Mapping):
        yield from ((name, item) for item in list(value.values()))
    elif isinstance(value, list | tuple | set | frozenset | deque):
        yield from ((name, item) for item in value)
    elif isinstance(value, staticmethod | classmethod | property) or hasattr(type(value), "cache_info"):
        yield from ((name, item) for item in gc.get_referents(value))
    else:
        yield name, type(value)
        slots = getattr(type(value), "__slots__", ())
        yield from ((slot, getattr(value, slot, None)) for slot in slots)
        yield from ((f"{name}.{key}", item) for key, item in getattr(value, "__dict__", {}).items())


def _of_function(name: str, function: FunctionType, names: set[str]) -> Iterator[Named]:
    yield from zip(function.__code__.co_freevars, map(_content, function.__closure__ or ()), strict=True)
    if is_installed(Path(function.__code__.co_filename)):  # a decorator's closure leads to what it wraps
        return
    yield from ((name, default) for default in function.__defaults__ or ())
    yield from {**(function.__kwdefaults__ or {}), **vars(function)}.items()
    for code in _nested(function.__code__):
        names.update(code.co_names)
        yield from ((name, constant) for constant in code.co_consts if isinstance(constant, str))
    # A script or notebook is full of other tables, so there only those that the code names count.
    everything = str(function.__module__).startswith(MODULE_PREFIX) or bool({"globals", "eval"} & names)
    own = {word for code in _nested(function.__code__) for word in code.co_names}
    for key, item in list(function.__globals__.items()):
        if key in own or (everything and not key.startswith("__")):
            yield key, item


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _content(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return None


def _is_own(module: ModuleType) -> bool:
    file = getattr(module, "__file__", None)
    return file is not None and not is_installed(Path(file))


def _last_date(value: Any) -> pd.Timestamp | None:
    """Of a table or a mapping. Dates by themselves are a calendar, which is known in advance."""
    labels: list[Any] = []
    if isinstance(value, pd.DataFrame | pd.Series):
        labels = [axis.get_level_values(level) for axis in value.axes for level in range(axis.nlevels)]
        if isinstance(value, pd.DataFrame) and value.shape[1] > 1:
            labels += [column for _, column in value.select_dtypes(exclude="number").items()]
    elif isinstance(value, dict) and len(value) > 2:
        labels = [pd.Index([key for key in value if isinstance(key, str | datetime.date)])]
    return max(filter(None, map(_latest, labels)), default=None)


def _latest(labels: Any) -> pd.Timestamp | None:
    if isinstance(labels.dtype, pd.PeriodDtype):
        labels = pd.PeriodIndex(labels).to_timestamp()
    elif labels.dtype.kind not in "MO" or not len(labels):
        return None
    elif labels.dtype.kind == "O":
        labels = pd.Index(labels).astype(str).str.extract(r"^(\d{4}-\d\d-\d\d)", expand=False)
    last = pd.DatetimeIndex(pd.to_datetime(labels, errors="coerce")).max()
    return None if pd.isna(last) else last.tz_localize(None)
