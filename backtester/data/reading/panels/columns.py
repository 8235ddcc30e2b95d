"""Which of a table's columns hold values, and not dates, row numbers or remarks."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from backtester.data.reading.choice import MOST_NAMED
from backtester.data.reading.spelling import words
from backtester.data.reading.spelling.clocks import Stamps
from backtester.data.reading.spelling.dates import is_spelled_date
from backtester.data.reading.spelling.numerals import looks_like_number
from backtester.data.reading.spelling.serials import is_unix_time
from backtester.data.reading.tables.date_columns import read_stamps
from backtester.data.reading.tables.table import Table
from backtester.errors import InputError, listing
from backtester.settings import Reading
from backtester.warning import warn

_ROW_LABELS = ("", "index", "scenario", "no", "n", "nr", "lp", "row", "id", "sno", "srno", "序号")


class UnreadColumn(InputError):
    """One of a wide table's columns cannot be read. Among prices it can be left out; in a side file, not."""

    def __init__(self, message: str, name: str = "") -> None:
        super().__init__(message)
        self.flag = f"--exclude '{name}'" if name else "--exclude"


def dated_columns(table: Table, reading: Reading) -> tuple[Table, Stamps | None, list[int]]:
    """The table without empty rows, its dates, and the other columns that hold anything."""
    table, stamps, columns, _ = sorted_columns(table, reading, range(len(table.names)))
    return table, stamps, columns


def sorted_columns(
    table: Table, reading: Reading, span: Sequence[int], stated: Collection[str] = ()
) -> tuple[Table, Stamps | None, list[int], list[int]]:
    """As `dated_columns` for this span, and then the columns that only count, label or date the rows.

    Those that are `stated` to be assets hold values, whatever they look like.
    """
    stamps, dating = None, list[int]()
    if table.date_column is not None:
        table = _without_empty_rows(table, table.date_column, span)
        stamps, dating = read_stamps(table, reading)
    asked_for = (reading.ticker_column, reading.column)
    columns, fillers = [], []
    for column in span:
        name = table.names[column]
        if column in dating:
            continue
        wanted = name in stated or name in asked_for or str(column + 1) in asked_for
        if wanted or not _is_filler(table, column, stamps):
            columns.append(column)
        elif not table.blank(column).all():
            fillers.append(column)
    if not columns:
        raise InputError(
            f"{table.source} has no column of values. "
            "Check that its cells are parted by commas, semicolons or tabs."
        )
    return table, stamps, columns, fillers


