"""Which columns hold the dates, and each row's date and time."""

import re
from itertools import islice

import numpy as np

from backtester.arrays import Bools
from backtester.data.reading.grids.grid import Grid
from backtester.data.reading.spelling import words
from backtester.data.reading.spelling.clocks import Stamps
from backtester.data.reading.spelling.dates import is_spelled_date, looks_like_date, parse_stamps, plain_days
from backtester.data.reading.spelling.numerals import looks_like_number
from backtester.data.reading.spelling.serials import is_unix_time
from backtester.data.reading.spelling.texts import coded
from backtester.data.reading.tables.table import Table
from backtester.errors import InputError, did_you_mean
from backtester.settings import Reading

# Dates are looked for by their shape in the first few columns, and by their name in more.
_FIRST_FEW, MOST_SEARCHED = 12, 80
_HEADER_ROWS = 30
_NAMES = frozenset(words.DATES + words.YEARS)


def find_dates(rows: list[list[str]]) -> int | None:
    """A bare number such as 45123 or 202401 is a date only under a fitting name, or first and nameless."""
    best: tuple[bool, int, int] | None = None
    width = max(map(len, rows), default=0)
    for column in range(width):
        filled = (row[column] for row in rows if len(row) > column and row[column])
        cells = list(islice(filled, _HEADER_ROWS if column < _FIRST_FEW else 3))
        names = {words.field_key(cell) for cell in cells if not cell[-1].isdigit()} & _NAMES
        named = bool(names)
        if not named and (column >= _FIRST_FEW or (best and best[0])):
            continue
        cells += filled
        figures = [cell for cell in cells if looks_like_number(cell)]
        unix = named and is_unix_time(figures)
        dates = figures if unix else [cell for cell in cells if looks_like_date(cell, bare_numbers=True)]
        spelled = sum(map(is_spelled_date, dates))
        # The heading is the last text above the first date.
        first = next((k for k, row in enumerate(rows) if dates and row[column : column + 1] == dates[:1]), 0)
        heading = next((row for row in reversed(rows[:first]) if any(row)), [])
        headed = len(heading) > 1 and all(heading[:2]) and not looks_like_number(heading[0])
        serial = (
            column == 0
            and not headed
            and len(dates) > 1
            and all(cell.removesuffix(".0").isdigit() for cell in dates)
        )
        by_name = bool(dates) and (named or serial) and 2 * len(dates) >= len(figures)
        # One or two dates may stand in a title.
        by_shape = 2 * spelled > len(figures) + 1 + (len(cells) > 5)
        if by_name or by_shape:
            # Dates that are spelled out beat a column of times such as 093000, or of years.
            merit = bool(names - {*words.YEARS}), len(dates) + (spelled > len(dates) / 2), -column
            best = max(best, merit) if best else merit
    return -best[2] if best else None


def named_dates(grid: Grid, wanted: str) -> int:
    """The column that --date-column names."""
    rows = [grid.row(row) for row in range(min(len(grid), _HEADER_ROWS))]
    if wanted.isdecimal() and 0 < int(wanted) <= max(map(len, rows), default=0):
        return int(wanted) - 1
    for cells in rows:
        if (name := words.key(wanted)) and name in (names := [*map(words.key, cells)]):
            return names.index(name)
    hint = did_you_mean(wanted, [cell for cells in rows[:5] for cell in cells[:MOST_SEARCHED]])
    raise InputError(
        f"{grid.source} has no column '{wanted}' for --date-column.{hint or ' Give its number from 1.'}"
    )


def dated_rows(grid: Grid, column: int) -> Bools:
    rows = np.arange(len(grid))
    # Most files have plain dates on all rows but the first and the last, so only those need a closer look.
    is_dated = np.ones(len(grid), dtype=bool)
    if plain_days(grid.take(grid.positions(rows[1:-1], [column]))) is not None:
        rows = rows[[0, -1]]
    codes, distinct = grid.column(column, rows)
    dated = np.array([looks_like_date(text, bare_numbers=True) for text in distinct], dtype=bool)
    whole = [k for k, text in enumerate(distinct) if text.lstrip("-").isdecimal()]
    if not dated[whole].all() and is_unix_time([distinct[k] for k in whole]):
        dated[whole] = True
    is_dated[rows] = dated[codes]
    return is_dated


def read_stamps(table: Table, reading: Reading) -> tuple[Stamps, list[int]]:
    """Each row's date and time, and the columns that they were made from."""
    at = table.date_column
    assert at is not None
    if len(used := _year_month_day(table, at)) > 1:
        texts = coded(["-".join(parts) for parts in zip(*map(table.texts, used), strict=True)])
    elif beside := [(k, times) for k in (at + 1, at - 1) if (times := _times(table, k))]:
        used, times = [at, beside[0][0]], beside[0][1]
        texts = coded([f"{day} {time}".strip() for day, time in zip(table.texts(at), times, strict=True)])
    elif (days := table.plain_days(at)) is not None:
        return Stamps(days), used
    else:
        texts = table.coded(at)
    stamps = parse_stamps(
        texts, lambda row: table.where(row, at), reading.date_order, from_1904=table.from_1904
    )
    return stamps.in_zone(reading.timezone), used


def _year_month_day(table: Table, dates: int) -> list[int]:
    """The column of dates, with those of months and days if it holds only years."""
    keys = [*map(words.key, table.names[:MOST_SEARCHED])]
    months, days = ([k for k, key in enumerate(keys) if key in own] for own in (words.MONTHS, words.DAYS))
    # Tickers may be spelled so too.
    months = [k for k in months if _could_count(table, k, 12)]
    days = [k for k in days if _could_count(table, k, 31)]
    years = months and words.key(table.names[dates]) in words.YEARS
    split = years and all(len(text) == 4 for text in table.coded(dates)[1])
    return [dates, *months[:1], *days[:1]] if split else [dates]


def _could_count(table: Table, column: int, most: int) -> bool:
    """Whether most of the numbers in this column are whole, and from 1 to `most`."""
    figures = [text for text in table.coded(column)[1] if looks_like_number(text)]
    fitting = [text for text in figures if text.isdecimal() and 1 <= int(text) <= most]
    return 2 * len(fitting) >= len(figures)


def _times(table: Table, column: int) -> list[str] | None:
    """The times of day, if this column holds them."""
    if not 0 <= column < len(table.names):
        return None
    named = words.key(table.names[column]) in words.TIMES
    shape = r"\d\d?:\d\d.*|\d{0,6}" if named else r"\d\d?:\d\d.*"
    if not all(re.fullmatch(shape, table.cell(row, column)) for row in range(min(len(table.lines), 20))):
        return None
    texts = table.texts(column)
    if words.like_a_ticker(table.names[column]) and _are_prices(table, texts):
        return None
    size = 6 if any(len(text) > 4 for text in texts) else 4
    return [re.sub(r"(..)(?=.)", r"\1:", text.zfill(size)) if text.isdigit() else text for text in texts]


def _are_prices(table: Table, texts: list[str]) -> bool:
    """TIME and ORA are tickers too. Times of up to four digits are all alike, or tell a date's rows apart."""
    if not all(re.fullmatch(r"\d{0,4}", text) for text in texts):
        return False
    assert table.date_column is not None
    dates_repeat = len(table.coded(table.date_column)[1]) < len(texts)
    if dates_repeat and all(int(text or 0) % 100 < 60 for text in texts):
        return False
    return len(set(texts)) > 1 or 0 < int(texts[0] or 0) < 100
