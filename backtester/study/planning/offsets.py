"""By how many rows each backtest's schedule is shifted in its repeats."""

from typing import Literal

import numpy as np
import pandas as pd

from backtester.engine import Period, Timetable
from backtester.errors import count
from backtester.warning import warn


def offsets_of(
    timetable: Timetable, dates: pd.DatetimeIndex, period: Period, wanted: int | Literal["all"]
) -> list[int]:
    """They start with 0, which is the backtest itself. A table or a single trade has none."""
    rows = timetable.rows(dates, period.first_trade)
    if timetable.own_rows or len(rows) < 2:
        return []
    # A calendar's first period is usually a part of one.
    whole = rows[1:] if len(rows) > 2 else rows
    half_the_run = (period.end - period.first_trade + 1) // 2
    step = min(int(np.median(np.diff(whole))), half_the_run)
    many = step if wanted == "all" else min(step, wanted)
    hoped_for = 2 if wanted == "all" else wanted
    if many < hoped_for:
        warn(
            "no-effect", f"The schedule {timetable.rebalance} has only {count(many, 'offset')} on these data."
        )
    return [number * step // many for number in range(many)]
