"""Picking the price from a vendor's fields: open, high, low, close and the like."""

import re
from collections import Counter

import pandas as pd

from backtester.data.reading import words
from backtester.data.reading.table import Table
from backtester.errors import InputError, did_you_mean, listing
from backtester.settings import Reading


def asset_field_pairs(table: Table, columns: list[int]) -> dict[int, tuple[str, str]] | None:
    """Each column's (asset, field), from two header rows in either order or from names like AAPL.Close."""
    names = [table.names[k] for k in columns]
    if table.upper and (pairs := _from_two_rows(table, table.upper, columns)):
        return dict(zip(columns, pairs, strict=True))
    if not _are_fields(names):
        split = [_split_name(name) for name in names] if len(names) > 1 and _split_name(names[0]) else [None]
        if all(split) and len({pair[1] for pair in split if pair}) > 1:
            return {column: pair for column, pair in zip(columns, split, strict=True) if pair}
    return None


def _from_two_rows(table: Table, over: list[str], columns: list[int]) -> list[tuple[str, str]] | None:
    """None if the upper row is only a title."""
    names = [table.names[k] for k in columns]
    # A name stands over the first column of its block, which may be the block's own dates.
    upper = list(pd.Series([name or None for name in over]).ffill().fillna("")[columns])
    if not all(upper):
        return None
    if _are_fields(upper) and not _are_fields(names):
        return list(zip(names, upper, strict=True))
    labelled = table.date_column is not None and words.key(over[table.date_column]) in words.TICKERS
    repeats = len(set(names)) < len(names) or len({over[k] for k in columns}) == 1 < len(columns)
    return list(zip(upper, names, strict=True)) if _are_fields(names) and (labelled or repeats) else None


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


def is_one_asset(names: list[str]) -> bool:
    """Tickers such as LOW and OPEN exist, so a wide file may have one or two of these words."""
    keys = [words.field_key(name) for name in names]
    known = [name for name in keys if name in words.FIELDS]
    priced = any(name in words.PRICES for name in keys)
    if len(keys) > 60:
        return False
    if any(name in words.VOLUMES for name in keys) or {"close", "pxlast"} & set(keys):
        return True
    if len(known) == len(keys):
        return priced or len(known) > 2
    return len(known) > (2 if priced else 3) and 3 * len(known) >= len(keys)


def value_column(table: Table, columns: list[int], reading: Reading) -> int:
    names = [table.names[k] for k in columns]
    column = (
        columns[0] if len(columns) == 1 and not reading.column else columns[best_field(table, names, reading)]
    )
    unique(table, [(table.names[k], k) for k in columns if table.names[k] == table.names[column]])
    return column


def best_field(table: Table, names: list[str], reading: Reading) -> int:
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


def unique(table: Table, named: list[tuple[str, int]]) -> dict[str, int]:
    for name, times in Counter(name for name, _ in named).items():
        if times > 1:
            places = " and ".join(str(column + 1) for other, column in named if other == name)
            raise InputError(
                f"{table.source}, header: '{name}' names columns {places}. Rename or delete one."
            )
    return dict(named)
