"""Which rows are decisions, and where each one's window starts."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from backtester.dates import calendar_rows, every, shifted, usual_frequency, window_start, window_starts
from backtester.errors import InputError, count
from backtester.settings import NEVER, NO_WINDOW, PERIOD_ENDS, PERIOD_STARTS, Schedule, Span


@dataclass(frozen=True)
class Period:
    """The rows of the first trade and of the last return."""

    first_trade: int
    end: int


@dataclass(frozen=True)
class Timetable:
    """A table decides on its `own_rows`. With an `offset`, each decision comes that many rows later."""

    window: str
    expanding: bool
    rebalance: str
    lag: int
    max_windows: int | None
    own_rows: tuple[int, ...] = ()
    offset: int = 0
    tranches: int = 1

    @classmethod
    def of(cls, settings: Schedule, own_rows: Sequence[int] = (), offset: int = 0) -> "Timetable":
        return cls(
            window=settings.window,
            expanding=settings.expanding,
            rebalance=settings.rebalance,
            lag=settings.lag,
            max_windows=settings.max_windows,
            own_rows=tuple(own_rows),
            offset=offset,
            tranches=settings.tranches,
        )

    def first_decision(self, dates: pd.DatetimeIndex, rows_after: int = 0) -> int:
        """The first row with a full window, or with a table's weights. `rows_after` more must follow it."""
        first = 0 if self.window == NO_WINDOW else _first_full_window(dates, Span.parse(self.window))
        if (needed := first + rows_after + 1) > len(dates):
            what = "the run" if self.window == NO_WINDOW else f"--window {self.window}"
            raise InputError(
                f"Too few rows: {what}{f' with --lag {self.lag}' if self.lag else ''} "
                f"needs {count(needed, 'row')} of prices, and the data have {len(dates):,}. "
                f"Shorten the {'lag' if self.window == NO_WINDOW else 'window'} or give more data."
            )
        return max([first, *self.own_rows[:1]])

    def rows(self, dates: pd.DatetimeIndex, first_trade: int) -> list[int]:
        """The rows of the decisions, to the end of the data."""
        first = first_trade - self.lag
        if self.own_rows or self.rebalance == NEVER:
            rows = [first, *(row for row in self.own_rows if row > first)]
        elif self.rebalance in PERIOD_ENDS | PERIOD_STARTS:
            rows = calendar_rows(dates, first, self.rebalance)
        else:
            rows = every(dates, first, Span.parse(self.rebalance))
        return [row + self.offset for row in rows]

    def decisions(self, dates: pd.DatetimeIndex, period: Period) -> list[tuple[int, int]]:
        """(window start, decision row) for each trade that is followed by at least one return."""
        rows = [row for row in self.rows(dates, period.first_trade) if row + self.lag < period.end]
        return list(zip(self.starts(dates, rows), rows, strict=True))

    def sleeve_decisions(self, dates: pd.DatetimeIndex, period: Period) -> list[list[tuple[int, int]]]:
        """The `decisions` of each tranche. All share the first, and then each keeps its own delay."""
        rows = self.rows(dates, period.first_trade)
        schedules = []
        for delay in self.sleeve_delays(dates):
            later = [row + delay for row in (rows if delay else rows[1:])]
            # No sleeve decides again before its first purchase is made.
            own = [row for row in (rows[0], *later) if row == rows[0] or row >= rows[0] + self.lag]
            own = [row for row in own if row + self.lag < period.end]
            schedules.append(list(zip(self.starts(dates, own), own, strict=True)))
        return schedules

    def sleeve_delays(self, dates: pd.DatetimeIndex) -> list[int]:
        """In rows. They follow from the kind of rows alone, so that later data cannot move them."""
        holding_rows = self.usual_holding_rows(usual_frequency(dates))
        if self.tranches > holding_rows:
            raise InputError(
                f"--tranches {self.tranches} needs a row for each, and a holding period of --rebalance "
                f"{self.rebalance} has {count(holding_rows, 'row')}. Ask for fewer, or rebalance less often."
            )
        return [number * holding_rows // self.tranches for number in range(self.tranches)]

    def usual_holding_rows(self, rows_a_year: int) -> int:
        calendars = PERIOD_ENDS | PERIOD_STARTS
        if self.rebalance in calendars:
            return max(1, round(rows_a_year / calendars[self.rebalance]))
        step = Span.parse(self.rebalance)
        if not step.unit:
            return step.size
        return max(1, round(rows_a_year * step.size / {"d": 365, "w": 52, "m": 12, "y": 1}[step.unit]))

    def starts(self, dates: pd.DatetimeIndex, rows: list[int]) -> list[int]:
        if self.window == NO_WINDOW:
            return rows
        if self.expanding:
            return [0] * len(rows)
        starts: list[int] = window_starts(dates, np.array(rows), Span.parse(self.window)).clip(0).tolist()
        return starts


def shared_period(
    dates: pd.DatetimeIndex,
    timetables: Sequence[Timetable],
    earliest: int = 0,
    test_start: date | None = None,
) -> Period:
    """The longest period that every timetable can cover, so that all strategies face the same market.

    No decision comes before the row `earliest`.
    """
    distinct = set(timetables)
    first_trade = max(max(earliest, own.first_decision(dates, own.lag + 1)) + own.lag for own in distinct)
    if first_trade >= len(dates) - 1:
        raise InputError(
            f"Nothing can be bought before the data end, on {dates[-1]:%Y-%m-%d}. "
            "Give later prices, or a --membership or table of weights that starts earlier."
        )
    if test_start:
        first_trade = close_before(test_start, dates, first_trade)
    ends = [
        row + own.lag
        for own in distinct
        if own.max_windows
        for row in own.rows(dates, first_trade)[own.max_windows :]
    ]
    return Period(first_trade, min([len(dates) - 1, *ends]))


def close_before(test_start: date, dates: pd.DatetimeIndex, first_possible: int) -> int:
    """The row of the first trade, so that the first return is the first one from `test_start` on."""
    row = int(dates.searchsorted(pd.Timestamp(test_start))) - 1
    if row == len(dates) - 1:
        raise InputError(
            f"--test-start {test_start} is after the data end, on {dates[-1]:%Y-%m-%d}. Give an earlier date."
        )
    if row < first_possible:
        earliest = dates[min(first_possible + 1, len(dates) - 1)]
        raise InputError(
            f"--test-start {test_start} leaves too little earlier data: with these windows, lags, "
            f"members and weights, the first return can be that of {earliest:%Y-%m-%d}. "
            "Start then, shorten --window, or give earlier data."
        )
    return row


def _first_full_window(dates: pd.DatetimeIndex, window: Span) -> int:
    """If there is none, about the row that it would be."""
    if not window.unit:
        return window.size
    first = max(1, int(dates.searchsorted(shifted(dates[0], window))) - 4)
    while first < len(dates) and window_start(dates, first, window) < 0:
        first += 1
    if first < len(dates):
        return first
    per_day = max(len(dates) - 1, 1) / max((dates[-1] - dates[0]).days, 1)
    return max(len(dates), round((shifted(dates[0], window) - dates[0]).days * per_day))
