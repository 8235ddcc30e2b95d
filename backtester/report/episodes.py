"""Drawdowns and named periods in words, for the page and the terminal."""

from collections.abc import Mapping

import pandas as pd

from backtester.analysis import measured
from backtester.dates import LONGEST_WEEKEND, YEAR
from backtester.errors import count
from backtester.settings import period_ends


def duration(days: float) -> str:
    if days < 56:
        return count(int(days), "day")
    months = round(12 * days / YEAR)
    return count(months, "month") if months < 24 else f"{days / YEAR:.1f} years"


def period_notes(periods: Mapping[str, str], dates: pd.DatetimeIndex) -> list[str]:
    """One for each named period that could not be measured as it was given."""
    notes = []
    for name, period in periods.items():
        start, end = period_ends(period)
        first, last, coverage = measured(period, dates)
        used = f"{dates[first]:%Y-%m-%d} to {dates[last]:%Y-%m-%d}"
        days_off = max((start - dates[first].date()).days, abs((end - dates[last].date()).days))
        if coverage == "none":
            notes.append(f"{name} ({start} to {end}) {_why_empty(period, dates)}.")
        elif coverage == "part":
            notes.append(f"{name} ({start} to {end}) lies partly outside the run. Only {used} is counted.")
        elif days_off > LONGEST_WEEKEND:
            notes.append(f"{name} ({start} to {end}) has no close near its dates, so {used} stands in.")
    return notes


def _why_empty(period: str, dates: pd.DatetimeIndex) -> str:
    start, end = period_ends(period)
    if end <= dates[0].date():
        return f"is before the run, which starts on {dates[0]:%Y-%m-%d}"
    if start >= dates[-1].date():
        return f"is after the run, which ends on {dates[-1]:%Y-%m-%d}"
    return "falls between two closes, so it has no return"
