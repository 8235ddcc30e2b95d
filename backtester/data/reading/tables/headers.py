"""Telling the header from the titles, units and descriptions around it."""

import re

import numpy as np

from backtester.arrays import Ints
from backtester.data.reading.grids.grid import Grid
from backtester.data.reading.spelling import words
from backtester.data.reading.spelling.numerals import looks_like_number
from backtester.errors import InputError

_UNIT = re.compile(r"[-%$€£]?|[(\[].*[)\]]|EUR|USD|GBP|GBp|PLN|CHF|JPY")

Cells = list[str]


def read_header(
    grid: Grid, above: list[Cells], rows: Ints, date_column: int | None
) -> tuple[Cells, Cells | None]:
    """The columns' names, and the row over them if there is one.

    `above` are the rows that precede the data.
    """
    width = int(np.bincount(grid.widths[rows]).argmax())
    above = [cells for cells in above if sum(map(bool, cells)) > 1 or width <= 2 or cells is above[-1]]
    above = _without_subheadings(grid, above, date_column) if width > 1 else above
    names = _names(grid, list(above[-1]) if above else [], width, date_column)
    for row in rows[grid.widths[rows] > len(names)]:
        if any(grid.row(row)[len(names) :]):
            raise InputError(
                f"{grid.source}, row {grid.lines[row]} has {grid.widths[row]} cells, but the header has "
                f"{len(names)}. Name every column, and put numbers that contain the separator in quotes."
            )
    names = [words.tidy(name) for name in names]
    if len(above) < 2:
        return names, None
    # Bloomberg describes the field in a row between the tickers and the field codes.
    described = len(above) > 2 and _ends_in_a_field(above[-2]) and _ends_in_a_field(names)
    # Its templates give each block a list of settings, which starts with the security.
    templated = [cells for cells in above[:-1] if [*map(words.key, cells)].count("security") > 1]
    tickers_row = -3 if described else -2
    upper = templated[0] if templated else above[tickers_row]
    return names, [words.tidy(name) for name in (upper + [""] * len(names))[: len(names)]]


def _names(grid: Grid, names: Cells, width: int, date_column: int | None) -> Cells:
    if sum(bool(re.fullmatch(r"-?\d+[.,]\d+", name)) for name in names) > len(names) / 3:
        raise _undated(grid, names)
    one_short = width > 2 and len(names) == width - 1
    if one_short and date_column == 0 and names[0] and not _names_dates(names, 0):
        return ["", *names]  # R leaves the row names without a heading
    if len(names) <= 1 < width and (date_column is None or width == 2):
        return [""] * width
    if not names and date_column is not None:
        raise InputError(
            f"{grid.source} has no header. Add a first row that names the columns, or pass --no-header."
        )
    return names or [""] * width


def _without_subheadings(grid: Grid, above: list[Cells], date_column: int | None) -> list[Cells]:
    """The row that names the dates and the assets is the header, whatever stands under it."""
    naming = [
        k for k, cells in enumerate(above) if sum(map(bool, cells)) > 1 and _names_dates(cells, date_column)
    ]
    if naming:
        header, *under = above[naming[-1] :]
        if len(header) >= len(above[-1]) and not (len(under) == 1 and _goes_on(header, under[0])):
            for cells in under:
                if any(map(looks_like_number, cells)):
                    raise _undated(grid, cells)
            return above[: naming[-1] + 1]
    return above[:-1] if len(above) > 1 and _is_under_header(above[-1], above[-2], date_column) else above


def _goes_on(header: Cells, row: Cells) -> bool:
    """Whether tickers stand over Open and Close, or under them."""
    has_fields = _ends_in_a_field(header) or _ends_in_a_field(row)
    return has_fields and not any(map(_UNIT.fullmatch, row[1:2])) and not any(map(looks_like_number, row))


def _is_under_header(row: Cells, header: Cells, date_column: int | None) -> bool:
    """A row of units, or the row that pandas gives to the index's name under a header of several rows."""
    values = [cell for column, cell in enumerate(row) if column != date_column]
    if not any(values) or words.key(row[0]) == "currency":
        return True
    return (
        not _names_dates(row, date_column) and all(header[1 : len(row)]) and all(map(_UNIT.fullmatch, values))
    )


def _names_dates(row: Cells, date_column: int | None) -> bool:
    return date_column is not None and date_column < len(row) and words.key(row[date_column]) in words.DATES


def _ends_in_a_field(row: Cells) -> bool:
    return words.field_key(row[-1]) in words.FIELDS


def _undated(grid: Grid, cells: Cells) -> InputError:
    row = next(row for row in range(len(grid)) if grid.row(row) == cells)
    return InputError(
        f"{grid.source}, row {grid.lines[row]} has figures but no date that can be read. "
        "Correct or delete it."
    )
