"""Returns by calendar year, and over the latest months and years."""

import numpy as np
import pandas as pd

from backtester.analysis.statistics import annualised
from backtester.arrays import Bools, Floats
from backtester.dates import Calendar, usual_frequency, window_start
from backtester.settings import Span

_TRAILING = {
    "1 month": 1,
    "3 months": 3,
    "6 months": 6,
    "1 year": 12,
    "3 years": 36,
    "5 years": 60,
    "10 years": 120,
}


def calendar_years(returns: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """A row per year. A return counts in the year of its date, and a star marks a year that is not whole."""
    years = (1 + returns).groupby(pd.DatetimeIndex(returns.index).year).prod(skipna=False) - 1
    start, end = calendar.dates[0], calendar.dates[-1]
    # A weekend and a holiday may follow a year's last row, or a part of a week.
    slack = pd.offsets.Week() if usual_frequency(calendar.dates) == 52 else pd.offsets.BDay(2)
    first, last = years.index[[0, -1]]
    partial = set()
    if start > pd.Timestamp(first, 1, 1):
        partial.add(first)
    if end + slack <= pd.Timestamp(last, 12, 31):
        partial.add(last)
    return years.set_axis([f"{year}*" if year in partial else str(year) for year in years.index])


def trailing_returns(returns: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """A row for each span that the rows can measure, up to the last date. Beyond a year, it is annualised."""
    growth = 1 + returns.to_numpy()
    rows = {}
    for name, months in _TRAILING.items():
        start = window_start(calendar.dates, len(returns), Span(months, "m"))
        years = float(calendar.lengths[start:].sum())
        # Quarterly rows have no last month, nor has a run that was closed for it.
        if start >= 0 and is_about(years, months=months):
            rows[name] = annualised(np.prod(growth[start:], axis=0), years if months > 12 else 1.0)
    rows["Whole run"] = annualised(np.prod(growth, axis=0), max(1.0, calendar.years))
    return pd.DataFrame.from_dict(rows, orient="index", columns=list(returns.columns))


def is_about(years: Floats | float, *, months: int) -> Bools:
    """Whether the time between two rows may stand for so many months."""
    return np.asarray(np.abs(12 * years - months) <= max(0.25, 0.1 * months))
