"""Tables with a row per item, under a header that names a column of assets."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import zip_longest

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from backtester.data.reading.grids.formats import keeping_errors, open_file
from backtester.data.reading.grids.grid import Grid
from backtester.data.reading.side_files.failures import is_error
from backtester.data.reading.source import Source, as_source, source_name, within_memory
from backtester.data.reading.spelling import words
from backtester.data.reading.spelling.dates import is_spelled_date
from backtester.data.reading.spelling.numerals import looks_like_number
from backtester.data.reading.spelling.texts import as_text
from backtester.data.reading.tables.table import GridTable, Table
from backtester.errors import InputError
from backtester.settings import Reading
from backtester.warning import warn

GROUPS = words.keys(
    "group groups sector gicssector industry assetclass country region category gruppo settore grupa sektor "
    "branche secteur setor 行业 業種 업종"
)
# Columns that only describe an asset, and so can be passed over.
DESCRIPTIVE = frozenset(
    (
        *words.TICKERS,
        *GROUPS,
        *words.REMARKS,
        *words.keys(
            "description companyname securityname comnam conm permco iid cik figi exchange currency "
            "subindustry memo "
            "gicssubindustry headquarterslocation founded reason source unnamed0"
        ),
    )
)
_DESCRIBING = re.compile(
    r"(?!.*(index|universe|date))"
    r"(.*(name|sector|industry|country|exchange|security|description|marketcap).*|(note|comment)s?\d)"
    r"|(last|close)?price|close|shares|(created|updated)at"
)
IN_PERCENT = re.compile(r"%|per ?cent(age)?|pct", re.IGNORECASE)
_REMARKS = (*words.REMARKS, *words.keys("reason description source memo"))
_HEADER_ROWS = 30
_ONLY_FOR_DATA = re.compile(
    r"--(column|sheet|wide|missing|no-header|date-column|ticker-column|resample|exclude|returns)\b"
)
# With the names of the assets, these tell a header from a line of the preamble above it.
_HEADINGS = frozenset(
    (*words.DATES, *words.TICKERS, *GROUPS, *words.keys("value marketvalue weight shares quantity start"))
)
_FOOTNOTE = re.compile(r"#|©|\W{3,}\w*$|copyright\b|[^\W\d][\w ]*: \S", re.IGNORECASE)


@contextmanager
def side_file(given: object, flag: str) -> Iterator[Source]:
    """The source. Errors lose their advice on flags that apply to --data alone."""
    source = as_source(given, flag)
    try:
        with within_memory(source):
            yield source
    except InputError as error:
        sentences = str(error).replace("The DataFrame", f"The table for {flag}").split(". ")
        kept = [sentences[0], *(part for part in sentences[1:] if not _ONLY_FOR_DATA.search(part))]
        if "with --sheet" in sentences[-1]:
            kept.append(f"Save the sheet for {flag} as a file of its own")
        elif len(kept) == 1 < len(sentences):
            kept.append("Change the table itself, so that it leaves no doubt")
        ending = "" if kept[-1] == sentences[-1] else "."
        raise InputError(". ".join(kept) + ending) from None


def find_records(source: Source, reading: Reading, marks: Sequence[str] = words.TICKERS) -> Table | None:
    """The rows under the first one that has a name among `marks`, without titles and footers."""
    opened = source if isinstance(source, pd.DataFrame) else open_file(source, keeping_errors(reading))
    grid = _as_grid(opened, source_name(source), marks) if isinstance(opened, pd.DataFrame) else opened
    first = _header_row(grid, marks)
    if first is None:
        return None
    grid = _with_lists_whole(grid, first)
    rows = np.array(list(_body(grid, first)), dtype=np.intp)
    return GridTable(
        source=grid.source,
        names=[words.tidy(name) for name in grid.row(first)],
        upper=None,
        lines=grid.lines[rows],
        date_column=None,
        from_1904=grid.from_1904,
        grid=grid,
        rows=rows,
    )


def _header_row(grid: Grid, marks: Sequence[str]) -> int | None:
    rows = [[words.tidy(cell) for cell in grid.row(row)] for row in range(min(len(grid), _HEADER_ROWS))]
    filled = [[cell for cell in row if cell] for row in rows]
    keys = [{words.field_key(cell) for cell in row} for row in filled]
    marked = [
        k
        for k, row in enumerate(rows)
        if not keys[k].isdisjoint(marks) and len(row) > 1 and (len(filled[k]) > 1 or not row[0])
    ]
    headings = _HEADINGS.union(marks)
    for k, later in zip_longest(marked, marked[1:]):
        # A title such as "Name,My fund" has fewer cells than the header under it.
        if later == k + 1 and len(filled[later]) > len(filled[k]):
            continue
        clear = [row for row in marked if row >= k and len(keys[row] & headings) > 1]
        if not clear or clear[0] == k or not _is_preamble(filled[k : clear[0]]):
            return k
    return None


def _is_preamble(lines: list[list[str]]) -> bool:
    """Whether the first line states a fact, as "Stock,60%" does, and heads no column of figures."""
    first, *below = (line for line in lines if line)
    if any(looks_like_number(cell) or cell in words.MISSING for cell in first[1:]):
        return True
    heads_figures = bool(below) and all(any(map(looks_like_number, line[1:])) for line in below)
    return len(first) <= 2 and not heads_figures


def _with_lists_whole(grid: Grid, header: int) -> Grid:
    """Joins again the cells of a list such as ['A', 'B'] that was written without quotes around it."""
    if grid.separator != "," or grid.widths[header:].max() <= grid.widths[header]:
        return grid
    if not pc.any(pc.starts_with(grid.cells, "[")).as_py():
        return grid
    rows = []
    for row in range(len(grid)):
        cells: list[str] = []
        for cell in grid.row(row):
            if cells and cells[-1].startswith("[") and "]" not in cells[-1]:
                cells[-1] += f",{cell}"
            else:
                cells.append(cell)
        rows.append(cells)
    return Grid.from_rows(grid.source, rows, grid.lines.tolist(), grid.separator)


def _as_grid(frame: pd.DataFrame, source: str, marks: Sequence[str]) -> Grid:
    """Only the header, if that shows that the table is of another kind."""
    names = [as_text(label) for label in frame.columns]
    index, keys = frame.index, _index_names(frame.index, {*map(words.field_key, names)})
    header = [*keys, *names]
    if not any(words.field_key(name) in marks for name in header):
        return Grid.from_values(source, [header])
    columns = [index.get_level_values(k).tolist() for k in range(len(keys))]
    columns += [column.tolist() for _, column in frame.items()]
    return Grid.from_values(source, [header, *zip(*columns, strict=True)], range(len(frame) + 1))


def _index_names(index: pd.Index, columns: set[str]) -> list[str]:
    """A name for each level, or none if the index only numbers the rows."""
    if index.names == [None] and index.dtype.kind in "iu":
        named = columns & {*words.TICKERS, *words.DATES}
        return [] if named or isinstance(index, pd.RangeIndex) else ["asset"]
    dated = [
        isinstance(index.get_level_values(k), pd.DatetimeIndex | pd.PeriodIndex) for k in range(index.nlevels)
    ]
    dated[0] |= is_spelled_date(as_text(next(iter(index), "")))
    if index.names == [None] and not dated[0] and columns & set(words.TICKERS):
        return []
    return [
        str(name or ("date" if dates else "asset")) for name, dates in zip(index.names, dated, strict=True)
    ]


def _body(grid: Grid, first: int) -> Iterator[int]:
    header, previous = grid.row(first), grid.lines[first]
    for row in range(first + 1, len(grid)):
        cells = grid.row(row)
        filled = [cell for cell in cells if cell]
        if not filled or cells == header:
            continue
        apart, previous = grid.lines[row] > previous + 1, grid.lines[row]
        if _is_remark(filled, apart):
            continue
        if apart and sum(words.field_key(cell) in (*words.TICKERS, *words.DATES) for cell in filled) > 1:
            warn(
                "left-out",
                f"{grid.source} holds several tables. Only the first, above row {previous}, was read.",
            )
            return
        if any(cells[len(header) :]):
            raise InputError(
                f"{grid.source}, row {previous} has more cells than the header. "
                "Put values that contain the separator in quotes."
            )
        yield row


def _is_remark(filled: list[str], apart: bool) -> bool:
    """A sentence alone on its line. A lone ticker is a row that lacks its values."""
    text = filled[0]
    if is_error(text):
        return False
    if looks_like_number(text) or is_spelled_date(text):
        return apart and len(filled) == 1 and ":" in text  # the time of the export
    return bool(_FOOTNOTE.match(text)) or (len(filled) == 1 and len(text.split()) > (1 if apart else 4))


def column_of(table: Table, wanted: Sequence[str], but: Collection[int | None] = ()) -> int | None:
    """The column with the first of these names that the table has."""
    keys = {words.field_key(name): k for k, name in reversed(list(enumerate(table.names))) if k not in but}
    return next((keys[name] for name in wanted if name in keys), None)


def asset_column(table: Table) -> int | None:
    """In a table with a column per asset, one called ID or Name holds weights, flags or dates instead."""
    column = column_of(table, words.TICKERS)
    if column is None or not (texts := set(table.texts(column)) - {""}):
        return column
    values = all(
        looks_like_number(text) and (text in "01" or not words.tidy(text).isdigit()) for text in texts
    )
    return None if values or all(is_spelled_date(text) for text in texts) else column


def names_in(table: Table, column: int, *, blanks: bool = False) -> list[str]:
    texts = table.texts(column)
    tidied = {text: words.tidy(text) for text in set(texts)}
    if "" in tidied and not blanks:
        raise InputError(
            f"{table.where(texts.index(''), column)} is empty. Name the asset, or delete the row."
        )
    return [tidied[text] for text in texts]


def refuse_others(table: Table, used: Collection[int | None], shapes: str) -> None:
    """A column that is not understood may change what the others mean."""
    for column, name in enumerate(table.names):
        if column in used or not any(texts := table.texts(column)):
            continue
        counts_rows = not name and column == 0 and all(map(str.isdigit, texts))
        twin = words.field_key(name) in {words.field_key(table.names[k]) for k in used if k is not None}
        describes = words.field_key(name) in DESCRIPTIVE or _DESCRIBING.fullmatch(words.field_key(name))
        if twin or not (counts_rows or describes):
            raise InputError(
                f"{table.source}: the column {table.label(column).removeprefix('column ')} is not "
                "understood. "
                f"Rename or delete it; one named notes is passed over. {shapes}"
            )


def is_remarks(table: Table, column: int, is_value: Callable[[str], bool]) -> bool:
    """In a table with a column per asset, where Notes may be an asset too."""
    if words.field_key(table.names[column]) not in _REMARKS:
        return False
    texts = [text for text in table.coded(column)[1] if text.lower() not in words.MISSING]
    return not texts or not all(is_value(text) or is_error(text) for text in texts)


def says_percent(heading: str) -> bool:
    return IN_PERCENT.search(heading) is not None


def doubt_percent(table: Table, column: int, gross: float) -> None:
    """For bare weights under a heading such as "weight (%)". `gross` is their largest sum, as fractions."""
    if not 0 < gross <= 0.03:
        return
    found = f"{table.source}: in per cent, the weights in {table.label(column)} come to only {gross:.2%}."
    remedy = "If they are fractions, name the column weight."
    # A workbook's cell that shows 60% holds 0.6. The other typed grids, from pandas, count rows from 0.
    if isinstance(table, GridTable) and table.grid.typed is not None and table.grid.lines[0] > 0:
        raise InputError(
            f"{found} The cells may be formatted as per cent. {remedy} If not, save them as CSV."
        )
    warn("data-unit", f"{found} {remedy}")
