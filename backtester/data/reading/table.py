"""A table: named columns over rows of data, from a file's cells or a DataFrame."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa

from backtester.arrays import Floats, Ints
from backtester.data.reading.grid import Grid, as_text
from backtester.data.reading.numerals import Numbers, mark_shown, parse_numbers, plain_numbers

_BLOCK_CELLS = 200_000


@dataclass
class Table(ABC):
    """`names` has one entry per column, and `upper` is the header row above it, if there is one."""

    source: str
    names: list[str]
    upper: list[str] | None
    lines: Ints
    date_column: int | None
    notes: list[str] = field(default_factory=list)

    def where(self, row: int, column: int) -> str:
        name = f"'{self.names[column]}'" if self.names[column] else column + 1
        return f"{self.source}, row {self.lines[row]}, column {name}"

    @abstractmethod
    def texts(self, column: int) -> list[str]: ...

    @abstractmethod
    def numbers(self, columns: Sequence[int], decimal: str | None) -> Numbers: ...


@dataclass(kw_only=True)
class GridTable(Table):
    grid: Grid
    rows: Ints

    def texts(self, column: int) -> list[str]:
        return self.grid.column(column, self.rows)

    def numbers(self, columns: Sequence[int], decimal: str | None) -> Numbers:
        if self.grid.typed is None and (plain := self._plain_numbers(columns, decimal)) is not None:
            return Numbers(plain, np.zeros(len(columns), dtype=bool))
        positions = self.grid.positions(self.rows, columns)
        typed = (
            None if self.grid.typed is None else np.where(positions < 0, np.nan, self.grid.typed[positions])
        )
        if typed is not None:
            positions[~np.isnan(typed)] = -1
        cells = self.grid.take(positions)
        del positions
        parsed = parse_numbers(
            cells, len(columns), lambda row, k: self.where(row, columns[k]), decimal, self._decimal_hint
        )
        if typed is None:
            return parsed
        typed = typed.reshape(parsed.values.shape)
        return Numbers(np.where(np.isnan(typed), parsed.values, typed), parsed.in_percent)

    def _plain_numbers(self, columns: Sequence[int], decimal: str | None) -> Floats | None:
        """A clean file, read in blocks so that its cells are never copied whole."""
        values, step = np.empty((len(self.rows), len(columns))), 1 + _BLOCK_CELLS // len(columns)

        def cells(start: int) -> pa.Array:
            return self.grid.take(self.grid.positions(self.rows[start : start + step], columns))

        def fill(start: int) -> bool:
            if (block := plain_numbers(cells(start))) is not None:
                values[start : start + step] = block.reshape(-1, len(columns))
            return block is not None

        if (decimal or mark_shown(cells(0)[:5000]) or self._decimal_hint()) != "." or not fill(0):
            return None
        with ThreadPoolExecutor(2) as pool:  # Arrow works outside the interpreter's lock
            return values if all(pool.map(fill, range(step, len(self.rows), step))) else None

    def _decimal_hint(self) -> str | None:
        """What the other columns show; else a point, if commas part the cells and stand in none."""
        others = [column for column in range(min(len(self.names), 50)) if column != self.date_column]
        sample = self.grid.take(self.grid.positions(self.rows[:2000], others))
        if self.grid.typed is None and (mark := mark_shown(sample)):
            return mark
        texts = "\n".join(sample.to_pylist())
        crosses_a_thousand = re.search(r"(?m)^9\d\d$", texts) and re.search(r"(?m)^1\.\d{3}$", texts)
        return "." if self.grid.separator == "," and "," not in texts and not crosses_a_thousand else None


@dataclass(kw_only=True)
class FrameTable(Table):
    frame: pd.DataFrame

    def texts(self, column: int) -> list[str]:
        codes, distinct = pd.factorize(self.frame.iloc[:, column])
        spelled = np.array([*(as_text(cell).strip() for cell in distinct), ""], dtype=object)
        return list(spelled[codes])

    def numbers(self, columns: Sequence[int], decimal: str | None) -> Numbers:
        chosen = self.frame.iloc[:, list(columns)]
        if all(kind.kind in "fiub" for kind in chosen.dtypes):
            values = chosen.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
            if not np.isinf(values).any():
                return Numbers(values, np.zeros(len(columns), dtype=bool))
        cells = pa.array(
            np.array([self.texts(column) for column in columns], dtype=object).T.ravel(), pa.large_string()
        )
        return parse_numbers(
            cells, len(columns), lambda row, k: self.where(row, columns[k]), decimal, lambda: None
        )
