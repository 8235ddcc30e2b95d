"""Ways in which a plugin can reach data around its window."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import pandas as pd

from backtester.plugins.strategy import Strategy

# load_data raises this audit event, as a named data set opens no file that would show.
LOADING_EVENT = "backtester.load_data"
_DATA_FILES = r"\.(csv|tsv|txt|xlsx?|parquet|feather|gz|pkl|pickle|np[yz]|joblib)"
_watchers: list[list[Path]] = []


def later_table(strategy: Strategy, date: pd.Timestamp) -> tuple[str, pd.Timestamp] | None:
    """The name and last date of a table within the plugin's reach that runs past this date."""
    function = strategy.function
    variables = {**getattr(function, "keywords", {}), **getattr(function, "__dict__", {})}
    if code := getattr(function, "__code__", None):
        shared = function.__globals__
        # A notebook is full of tables, so there only those that the function names count.
        in_notebook = shared.get("__name__") == "__main__"
        variables |= {
            name: value for name, value in shared.items() if name in code.co_names or not in_notebook
        }
        cells = (cell.cell_contents for cell in function.__closure__ or ())
        variables |= dict(zip(code.co_freevars, cells, strict=True))
    for name, value in variables.items():
        dates = getattr(getattr(value, "prices", value), "index", None)
        if isinstance(dates, pd.DatetimeIndex) and len(dates) and dates.max().tz_localize(None) > date:
            return name, dates.max()
    return None


@contextmanager
def data_opened() -> Iterator[list[Path]]:
    """The data files and sets that are read meanwhile, outside Python's own installation."""
    _install_hook()
    _watchers.append([])
    try:
        yield _watchers[-1]
    finally:
        _watchers.pop()


@cache
def _install_hook() -> None:
    """Once only, as an audit hook cannot be removed."""
    sys.addaudithook(_watch)


def _watch(event: str, arguments: tuple[object, ...]) -> None:
    if _watchers and event in ("open", LOADING_EVENT) and isinstance(arguments[0], str | Path):
        path = Path(arguments[0])
        if event == LOADING_EVENT or ("r" in str(arguments[1]) and _is_data(path)):
            _watchers[-1].append(path)


def _is_data(path: Path) -> bool:
    installed = "-info" in path.parent.name or any(map(path.is_relative_to, (sys.prefix, sys.base_prefix)))
    return not installed and re.fullmatch(_DATA_FILES, path.suffix.lower()) is not None
