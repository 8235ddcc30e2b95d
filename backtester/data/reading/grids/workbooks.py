"""A workbook's sheet as a grid. Memory follows the cells that are filled, not the farthest one."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import islice, zip_longest
from pathlib import Path

from backtester.data.reading.grids.extents import sparse_area
from backtester.data.reading.grids.failed_cells import Cells, failed_cells
from backtester.data.reading.grids.grid import MOST_CELLS, Grid
from backtester.data.reading.grids.xml_workbooks import is_xml_workbook, xml_sheets
from backtester.errors import InputError, did_you_mean, listing

_ZIP, _OLD = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# A cell of a workbook takes far more memory than one of a text file.
_MOST_CELLS = MOST_CELLS // 10

Row = Sequence[object]
# For each sheet's name, a way to go through its rows.
Sheets = dict[str, Callable[[], Iterable[Row]]]


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD)) or is_xml_workbook(content)


def open_workbook(path: Path, content: bytes, sheet: str | None, *, keep_errors: bool = False) -> Grid:
    with _opened(path, content, keep_errors=keep_errors) as sheets:
        if sheet is not None and sheet not in sheets:
            hint = did_you_mean(sheet, sheets) or f" It has {listing(sheets)}."
            raise InputError(f"{path} has no sheet '{sheet}'.{hint}")
        filled = [sheet] if sheet else list(sheets)
        if len(filled) != 1:
            filled = _with_data(sheets)
        if len(filled) > 1:
            raise InputError(
                f"{path} has data on several sheets: {listing(filled)}. Choose one with --sheet."
            )
        chosen = filled[0] if filled else next(iter(sheets))
        failed = failed_cells(content, chosen) if keep_errors and not is_xml_workbook(content) else {}
        rows, lines, size = [], [], 0
        for line, row in _filled(_overlaid(sheets[chosen](), failed)):
            rows.append(row)
            lines.append(line)
            if (size := size + len(row)) > _MOST_CELLS:
                raise _too_large(path)
        grid = Grid.from_values(str(path), rows, lines)
        grid.from_1904 = _counts_from_1904(content)
    return grid


def sheets_with_data(path: Path, content: bytes) -> list[str]:
    if not is_workbook(content):
        return []
    with _opened(path, content) as sheets:
        return _with_data(sheets)


def _too_large(path: Path) -> InputError:
    return InputError(
        f"{path} spans more than the limit of {_MOST_CELLS:,} cells for a workbook. "
        "Delete stray cells, or save it as CSV."
    )


def _with_data(sheets: Sheets) -> list[str]:
    """Covers and notes have no run of rows with numbers in them."""

    def is_figure(cell: object) -> bool:
        return isinstance(cell, int | float) or (isinstance(cell, str) and cell[:1].isdigit())

    return [
        name
        for name, rows in sheets.items()
        if sum(any(map(is_figure, row)) for _, row in islice(_filled(rows()), 200)) > 1
    ]


def _filled(rows: Iterable[Row]) -> Iterator[tuple[int, Row]]:
    """Each row that holds something, with its number and without the blanks at its end."""
    for line, row in enumerate(rows, 1):
        if (blanks := row.count(None) + row.count("")) < len(row):
            end = (
                next(k for k in range(len(row), 0, -1) if row[k - 1] not in (None, ""))
                if blanks
                else len(row)
            )
            yield line, row[:end]


def _overlaid(rows: Iterable[Row], cells: Cells) -> Iterator[Row]:
    """The rows with these cells written over them, and as many more rows as that takes."""
    for line, row in zip_longest(range(1, max(cells, default=0) + 1), rows):
        if line not in cells:
            yield row or ()
            continue
        whole = list(row or ())
        whole += [None] * (max(cells[line]) - len(whole))
        for column, value in cells[line].items():
            whole[column - 1] = value
        yield whole


@contextmanager
def _opened(path: Path, content: bytes, *, keep_errors: bool = False) -> Iterator[Sheets]:
    try:
        if is_xml_workbook(content):
            sheets = xml_sheets(content, keep_errors=keep_errors)
            yield {name: partial(_overlaid, (), cells) for name, cells in sheets.items()}
            return
        with warnings.catch_warnings(action="ignore"):  # openpyxl's, about styles
            area = sparse_area(content) if content.startswith(_ZIP) else 0
            can_stream = b"xl/workbook.xml" in content
            if area > _MOST_CELLS and not can_stream:
                raise _too_large(path)
            yield _streamed(content) if area and can_stream else _laid_out(content)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # several libraries, each with many ways to fail on a damaged file
        raise InputError(
            f"{path} is not a readable workbook ({error}). Remove any password, and save it as .xlsx or CSV."
        ) from None


def _laid_out(content: bytes) -> Sheets:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except CalamineError:
        if content.startswith(_OLD):
            return _old(content)
        raise

    def rows(name: str) -> Callable[[], Iterable[Row]]:
        return lambda: book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    return {name: rows(name) for name in book.sheet_names}


def _old(content: bytes) -> Sheets:
    """calamine insists on an order of the inner streams that some writers of .xls do not keep."""
    import xlrd

    book = xlrd.open_workbook(file_contents=content, ragged_rows=True, logfile=io.StringIO())

    def value(cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def rows(sheet: xlrd.sheet.Sheet) -> Callable[[], Iterable[Row]]:
        return lambda: ([value(cell) for cell in row] for row in sheet.get_rows())

    return {sheet.name: rows(sheet) for sheet in book.sheets()}


def _streamed(content: bytes) -> Sheets:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)

    def rows(name: str) -> Callable[[], Iterable[Row]]:
        book[name].reset_dimensions()
        return lambda: (
            [None if cell.data_type == "e" else cell.value for cell in row] for row in book[name].iter_rows()
        )

    return {sheet.title: rows(sheet.title) for sheet in book.worksheets}


def _counts_from_1904(content: bytes) -> bool:
    """The libraries convert cells that are formatted as dates, but not bare serials."""
    if content.startswith(_OLD):
        # The DATEMODE record, set to 1, and the header of the PRECISION record that follows it.
        return b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00" in content
    if is_xml_workbook(content):
        return b"Date1904" in content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    return re.search(rb'date1904="(1|true)"', settings) is not None
