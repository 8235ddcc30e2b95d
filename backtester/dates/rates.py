"""A yearly rate that changes over time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from backtester.arrays import Floats


@dataclass(frozen=True, eq=False, repr=False)
class DatedRate:
    """`series` has the rate that is earned from each of its dates on. `name` is unique within a run.

    A column of the data tells what it earns only afterwards, so decisions see its `recent` rate instead.
    """

    name: str
    series: "pd.Series[float]"
    recent: "pd.Series[float] | None" = None

    def __repr__(self) -> str:
        return self.name


def yearly_at(rate: "float | DatedRate", dates: pd.DatetimeIndex) -> Floats:
    """The rate in force from each date. Before the first it is 0, on rows that a run never reports."""
    if not isinstance(rate, DatedRate):
        return np.full(len(dates), rate)
    return np.append(0.0, rate.series.to_numpy())[rate.series.index.searchsorted(dates, side="right")]


def known_at(rate: "float | DatedRate", dates: pd.DatetimeIndex) -> Floats:
    """The yearly rate as a decision at each date may know it."""
    if isinstance(rate, DatedRate) and rate.recent is not None:
        return yearly_at(DatedRate(rate.name, rate.recent), dates)
    return yearly_at(rate, dates)
