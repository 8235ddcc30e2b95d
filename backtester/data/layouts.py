"""Turning a table into a panel of dates by assets, whether it is wide, long or a vendor's export."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from backtester.arrays import Bools, Floats, Ints
from backtester.data import words
from backtester.data.dates import parse_dates
from backtester.data.grid import check_size
from backtester.data.numerals import looks_like_number
from backtester.data.table import Table
from backtester.errors import InputError, did_you_mean, listing
from backtester.settings import Reading


@dataclass
class Panel:
    """`values` in the file's own row order, with the way back from each cell to its place in the file."""

    table: Table
    values: Floats
    in_percent: Bools
    columns: list[int]
    assets: list[str]
    dates: pd.DatetimeIndex | None
    owners: list[str] | None = None

    def where(self, row: int, position: int) -> str:
        owner = f" ({self.owners[row]})" if self.owners else ""
        return self.table.where(row, self.columns[position]) + owner

    def frame(self) -> pd.DataFrame:
        """Sorted by date. Repeated rows are merged if they agree."""
        if self.dates is None:
            return pd.DataFrame(self.values, columns=self.assets, copy=False)
        rows, dates = pd.factorize(self.dates, sort=True)
        index = pd.DatetimeIndex(dates, name="date")
        if self.owners is None:
            return pd.DataFrame(self._merged(rows, len(dates)), index, self.assets, copy=False)
        columns, assets = pd.factorize(np.array(self.owners, dtype=object))
        check_size(self.table.source, len(dates), len(assets))
        values = self._merged(rows * len(assets) + columns, len(dates) * len(assets))
        return pd.DataFrame(values.reshape(len(dates), -1), index, list(assets), copy=False)

    def _merged(self, places: Ints, size: int) -> Floats:
        if len(places) == size and (np.diff(places) > 0).all():
            return self.values
        merged = np.full((size, self.values.shape[1]), np.nan)
        rows, columns = np.nonzero(~np.isnan(self.values))
        merged[places[rows], columns] = self.values[rows, columns]
        clashes = np.flatnonzero(merged[places[rows], columns] != self.values[rows, columns])
        if clashes.size:
            assert self.dates is not None
            row, column = rows[clashes[0]], columns[clashes[0]]
            other = np.flatnonzero(
                (places == places[row]) & (self.values[:, column] == merged[places[row], column])
            )[0]
            raise InputError(
                f"{self.where(row, column)}: "
                f"{self.dates[row]:%Y-%m-%d} is also in row {self.table.lines[other]}, with "
                f"another value ({self.values[row, column]:g} and {self.values[other, column]:g}). "
                "Keep one row per date."
            )
        return merged


def to_panel(table: Table, reading: Reading, own_name: str) -> Panel:
    """`own_name` names the asset of a file that holds one and does not say which."""
    dates = None if table.date_column is None else _read_dates(table, table.date_column, reading)
    dated = _date_columns(table)
    columns = [k for k in range(len(table.names)) if k not in dated and not _is_filler(table, k)]
    if not columns:
        raise InputError(
            f"{table.source} has no column of values. "
            "Check that its cells are parted by commas, semicolons or tabs."
        )

    owners = _owners(table, columns) if dates is not None else None
    if owners:
        chosen = {own_name: _value_column(table, [k for k in columns if k != owners[0]], reading)}
    elif pairs := _asset_field_pairs(table, columns):
        fields = list(dict.fromkeys(field for _, field in pairs.values()))
        field = fields[_best_field(table, fields, reading)]
        chosen = _unique(table, [(asset, k) for k, (asset, name) in pairs.items() if name == field])
    elif reading.column or _is_one_asset([table.names[k] for k in columns]):
        chosen = {own_name: _value_column(table, columns, reading)}
    else:
        chosen = _unique(table, _wide_names(table, columns, own_name))
    picked = list(chosen.values())
    numbers = table.numbers(picked, reading.decimal)
    return Panel(
        table, numbers.values, numbers.in_percent, picked, list(chosen), dates, owners[1] if owners else None
    )


