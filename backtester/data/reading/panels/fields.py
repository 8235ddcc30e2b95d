"""Picking the price from a vendor's fields: open, high, low, close and the like."""

from collections import Counter

import numpy as np
import pandas as pd

from backtester.arrays import Floats
from backtester.data.reading.panels.ohlc import Bars, find_bars, has_volume, likely_fields, with_dividends
from backtester.data.reading.spelling import words
from backtester.data.reading.tables.table import FrameTable, Table
from backtester.errors import InputError, listing
from backtester.settings import Reading
from backtester.warning import warn

MOST_FIELDS = 60
_INITIALS = "ohlc"


def is_field(name: str) -> bool:
    return words.field_key(name) in words.FIELDS


def are_fields(names: list[str]) -> bool:
    return 2 * sum(map(is_field, names)) > len(names)


def is_one_asset(table: Table, columns: list[int], reading: Reading) -> bool:
    """Tickers such as LOW and OPEN exist, so the values have a say. Under strange names they decide."""
    if len(columns) > MOST_FIELDS:
        return False
    names = [table.names[k] for k in columns]
    keys = [words.field_key(name) for name in names]
    if len(set(keys)) == 1 < len(set(names)) and keys[0]:  # Close (AAPL), Close (MSFT)
        return False
    if any(name in words.VOLUMES or name in words.CLOSES for name in keys):
        return True
    known = [k for k, name in zip(columns, keys, strict=True) if name in words.FIELDS]
    priced = any(name in words.PRICES for name in keys)
    if len(known) == len(keys):
        named = priced or len(known) > 2
    else:
        named = len(known) > (2 if priced else 3) and 3 * len(known) >= len(keys)
    if named and (all(map(words.like_a_ticker, names)) or not reading.returns):
        return _could_be_one_asset(table, known, reading)
    if named or reading.returns or table.date_column is None or len(columns) < 2:
        return named
    values, tickers = table.samples(columns, reading.decimal), _are_tickers(names)
    if _bars(table, columns, values) is not None or (not tickers and has_volume(values)):
        return True
    if _trusts_few_rows(table, names):
        alike = [table.label(columns[k]) for k in likely_fields(values, tickers=tickers)]
        if alike or (not tickers and has_volume(values, trust_few_rows=True)):
            sign = f"{listing(alike)} move like quotes of one" if alike else "one moves like a volume"
            warn(
                "layout",
                f"{table.source}: each column was read as an asset, but {sign}. If the file is one asset's, "
                "choose its price with --column. If not, pass --wide.",
            )
    return False


def _trusts_few_rows(table: Table, names: list[str]) -> bool:
    """A small DataFrame is more often typed by hand than exported by a vendor."""
    return not isinstance(table, FrameTable) or not all(map(str.isascii, names))


def _are_tickers(names: list[str]) -> bool:
    return 2 * sum(map(words.like_a_ticker, names)) > len(names) and not set(_INITIALS) <= {
        *map(words.key, names)
    }


def _could_be_one_asset(table: Table, columns: list[int], reading: Reading) -> bool:
    """Whether what the names call a high, a low, an open and a price fit together."""

    def named(names: tuple[str, ...]) -> list[np.ndarray]:
        return [table.sample(k, reading.decimal) for k in columns if words.field_key(table.names[k]) in names]

    # A value beside a last price is the turnover.
    price = next((found for name in words.PRICES if (found := named((name,)))), [])
    highs, lows, inner = named(words.HIGHS), named(words.LOWS), named(words.OPENS) + price
    ordered = [(high, other) for high in highs for other in lows + inner]
    ordered += [(other, low) for low in lows for other in inner]
    quotes = pd.DataFrame(highs + lows + inner + named(("bid", "ask"))).median(axis=1)
    quotes = quotes[quotes > 0]
    apart = len(quotes) > 1 and quotes.max() > 1.5 * quotes.min()
    if all(words.like_a_ticker(table.names[k]) for k in columns):
        return not apart and all(np.mean(upper < lower) <= 0.1 for upper, lower in ordered)
    # Words are seldom tickers, and a real export may have zeros, or a settlement outside the day's range.
    tested = ordered if apart else [(high, low) for high in highs for low in lows]
    one = all(np.mean((upper > 0) & (upper < lower)) <= 0.5 for upper, lower in tested)
    if apart or not one:
        warn(
            "layout",
            f"{table.source}: {listing(map(table.label, columns))} are named like one asset's quotes, but do "
            f"not fit together. They were read as {'one asset' if one else 'an asset each'}. "
            "--column reads only one, and --wide reads each as an asset.",
        )
    return one


