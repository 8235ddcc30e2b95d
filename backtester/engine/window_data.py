"""The data behind a window."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import pandas as pd
from numpy.typing import ArrayLike

from backtester.arrays import Floats


@dataclass(frozen=True)
class WindowData:
    """Copies, never views: nothing reachable from a Window holds a later row."""

    returns: pd.DataFrame
    # Built when asked for, as most strategies never do.
    prices: Callable[[], pd.DataFrame] | None = None
    index: Floats | None = None
    extra: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    probabilities: ArrayLike | None = None
    periods_per_year: int | None = None
    # Per period, as known at the last row.
    risk_free: float = 0.0
    seed: int = 0
