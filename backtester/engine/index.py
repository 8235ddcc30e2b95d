"""The index's returns on the assets' dates."""

from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from backtester.arrays import Bools, Floats, blocks
from backtester.dates import frequency_name, usual_frequency
from backtester.engine.history import History
from backtester.settings import BacktestSettings, Universe
from backtester.warning import warn

EQUAL_WEIGHT = "equal-weight index of the assets"
_ROUNDING = 1e-12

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
    settings = BacktestSettings(max_gap=max_gap)
    gap = history.max_gap(settings)
    returns = np.full(len(history.dates), np.nan)
    book = None
    for rows in blocks(len(history.dates) - 1, len(history.assets)):
        chosen = history.available(rows, settings)
        counts = np.count_nonzero(chosen, axis=1)
        ends = slice(rows.start + 1, rows.stop + 1)
        growth = history.closes[ends] / history.closes[rows]
        messy = ((history.silence[rows] <= gap + 1) & ~history.quoted[rows]).any(axis=1)

        # Where all that is held or wanted has a quote, the mean is exact.
        plain = np.flatnonzero(~messy & (counts > 0))
        weights = chosen[plain] / counts[plain, None]
        returns[ends][plain] = (weights * (growth[plain] - 1)).sum(axis=1)

        for place in np.flatnonzero(messy).tolist():
            row = rows.start + place
            if book is None or book.row < row or book.wealth <= 0:
                book = _IndexBook(history, gap, delisting_loss, row - 1)
                book.step(history.available(row - 1, settings), history.closes[row] / history.closes[row - 1])
            returns[row + 1] = book.step(chosen[place], growth[place])
    return returns


class _IndexBook:
    """What a Ledger does with equal weights and no costs, in a tenth of the time. A test holds the two alike.

    Where stocks often delist, nearly every row needs it.
    """

    def __init__(self, history: History, max_gap: int, delisting_loss: float, row: int) -> None:
        self.row = row
        self.wealth = 1.0
        self._history = history
        self._max_gap = max_gap
        self._delisting_loss = delisting_loss
        self._worth = np.zeros(len(history.assets))
        self._cash = 1.0

    def step(self, chosen: Bools, growth: Floats) -> float:
        """Trade at this close, and hold until the next. Gives the return."""
        worth, silence = self._worth, self._history.silence[self.row]
        halted = np.flatnonzero((silence > 0) & (silence <= self._max_gap))
        worth[silence == self._max_gap + 1] *= 1 - self._delisting_loss
        investable = float(worth.sum()) + self._cash

        wanted = chosen * (investable / max(1, int(np.count_nonzero(chosen))))
        wanted[halted] = worth[halted]
        cash = investable - float(wanted.sum())
        if cash < -_ROUNDING * investable:  # too much is locked in halted assets, so purchases shrink alike
            purchases = np.maximum(wanted - worth, 0.0)
            wanted += purchases * (cash / purchases.sum())
            cash = 0.0

        before = self.wealth
        self._worth = wanted * growth
        self._cash = cash
        self.wealth = float(self._worth.sum()) + cash
        self.row += 1
        return self.wealth / before - 1
