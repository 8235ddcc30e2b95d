"""A table: named columns over rows of data, from a file's cells or a DataFrame."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from backtester.arrays import Bools, Floats, Ints
from backtester.data.reading.grids.grid import Grid
from backtester.data.reading.spelling import words
from backtester.data.reading.spelling.clocks import Stamps
from backtester.data.reading.spelling.dates import as_days, parse_stamps, plain_days
from backtester.data.reading.spelling.numerals import (
    Numbers,
    mark_shown,
    parse_numbers,
    plain_numbers,
    shows_point,
)
from backtester.data.reading.spelling.texts import Coded, as_text, coded
from backtester.errors import InputError, did_you_mean, listing

SAMPLE_ROWS = 300
_BLOCK_CELLS = 200_000


@dataclass
class Table(ABC):
    """`names` has one entry per column, and `upper` is the header row above it, if there is one.

    Where blocks stand side by side, each with its own dates, `block_starts` are their columns of dates.
    `text_lines` counts the titles and footers around the table, and `headings` are the rows above it.
    """

    source: str
    names: list[str]
    upper: list[str] | None
    lines: Ints
    date_column: int | None
    block_starts: list[int] = field(default_factory=list)
    text_lines: int = 0
    from_1904: bool = False
    headings: list[list[str]] = field(default_factory=list)
    _columns: dict[int, Coded] = field(default_factory=dict, init=False, repr=False)
    _days: dict[int, pd.DatetimeIndex | None] = field(default_factory=dict, init=False, repr=False)

    def plain_days(self, column: int) -> pd.DatetimeIndex | None:
        """The column's dates, if it has one on every row and they need no interpreting."""
        if column not in self._days:
            self._days[column] = self._plain_days(column)
        return self._days[column]

    def coded(self, column: int) -> Coded:
        if column not in self._columns:
            self._columns[column] = self._coded(column)
        return self._columns[column]

    def texts(self, column: int) -> list[str]:
        codes, distinct = self.coded(column)
        return list(np.array(distinct, dtype=object)[codes])

    def blank(self, column: int) -> Bools:
        """The rows where this column has no value."""
        codes, distinct = self.coded(column)
        return np.array([text.lower() in words.MISSING for text in distinct], dtype=bool)[codes]

    def label(self, column: int) -> str:
        return f"'{self.names[column]}'" if self.names[column] else f"column {column + 1}"

    def where(self, row: int, column: int) -> str:
        return f"{self.source}, row {self.lines[row]}, column {self.label(column).removeprefix('column ')}"

    def column_named(self, wanted: str, among: Sequence[int], flag: str) -> int:
        """By its name, however it is punctuated, or else by its number from 1."""
        for spelling in (str, words.key, words.field_key):
            for column in among:
                if spelling(wanted) and spelling(self.names[column]) == spelling(wanted):
                    return column
        if wanted.isdecimal() and int(wanted) - 1 in among:
            return int(wanted) - 1
        names = [self.names[column] or str(column + 1) for column in among]
        hint = did_you_mean(wanted, names) or f" It has {listing(names, 8)}."
        raise InputError(f"{self.source} has no column '{wanted}' for {flag}.{hint}")

    def stamps(self, columns: Sequence[int], order: str | None, cells: Ints | None = None) -> Stamps:
        """The dates of these columns end to end, all read alike; or only of these `cells` among them."""
        texts = [text for column in columns for text in self.texts(column)]
        places = np.arange(len(texts)) if cells is None else cells

        def where(position: int) -> str:
            column, row = divmod(int(places[position]), len(self.lines))
            return self.where(row, columns[column])

        return parse_stamps(coded([texts[k] for k in places]), where, order, from_1904=self.from_1904)

    def numbers(self, columns: Sequence[int], decimal: str | None, missing: Collection[str] = ()) -> Numbers:
        """`missing` are more texts or numbers that stand for no value."""
        found = self._numbers(columns, decimal, [text.strip().lower() for text in missing])
        if figures := [float(text) for text in missing if re.fullmatch(r"\s*-?\d+(\.\d*)?", text)]:
            found.values[np.isin(found.values, figures)] = np.nan
        return found

    def sample(self, column: int, decimal: str | None) -> Floats:
        """A column's first numbers, to judge it by; all NaN if it holds anything else."""
        head = self.only(np.arange(min(len(self.lines), SAMPLE_ROWS)))
        for mark in [decimal] if decimal else [None, ".", ","]:
            with suppress(InputError):
                return head.numbers([column], mark).values[:, 0]
        return np.full(len(head.lines), np.nan)

    def samples(self, columns: Sequence[int], decimal: str | None) -> Floats:
        with suppress(InputError):
            return self.only(np.arange(min(len(self.lines), SAMPLE_ROWS))).numbers(columns, decimal).values
        return np.column_stack([self.sample(column, decimal) for column in columns])

    def renamed(self, names: Mapping[int, str]) -> "Table":
        copy = list(self.names)
        for column, name in names.items():
            copy[column] = name
        return replace(self, names=copy)

    @abstractmethod
    def only(self, rows: Ints) -> "Table": ...

    @abstractmethod
    def cell(self, row: int, column: int) -> str: ...

    @abstractmethod
    def _plain_days(self, column: int) -> pd.DatetimeIndex | None: ...

    @abstractmethod
    def _coded(self, column: int) -> Coded: ...

    @abstractmethod
    def _numbers(self, columns: Sequence[int], decimal: str | None, missing: list[str]) -> Numbers: ...


