"""A yearly rate that changes over time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from backtester.arrays import Floats


@dataclass(frozen=True, eq=False, repr=False)
class DatedRate:
    """`series` has the rate that is earned from each of its dates on. `name` is unique within a run.

    A rate `in_hindsight` is a column of the data, which tells what it earned only afterwards. The ledger and
    the statistics may use it, but no decision may read it ahead.
    """

    name: str
    series: "pd.Series[float]"
    in_hindsight: bool = False

    def __repr__(self) -> str:
        return self.name


def yearly_at(rate: "float | DatedRate", dates: pd.DatetimeIndex) -> Floats:
    """The rate in force from each date. Before the first it is 0, on rows that a run never reports."""
    if not isinstance(rate, DatedRate):
        return np.full(len(dates), rate)
    return np.append(0.0, rate.series.to_numpy())[rate.series.index.searchsorted(dates, side="right")]
