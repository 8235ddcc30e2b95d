"""The first and last rows of calendar periods."""

import numpy as np
import pandas as pd

from backtester.arrays import Ints
from backtester.dates.alignment import PERIOD_CODES, period_numbers
from backtester.dates.frequency import usual_frequency
from backtester.settings import PERIOD_ENDS, PERIOD_STARTS

# A holiday beside a weekend.
LONGEST_WEEKEND = 4


def calendar_rows(dates: pd.DatetimeIndex, first: int, schedule: str) -> list[int]:
    """`first`, and the last or the first row of each later week, month, quarter or year.

    An end takes the next row's date, which is no look-ahead: the trading calendar is known in advance.
    """
    periods = period_numbers(dates, (PERIOD_ENDS | PERIOD_STARTS)[schedule])
    rows = np.flatnonzero(np.diff(periods))
    if schedule in PERIOD_STARTS:
        rows += 1
    return [first, *rows[rows > first].tolist()]


def on_closing_rows(
    wanted: pd.DatetimeIndex, dates: pd.DatetimeIndex, periods_per_year: int | None = None
) -> pd.DatetimeIndex:
    """Each wanted date, or that of the row before it if that row closed the same period.

    With `periods_per_year` the wanted dates are the ends of whole periods. Otherwise the rows must be weekly
    or slower, and no more than a long weekend earlier.
    """
    pace = periods_per_year or usual_frequency(dates)
    if pace not in PERIOD_CODES or not (periods_per_year or _end_their_periods(dates, pace)):
        return wanted
    rows: Ints = (dates.searchsorted(wanted, side="right") - 1).clip(0)
    periods = period_numbers(dates, pace)
    # The data may end within a period, and then their last row closes none.
    is_last = np.append(np.diff(periods) > 0, bool(periods_per_year) or _end_their_periods(dates[-1:], pace))
    days_later = (wanted - dates[rows]).days
    closed = is_last[rows] & (periods[rows] == period_numbers(wanted, pace)) & (days_later > 0)
    if not periods_per_year:
        closed &= days_later <= LONGEST_WEEKEND
    return pd.DatetimeIndex(wanted.where(~closed, dates[rows]))


def _end_their_periods(dates: pd.DatetimeIndex, pace: int) -> bool:
    """Wednesday's prices close no week, and Friday's weights would see two days past them."""
    ends = dates.to_period(PERIOD_CODES[pace]).end_time
    day_after = [own.to_numpy().astype("datetime64[D]") + np.timedelta64(1, "D") for own in (dates, ends)]
    return bool(np.median(np.busday_count(day_after[0], day_after[1])) < 1)
