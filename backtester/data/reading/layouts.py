"""Turning a table into a panel of dates by assets, whether it is wide, long or a vendor's export."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from backtester.data.reading import words
from backtester.data.reading.dates import parse_dates
from backtester.data.reading.fields import asset_field_pairs, best_field, is_one_asset, unique, value_column
from backtester.data.reading.numerals import looks_like_number
from backtester.data.reading.panel import Panel
from backtester.data.reading.table import Table
from backtester.errors import InputError, listing
from backtester.settings import Reading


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
        chosen = {own_name: value_column(table, [k for k in columns if k != owners[0]], reading)}
    elif pairs := asset_field_pairs(table, columns):
        fields = list(dict.fromkeys(field for _, field in pairs.values()))
        field = fields[best_field(table, fields, reading)]
        chosen = unique(table, [(asset, k) for k, (asset, name) in pairs.items() if name == field])
    elif reading.column or is_one_asset([table.names[k] for k in columns]):
        chosen = {own_name: value_column(table, columns, reading)}
    else:
        chosen = unique(table, _wide_names(table, columns, own_name))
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
                    f"{table.source}: these names differ only in case or punctuation, "
                    f"and were kept apart: {listing(twins)}."
                )
            return column, texts
    return None


def _wide_names(table: Table, columns: list[int], own_name: str) -> list[tuple[str, int]]:
    if not any(table.names[k] for k in columns) and (len(columns) == 1 or table.date_column is None):
        return [(own_name if len(columns) == 1 else f"asset{n}", k) for n, k in enumerate(columns, 1)]
    for column in columns:
        if not table.names[column]:
            raise InputError(
                f"{table.source}, column {column + 1} has values but no name. Name it in the header."
            )
    return [(table.names[k], k) for k in columns]
