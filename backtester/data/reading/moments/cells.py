"""The numbers of one or more small tables, each with the label of its row and of its column."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from backtester.arrays import Floats
from backtester.data.reading.grids.grid import Grid
from backtester.data.reading.side_files.records import DESCRIPTIVE
from backtester.data.reading.spelling import words
from backtester.data.reading.spelling.numerals import looks_like_number, parse_numbers
from backtester.errors import InputError

MEAN, DEVIATION = "mean", "std"
_FIGURES = {
    MEAN: words.keys(
        "mean means mu μ e er expected expectedreturn expectedreturns expreturn meanreturn meanreturns "
        "return returns average averagereturn forecast"
    ),
    DEVIATION: words.keys(
        "std sd stdev stddev standarddeviation deviation deviations sigma σ vol volatility"
    ),
}


class Cell(NamedTuple):
    """`line` is its row's number in the file. `typed` is its value if a workbook stored one, else NaN."""

    row: str
    column: str
    text: str
    typed: float
    line: int


def figure_named(label: str) -> str | None:
    key = words.field_key(label)
    return next((figure for figure, keys in _FIGURES.items() if key in keys), None)


def labelled_cells(grid: Grid) -> Iterator[Cell]:
    """Titles are passed over, and each header holds for the rows up to the next."""
    rows = [grid.row(row) for row in range(len(grid))]
    of_labels = _column_of_labels(rows)
    labels = [words.tidy(row[of_labels]) if of_labels < len(row) else "" for row in rows]
    spellings = {label.casefold(): label for label in labels} | {label: label for label in labels}
    header: dict[int, str] = {}
    last_line = -1
    for number, (row, label) in enumerate(zip(rows, labels, strict=True)):
        texts = {place: text for place, text in enumerate(row) if text and place != of_labels}
        if not texts:
            continue
        line = int(grid.lines[number])
        goes_on = bool(header) and line == last_line + 1
        last_line = line
        if _is_header(label, list(texts.values()), spellings, goes_on=goes_on):
            names = {place: words.tidy(text) for place, text in texts.items()}
            header = {
                place: spellings.get(name) or spellings.get(name.casefold(), name)
                for place, name in names.items()
            }
            continue
        if not header:
            continue
        for place, text in texts.items():
            column = header.get(place, "")
            if words.field_key(column) not in DESCRIPTIVE or looks_like_number(text):
                typed = np.nan if grid.typed is None else grid.typed[grid.starts[number] + place]
                yield Cell(row=label, column=column, text=text, typed=float(typed), line=line)


def _column_of_labels(rows: list[list[str]]) -> int:
    """The one headed asset or ticker, else the first that is in use."""
    tabular = [row for row in rows if sum(map(bool, row)) > 1]
    for row in tabular[:1]:
        for place, text in enumerate(row):
            if words.field_key(text) in ("asset", "ticker"):
                return place
    return min((next(place for place, text in enumerate(row) if text) for row in tabular), default=0)


def _is_header(label: str, texts: list[str], labels: Collection[str], *, goes_on: bool) -> bool:
    """Assets may be numbered, so it may hold whole numbers. Where a table `goes_on`, a stray word is none."""
    has_corner = not label or words.field_key(label) in words.TICKERS
    if any(map(looks_like_number, texts)):
        return has_corner and all(text.isdigit() or not looks_like_number(text) for text in texts)
    if all(text.lower() in words.MISSING or text.startswith("#") for text in texts):
        return False
    return has_corner or not goes_on or any(text in labels or figure_named(text) for text in texts)


def values_of(cells: list[Cell], grid: Grid, decimal: str | None) -> Floats:
    """As fractions where a cell has a per cent sign."""

    def where(place: int, _: int = 0) -> str:
        return f"{grid.source}, row {cells[place].line}"

    for place, cell in enumerate(cells):
        if not (cell.row and cell.column):
            raise InputError(f"{where(place)}: '{cell.text}' lacks a name for its row or its column. Add it.")
    typed = np.array([cell.typed for cell in cells])
    texts = [cell.text.rstrip("% ") if np.isnan(cell.typed) else "" for cell in cells]
    usual_mark = "." if grid.separator == "," else None
    parsed = parse_numbers(pa.array(texts, pa.large_string()), 1, where, decimal, lambda: usual_mark)
    values = np.where(np.isnan(typed), parsed.values[:, 0], typed)
    return np.where([cell.text.endswith("%") for cell in cells], values / 100, values)
