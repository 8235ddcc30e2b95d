"""Stepping through a set of dates by a span. Only past dates are consulted."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from backtester.arrays import Bools
from backtester.dates.frequency import typical_gap
from backtester.dates.spans import Span


def _leeway(dates: pd.DatetimeIndex, row: int) -> pd.Timedelta:
    """Weekly and monthly rows seldom fall on the very day that a span asks for, so the nearest stands for
    it.
    """
    return pd.Timedelta(days=int(typical_gap(dates[max(0, row - 12) : row + 1]) / 2 - 0.01))


def window_start(dates: pd.DatetimeIndex, row: int, window: Span) -> int:
    """The row of the price before the window's first return; negative if the past is too short."""
    if not window.unit:
        return row - window.size
    return min(
        row - 1, int(dates.searchsorted(window.shift(dates[row], -1) + _leeway(dates, row), side="right")) - 1
    )


def every(dates: pd.DatetimeIndex, first: int, step: Span) -> list[int]:
    """`first`, and the rows that follow at this step.

    All are counted from the first, so they do not drift.
    """
    if not step.unit:
        return list(range(first, len(dates), step.size))
    leeway = _leeway(dates, first)
    steps = (dates[-1] + leeway - dates[first]).days // (
        step.size * {"d": 1, "w": 7, "m": 28, "y": 365}[step.unit]
    )
    due = pd.DatetimeIndex([step.shift(dates[first], times) - leeway for times in range(1, steps + 1)])
    rows = np.unique(np.append(dates.searchsorted(due), first))
    return [int(row) for row in rows if first <= row < len(dates)]


def rows_since_quote(quoted: Bools) -> NDArray[np.int32]:
    """For each row and asset: 0 where it is quoted, and a huge number before its first quote."""
    rows = np.arange(len(quoted), dtype=np.int32)[:, None]
    return np.asarray(rows - np.maximum.accumulate(np.where(quoted, rows, np.int32(-(2**30))), axis=0))
