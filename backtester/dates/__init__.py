"""Dates in; frequency, years elapsed, steps and alignment out. No other package knows the calendar."""

from backtester.dates import alignment
from backtester.dates.alignment import (
    Start,
    a_day_early,
    dated_at_end,
    eves_of_periods,
    first_seen,
    pace_of,
    period_numbers,
    start_dated,
)
from backtester.dates.calendar import YEAR, Calendar
from backtester.dates.ends import LONGEST_WEEKEND, calendar_rows, on_closing_rows
from backtester.dates.frequency import (
    frequency_name,
    period_name,
    tolerated_silence,
    typical_gap,
    usual_frequency,
)
from backtester.dates.rates import DatedRate, yearly_at
from backtester.dates.stepping import every, rows_since_quote, shifted, window_start, window_starts

__all__ = [
    "LONGEST_WEEKEND",
    "YEAR",
    "Calendar",
    "DatedRate",
    "Start",
    "a_day_early",
    "alignment",
    "calendar_rows",
    "dated_at_end",
    "every",
    "eves_of_periods",
    "first_seen",
    "frequency_name",
    "on_closing_rows",
    "pace_of",
    "period_name",
    "period_numbers",
    "rows_since_quote",
    "shifted",
    "start_dated",
    "tolerated_silence",
    "typical_gap",
    "usual_frequency",
    "window_start",
    "window_starts",
    "yearly_at",
]
