"""Weekly or slower series that are dated on different days of the same period."""

import numpy as np
import pandas as pd

from backtester.arrays import Ints
from backtester.dates.calendar import DAY
from backtester.dates.frequency import usual_frequency

PERIOD_CODES = {52: "W", 12: "M", 4: "Q", 1: "Y"}
# A row of prices is put off by at most this for an index's sake, as signals would gain on it.
_LONGEST_WAIT = np.timedelta64(4, "D")
_RECENT_PERIODS = 12


def pace_of(frame: pd.DataFrame) -> int | None:
    """The periods a year of the fastest column, if that is weekly, monthly, quarterly or yearly."""
    dates, quoted, fastest = pd.DatetimeIndex(frame.index), frame.notna().to_numpy(), 0
    counts = quoted.sum(axis=0)
    for column in np.argsort(-counts)[: np.count_nonzero(counts > 2)]:
        fastest = max(fastest, usual_frequency(dates[quoted[:, column]]))
        if fastest > 52 or counts[column] == len(dates):
            break
    return fastest if fastest in PERIOD_CODES else None


def period_numbers(dates: pd.DatetimeIndex, pace: int, *, exact: bool = False) -> Ints:
    """The calendar period of each date.

    `exact` dates are known not to stand for later closes, so a period's first days join the one just ended.
    """
    spill = pd.Timedelta(days=(2 if pace == 52 else 4) * exact)
    return np.asarray(pd.Index((dates - spill).to_period(PERIOD_CODES[pace])).astype("int64"), dtype=np.intp)


def on_one_row(prices: pd.DataFrame, *, exact: bool = False) -> tuple[pd.DataFrame, pd.DataFrame, int] | None:
    """A row for each period, dated by its latest quote; None if the series are not on different days.

    With the prices come marks on the stale ones, which were far earlier in their period than is usual for
    their asset, and the most days by which any other was put off.
    """
    quoted = prices.notna().to_numpy()
    if quoted.all() or (pace := pace_of(prices)) is None:
        return None
    dates = pd.DatetimeIndex(prices.index)
    periods = period_numbers(dates, pace, exact=exact)
    last = np.searchsorted(periods, periods, side="right") - 1
    apart = (quoted & ~quoted[last]).any(axis=1)
    if not apart.any():
        return None
    merged = dates[np.where(np.isin(periods, periods[apart]), last, np.arange(len(dates)))]
    days, ends = (own.to_numpy().astype("datetime64[D]") for own in (dates, merged))

    def of_last_quotes(by_row: np.ndarray) -> pd.DataFrame:
        return (
            pd.DataFrame(np.where(quoted, by_row[:, None], np.nan), dates, prices.columns)
            .groupby(merged)
            .last()
        )

    known, missed = prices.groupby(merged).last(), of_last_quotes(np.busday_count(days + DAY, ends + DAY))
    usual = missed.shift().rolling(_RECENT_PERIODS, min_periods=1).median()
    # One day may be a holiday, and a day such as the 15th wanders about the weekend.
    stale = missed > usual + np.where(usual > 0, 3, 1)
    put_off = of_last_quotes((ends - days).astype(np.int64)).mask(stale)
    return known, stale, int(np.nanmax(put_off.to_numpy()))


def meeting_dates(
    rows: pd.DatetimeIndex, other: pd.DatetimeIndex, *, exact: bool = False
) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """Both sets of dates, with those of one period made the same, if both have the same slow pace.

    The later of two is kept, unless only a weekend lies between them.
    """
    pace = usual_frequency(rows)
    if pace not in PERIOD_CODES or usual_frequency(other) != pace:
        return rows, other
    own, theirs = (period_numbers(dates, pace, exact=exact) for dates in (rows, other))
    shared = np.intersect1d(own, theirs)
    here, there = (np.searchsorted(periods, shared, side="right") - 1 for periods in (own, theirs))
    days, other_days = (dates.to_numpy().astype("datetime64[D]") for dates in (rows, other))
    near = other_days[there] - days[here] <= _LONGEST_WAIT
    here, there = here[near], there[near]
    trades_between = np.busday_count(days[here] + DAY, other_days[there] + DAY) > 0
    days[here] = other_days[there] = np.where(trades_between, other_days[there], days[here])
    met = [pd.DatetimeIndex(found.astype("datetime64[us]"), name="date") for found in (days, other_days)]
    return (
        (met[0], met[1])
        if all(dates.is_unique and dates.is_monotonic_increasing for dates in met)
        else (rows, other)
    )


def eves_of_periods(ends: pd.DatetimeIndex, periods: int) -> pd.DatetimeIndex:
    """New York's last trading day before each of the periods that end on these dates."""
    from pandas.tseries.holiday import GoodFriday, USMemorialDay

    if periods > 12:
        return ends[:-1].insert(0, ends[0] - (pd.offsets.BDay() if periods > 52 else pd.Timedelta(weeks=1)))
    firsts = (ends.to_numpy().astype("datetime64[M]") + np.timedelta64(1 - 12 // periods, "M")).astype(
        "datetime64[D]"
    )
    # No other holiday can fall on a month's last weekday.
    closed = [
        day.date()
        for rule in (GoodFriday, USMemorialDay)
        for day in rule.dates(firsts[0] - 7 * DAY, ends[-1])
    ]
    return pd.DatetimeIndex(
        np.busday_offset(firsts - DAY, 0, "backward", holidays=closed).astype("datetime64[us]")
    )
