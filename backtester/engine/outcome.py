"""The written record of one backtest."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from backtester.arrays import Floats
from backtester.errors import BacktestError, StrategyError


@dataclass
class Outcome:
    """In arrays and plain values. The tables have record.COLUMNS, with row numbers for dates.

    `weights` has the assets by their numbers too, and an item of `records` has all of its assets and values.
    Only a repeat of a backtest has a `control`.
    """

    returns: ArrayLike = ()
    sides: ArrayLike = ()
    weights: ArrayLike = ()
    control: ArrayLike = ()
    windows: list[Any] = field(default_factory=list)
    events: list[Any] = field(default_factory=list)
    orders: list[Any] = field(default_factory=list)
    records: list[Any] = field(default_factory=list)
    rank_correlations: list[Any] = field(default_factory=list)
    # Whether the strategy asked for the same weights each time, whatever limits and drift made of them.
    fixed_weights: bool = False
    error: str | None = None
    error_kind: type[BacktestError] = StrategyError
    # By the head of its spec, each plugin that it called: its name, fingerprint and texts.
    called: dict[str, Any] = field(default_factory=dict)
    # A Timing for each solve. Only timings.csv shows them.
    timings: list[Any] = field(default_factory=list)

    def targets(self, assets: int) -> dict[int, Floats]:
        """The weights by the row of their decision."""
        rows, columns, weights = np.asarray(self.weights).reshape(-1, 3).T
        decided, numbers = np.unique(rows.astype(np.intp), return_inverse=True)
        dense = np.zeros((len(decided), assets))
        dense[numbers, columns.astype(np.intp)] = weights
        return dict(zip(decided.tolist(), dense, strict=True))
