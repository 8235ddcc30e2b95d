"""A file as a rectangle of cells, before anything is known of its layout."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from backtester.arrays import Floats, Ints
from backtester.data.reading.spelling.texts import Coded, as_text
from backtester.errors import InputError

MOST_BYTES = 2 * 1024**3
MOST_CELLS = 200_000_000
MOST_COLUMNS = 50_000
# A table of more cells than this must have one in fifty filled.
MOST_SPARSE_CELLS, _LEAST_FILLED = 10_000_000, 0.02


def check_size(source: str, rows: int, columns: int, filled: int | None = None) -> None:
    """Before a table is laid out in full. `filled` counts the cells that hold something."""
    if columns > MOST_COLUMNS or rows * columns > MOST_CELLS:
        raise InputError(
            f"{source} has {rows:,} rows of {columns:,} columns. "
            f"The limits are {MOST_COLUMNS:,} columns and {MOST_CELLS:,} cells. Keep fewer assets or dates."
        )
    if filled is not None and rows * columns > max(MOST_SPARSE_CELLS, filled / _LEAST_FILLED):
        raise InputError(
            f"{source} has only {filled:,} values for {rows:,} rows of {columns:,} columns. The limit for so "
            f"empty a table is {MOST_SPARSE_CELLS:,} cells. Keep fewer assets, or put them on the same dates."
        )


@dataclass
class Grid:
    """`cells` holds the texts of all rows end to end; row i has those from starts[i] to starts[i + 1].

    `lines` are the rows' numbers in the file. `typed` has the values of cells that were stored as
    numbers, and NaN elsewhere. `separator` is None unless the file is text. `from_1904` marks a
    workbook whose serial dates count from that year.
    """

    source: str
    cells: pa.Array
    starts: Ints
    lines: Ints
    separator: str | None = None
    typed: Floats | None = None
    from_1904: bool = False

    def __post_init__(self) -> None:
        if (widest := int(self.widths.max(initial=0))) > MOST_COLUMNS:
            check_size(self.source, len(self), widest)

    @classmethod
    def from_rows(
        cls, source: str, rows: Sequence[Sequence[str]], lines: Sequence[int], separator: str | None
    ) -> "Grid":
        starts = np.cumsum([0, *map(len, rows)])
        cells = pa.array([cell for row in rows for cell in row], pa.large_string())
        return cls(source, pc.utf8_trim_whitespace(cells), starts, np.array(lines, dtype=np.intp), separator)

    @classmethod
    def from_values(
        cls, source: str, rows: Sequence[Sequence[object]], lines: Sequence[int] | None = None
    ) -> "Grid":
        texts = [[as_text(cell) for cell in row] for row in rows]
        grid = cls.from_rows(source, texts, lines or range(1, len(rows) + 1), None)
        grid.typed = np.array(
            [cell if type(cell) in (int, float) else np.nan for row in rows for cell in row], dtype=np.float64
        )
        return grid

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def widths(self) -> Ints:
        return np.diff(self.starts)

    def row(self, row: int, most: int = MOST_COLUMNS) -> list[str]:
        start = self.starts[row]
        texts: list[str] = self.cells[start : min(self.starts[row + 1], start + most)].to_pylist()
        return texts

    def positions(self, rows: Ints, columns: Sequence[int]) -> Ints:
        """Where in `cells` these cells are, row by row; −1 past the end of a short row."""
        places = self.starts[rows, None] + np.asarray(columns, dtype=np.intp)
        if self.widths[rows].min(initial=MOST_COLUMNS) <= max(columns, default=0):
            places[places >= self.starts[rows + 1, None]] = -1
        return places.ravel()

    def take(self, positions: Ints) -> pa.Array:
        absent = positions < 0
        if not absent.any():
            return self.cells.take(positions)
        return self.cells.take(pa.array(positions, mask=absent)).fill_null("")

    def column(self, column: int, rows: Ints) -> Coded:
        found = self.take(self.positions(rows, [column])).dictionary_encode()
        return found.indices.to_numpy().astype(np.intp), found.dictionary.to_pylist()