def _is_filler(table: Table, column: int) -> bool:
    """A column that is nameless and empty, or that only counts or labels the rows."""
    name = words.key(table.names[column])
    if table.upper and table.upper[column] and any(table.texts(column)):
        return False
    if name in words.CALENDAR and table.date_column is not None:
        return not any(re.search(r"\d[.,]\d", text) for text in table.texts(column))
    labelling = name in ("", "unnamed0", "index", "scenario", "no", "n", "nr", "lp", "row")
    if not (labelling or (column == 0 and table.date_column is None)):
        return False
    texts = table.texts(column)
    if not any(texts):
        return not name
    counts = (
        len(texts) > 1
        and all(map(str.isdigit, texts))
        and bool((np.abs(np.diff([int(text) for text in texts])) == 1).all())
    )
    labels = labelling and table.date_column is None and not any(map(looks_like_number, texts))
    return column == 0 and (counts or labels)


def _date_columns(table: Table) -> list[int]:
    """Some vendors repeat the dates beside each asset."""
    if table.date_column is None:
        return []
    own = words.key(table.names[table.date_column])
    alike = [k for k, name in enumerate(table.names) if re.fullmatch(rf"{own}\d*", words.key(name))]
    return alike if own in words.DATES else [table.date_column]


def _read_dates(table: Table, at: int, reading: Reading) -> pd.DatetimeIndex:
    for column in _date_columns(table):
        if column != at and table.texts(column) != table.texts(at):
            raise InputError(
                f"{table.source}, column {column + 1} has other dates than column {at + 1}. "
                "Give one column of dates, or a file for each asset."
            )
    if words.key(table.names[at]) == "year" and "month" in map(words.key, table.names):
        raise InputError(
            f"{table.source} has the year and the month in two columns. Join them in one, as in 2024-01."
        )
    dates = parse_dates(table.texts(at), lambda row: table.where(row, at), reading.date_order, table.notes)
    weekdays = set(dates.day_of_week)
    if weekdays == {6, 0, 1, 2, 3}:
        table.notes.append(
            f"{table.source}: the dates run from Sunday to Thursday. "
            "If they are local midnights written in UTC, each is a day early."
        )
    return dates


def _owners(table: Table, columns: list[int]) -> tuple[int, list[str]] | None:
    """The column that names each row's asset, if the table is long."""
    if len(columns) > 40:
        return None
    keys = {words.field_key(table.names[k]): k for k in reversed(columns)}
    has_values = any(name in words.FIELDS or name in words.RETURNS for name in keys)
    candidates = [keys[name] for name in words.TICKERS if name in keys] + (
        columns[:1] if len(columns) == 2 else []
    )
    for column in candidates if len(columns) > 1 else []:
        texts = table.texts(column)
        distinct = set(texts) - {""}
        named = words.field_key(table.names[column]) in words.TICKERS
        wordy = not any(looks_like_number(text) or text.lower() in words.MISSING for text in distinct)
        codes = all(text.isdigit() or not looks_like_number(text) for text in distinct)
        if distinct and (wordy or (named and codes and (has_values or len(distinct) < len(texts) / 2))):
            if "" in texts:
                raise InputError(
                    f"{table.where(texts.index(''), column)} is empty. Name the asset in every row."
                )
            alike = Counter(words.key(text) or text for text in distinct)
            if twins := sorted(text for text in distinct if alike[words.key(text)] > 1):
                table.notes.append(
                    f"{table.source}: these names differ only in case or punctuation, and were kept apart: "
                    f"{listing(twins)}."
                )
            return column, texts
    return None


