"""The paper's ex-post statistics: each window's portfolio, bought and held for a fixed horizon."""

from functools import cache

import numpy as np
import pandas as pd

from backtester.analysis.statistics import PAPER, paper_statistics, returns_of
from backtester.arrays import growth_of_one
from backtester.data import calendar_of
from backtester.dates import every, rows_since_quote
from backtester.record import Record
from backtester.settings import Span


def horizon_statistics(record: Record, windows: pd.DataFrame) -> pd.DataFrame:
    """Averaged over the windows whose horizon fits in the data, which `windows` counts."""
    info, prices, calendar = record.info, record.market.prices, calendar_of(record.market)
    carried, silence = prices.ffill().to_numpy(), rows_since_quote(prices.notna().to_numpy())
    horizon, step = Span.parse(info.settings["horizon"]), Span.parse(info.settings["horizon_step"])
    observed = cache(lambda traded: _observed(calendar.dates, traded, horizon, step))

    weights, found = record.weights[record.weights["weight"] != 0], []
    places, shares = prices.columns.get_indexer(pd.Index(weights["asset"])), weights["weight"].to_numpy()
    held = weights.groupby(["strategy", "date"]).indices
    for label, own in windows.groupby("strategy", sort=False):
        gap, loss, floor = (
            info.setting(str(label), name) for name in ("max_gap", "delisting_loss", "min_return")
        )
        cash = growth_of_one(record.cash_returns(str(label)))
        for date, traded in zip(own["date"], own["trade_date"], strict=True):
            if rows := observed(traded):
                chosen = held.get((label, date), np.zeros(0, dtype=np.intp))
                cells, stakes = np.ix_(np.array(rows), places[chosen]), shares[chosen]
                growth = carried[cells] * (1 - loss * (silence[cells] > gap)) / carried[cells][0]
                wealth = growth @ stakes + (1 - stakes.sum()) * cash[rows] / cash[rows[0]]
                steps, years = len(rows) - 1, calendar.lengths[rows[0] : rows[-1]].sum()
                target = (1 + (floor or 0.0)) ** ((rows[-1] - rows[0]) / steps) - 1
                found.append((label, *paper_statistics(returns_of(wealth), steps / years, target)))
    grouped = pd.DataFrame(found, columns=["strategy", *PAPER]).groupby("strategy", sort=False)
    return grouped.mean().assign(windows=grouped.size())


def _observed(dates: pd.DatetimeIndex, traded: pd.Timestamp, horizon: Span, step: Span) -> list[int]:
    row = int(dates.searchsorted(traded))
    ends = every(dates, row, horizon)[1:]
    if not ends:
        return []
    rows = every(dates[: ends[0] + 1], row, step)
    # The horizon's end is always observed: in place of the last step if that is close, else after it.
    close = len(rows) > 1 and 2 * (ends[0] - rows[-1]) < rows[-1] - rows[-2]
    return [*rows[: -1 if close else None], ends[0]]
