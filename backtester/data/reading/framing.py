"""Finding the table in a file: its dates, its header, and the titles and footers around it."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from backtester.arrays import Bools, Ints
from backtester.data.reading import words
from backtester.data.reading.dates import looks_like_date
from backtester.data.reading.formats import open_file
from backtester.data.reading.grid import Grid, as_text, check_size
from backtester.data.reading.headers import read_header
from backtester.data.reading.numerals import looks_like_number
from backtester.data.reading.table import FrameTable, GridTable, Table
from backtester.errors import InputError
from backtester.settings import Reading

_SAMPLE_ROWS, _SAMPLE_COLUMNS = 200, 12
_FRACTION = re.compile(r"^[-+]\d|\d[.,]\d|\d%")


def read_table(source: Path | pd.DataFrame, reading: Reading) -> Table:
    opened = source if isinstance(source, pd.DataFrame) else open_file(source, reading)
    if isinstance(opened, pd.DataFrame):
        return _frame_table(opened, str(source) if isinstance(source, Path) else "The DataFrame")
    return _grid_table(opened)


def _frame_table(frame: pd.DataFrame, source: str) -> Table:
    check_size(source, *frame.shape)
    if frame.empty:
        raise InputError(f"{source} is empty. Give it a row per date and a column per asset.")
    labels = [
        [as_text(label).strip() for label in frame.columns.get_level_values(k)]
        for k in range(frame.columns.nlevels)
    ]
    index = frame.index.to_timestamp(how="end") if isinstance(frame.index, pd.PeriodIndex) else frame.index
    keys = index.to_frame(index=False) if index.names != [None] or index.dtype.kind != "i" else pd.DataFrame()
    names = [as_text(name) for name in index.names][: keys.shape[1]] + labels[-1]
    upper = [""] * keys.shape[1] + labels[-2] if len(labels) > 1 else None
    joined = pd.concat([keys, frame.reset_index(drop=True).set_axis(range(frame.shape[1]), axis=1)], axis=1)
    table = FrameTable(source, names, upper, np.arange(1, len(frame) + 1), None, frame=joined)
    if isinstance(index, pd.DatetimeIndex):
        table.date_column = 0
        return table
    columns = [table.texts(column)[:_SAMPLE_ROWS] for column in range(min(len(names), _SAMPLE_COLUMNS))]
    table.date_column = _date_column([names[: len(columns)], *map(list, zip(*columns, strict=True))])
    return table


def _grid_table(grid: Grid) -> Table:
    sample = [grid.row(row, _SAMPLE_COLUMNS) for row in range(min(len(grid), _SAMPLE_ROWS))]
    date_column = _date_column(sample)
    everything = np.arange(len(grid))
    if date_column is None:
        is_data = _rows_of_numbers(grid)
    else:
        codes, distinct = pd.factorize(np.array(grid.column(date_column, everything), dtype=object))
        is_data = np.array([looks_like_date(text, bare_numbers=True) for text in distinct])[codes]
        _unmark_dated_titles(grid, is_data, date_column)
    if not is_data.any():
        raise InputError(f"{grid.source} has no rows of data. It needs a header, then a row per date.")

    first = int(is_data.argmax())
    above = [cells for row in range(max(0, first - 6), first) if any(cells := grid.row(row))]
    rows = _body(grid, is_data, above)
    names, upper = read_header(grid, above, rows, date_column)
    return GridTable(
        grid.source, names, upper, grid.lines[rows], date_column, grid.notes, grid=grid, rows=rows
    )


def _date_column(rows: list[list[str]]) -> int | None:
    """A bare number such as 45123 or 202401 is a date only under a fitting name, or first and nameless."""
    best: tuple[bool, int, int] | None = None
    width = max(map(len, rows), default=0)
    for column in range(width):
        cells = [row[column] for row in rows if len(row) > column and row[column]]
        named = any(words.field_key(cell) in words.DATES for cell in cells[:30])
        dates = [cell for cell in cells if looks_like_date(cell, bare_numbers=True)]
        spelled = sum(looks_like_date(cell, bare_numbers=False) for cell in dates)
        headed = any(
            row[column] and not looks_like_number(row[column])
            for row in rows
            if len(row) == width and all(row[1:])
        )
        serial = column == 0 and not headed and len(dates) > 1 and all(cell.isdigit() for cell in dates)
        figures = sum(map(looks_like_number, cells))
        by_name = bool(dates) and (named or serial) and 2 * len(dates) >= figures
        by_shape = 2 * spelled > figures + 1 + (len(cells) > 5)  # one or two may stand in a title
        if by_name or by_shape:
            merit = named, len(dates), -column
            best = max(best, merit) if best else merit
    return -best[2] if best else None


def _rows_of_numbers(grid: Grid) -> Bools:
    """Without dates: from the first row of figures to the last. Whole numbers alone may be tickers."""

    def has_figures(row: int) -> bool:
        cells = [cell for cell in grid.row(row, _SAMPLE_COLUMNS) if cell]
        figures = [cell for cell in cells if looks_like_number(cell)]
        return 2 * len(figures) > len(cells) or any(map(_FRACTION.search, figures))

    is_data = np.zeros(len(grid), dtype=bool)
    first = next((row for row in range(min(len(grid), _SAMPLE_ROWS)) if has_figures(row)), None)
    if first is not None:
        last = next(row for row in range(len(grid) - 1, -1, -1) if has_figures(row))
        cells = grid.row(first)
        tickers = len(set(cells)) == len(cells) > 1 and not any(map(_FRACTION.search, cells))
        headless = not any(sum(map(bool, grid.row(row))) >= len(cells) - 1 > 0 for row in range(first)[-1:])
        is_data[first + (tickers and headless and first < last) : last + 1] = True
        for row in np.flatnonzero(is_data & (np.array(grid.column(0, np.arange(len(grid)))) == "")):
            is_data[row] = any(grid.row(int(row)))
    return is_data


def _unmark_dated_titles(grid: Grid, is_data: Bools, date_column: int) -> None:
    """A date alone on a line, above the header or below the table, is a title or a footer."""
    dated = np.flatnonzero(is_data)
    for end, step in ((dated[:3], 1), (dated[:-4:-1], -1)):
        for row in end:
            cells = grid.row(row)
            beside = 0 <= row + step < len(grid) and is_data[row + step]
            if beside or any(looks_like_number(cell) for k, cell in enumerate(cells) if k != date_column):
                break
            is_data[row] = False


def _body(grid: Grid, is_data: Bools, header: list[list[str]]) -> Ints:
    """The first table's rows. What interrupts them must be blank, a comment, or the header again."""
    dated = np.flatnonzero(is_data)
    stray: int | None = None
    for row in np.flatnonzero(~is_data[dated[0] :]) + dated[0]:
        cells = grid.row(row)
        if not any(cells) or cells[0].startswith("#"):
            continue
        if cells in header and stray is None:
            continue
        following = row + 1 < len(grid) and is_data[row + 1]
        if row > dated[-1]:
            if sum(map(looks_like_number, cells[1:])):
                grid.notes.append(
                    f"{grid.source}, row {grid.lines[row]} has figures but no date, "
                    "and was left out as a footer."
                )
            continue
        if stray is not None and following and len(cells) > 1 and not any(map(looks_like_number, cells)):
            grid.notes.append(
                f"{grid.source} holds several tables. "
                f"Only the first, above row {grid.lines[stray]}, was read."
            )
            return dated[dated < stray]
        stray = row if stray is None else stray
        if following or any(map(looks_like_number, cells[1:])):
            text = next(cell for cell in grid.row(stray) if cell)
            raise InputError(
                f"{grid.source}, row {grid.lines[stray]}, starting '{text[:40]}', "
                "has no date that can be read. Correct its date, or delete the row."
            )
    return dated
