"""The data behind a window."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import pandas as pd
from numpy.typing import ArrayLike

from backtester.arrays import Floats
from backtester.engine.asset_names import DataNames
from backtester.solver import Exposures, GivenCovariance


@dataclass(frozen=True)
class WindowData:
    """Copies, never views: nothing reachable from a Window holds a later row.

    With a `covariance`, `returns` may have the columns and no rows.
    """

    returns: pd.DataFrame
    # Built when asked for, as most strategies never do.
    prices: Callable[[], pd.DataFrame] | None = None
    traded_value: Callable[[], pd.DataFrame] | None = None
    index: Floats | None = None
    extra: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    probabilities: ArrayLike | None = None
    periods_per_year: int | None = None
    # Per period, as known at the last row.
    risk_free: float = 0.0
    seed: int = 0
    # These are as known at the last row, and may cover other assets too. The means are per period.
    expected: "pd.Series[float] | None" = None
    covariance: GivenCovariance | None = None
    index_weights: "pd.Series[float] | None" = None
    exposures: Exposures = field(default_factory=dict)
    # Of the whole data, and so taken out before a Window is built. With None, `returns` has all the assets.
    all_names: DataNames | None = None