def _bars(table: Table, columns: list[int], values: Floats) -> Bars | None:
    """`values` are those of the first rows, oldest first."""
    names = [table.names[k] for k in columns]
    initials = [*map(words.key, names)]
    found = find_bars(values, tickers=_are_tickers(names), trust_few_rows=_trusts_few_rows(table, names))
    if found and set(_INITIALS) <= {initials[k] for k in found.columns}:
        return Bars(found.columns, initials.index("c"))
    return found


def value_column(table: Table, fields: dict[int, str], reading: Reading) -> int:
    """Which of one asset's columns to read, given the field that each holds."""
    columns = list(fields)
    named = table.renamed(fields)
    if reading.column:
        best = named.column_named(reading.column, columns, "--column")
    else:
        best = columns[0] if len(columns) == 1 else _best_known(named, columns, reading)
    unique(table, [(name, k) for k, name in fields.items() if name and name == fields[best]])
    return best


def _best_known(table: Table, columns: list[int], reading: Reading) -> int:
    keys = {k: words.field_key(table.names[k]) for k in columns}
    for wanted in (words.RETURNS if reading.returns else ()) + words.PRICES:
        found = [k for k in columns if keys[k] == wanted]
        if wanted == words.TOTAL_RETURN:
            found = found or [k for k in columns if words.says_total_return(table.names[k])]
            found = [k for k in found if _are_levels(table.sample(k, reading.decimal)) != reading.returns]
        if len({table.names[k] for k in found}) > 1 and wanted not in (words.TOTAL_RETURN, words.ADJUSTED):
            raise InputError(
                f"{table.source} has several closes: {listing(map(table.label, found))}. Choose one with "
                "--column, or pass --wide if each is an asset."
            )
        if found and not reading.returns and wanted not in (words.TOTAL_RETURN, words.ADJUSTED):
            _doubt_close(table, [found[0], *(k for k in columns if keys[k] not in words.FIELDS)], reading)
        if found:
            return found[0]
    bars = _bars(table, columns, table.samples(columns, reading.decimal))
    if bars and bars.close is not None:
        warn(
            "layout",
            f"{table.source}: {listing(table.label(columns[k]) for k in bars.columns)} move like one asset's "
            f"open, high, low and close, and {table.label(columns[bars.close])} was taken for the close. "
            "--column chooses another, and --wide reads each as an asset.",
        )
        return columns[bars.close]
    like = "looks like one asset's open, high, low and close, but " if bars else ""
    raise InputError(
        f"{table.source} {like}has no column known as a close among {listing(map(table.label, columns), 8)}. "
        "Choose one with --column, or pass --wide if each is an asset. If only some are, name them "
        "with --assets."
    )


def _doubt_close(table: Table, columns: list[int], reading: Reading) -> None:
    """`columns` are the close and those with unknown names."""
    if len(columns) > 1 and (better := with_dividends(table.samples(columns, reading.decimal))):
        warn(
            "unadjusted",
            f"{table.source}: {table.label(columns[better[0]])} moves like {table.label(columns[0])} with "
            "dividends added. If it is the total return, choose it with --column.",
        )


def _are_levels(values: np.ndarray) -> bool:
    """A column called total return may hold an index, or each period's return."""
    known = values[~np.isnan(values)]
    steady = len(known) < 2 or (known.min() > 0 and np.median(np.abs(np.diff(np.log(known)))) < 0.25)
    return bool(len(known) and known.min() > 0 and steady)


def unique(table: Table, named: list[tuple[str, int]]) -> dict[str, int]:
    for name, times in Counter(name for name, _ in named).items():
        if times > 1:
            places = " and ".join([str(column + 1) for other, column in named if other == name][:4])
            raise InputError(
                f"{table.source}, header: '{name}' names columns {places}. Rename or delete one."
            )
    return dict(named)
