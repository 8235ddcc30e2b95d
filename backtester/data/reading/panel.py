"""Values by date and asset that still know where in the file they came from."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from backtester.arrays import Bools, Floats, Ints
from backtester.data.reading.grid import check_size
from backtester.data.reading.table import Table
from backtester.errors import InputError


@dataclass
class Panel:
    """`values` in the file's own row order, with the way back from each cell to its place in the file."""

    table: Table
    values: Floats
    in_percent: Bools
    columns: list[int]
    assets: list[str]
    dates: pd.DatetimeIndex | None
    owners: list[str] | None = None

    def where(self, row: int, position: int) -> str:
        owner = f" ({self.owners[row]})" if self.owners else ""
        return self.table.where(row, self.columns[position]) + owner

    def frame(self) -> pd.DataFrame:
        """Sorted by date. Repeated rows are merged if they agree."""
        if self.dates is None:
            return pd.DataFrame(self.values, columns=self.assets, copy=False)
        rows, dates = pd.factorize(self.dates, sort=True)
        index = pd.DatetimeIndex(dates, name="date")
        if self.owners is None:
            return pd.DataFrame(self._merged(rows, len(dates)), index, self.assets, copy=False)
        columns, assets = pd.factorize(np.array(self.owners, dtype=object))
        check_size(self.table.source, len(dates), len(assets))
        values = self._merged(rows * len(assets) + columns, len(dates) * len(assets))
        return pd.DataFrame(values.reshape(len(dates), -1), index, list(assets), copy=False)

    def _merged(self, places: Ints, size: int) -> Floats:
        if len(places) == size and (np.diff(places) > 0).all():
            return self.values
        merged = np.full((size, self.values.shape[1]), np.nan)
        rows, columns = np.nonzero(~np.isnan(self.values))
        merged[places[rows], columns] = self.values[rows, columns]
        clashes = np.flatnonzero(merged[places[rows], columns] != self.values[rows, columns])
        if clashes.size:
            assert self.dates is not None
            row, column = rows[clashes[0]], columns[clashes[0]]
            other = np.flatnonzero(
                (places == places[row]) & (self.values[:, column] == merged[places[row], column])
            )[0]
            raise InputError(
                f"{self.where(row, column)}: "
                f"{self.dates[row]:%Y-%m-%d} is also in row {self.table.lines[other]}, with another value "
                f"({self.values[row, column]:g} and {self.values[other, column]:g}). Keep one row per date."
            )
        return merged
