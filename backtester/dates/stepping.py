"""Stepping through a set of dates by a span. Only past dates are consulted."""

from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from backtester.arrays import Bools, Ints
from backtester.settings import Span

Dated = TypeVar("Dated", pd.Timestamp, pd.DatetimeIndex)
_SEEN = 12


def shifted(date: Dated, span: Span, times: int = 1) -> Dated:
    if span.unit in "dw":
        return date + pd.Timedelta(days=span.size * times * (7 if span.unit == "w" else 1))
    return date + pd.DateOffset(months=span.size * times * (12 if span.unit == "y" else 1))


def _leeways(dates: pd.DatetimeIndex, rows: Ints) -> NDArray[np.timedelta64]:
    """Weekly and monthly rows seldom fall on the very day that a span asks for, so the nearest will do."""
    first = max(0, int(rows.min()) - _SEEN)
    days = dates[first : rows.max() + 1].to_numpy().astype("datetime64[D]").astype(np.int64)
    gaps = pd.Series(days).diff().rolling(_SEEN, min_periods=1).median().fillna(1.0).to_numpy()
    return np.asarray((gaps[rows - first] / 2 - 0.01).astype(np.int64).astype("timedelta64[D]"))


def window_starts(dates: pd.DatetimeIndex, rows: Ints, window: Span) -> Ints:
    """For each row, that of the price before the window's first return; negative if the past is too short."""
    if not window.unit or not len(rows):
        return rows - window.size
    earliest = shifted(dates[rows], window, -1) + _leeways(dates, rows)
    return np.asarray(np.minimum(rows - 1, dates.searchsorted(earliest, side="right") - 1))


def window_start(dates: pd.DatetimeIndex, row: int, window: Span) -> int:
    return int(window_starts(dates, np.array([row]), window)[0])


def every(dates: pd.DatetimeIndex, first: int, step: Span) -> list[int]:
    """`first`, and the rows that follow at this step.

    All are counted from the first, so they do not drift.
    """
    if not step.unit:
        return list(range(first, len(dates), step.size))
    leeway = pd.Timedelta(_leeways(dates, np.array([first]))[0])
    steps = (dates[-1] + leeway - dates[first]).days // (
        step.size * {"d": 1, "w": 7, "m": 28, "y": 365}[step.unit]
    )
    due = pd.DatetimeIndex([shifted(dates[first], step, times) - leeway for times in range(1, steps + 1)])
    rows = np.unique(np.append(dates.searchsorted(due), first))
    return [int(row) for row in rows if first <= row < len(dates)]


def rows_since_quote(quoted: Bools) -> NDArray[np.int32]:
    """For each row and asset: 0 where it is quoted, and a huge number before its first quote."""
    rows = np.arange(len(quoted), dtype=np.int32)[:, None]
    return np.asarray(rows - np.maximum.accumulate(np.where(quoted, rows, np.int32(-(2**30))), axis=0))
