"""Cells whose value failed to arrive. Among prices they are gaps; here a gap would be a decision."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from backtester.data.reading.grids.failed_cells import UNCOMPUTED
from backtester.data.reading.spelling import words
from backtester.data.reading.tables.table import FrameTable, GridTable, Table
from backtester.errors import InputError

# As spreadsheets show them, in any language: #DIV/0!, #NAME?, #BEZUG!, #N/A Requesting Data, Err:502, ####.
_ERROR = r"^(#[^ ]+[!?]|#(N/?[AD]|NV|N/B|Н/Д|GETTING_DATA)( .*)?|#{3,}|Err:\d+)$"
NO_VALUES = words.MISSING - {""}
DASHES = frozenset(text for text in NO_VALUES if not text.strip("-–—"))

# French's marks for no value, also after a division by 100.
NO_VALUE_CODES = (-99.99, -999, -0.9999)


def is_error(text: str) -> bool:
    return re.match(_ERROR, text, re.IGNORECASE) is not None


def first_failure(
    table: Table, columns: Sequence[int], also: Collection[str] = (), but: Collection[str] = ()
) -> tuple[int, int] | None:
    """The row and column of an error, or of a text in `also`. Those and `but` are in lower case."""
    if isinstance(table, FrameTable):
        kinds = table.frame.dtypes.tolist()
        columns = [column for column in columns if kinds[column].kind not in "fiubM"]
    if not columns or not len(table.lines):
        return None
    if isinstance(table, GridTable):
        cells = table.grid.take(table.grid.positions(table.rows, columns))
    else:
        rows = zip(*map(table.texts, columns), strict=True)
        cells = pa.array([text for row in rows for text in row], pa.large_string())
    lower = pc.utf8_lower(cells)
    errors = pc.match_substring_regex(cells, _ERROR, ignore_case=True)
    failed = pc.or_(errors, pc.is_in(lower, pa.array(list(also), cells.type)))
    failed = pc.and_not(failed, pc.is_in(lower, pa.array(list(but), cells.type)))
    if (place := pc.index(failed, True).as_py()) < 0:
        return None
    row, position = divmod(place, len(columns))
    return row, columns[position]


def refuse_failures(
    table: Table, columns: Sequence[int], remedy: str, also: Collection[str] = (), but: Collection[str] = ()
) -> None:
    if found := first_failure(table, columns, also, but):
        raise _refusal(table.where(*found), table.cell(*found), remedy)


def refuse_failed_dates(table: Table) -> None:
    """A row that starts with #REF! was passed over as a comment."""
    if not isinstance(table, GridTable):
        return
    grid = table.grid
    first = max(0, table.rows[0] - 1)
    for row in np.setdiff1d(np.arange(first, len(grid)), table.rows).tolist():
        text = "".join(grid.row(row)[table.date_column or 0 :][:1])
        if is_error(text) and any(grid.row(row)[1:]):
            raise _refusal(f"{grid.source}, row {grid.lines[row]}", text, "Date the row, or delete it.")


def _refusal(place: str, text: str, remedy: str) -> InputError:
    if text == UNCOMPUTED:
        return InputError(
            f"{place} is a formula that was never computed. "
            "Open the workbook in a spreadsheet and save it, or write values in place of formulas."
        )
    return InputError(f"{place}: '{text}' is not a value. {remedy}")
