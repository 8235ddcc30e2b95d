"""The index's returns on the assets' dates."""

from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from backtester.arrays import Floats
from backtester.dates import frequency_name, usual_frequency
from backtester.engine.history import History
from backtester.engine.ledger import Ledger
from backtester.engine.terms import Terms
from backtester.settings import BacktestSettings, Universe
from backtester.warning import warn

EQUAL_WEIGHT = "equal-weight index of the assets"

_known: WeakKeyDictionary[History, dict[object, Floats]] = WeakKeyDictionary()


def index_name(history: History) -> str:
    return EQUAL_WEIGHT if history.market.index is None else str(history.market.index.name)


def index_returns(history: History, settings: Universe) -> Floats:
    """The return up to each row, and NaN where the index has no fresh quote at either end."""
    rules = (settings.max_gap, settings.delisting_loss if isinstance(settings, BacktestSettings) else 0.0)
    known, index = _known.setdefault(history.whole, {}), history.market.index
    if rules not in known:
        known[rules] = _equal_weight(history.whole, *rules) if index is None else _aligned(history, index)
    return known[rules]


def reported_index(history: History, settings: Universe, rows: slice) -> Floats:
    """The returns in these rows, blank after the index's last quote. It warns if any are blank."""
    returns = index_returns(history, settings)[rows].copy()
    dates, index = history.dates[rows], history.market.index
    if index is not None:
        returns[dates >= index.index[-1] + pd.offsets.BDay()] = np.nan
    if np.isnan(returns).any():
        warn("index-gaps", _about_blanks(history, dates[np.isnan(returns)], len(dates)))
    return returns


def _about_blanks(history: History, blank: pd.DatetimeIndex, periods: int) -> str:
    index = history.market.index
    which = f"{len(blank)} of the {periods} periods, between {blank[0]:%Y-%m-%d} and {blank[-1]:%Y-%m-%d}"
    if index is None:
        return (
            f"No member has a quote in {which}, so the equal-weight index and its statistics are left blank. "
            "Leave those periods out with --test-start or --end."
        )
    if _is_coarser(history, index):
        frequency = frequency_name(_frequency(index))
        return (
            f"The index is {frequency} and does not cover the strategies' shorter periods, "
            f"so it is left blank. Use --resample {frequency}."
        )
    return (
        f"The index does not cover {which}. "
        "They and its own statistics are left blank, and comparisons use the rest."
    )


def _frequency(index: "pd.Series[float]") -> int:
    return usual_frequency(pd.DatetimeIndex(index.index))


def _is_coarser(history: History, index: "pd.Series[float]") -> bool:
    return _frequency(index) < min(history.frequency, 252)


def _aligned(history: History, index: "pd.Series[float]") -> Floats:
    if _is_coarser(history, index):
        return np.full(len(history.dates), np.nan)
    # A daily index may be on holiday for a week; a slower one must be dated within a weekend.
    tolerance = pd.Timedelta(days=7 if _frequency(index) > 52 else 3)
    levels = index.reindex(history.dates, method="ffill", tolerance=tolerance)
    return (levels / levels.shift() - 1).to_numpy()


def _equal_weight(history: History, max_gap: int | None, delisting_loss: float) -> Floats:
    """Rebalanced every row, free of costs, under the strategies' rules for halts and delistings."""
    settings = BacktestSettings(max_gap=max_gap, delisting_loss=delisting_loss)
    chosen = history.available(slice(0, -1), settings)
    counts = chosen.sum(axis=1)
    weights = chosen / np.maximum(counts, 1)[:, None]
    returns = (weights * (history.closes[1:] / history.closes[:-1] - 1)).sum(axis=1)

    # Where all that is held or wanted has a quote, that mean is exact. The other rows need the ledger.
    recent = history.silence[:-1] <= history.max_gap(settings) + 1
    messy = (recent & ~history.quoted[:-1]).any(axis=1)
    terms, ledger = Terms.of(history, settings), None
    for row in np.flatnonzero(messy).tolist():
        if ledger is None or ledger.row < row or ledger.ruin is not None:
            ledger = Ledger(history, terms, row - 1)
            ledger.rebalance(weights[row - 1])
            ledger.advance(row)
        ledger.rebalance(weights[row])
        ledger.advance(row + 1)
        returns[row] = ledger.values[row + 1] / ledger.values[row] - 1
    return np.append(np.nan, np.where((counts > 0) | messy, returns, np.nan))
