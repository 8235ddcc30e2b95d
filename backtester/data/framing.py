"""Finding the table in a file: its dates, its header, and the titles and footers around it."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from backtester.arrays import Bools, Ints
from backtester.data import words
from backtester.data.dates import looks_like_date
from backtester.data.formats import open_file
from backtester.data.grid import Grid, as_text, check_size
from backtester.data.numerals import looks_like_number
from backtester.data.table import FrameTable, GridTable, Table
from backtester.errors import InputError
from backtester.settings import Reading

_SAMPLE_ROWS, _SAMPLE_COLUMNS = 200, 12
_FRACTION = re.compile(r"^[-+]\d|\d[.,]\d|\d%")
_UNIT = re.compile(r"[-%$€£]?|[(\[].*[)\]]|EUR|USD|GBP|GBp|PLN|CHF|JPY")


def read_table(source: Path | pd.DataFrame, reading: Reading, name: str = "The DataFrame") -> Table:
    opened = source if isinstance(source, pd.DataFrame) else open_file(source, reading)
    if isinstance(opened, pd.DataFrame):
        return _frame_table(opened, str(source) if isinstance(source, Path) else name)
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
    names, upper = _header(grid, above, rows, date_column)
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
        if (dates and (named or serial) and 2 * len(dates) >= figures) or 2 * spelled > figures + 1 + (
            len(cells) > 5
        ):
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
        headless = not any(any(grid.row(row)) for row in range(first))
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
                    f"{grid.source}, row {grid.lines[row]} has figures but no date, and was left out as a "
                    "footer."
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
                f"{grid.source}, row {grid.lines[stray]}, starting '{text[:40]}', has no date that can be "
                "read. "
                "Correct its date, or delete the row."
            )
    return dated


def _header(
    grid: Grid, above: list[list[str]], rows: Ints, date_column: int | None
) -> tuple[list[str], list[str] | None]:
    width = int(np.bincount(grid.widths[rows]).argmax())
    above = [cells for cells in above if sum(map(bool, cells)) > 1 or width <= 2 or cells is above[-1]]
    above = _without_subheadings(grid, above, date_column) if width > 1 else above
    names = list(above[-1]) if above else []
    if sum(bool(re.fullmatch(r"-?\d+[.,]\d+", name)) for name in names) > len(names) / 3:
        raise InputError(
            f"{grid.source}, row {grid.lines[rows[0]] - 1} has figures but no date that can be read. "
            "Correct or delete it."
        )
    if (
        date_column == 0
        and len(names) == width - 1 > 0
        and names[0]
        and words.key(names[0]) not in words.DATES
        and width > 2
    ):
        names.insert(0, "")  # R leaves the row names without a heading
    if len(names) <= 1 < width and (date_column is None or width == 2):
        names = [""] * width
    if not names and date_column is not None:
        raise InputError(
            f"{grid.source} has no header. Add a first row that names the columns: "
            "Date, then the assets or Open, Close and so on."
        )
    names = names or [""] * width

    for row in rows[grid.widths[rows] > len(names)]:
        if any(grid.row(row)[len(names) :]):
            raise InputError(
                f"{grid.source}, row {grid.lines[row]} has {grid.widths[row]} cells, but the header has "
                f"{len(names)}. "
                "Name every column, and put numbers that contain the separator in quotes."
            )
    # Bloomberg describes the field in a row between the tickers and the field codes.
    described = (
        len(above) > 2
        and words.field_key(above[-2][-1]) in words.FIELDS
        and words.field_key(names[-1]) in words.FIELDS
    )
    upper = (above[-3 if described else -2] + [""] * len(names))[: len(names)] if len(above) > 1 else None
    return names, upper


def _without_subheadings(grid: Grid, above: list[list[str]], date_column: int | None) -> list[list[str]]:
    """The row that names the dates and the assets is the header, whatever stands under it."""
    at = date_column or 0
    naming = [
        k
        for k, cells in enumerate(above)
        if sum(map(bool, cells)) > 1 and words.key([*cells, ""][min(at, len(cells))]) in words.DATES
    ]
    if (
        naming
        and date_column is not None
        and len(above[naming[-1]]) >= len(above[-1])
        and not _is_second_level(above[naming[-1] :])
    ):
        for cells in above[naming[-1] + 1 :]:
            if any(map(looks_like_number, cells)):
                raise InputError(
                    f"{grid.source}: the row under the header, '{', '.join(cells[:3])}', has figures but no "
                    "date that can be read. Correct or delete it."
                )
        return above[: naming[-1] + 1]
    return above[:-1] if len(above) > 1 and _is_under_header(above[-1], above[-2], date_column) else above


def _is_second_level(rows: list[list[str]]) -> bool:
    """Whether a header goes on in the next row, as when tickers stand over Open and Close, or under them."""
    return (
        len(rows) == 2
        and any(words.field_key(cells[-1]) in words.FIELDS for cells in rows)
        and not any(map(_UNIT.fullmatch, rows[1][1:2]))
        and not any(map(looks_like_number, rows[1]))
    )


def _is_under_header(row: list[str], header: list[str], date_column: int | None) -> bool:
    """A row of units, or the row that pandas gives to the index's name under a header of several rows."""
    values = [cell for column, cell in enumerate(row) if column != date_column]
    if not any(values) or words.key(row[0]) == "currency":
        return True
    names_dates = date_column is not None and words.key([*row, ""][min(date_column, len(row))]) in words.DATES
    return not names_dates and all(header[1 : len(row)]) and all(map(_UNIT.fullmatch, values))
