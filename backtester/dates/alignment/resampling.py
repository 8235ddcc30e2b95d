"""One row for each week, month, quarter or year."""

from collections import Counter

import numpy as np
import pandas as pd

from backtester.arrays import Bools, Ints
from backtester.dates.alignment.periods import period_numbers
from backtester.dates.stepping import rows_since_quote

# A holiday on one exchange, with a weekend beside it.
_HOLIDAY_DAYS = 4
_RECENT_QUOTES, _RECENT_ROWS = 5, 60


def resampled(prices: pd.DataFrame, quoted: Bools, pace: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each period's last prices, dated by its last row; and marks on those too early to be its closes.

    `quoted` marks the `prices` that are not stale already.
    """
    dates = pd.DatetimeIndex(prices.index)
    periods = period_numbers(dates, pace)
    ends = np.flatnonzero(np.append(np.diff(periods) > 0, True))
    last = prices.groupby(periods).last().set_axis(dates[ends])
    return last, last.notna() & ~_fresh(quoted, dates, ends, last.notna().to_numpy())


def _fresh(quoted: Bools, dates: pd.DatetimeIndex, ends: Ints, in_period: Bools) -> Bools:
    """A quote is fresh if its asset was not yet due again, or its exchange has since had one holiday."""
    days, weekdays = dates.to_numpy().astype("datetime64[D]").astype(np.int64), dates.day_of_week.to_numpy()
    since = rows_since_quote(quoted)[ends]
    fresh: Bools = quoted[ends]
    for end in np.flatnonzero((in_period & ~fresh).any(axis=1)).tolist():
        row = int(ends[end])
        recent = slice(max(0, row + 1 - _RECENT_ROWS), row + 1)
        silent = np.flatnonzero(in_period[end] & ~fresh[end] & (since[end] <= row))
        calendars = Counter(quoted[recent, asset].tobytes() for asset in silent)
        for asset in silent.tolist():
            latest, own = row - since[end, asset], quoted[recent, asset]
            age = days[row] - days[latest]
            if age <= _HOLIDAY_DAYS:
                # In its first week an asset has not yet shown its days.
                usual = set(weekdays[recent][own].tolist()) | set(range(5) if own.sum() < 5 else ())
                missed = sum(day in usual for day in weekdays[latest + 1 : row + 1].tolist())
                # Assets that are quoted on exactly the same days share an exchange.
                fresh[end, asset] = missed <= (calendars[own.tobytes()] > 1)
            if not fresh[end, asset]:
                last_quotes = days[: row + 1][quoted[: row + 1, asset]][-_RECENT_QUOTES:]
                shortest = np.diff(last_quotes).min() if len(last_quotes) > 1 else 0
                fresh[end, asset] = age < _days_between_prices(shortest)
    return fresh


def _days_between_prices(shortest_gap: int) -> int:
    """Of a fund that is priced monthly or weekly. A price that comes more often gets no such grace."""
    if shortest_gap >= 26:
        return 31
    return 7 if shortest_gap >= 5 else 0
