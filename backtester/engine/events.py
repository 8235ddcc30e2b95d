"""What a backtest puts on record beside its figures."""

from typing import NamedTuple

import numpy as np

from backtester.arrays import Floats
from backtester.engine.history import History

# A fault in an asset with less weight than this is not worth a warning.
_LARGE_HOLDING = 0.1


class Event(NamedTuple):
    """A row of events.csv, less its date."""

    kind: str
    detail: str
    asset: str = ""
    size: float = np.nan


def suspect_events(history: History, start: int, row: int, weights: Floats) -> list[Event]:
    """Large holdings that were chosen on prices that look faulty."""
    sizes = np.abs(weights)
    large = sizes >= _LARGE_HOLDING
    return fault_events(history, "suspect", start, row, sizes * large) if large.any() else []


def fault_events(history: History, kind: str, start: int, end: int, sizes: Floats) -> list[Event]:
    """An event for each asset that has a size, and whose prices look faulty between these rows."""
    if not sizes.any():
        return []
    return [
        Event(
            kind=kind,
            detail=f"{fault.kind} on {history.dates[fault.first]:%Y-%m-%d}: {fault.detail}",
            asset=history.assets[fault.asset],
            size=float(sizes[fault.asset]),
        )
        for fault in history.suspects(start, end, np.flatnonzero(sizes))
    ]
