"""Values by date and asset that still know where in the file they came from."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from backtester.arrays import Bools, Floats, Ints
from backtester.data.reading.grids.grid import check_size
from backtester.data.reading.spelling.clocks import Stamps
from backtester.data.reading.spelling.texts import Coded
from backtester.data.reading.tables.table import Table
from backtester.errors import InputError

# What becomes of an asset's rows at different times of one day.
WithinDay = Literal["refuse", "last", "compound", "sum"]


@dataclass
class Panel:
    """`values` in the file's own row order, with the way back from each cell to its place in the file.

    `owners` names each row's asset in a long table. `layout`, `fields` and `left_out` say how it was read.
    `signs` has each cell's currency sign, if there are any. `own_fields` has, for each asset of an export,
    all its columns with the field that each holds.
    """

    table: Table
    values: Floats
    in_percent: Bools
    columns: list[int]
    assets: list[str]
    stamps: Stamps | None
    owners: Coded | None
    layout: str
    fields: list[str]
    left_out: list[int]
    signs: np.ndarray | None = None
    own_fields: dict[str, dict[int, str]] = field(default_factory=dict)

    @property
    def is_wide(self) -> bool:
        """Whether several columns were each taken for an asset."""
        return not self.fields and len(self.assets) > 1

    def where(self, row: int, position: int) -> str:
        owner = f" ({self.owners[1][self.owners[0][row]]})" if self.owners else ""
        return self.table.where(row, self.columns[position]) + owner

    def rows_of_each_asset(self) -> list[Ints]:
        """Those with a value. Assets with the same rows count once."""
        known = ~np.isnan(self.values)
        if self.owners is None:
            return [np.flatnonzero(own) for own in {column.tobytes(): column for column in known.T}.values()]
        rows = np.flatnonzero(known[:, 0])
        return [rows[own] for own in pd.Series(rows).groupby(self.owners[0][rows]).indices.values()]

    def frame(self, days: pd.DatetimeIndex, within_day: WithinDay) -> pd.DataFrame:
        """Sorted by date, given each row's. Repeated rows are merged if they agree."""
        places, dates = pd.factorize(days, sort=True)
        assets = self.assets
        if self.owners is not None:
            columns, owners = self.owners
            check_size(self.table.source, len(dates), len(owners), len(columns))
            places, assets = places * len(owners) + columns, list(owners)
        values = self._placed(places, len(dates) * (len(assets) if self.owners else 1), within_day)
        index = pd.DatetimeIndex(dates.to_numpy(), name="date")
        return pd.DataFrame(values.reshape(len(dates), -1), index, assets, copy=False)

    def _placed(self, places: Ints, size: int, within_day: WithinDay) -> Floats:
        assert self.stamps is not None
        if within_day == "refuse" or not self.stamps.timed:
            return self._merged(places, size, within_day)
        moments, distinct = pd.factorize(
            self.stamps.local if self.stamps.utc is None else self.stamps.utc, sort=True
        )
        fine, keys = pd.factorize(places * len(distinct) + moments, sort=True)
        values, coarse = pd.DataFrame(self._merged(fine, len(keys), within_day)), keys // len(distinct)
        if within_day == "last":
            days = values.groupby(coarse).last()
        elif within_day == "sum":
            days = values.groupby(coarse).sum(min_count=1)
        else:
            days = (1 + values).groupby(coarse).prod(min_count=1) - 1
        return days.reindex(range(size)).to_numpy(copy=True)

    def _merged(self, places: Ints, size: int, within_day: WithinDay) -> Floats:
        if len(places) == size and (np.diff(places) > 0).all():
            return self.values
        merged = np.full((size, self.values.shape[1]), np.nan)
        if np.bincount(places).max() == 1:
            merged[places] = self.values
            return merged
        rows, columns = np.nonzero(~np.isnan(self.values))
        merged[places[rows], columns] = self.values[rows, columns]
        clashes = np.flatnonzero(merged[places[rows], columns] != self.values[rows, columns])
        if clashes.size:
            row, column = rows[clashes[0]], columns[clashes[0]]
            kept = (places == places[row]) & (self.values[:, column] == merged[places[row], column])
            raise self._clash(row, int(kept.argmax()), column, within_day)
        return merged

    def _clash(self, row: int, other: int, column: int, within_day: WithinDay) -> InputError:
        assert self.stamps is not None
        stamps = self.stamps.local
        remedy = "If both count, add them up in one row." if within_day == "sum" else "Keep one row per date."
        if stamps[row] != stamps[other]:
            remedy = "For each day's last price, add --resample daily."
        elif self.owners is None and 3 * stamps.nunique() <= 2 * len(stamps):
            remedy += " If a column names each row's asset, give it with --ticker-column."
        return InputError(
            f"{self.where(row, column)}: {stamps[row]:%Y-%m-%d} is also in row {self.table.lines[other]}, "
            "with "
            f"another value ({self.values[row, column]:g} and {self.values[other, column]:g}). {remedy}"
        )
