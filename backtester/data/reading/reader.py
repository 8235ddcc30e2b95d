"""Reading prices, scenarios or signals from a file, a folder of files or a DataFrame."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from backtester.data.reading.framing import read_table
from backtester.data.reading.grid import check_size
from backtester.data.reading.layouts import to_panel
from backtester.data.reading.panel import Panel
from backtester.data.reading.values import check_prices, compound, to_fractions
from backtester.errors import InputError, listing
from backtester.settings import Reading

Source = Path | pd.DataFrame

_SUFFIXES = re.compile(
    r"(\.(csv|tsv|txt|tab|dat|prn|xlsx|xlsm|xlsb|xls|ods|parquet|pq))?(\.(gz|bz2|xz|zip))?$", re.IGNORECASE
)
_NOT_DATA = re.compile(r"[.~_]|readme|licen[cs]e", re.IGNORECASE)


def stem(path: Path) -> str:
    """ENI.MI.csv.gz holds ENI.MI."""
    return _SUFFIXES.sub("", path.name) or path.name


def read_prices(source: Source, reading: Reading, notes: list[str], *, undated: bool = False) -> pd.DataFrame:
    """Prices by date and asset, NaN where there is no quote. Returns are compounded into prices.

    With `undated`, a table without dates is allowed, and comes back as returns with a plain index.
    """
    if isinstance(source, Path) and source.is_dir():
        return _read_folder(source, reading, notes)
    panel = _panel(source, reading, undated)
    if panel.dates is None:
        frame = _scenarios(panel, reading)
    elif reading.returns:
        to_fractions(panel, reading)
        frame = compound(_without_blanks(panel))
    else:
        check_prices(panel)
        frame = _without_blanks(panel)
    notes += panel.table.notes
    return frame


def read_signals(source: Source, reading: Reading, notes: list[str]) -> pd.DataFrame:
    """Dated numbers of any kind."""
    panel = _panel(source, reading, undated=False)
    panel.values[:, panel.in_percent] /= 100
    notes += panel.table.notes
    return panel.frame()


def _panel(source: Source, reading: Reading, undated: bool) -> Panel:
    table = read_table(source, reading)
    if table.date_column is None and not undated:
        remedy = "Give it a column named Date" if isinstance(source, Path) else "Give it a DatetimeIndex"
        raise InputError(
            f"{table.source} has no column of dates that can be read. {remedy}, with a row per date."
        )
    return to_panel(table, reading, stem(source) if isinstance(source, Path) else "asset")


def _without_blanks(panel: Panel) -> pd.DataFrame:
    frame, source = panel.frame(), panel.table.source
    known = ~np.isnan(frame.to_numpy())
    if not known.any():
        raise InputError(f"{source} has dates but no values. Check the export.")
    rows, columns = known.any(axis=1), known.any(axis=0)
    if not columns.all():
        panel.table.notes.append(
            f"{source}: left out for having no values: {listing(frame.columns[~columns])}."
        )
    return frame if rows.all() and columns.all() else frame.loc[rows, columns]


def _scenarios(panel: Panel, reading: Reading) -> pd.DataFrame:
    if (blank := np.argwhere(np.isnan(panel.values))).size:
        raise InputError(
            f"{panel.where(*blank[0])} is empty or not a number. "
            "Every scenario needs a value for every asset."
        )
    if reading.returns:
        to_fractions(panel, reading)
        return panel.frame()
    check_prices(panel)
    panel.table.notes.append(
        f"{panel.table.source} has no dates, so its rows were read as prices, oldest first. "
        "For scenarios, add --returns."
    )
    return panel.frame().pct_change().iloc[1:]


def _read_folder(folder: Path, reading: Reading, notes: list[str]) -> pd.DataFrame:
    paths = sorted(path for path in folder.iterdir() if not _NOT_DATA.match(path.name))
    files = [path for path in paths if path.is_file() and stem(path) != path.name]
    if not files:
        raise InputError(f"{folder} has no CSV, text, Excel or Parquet files. Check the path.")
    if len(files) < len(paths):
        notes.append(
            f"{folder}: not read, as they are not data files: "
            f"{listing(p.name for p in paths if p not in files)}."
        )
    series: dict[str, list[pd.Series[float]]] = {}
    for path in files:
        for asset, quotes in read_prices(path, reading, notes).items():
            series.setdefault(str(asset), []).append(quotes.dropna().rename(path.name))
        check_size(str(folder), len(quotes), len(series))
    return pd.concat(
        {asset: _joined(folder, asset, parts, reading) for asset, parts in series.items()}, axis=1, sort=True
    )


def _joined(
    folder: Path, asset: str, parts: list["pd.Series[float]"], reading: Reading
) -> "pd.Series[float]":
    """An asset's prices from several files, such as one a year."""
    if len(parts) == 1:
        return parts[0]
    quotes = pd.concat(parts).sort_index(kind="stable")
    distinct = quotes.groupby(level=0).nunique()
    # Each file of returns is compounded from its own start, so such files cannot be joined.
    if reading.returns or distinct.max() > 1:
        day = distinct.idxmax()
        names = listing((part.name for part in parts if reading.returns or day in part.index), 2)
        cause = "as returns" if reading.returns else f"with different prices on {day:%Y-%m-%d}"
        raise InputError(f"{folder}: '{asset}' is in {names}, {cause}. Remove one, or merge them.")
    return quotes[~quotes.index.duplicated()]
