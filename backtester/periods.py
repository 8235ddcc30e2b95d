"""Spans of time such as 104w, and the frequency of a set of dates."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from backtester.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# The most days between rows, and the periods a year.
_FREQUENCIES = ((10, 52), (20, 26), (45, 12), (75, 6), (110, 4), (220, 2), (400, 1))
_NAMES = {252: "day", 365: "day", 52: "week", 26: "fortnight", 12: "month", 4: "quarter", 1: "year"}


@dataclass(frozen=True)
class Span:
    """`unit` is d, w, m or y for calendar time, and empty for a count of rows."""

    size: int
    unit: str

    @classmethod
    def parse(cls, text: object) -> Span:
        match = re.fullmatch(r"(\d{1,6})\s*([dwmy]?)", str(text).strip().lower())
        if not match or not int(match[1]):
            raise InputError("give a number of rows, or a span such as 30d, 104w, 3m or 2y")
        if int(match[1]) * {"": 0, "d": 1, "w": 7, "m": 30, "y": 365}[match[2]] > 200 * 365:
            raise InputError("give a span of at most 200 years")
        return cls(int(match[1]), match[2])

    def __str__(self) -> str:
        return f"{self.size}{self.unit}"

    def shift(self, date: pd.Timestamp, times: int = 1) -> pd.Timestamp:
        import pandas as pd

        if self.unit in "dw":
            return date + pd.Timedelta(days=self.size * times * (7 if self.unit == "w" else 1))
        return date + pd.DateOffset(months=self.size * times * (12 if self.unit == "y" else 1))


def typical_gap(dates: pd.DatetimeIndex) -> float:
    """The median number of days from one date to the next."""
    import numpy as np

    days = dates.to_numpy().astype("datetime64[D]").astype(np.int64)
    return float(np.median(np.diff(days))) if len(days) > 1 else 1.0


def periods_per_year(dates: pd.DatetimeIndex) -> int:
    gap = typical_gap(dates)
    if gap < 5:
        return 365 if (dates.day_of_week >= 5).mean() > 0.2 else 252
    return next((periods for most, periods in _FREQUENCIES if gap <= most), 1)


def period_name(periods: int) -> str:
    return _NAMES.get(periods, "period")


def frequency_name(periods: int) -> str:
    name = period_name(periods)
    return {"day": "daily", "period": f"{periods}-a-year"}.get(name, f"{name}ly")