def without_remarks(table: Table, chosen: dict[str, int], reading: Reading) -> dict[str, int] | None:
    """The assets that are left without the columns of text, if there are some of each."""
    spread = table.only(np.arange(0, len(table.lines), 1 + len(table.lines) // 50))
    kept = {
        name: column
        for name, column in chosen.items()
        if words.key(name) not in words.REMARKS
        and any(any(map(looks_like_number, part.texts(column))) for part in (spread, table))
    }
    if not 0 < len(kept) < len(chosen):
        return None
    dropped = {name: column for name, column in chosen.items() if name not in kept}
    dates = table.date_column or 0
    for column in [] if reading.date_column else dropped.values():
        texts = table.texts(column)
        if 2 * sum(map(is_spelled_date, texts)) > sum(map(bool, texts)) and texts != table.texts(dates):
            raise UnreadColumn(
                f"{table.source}, column {column + 1} has other dates than column {dates + 1}. Start each "
                "asset's block with its dates, or name the one column that counts with --date-column."
            )
    warn(
        "left-out",
        f"{table.source}: left out for holding no numbers: {listing(dropped, MOST_NAMED)}.",
        assets=dropped,
    )
    return kept


def refuse_dates_across(table: Table, columns: list[int]) -> None:
    """They would be taken for the names of assets."""
    names = [table.names[k] for k in columns[:14]]
    months = [words.month_number(name) for name in names[:12]] == list(range(1, 13))
    if months or (table.date_column is None and sum(map(is_spelled_date, names)) > max(1, len(names) / 2)):
        raise InputError(
            f"{table.source} has its {'months' if months else 'dates'} across the header. "
            "Give it a row per date and a column per asset, or pass --wide if each column is an asset."
        )


def _without_empty_rows(table: Table, dates: int, span: Sequence[int]) -> Table:
    """Rows with neither a date nor a value, as below a short block."""
    if table.plain_days(dates) is not None or not (undated := np.flatnonzero(table.blank(dates))).size:
        return table
    rest = table.only(undated)
    empty = np.all([rest.blank(k) for k in span], axis=0)
    if not empty.all():
        raise InputError(
            f"{rest.where(int(empty.argmin()), dates)} has values but no date. Date or delete the row."
        )
    if len(undated) == len(table.lines):
        raise InputError(f"{table.source} is empty. Give it a row per date and a column per asset.")
    return table.only(np.delete(np.arange(len(table.lines)), undated))


def _is_filler(table: Table, column: int, stamps: Stamps | None) -> bool:
    """A column that is nameless and empty, or that only counts or labels the rows."""
    name = words.key(table.names[column])
    if table.upper and table.upper[column] and (table.names[column] or any(table.texts(column))):
        return False
    if name in words.CALENDAR and stamps is not None:
        return _repeats_the_dates(table, column, stamps.local)
    if name in words.DATES and table.date_column is not None:
        return is_unix_time(table.coded(column)[1])
    labelling = name in _ROW_LABELS or name.startswith("unnamed")
    if not (labelling or column == 0 != table.date_column):
        return False
    texts = table.texts(column)
    if not any(texts):
        return not name or name.startswith("unnamed")
    counts = (
        len(texts) > 1
        and all(map(str.isdecimal, texts))
        and bool((np.abs(np.diff([float(text) for text in texts])) == 1).all())
    )
    numbered = all(re.fullmatch(r"[^\W\d]+[ _.-]?\d+", text) for text in texts)  # T1, T2
    labels = table.date_column is None and (
        numbered or (labelling and not any(map(looks_like_number, texts)))
    )
    if column == 0 and (labelling or table.date_column is None):
        return counts or labels
    # Values might rise by 1 too, but would stand after the dates.
    apart = column < (table.date_column or 0) or name.startswith("unnamed")
    return counts and texts[0] in ("0", "1") and apart and not words.like_a_ticker(table.names[column])


def _repeats_the_dates(table: Table, column: int, dates: pd.DatetimeIndex) -> bool:
    """DAY and YEAR are tickers too, so a column's name is not enough: its values must follow the calendar."""
    codes, distinct = table.coded(column)
    if not any(map(looks_like_number, distinct)) or is_unix_time(distinct):
        return True
    numbers = pd.to_numeric(pd.Series(distinct), errors="coerce").to_numpy(dtype=float)[codes]
    known = ~np.isnan(numbers)
    values, dates = numbers[known], dates[known]
    if not len(values) or (values % 1).any():
        return False
    weekdays = dates.day_of_week.to_numpy()
    months = 100 * dates.year + dates.month
    parts = [dates.year, dates.quarter, dates.month, dates.day, dates.day_of_year, months]
    parts += [100 * months + dates.day, weekdays, weekdays + 1, (weekdays + 1) % 7 + 1]
    if any((values == part).all() for part in parts):
        return True
    if values.min() <= 1 and (np.abs(np.diff(values)) == 1).all():
        return True
    # Weeks are numbered in several ways, and a fiscal year has its own quarters and months.
    name = words.key(table.names[column])
    if name == "week":
        return bool(np.median(np.abs(values - dates.isocalendar()["week"].to_numpy(dtype=float))) <= 1)
    if words.like_a_ticker(table.names[column]) and values.min() > 1:
        return False
    return bool(values.max() <= 31 or np.abs(values - dates.year.to_numpy()).max() <= 1)
