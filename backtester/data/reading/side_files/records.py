"""Tables with a row per item, under a header that names a column of assets."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pandas as pd

from backtester.data.reading.grids.formats import open_file
from backtester.data.reading.grids.grid import Grid
from backtester.data.reading.source import Source, as_source, source_name, within_memory
from backtester.data.reading.spelling import words
from backtester.data.reading.spelling.dates import is_spelled_date
from backtester.data.reading.spelling.numerals import looks_like_number
from backtester.data.reading.spelling.texts import as_text
from backtester.data.reading.tables.table import GridTable, Table
from backtester.errors import InputError
from backtester.settings import Reading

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
            "subindustry "
            "gicssubindustry headquarterslocation founded reason source unnamed0"
        ),
    )
)
_DESCRIBING = re.compile(
    r"(?!.*(index|universe|date))"
    r"(.*(name|sector|industry|country|exchange|security|description|marketcap).*|(note|comment)s?\d)"
    r"|(last|close)?price|close|shares|(created|updated)at"
)
_HEADER_ROWS = 30
_ONLY_FOR_DATA = re.compile(r"--(column|sheet|wide|missing|no-header|date-column|ticker-column|resample)\b")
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
        remedy = ["Change the table itself, so that it leaves no doubt"] * (len(kept) == 1 < len(sentences))
        raise InputError(". ".join(kept + remedy) + "." * (kept[-1] != sentences[-1])) from None


def find_records(
    source: Source, reading: Reading, notes: list[str], marks: Sequence[str] = words.TICKERS
) -> Table | None:
    """The rows under the first one that has a name among `marks`, without titles and footers."""
    opened = source if isinstance(source, pd.DataFrame) else open_file(source, reading)
    grid = _as_grid(opened, source_name(source), marks) if isinstance(opened, pd.DataFrame) else opened
    for first in range(min(len(grid), _HEADER_ROWS)):
        names = [words.tidy(name) for name in grid.row(first)]
        marked = [k for k, name in enumerate(names) if words.field_key(name) in marks]
        following = grid.row(first + 1) if first + 1 < len(grid) else []
        # A title such as "Name,My fund" has fewer cells than the header under it.
        title = sum(map(bool, following)) > sum(map(bool, names)) and any(
            words.field_key(cell) in marks for cell in following
        )
        if marked and len(names) > 1 and (sum(map(bool, names)) > 1 or not names[0]) and not title:
            rows = np.array(list(_body(grid, first, notes)), dtype=np.intp)
            notes += grid.notes
            return GridTable(
                grid.source,
                names,
                None,
                grid.lines[rows],
                None,
                notes,
                from_1904=grid.from_1904,
                grid=grid,
                rows=rows,
            )
    return None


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


def _body(grid: Grid, first: int, notes: list[str]) -> Iterator[int]:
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
            notes.append(
                f"{grid.source} holds several tables. Only the first, above row {previous}, was read."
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
                f"Rename or delete it. {shapes}"
            )
