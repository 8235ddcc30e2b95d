"""What can be read: a path, or a table from pandas."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from backtester.errors import InputError

Source = Path | pd.DataFrame

_SUFFIXES = re.compile(
    r"(\.(csv|tsv|txt|tab|dat|prn|xlsx|xlsm|xlsb|xls|ods|parquet|pq))?(\.(gz|bz2|xz|zip))?$", re.IGNORECASE
)


def as_source(given: object, flag: str) -> Source:
    if isinstance(given, pd.Series):
        given = given.to_frame("value" if given.name is None else str(given.name))
    if isinstance(given, pd.DataFrame):
        return _with_named_levels(given)
    if isinstance(given, dict):
        raise InputError(
            f"{flag} cannot be read from a dict. Give a DataFrame, as pd.DataFrame() makes of it."
        )
    if not isinstance(given, str | Path):
        raise InputError(
            f"{flag} cannot be read from a {type(given).__name__}. Give a name, a path or a DataFrame."
        )
    return Path(given).expanduser()


def _with_named_levels(table: pd.DataFrame) -> pd.DataFrame:
    """`stack()` gives a row for each date and asset, and may name neither level."""
    index = table.index
    if not isinstance(index, pd.MultiIndex) or table.shape[1] != 1:
        return table
    dated = [isinstance(level, pd.DatetimeIndex | pd.PeriodIndex) for level in index.levels]
    if sorted(dated) != [False, True]:
        return table
    usual = ["date", "asset"] if dated[0] else ["asset", "date"]
    return table.rename_axis([own or name for own, name in zip(index.names, usual, strict=True)])


def source_name(source: Source) -> str:
    """For the start of a message."""
    return str(source) if isinstance(source, Path) else "The DataFrame"


def own_name(source: Source) -> str:
    """For the asset of a table that holds one and does not say which."""
    return stem(source) if isinstance(source, Path) else "asset"


def stem(path: Path) -> str:
    """ENI.MI.csv.gz holds ENI.MI."""
    return _SUFFIXES.sub("", path.name) or path.name


@contextmanager
def within_memory(source: Source) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(
            f"{source_name(source)} is too large for the memory that is free. Keep fewer assets or dates."
        ) from None