@dataclass(kw_only=True)
class GridTable(Table):
    grid: Grid
    rows: Ints

    def _coded(self, column: int) -> Coded:
        return self.grid.column(column, self.rows)

    def cell(self, row: int, column: int) -> str:
        return "".join(self.grid.row(self.rows[row], column + 1)[column:])

    def _plain_days(self, column: int) -> pd.DatetimeIndex | None:
        return plain_days(self.grid.take(self.grid.positions(self.rows, [column])))

    def only(self, rows: Ints) -> "GridTable":
        return replace(self, rows=self.rows[rows], lines=self.lines[rows])

    def _numbers(self, columns: Sequence[int], decimal: str | None, missing: list[str]) -> Numbers:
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
            cells,
            len(columns),
            lambda row, k: self.where(row, columns[k]),
            decimal,
            self._decimal_hint,
            missing,
        )
        if typed is None:
            return parsed
        typed = typed.reshape(parsed.values.shape)
        return replace(parsed, values=np.where(np.isnan(typed), parsed.values, typed))

    def _plain_numbers(self, columns: Sequence[int], decimal: str | None) -> Floats | None:
        """A clean file, read in blocks so that its cells are never copied whole."""
        values, step = np.empty((len(self.rows), len(columns))), 1 + _BLOCK_CELLS // len(columns)

        def cells(start: int) -> pa.Array:
            return self.grid.take(self.grid.positions(self.rows[start : start + step], columns))

        def fill(start: int) -> bool:
            if (block := plain_numbers(cells(start))) is not None:
                values[start : start + step] = block.reshape(-1, len(columns))
            return block is not None

        first = self.grid.take(self.grid.positions(self.rows[: 1 + 100 // len(columns)], columns))
        mark = decimal or ("." if shows_point(first[:100].to_pylist()) else mark_shown(cells(0)[:5000]))
        if (mark or self._decimal_hint()) != "." or not fill(0):
            return None
        if len(self.rows) <= step:
            return values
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

    def _coded(self, column: int) -> Coded:
        codes, distinct = pd.factorize(self.frame.iloc[:, column], use_na_sentinel=False)
        if isinstance(distinct, pd.DatetimeIndex) and distinct.tz is None and distinct.is_normalized:
            return codes, np.datetime_as_string(distinct.to_numpy(), "D").tolist()
        # Values that differ may be spelled alike, such as 1 and "1".
        merged, spelled = coded([as_text(cell).strip() for cell in distinct])
        return merged[codes], spelled

    def cell(self, row: int, column: int) -> str:
        return as_text(self.frame.iat[row, column]).strip()

    def _plain_days(self, column: int) -> pd.DatetimeIndex | None:
        values = self.frame.iloc[:, column]
        return as_days(values.to_numpy()) if pd.api.types.is_datetime64_dtype(values) else None

    def only(self, rows: Ints) -> "FrameTable":
        return replace(self, frame=self.frame.iloc[rows], lines=self.lines[rows])

    def _numbers(self, columns: Sequence[int], decimal: str | None, missing: list[str]) -> Numbers:
        chosen = self.frame.iloc[:, list(columns)]
        if all(kind.kind in "fiub" for kind in chosen.dtypes):
            values = chosen.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
            if not np.isinf(values).any():
                return Numbers(values, np.zeros(len(columns), dtype=bool))
        cells = pa.array(
            np.array([self.texts(column) for column in columns], dtype=object).T.ravel(), pa.large_string()
        )
        return parse_numbers(
            cells, len(columns), lambda row, k: self.where(row, columns[k]), decimal, lambda: None, missing
        )
