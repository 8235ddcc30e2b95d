"""The numbers of one or more small tables, each with the label of its row and of its column."""

from collections.abc import Iterator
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
    tabular = [row for row in rows if sum(map(bool, row)) > 1]
    first = min((next(k for k, text in enumerate(row) if text) for row in tabular), default=0)
    header: list[str] = []
    for number, row in enumerate(rows):
        texts = row[first + 1 :]
        if not any(texts):
            continue
        label = words.tidy(row[first])
        if _is_header(label, texts):
            header = [words.tidy(text) for text in texts]
            continue
        if not header:
            continue
        for place, text in enumerate(texts):
            column = header[place] if place < len(header) else ""
            describes = words.field_key(column) in DESCRIPTIVE and not looks_like_number(text)
            if text and not describes:
                typed = np.nan if grid.typed is None else grid.typed[grid.starts[number] + first + 1 + place]
                yield Cell(label, column, text, float(typed), int(grid.lines[number]))


def _is_header(label: str, texts: list[str]) -> bool:
    """Assets may be numbered, so a header may hold whole numbers."""
    names = [text for text in texts if text]
    if not any(map(looks_like_number, names)):
        return not all(name.lower() in words.MISSING or name.startswith("#") for name in names)
    numbered = all(name.isdigit() or not looks_like_number(name) for name in names)
    return numbered and (not label or words.field_key(label) in words.TICKERS)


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
