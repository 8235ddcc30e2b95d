"""A yearly rate that changes over time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from backtester.arrays import Floats


@dataclass(frozen=True, eq=False, repr=False)
class DatedRate:
    """`series` is dated by when each rate became known. `name` is unique within a run."""

    name: str
    series: "pd.Series[float]"

    def __repr__(self) -> str:
        return self.name


def yearly_at(rate: "float | DatedRate", dates: pd.DatetimeIndex) -> Floats:
    """The last rate known at each date. Before the first it is 0, on rows that a run never reports."""
    if not isinstance(rate, DatedRate):
        return np.full(len(dates), rate)
    return np.append(0.0, rate.series.to_numpy())[rate.series.index.searchsorted(dates, side="right")]
