"""The last rows of calendar periods."""

import numpy as np
import pandas as pd

from backtester.dates.alignment import period_numbers
from backtester.settings import PERIOD_ENDS


def period_ends(dates: pd.DatetimeIndex, first: int, name: str) -> list[int]:
    """`first`, and the last row of each later week, month, quarter or year that has ended.

    That takes the next row's date, which is no look-ahead: the trading calendar is known in advance.
    """
    ends = np.flatnonzero(np.diff(period_numbers(dates, PERIOD_ENDS[name])))
    return [first, *ends[ends > first].tolist()]
