"""Small side files with a row per item: groups, index membership and holdings."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from backtester.data.reading import words
from backtester.data.reading.dates import parse_dates
from backtester.data.reading.formats import open_file
from backtester.data.reading.grid import Grid, as_text
from backtester.data.reading.reader import read_signals
from backtester.data.reading.table import GridTable, Table
from backtester.errors import InputError
from backtester.settings import Reading

_GROUPS = ("group", "sector", "industry", "country", "category", "gruppo", "settore", "grupa", "sektor")
_STARTS = ("start", "startdate", "from", "added", "dateadded", "since")
_ENDS = ("end", "enddate", "to", "removed", "dateremoved", "until", "thru")
_AMOUNTS = {
    "shares": ("shares", "quantity", "qty", "units", "quantita", "ilosc"),
    "value": ("value", "marketvalue", "controvalore", "wartosc"),
    "weight": ("weight", "weights", "peso", "waga"),
}


def read_groups(source: object, reading: Reading) -> dict[str, str]:
    if isinstance(source, Mapping | pd.Series):
        return {str(asset): str(group) for asset, group in source.items()}
    table, assets = _read_records(source, reading, "asset and group")
    column = _column(table, _GROUPS)
    others = [k for k, name in enumerate(table.names) if name and k != assets]
    if column is None and len(others) != 1:
        raise InputError(
            f"{table.source} has no column named group or sector. Name the columns asset and group."
        )
    column = others[0] if column is None else column
    groups: dict[str, str] = {}
    for row, (asset, group) in enumerate(zip(table.texts(assets), table.texts(column), strict=True)):
        if not group or groups.setdefault(asset, group) != group:
            raise InputError(
                f"{table.where(row, column)}: {asset} has no group, or two. Give each asset one."
            )
    return groups


def read_holdings(source: object, reading: Reading) -> tuple[str, "pd.Series[float]"]:
    """What the amounts are (shares, value or weight), and the amount of each asset."""
    table, assets = _read_records(source, reading, "asset and one of shares, value or weight")
    found = [
        (kind, column) for kind, names in _AMOUNTS.items() if (column := _column(table, names)) is not None
    ]
    if not found:
        raise InputError(f"{table.source} has no column named shares, value or weight. Add one.")
    kind, column = found[0]
    names = table.texts(assets)
    if not names:
        return kind, pd.Series(dtype=float)
    numbers = table.numbers([column], reading.decimal)
    amounts = numbers.values[:, 0] / (100 if numbers.in_percent[0] else 1)
    for row, name in enumerate(names):
        if not amounts[row] >= 0:
            raise InputError(f"{table.where(row, column)} is empty or negative. Portfolios are long-only.")
        if name in names[:row]:
            raise InputError(
                f"{table.where(row, assets)}: {name} is listed twice. Add the amounts up in one row."
            )
    return kind, pd.Series(amounts, index=names)


def read_membership(source: object, reading: Reading, notes: list[str]) -> pd.DataFrame:
    """True where an asset is a member, from each date until the next."""
    found = _find_records(source, reading)
    if found is None:
        flags = read_signals(_path_or_frame(source), reading, notes).fillna(0.0)
        if not flags.isin([0, 1]).all(axis=None):
            raise InputError(
                "A membership table with a column per asset must hold only 1 and 0. Or list date and asset."
            )
        return flags == 1
    table, assets = found
    names, start, end = table.texts(assets), _column(table, _STARTS), _column(table, _ENDS)
    begins = _column(table, words.DATES) if start is None else start
    if begins is None:
        raise InputError(f"{table.source} needs the columns date and asset, or asset, start and end.")

    rows = np.arange(len(names))
    ended = (
        rows[:0]
        if end is None
        else np.flatnonzero([text.lower() not in words.MISSING for text in table.texts(end)])
    )
    places = [(row, begins) for row in rows] + [(row, end or 0) for row in ended]
    texts = table.texts(begins) + ([] if end is None else list(np.array(table.texts(end))[ended]))
    dates = parse_dates(texts, lambda position: table.where(*places[position]), reading.date_order, notes)
    if start is None:
        lists = pd.Series(names, index=dates[: len(rows)]).str.split(r"\s*,\s*").explode()
        return pd.crosstab(lists.index, lists.to_numpy()).rename_axis(index="date", columns=None) > 0
    if (backwards := ended[dates[len(rows) :] < dates[ended]]).size:
        raise InputError(f"{table.where(backwards[0], start)}: the start is after the end. Swap them.")
    # An asset is still a member on its end date.
    days = dates[: len(rows)].append(dates[len(rows) :] + pd.Timedelta(days=1))
    changes = pd.DataFrame(
        {
            "date": days,
            "asset": [names[row] for row, _ in places],
            "step": [1] * len(rows) + [-1] * len(ended),
        }
    )
    steps = changes.pivot_table(index="date", columns="asset", values="step", aggfunc="sum", fill_value=0)
    return steps.cumsum().rename_axis(columns=None) > 0


def _path_or_frame(source: object) -> Path | pd.DataFrame:
    return source if isinstance(source, pd.DataFrame) else Path(str(source)).expanduser()


def _read_records(source: object, reading: Reading, columns: str) -> tuple[Table, int]:
    found = _find_records(source, reading)
    if found is None:
        name = "The table" if isinstance(source, pd.DataFrame) else source
        raise InputError(f"{name} has no column named asset or ticker. Start it with a header: {columns}.")
    return found


def _find_records(source: object, reading: Reading) -> tuple[Table, int] | None:
    """The table under the first row that names a column of assets, and that column."""
    given = _path_or_frame(source)
    grid = open_file(given, reading) if isinstance(given, Path) else given
    if isinstance(grid, pd.DataFrame):
        frame = grid.reset_index() if grid.index.name else grid
        name = str(given) if isinstance(given, Path) else "The table"
        grid = Grid.from_values(
            name, [[as_text(label) for label in frame.columns], *frame.astype(object).to_numpy().tolist()]
        )
    filled = np.array([row for row in range(len(grid)) if any(grid.row(row))], dtype=np.intp)
    for first in range(min(len(grid), 30)):
        names = grid.row(first)
        rows = filled[filled > first]
        table = GridTable(grid.source, names, None, grid.lines[rows], None, grid=grid, rows=rows)
        assets = _column(table, words.TICKERS)
        if assets is not None and sum(map(bool, names)) > 1:
            for row, asset in enumerate(table.texts(assets)):
                if not asset:
                    raise InputError(
                        f"{table.where(row, assets)} is empty. Name the asset, or delete the row."
                    )
                if any(grid.row(rows[row])[len(names) :]):
                    raise InputError(
                        f"{table.source}, row {table.lines[row]} has more cells than the header. "
                        "Put numbers that contain the separator in quotes."
                    )
            return table, assets
    return None


def _column(table: Table, wanted: Sequence[str]) -> int | None:
    keys = [words.field_key(name) for name in table.names]
    return next((keys.index(name) for name in wanted if name in keys), None)