def _asset_field_pairs(table: Table, columns: list[int]) -> dict[int, tuple[str, str]] | None:
    """Each column's (asset, field), from two header rows in either order or from names like AAPL.Close."""
    names = [table.names[k] for k in columns]
    if table.upper:
        # A name stands over the first column of its block, which may be the block's own dates.
        spread = pd.Series([name or None for name in table.upper]).ffill().fillna("")
        upper = list(spread[columns])
        titled = table.date_column is not None and words.key(table.upper[table.date_column]) in (
            *words.TICKERS,
            "price",
            "attributes",
        )
        if all(upper) and (
            titled
            or len(set(names)) < len(names)
            or all(table.upper[k] for k in columns)
            or _are_fields(upper)
        ):
            if _are_fields(upper) and not _are_fields(names):
                return dict(zip(columns, zip(names, upper, strict=True), strict=True))
            if _are_fields(names) and (
                titled
                or len(set(names)) < len(names)
                or len({table.upper[k] for k in columns}) == 1 < len(upper)
            ):
                return dict(zip(columns, zip(upper, names, strict=True), strict=True))
    if not _are_fields(names):
        split = [_split_name(name) for name in names] if len(names) > 1 and _split_name(names[0]) else [None]
        if all(split) and len({pair[1] for pair in split if pair}) > 1:
            return {column: pair for column, pair in zip(columns, split, strict=True) if pair}
    return None


def _split_name(name: str) -> tuple[str, str] | None:
    if pair := re.fullmatch(r"\('(.*)', '(.*)'\)", name):
        return (pair[2], pair[1]) if words.key(pair[1]) in words.FIELDS else (pair[1], pair[2])
    cuts = [mark.start() for mark in re.finditer(r"[_. ]", name)]
    ends = [(name[:at], name[at + 1 :]) for at in cuts] + [
        (name[at + 1 :], name[:at]) for at in reversed(cuts)
    ]
    return next((pair for pair in ends if words.key(pair[1]) in words.FIELDS), None)


def _are_fields(names: list[str]) -> bool:
    return 2 * sum(words.field_key(name) in words.FIELDS for name in names) > len(names)


def _is_one_asset(names: list[str]) -> bool:
    """Tickers such as LOW and OPEN exist, so a wide file may have one or two of these words."""
    keys = [words.field_key(name) for name in names]
    known = [name for name in keys if name in words.FIELDS]
    priced = any(name in words.PRICES for name in keys)
    if len(keys) > 60:
        return False
    if any(name in words.VOLUMES for name in keys) or len(set(known)) > 3:
        return True
    if len(known) == len(keys):
        return priced or len(known) > 2
    return priced and (len(known) > 2 or "pxlast" in keys or "close" in keys)


def _value_column(table: Table, columns: list[int], reading: Reading) -> int:
    names = [table.names[k] for k in columns]
    column = (
        columns[0]
        if len(columns) == 1 and not reading.column
        else columns[_best_field(table, names, reading)]
    )
    _unique(table, [(table.names[k], k) for k in columns if table.names[k] == table.names[column]])
    return column


def _best_field(table: Table, names: list[str], reading: Reading) -> int:
    keys = [words.field_key(name) for name in names]
    if reading.column:
        if reading.column in names:
            return names.index(reading.column)
        if words.field_key(reading.column) in keys:
            return keys.index(words.field_key(reading.column))
        hint = did_you_mean(reading.column, names) or f" It has {listing(names, 8)}."
        raise InputError(f"{table.source} has no column '{reading.column}'.{hint}")
    for wanted in (words.RETURNS if reading.returns else ()) + words.PRICES:
        if wanted in keys:
            return keys.index(wanted)
    raise InputError(
        f"{table.source} has no column known as a close among {listing(names, 8)}. Choose one with --column."
    )


def _wide_names(table: Table, columns: list[int], own_name: str) -> list[tuple[str, int]]:
    if not any(table.names[k] for k in columns) and (len(columns) == 1 or table.date_column is None):
        return [(own_name if len(columns) == 1 else f"asset{n}", k) for n, k in enumerate(columns, 1)]
    for column in columns:
        if not table.names[column]:
            raise InputError(
                f"{table.source}, column {column + 1} has values but no name. Name it in the header."
            )
    return [(table.names[k], k) for k in columns]


def _unique(table: Table, named: list[tuple[str, int]]) -> dict[str, int]:
    for name, times in Counter(name for name, _ in named).items():
        if times > 1:
            places = " and ".join(str(column + 1) for other, column in named if other == name)
            raise InputError(
                f"{table.source}, header: '{name}' names columns {places}. Rename or delete one."
            )
    return dict(named)
