"""Which rows are decisions, and where each one's window starts."""

from dataclasses import dataclass

import pandas as pd

from backtester.dates.spans import Span
from backtester.dates.stepping import every, window_start
from backtester.errors import InputError, count
from backtester.settings import Schedule


@dataclass(frozen=True)
class Period:
    """The rows of the first trade and of the last return."""

    first_trade: int
    end: int


def first_decision(dates: pd.DatetimeIndex, schedule: Schedule, rows_after: int) -> int:
    """The first row with a full window. It must be followed by `rows_after` more."""
    window = Span.parse(schedule.window)
    first = window.size
    if window.unit:
        first = max(1, int(dates.searchsorted(window.shift(dates[0]))) - 4)
        while first < len(dates) and window_start(dates, first, window) < 0:
            first += 1
        if first >= len(dates):
            per_day = max(len(dates) - 1, 1) / max((dates[-1] - dates[0]).days, 1)
            first = max(len(dates), round((window.shift(dates[0]) - dates[0]).days * per_day))
    needed = first + rows_after + 1
    if needed > len(dates):
        raise InputError(
            f"Too few rows: --window {window}{f' with --lag {schedule.lag}' if schedule.lag else ''} "
            f"needs {count(needed, 'row')} of prices, and the data have {len(dates):,}. "
            "Shorten the window or give more data."
        )
    return first


def shared_period(dates: pd.DatetimeIndex, schedules: list[Schedule], earliest: int = 0) -> Period:
    """The longest period that every schedule can cover, so that all strategies face the same market.

    No decision comes before the row `earliest`.
    """
    distinct = {(s.window, s.rebalance, s.lag, s.max_windows): s for s in schedules}.values()
    first_trade = max(
        max(earliest, first_decision(dates, schedule, schedule.lag + 1)) + schedule.lag
        for schedule in distinct
    )
    if first_trade >= len(dates) - 1:
        raise InputError(
            f"Nothing can be held before {dates[earliest]:%Y-%m-%d}, "
            f"and the data end on {dates[-1]:%Y-%m-%d}. Give later prices, or an earlier --membership."
        )
    ends = [len(dates) - 1]
    for schedule in distinct:
        if schedule.max_windows:
            rows = every(dates, first_trade - schedule.lag, Span.parse(schedule.rebalance))
            ends += [row + schedule.lag for row in rows[schedule.max_windows :]]
    return Period(first_trade, min(ends))


def decisions(dates: pd.DatetimeIndex, schedule: Schedule, period: Period) -> list[tuple[int, int]]:
    """(window start, decision row) for each trade that is followed by at least one return."""
    rows = every(dates, period.first_trade - schedule.lag, Span.parse(schedule.rebalance))
    rows = [row for row in rows if row + schedule.lag < period.end]
    return [(start_of(dates, row, schedule), row) for row in rows]


def start_of(dates: pd.DatetimeIndex, row: int, schedule: Schedule) -> int:
    return 0 if schedule.expanding else max(0, window_start(dates, row, Span.parse(schedule.window)))
