"""The paper's ex-post statistics: each window's portfolio, bought and held for a fixed horizon."""

from functools import cache

import numpy as np
import pandas as pd

from backtester.analysis.statistics import PAPER, paper_statistics, returns_of
from backtester.arrays import growth_of_one
from backtester.dates import every, rows_since_quote
from backtester.record import Record
from backtester.settings import Span


def horizon_statistics(record: Record, windows: pd.DataFrame) -> pd.DataFrame:
    """Averaged over the windows whose horizon fits in the data, which `windows` counts."""
    info = record.info
    history = record.history
    # `history.silence` runs on through stale closes. Those value a holding, and nothing is traded here,
    # so a thinly traded asset must not take the delisting loss.
    rows_without_price = history.silence
    if record.market.stale is not None:
        rows_without_price = rows_since_quote(record.market.prices.notna().to_numpy())
    horizon = Span.parse(info.settings["horizon"])
    step = Span.parse(info.settings["horizon_step"])
    observed_rows = cache(lambda traded: _observed_rows(history.dates, traded, horizon, step))

    weights = record.weights[record.weights["weight"] != 0]
    assets = history.assets.get_indexer(pd.Index(weights["asset"]))
    shares = weights["weight"].to_numpy()
    holdings_by_decision = weights.groupby(["strategy", "date"]).indices
    found = []
    for label, own in windows.groupby("strategy", sort=False):
        max_gap = info.setting(str(label), "max_gap")
        delisting_loss = info.setting(str(label), "delisting_loss")
        floor = info.setting(str(label), "min_return") or 0.0
        cash = growth_of_one(record.cash_returns(str(label)))
        for date, traded in zip(own["date"], own["trade_date"], strict=True):
            rows = observed_rows(traded)
            if not rows:
                continue
            held = holdings_by_decision.get((label, date), np.zeros(0, dtype=np.intp))
            cells = np.ix_(np.array(rows), assets[held])
            prices = history.closes[cells]
            delisted = rows_without_price[cells] > max_gap
            growth = prices * (1 - delisting_loss * delisted) / prices[0]
            wealth = growth @ shares[held] + (1 - shares[held].sum()) * cash[rows] / cash[rows[0]]
            steps = len(rows) - 1
            years = history.calendar.lengths[rows[0] : rows[-1]].sum()
            floor_per_step = (1 + floor) ** ((rows[-1] - rows[0]) / steps) - 1
            found.append((label, *paper_statistics(returns_of(wealth), steps / years, floor_per_step)))
    grouped = pd.DataFrame(found, columns=["strategy", *PAPER]).groupby("strategy", sort=False)
    return grouped.mean().assign(windows=grouped.size())


def _observed_rows(dates: pd.DatetimeIndex, traded: pd.Timestamp, horizon: Span, step: Span) -> list[int]:
    row = int(dates.searchsorted(traded))
    ends = every(dates, row, horizon)[1:]
    if not ends:
        return []
    rows = every(dates[: ends[0] + 1], row, step)
    # The horizon's end is always observed: in place of the last step if that is close, else after it.
    if len(rows) > 1 and 2 * (ends[0] - rows[-1]) < rows[-1] - rows[-2]:
        rows = rows[:-1]
    return [*rows, ends[0]]
