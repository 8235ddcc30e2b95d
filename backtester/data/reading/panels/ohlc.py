"""Telling one asset's open, high, low and close from several assets, by their values alone."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from backtester.arrays import Floats

# The four prices stand close together in any vendor's export.
_SPAN = 6
_ENOUGH_ROWS, _MOST_COLUMNS_IF_SHORT = 20, 9


@dataclass(frozen=True)
class Bars:
    """Positions among the columns. `close` is None if the values cannot tell it."""

    columns: list[int]
    close: int | None


def find_bars(values: Floats, *, tickers: bool, trust_few_rows: bool) -> Bars | None:
    """Two columns that bracket two others on every row, tightly, and move with them.

    `values` are in order of date. Names that look like `tickers` call for more proof.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        logs = np.log(np.where(values > 0, values, np.nan))
    usable = np.flatnonzero(np.mean(~np.isnan(logs), axis=0) > 0.7)
    logs = logs[~np.isnan(logs[:, usable]).any(axis=1)]
    short = len(logs) < _ENOUGH_ROWS
    if len(logs) < 2:
        return None
    if short and (tickers or not trust_few_rows or len(usable) > _MOST_COLUMNS_IF_SHORT):
        return None
    if trust_few_rows and not tickers:
        # An index that was fixed once a day repeats its close four times.
        for start in usable[:-3].tolist():
            same = (logs[:, start : start + 4] == logs[:, [start]]).all(axis=1).mean() > 0.7
            if same and np.diff(logs[:, start]).std() > 1e-3:
                return Bars(list(range(start, start + 4)), None)
    # Vendors have the odd close just outside its range.
    above = np.mean(logs[:, :, None] >= logs[:, None, :], axis=0) >= (1 if short else 0.95)
    for high, low in permutations(usable.tolist(), 2):
        inner = [k for k in usable.tolist() if k not in (high, low) and above[high, k] and above[k, low]]
        four = sorted([high, low, *inner])
        if len(inner) >= 2 and four[3] - four[0] < _SPAN:
            columns = logs[:, [high, low, *inner[:2]]].T
            if _short_bars(*columns) if short else _long_bars(*columns, tickers=tickers):
                others = logs[:, [k for k in usable if k not in four]]
                told = len(inner) == 2 and not short and not _has_twin(logs[:, inner], others)
                later = _later(columns[2], columns[3]) if told else None
                return Bars(four, None if later is None else inner[later])
        elif len(inner) == 1 and four[-1] - four[0] < 4 and not tickers:
            # Without an open, the middle of the range stands in for it.
            highs, lows = logs[:, high], logs[:, low]
            if _long_bars(highs, lows, logs[:, inner[0]], (highs + lows) / 2, tickers=True):
                return Bars(four, None)
    return None


def has_volume(values: Floats) -> bool:
    """Whether large whole numbers leap about without memory, beside a column that moves like a price."""
    moves = {}
    for column, own in enumerate(values.T):
        if len(known := own[own > 0]) >= _ENOUGH_ROWS:
            steps = np.diff(np.log(known))
            counts = (
                (known % 1 == 0).all() and np.median(known) >= 100 and steps.var() > 0.4 * np.log(known).var()
            )
            moves[column] = float(np.median(np.abs(steps))), bool(counts)
    calmest = min((move for move, _ in moves.values()), default=1.0)
    return any(counts and move > max(0.12, 5 * calmest) for move, counts in moves.values())


def _short_bars(high: Floats, low: Floats, first: Floats, second: Floats) -> bool:
    return bool((high > low).all() and np.median(high - low) < 0.12 and (first != second).any())


def _long_bars(high: Floats, low: Floats, first: Floats, second: Floats, *, tickers: bool) -> bool:
    """A day's range is a few days' moves wide, and shows one more mark of a bar."""
    ranges, move = high - low, max(np.abs(np.diff(first)).mean(), np.abs(np.diff(second)).mean())
    if not (0 < ranges.mean() <= 8 * move and _correlation(np.diff(high), np.diff(low)) > 0.35):
        return False
    sides = np.sign(first - second)
    swapping = np.count_nonzero(np.diff(sides[sides != 0])) > 0.3 * len(sides)
    # Assets that follow one market drift apart; a high and a low never do.
    tied = ranges.std() < 1.2 * np.diff(ranges).std()
    if tickers:
        return bool(swapping and tied and len(ranges) >= 3 * _ENOUGH_ROWS)
    touching = np.mean((np.maximum(first, second) == high) | (np.minimum(first, second) == low)) > 0.3
    continuing = _later(first, second, clearly=0.6) is not None
    return bool((swapping and tied) or touching or continuing or ranges.std() < 0.05 * move)


def _later(first: Floats, second: Floats, clearly: float = 0.7) -> int | None:
    """Which of the two is the close, as 0 or 1. An open lies near the close before it."""
    gaps = [np.abs(opens[1:] - closes[:-1]).mean() for opens, closes in ((second, first), (first, second))]
    return int(np.argmin(gaps)) if min(gaps) < clearly * max(gaps) else None


def _has_twin(inner: Floats, others: Floats) -> bool:
    """Another column that moves as the close does may be the adjusted one, which would be wanted."""
    return any(_correlation(np.diff(own), np.diff(other)) > 0.9 for own in inner.T for other in others.T)


def _correlation(first: Floats, second: Floats) -> float:
    return float(np.corrcoef(first, second)[0, 1]) if min(first.std(), second.std()) > 1e-12 else 0.0
