"""Telling one asset's open, high, low and close from several assets, by their values alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from backtester.arrays import Floats, Ints

# The four prices stand close together in any vendor's export.
_SPAN = 6
_WIDEST_RANGE = 0.12
_ENOUGH_ROWS, _MOST_COLUMNS_IF_SHORT = 20, 16


@dataclass(frozen=True)
class Bars:
    """Positions among the columns. `close` is None if the values cannot tell it."""

    columns: list[int]
    close: int | None


def find_bars(values: Floats, *, tickers: bool, trust_few_rows: bool) -> Bars | None:
    """Two columns that bracket two others on every row, tightly, and move with them.

    `values` are in order of date. Names that look like `tickers` call for more proof.
    """
    logs, usable = _logs(values)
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
    for high, low, inner in _brackets(logs, usable):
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


def likely_fields(values: Floats, *, tickers: bool) -> list[int]:
    """Columns that may be quotes of one asset, on signs too weak to read them so."""
    logs, usable = _logs(values)
    # Assets that are rebased to one level start close together too.
    if (
        len(logs) < 3
        or len(usable) > _MOST_COLUMNS_IF_SHORT
        or not len(usable)
        or np.ptp(logs[0, usable]) < 1e-9
    ):
        return []
    if tickers:
        bars = find_bars(values, tickers=False, trust_few_rows=True)
        return bars.columns if bars and len(bars.columns) > 3 and np.ptp(logs[0, bars.columns]) else []
    moves = np.abs(np.diff(logs, axis=0)).mean(axis=0)
    for high, low, inner in _brackets(logs, usable):
        ranges = logs[:, high] - logs[:, low]
        widest = (
            _WIDEST_RANGE
            if len(inner) > 1 and len(logs) < _ENOUGH_ROWS
            else 4 * moves[[high, low, *inner]].max()
        )
        if 0 < ranges.mean() < widest:
            return sorted([high, low, *inner])
    for pair in permutations(usable.tolist(), 2):
        first, second = logs.T[list(pair)]
        # A bid and an ask, or a close and the next open, are far nearer than a row's move.
        gap = min(np.abs(first - second).mean(), np.abs(first[1:] - second[:-1]).mean())
        if gap < 0.5 * moves[list(pair)].min() or (len(usable) < 4 and _gains_on(first, second)):
            return sorted(pair)
    return []


def with_dividends(values: Floats) -> list[int]:
    """Which other columns move as the first does, but for some rows on which they gain on it."""
    logs, usable = _logs(values)
    return [k for k in usable.tolist() if k and len(logs) > 2 and _gains_on(logs[:, k], logs[:, 0])]


def has_volume(values: Floats, *, trust_few_rows: bool = False) -> bool:
    """Whether large whole numbers leap about without memory, beside a column that moves like a price."""
    moves = {}
    for column, own in enumerate(values.T):
        if len(known := own[own > 0]) >= (3 if trust_few_rows else _ENOUGH_ROWS):
            steps = np.diff(np.log(known))
            forgetful = len(known) < _ENOUGH_ROWS or steps.var() > 0.4 * np.log(known).var()
            counts = (known % 1 == 0).all() and np.median(known) >= 100 and forgetful
            moves[column] = float(np.median(np.abs(steps))), bool(counts)
    calmest = min((move for move, _ in moves.values()), default=1.0)
    return any(counts and move > max(0.12, 5 * calmest) for move, counts in moves.values())


def _logs(values: Floats) -> tuple[Floats, Ints]:
    """With the columns that are mostly positive, and only on the rows where all of those are."""
    logs = np.log(np.where(values > 0, values, np.nan))
    usable = np.flatnonzero(np.mean(~np.isnan(logs), axis=0) > 0.7)
    return logs[~np.isnan(logs[:, usable]).any(axis=1)], usable


def _brackets(logs: Floats, usable: Ints) -> Iterator[tuple[int, int, list[int]]]:
    """Each high and low that stand near each other, with the columns that lie between them."""
    # Vendors have the odd close just outside its range.
    share = 1 if len(logs) < _ENOUGH_ROWS else 0.95
    above = np.mean(logs[:, usable, None] >= logs[:, None, usable], axis=0) >= share
    np.fill_diagonal(above, False)
    near = np.abs(usable[:, None] - usable) < _SPAN
    for high, low in np.argwhere(above @ above & near).tolist():
        if high != low:
            yield int(usable[high]), int(usable[low]), usable[above[high] & above[:, low]].tolist()


def _gains_on(total: Floats, price: Floats) -> bool:
    gains, move = np.diff(total - price), np.abs(np.diff(price)).mean()
    usual = np.sort(np.abs(gains))[(len(gains) - 1) // 2]
    # A market value follows the price too, but is far larger.
    alike = usual < 0.05 * move and abs(total[0] - price[0]) < np.log(10_000)
    return bool(alike and gains.sum() > 0.002 and gains.min() > -0.2 * move)


def _short_bars(high: Floats, low: Floats, first: Floats, second: Floats) -> bool:
    """Assets at nearby levels may be bracketed by chance, so one more mark of a bar is needed."""
    ranges, move = high - low, np.abs(np.diff([first, second])).mean()
    swapping = len(set(np.sign(first - second))) > 1 and ranges.mean() < 3 * move
    marked = swapping or _later(first, second) is not None or ranges.std() <= 0.1 * move
    return bool(
        (high > low).all() and np.median(ranges) < _WIDEST_RANGE and (first != second).any() and marked
    )


def _long_bars(high: Floats, low: Floats, first: Floats, second: Floats, *, tickers: bool) -> bool:
    """A day's range is a few days' moves wide, and shows one more mark of a bar."""
    ranges, move = high - low, max(np.abs(np.diff(first)).mean(), np.abs(np.diff(second)).mean())
    if not 0 < ranges.mean() <= 8 * move:
        return False
    sides = np.sign(first - second)
    swapping = np.count_nonzero(np.diff(sides[sides != 0])) > 0.3 * len(sides)
    continuing = _later(first, second, clearly=0.6) is not None
    if swapping and continuing and len(ranges) >= _ENOUGH_ROWS:
        return True
    if _correlation(np.diff(high), np.diff(low)) <= 0.35:
        return False
    # Assets that follow one market drift apart; a high and a low never do.
    tied = ranges.std() < 1.2 * np.diff(ranges).std()
    if tickers:
        return bool(swapping and tied and len(ranges) >= 3 * _ENOUGH_ROWS)
    touching = np.mean((np.maximum(first, second) == high) | (np.minimum(first, second) == low)) > 0.3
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
