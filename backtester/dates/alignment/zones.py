"""Which date a time stamp belongs to."""

import datetime

import numpy as np
import pandas as pd

from backtester.arrays import Bools

_HOUR = pd.Timedelta(hours=1)


def a_day_early(stamps: pd.DatetimeIndex, utc: pd.DatetimeIndex) -> Bools:
    """Which of one asset's stamps are its exchange's midnights, written in a zone further west.

    Tokyo's Monday then starts on Sunday afternoon, and nothing falls on a Friday. `utc` are the same moments.
    """
    clock, hours = stamps - stamps.normalize(), np.asarray((utc - utc.normalize()) / _HOUR)
    # From Sydney to London, and India. Noon in UTC is the close of exchanges that do trade on Sundays.
    midnights = (hours % 1 == 0) & ((hours >= 13) | (hours == 0)) | (hours == 18.5)
    if (hours == 11).any():  # New Zealand's summer
        midnights |= (hours == 11) | (hours == 12)
    late = np.asarray(midnights & (clock > 0 * _HOUR))
    if not late.any() or stamps.normalize().has_duplicates:
        return np.zeros(len(stamps), dtype=bool)
    weekdays = set(stamps.day_of_week[late])
    summer_time = set(clock) == {0 * _HOUR, 23 * _HOUR}
    return np.asarray(late & (summer_time or (6 in weekdays and 4 not in weekdays and len(weekdays) > 1)))


def first_seen(stamps: pd.DatetimeIndex, close: datetime.time | None) -> pd.DatetimeIndex:
    """The first date whose close can use each stamp. Midnight stands for a bare date."""
    days = stamps.normalize()
    closing = pd.Timedelta(close.isoformat()) if close else pd.Timedelta(0)
    waits = (stamps > days) & (stamps - days >= closing)
    return days + pd.to_timedelta(waits.astype(int), "D")
