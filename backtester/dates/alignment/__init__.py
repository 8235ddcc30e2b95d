"""Series on different calendars in, series on one calendar out. Nothing moves to before it was known."""

from backtester.dates.alignment.bars import Start, dated_at_end, judge_bars, start_dated
from backtester.dates.alignment.periods import (
    PERIOD_CODES,
    eves_of_periods,
    meeting_dates,
    on_one_row,
    pace_of,
    period_numbers,
)
from backtester.dates.alignment.resampling import resampled
from backtester.dates.alignment.zones import a_day_early, first_seen

__all__ = [
    "PERIOD_CODES",
    "Start",
    "a_day_early",
    "dated_at_end",
    "eves_of_periods",
    "first_seen",
    "judge_bars",
    "meeting_dates",
    "on_one_row",
    "pace_of",
    "period_numbers",
    "resampled",
    "start_dated",
]
