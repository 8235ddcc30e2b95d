"""One row for each week, month, quarter or year."""

import numpy as np
import pandas as pd

from backtester.arrays import Bools, Ints
from backtester.dates.alignment.periods import period_numbers
from backtester.dates.stepping import rows_since_quote

# A holiday on one exchange, with a weekend beside it.
_HOLIDAY_DAYS = 4
_RECENT_QUOTES = 5


def resampled(quotes: pd.DataFrame, known: pd.DataFrame, pace: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each period's closes, dated by its last row; and the last quotes that came too early to be closes.

    `known` are the `quotes` together with any prices that were stale already.
    """
    dates = pd.DatetimeIndex(quotes.index)
    periods = period_numbers(dates, pace)
    ends = np.flatnonzero(np.append(np.diff(periods) > 0, True))
    last = known.groupby(periods).last().set_axis(dates[ends])
    fresh = _fresh(quotes.notna().to_numpy(), dates, ends, last.notna().to_numpy())
    return last.where(fresh), last.mask(fresh)


def _fresh(quoted: Bools, dates: pd.DatetimeIndex, ends: Ints, in_period: Bools) -> Bools:
    """A quote is fresh if its asset has since missed one trading day at most, or was not yet due again."""
    days = dates.to_numpy().astype("datetime64[D]").astype(np.int64)
    weekdays = np.cumsum(dates.day_of_week < 5)
    latest = ends[:, None] - rows_since_quote(quoted)[ends]
    ever = latest >= 0
    latest = np.maximum(latest, 0)
    age, missed = days[ends, None] - days[latest], weekdays[ends, None] - weekdays[latest]
    fresh: Bools = ever & (missed <= 1) & (age <= _HOLIDAY_DAYS)
    for end, asset in np.argwhere(in_period & ever & ~fresh).tolist():
        recent = days[: ends[end] + 1][quoted[: ends[end] + 1, asset]][-_RECENT_QUOTES:]
        shortest = np.diff(recent).min() if len(recent) > 1 else 0
        fresh[end, asset] = age[end, asset] < (31 if shortest >= 26 else 7 if shortest >= 5 else 0)
    return fresh
