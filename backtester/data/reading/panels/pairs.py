"""Headers that give each column an asset and a field."""

import re
from collections import Counter

import pandas as pd

from backtester.data.reading.panels.fields import MOST_FIELDS, are_fields, is_field
from backtester.data.reading.spelling import words
from backtester.data.reading.tables.table import Table


def asset_field_pairs(
    table: Table, columns: list[int], *, bare: bool = True
) -> dict[int, tuple[str, str]] | None:
    """Each column's (asset, field), from two header rows in either order or from names like AAPL.Close.

    With `bare`, some columns may name no field.
    """
    names = [table.names[k] for k in columns]
    if table.upper and (pairs := _from_two_rows(table, table.upper, columns)):
        return dict(zip(columns, pairs, strict=True))
    joined = any(map(_split_name, names[:MOST_FIELDS])) if bare else all(map(_split_name, names))
    if joined and not are_fields(names):
        return _from_names(dict(zip(columns, names, strict=True)))
    return None


def _from_names(names: dict[int, str]) -> dict[int, tuple[str, str]] | None:
    """A bare name, as AAPL beside AAPL_Volume, holds a price; beside one full export it is an indicator."""
    split = {k: pair for k, name in names.items() if (pair := _split_name(name))}
    pairs = {k: split.get(k, (name, "price")) for k, name in names.items()}
    sizes = Counter(asset for asset, _ in pairs.values())
    grouped = [pair for pair in split.values() if sizes[pair[0]] > 1]
    if len(split) == len(names):
        return split if grouped and len({own for _, own in split.values()}) > 1 else None
    marked = any(words.field_key(own) in (*words.CLOSES, *words.VOLUMES) for _, own in grouped)
    # Beside a plain Close, Adj Close and Adj Volume are not those of an asset called Adj.
    if not marked or any(words.field_key(name) in words.CLOSES for name in names.values()):
        return None
    if len(grouped) > 3 and len({asset for asset, _ in grouped}) == 1:
        return {k: pair for k, pair in split.items() if pair in grouped}
    return {k: pair if sizes[pair[0]] > 1 else (names[k], "price") for k, pair in pairs.items()}


def _from_two_rows(table: Table, over: list[str], columns: list[int]) -> list[tuple[str, str]] | None:
    """None if the upper row is only a title."""
    names = [table.names[k] for k in columns]
    # A name stands over the first column of its group.
    upper = list(pd.Series([name or None for name in over]).ffill().fillna("")[columns])
    if not all(upper):
        return None
    if are_fields(upper) and not are_fields(names):
        return list(zip(names, upper, strict=True))
    labelled = table.date_column is not None and words.key(over[table.date_column]) in words.TICKERS
    repeats = len(set(names)) < len(names) or len({over[k] for k in columns}) == 1 < len(columns)
    return list(zip(upper, names, strict=True)) if are_fields(names) and (labelled or repeats) else None


def _split_name(name: str) -> tuple[str, str] | None:
    if pair := re.fullmatch(r"\('(.*)', '(.*)'\)", name):
        return (pair[2], pair[1]) if is_field(pair[1]) else (pair[1], pair[2])
    cuts = [mark.start() for mark in re.finditer(r"[_. ]", name)]
    ends = [(name[:at], name[at + 1 :]) for at in cuts] + [
        (name[at + 1 :], name[:at]) for at in reversed(cuts)
    ]
    return next((pair for pair in ends if is_field(pair[1]) and not re.search(r"[(\[]", pair[1])), None)
