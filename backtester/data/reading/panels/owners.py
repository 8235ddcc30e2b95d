"""The column that names each row's asset, which makes a table long."""

from collections import Counter

import numpy as np
import pandas as pd

from backtester.data.reading.spelling import words
from backtester.data.reading.spelling.clocks import Stamps
from backtester.data.reading.spelling.numerals import looks_like_number
from backtester.data.reading.spelling.texts import Coded, coded
from backtester.data.reading.tables.table import Table
from backtester.errors import InputError, listing
from backtester.settings import Reading
from backtester.warning import warn

_MOST_COLUMNS = 150


def find_owners(table: Table, columns: list[int], stamps: Stamps, reading: Reading) -> int | None:
    if reading.ticker_column:
        return table.column_named(reading.ticker_column, columns, "--ticker-column")
    if reading.wide or not 1 < len(columns) <= _MOST_COLUMNS:
        return None
    moments, distinct = pd.factorize(stamps.local)
    repeating = len(distinct) < len(moments)
    keys = {words.field_key(table.names[k]): k for k in reversed(columns)}
    for column in [keys[name] for name in words.TICKERS if name in keys]:
        names = set(table.coded(column)[1]) - {""}
        # Whole numbers under such a name may also count the rows, or be the prices of a stock called ID.
        if names and (_are_words(names) or (_are_codes(names) and (repeating or len(names) == 1))):
            return column
        if repeating and _are_mostly_words(names):
            return column
    if len(columns) == 2 or not table.names[columns[0]]:
        names = set(table.coded(columns[0])[1])
        if "" not in names and _are_words(names) and (repeating or 2 * len(names) <= len(moments)):
            return columns[0]
    return _by_values(table, columns, moments) if 3 * len(distinct) <= 2 * len(moments) else None


def read_owners(table: Table, column: int) -> Coded:
    codes, distinct = table.coded(column)
    merged, names = coded([words.tidy(text) for text in distinct])
    codes = merged[codes]
    if "" in names:
        row = int(np.argmax(codes == names.index("")))
        raise InputError(f"{table.where(row, column)} is empty. Name the asset in every row.")
    alike = Counter(words.key(name) or name for name in set(names))
    if twins := sorted(name for name in set(names) if alike[words.key(name)] > 1):
        warn(
            "layout",
            f"{table.source}: these names differ only in case or punctuation, "
            f"and were kept apart: {listing(twins)}.",
        )
    return codes, names


def _by_values(table: Table, columns: list[int], moments: np.ndarray) -> int | None:
    """Where dates repeat, a column of codes that recur, but never on one date."""
    found: dict[bytes, int] = {}
    for column in columns:
        if not _are_codes(set(table.only(np.arange(min(len(moments), 50))).texts(column))):
            continue
        codes, names = table.coded(column)
        pairs = len(np.unique(moments * len(names) + codes))
        if 2 * len(names) <= len(codes) and "" not in names and pairs >= 0.98 * len(codes):
            found.setdefault(codes.tobytes(), column)
    if len(found) > 1:
        raise InputError(
            f"{table.source} repeats its dates, and {listing(map(table.label, found.values()))} could each "
            "name the assets. Choose one with --ticker-column."
        )
    return next(iter(found.values()), None)


def _are_words(texts: set[str]) -> bool:
    return not any(map(looks_like_number, texts)) and not all(text.lower() in words.MISSING for text in texts)


def _are_mostly_words(texts: set[str]) -> bool:
    """A few tickers, such as 11B, read as numbers."""
    spelled = [text for text in texts if _are_words({text})]
    return 2 * len(spelled) > len(texts)


def _are_codes(texts: set[str]) -> bool:
    return all(words.tidy(text).isdigit() or not looks_like_number(text) for text in texts)
