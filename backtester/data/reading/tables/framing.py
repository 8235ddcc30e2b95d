"""Finding the table in a file: its dates, its header, and the titles and footers around it."""

import re

import numpy as np
import pandas as pd

from backtester.arrays import Bools, Ints
from backtester.data.reading.grids.formats import open_file
from backtester.data.reading.grids.grid import Grid, check_size
from backtester.data.reading.source import Source, source_name
from backtester.data.reading.spelling import words
from backtester.data.reading.spelling.numerals import looks_like_number
from backtester.data.reading.spelling.texts import as_text
from backtester.data.reading.tables.block_starts import block_starts
from backtester.data.reading.tables.date_columns import (
    MOST_SEARCHED,
    dated_rows,
    find_dates,
    named_dates,
)
from backtester.data.reading.tables.headers import read_header
from backtester.data.reading.tables.table import FrameTable, GridTable, Table
from backtester.errors import InputError
from backtester.settings import Reading
from backtester.warning import warn

_SAMPLE_ROWS, _SAMPLE_COLUMNS = 200, 12
_CALENDAR_NUMBER = re.compile(r"(1[89]|20)\d\d((0[1-9]|1[012])([0-3]\d)?)?")
_BLOCK_ROWS = 25
_LIVE = re.compile(
    r"((today|live|now|current|latest|intraday|real.?time)\b.*)|\d\d?:\d\d(:\d\d)?[ .A-Z]*", re.IGNORECASE
)
_FRACTION = re.compile(r"^[-+]\d|\d[.,]\d|\d%")


def read_table(source: Source, reading: Reading) -> Table:
    opened = source if isinstance(source, pd.DataFrame) else open_file(source, reading)
    if isinstance(opened, pd.DataFrame):
        return _frame_table(opened, source_name(source), reading)
    return _grid_table(opened, reading)


def _frame_table(frame: pd.DataFrame, source: str, reading: Reading) -> Table:
    check_size(source, *frame.shape)
    if frame.empty:
        raise InputError(f"{source} is empty. Give it a row per date and a column per asset.")
    labels = [
        [words.tidy(as_text(label)) for label in frame.columns.get_level_values(k)]
        for k in range(frame.columns.nlevels)
    ]
    index = frame.index
    numbered = index.names == [None] and index.dtype.kind in "iu"
    keys = pd.DataFrame() if numbered else index.set_names(range(index.nlevels)).to_frame(index=False)
    names = [as_text(name) for name in index.names][: keys.shape[1]] + labels[-1]
    upper = [""] * keys.shape[1] + labels[-2] if len(labels) > 1 else None
    joined = pd.concat([keys, frame.reset_index(drop=True).set_axis(range(frame.shape[1]), axis=1)], axis=1)
    table = FrameTable(source, names, upper, np.arange(1, len(frame) + 1), None, frame=joined)
    if reading.date_column:
        table.date_column = table.column_named(reading.date_column, range(len(names)), "--date-column")
    elif isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        table.date_column = 0
    else:
        head = table.only(np.arange(min(len(frame), _SAMPLE_ROWS)))
        columns = [head.texts(column) for column in range(min(len(names), MOST_SEARCHED))]
        table.date_column = find_dates([names[: len(columns)], *map(list, zip(*columns, strict=True))])
    if table.date_column is not None and not reading.date_column:
        cells = joined.iloc[: _BLOCK_ROWS if any(kind.kind not in "fi" for kind in frame.dtypes) else 0]
        rows = [[as_text(cell) for cell in row] for row in cells.astype(object).to_numpy().tolist()]
        table.block_starts = block_starts([names, *rows], table.date_column)
    if table.date_column is None and numbered and all(map(_CALENDAR_NUMBER.fullmatch, map(str, index))):
        return _frame_table(frame.rename_axis("date"), source, reading)
    return table


def _grid_table(grid: Grid, reading: Reading) -> Table:
    sample = [grid.row(row, MOST_SEARCHED) for row in range(min(len(grid), _SAMPLE_ROWS))]
    date_column = named_dates(grid, reading.date_column) if reading.date_column else find_dates(sample)
    blocks = []
    if date_column is not None and not reading.date_column:
        blocks = block_starts([grid.row(row) for row in range(min(len(grid), _BLOCK_ROWS))], date_column)
    if date_column is None:
        is_data = _rows_of_numbers(grid, reading.header)
    else:
        is_data = np.any([dated_rows(grid, column) for column in blocks or [date_column]], axis=0)
        _unmark_dated_titles(grid, is_data, date_column)
    if not is_data.any():
        dates = f" with dates in {reading.date_column}" if reading.date_column else ""
        raise InputError(f"{grid.source} has no rows of data{dates}. It needs a header, then a row per date.")

    first = int(is_data.argmax())
    above = _rows_above(grid, first, date_column)
    rows = _body(grid, is_data, above)
    if reading.header:
        names, upper = read_header(grid, above, rows, date_column)
    else:
        names, upper = [""] * int(grid.widths[rows].max()), None
    check_size(grid.source, len(rows), len(names), len(grid.cells))
    below = sum(any(grid.row(row)) for row in range(rows[-1] + 1, min(len(grid), rows[-1] + _SAMPLE_ROWS)))
    titles = sum(sum(map(bool, cells)) == 1 for cells in above[: -1 if reading.header else None] if cells[0])
    return GridTable(
        source=grid.source,
        names=names,
        upper=upper,
        lines=grid.lines[rows],
        date_column=date_column,
        block_starts=blocks,
        text_lines=below if blocks else titles + below,
        from_1904=grid.from_1904,
        headings=above,
        grid=grid,
        rows=rows,
    )


def _rows_above(grid: Grid, first: int, date_column: int | None) -> list[list[str]]:
    """Without the latest quote, which an export made during the day dates by its time alone."""
    above: list[list[str]] = []
    for row in range(max(0, first - 12), first):
        cells = grid.row(row)
        stamp = cells[date_column] if date_column is not None and date_column < len(cells) else ""
        if above and _LIVE.fullmatch(stamp) and any(map(looks_like_number, cells)):
            warn(
                "left-out",
                f"{grid.source}, row {grid.lines[row]} has '{stamp}' for its date, "
                "and was left out as a live quote.",
            )
        elif any(cells):
            above.append(cells)
    return above


def _rows_of_numbers(grid: Grid, headed: bool) -> Bools:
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
        is_data[first + (headed and tickers and headless and first < last) : last + 1] = True
        codes, starts = grid.column(0, np.arange(len(grid)))
        for row in np.flatnonzero(is_data & (np.array(starts, dtype=object) == "")[codes]):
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
        following = row + 1 < len(grid) and is_data[row + 1]
        # French's yearly figures follow the monthly ones under the same header.
        yearly = following and _starts_with_year(grid, row + 1) and not _starts_with_year(grid, dated[0])
        if yearly and stray is None:
            stray = row
        if cells in header and stray is None:
            continue
        if row > dated[-1]:
            if sum(map(looks_like_number, cells[1:])):
                warn(
                    "left-out",
                    f"{grid.source}, row {grid.lines[row]} has figures but no date, "
                    "and was left out as a footer.",
                )
            continue
        if (
            stray is not None
            and following
            and (len(cells) > 1 or yearly)
            and not any(map(looks_like_number, cells))
        ):
            warn(
                "left-out",
                f"{grid.source} holds several tables. "
                f"Only the first, above row {grid.lines[stray]}, was read.",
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


def _starts_with_year(grid: Grid, row: int) -> bool:
    return re.fullmatch(r"(1[89]|20)\d\d", grid.row(row, 1)[0]) is not None
