"""A decision's forecasts and signals, and how well they ranked the returns that followed."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from backtester.arrays import Floats, Ints
from backtester.engine.ledger import Ledger
from backtester.engine.records import Recorded

FORECAST = "expected"
_SIGNAL = "signal"
# Two assets are always ranked rightly or wrongly in full.
_FEWEST_ASSETS = 3


class Signal(NamedTuple):
    """`assets` are the market's numbers of those that could be held and had a value."""

    name: str
    assets: Ints
    values: Floats


def signals_of(
    records: Sequence[Recorded], forecast: "pd.Series[float] | None", names: pd.Index, assets: Ints
) -> list[Signal]:
    """The forecast, and the records that are called signal or signal_*. `names` are those of `assets`."""
    by_name = {}
    if forecast is not None:
        by_name[FORECAST] = forecast.set_axis(forecast.index.map(str))
    for record in records:
        if record.name.partition("_")[0] == _SIGNAL:
            by_name[record.name] = pd.Series(record.values, index=record.assets)

    signals = []
    for name, by_asset in by_name.items():
        values = np.asarray(by_asset.reindex(names), dtype=np.float64)
        known = ~np.isnan(values)
        if known.any():
            signals.append(Signal(name, assets[known], values[known]))
    return signals


def rank_correlations(
    ledger: Ledger, decisions: Sequence[tuple[int, Sequence[Signal]]], lag: int
) -> Iterator[tuple[Any, ...]]:
    """The rows of rank_correlations.csv. Each decision is judged until the next trades, so none overlap."""
    last = ledger.row if ledger.ruin is None else ledger.ruin
    trades = [row + lag for row, _ in decisions]
    for (row, signals), start, end in zip(decisions, trades, [*trades[1:], last], strict=True):
        if not signals or start >= end:
            continue
        returns = _returns_between(ledger, start, end)
        for signal in signals:
            following = returns[signal.assets]
            bought = ~np.isnan(following)
            correlation = _spearman(signal.values[bought], following[bought])
            yield row, signal.name, int(bought.sum()), correlation, start, end


def _returns_between(ledger: Ledger, start: int, end: int) -> Floats:
    """What an order to buy at `start` and one to sell at `end` would earn. NaN if the first never fills.

    As in the ledger, each waits for a real quote: a signal would seem to foresee a stale price's catching up.
    """
    history, terms = ledger.history, ledger.terms
    assets = np.arange(len(history.assets))
    bought = _fill_rows(ledger, start, end - 1)
    sold = _fill_rows(ledger, end, ledger.row)
    delisted = history.silence[sold, assets] > terms.max_gap
    proceeds = history.closes[sold, assets] * np.where(delisted, 1 - terms.delisting_loss, 1.0)
    returns = proceeds / history.closes[bought, assets] - 1
    return np.where(history.quoted[bought, assets], returns, np.nan)


def _fill_rows(ledger: Ledger, first: int, last: int) -> Ints:
    """By asset, the first of these rows on which it is quoted or counts as delisted; else the last."""
    max_gap = ledger.terms.max_gap
    silence = ledger.history.silence[first : min(last, first + max_gap) + 1]
    settled = (silence == 0) | (silence > max_gap)
    return np.where(settled.any(axis=0), first + settled.argmax(axis=0), last)


def _spearman(signal: Floats, returns: Floats) -> float:
    """Ties share their ranks. NaN if either side ranks nothing."""
    if len(signal) < _FEWEST_ASSETS:
        return np.nan
    ranks = pd.DataFrame({"signal": signal, "returns": returns}).rank().to_numpy()
    if not np.ptp(ranks, axis=0).all():
        return np.nan
    return float(np.corrcoef(ranks, rowvar=False)[0, 1])
