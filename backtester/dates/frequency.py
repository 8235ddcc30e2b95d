"""The frequency of a set of dates."""

import numpy as np
import pandas as pd

# The most days between rows, and the periods a year.
_FREQUENCIES = ((10, 52), (20, 26), (45, 12), (75, 6), (110, 4), (220, 2), (400, 1))

_NAMES = {52: "week", 26: "fortnight", 12: "month", 4: "quarter", 1: "year"}


def typical_gap(dates: pd.DatetimeIndex) -> float:
    """The median number of days from one date to the next."""
    days = dates.to_numpy().astype("datetime64[D]").astype(np.int64)
    return float(np.median(np.diff(days))) if len(days) > 1 else 1.0


def usual_frequency(dates: pd.DatetimeIndex) -> int:
    """The kind of bar that most rows are, as 252, 52, 12 and so on. To annualise, use a Calendar."""
    gap = typical_gap(dates)
    if gap < 5:
        return 365 if (dates.day_of_week >= 5).mean() > 0.2 else 252
    return next((periods for most, periods in _FREQUENCIES if gap <= most), 1)


def period_name(periods: int) -> str:
    return "day" if periods > 200 else _NAMES.get(periods, "period")


def frequency_name(periods: int) -> str:
    name = period_name(periods)
    return {"day": "daily", "period": f"{periods}-a-year"}.get(name, f"{name}ly")


def tolerated_silence(dates: pd.DatetimeIndex) -> int:
    """The rows without a quote that are not yet a delisting: five, and no more than five weeks."""
    return min(5, int(36 / typical_gap(dates)))
