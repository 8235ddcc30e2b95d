"""The written record of one backtest."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from backtester.errors import BacktestError, StrategyError


@dataclass
class Outcome:
    """In arrays and plain values. The tables have record.COLUMNS, with row numbers for dates."""

    returns: ArrayLike = ()
    sides: ArrayLike = ()
    weights: list[Any] = field(default_factory=list)
    windows: list[Any] = field(default_factory=list)
    events: list[Any] = field(default_factory=list)
    orders: list[Any] = field(default_factory=list)
    error: str | None = None
    error_kind: type[BacktestError] = StrategyError
    # By the head of its spec, each plugin that it called: its name, fingerprint and texts.
    called: dict[str, Any] = field(default_factory=dict)
