"""The periods that a run and a table of factor returns have in common."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from backtester.arrays import Floats, Ints
from backtester.dates import Calendar, usual_frequency

_CODES = {12: "M", 4: "Q", 1: "Y"}
_WEEKLY = 52
# Any day is at most this many days after the last daily or weekly close.
_MOST_DAYS_APART = 6


class FactorPeriods(NamedTuple):
    """Period k has the run's returns from `starts[k]` up to `ends[k]`, and row k of `factors`.

    `misfit` is the share of a period by which its two ends miss the factors' dates, on average.
    """

    starts: Ints
    ends: Ints
    factors: pd.DataFrame
    pace: int
    per_year: float
    misfit: float

    def compounded(self, returns: Floats) -> Floats:
        """From a return for each row of the run to one for each period."""
        return _compounded(returns, self.starts, self.ends)


def common_periods(factors: pd.DataFrame, calendar: Calendar) -> FactorPeriods:
    """The faster of the two is compounded. A period counts only if both cover all of it."""
    run_dates = calendar.dates
    run_pace = usual_frequency(run_dates)
    pace = usual_frequency(pd.DatetimeIndex(factors.index))
    factors = _with_starts(factors, pace, run_dates, run_pace)
    dates = pd.DatetimeIndex(factors.index)
    if pace <= run_pace:
        factor_rows, run_rows = _meeting_rows(dates, pace, run_dates, run_pace)
    else:
        run_rows, factor_rows = _meeting_rows(run_dates, run_pace, dates, pace)

    # The first row of the factors is a start, so row k of the rest ends on date k + 1.
    returns = _compounded(factors.to_numpy()[1:], factor_rows[:-1], factor_rows[1:])
    whole = ~np.isnan(returns).any(axis=1)
    if min(pace, run_pace) <= _WEEKLY:  # only days are merged, where one side had a holiday
        whole &= np.diff(factor_rows if pace <= run_pace else run_rows) == 1
    if pace > _WEEKLY:  # their days may have stopped before the run's period did
        is_before_gap = factors.isna().any(axis=1).shift(-1, fill_value=False).to_numpy()[factor_rows]
        is_early = _weekdays_apart(run_dates[run_rows], dates[factor_rows]) > 0
        whole &= ~(is_before_gap & is_early)[1:]
    starts, ends = run_rows[:-1][whole], run_rows[1:][whole]
    slower = min(pace, run_pace)
    per_year = float(calendar.periods_per_year)
    misfit = 0.0
    if whole.any():
        misfit = float(_weekdays_apart(run_dates[run_rows], dates[factor_rows]).mean() * slower / 261)
        per_year *= len(starts) / (ends - starts).sum()
    if pace < run_pace and pace <= _WEEKLY:
        per_year = pace
    return FactorPeriods(
        starts=starts,
        ends=ends,
        factors=pd.DataFrame(returns[whole], index=run_dates[ends], columns=factors.columns),
        pace=slower,
        per_year=per_year,
        misfit=misfit,
    )


def _compounded(returns: Floats, starts: Ints, ends: Ints) -> Floats:
    periods = [np.prod(1 + returns[start:end], axis=0) - 1 for start, end in zip(starts, ends, strict=True)]
    return np.array(periods).reshape(len(starts), *returns.shape[1:])


def _with_starts(
    factors: pd.DataFrame, pace: int, run_dates: pd.DatetimeIndex, run_pace: int
) -> pd.DataFrame:
    """Each row dated by its period's end, with a blank row where the first starts, and each after a gap."""
    ends = pd.DatetimeIndex(factors.index)
    during = ends[(ends >= run_dates[0]) & (ends <= run_dates[-1])]
    has_run_dates = pace == run_pace and len(during) > 0 and during.isin(run_dates).all()
    if pace in _CODES and not has_run_dates:
        ends = _calendar_ends(ends, _CODES[pace])

    if pace > _WEEKLY:
        starts = ends - (pd.offsets.Day() if pace == 365 else pd.offsets.BDay())
        longest = 7.0
    else:
        months = (
            pd.offsets.MonthEnd(12 // pace) if ends.is_month_end.all() else pd.DateOffset(months=12 // pace)
        )
        starts = ends - (months if pace <= 12 else pd.Timedelta(weeks=_WEEKLY // pace))
        longest = 1.5 * 365 / pace
    if has_run_dates:
        places = run_dates.get_indexer(ends)
        starts = starts.where(places < 1, run_dates[places - 1])

    days = np.diff(ends.to_numpy()) / np.timedelta64(1, "D")
    after_gap = np.append(True, days > longest)
    dated = factors.set_axis(ends)
    return dated.reindex(ends.union(starts[after_gap]))


def _calendar_ends(dates: pd.DatetimeIndex, code: str) -> pd.DatetimeIndex:
    """Dates that are all among the first or the last days of months, say, stand for those months."""
    periods = dates.to_period(code)
    ends = periods.end_time.normalize().as_unit(dates.unit)
    are_first = (dates - periods.start_time).days.max() <= 3
    are_last = (ends - dates).days.max() <= _MOST_DAYS_APART
    return ends if periods.is_unique and (are_first or are_last) else dates


def _meeting_rows(
    slow: pd.DatetimeIndex, slow_pace: int, fast: pd.DatetimeIndex, fast_pace: int
) -> tuple[Ints, Ints]:
    """The places, in each, of the dates that stand for the same close."""
    if slow_pace > _WEEKLY:
        places = fast.get_indexer(slow)
    elif fast_pace >= _WEEKLY and fast_pace > slow_pace:
        places = fast.get_indexer(slow, method="pad", tolerance=pd.Timedelta(days=_MOST_DAYS_APART))
        if fast_pace > _WEEKLY:  # the days may have stopped before the period did
            places[(places == len(fast) - 1) & (_weekdays_apart(slow, fast[places]) > 0)] = -1
    else:
        places = fast.get_indexer(slow, method="nearest", tolerance=pd.Timedelta(days=_MOST_DAYS_APART))
        if slow_pace > 12:  # one day may be a holiday, but Wednesday's week is not Friday's
            places[_weekdays_apart(slow, fast[places]) > 1] = -1
    met = np.flatnonzero(places >= 0)
    fast_rows, first = np.unique(places[met], return_index=True)
    return met[first], fast_rows


def _weekdays_apart(some: pd.DatetimeIndex, others: pd.DatetimeIndex) -> Ints:
    days = [dates.to_numpy().astype("datetime64[D]") + np.timedelta64(1, "D") for dates in (some, others)]
    return np.asarray(np.busday_count(np.minimum(*days), np.maximum(*days)))
